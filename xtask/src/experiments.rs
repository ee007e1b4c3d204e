//! `run` and `check`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use cpd_core::Context;
use cpd_runner::{Error, Experiment, Options, Outcome};
use indicatif::{ProgressBar, ProgressStyle};

use crate::data::is_copy_only;
use crate::{in_root, note, say};

#[derive(clap::Args)]
pub(crate) struct Run {
    /// The experiment, such as experiments/testbed1.toml
    file: PathBuf,
    /// The folder for the results [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(clap::Args, Default)]
pub(crate) struct Check {
    /// The experiments [default: all in experiments/]
    files: Vec<PathBuf>,
    /// Run heavy experiments whole, not at their smaller size for CI
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    skipping: Skipping,
    /// The folder that holds a results folder for each experiment [default: results]
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
}

/// Which experiments are skipped, and not failed, when their data is absent.
#[derive(clap::Args, Default)]
pub(crate) struct Skipping {
    /// Fail if an experiment's data is absent, even data that cannot be downloaded
    #[arg(long)]
    no_skip: bool,
    /// Experiments whose data may be absent in any case
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    may_skip: Vec<String>,
    /// Whether `cargo xtask data` is taken to have run, as it also is where $CI is set.
    #[arg(skip)]
    expects_downloads: bool,
}

impl Skipping {
    /// The flags that give it.
    pub(crate) fn arguments(&self) -> impl Iterator<Item = String> {
        let named = self.may_skip.iter().map(|name| format!("--may-skip={name}"));
        named.chain(self.no_skip.then(|| "--no-skip".into()))
    }

    fn allows(&self, experiment: &str, is_copy_only: bool) -> bool {
        if self.may_skip.iter().any(|name| name == experiment) {
            return true;
        }
        let in_ci =
            std::env::var("CI").is_ok_and(|value| !["", "0", "false"].contains(&value.as_str()));
        let expects_downloads = self.expects_downloads || in_ci;
        !self.no_skip && (is_copy_only || !expects_downloads)
    }
}

impl Run {
    pub(crate) fn execute(self) -> Result<bool> {
        let experiment = Experiment::load(&self.file)?;
        let namesake = in_root("experiments").join(format!("{}.toml", experiment.name()));
        ensure!(
            self.out.is_some()
                || !namesake.exists()
                || namesake.canonicalize()? == self.file.canonicalize()?,
            "this would replace the results of {}; rename the file, or give --out",
            namesake.display()
        );
        let folder = self.out.unwrap_or_else(|| in_root("results").join(experiment.name()));
        cpd_runner::check_destination(&folder)?;
        let outcome = run(&experiment, false)?;
        say(outcome.table());
        outcome.write(&folder)?;
        note(format_args!("The report, with its plots, is {}", folder.join("README.md").display()));
        let broken = outcome.broken_claims();
        broken.iter().for_each(note);
        Ok(broken.is_empty())
    }
}

impl Check {
    /// The check of every experiment that ends `cargo xtask ci`.
    pub(crate) fn for_ci(skipping: Skipping) -> Self {
        Self { skipping: Skipping { expects_downloads: true, ..skipping }, ..Self::default() }
    }

    pub(crate) fn execute(self) -> Result<bool> {
        let files = if self.files.is_empty() { all_experiments()? } else { self.files };
        let experiments = files.iter().map(Experiment::load).collect::<Result<Vec<_>, _>>()?;
        let results = self.results.unwrap_or_else(|| in_root("results"));
        let (mut passed, mut failed, mut skipped) = (0, 0, 0);
        for experiment in &experiments {
            let name = experiment.name();
            let (claims, faults) = match run(experiment, !self.full) {
                Ok(outcome) => {
                    let faults = [outcome.broken_claims(), outcome.drift_from(results.join(name))];
                    (outcome.claim_count(), faults.concat())
                }
                Err(ref error @ Error::MissingData { ref pattern, .. })
                    if self.skipping.allows(name, is_copy_only(pattern)) =>
                {
                    skipped += 1;
                    let reason =
                        if is_copy_only(pattern) { "its data cannot be downloaded: " } else { "" };
                    say(format_args!("skipped  {name}: {reason}{error}"));
                    continue;
                }
                Err(error) => (0, vec![error.to_string()]),
            };
            if faults.is_empty() {
                passed += 1;
                say(format_args!("ok       {name}: no drift; claims as recorded: {claims}"));
            } else {
                failed += 1;
                say(format_args!("FAILED   {name}\n  {}", faults.join("\n  ")));
            }
        }
        say(format_args!("experiments: {passed} passed, {failed} failed, {skipped} skipped"));
        if failed > 0 {
            note(
                "If results drifted and that is meant, `cargo xtask run` writes the new ones to commit.",
            );
        }
        Ok(failed == 0)
    }
}

fn all_experiments() -> Result<Vec<PathBuf>> {
    let folder = in_root("experiments");
    let entries = folder.read_dir().with_context(|| folder.display().to_string())?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "toml"));
    ensure!(!files.is_empty(), "there are no experiments in {}", folder.display());
    files.sort();
    Ok(files)
}

/// Runs with a progress bar, which shows only on a terminal.
fn run(experiment: &Experiment, ci_size: bool) -> Result<Outcome<'_>, Error> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} runs, {eta} left");
    let bar = ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(experiment.name().to_owned());
    let observer = |_: u64, total: u64| {
        bar.set_length(total);
        bar.inc(1);
        ControlFlow::Continue(())
    };
    let options = Options::new()
        .data_folder(crate::data::folder())
        .ci_size(ci_size)
        .context(Context::new().on_progress(&observer));
    let outcome = experiment.run(&options);
    bar.finish_and_clear();
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ci_skips_only_what_cannot_be_downloaded_or_is_named() {
        let plain = Check::for_ci(Skipping::default()).skipping;
        assert!(plain.allows("bitcoin", true));
        assert!(!plain.allows("pump", false));

        let may_skip = vec!["pump".into()];
        let strict = Check::for_ci(Skipping { no_skip: true, may_skip, ..plain }).skipping;
        assert!(!strict.allows("bitcoin", true));
        assert!(strict.allows("pump", false));
    }
}
