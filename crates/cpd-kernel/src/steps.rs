//! Takes the obvious steps out of a series, so that shuffling it gives change-free copies. Blocks of
//! different levels or spreads would make steps of their own.

use std::ops::Range;

use cpd_core::{MAX_MAGNITUDE, Series};

/// A step is obvious if it is this many standard errors, which noise all but never reaches,
const ERRORS: f64 = 6.0;
/// and moves the mean by this many deviations, or the deviation by this factor, which dependence seldom does.
const SIZE: f64 = 2.0;

/// One column over a stretch.
struct Summary {
    len: f64,
    mean: f64,
    variance: f64,
}

impl Summary {
    fn of(values: &[f64]) -> Self {
        let len = values.len() as f64;
        let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / len;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / len;
        Self { len, mean, variance }
    }

    fn obviously_differs_from(&self, other: &Self) -> bool {
        let error = (1.0 / self.len + 1.0 / other.len).sqrt();
        let deviation = ((self.variance + other.variance) / 2.0).sqrt();
        let ln_ratio = (self.variance / other.variance).ln().abs() / 2.0;
        (self.mean - other.mean).abs() > deviation * SIZE.max(ERRORS * error)
            || (ln_ratio.is_finite() && ln_ratio > SIZE.ln().max(ERRORS * error))
    }
}

/// The values, row after row. Each column is cut at those `candidates` where it obviously changes, and every
/// stretch is given the mean of 0 and the spread of the first that has any.
pub(crate) fn without_steps(series: &Series, candidates: &[usize]) -> Vec<f64> {
    let mut level = series.as_row_major().to_vec();
    let ends: Vec<usize> = candidates.iter().copied().chain([series.len()]).collect();
    for column in 0..series.columns() {
        let values: Vec<f64> = series.column(column).collect();
        let summary = |rows: Range<usize>| Summary::of(&values[rows]);
        let (mut start, mut unit) = (0, None);
        for (index, &end) in ends.iter().enumerate() {
            let next = ends.get(index + 1).map(|&next| end..next);
            // A few stretches back are enough to judge by, and keep the work linear.
            let recent = index.checked_sub(8).map_or(0, |back| ends[back]).max(start);
            if next.is_some_and(|next| !summary(recent..end).obviously_differs_from(&summary(next)))
            {
                continue;
            }
            let Summary { mean, variance, .. } = summary(start..end);
            let scale = match variance > 0.0 {
                true => unit.get_or_insert(variance).sqrt() / variance.sqrt(),
                false => 1.0,
            };
            for row in std::mem::replace(&mut start, end)..end {
                level[row * series.columns() + column] =
                    ((values[row] - mean) * scale).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
            }
        }
    }
    level
}
