//! The project's tasks, run as `cargo xtask NAME`.

mod bench;
mod ci;
mod compat;
mod data;
mod dist;
mod experiments;
mod figures;
mod peers;
mod python;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};
use clap::Parser;

/// The project's tasks. They exit with 1 when a claim or a check fails, and with 2 on an error.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run an experiment, print its table and write its results
    Run(experiments::Run),
    /// Rerun experiments, and fail if a claim breaks or a result drifts from the committed one
    Check(experiments::Check),
    /// Fill the data folder with the public data sets
    Data(data::Data),
    /// Time each method beside its plain algorithm
    Bench(bench::Bench),
    /// Draw the pictures of the methods' pages
    Figures,
    /// Fail if the public Rust API breaks a program written against the release
    Compat,
    /// Run everything that CI runs: format, lints, tests on both linear algebras, docs, Python, compat and the check
    Ci(ci::Ci),
    /// Build an archive of the command with its experiments, and the Python wheel
    Dist(dist::Dist),
}

fn main() -> ExitCode {
    let passed = match Task::parse() {
        Task::Run(run) => run.execute(),
        Task::Check(check) => check.execute(),
        Task::Data(data) => data.execute(),
        Task::Bench(bench) => bench.execute(),
        Task::Figures => figures::execute(),
        Task::Compat => compat::execute(),
        Task::Ci(ci) => ci.execute(),
        Task::Dist(dist) => dist.execute(),
    };
    match passed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            note(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
    }
}

/// The top of the checkout. Cargo names this package's folder when it runs it, which stays right if
/// the checkout is moved after a build.
fn root() -> PathBuf {
    let package =
        std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&package).parent().map(Into::into).unwrap_or_default()
}

/// A path in the checkout, as short as it can be from the working directory.
fn in_root(path: &str) -> PathBuf {
    let path = root().join(path);
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).map_or(path.clone(), Into::into)
}

fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(arguments.split(' ')).current_dir(root());
    command
}

fn succeed(command: &mut Command) -> Result<()> {
    let shown = command_line(command);
    note(format_args!("$ {shown}"));
    ensure!(command.status().with_context(|| shown.clone())?.success(), "`{shown}` failed");
    Ok(())
}

/// What a command prints to standard output, if it succeeds.
fn output_of(command: &mut Command) -> Result<Vec<u8>> {
    let shown = command_line(command);
    let output = command.output().with_context(|| shown.clone())?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "`{shown}` failed: {}", complaint.trim());
    Ok(output.stdout)
}

fn command_line(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    let arguments: Vec<_> = command.get_args().map(|argument| argument.to_string_lossy()).collect();
    format!("{} {}", program.display(), arguments.join(" "))
}

/// Prints a line. A reader that has gone, as `head` does, is no reason to stop the work.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// As [`say`], on standard error.
fn note(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
