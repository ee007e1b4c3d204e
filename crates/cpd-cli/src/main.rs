//! The `cpd` command. It only translates: every statistic comes from the registry.

mod args;
mod compare;
mod detect;
mod methods;
mod output;
mod path;
mod records;
mod run;
mod score;
mod watch;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

/// Finds when the data in a file or a stream changed.
#[derive(Parser)]
#[command(
    name = "cpd",
    version,
    after_help = "\
Examples:
  cpd detect readings.csv
  tail -n +1 -f log.csv | cpd watch
  cpd compare monday.csv tuesday.csv

Exit codes: 0 done, 1 a change was found under --fail-on-change, 2 an error."
)]
enum Command {
    /// Find the changes in whole files
    Detect(detect::Detect),
    /// Raise alarms as rows arrive
    Watch(watch::Watch),
    /// Print a method's score after each row
    Score(score::Score),
    /// Ask whether one table has drifted from another, and in which columns
    Compare(compare::Compare),
    /// List the best segmentations over a range of penalties
    Path(path::Path),
    /// Run an experiment, and write its results
    Run(run::Run),
    /// List the methods, or one method's settings
    Methods(methods::Methods),
    /// Print a script that completes commands and flags
    #[command(after_help = "Example:\n  source <(cpd completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command ended, if it did its work.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Done = 0,
    Flagged = 1,
    /// Some of it failed, as has been said.
    Failed = 2,
}

fn execute(command: Command) -> Result<Ending> {
    match command {
        Command::Detect(command) => command.execute(),
        Command::Watch(command) => command.execute(),
        Command::Score(command) => command.execute(),
        Command::Compare(command) => command.execute(),
        Command::Path(command) => command.execute(),
        Command::Run(command) => command.execute(),
        Command::Methods(command) => command.execute(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "cpd", &mut script);
            output::print(&String::from_utf8_lossy(&script)).map(|()| Ending::Done)
        }
    }
}

fn main() -> ExitCode {
    let ending = match execute(Command::parse()) {
        Ok(ending) => ending,
        Err(error) if error.is::<output::Closed>() => Ending::Done,
        Err(error) => {
            output::error(format_args!("{error:#}"));
            Ending::Failed
        }
    };
    ExitCode::from(ending as u8)
}
