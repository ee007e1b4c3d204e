//! Segmenters on whole files: what they find, and how it agrees with labels if there are any.

use cpd_core::Change;
use cpd_eval::{Annotations, Estimate};
use rayon::prelude::*;

use super::{Job, Measured, Metric};
use crate::Result;
use crate::detector::Recipe;
use crate::document::Node;
use crate::source::Part;

const OFFERED: [Metric; 3] = [Metric::F1, Metric::Covering, Metric::Changes];

#[derive(Debug, Clone)]
pub(crate) struct Whole {
    /// `None` in a survey, whose files have no labels.
    pub(crate) tolerance: Option<usize>,
    pub(crate) metrics: Vec<Metric>,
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
        node.allow(&["kind"]).map(|()| Self { tolerance: None, metrics: vec![Metric::Changes] })
    }

    pub(super) fn labelled(node: &Node) -> Result<Self> {
        node.allow(&["kind", "tolerance", "metrics"])?;
        let tolerance = node.need("tolerance")?.count(0..=u32::MAX as usize)?;
        Ok(Self {
            tolerance: Some(tolerance),
            metrics: Metric::listed(node, &OFFERED)?.unwrap_or(OFFERED.into()),
        })
    }

    pub(super) fn run(&self, job: &Job<'_>) -> Result<Vec<Vec<Measured>>> {
        let by_part = job.supply.parts.par_iter().map(|part| {
            let found = job
                .recipes
                .par_iter()
                .map(|recipe| find(job, recipe, part))
                .collect::<Result<Vec<_>>>()?;
            (job.tick)().map(|()| found)
        });
        // In order, so that the error reported does not depend on the threads.
        let by_part: Vec<_> = by_part.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        let measure = |recipe: usize| {
            job.at_each_size(|_| {
                let mut measured = Measured::default();
                for &metric in &self.metrics {
                    let parts = job.supply.parts.iter().zip(&by_part);
                    let each: Vec<f64> = parts
                        .map(|(part, found)| self.figure(metric, part, &found[recipe]))
                        .collect();
                    let overall = match metric {
                        Metric::Changes => Estimate::of_mean([each.iter().sum()]),
                        _ => Estimate::of_mean(each.clone()),
                    };
                    measured.figures.push((metric, overall?));
                    let each = each.into_iter().map(|own| Estimate::of_mean([own]));
                    measured.by_part.push((metric, each.collect::<cpd_core::Result<_>>()?));
                }
                measured.found = by_part.iter().flat_map(|found| found[recipe].clone()).collect();
                Ok(measured)
            })
        };
        (0..job.recipes.len()).map(measure).collect()
    }

    fn figure(&self, metric: Metric, part: &Part, found: &[Found]) -> f64 {
        let places: Vec<usize> = found.iter().map(|own| own.change.index).collect();
        let labels = Annotations::new(part.len, part.labels.clone());
        match metric {
            Metric::F1 => labels.f1(&places, self.tolerance.unwrap_or(0)),
            Metric::Covering => labels.covering(&places),
            _ => places.len() as f64,
        }
    }
}

fn find(job: &Job<'_>, recipe: &Recipe<'_>, part: &Part) -> Result<Vec<Found>> {
    let source = job.supply.source;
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
    let changes = recipe.detector.try_segment(&series);
    let changes = changes
        .map_err(|error| recipe.detector.node.error(format!("on {}: {error}", part.name)))?;
    Ok(changes.into_iter().map(describe).collect())
}
