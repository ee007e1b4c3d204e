//! Each row's time: its own where the rows have sound ones, and else its index.

use cpd_core::{Result, State};
use cpd_stats::season::Spacing;

use crate::Sample;
use crate::rows::{damaged, part};

/// The share of a reference's rows that must have a time, and in order, for the times to be used.
const SOUND: f64 = 0.8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Rows,
    Numbers,
    Dates,
}

const UNITS: [Unit; 3] = [Unit::Rows, Unit::Numbers, Unit::Dates];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Clock {
    pub(crate) unit: Unit,
    /// The usual time from one row to the next.
    pub(crate) step: f64,
    /// The time and the index of the latest row.
    pub(crate) latest: f64,
    latest_index: f64,
    /// What is added to a row's own time, so that a stream is in phase with its reference.
    offset: f64,
}

impl Clock {
    pub(crate) const BY_ROWS: Self =
        Self { unit: Unit::Rows, step: 1.0, latest: -1.0, latest_index: -1.0, offset: 0.0 };

    /// The clock of a reference, whose times it mends: NaN, or out of order. If too many are, they become the indices.
    pub(crate) fn learn(times: &mut [f64], indices: &[usize], has_dates: bool) -> Self {
        let mut sound = Vec::new();
        for (row, &time) in times.iter().enumerate() {
            let previous = sound.last().map_or(f64::MIN, |&row| times[row]);
            // One time far ahead would put all the later ones out of order.
            let is_ahead = times.get(row + 1).is_some_and(|&next| next < time && next >= previous);
            sound.extend((time >= previous && !is_ahead).then_some(row));
        }
        let spacing = Spacing::of(&sound.iter().map(|&row| times[row]).collect::<Vec<_>>())
            .filter(|_| sound.len() as f64 >= SOUND * times.len() as f64);
        let mut clock = Self::BY_ROWS;
        match spacing {
            Some(Spacing { start, step, .. }) => {
                clock.unit = if has_dates { Unit::Dates } else { Unit::Numbers };
                clock.step = step;
                let (mut previous, mut sound) = (start, sound.into_iter().peekable());
                for (row, time) in times.iter_mut().enumerate() {
                    previous = sound.next_if_eq(&row).map_or(previous, |_| *time);
                    *time = previous;
                }
            }
            None => times.iter_mut().zip(indices).for_each(|(time, &row)| *time = row as f64),
        }
        clock.latest = times.last().copied().unwrap_or(0.0);
        clock.latest_index = indices.last().map_or(0.0, |&index| index as f64);
        clock
    }

    #[inline]
    fn can_read(&self, sample: &Sample<'_>) -> bool {
        !sample.time.is_nan()
            && self.unit == if sample.is_date { Unit::Dates } else { Unit::Numbers }
    }

    /// Takes the first row of a stream that does not follow on from the reference. Says whether its phase is known.
    pub(crate) fn join(&mut self, sample: &Sample<'_>, index: u64) -> bool {
        self.latest_index = index as f64 - 1.0;
        let is_dated = self.can_read(sample) && sample.is_date;
        if self.can_read(sample) && !is_dated {
            self.offset = self.latest + self.step - sample.time;
        }
        is_dated
    }

    /// Puts every time from now on so much later.
    pub(crate) fn shift(&mut self, by: f64) {
        self.offset += by;
        self.latest += by;
    }

    /// The time of the next row. One that has none is taken to keep the usual step.
    #[inline]
    pub(crate) fn tick(&mut self, sample: &Sample<'_>, index: u64) -> f64 {
        let index = index as f64;
        self.latest = match self.can_read(sample) {
            true => sample.time + self.offset,
            false => self.latest + self.step * (index - self.latest_index),
        };
        self.latest_index = index;
        self.latest
    }

    pub(crate) fn save(&self) -> State {
        part("clock", 1)
            .with("unit", vec![self.unit as u8 as f64])
            .with("step", vec![self.step])
            .with("latest", vec![self.latest, self.latest_index])
            .with("offset", vec![self.offset])
    }

    pub(crate) fn restored(state: &State) -> Result<Self> {
        let (step, latest) = (state.numbers("step", 1)?[0], state.numbers("latest", 2)?);
        if step <= 0.0 {
            return Err(damaged("step"));
        }
        Ok(Self {
            unit: UNITS[state.counts("unit", 1, 2)?[0] as usize],
            step,
            latest: latest[0],
            latest_index: latest[1],
            offset: state.numbers("offset", 1)?[0],
        })
    }
}
