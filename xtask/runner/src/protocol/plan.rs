//! A protocol together with its methods, which are all of the one kind that it can run.

use cpd_core::Method;

use super::alarms::Alarms;
use super::changes::Changes;
use super::incidents::Incidents;
use super::pairs::Pairs;
use super::peaks::Peaks;
use super::stream::Stream;
use super::whole::Whole;
use super::{Measured, Protocol, Workload};
use crate::Result;
use crate::detector::{
    self, Detector, FittedScorer, MonitorEntry, OnsetEntry, ScorerEntry, SegmenterEntry,
    WindowTestEntry,
};
use crate::document::Node;
use crate::source::Source;

/// Each list has a detector for each of the experiment's cells.
#[derive(Debug)]
pub(crate) enum Plan {
    Stream(Stream, Vec<ScorerEntry>),
    Pairs(Pairs, Vec<WindowTestEntry>),
    Peaks(Peaks, Vec<OnsetEntry>),
    Changes(Changes, Vec<SegmenterEntry>),
    Whole(Whole, Vec<SegmenterEntry>),
    Alarms(Alarms, Vec<MonitorEntry>),
    Incidents(Incidents, Vec<MonitorEntry>),
}

impl Plan {
    pub(crate) fn new(protocol: &Protocol) -> Self {
        match protocol.clone() {
            Protocol::Stream(stream) => Self::Stream(stream, Vec::new()),
            Protocol::Pairs(pairs) => Self::Pairs(pairs, Vec::new()),
            Protocol::Peaks(peaks) => Self::Peaks(peaks, Vec::new()),
            Protocol::Changes(changes) => Self::Changes(changes, Vec::new()),
            Protocol::Whole(whole) => Self::Whole(whole, Vec::new()),
            Protocol::Alarms(alarms) => Self::Alarms(alarms, Vec::new()),
            Protocol::Incidents(incidents) => Self::Incidents(incidents, Vec::new()),
        }
    }

    /// Adds the next cell's detector, and returns its label.
    pub(crate) fn add(
        &mut self,
        node: &Node,
        source: &Source,
        registry: &[Method],
    ) -> Result<String> {
        match self {
            Self::Stream(_, scorers) => push(scorers, node, source, registry),
            Self::Pairs(_, tests) => push(tests, node, source, registry),
            Self::Peaks(_, scorers) => push(scorers, node, source, registry),
            Self::Changes(_, segmenters) | Self::Whole(_, segmenters) => {
                push(segmenters, node, source, registry)
            }
            Self::Alarms(_, monitors) | Self::Incidents(_, monitors) => {
                push(monitors, node, source, registry)
            }
        }
    }

    /// By cell, and then by size.
    pub(crate) fn run(&self, workloads: &[Workload<'_>]) -> Result<Vec<Vec<Measured>>> {
        match self {
            Self::Stream(stream, scorers) => {
                let fitted = fit_all(workloads, scorers)?;
                run_each(workloads, &fitted, |work, scorers| stream.run(work, scorers))
            }
            Self::Pairs(pairs, tests) => {
                run_each(workloads, tests, |work, tests| pairs.run(work, tests))
            }
            Self::Peaks(peaks, scorers) => {
                run_each(workloads, scorers, |work, scorers| peaks.run(work, scorers))
            }
            Self::Changes(changes, segmenters) => {
                run_each(workloads, segmenters, |work, segmenters| changes.run(work, segmenters))
            }
            Self::Whole(whole, segmenters) => {
                run_each(workloads, segmenters, |work, segmenters| whole.run(work, segmenters))
            }
            Self::Alarms(alarms, monitors) => {
                run_each(workloads, monitors, |work, monitors| alarms.run(work, monitors))
            }
            Self::Incidents(incidents, monitors) => {
                run_each(workloads, monitors, |work, monitors| incidents.run(work, monitors))
            }
        }
    }
}

fn push<D: Detector>(
    detectors: &mut Vec<D>,
    node: &Node,
    source: &Source,
    registry: &[Method],
) -> Result<String> {
    let (detector, label) = detector::parse(node, source, registry)?;
    detectors.push(detector);
    Ok(label)
}

/// All are fitted before any is run, so that one that does not suit its source fails early.
fn fit_all<'a>(
    workloads: &[Workload<'_>],
    scorers: &'a [ScorerEntry],
) -> Result<Vec<FittedScorer<'a>>> {
    let mut fitted = Vec::new();
    for work in workloads {
        for scorer in &scorers[work.cells.clone()] {
            fitted.push(scorer.fit(work.supply, work.seed)?);
        }
    }
    Ok(fitted)
}

fn run_each<D>(
    workloads: &[Workload<'_>],
    detectors: &[D],
    run: impl Fn(&Workload<'_>, &[D]) -> Result<Vec<Vec<Measured>>>,
) -> Result<Vec<Vec<Measured>>> {
    let mut by_cell = Vec::new();
    for work in workloads {
        by_cell.extend(run(work, &detectors[work.cells.clone()])?);
    }
    Ok(by_cell)
}
