//! The figures that a protocol can take, and the curves.

use cpd_eval::{Curve, Estimate};

use super::Example;
use super::whole::Found;
use crate::Result;
use crate::document::Node;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Metric {
    Paper,
    PaperNoChange,
    Pooled,
    Auc,
    FalseRejections,
    F1,
    F1Paper,
    Precision,
    Recall,
    FalseAlarms,
    Changes,
    Exact,
    Intervals,
    Delay,
    Covering,
    RandIndex,
    RunLength,
    Warnings,
    Nab,
    InTime,
    Missed,
    OtherAlarms,
}

impl Metric {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Paper => "auc_paper",
            Self::PaperNoChange => "auc_paper_no_change",
            Self::Pooled => "auc_pooled",
            Self::Auc => "auc",
            Self::FalseRejections => "false_rejections",
            Self::F1 => "f1",
            Self::F1Paper => "f1_paper",
            Self::Precision => "precision",
            Self::Recall => "recall",
            Self::FalseAlarms => "false_alarms",
            Self::Changes => "changes",
            Self::Exact => "exact",
            Self::Intervals => "intervals",
            Self::Delay => "delay",
            Self::Covering => "covering",
            Self::RandIndex => "rand_index",
            Self::RunLength => "run_length",
            Self::Warnings => "warnings",
            Self::Nab => "nab",
            Self::InTime => "in_time",
            Self::Missed => "missed",
            Self::OtherAlarms => "other_alarms",
        }
    }

    pub(crate) fn named(node: &Node, offered: &[Self]) -> Result<Self> {
        node.choice(&offered.iter().map(|&metric| (metric.name(), metric)).collect::<Vec<_>>())
    }

    /// Those that the protocol's `metrics` lists, if it has that key.
    pub(super) fn listed(protocol: &Node, offered: &[Self]) -> Result<Option<Vec<Self>>> {
        protocol.read("metrics", |list| {
            let mut metrics = Vec::new();
            for node in list.some_items()? {
                match Self::named(node, offered)? {
                    metric if metrics.contains(&metric) => {
                        return Err(node.error("this metric is listed twice"));
                    }
                    metric => metrics.push(metric),
                }
            }
            Ok(metrics)
        })
    }
}

/// One cell's results.
#[derive(Debug, Default)]
pub(crate) struct Measured {
    /// A metric is left out if no run had a value for it.
    pub(super) figures: Vec<(Metric, Estimate)>,
    /// In the order of its protocol's curves.
    pub(crate) curves: Vec<Curve>,
    /// The figures on each file, if the source is made of some.
    pub(crate) by_part: Vec<(Metric, Vec<Estimate>)>,
    /// The changes found in whole files.
    pub(crate) found: Vec<Found>,
    /// The first run and its twin, if the source asks for a picture.
    pub(crate) examples: Vec<Example>,
}

impl Measured {
    pub(crate) fn figure(&self, metric: Metric) -> Option<Estimate> {
        self.figures.iter().find(|(taken, _)| *taken == metric).map(|&(_, figure)| figure)
    }

    /// The figure on each file, if it was taken file by file.
    pub(crate) fn on_each_part(&self, metric: Metric) -> Option<&[Estimate]> {
        self.by_part.iter().find(|(taken, _)| *taken == metric).map(|(_, figures)| &figures[..])
    }

    /// NaN if there is no figure.
    pub(crate) fn value(&self, metric: Metric) -> f64 {
        self.figure(metric).map_or(f64::NAN, |figure| figure.value)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CurveKind {
    PooledRoc,
    PooledAmoc,
    PaperRoc,
    PaperAmoc,
    MeanRoc,
}

impl CurveKind {
    pub(crate) fn file_stem(self) -> &'static str {
        match self {
            Self::PooledRoc => "roc-pooled",
            Self::PooledAmoc => "amoc-pooled",
            Self::PaperRoc => "roc-paper",
            Self::PaperAmoc => "amoc-paper",
            Self::MeanRoc => "roc",
        }
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::PooledRoc => "ROC, pooled protocol",
            Self::PooledAmoc => "AMOC, pooled protocol",
            Self::PaperRoc => "ROC, the paper's protocol",
            Self::PaperAmoc => "AMOC, the paper's protocol",
            Self::MeanRoc => "mean ROC",
        }
    }

    /// The names of its x and y columns.
    pub(crate) fn axes(self) -> [&'static str; 2] {
        match self {
            Self::PooledRoc | Self::PaperRoc | Self::MeanRoc => {
                ["false_positive_rate", "true_positive_rate"]
            }
            Self::PooledAmoc => ["false_alarms_per_1000", "mean_delay"],
            Self::PaperAmoc => ["false_positive_rate", "relative_delay"],
        }
    }
}
