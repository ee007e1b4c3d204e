//! `ci`: every gate, cheapest first. The experiments run meanwhile, on whatever time the others leave.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use anyhow::Result;
use tempfile::NamedTempFile;

use crate::experiments::{Check, Skipping};
use crate::python::{MATURIN, environment, install_wheel, module};
use crate::{cargo, compat, note, root, say, succeed};

/// The tests run on this too, after the version in requirements.txt.
const OLDEST_PANDAS: &str = "pandas==2.2.3";

#[derive(clap::Args)]
pub(crate) struct Ci {
    #[command(flatten)]
    skipping: Skipping,
}

impl Ci {
    pub(crate) fn execute(self) -> Result<bool> {
        let experiments = Background::check(&self.skipping)?;
        let (python, ()) = together(python_environment, lints)?;
        // The README's test command. Clippy has already held the lock file to the manifests.
        succeed(&mut cargo("test --workspace"))?;
        install_wheel(&python, "ci")?;
        let rest = || other_builds().and_then(|()| compat::execute());
        let ((), is_compatible) = together(|| check_python(&python), rest)?;
        let is_reproduced = match experiments {
            Some(experiments) => experiments.finish()?,
            None => Check::for_ci(self.skipping).execute()?,
        };
        Ok(is_compatible && is_reproduced)
    }
}

/// `check`, at the lowest priority. It is stopped if another gate fails first.
struct Background {
    child: Child,
    output: NamedTempFile,
}

impl Background {
    /// `None` if the system has no `nice`.
    fn check(skipping: &Skipping) -> Result<Option<Self>> {
        let (output, mut command) = (NamedTempFile::new()?, Command::new("nice"));
        command
            .args(["-n", "19"])
            .arg(std::env::current_exe()?)
            .arg("check")
            .args(skipping.arguments());
        command
            .env("CI", "true")
            .stdout(output.as_file().try_clone()?)
            .stderr(output.as_file().try_clone()?);
        Ok(command.spawn().ok().map(|child| Self { child, output }))
    }

    fn finish(mut self) -> Result<bool> {
        note("Waiting for the experiments");
        let status = self.child.wait()?;
        say(std::fs::read_to_string(&self.output)?.trim_end());
        Ok(status.success())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// pip and pytest keep one core busy at most, so Cargo works meanwhile.
fn together<A: Send, B>(
    of_python: impl FnOnce() -> Result<A> + Send,
    of_cargo: impl FnOnce() -> Result<B>,
) -> Result<(A, B)> {
    std::thread::scope(|scope| {
        let thread = scope.spawn(of_python);
        let second = of_cargo();
        let first = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok((first?, second?))
    })
}

fn lints() -> Result<()> {
    succeed(&mut cargo("fmt --all --check"))?;
    succeed(&mut cargo("clippy --workspace --all-targets --locked -- --deny warnings"))?;
    succeed(&mut cargo("clippy --package cpd-python --features extension -- --deny warnings"))?;
    succeed(&mut cargo("clippy --package cpd-numeric --features openblas -- --deny warnings"))
}

fn other_builds() -> Result<()> {
    succeed(&mut cargo(
        "test --package cpd-numeric --package cpd-likelihood --package cpd-multivariate --package cpd-chart --features cpd-numeric/openblas --lib --tests",
    ))?;
    succeed(cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "--deny warnings"))?;
    // Each benchmark once, untimed: it checks that both sides give the same answer.
    succeed(&mut cargo("test --workspace --bench * -- window=100|rows=3000.columns"))
}

/// A new one each time, as the tests change its pandas.
fn python_environment() -> Result<PathBuf> {
    let folder = root().join("target/python");
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    environment("python", &[MATURIN, "--requirement", "crates/cpd-python/requirements.txt"])
}

/// Tests the installed wheel against the command that the tests have built.
fn check_python(python: &Path) -> Result<()> {
    for tool in [
        "ruff format --check",
        "ruff check",
        "mypy crates/cpd-python/python xtask/peers examples docs/tutorials",
        "pytest --quiet",
    ] {
        succeed(&mut module(python, tool))?;
    }
    succeed(&mut module(
        python,
        &format!("pip install --quiet --disable-pip-version-check {OLDEST_PANDAS}"),
    ))?;
    succeed(&mut module(python, "pytest --quiet --ignore-glob *test_spark* -m not(once)"))
}
