use std::path::Path;

use crate::claims::Verdict;
use crate::protocol::Measured;
use crate::source::Supply;
use crate::{Error, Experiment, Result, drift, output};

/// What a run of an [`Experiment`] measured.
#[derive(Debug)]
pub struct Outcome<'a> {
    pub(crate) experiment: &'a Experiment,
    /// By source, what was read.
    pub(crate) accounts: Vec<String>,
    /// By source, the names of its tables.
    pub(crate) parts: Vec<Vec<String>>,
    /// By cell; empty after a run at the size for CI.
    pub(crate) whole: Vec<Measured>,
    /// By cell, from the first runs only; empty if there is no size for CI.
    pub(crate) small: Vec<Measured>,
}

impl<'a> Outcome<'a> {
    pub(crate) fn new(experiment: &'a Experiment, supplies: &[Supply<'_>]) -> Self {
        let names =
            |supply: &Supply<'_>| supply.parts.iter().map(|part| part.name.clone()).collect();
        let (accounts, parts) =
            supplies.iter().map(|supply| (supply.account(), names(supply))).unzip();
        Self { experiment, accounts, parts, whole: Vec::new(), small: Vec::new() }
    }

    pub(crate) fn is_whole(&self) -> bool {
        !self.whole.is_empty()
    }

    /// The verdicts on the claims of the whole experiment, and on those of its size for CI.
    pub(crate) fn verdicts(&self) -> [Vec<Verdict<'a>>; 2] {
        let Experiment { claims, ci_claims, .. } = self.experiment;
        [(claims, &self.whole), (ci_claims, &self.small)].map(|(claims, figures)| {
            claims
                .iter()
                .filter(|_| !figures.is_empty())
                .map(|claim| claim.judge(figures))
                .collect()
        })
    }

    /// The figures and the verdict on each claim, laid out for a terminal.
    pub fn table(&self) -> String {
        output::terminal(self)
    }

    /// How many claims were judged.
    pub fn claim_count(&self) -> usize {
        self.verdicts().iter().map(Vec::len).sum()
    }

    /// A message for each claim that did not come out as the experiment records.
    pub fn broken_claims(&self) -> Vec<String> {
        let verdicts = self.verdicts().into_iter().flatten();
        verdicts.filter(Verdict::is_broken).map(|verdict| verdict.complaint()).collect()
    }

    /// A message for each way in which the results stored in a folder differ from these.
    pub fn drift_from(&self, folder: impl AsRef<Path>) -> Vec<String> {
        drift::compare(self, folder.as_ref())
    }

    /// Writes the results as a folder, whole or not at all. It replaces earlier results there, and
    /// keeps any other files that were put beside them.
    ///
    /// # Errors
    /// As [`check_destination`](crate::check_destination), or if writing fails, or if only the size
    /// for CI was run.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        if !self.is_whole() {
            return Err(Error::output(folder, "only the smaller size for CI was run"));
        }
        let files = output::all_files(self).map_err(|error| Error::output(folder, error))?;
        output::replace_folder(folder, &files)
    }
}
