//! The protocols: how methods are run on a source, and which figures and curves are taken.

mod alarms;
mod changes;
mod incidents;
mod metric;
mod pairs;
mod peaks;
mod plan;
mod stream;
mod whole;

use std::ops::Range;

pub(crate) use changes::Example;
pub(crate) use metric::{CurveKind, Measured, Metric};
pub(crate) use plan::Plan;

use crate::Result;
use crate::document::Node;
use crate::source::Supply;

/// The points on a stored curve, less one.
const STEPS: usize = 40;

#[derive(Debug, Clone)]
pub(crate) enum Protocol {
    Stream(stream::Stream),
    Pairs(pairs::Pairs),
    Peaks(peaks::Peaks),
    Changes(changes::Changes),
    Whole(whole::Whole),
    Alarms(alarms::Alarms),
    Incidents(incidents::Incidents),
}

/// The work on one source.
pub(crate) struct Workload<'a> {
    pub(crate) supply: &'a Supply<'a>,
    /// The experiment's cells that have this source.
    pub(crate) cells: Range<usize>,
    pub(crate) seed: u64,
    /// The numbers of runs to measure, largest first. A smaller size is the start of a larger.
    pub(crate) sizes: &'a [usize],
    /// To be called after each run on each part.
    pub(crate) tick: &'a (dyn Fn() -> Result<()> + Sync),
}

impl Workload<'_> {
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
        node.allow(&[
            "kind",
            "horizon",
            "averaging",
            "pairs",
            "alpha",
            "tolerance",
            "separation",
            "metrics",
            "reuse",
            "nab",
            "deadline",
        ])?;
        let kinds =
            ["stream", "pairs", "peaks", "changes", "survey", "labelled", "alarms", "incidents"]
                .map(|kind| (kind, kind));
        let kind = node.read("kind", |kind| kind.choice(&kinds))?;
        match kind {
            Some("survey") => return whole::Whole::survey(node).map(Self::Whole),
            Some("labelled") => return whole::Whole::labelled(node).map(Self::Whole),
            Some("peaks") => return peaks::Peaks::parse(node).map(Self::Peaks),
            Some("changes") => return changes::Changes::parse(node).map(Self::Changes),
            Some("alarms") => return alarms::Alarms::parse(node).map(Self::Alarms),
            Some("incidents") => return incidents::Incidents::parse(node).map(Self::Incidents),
            _ => {}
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

    /// Whether a run is judged on all its changes, and not on the first alone.
    pub(crate) fn takes_all_changes(&self) -> bool {
        matches!(self, Self::Peaks(_) | Self::Changes(_) | Self::Whole(_))
    }

    /// Whether its methods say where the changes are, as segmenters and monitors do.
    pub(crate) fn finds_changes(&self) -> bool {
        self.takes_all_changes() || matches!(self, Self::Alarms(_) | Self::Incidents(_))
    }

    /// Whether it takes each file once, and so has no runs.
    pub(crate) fn takes_whole_files(&self) -> bool {
        matches!(self, Self::Whole(_) | Self::Incidents(_))
    }

    pub(crate) fn is_pairs(&self) -> bool {
        matches!(self, Self::Pairs(_))
    }

    /// How many series, and as many twins, a run draws from each part of a source.
    pub(crate) fn draws(&self) -> usize {
        match self {
            Self::Pairs(pairs) => pairs.pairs,
            _ => 1,
        }
    }

    pub(crate) fn metrics(&self) -> &[Metric] {
        match self {
            Self::Stream(_) => &[Metric::Paper, Metric::PaperNoChange, Metric::Pooled],
            Self::Pairs(pairs::Pairs { alpha: None, .. }) | Self::Peaks(_) => &[Metric::Auc],
            Self::Pairs(_) => &[Metric::Auc, Metric::FalseRejections],
            Self::Changes(changes) => &changes.metrics,
            Self::Whole(whole) => &whole.metrics,
            Self::Alarms(alarms) => &alarms.metrics,
            Self::Incidents(incidents) => &incidents.metrics,
        }
    }

    /// The metric that says most.
    pub(crate) fn headline(&self) -> Metric {
        if let Self::Stream(_) = self { Metric::Pooled } else { self.metrics()[0] }
    }

    pub(crate) fn metric_named(&self, node: &Node) -> Result<Metric> {
        Metric::named(node, self.metrics())
    }

    pub(crate) fn curve_kinds(&self) -> &'static [CurveKind] {
        use CurveKind::*;
        match self {
            Self::Stream(_) => &[PooledRoc, PooledAmoc, PaperRoc, PaperAmoc],
            Self::Pairs(_) => &[MeanRoc],
            _ => &[],
        }
    }
}

/// A score rounded to about ten digits. On rounded data many scores tie in theory, and their last
/// bits, which may differ between platforms, must not rank them.
pub(crate) fn settle_ties(score: f64) -> f64 {
    const DROPPED: u64 = 1 << 20;
    f64::from_bits((score.to_bits() + DROPPED / 2) & !(DROPPED - 1))
}
