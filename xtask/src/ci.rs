//! `ci`: every gate, cheapest first.

use anyhow::Result;

use crate::experiments::{Check, Skipping};
use crate::python::{MATURIN, environment, install_wheel, module};
use crate::{cargo, compat, root, succeed};

/// The tests run on this too, after the version in requirements.txt.
const OLDEST_PANDAS: &str = "pandas==2.2.3";

#[derive(clap::Args)]
pub(crate) struct Ci {
    #[command(flatten)]
    skipping: Skipping,
}

impl Ci {
    pub(crate) fn execute(self) -> Result<bool> {
        gates()?;
        let is_compatible = compat::execute()?;
        let is_reproduced = Check::for_ci(self.skipping).execute()?;
        Ok(is_compatible && is_reproduced)
    }
}

fn gates() -> Result<()> {
    succeed(&mut cargo("fmt --all --check"))?;
    succeed(&mut cargo("clippy --workspace --all-targets --locked -- --deny warnings"))?;
    succeed(&mut cargo("clippy --package cpd-python --features extension -- --deny warnings"))?;
    succeed(&mut cargo("clippy --package cpd-numeric --features openblas -- --deny warnings"))?;
    // The README's test command. Clippy has already held the lock file to the manifests.
    succeed(&mut cargo("test --workspace"))?;
    python()?;
    succeed(&mut cargo(
        "test --package cpd-numeric --package cpd-likelihood --package cpd-multivariate --package cpd-chart --features cpd-numeric/openblas --lib --tests",
    ))?;
    succeed(cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "--deny warnings"))?;
    // Each benchmark once, untimed: it checks that both sides give the same answer.
    succeed(&mut cargo("test --workspace --bench * -- window=100|rows=3000.columns"))
}

/// Installs the wheel in a new environment, and tests it there against the command that the tests have built.
fn python() -> Result<()> {
    let folder = root().join("target/python");
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    let python =
        environment("python", &[MATURIN, "--requirement", "crates/cpd-python/requirements.txt"])?;
    install_wheel(&python, "ci")?;
    for tool in [
        "ruff format --check",
        "ruff check",
        "mypy crates/cpd-python/python xtask/peers examples docs/tutorials",
        "pytest --quiet",
    ] {
        succeed(&mut module(&python, tool))?;
    }
    succeed(&mut module(
        &python,
        &format!("pip install --quiet --disable-pip-version-check {OLDEST_PANDAS}"),
    ))?;
    succeed(&mut module(&python, "pytest --quiet --ignore-glob *test_spark* -m not(once)"))
}
