//! Monitors on generated streams: how seldom they alarm when nothing changes, and how soon when something does.

use cpd_core::{AlarmLevel, Series};
use cpd_eval::{Estimate, alarms};
use cpdkit::monitor::{Alarm, Monitor};
use rayon::prelude::*;

use super::{Measured, Metric, Workload};
use crate::Result;
use crate::detector::MonitorEntry;
use crate::document::Node;
use crate::source::Trial;

const OFFERED: [Metric; 7] = [
    Metric::RunLength,
    Metric::Delay,
    Metric::Recall,
    Metric::Exact,
    Metric::FalseAlarms,
    Metric::Warnings,
    Metric::InTime,
];
/// A run is not in time if it has more alarms than this after its change.
const MOST_ALARMS: usize = 2;

#[derive(Debug, Clone)]
pub(crate) struct Alarms {
    /// The runs that share a reference.
    pub(crate) reuse: usize,
    pub(crate) metrics: Vec<Metric>,
}

/// A metric's numerator and denominator on one run.
type Share = (f64, f64);

/// What a monitor raised on a series.
struct Raised {
    changes: Vec<Alarm>,
    warnings: usize,
    /// The rows after any training.
    watched: usize,
}

impl Alarms {
    pub(super) fn parse(node: &Node) -> Result<Self> {
        node.allow(&["kind", "reuse", "metrics"])?;
        Ok(Self {
            reuse: node.read("reuse", |reuse| reuse.count(1..=1_000_000))?.unwrap_or(1),
            metrics: Metric::listed(node, &OFFERED)?.unwrap_or(OFFERED[..2].into()),
        })
    }

    pub(super) fn run(
        &self,
        work: &Workload<'_>,
        monitors: &[MonitorEntry],
    ) -> Result<Vec<Vec<Measured>>> {
        let runs: Vec<usize> = (0..work.runs()).collect();
        let one_reference = |runs: &[usize]| -> Result<Vec<Vec<Vec<Share>>>> {
            let by_monitor = monitors.par_iter().map(|entry| self.shares(work, entry, runs));
            let by_monitor = by_monitor.collect::<Vec<_>>().into_iter().collect();
            runs.iter().try_for_each(|_| (work.tick)()).and(by_monitor)
        };
        let groups: Vec<_> = runs.par_chunks(self.reuse).map(one_reference).collect();
        let groups: Vec<_> = groups.into_iter().collect::<Result<_>>()?;
        let measure = |monitor: usize| {
            work.at_each_size(|size| {
                let runs: Vec<_> =
                    groups.iter().flat_map(|group| &group[monitor]).take(size).collect();
                let figure = |(slot, &metric): (usize, &Metric)| {
                    let sum = |group: &[&Vec<Share>]| {
                        group
                            .iter()
                            .fold((0.0, 0.0), |sum, run| (sum.0 + run[slot].0, sum.1 + run[slot].1))
                    };
                    let sums = runs.chunks(self.reuse).map(sum);
                    let figure = match metric {
                        Metric::RunLength => alarms::run_length(
                            &sums
                                .map(|(samples, alarms)| (samples as usize, alarms as usize))
                                .collect::<Vec<_>>(),
                        ),
                        _ => Estimate::of_ratio(sums),
                    };
                    Some((metric, figure.ok()?))
                };
                let figures = self.metrics.iter().enumerate().filter_map(figure).collect();
                Ok(Measured { figures, ..Measured::default() })
            })
        };
        (0..monitors.len()).map(measure).collect()
    }

    /// By run and then by metric, for runs that share a reference.
    fn shares(
        &self,
        work: &Workload<'_>,
        entry: &MonitorEntry,
        runs: &[usize],
    ) -> Result<Vec<Vec<Share>>> {
        let place = |error| entry.node.place(error);
        let columns = work.supply.columns();
        let mut learned = None;
        if work.supply.source.deadline().is_none() {
            let mut monitor = entry.build(columns).map_err(place)?;
            let reference = work.supply.reference(work.seed, runs[0] / self.reuse, entry.train)?;
            monitor.learn(&reference).map_err(place)?;
            learned = Some((monitor.save(), monitor));
        }
        // A monitor of shape learns again after a change, which takes far longer than the run.
        let needs_first_only =
            self.metrics.iter().all(|metric| matches!(metric, Metric::Delay | Metric::Recall));
        let is_last = |alarm: &Alarm| needs_first_only && alarm.level == AlarmLevel::Change;
        let mut watch = |series: &Series| match &mut learned {
            Some((state, monitor)) => {
                monitor.restore(state).and_then(|()| raised(monitor, series, 0, is_last))
            }
            None => {
                let train = series.len() / 3;
                raised(&mut entry.build_with_train(columns, train)?, series, train, is_last)
            }
        };
        let on_twin = [Metric::RunLength, Metric::FalseAlarms, Metric::Warnings];
        let needs_twin = self.metrics.iter().any(|metric| on_twin.contains(metric));
        let one_run = |&run: &usize| {
            let [run, twin] = work.supply.trials(work.seed, run)?;
            let mut raised = |trial: &Trial, is_needed: bool| {
                let series = &trial.transformed;
                is_needed.then(|| watch(series)).transpose().map_err(place)
            };
            let (changed, change_free) =
                (raised(&run, !run.changes.is_empty())?, raised(&twin, needs_twin)?);
            let share = |&metric: &Metric| match (metric, &changed, &change_free) {
                (Metric::RunLength, _, Some(change_free)) => {
                    (change_free.watched as f64, change_free.changes.len() as f64)
                }
                (Metric::FalseAlarms, _, Some(change_free)) => {
                    (f64::from(!change_free.changes.is_empty()), 1.0)
                }
                (Metric::Warnings, _, Some(change_free)) => (change_free.warnings as f64, 1.0),
                (_, Some(changed), _) => on_change(metric, work, &run, &changed.changes),
                _ => (0.0, 0.0),
            };
            Ok(self.metrics.iter().map(share).collect())
        };
        runs.iter().map(one_run).collect()
    }
}

fn raised(
    monitor: &mut Monitor,
    series: &Series,
    train: usize,
    is_last: impl Fn(&Alarm) -> bool,
) -> cpd_core::Result<Raised> {
    let (changes, warnings): (Vec<_>, Vec<_>) =
        MonitorEntry::watch_until(monitor, series, is_last)?
            .into_iter()
            .partition(|alarm| alarm.level == AlarmLevel::Change);
    Ok(Raised { changes, warnings: warnings.len(), watched: series.len() - train })
}

fn on_change(metric: Metric, work: &Workload<'_>, run: &Trial, raised: &[Alarm]) -> Share {
    let indices: Vec<usize> = raised.iter().map(|alarm| alarm.index as usize).collect();
    match (metric, alarms::delay(run.change, &indices, run.raw.len())) {
        (Metric::InTime, _) => {
            let delays: Vec<usize> =
                indices.iter().filter_map(|index| index.checked_sub(run.change)).collect();
            let deadline = work.supply.source.deadline().unwrap_or(usize::MAX);
            (
                f64::from(
                    delays.first().is_some_and(|&delay| delay <= deadline)
                        && delays.len() <= MOST_ALARMS,
                ),
                1.0,
            )
        }
        (Metric::Exact, delay) => {
            let is_named =
                matches!(raised, [only] if work.supply.source.expected.names(&only.columns));
            (f64::from(delay.is_some() && is_named), 1.0)
        }
        (Metric::Delay, Some(delay)) => (delay as f64, 1.0),
        (_, Some(_)) => (f64::from(!raised.is_empty()), 1.0),
        (_, None) => (0.0, 0.0),
    }
}
