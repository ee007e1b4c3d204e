//! The first stage: each column on its own rows, in units that cannot underflow.

use cpd_core::Series;
use cpd_stats::robust::sampled_quantile;

use crate::scale::elapsed;

/// A column smaller than this is magnified, or the squares of its noise would be 0.
const TINY: f64 = 1e-100;

/// The times of a series' rows.
pub(super) struct Clock {
    /// Since the first row, in the series' unit.
    pub(super) elapsed: Vec<f64>,
    /// The mean time from one row to the next.
    pub(super) step: f64,
    pub(super) has_dates: bool,
}

impl Clock {
    pub(super) fn new(series: &Series) -> Self {
        let elapsed = elapsed(series);
        let mean_step = elapsed[series.len() - 1] / (series.len() - 1) as f64;
        Self {
            elapsed,
            step: if mean_step > 0.0 { mean_step } else { 1.0 },
            has_dates: series.has_dates(),
        }
    }

    /// A row's time since the first, in steps.
    #[inline]
    pub(super) fn steps(&self, row: usize) -> f64 {
        self.elapsed[row] / self.step
    }
}

pub(super) struct Column {
    /// By row of the series, times `magnification`. NaN where it is missing.
    pub(super) values: Vec<f64>,
    /// A power of two.
    pub(super) magnification: f64,
}

impl Column {
    pub(super) fn new(series: &Series, column: usize) -> Self {
        let mut values: Vec<f64> =
            series.as_row_major()[column..].iter().step_by(series.columns()).copied().collect();
        let usual =
            sampled_quantile(&values, 0.05).abs().max(sampled_quantile(&values, 0.95).abs());
        let size = if usual > 0.0 {
            usual
        } else {
            values.iter().fold(0.0, |most, value| value.abs().max(most))
        };
        let mut magnification = 1.0;
        if size > 0.0 && size < TINY {
            magnification = 2_f64.powi((-size.log2() as i32).min(1000));
            values
                .iter_mut()
                .for_each(|value| *value = (*value * magnification).clamp(-1e100, 1e100));
        }
        if series.has_gaps() {
            (0..values.len())
                .filter(|&row| series.is_missing(row, column))
                .for_each(|row| values[row] = f64::NAN);
        }
        Self { values, magnification }
    }
}

/// Whether a column has more than one value.
pub(super) fn varies(series: &Series, column: usize) -> bool {
    series.column(column).any(|value| value != series.as_row_major()[column])
}
