//! Python environments under target/, and the package's wheel.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{root, succeed};

pub(crate) const MATURIN: &str = "maturin==1.16.0";

/// The Python of an environment under target/ in which pip has installed `packages`.
pub(crate) fn environment(name: &str, packages: &[&str]) -> Result<PathBuf> {
    let folder = root().join("target").join(name);
    let (system, interpreter) =
        if cfg!(windows) { ("python", "Scripts/python.exe") } else { ("python3", "bin/python") };
    if !folder.join(interpreter).exists() {
        succeed(Command::new(system).args(["-m", "venv"]).arg(&folder))?;
    }
    let pip = "pip install --quiet --disable-pip-version-check";
    succeed(module(&folder.join(interpreter), pip).args(packages))?;
    Ok(folder.join(interpreter))
}

/// Runs a module in the checkout.
pub(crate) fn module(python: &Path, arguments: &str) -> Command {
    let mut command = Command::new(python);
    command.arg("-m").args(arguments.split(' ')).current_dir(root());
    command
}

/// Builds the wheel with this Python's maturin, into a folder that may hold older ones.
pub(crate) fn build_wheel(python: &Path, folder: &Path) -> Result<PathBuf> {
    let fresh = tempfile::tempdir_in(std::path::absolute(folder)?)?;
    succeed(module(python, "maturin build --release --out").arg(fresh.path()))?;
    let wheel = fresh.path().read_dir()?.next().context("maturin built no wheel")??;
    let path = folder.join(wheel.file_name());
    std::fs::rename(wheel.path(), &path)?;
    Ok(path)
}

/// Builds the wheel, and installs it in this Python.
pub(crate) fn install_wheel(python: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let wheel = build_wheel(python, folder.path())?;
    succeed(
        module(
            python,
            "pip install --quiet --disable-pip-version-check --force-reinstall --no-deps",
        )
        .arg(wheel),
    )
}
