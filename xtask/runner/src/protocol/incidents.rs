//! Monitors on whole files, against the windows in which they are to alarm. Warnings count as alarms.

use cpd_eval::Estimate;
use cpd_eval::alarms::Nab;
use rayon::prelude::*;

use super::{Measured, Metric, Workload};
use crate::Result;
use crate::detector::MonitorEntry;
use crate::document::Node;
use crate::source::Part;

const OFFERED: [Metric; 4] = [Metric::Nab, Metric::Missed, Metric::OtherAlarms, Metric::Delay];

#[derive(Debug, Clone)]
pub(crate) struct Incidents {
    /// The rows from a window's start in which an alarm must come, if not all of its own.
    pub(crate) deadline: Option<usize>,
    pub(crate) metrics: Vec<Metric>,
}

impl Incidents {
    pub(super) fn parse(node: &Node) -> Result<Self> {
        node.allow(&["kind", "deadline", "metrics"])?;
        Ok(Self {
            deadline: node.read("deadline", |rows| rows.count(1..=u32::MAX as usize))?,
            metrics: Metric::listed(node, &OFFERED)?.unwrap_or(OFFERED[..3].into()),
        })
    }

    pub(super) fn run(
        &self,
        work: &Workload<'_>,
        monitors: &[MonitorEntry],
    ) -> Result<Vec<Vec<Measured>>> {
        let parts = &work.supply.parts;
        let by_part = parts.par_iter().map(|part| {
            let of_monitor = |entry: &MonitorEntry| {
                alarms(entry, part)
                    .map_err(|error| entry.node.error(format!("on {}: {error}", part.name)))
            };
            let raised = monitors.iter().map(of_monitor).collect::<Result<Vec<_>>>()?;
            (work.tick)().map(|()| raised)
        });
        // In order, so that the error reported does not depend on the threads.
        let by_part: Vec<_> = by_part.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        let measure = |monitor: usize| {
            let files: Vec<_> =
                parts.iter().zip(by_part.iter().map(|all| &all[monitor][..])).collect();
            work.at_each_size(|_| {
                let mut measured = Measured::default();
                for &metric in &self.metrics {
                    let alone = |file| {
                        self.figure(metric, &[file]).or_else(|_| Estimate::of_mean([f64::NAN]))
                    };
                    let each = files.iter().copied().map(alone).collect::<cpd_core::Result<_>>()?;
                    measured
                        .figures
                        .extend(self.figure(metric, &files).ok().map(|figure| (metric, figure)));
                    measured.by_part.push((metric, each));
                }
                Ok(measured)
            })
        };
        (0..monitors.len()).map(measure).collect()
    }

    /// Over files and their alarms. A score or a delay fails if they have no window.
    fn figure(&self, metric: Metric, files: &[(&Part, &[usize])]) -> cpd_core::Result<Estimate> {
        let delays = files.iter().flat_map(|&(part, alarms)| self.delays(part, alarms));
        let others = |&(part, alarms): &(&Part, &[usize])| {
            let is_outside =
                |alarm: &&usize| part.incidents.windows.iter().all(|rows| !rows.contains(alarm));
            alarms.iter().filter(is_outside).count()
        };
        let nab =
            |&(part, alarms): &(&Part, &[usize])| Nab::of_windows(&part.incidents.windows, alarms);
        match metric {
            Metric::Nab => Nab::score(&files.iter().map(nab).collect::<Vec<_>>()),
            Metric::Delay => {
                Estimate::of_mean(delays.map(|delay| delay.unwrap_or_else(|rows| rows) as f64))
            }
            Metric::Missed => Estimate::of_mean([delays.filter(Result::is_err).count() as f64]),
            _ => Estimate::of_mean([files.iter().map(others).sum::<usize>() as f64]),
        }
    }

    /// For each window, the rows before its first alarm; or for one that is missed, the rows that it allowed.
    fn delays(&self, part: &Part, alarms: &[usize]) -> Vec<Result<usize, usize>> {
        let delay = |window: &std::ops::RangeInclusive<usize>| {
            let allowed =
                (window.end() + 1 - window.start()).min(self.deadline.unwrap_or(usize::MAX));
            let first = alarms.iter().find_map(|alarm| alarm.checked_sub(*window.start()));
            first.filter(|&delay| delay < allowed).ok_or(allowed)
        };
        part.incidents.windows.iter().map(delay).collect()
    }
}

/// The rows of a monitor's alarms in a file.
fn alarms(entry: &MonitorEntry, part: &Part) -> cpd_core::Result<Vec<usize>> {
    let train = entry.train.min(part.incidents.most_train.unwrap_or(usize::MAX));
    let mut monitor = entry.build_with_train(part.series.columns(), train)?;
    part.incidents.reference.iter().try_for_each(|reference| monitor.learn(reference))?;
    let raised = MonitorEntry::watch(&mut monitor, &part.series)?;
    Ok(raised.iter().map(|alarm| alarm.index as usize).collect())
}
