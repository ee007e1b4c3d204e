//! Warnings of lone extreme values.
//!
//! A value is extreme if its residual is beyond what Gaussian noise would give at the monitor's false-alarm rate, and
//! beyond all but the few largest of its column's recent incidents. So spikes that keep coming are soon no news. A value
//! well outside the range of all earlier ones is extreme whatever its residual.

use cpd_core::{Result, State};

use crate::prepare::Cell;
use crate::prepare::filter::CLIP;
use crate::rows::{part, restored, stored};

/// An incident ends after so many ordinary rows.
const CALM: u64 = 20;
/// The incidents that are remembered.
const INCIDENTS: usize = 3;
/// A residual must pass the least of those by this factor.
const BEYOND: f64 = 1.2;
/// A record must pass the range of the earlier values by this share of it.
const RECORD: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
struct Extremes {
    /// Of the values so far; NaN before the first.
    low: f64,
    high: f64,
    /// The largest residuals of the largest incidents, least first.
    peaks: [f64; INCIDENTS],
    /// The largest residual of the incident under way.
    peak: f64,
    /// The rows since that had a clipped residual.
    calm: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Outliers {
    columns: Vec<Extremes>,
    /// The residual that Gaussian noise passes, in any column, less often than a false alarm is to come.
    least: f64,
    /// What a remembered peak keeps of its size from one row to the next.
    decay: f64,
    /// The rows since the last extreme one.
    calm: u64,
}

/// An extreme cell.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outlier {
    pub(crate) column: usize,
    pub(crate) residual: f64,
    pub(crate) limit: f64,
}

impl Extremes {
    const NONE: Self =
        Self { low: f64::NAN, high: f64::NAN, peaks: [0.0; INCIDENTS], peak: 0.0, calm: CALM };

    /// Takes a cell, and gives the size that its residual had to pass.
    #[inline]
    fn take(&mut self, value: f64, size: f64, least: f64, decay: f64) -> f64 {
        let margin = RECORD * (self.high - self.low);
        let is_record = value > self.high + margin || value < self.low - margin;
        let limit = if is_record { 0.0 } else { least.max(BEYOND * self.peaks[0]) };
        (self.low, self.high) = (self.low.min(value), self.high.max(value));
        self.peaks = self.peaks.map(|peak| if peak > CLIP { peak * decay } else { 0.0 });
        if size > CLIP {
            (self.peak, self.calm) = (self.peak.max(size), 0);
        } else if self.calm < CALM {
            self.calm += 1;
            if self.calm == CALM {
                self.peaks[0] = self.peaks[0].max(std::mem::take(&mut self.peak));
                self.peaks.sort_unstable_by(f64::total_cmp);
            }
        }
        limit
    }
}

impl Outliers {
    pub(crate) fn new(columns: usize, run_length: f64) -> Self {
        let least = (2.0 * (2.0 * run_length * columns as f64).ln()).sqrt().max(CLIP + 1.0);
        let decay = 1.0 - run_length.recip();
        Self { columns: vec![Extremes::NONE; columns], least, decay, calm: CALM }
    }

    /// Learns a column from a reference.
    pub(crate) fn learn(&mut self, column: usize, cells: &[Cell]) {
        let extremes = &mut self.columns[column];
        for cell in cells.iter().filter(|cell| !cell.residual.is_nan()) {
            extremes.take(cell.value, cell.residual.abs(), self.least, self.decay);
        }
    }

    /// Takes a row, and its residuals before clipping. Gives its extreme cells, most extreme first, if they start an
    /// incident.
    pub(crate) fn take(&mut self, cells: &[Cell], residuals: &[f64]) -> Vec<Outlier> {
        let (mut found, mut is_extreme) = (Vec::new(), false);
        for (column, extremes) in self.columns.iter_mut().enumerate() {
            let residual = residuals[column];
            if residual.is_nan() {
                continue;
            }
            let limit = extremes.take(cells[column].value, residual.abs(), self.least, self.decay);
            if residual.abs() > limit {
                is_extreme = true;
                found.extend((self.calm >= CALM).then_some(Outlier { column, residual, limit }));
            }
        }
        self.calm = if is_extreme { 0 } else { (self.calm + 1).min(CALM) };
        found.sort_by(|a, b| b.residual.abs().total_cmp(&a.residual.abs()));
        found
    }

    /// Takes a row that is not scored, after a change. It is part of that incident.
    pub(crate) fn pass(&mut self, values: &[f64]) {
        for (extremes, &value) in self.columns.iter_mut().zip(values) {
            (extremes.low, extremes.high) = (extremes.low.min(value), extremes.high.max(value));
        }
        self.calm = 0;
    }

    pub(crate) fn save(&self) -> State {
        let each =
            |of: fn(&Extremes) -> f64| stored(&self.columns.iter().map(of).collect::<Vec<_>>());
        part("outliers", self.columns.len())
            .with("lows", each(|column| column.low))
            .with("highs", each(|column| column.high))
            .with("peaks", self.columns.iter().flat_map(|column| column.peaks).collect())
            .with("current_peaks", each(|column| column.peak))
            .with("calms", each(|column| column.calm as f64))
            .with("calm", vec![self.calm as f64])
    }

    /// A copy that carries on from a state.
    pub(crate) fn restored(&self, state: &State) -> Result<Self> {
        let count = self.columns.len();
        let each = |name: &str| restored(state, name, |len| len == count);
        let (lows, highs) = (each("lows")?, each("highs")?);
        let peaks = state.numbers("peaks", count * INCIDENTS)?.as_chunks().0;
        let (current, calms) =
            (state.numbers("current_peaks", count)?, state.counts("calms", count, CALM)?);
        let column = |at: usize| Extremes {
            low: lows[at],
            high: highs[at],
            peaks: peaks[at],
            peak: current[at],
            calm: calms[at],
        };
        let calm = state.counts("calm", 1, CALM)?[0];
        Ok(Self { columns: (0..count).map(column).collect(), calm, ..*self })
    }
}
