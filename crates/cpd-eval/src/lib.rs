#![doc = include_str!("../README.md")]

pub mod alarms;
mod annotators;
mod curve;
mod estimate;
mod matching;
pub mod paper;
pub mod peaks;
pub mod pooled;
mod trace;
pub mod two_sample;

pub use annotators::{Annotations, rand_index};
pub use cpd_core;
pub use curve::{Curve, Point};
pub use estimate::Estimate;
pub use matching::Matching;
pub use trace::Trace;

use cpd_core::{Error, Result};

fn check_some<T>(runs: &[T]) -> Result<()> {
    if runs.is_empty() { Err(Error::invalid("runs", 0, "at least 1")) } else { Ok(()) }
}

/// Up to `count` distinct values, evenly spaced by rank, highest first.
fn spread_out(mut values: Vec<f64>, count: usize) -> Vec<f64> {
    values.retain(|value| value.is_finite());
    values.sort_by(|a, b| b.total_cmp(a));
    if values.len() > count {
        let rank = |step: usize| step * (values.len() - 1) / count.saturating_sub(1).max(1);
        values = (0..count).map(|step| values[rank(step)]).collect();
    }
    values.dedup();
    values
}
