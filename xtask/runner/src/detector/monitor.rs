//! A scorer inside a monitor.

use cpd_core::{Method, Segmenter, Series, Settings};
use cpdkit::monitor::{Alarm, Monitor, MonitorBuilder, Sample, settings};

use super::{Detector, method_and_settings};
use crate::Result;
use crate::document::Node;
use crate::source::Source;

const DEFAULT_TRAIN: usize = 500;
const MAX_TRAIN: usize = 1_000_000;

#[derive(Debug)]
pub(crate) struct MonitorEntry {
    pub(crate) node: Node,
    /// The rows that it learns from.
    pub(crate) train: usize,
    method: Method,
    settings: Settings,
    builder: MonitorBuilder,
}

impl Detector for MonitorEntry {
    fn from_method(node: &Node, source: &Source, registry: &[Method]) -> Result<Self> {
        let (method, settings) = method_and_settings(node, registry, &["monitor"])?;
        let train = node.get("monitor").and_then(|table| table.get("train"));
        if let (Some(rows), Some(_)) = (train, source.deadline()) {
            return Err(rows.error("a monitor trains on the first third of an everyday series"));
        }
        Self::new(node, source, method, settings)
    }
}

impl MonitorEntry {
    /// The method in the monitor that the entry's `monitor` describes, or in the default one.
    pub(super) fn new(
        node: &Node,
        source: &Source,
        method: Method,
        settings: Settings,
    ) -> Result<Self> {
        let mut builder = Monitor::builder();
        let mut train = DEFAULT_TRAIN;
        if let Some(table) = node.get("monitor") {
            table.allow(&settings::ALL.map(|setting| setting.key))?;
            // The runner draws these rows itself, and so has a bound of its own.
            train = table.read("train", |rows| rows.count(0..=MAX_TRAIN))?.unwrap_or(train);
            (builder, _) = MonitorBuilder::from_settings(&table.settings(&[])?)
                .map_err(|error| table.place(error))?;
            builder.build(1).map_err(|error| table.place(error))?;
        }
        if source.columns().is_some() || !method.is_scorer() {
            let columns = source.columns().unwrap_or(1);
            method.scorer(&settings, columns).map_err(|error| node.place(error))?;
        }
        Ok(Self { node: node.clone(), train, method, settings, builder })
    }

    /// A monitor that has learned nothing yet.
    pub(crate) fn build(&self, columns: usize) -> cpd_core::Result<Monitor> {
        self.builder.with_method(Some(self.method), &self.settings, columns)
    }

    /// One that trains on so many rows.
    pub(crate) fn build_with_train(
        &self,
        columns: usize,
        train: usize,
    ) -> cpd_core::Result<Monitor> {
        self.builder.clone().train(train).with_method(Some(self.method), &self.settings, columns)
    }

    /// Gives a monitor that has seen no row the rows of a series, so that its alarms have their original numbers.
    pub(crate) fn watch(monitor: &mut Monitor, series: &Series) -> cpd_core::Result<Vec<Alarm>> {
        Self::watch_until(monitor, series, |_| false)
    }

    /// The same, but it stops at an alarm that `is_last`.
    pub(crate) fn watch_until(
        monitor: &mut Monitor,
        series: &Series,
        is_last: impl Fn(&Alarm) -> bool,
    ) -> cpd_core::Result<Vec<Alarm>> {
        let (mut alarms, mut buffer) = (Vec::new(), Vec::new());
        for row in 0..series.len() {
            monitor.skip(series.row_number(row).unwrap_or(row) as u64 - monitor.seen());
            alarms.extend(monitor.observe(Sample::of_row(series, row, &mut buffer))?);
            if alarms.last().is_some_and(&is_last) {
                break;
            }
        }
        Ok(alarms)
    }

    pub(super) fn into_segmenter(self) -> cpd_core::Result<Box<dyn Segmenter>> {
        Ok(Box::new(self.builder.segmenter(self.method, self.settings)?))
    }
}
