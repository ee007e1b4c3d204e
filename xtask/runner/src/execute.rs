//! Runs the cells, in parallel over runs.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use cpd_core::Context;
use cpd_eval::Trace;
use rayon::prelude::*;

use crate::detector::{Recipe, Worker};
use crate::outcome::Outcome;
use crate::source::Supply;
use crate::{Error, Experiment, Result};

/// A thread builds its scorers once for this many runs.
const BATCH: usize = 8;

/// How to run an experiment.
#[derive(Debug, Clone)]
#[must_use]
pub struct Options<'a> {
    data_folder: PathBuf,
    ci_size: bool,
    context: Context<'a>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { data_folder: "data".into(), ci_size: false, context: Context::new() }
    }
}

impl<'a> Options<'a> {
    /// The whole experiment, with data sets under `data`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where the data sets are.
    pub fn data_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.data_folder = folder.into();
        self
    }

    /// Whether to run the smaller size for CI, if the experiment names one. Such an outcome can be
    /// checked, but not written.
    pub fn ci_size(mut self, ci_size: bool) -> Self {
        self.ci_size = ci_size;
        self
    }

    /// Hears of each finished run, and can cancel.
    pub fn context(mut self, context: Context<'a>) -> Self {
        self.context = context;
        self
    }
}

impl Experiment {
    /// Runs the experiment on rayon's current pool. The outcome does not depend on its size.
    ///
    /// # Errors
    /// If data is absent or unreadable, a method does not fit it, or the run is cancelled. All data
    /// is read before anything is run.
    pub fn run(&self, options: &Options<'_>) -> Result<Outcome<'_>> {
        let open = self.sources.iter().map(|source| source.open(&options.data_folder));
        let supplies = open.collect::<Result<Vec<_>>>()?;
        let fit =
            self.cells.iter().map(|cell| cell.detector.recipe(&supplies[cell.source], self.seed));
        let recipes = fit.collect::<Result<Vec<_>>>()?;

        let small = self.ci_runs.filter(|_| options.ci_size);
        let runs = small.unwrap_or(self.runs);
        let (done, total) = (AtomicU64::new(0), (runs * supplies.len()) as u64);
        let tick = || {
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            options.context.report(done, total).map_err(|_| Error::Cancelled)
        };

        let mut outcome =
            Outcome::new(self, supplies.iter().map(|supply| supply.account().into()).collect());
        let mut rest = recipes.as_slice();
        for cells in self.cells.chunk_by(|a, b| a.source == b.source) {
            let (supply, own);
            (supply, (own, rest)) = (&supplies[cells[0].source], rest.split_at(cells.len()));
            for [changed, twins] in self.traces(supply, own, runs, &tick)? {
                outcome
                    .measure(&changed, &twins, small.is_none())
                    .map_err(|error| supply.source.node.place(error))?;
            }
        }
        Ok(outcome)
    }

    /// For each recipe, the traces of the runs and of their twins.
    fn traces(
        &self,
        supply: &Supply<'_>,
        recipes: &[Recipe<'_>],
        runs: usize,
        tick: &(dyn Fn() -> Result<()> + Sync),
    ) -> Result<Vec<[Vec<Trace>; 2]>> {
        let batch = |first: usize| -> Result<Vec<[Trace; 2]>> {
            let mut workers: Vec<Worker<'_>> = recipes.iter().map(Recipe::worker).collect();
            let mut traces = Vec::new();
            for run in first..runs.min(first + BATCH) {
                let [changed, twin] = supply.trials(self.seed, run)?;
                for worker in &mut workers {
                    let horizon = self.protocol.horizon;
                    traces.push([worker.trace(&changed, horizon)?, worker.trace(&twin, horizon)?]);
                }
                tick()?;
            }
            Ok(traces)
        };
        let batches: Vec<_> =
            (0..runs).into_par_iter().step_by(BATCH).map(batch).collect::<Result<_>>()?;
        let mut by_recipe = vec![[Vec::new(), Vec::new()]; recipes.len()];
        for (index, [changed, twin]) in batches.into_iter().flatten().enumerate() {
            let [all_changed, all_twins] = &mut by_recipe[index % recipes.len()];
            all_changed.push(changed);
            all_twins.push(twin);
        }
        Ok(by_recipe)
    }
}
