//! Segmenters on whole series: against the true changes of generated runs, or on files with no labels.

use cpd_core::Change;
use cpd_eval::{Estimate, Matching};
use rayon::prelude::*;

use super::{Job, Measured};
use crate::Result;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Changes {
    pub(crate) tolerance: usize,
    /// Whether change-free twins are segmented too.
    pub(crate) twins: bool,
}

impl Changes {
    pub(super) fn run(self, job: &Job<'_>) -> Result<Vec<Vec<Measured>>> {
        let one_run = |run: usize| -> Result<Vec<Vec<f64>>> {
            let [changed, twin] = job.supply.trials(job.seed, run)?;
            let figures = job.recipes.iter().map(|recipe| {
                let found = recipe.detector.segment(&changed.transformed)?;
                let places: Vec<usize> = found.iter().map(|change| change.index).collect();
                let matching = Matching::new(&changed.changes, &places, self.tolerance);
                let mut figures = vec![matching.f1(), matching.precision(), matching.recall()];
                if self.twins {
                    figures
                        .push(f64::from(!recipe.detector.segment(&twin.transformed)?.is_empty()));
                }
                Ok(figures)
            });
            let figures = figures.collect();
            (job.tick)()?;
            figures
        };
        let runs: Vec<_> = (0..job.runs()).into_par_iter().map(one_run).collect::<Result<_>>()?;
        let measure = |recipe: usize| {
            job.at_each_size(|size| {
                let mean = |slot: usize| {
                    Estimate::of_mean(runs[..size].iter().map(|run| run[recipe][slot]))
                };
                let figures =
                    (0..runs[0][recipe].len()).map(mean).collect::<cpd_core::Result<_>>()?;
                Ok(Measured { figures, ..Measured::default() })
            })
        };
        (0..job.recipes.len()).map(measure).collect()
    }
}

/// A change in a file with no labels.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) file: String,
    /// As the file spells it; empty if it has no time column.
    pub(crate) time: String,
    pub(crate) columns: Vec<String>,
    pub(crate) change: Change,
}

pub(super) fn survey(job: &Job<'_>) -> Result<Vec<Vec<Measured>>> {
    let mut found = vec![Vec::new(); job.recipes.len()];
    for part in &job.supply.parts {
        let series =
            job.supply.source.transform(&part.series).map_err(|error| {
                job.supply.source.node.error(format!("on {}: {error}", part.name))
            })?;
        let each: Vec<_> = job
            .recipes
            .par_iter()
            .map(|recipe| recipe.detector.segment(&series))
            .collect::<Result<_>>()?;
        // A transform that changes the width leaves the columns without names.
        let names =
            part.series.names().filter(|names| names.len() == series.columns()).unwrap_or_default();
        let describe = |change: Change| Found {
            file: part.name.clone(),
            time: part.times.get(change.index).cloned().unwrap_or_default(),
            columns: change
                .columns
                .iter()
                .filter_map(|&column| names.get(column).cloned())
                .collect(),
            change,
        };
        found.iter_mut().zip(each).for_each(|(all, own)| all.extend(own.into_iter().map(describe)));
        (job.tick)()?;
    }
    let measure = |found: Vec<Found>| {
        job.at_each_size(|_| {
            Ok(Measured {
                figures: vec![Estimate::of_mean([found.len() as f64])?],
                found: found.clone(),
                ..Measured::default()
            })
        })
    };
    found.into_iter().map(measure).collect()
}
