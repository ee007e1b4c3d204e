//! A column's residuals, made ready to be compared with other columns'.

use crate::auto::finding::{ColumnFit, Test};
use crate::auto::prepare::Clock;

const LEAST_ROWS: usize = 30;
/// In standard deviations.
const CLIP: f64 = 4.0;
/// A slope that gains less deviance than this may be a faint step that the column could not show by itself.
const PLAIN_SLOPE: f64 = 25.0;

pub(super) struct Innovations {
    pub(super) column: usize,
    /// By row of the series: what an AR(1) model leaves, with a variance of 1. It is 0 where there is none.
    pub(super) values: Vec<f32>,
    /// Whether each row has one; empty if all do.
    pub(super) is_present: Vec<bool>,
    /// The AR coefficient.
    pub(super) autocorrelation: f64,
}

impl Innovations {
    /// `None` if the column has too little noise.
    pub(super) fn of(column: usize, fit: &ColumnFit, clock: &Clock) -> Option<Self> {
        let mut residuals = fit.residuals.clone();
        fit.stuck.iter().for_each(|run| {
            residuals[run.rows.start..run.rows.end.min(fit.residuals.len())].fill(f64::NAN)
        });
        for stretch in fit.stretches.iter().filter(|stretch| stretch.curve.is_sloped) {
            let rows = stretch.rows.clone();
            let middle = clock.steps(rows.start).midpoint(clock.steps(rows.end - 1));
            let line = |row: usize| {
                stretch.units.slope(&stretch.curve, middle) * (clock.steps(row) - middle)
            };
            let explained: f64 = rows
                .clone()
                .filter(|&row| !residuals[row].is_nan())
                .map(|row| line(row).powi(2))
                .sum();
            if explained < PLAIN_SLOPE * mean_square(&residuals[rows.clone()]) {
                rows.for_each(|row| residuals[row] += line(row));
            }
        }
        let changes = fit.findings.iter().filter(|finding| finding.test != Test::Rhythm);
        let mut edges: Vec<usize> =
            changes.map(|finding| finding.location.best).chain([0, residuals.len()]).collect();
        edges.sort_unstable();
        edges.windows(2).for_each(|pair| standardise(&mut residuals[pair[0]..pair[1]]));

        let present = || residuals.iter().copied().filter(|value| !value.is_nan());
        if present().count() < LEAST_ROWS {
            return None;
        }
        let lagged: f64 = present().zip(present().skip(1)).map(|(a, b)| a * b).sum();
        let autocorrelation = (lagged / present().map(|value| value * value).sum::<f64>()).max(0.0);
        let mut previous = 0.0;
        for value in residuals.iter_mut().filter(|value| !value.is_nan()) {
            *value -= autocorrelation * std::mem::replace(&mut previous, *value);
        }
        standardise(&mut residuals);
        let has_gaps = residuals.iter().any(|value| value.is_nan());
        Some(Self {
            column,
            values: residuals
                .iter()
                .map(|&value| if value.is_nan() { 0.0 } else { value as f32 })
                .collect(),
            is_present: if has_gaps {
                residuals.iter().map(|value| !value.is_nan()).collect()
            } else {
                Vec::new()
            },
            autocorrelation,
        })
    }

    #[inline]
    pub(super) fn has(&self, row: usize) -> bool {
        self.is_present.get(row).is_none_or(|&is_present| is_present)
    }
}

fn mean_square(values: &[f64]) -> f64 {
    let present = values.iter().filter(|value| !value.is_nan());
    let (count, sum) =
        present.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value * value));
    sum / count
}

/// To a mean square of 1, and clipped. Values that are all 0 become missing.
fn standardise(values: &mut [f64]) {
    let factor = mean_square(values).sqrt().recip();
    let factor = if factor.is_finite() { factor } else { f64::NAN };
    values.iter_mut().for_each(|value| *value = (*value * factor).clamp(-CLIP, CLIP));
}
