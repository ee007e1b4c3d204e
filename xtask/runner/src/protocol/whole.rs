//! Segmenters on whole files: what they find, and how it agrees with labels if there are any.

use cpd_core::Change;
use cpd_eval::alarms::Nab;
use cpd_eval::{Annotations, Estimate, Matching};
use rayon::prelude::*;

use super::{Measured, Metric, Workload};
use crate::Result;
use crate::detector::SegmenterEntry;
use crate::document::Node;
use crate::source::Part;

const OFFERED: [Metric; 6] =
    [Metric::F1, Metric::Covering, Metric::Changes, Metric::Precision, Metric::Recall, Metric::Nab];

#[derive(Debug, Clone)]
pub(crate) struct Whole {
    /// `None` in a survey, whose files have no labels.
    pub(crate) tolerance: Option<usize>,
    pub(crate) metrics: Vec<Metric>,
    /// The length of a window of the NAB score, and the row from which labels count.
    nab: (f64, usize),
}

/// A change in a whole file.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) file: String,
    /// As the file spells it; empty if it has no time column.
    pub(crate) time: String,
    pub(crate) columns: Vec<String>,
    pub(crate) change: Change,
}

impl Whole {
    pub(super) fn survey(node: &Node) -> Result<Self> {
        node.allow(&["kind"]).map(|()| Self {
            tolerance: None,
            metrics: vec![Metric::Changes],
            nab: (0.0, 0),
        })
    }

    pub(super) fn labelled(node: &Node) -> Result<Self> {
        node.allow(&["kind", "tolerance", "metrics", "nab"])?;
        let rows = |node: &Node| node.count(0..=u32::MAX as usize);
        let metrics = Metric::listed(node, &OFFERED)?.unwrap_or(OFFERED[..3].into());
        let nab = match (metrics.contains(&Metric::Nab), node.get("nab")) {
            (false, None) => (0.0, 0),
            (false, Some(nab)) => {
                return Err(nab.error("`nab` is for that metric, which is not listed"));
            }
            (true, _) => {
                let nab = node.need("nab")?;
                nab.allow(&["window", "from"])?;
                (nab.need("window")?.non_negative()?, nab.read("from", rows)?.unwrap_or(0))
            }
        };
        Ok(Self { tolerance: Some(rows(node.need("tolerance")?)?), metrics, nab })
    }

    pub(super) fn run(
        &self,
        work: &Workload<'_>,
        segmenters: &[SegmenterEntry],
    ) -> Result<Vec<Vec<Measured>>> {
        let by_part = work.supply.parts.par_iter().map(|part| {
            let found = segmenters
                .par_iter()
                .map(|segmenter| find(work, segmenter, part))
                .collect::<Result<Vec<_>>>()?;
            (work.tick)().map(|()| found)
        });
        // In order, so that the error reported does not depend on the threads.
        let by_part: Vec<_> = by_part.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        let measure = |segmenter: usize| {
            work.at_each_size(|_| {
                let mut measured = Measured::default();
                for &metric in &self.metrics {
                    let parts = work.supply.parts.iter().zip(&by_part);
                    let parts = parts.map(|(part, found)| (part, &found[segmenter][..]));
                    let (overall, each) = self.figures(metric, parts)?;
                    measured.figures.push((metric, overall));
                    measured.by_part.push((metric, each));
                }
                measured.found =
                    by_part.iter().flat_map(|found| found[segmenter].clone()).collect();
                Ok(measured)
            })
        };
        (0..segmenters.len()).map(measure).collect()
    }

    /// Over all files, and for each.
    fn figures<'a>(
        &self,
        metric: Metric,
        parts: impl Iterator<Item = (&'a Part, &'a [Found])>,
    ) -> cpd_core::Result<(Estimate, Vec<Estimate>)> {
        if metric == Metric::Nab {
            let each: Vec<Nab> = parts.map(|(part, found)| self.nab(part, found)).collect();
            let alone =
                |&file: &Nab| Nab::score(&[file]).or_else(|_| Estimate::of_mean([f64::NAN]));
            let overall = Nab::score(&each).map_err(|_| {
                cpd_core::Error::invalid("label", "without a change", "one with some, for `nab`")
            });
            return Ok((overall?, each.iter().map(alone).collect::<cpd_core::Result<_>>()?));
        }
        let each: Vec<f64> = parts.map(|(part, found)| self.figure(metric, part, found)).collect();
        let overall = match metric {
            Metric::Changes => Estimate::of_mean([each.iter().sum()]),
            _ => Estimate::of_mean(each.clone()),
        };
        let each = each.into_iter().map(|figure| Estimate::of_mean([figure]));
        Ok((overall?, each.collect::<cpd_core::Result<_>>()?))
    }

    fn nab(&self, part: &Part, found: &[Found]) -> Nab {
        let ((window, from), series) = (self.nab, &part.series);
        let times = |rows: Vec<usize>| -> Vec<f64> {
            let time = |row: usize| series.time(series.position(row));
            rows.into_iter().filter(|&row| row >= from).filter_map(time).collect()
        };
        let alarms =
            found.iter().map(|Found { change, .. }| change.reported_at.unwrap_or(change.index));
        Nab::new(&times(all_labels(part)), &times(alarms.collect()), window)
    }

    fn figure(&self, metric: Metric, part: &Part, found: &[Found]) -> f64 {
        let places: Vec<usize> = found.iter().map(|found| found.change.index).collect();
        let labels = Annotations::new(part.len, part.labels.clone());
        let matching = || Matching::new(&all_labels(part), &places, self.tolerance.unwrap_or(0));
        match metric {
            Metric::Precision => matching().precision(),
            Metric::Recall => matching().recall(),
            Metric::F1 => labels.f1(&places, self.tolerance.unwrap_or(0)),
            Metric::Covering => labels.covering(&places),
            _ => places.len() as f64,
        }
    }
}

/// The changes that anyone marked.
fn all_labels(part: &Part) -> Vec<usize> {
    std::collections::BTreeSet::from_iter(part.labels.concat()).into_iter().collect()
}

fn find(work: &Workload<'_>, segmenter: &SegmenterEntry, part: &Part) -> Result<Vec<Found>> {
    let source = work.supply.source;
    let series = source
        .transform(&part.series)
        .map_err(|error| source.node.error(format!("on {}: {error}", part.name)))?;
    // A transform that changes the width leaves the columns without names.
    let names =
        part.series.names().filter(|names| names.len() == series.columns()).unwrap_or_default();
    let describe = |change: Change| Found {
        file: part.name.clone(),
        time: part.times.get(change.index).cloned().unwrap_or_default(),
        columns: change.columns.iter().filter_map(|&column| names.get(column).cloned()).collect(),
        change,
    };
    let changes = segmenter.segment(&series);
    let changes =
        changes.map_err(|error| segmenter.node.error(format!("on {}: {error}", part.name)))?;
    Ok(changes.into_iter().map(describe).collect())
}
