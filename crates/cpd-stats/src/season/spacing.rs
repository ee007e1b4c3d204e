//! How rows lie in time.

use crate::robust::sampled_quantile;

/// In seconds.
pub const HOUR: f64 = 3600.0;
/// In seconds.
pub const DAY: f64 = 24.0 * HOUR;
/// In seconds.
pub const WEEK: f64 = 7.0 * DAY;
/// The Gregorian year, in seconds.
pub const YEAR: f64 = 365.2425 * DAY;

/// The periods that are tried first where times are dates.
pub const CALENDAR: [f64; 4] = [HOUR, DAY, WEEK, YEAR];

/// The extent of some rows in time, and their usual step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spacing {
    /// The time of the first row.
    pub start: f64,
    /// The usual time from one row to the next.
    pub step: f64,
    /// From the first row to a step after the last.
    pub span: f64,
}

impl Spacing {
    /// Of times in order. `None` unless they advance, and by more than their rounding.
    pub fn of(times: &[f64]) -> Option<Self> {
        let (&start, &end) = (times.first()?, times.last()?);
        let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.retain(|&step| step > 0.0);
        // The mean of those near the median, as months and a jittery clock have no one step.
        let median = sampled_quantile(&steps, 0.5);
        steps.retain(|step| (step - median).abs() <= 0.25 * median);
        let step =
            median + steps.iter().map(|step| step - median).sum::<f64>() / steps.len() as f64;
        (step > 1e-12 * (end - start)).then_some(Self { start, step, span: end - start + step })
    }
}
