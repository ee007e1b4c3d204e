//! What finds the changes in a whole series: a segmenter, a monitor run over it, or the zero baseline.

use cpd_core::{Change, Context, Error, Method, Segmentation, Segmenter, Series, Settings};

use super::{Detector, MonitorEntry, method_and_settings};
use crate::Result;
use crate::document::Node;
use crate::source::Source;
use crate::transform::Transform;

#[derive(Debug)]
pub(crate) struct SegmenterEntry {
    pub(crate) node: Node,
    segmenter: Box<dyn Segmenter>,
    /// They follow the source's.
    transforms: Vec<Transform>,
    /// Whether its possible changes count as changes.
    counts_possible: bool,
    /// Whether a series that is too short for it has no change, and is no error.
    allows_short: bool,
    takes_gaps: bool,
}

/// The baseline that never finds a change.
#[derive(Debug)]
struct NoChange;

impl Segmenter for NoChange {
    fn segment_with(&self, _: &Series, _: &Context<'_>) -> cpd_core::Result<Segmentation> {
        Ok(Segmentation::new(Vec::new(), Settings::new()))
    }
}

impl Detector for SegmenterEntry {
    fn from_method(node: &Node, source: &Source, registry: &[Method]) -> Result<Self> {
        let (method, settings) = method_and_settings(
            node,
            registry,
            &["transforms", "monitor", "possible", "allow_short"],
        )?;
        let is_offline = method.is_segmenter() && node.get("monitor").is_none();
        let takes_gaps = method.capabilities(&settings).takes_gaps;
        let segmenter = if is_offline {
            method.segmenter(&settings)
        } else {
            MonitorEntry::new(node, source, method, settings)?.into_segmenter()
        };
        Ok(Self {
            node: node.clone(),
            segmenter: segmenter.map_err(|error| node.place(error))?,
            transforms: Transform::parse_list(node, source.length)?,
            counts_possible: node.read("possible", Node::flag)?.unwrap_or(false),
            allows_short: node.read("allow_short", Node::flag)?.unwrap_or(false),
            takes_gaps,
        })
    }

    fn from_baseline(node: &Node, baseline: &Node) -> Result<Self> {
        node.allow(&["baseline", "label"])?;
        baseline.choice(&[("zero", ())])?;
        Ok(Self {
            node: node.clone(),
            segmenter: Box::new(NoChange),
            transforms: Vec::new(),
            counts_possible: false,
            allows_short: false,
            takes_gaps: true,
        })
    }
}

impl SegmenterEntry {
    pub(crate) fn segment(&self, series: &Series) -> cpd_core::Result<Vec<Change>> {
        let (_, mut found) = self.segmentation(series)?;
        if self.counts_possible {
            found.changes.append(&mut found.possible);
            found.changes.sort_by_key(|change| change.index);
        }
        Ok(found.changes)
    }

    /// The series as the method saw it, and all that it said.
    pub(crate) fn segmentation(&self, series: &Series) -> cpd_core::Result<(Series, Segmentation)> {
        let transformed = Transform::apply_all(&self.transforms, series)?;
        let found = if transformed.has_gaps() && !self.takes_gaps {
            self.segmenter.segment(&interpolated(&transformed)?)
        } else {
            self.segmenter.segment(&transformed)
        };
        match found {
            Err(Error::TooFewRows { .. }) if self.allows_short => NoChange.segment(&transformed),
            found => found,
        }
        .map(|found| (transformed, found))
    }
}

/// The series with the values that stand in for its gaps taken as real.
fn interpolated(series: &Series) -> cpd_core::Result<Series> {
    let numbers: Vec<usize> = (0..series.len()).filter_map(|row| series.row_number(row)).collect();
    let filled = Series::from_row_major(series.as_row_major(), series.columns())?
        .with_row_numbers(numbers)?;
    match series.times() {
        Some(times) => filled.with_times(times),
        None => Ok(filled),
    }
}
