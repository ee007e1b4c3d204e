//! Opens the sources, and hands each to the protocol.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use cpd_core::Context;

use crate::outcome::Outcome;
use crate::protocol::Workload;
use crate::{Error, Experiment, Result};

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

        let whole = (!options.ci_size || self.ci_runs.is_none()).then_some(self.runs);
        let sizes: Vec<usize> = whole.into_iter().chain(self.ci_runs).collect();
        let parts: usize = supplies.iter().map(|supply| supply.part_count()).sum();
        let (done, total) = (AtomicU64::new(0), (sizes[0] * parts) as u64);
        let tick = || {
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            options.context.report(done, total).map_err(|_| Error::Cancelled)
        };

        let first_cell = |source: usize| self.cells.partition_point(|cell| cell.source < source);
        let workload = |(source, supply)| Workload {
            supply,
            cells: first_cell(source)..first_cell(source + 1),
            seed: self.seed,
            sizes: &sizes,
            tick: &tick,
        };
        let workloads: Vec<_> = supplies.iter().enumerate().map(workload).collect();

        let mut outcome = Outcome::new(self, &supplies);
        for by_size in self.plan.run(&workloads)? {
            let mut by_size = by_size.into_iter();
            outcome.whole.extend(whole.and_then(|_| by_size.next()));
            outcome.small.extend(by_size);
        }
        Ok(outcome)
    }
}
