//! The protocol of Nikovski and Jain (2009), in which each run has its own curve.
//!
//! In a run of M samples that changes at τ, the alarm is the first score to reach the threshold. An
//! early alarm gives a false positive rate of (τ − alarm)/τ and a true positive rate of 1. A late one
//! gives 0 and (M − alarm)/(M − τ).
//!
//! Each run gets the thresholds that suit it best, so pure noise has an AUC of 1 − ln(2)/4 ≈ 0.83,
//! and a score that merely climbs has more. Always compare with the AUC on change-free runs.

use cpd_core::Result;

use crate::{Curve, Estimate, Point, Trace, check_some};

/// One run's ROC curve.
pub fn roc(trace: &Trace) -> Curve {
    let (len, change) = (trace.len as f64, trace.change as f64);
    let points = trace.records.iter().rev().map(|record| {
        let alarm = record.index as f64;
        let (early, found) = ((change - alarm) / change, (len - alarm) / (len - change));
        Point::new(early.max(0.0), found.min(1.0), Some(record.score))
    });
    Curve::roc(points, trace.group)
}

/// The AUC: the mean area under the runs' ROC curves, which is the area under their vertical average.
///
/// # Errors
/// If there are no runs.
pub fn auc(traces: &[Trace]) -> Result<Estimate> {
    check_some(traces)?;
    let aucs: Vec<_> = traces.iter().map(|trace| (roc(trace).area(), trace.group)).collect();
    Ok(Estimate::mean(&aucs))
}

/// The AMOC curve that mirrors a ROC curve: the delay, as a share of the samples after the change,
/// against the false positive rate.
pub fn amoc(roc: &Curve) -> Curve {
    let points = roc.points.iter().map(|point| Point { y: 1.0 - point.y, ..*point });
    Curve { points: points.collect(), group: roc.group }
}
