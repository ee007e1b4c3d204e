//! `ci`: every gate, cheapest first.

use std::process::Command;

use anyhow::Result;

use crate::experiments::Check;
use crate::{cargo, root, succeed};

pub(crate) fn execute() -> Result<bool> {
    succeed(&mut cargo("fmt --all --check"))?;
    succeed(&mut cargo("clippy --workspace --all-targets --locked -- --deny warnings"))?;
    let python = crate::peers::environment("linters", &["ruff==0.17.7", "mypy==2.4.1"])?;
    let mypy = "mypy --strict --ignore-missing-imports --cache-dir target/mypy";
    for linter in ["ruff format --check", "ruff check", mypy] {
        succeed(
            Command::new(&python)
                .arg("-m")
                .args(linter.split(' '))
                .arg("xtask/peers")
                .current_dir(root()),
        )?;
    }
    // The README's test command. Clippy has already held the lock file to the manifests.
    succeed(&mut cargo("test --workspace"))?;
    succeed(&mut cargo("clippy --package cpd-numeric --features openblas -- --deny warnings"))?;
    succeed(&mut cargo("test --workspace --features cpdkit/openblas"))?;
    succeed(cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "--deny warnings"))?;
    // Each benchmark once, untimed: it checks that both sides give the same answer.
    succeed(&mut cargo("test --workspace --bench * -- window=100|rows=3000.columns"))?;
    let mut check = Check::default();
    check.no_skip = true;
    check.execute()
}
