//! The protocol: which figures and curves are taken from a cell's runs.

use cpd_eval::{Curve, Estimate, Trace, paper, pooled};

use crate::Result;
use crate::document::Node;

/// The points on a stored curve, less one.
const STEPS: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Metric {
    Paper,
    PaperNoChange,
    Pooled,
}

impl Metric {
    pub(crate) const ALL: [Self; 3] = [Self::Paper, Self::PaperNoChange, Self::Pooled];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Paper => "auc_paper",
            Self::PaperNoChange => "auc_paper_no_change",
            Self::Pooled => "auc_pooled",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CurveKind {
    PooledRoc,
    PooledAmoc,
    PaperRoc,
    PaperAmoc,
}

impl CurveKind {
    pub(crate) const ALL: [Self; 4] =
        [Self::PooledRoc, Self::PooledAmoc, Self::PaperRoc, Self::PaperAmoc];

    pub(crate) fn file_stem(self) -> &'static str {
        match self {
            Self::PooledRoc => "roc-pooled",
            Self::PooledAmoc => "amoc-pooled",
            Self::PaperRoc => "roc-paper",
            Self::PaperAmoc => "amoc-paper",
        }
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::PooledRoc => "ROC, pooled protocol",
            Self::PooledAmoc => "AMOC, pooled protocol",
            Self::PaperRoc => "ROC, the paper's protocol",
            Self::PaperAmoc => "AMOC, the paper's protocol",
        }
    }

    /// The names of its x and y columns.
    pub(crate) fn axes(self) -> [&'static str; 2] {
        match self {
            Self::PooledRoc | Self::PaperRoc => ["false_positive_rate", "true_positive_rate"],
            Self::PooledAmoc => ["false_alarms_per_1000", "mean_delay"],
            Self::PaperAmoc => ["false_positive_rate", "relative_delay"],
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Protocol {
    pub(crate) horizon: usize,
    pub(crate) by_threshold: bool,
}

impl Default for Protocol {
    fn default() -> Self {
        Self { horizon: 50, by_threshold: false }
    }
}

/// A figure for each of [`Metric::ALL`].
pub(crate) type Figures = [Estimate; Metric::ALL.len()];
/// A curve for each of [`CurveKind::ALL`].
pub(crate) type Curves = [Curve; CurveKind::ALL.len()];

impl Protocol {
    pub(crate) fn parse(node: &Node) -> Result<Self> {
        node.allow(&["horizon", "averaging"])?;
        let horizon = node.read("horizon", |horizon| horizon.count(1..=u32::MAX as usize))?;
        let averaging = |node: &Node| node.choice(&[("vertical", false), ("threshold", true)]);
        Ok(Self {
            horizon: horizon.unwrap_or(Self::default().horizon),
            by_threshold: node.read("averaging", averaging)?.unwrap_or(false),
        })
    }

    pub(crate) fn figures(self, changed: &[Trace], twins: &[Trace]) -> cpd_core::Result<Figures> {
        Ok([paper::auc(changed)?, paper::auc(twins)?, pooled::auc(changed, twins, self.horizon)?])
    }

    pub(crate) fn curves(self, changed: &[Trace], twins: &[Trace]) -> cpd_core::Result<Curves> {
        let each: Vec<Curve> = changed.iter().map(paper::roc).collect();
        let roc = match self.by_threshold {
            true => Curve::average_by_threshold(&each, STEPS - 1)?,
            false => Curve::average_vertically(&each, STEPS)?,
        };
        let amoc = paper::amoc(&roc);
        let pooled_roc =
            Curve::average_vertically(&[pooled::roc(changed, twins, self.horizon)?], STEPS)?;
        Ok([pooled_roc, pooled::amoc(changed, twins, STEPS + 1)?, roc, amoc])
    }
}
