//! `cpd run`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cpd_runner::{Experiment, Options};
use cpdkit::Context;

use crate::{Ending, output};

#[derive(clap::Args)]
#[command(after_help = "\
Data sets are looked for under $CPD_DATA, or else data/. It exits with 1 if a claim does not come out as recorded.

Example:
  cpd run experiments/testbed1.toml --out testbed1")]
pub(crate) struct Run {
    /// The experiment
    #[arg(value_name = "EXPERIMENT.toml")]
    file: PathBuf,
    /// The folder for the results [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Run {
    pub(crate) fn execute(self) -> Result<Ending> {
        let experiment = Experiment::load(&self.file)?;
        let folder = self.out.unwrap_or_else(|| Path::new("results").join(experiment.name()));
        cpd_runner::check_destination(&folder)?;
        let bar = output::progress(1);
        let observer = |done: u64, total: u64| {
            bar.set_length(total);
            bar.set_position(done);
            ControlFlow::Continue(())
        };
        let data = std::env::var_os("CPD_DATA")
            .filter(|folder| !folder.is_empty())
            .unwrap_or("data".into());
        let outcome = experiment
            .run(&Options::new().data_folder(data).context(Context::new().on_progress(&observer)));
        bar.finish_and_clear();
        let outcome = outcome?;
        outcome.write(&folder)?;
        output::print(&outcome.table())?;
        output::note(format_args!(
            "the report, with its plots, is {}",
            folder.join("README.md").display()
        ));
        let broken = outcome.broken_claims();
        broken.iter().for_each(output::note);
        Ok(if broken.is_empty() { Ending::Done } else { Ending::Flagged })
    }
}
