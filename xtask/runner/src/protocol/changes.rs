//! Segmenters on generated runs, against their true changes.

use cpd_core::{Change, Segmentation, Series};
use cpd_eval::{Estimate, Matching, rand_index};
use rayon::prelude::*;

use super::{Measured, Metric, Workload};
use crate::Result;
use crate::detector::SegmenterEntry;
use crate::document::Node;
use crate::source::{Expected, Trial};

const OFFERED: [Metric; 10] = [
    Metric::F1,
    Metric::Precision,
    Metric::Recall,
    Metric::FalseAlarms,
    Metric::Exact,
    Metric::Intervals,
    Metric::Delay,
    Metric::Changes,
    Metric::RandIndex,
    Metric::F1Paper,
];

#[derive(Debug, Clone)]
pub(crate) struct Changes {
    /// `None` only if every source has its own.
    pub(crate) tolerance: Option<usize>,
    pub(crate) metrics: Vec<Metric>,
}

/// One series, and what a method made of it.
#[derive(Debug, Clone)]
pub(crate) struct Example {
    pub(crate) series: Series,
    pub(crate) truths: Vec<usize>,
    pub(crate) found: Segmentation,
}

impl Changes {
    pub(super) fn parse(node: &Node) -> Result<Self> {
        node.allow(&["kind", "tolerance", "metrics"])?;
        let metrics = Metric::listed(node, &OFFERED)?.unwrap_or(OFFERED[..3].into());
        let tolerance = node.read("tolerance", |rows| rows.count(0..=u32::MAX as usize))?;
        Ok(Self { tolerance, metrics })
    }

    pub(super) fn run(
        &self,
        work: &Workload<'_>,
        segmenters: &[SegmenterEntry],
    ) -> Result<Vec<Vec<Measured>>> {
        let one_run = |run: usize| -> Result<Vec<Vec<Option<f64>>>> {
            let (trials, expected) =
                (work.supply.trials(work.seed, run)?, &work.supply.source.expected);
            let figures = segmenters
                .iter()
                .map(|segmenter| self.figures(segmenter, &trials, expected))
                .collect();
            (work.tick)()?;
            figures
        };
        let runs: Vec<_> = (0..work.runs()).into_par_iter().map(one_run).collect::<Result<_>>()?;
        let measure = |segmenter: usize| {
            let examples = examples(work, &segmenters[segmenter])?;
            work.at_each_size(|size| {
                let mean = |(slot, &metric): (usize, &Metric)| {
                    Some((
                        metric,
                        Estimate::of_mean(
                            runs[..size].iter().filter_map(|run| run[segmenter][slot]),
                        )
                        .ok()?,
                    ))
                };
                Ok(Measured {
                    figures: self.metrics.iter().enumerate().filter_map(mean).collect(),
                    examples: examples.clone(),
                    ..Measured::default()
                })
            })
        };
        (0..segmenters.len()).map(measure).collect()
    }

    /// Each metric's value on one run, if it has one.
    fn figures(
        &self,
        segmenter: &SegmenterEntry,
        [run, twin]: &[Trial; 2],
        expected: &Expected,
    ) -> Result<Vec<Option<f64>>> {
        let segment = |trial: &Trial| {
            segmenter.segment(&trial.transformed).map_err(|error| segmenter.node.place(error))
        };
        let found = segment(run)?;
        let truths = &run.changes;
        let tolerance = expected.tolerance.or(self.tolerance).unwrap_or(0);
        let indices: Vec<usize> = found.iter().map(|change| change.index).collect();
        let matching = Matching::new(truths, &indices, tolerance);
        let nearest = |truth: usize| found.iter().min_by_key(|change| change.index.abs_diff(truth));
        let over_truths = |figure: &dyn Fn(usize, &Change) -> Option<f64>| {
            let each = truths.iter().filter_map(|&truth| figure(truth, nearest(truth)?));
            Estimate::of_mean(each).ok().map(|mean| mean.value)
        };
        let figure = |metric: &Metric| {
            Ok(match metric {
                Metric::F1 => Some(matching.f1()),
                Metric::F1Paper => {
                    Some(Matching::ignoring_repeats(truths, &indices, tolerance).f1())
                }
                Metric::Precision => Some(matching.precision()),
                Metric::Recall => Some(matching.recall()),
                Metric::Exact => Some(f64::from(
                    matching.f1() == 1.0 && found.iter().all(|change| expected.fits(change)),
                )),
                Metric::FalseAlarms if truths.is_empty() => Some(f64::from(!found.is_empty())),
                Metric::FalseAlarms => Some(f64::from(!segment(twin)?.is_empty())),
                Metric::Intervals => over_truths(&|truth, change| {
                    Some(f64::from(change.interval.as_ref()?.contains(&truth)))
                }),
                Metric::Delay => over_truths(&|truth, change| {
                    let reported =
                        change.reported_at.filter(|_| change.index.abs_diff(truth) <= tolerance)?;
                    Some(reported as f64 - truth as f64)
                }),
                Metric::RandIndex => {
                    let last = run.transformed.row_number(run.transformed.len().saturating_sub(1));
                    Some(rand_index(last.map_or(0, |last| last + 1), truths, &indices))
                }
                _ => Some(found.len() as f64),
            })
        };
        self.metrics.iter().map(figure).collect()
    }
}

/// The first run and its twin, if the source asks for a picture. A run with no change needs no twin.
fn examples(work: &Workload<'_>, segmenter: &SegmenterEntry) -> Result<Vec<Example>> {
    if !work.supply.source.has_picture {
        return Ok(Vec::new());
    }
    let [run, twin] = work.supply.trials(work.seed, 0)?;
    let twin = (!run.changes.is_empty()).then_some(twin);
    let example = |trial: Trial| {
        let (series, found) = segmenter
            .segmentation(&trial.transformed)
            .map_err(|error| segmenter.node.place(error))?;
        Ok(Example { series, truths: trial.changes, found })
    };
    [run].into_iter().chain(twin).map(example).collect()
}
