//! The protocols: how methods are run on a source, and which figures and curves are taken.

mod changes;
mod pairs;
mod stream;

use cpd_eval::{Curve, Estimate};

use crate::Result;
use crate::detector::Recipe;
use crate::document::Node;
use crate::source::Supply;

/// The points on a stored curve, less one.
const STEPS: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Metric {
    Paper,
    PaperNoChange,
    Pooled,
    Auc,
    FalseRejections,
    F1,
    Precision,
    Recall,
    FalseAlarms,
    Changes,
}

impl Metric {
    /// Its place among its protocol's metrics.
    fn slot(self) -> usize {
        match self {
            Self::Paper | Self::Auc | Self::F1 | Self::Changes => 0,
            Self::PaperNoChange | Self::FalseRejections | Self::Precision => 1,
            Self::Pooled | Self::Recall => 2,
            Self::FalseAlarms => 3,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Paper => "auc_paper",
            Self::PaperNoChange => "auc_paper_no_change",
            Self::Pooled => "auc_pooled",
            Self::Auc => "auc",
            Self::FalseRejections => "false_rejections",
            Self::F1 => "f1",
            Self::Precision => "precision",
            Self::Recall => "recall",
            Self::FalseAlarms => "false_alarms",
            Self::Changes => "changes",
        }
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

#[derive(Debug, Clone, Copy)]
pub(crate) enum Protocol {
    Stream(stream::Stream),
    Pairs(pairs::Pairs),
    Changes(changes::Changes),
    Survey,
}

/// One cell's results, in the order of its protocol's metrics and curves.
#[derive(Debug, Default)]
pub(crate) struct Measured {
    figures: Vec<Estimate>,
    pub(crate) curves: Vec<Curve>,
    /// The area on each part of the source, under the protocol of pairs.
    pub(crate) by_part: Vec<Estimate>,
    /// The changes that a survey found.
    pub(crate) found: Vec<changes::Found>,
}

impl Measured {
    pub(crate) fn figure(&self, metric: Metric) -> Estimate {
        self.figures[metric.slot()]
    }
}

/// The work on one source.
pub(crate) struct Job<'a> {
    pub(crate) supply: &'a Supply<'a>,
    pub(crate) recipes: &'a [Recipe<'a>],
    pub(crate) seed: u64,
    /// The numbers of runs to measure, largest first. A smaller size is the start of a larger.
    pub(crate) sizes: &'a [usize],
    /// To be called after each run on each part.
    pub(crate) tick: &'a (dyn Fn() -> Result<()> + Sync),
}

impl Job<'_> {
    fn runs(&self) -> usize {
        self.sizes[0]
    }

    fn at_each_size(
        &self,
        measure: impl Fn(usize) -> cpd_core::Result<Measured>,
    ) -> Result<Vec<Measured>> {
        self.sizes
            .iter()
            .map(|&runs| measure(runs).map_err(|error| self.supply.source.node.place(error)))
            .collect()
    }
}

const DEFAULT_HORIZON: usize = 50;

impl Default for Protocol {
    fn default() -> Self {
        Self::Stream(stream::Stream { horizon: DEFAULT_HORIZON, by_threshold: false })
    }
}

impl Protocol {
    pub(crate) fn parse(node: &Node) -> Result<Self> {
        node.allow(&["kind", "horizon", "averaging", "pairs", "alpha", "tolerance", "twins"])?;
        let kinds = ["stream", "pairs", "changes", "survey"].map(|kind| (kind, kind));
        let kind = node.read("kind", |kind| kind.choice(&kinds))?;
        if kind == Some("survey") {
            return node.allow(&["kind"]).map(|()| Self::Survey);
        }
        if kind == Some("changes") {
            node.allow(&["kind", "tolerance", "twins"])?;
            let tolerance = node.need("tolerance")?.count(0..=u32::MAX as usize)?;
            return Ok(Self::Changes(changes::Changes {
                tolerance,
                twins: node.read("twins", Node::flag)?.unwrap_or(false),
            }));
        }
        if kind == Some("pairs") {
            node.allow(&["kind", "pairs", "alpha"])?;
            let level = |alpha: &Node| {
                let inside = alpha.number().ok().filter(|&alpha| alpha > 0.0 && alpha < 1.0);
                inside.ok_or_else(|| alpha.refuse("above 0 and below 1"))
            };
            let pairs = node.read("pairs", |pairs| pairs.count(1..=10_000))?.unwrap_or(50);
            return Ok(Self::Pairs(pairs::Pairs { pairs, alpha: node.read("alpha", level)? }));
        }
        node.allow(&["kind", "horizon", "averaging"])?;
        let horizon = node.read("horizon", |horizon| horizon.count(1..=u32::MAX as usize))?;
        let averaging = |node: &Node| node.choice(&[("vertical", false), ("threshold", true)]);
        Ok(Self::Stream(stream::Stream {
            horizon: horizon.unwrap_or(DEFAULT_HORIZON),
            by_threshold: node.read("averaging", averaging)?.unwrap_or(false),
        }))
    }

    /// Whether its methods are segmenters.
    pub(crate) fn segments(self) -> bool {
        matches!(self, Self::Changes(_) | Self::Survey)
    }

    pub(crate) fn is_pairs(self) -> bool {
        matches!(self, Self::Pairs(_))
    }

    /// How many series, and as many twins, a run draws from each part of a source.
    pub(crate) fn draws(self) -> usize {
        match self {
            Self::Pairs(pairs) => pairs.pairs,
            _ => 1,
        }
    }

    pub(crate) fn metrics(self) -> &'static [Metric] {
        match self {
            Self::Stream(_) => &[Metric::Paper, Metric::PaperNoChange, Metric::Pooled],
            Self::Pairs(pairs::Pairs { alpha: None, .. }) => &[Metric::Auc],
            Self::Pairs(_) => &[Metric::Auc, Metric::FalseRejections],
            Self::Changes(changes) => {
                &[Metric::F1, Metric::Precision, Metric::Recall, Metric::FalseAlarms]
                    [..3 + usize::from(changes.twins)]
            }
            Self::Survey => &[Metric::Changes],
        }
    }

    /// The metric that says most.
    pub(crate) fn headline(self) -> Metric {
        if let Self::Stream(_) = self { Metric::Pooled } else { self.metrics()[0] }
    }

    pub(crate) fn metric_named(self, node: &Node) -> Result<Metric> {
        node.choice(
            &self.metrics().iter().map(|&metric| (metric.name(), metric)).collect::<Vec<_>>(),
        )
    }

    pub(crate) fn curve_kinds(self) -> &'static [CurveKind] {
        use CurveKind::*;
        match self {
            Self::Stream(_) => &[PooledRoc, PooledAmoc, PaperRoc, PaperAmoc],
            Self::Pairs(_) => &[MeanRoc],
            Self::Changes(_) | Self::Survey => &[],
        }
    }

    /// By recipe, and then by size.
    pub(crate) fn run(self, job: &Job<'_>) -> Result<Vec<Vec<Measured>>> {
        match self {
            Self::Stream(stream) => stream.run(job),
            Self::Pairs(pairs) => pairs.run(job),
            Self::Changes(changes) => changes.run(job),
            Self::Survey => changes::survey(job),
        }
    }
}

/// A score rounded to about ten digits. On rounded data many scores tie in theory, and their last
/// bits, which may differ between platforms, must not rank them.
pub(crate) fn settle_ties(score: f64) -> f64 {
    const DROPPED: u64 = 1 << 20;
    f64::from_bits((score.to_bits() + DROPPED / 2) & !(DROPPED - 1))
}
