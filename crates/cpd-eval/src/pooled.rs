//! The protocol in which one threshold serves all runs, as it must in use.
//!
//! A positive is a run's highest score in the `horizon` samples from its change on. A negative is the
//! same for a change-free run. A run with no score there ranks below all that have one.

use cpd_core::{Error, Result};

use crate::trace::first_reaching;
use crate::{Curve, Estimate, Point, Trace, check_some, spread_out, two_sample};

/// The chance that a positive outscores a negative, with ties counting half, and DeLong's standard
/// error.
///
/// # Errors
/// If either kind of run is missing, or the horizon is 0.
pub fn auc(changed: &[Trace], change_free: &[Trace], horizon: usize) -> Result<Estimate> {
    let cases = |traces: &[Trace]| -> Result<Vec<_>> {
        Ok(peaks(traces, horizon)?
            .into_iter()
            .zip(traces.iter().map(|trace| trace.group))
            .collect())
    };
    two_sample::grouped_auc(&cases(changed)?, &cases(change_free)?)
}

/// The ROC curve, with a point for every threshold.
///
/// # Errors
/// If either kind of run is missing, or the horizon is 0.
pub fn roc(changed: &[Trace], change_free: &[Trace], horizon: usize) -> Result<Curve> {
    two_sample::roc(&peaks(changed, horizon)?, &peaks(change_free, horizon)?)
}

/// The mean delay in samples, against false alarms per 1,000 change-free samples, at up to `count`
/// thresholds.
///
/// A change-free run is watched from its first score to its first alarm, or to its end; the rate is
/// the alarms over the samples watched. A delay runs from the change to the first score from there on
/// that reaches the threshold, or to the end of the run. The thresholds are spread over the
/// change-free runs' highest scores.
///
/// # Errors
/// If either kind of run is missing.
pub fn amoc(changed: &[Trace], change_free: &[Trace], count: usize) -> Result<Curve> {
    check_some(changed)?;
    check_some(change_free)?;
    let point = |threshold: f64| {
        let (mut alarms, mut watched) = (0, 0);
        for run in change_free {
            let alarm = first_reaching(&run.records, threshold);
            alarms += usize::from(alarm.is_some());
            let start = run.first_score().unwrap_or(run.len);
            watched += alarm.map_or(run.len, |index| index + 1) - start;
        }
        let delay = |run: &Trace| {
            let alarm = first_reaching(&run.records_after, threshold).unwrap_or(run.len);
            ((alarm - run.change) as f64, run.group)
        };
        let delay = Estimate::mean(&changed.iter().map(delay).collect::<Vec<_>>());
        Point::estimated(1000.0 * alarms as f64 / watched as f64, delay, Some(threshold))
    };
    let highest =
        change_free.iter().filter_map(|run| run.records.last()).map(|record| record.score);
    let points = spread_out(highest.collect(), count).into_iter().map(point).collect();
    Ok(Curve { points, group: None })
}

fn peak(trace: &Trace, horizon: usize) -> f64 {
    let in_time = trace.records_after.iter().rfind(|record| record.index - trace.change < horizon);
    in_time.map_or(f64::NEG_INFINITY, |record| record.score)
}

fn peaks(traces: &[Trace], horizon: usize) -> Result<Vec<f64>> {
    if horizon == 0 {
        return Err(Error::invalid("horizon", 0, "at least 1"));
    }
    Ok(traces.iter().map(|trace| peak(trace, horizon)).collect())
}
