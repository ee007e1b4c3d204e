//! What the kinds are made of: a change's place, noise, dates, and the way to a series.

use std::ops::RangeInclusive;

use cpd_core::{Missing, Result};

use crate::{Run, Stream};

pub(super) const MINUTE: usize = 60;
pub(super) const HOUR: usize = 60 * MINUTE;
pub(super) const DAY: usize = 24 * HOUR;
/// The midnight that starts Monday, 1 January 2024, in seconds since 1970.
const START: f64 = 1_704_067_200.0;

/// A series in the making.
pub(super) struct Draft {
    /// Row after row, with NaN for a gap.
    values: Vec<f64>,
    /// Of each row, from [`START`].
    seconds: Option<Vec<usize>>,
    changes: Vec<usize>,
}

impl Draft {
    pub(super) fn new(values: impl IntoIterator<Item = f64>, changes: &[usize]) -> Self {
        Self { values: values.into_iter().collect(), seconds: None, changes: changes.into() }
    }

    pub(super) fn dated(self, seconds: impl IntoIterator<Item = usize>) -> Self {
        Self { seconds: Some(seconds.into_iter().collect()), ..self }
    }

    /// Dates a series of one column at even intervals.
    pub(super) fn every(self, seconds: usize) -> Self {
        let rows = 0..self.values.len();
        self.dated(rows.map(|row| row * seconds))
    }

    pub(super) fn into_run(self, columns: usize) -> Result<Run> {
        let mut series = Missing::PerColumn.series(self.values, columns, None)?;
        if let Some(seconds) = self.seconds {
            let kept = (0..series.len()).filter_map(|index| series.row_number(index));
            let dates: Vec<f64> = kept.map(|row| START + seconds[row] as f64).collect();
            series = series.with_dates(dates)?;
        }
        Ok(Run { series, changes: self.changes })
    }
}

/// Where a series changes, or where it would have.
#[derive(Clone, Copy)]
pub(super) struct Onset {
    pub(super) row: usize,
    pub(super) happens: bool,
}

impl Onset {
    /// In the third quarter of the rows.
    pub(super) fn draw(stream: &mut Stream, rows: usize, happens: bool) -> Self {
        Self { row: (stream.uniform(0.5..=0.75) * rows as f64) as usize, happens }
    }

    /// Whichever of the two holds at a row.
    pub(super) fn choose<T>(self, row: usize, before: T, after: T) -> T {
        if self.happens && row >= self.row { after } else { before }
    }
}

/// 1 or −1.
pub(super) fn sign(stream: &mut Stream) -> f64 {
    if stream.chance(0.5) { 1.0 } else { -1.0 }
}

/// A factor from the range, or as often its reciprocal.
pub(super) fn rise_or_fall(stream: &mut Stream, range: RangeInclusive<f64>) -> f64 {
    let factor = stream.uniform(range);
    if stream.chance(0.5) { factor } else { factor.recip() }
}

/// Stationary Gaussian AR(1) noise with a variance of 1.
pub(super) fn ar_noise(stream: &mut Stream, coefficient: f64, rows: usize) -> Vec<f64> {
    let innovation_sd = (1.0 - coefficient * coefficient).sqrt();
    let mut value = stream.normal();
    let next = |_| {
        value = coefficient * value + innovation_sd * stream.normal();
        value
    };
    (0..rows).map(next).collect()
}
