//! Python environments under target/, and the package's wheel.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{root, succeed};

pub(crate) const MATURIN: &str = "maturin==1.16.0";

/// The system's Python 3. On Windows, a command of either name may be a stub that only fails.
pub(crate) fn system() -> Option<&'static str> {
    let check = ["-c", "import sys; assert sys.version_info.major == 3"];
    let works = |name: &&str| {
        Command::new(name).args(check).output().is_ok_and(|output| output.status.success())
    };
    ["python3", "python", "py"].into_iter().find(works)
}

fn interpreter_in(folder: &Path) -> PathBuf {
    folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" })
}

/// Where the Python of an environment under target/ is, once that is made.
pub(crate) fn interpreter(name: &str) -> PathBuf {
    interpreter_in(&root().join("target").join(name))
}

/// The Python of an environment in this folder, which is made if need be.
fn environment_in(folder: &Path) -> Result<PathBuf> {
    if !interpreter_in(folder).exists() {
        succeed(
            Command::new(system().context("there is no Python on the PATH")?)
                .args(["-m", "venv"])
                .arg(folder),
        )?;
    }
    Ok(interpreter_in(folder))
}

/// The Python of an environment under target/ in which pip has installed `packages`.
pub(crate) fn environment(name: &str, packages: &[&str]) -> Result<PathBuf> {
    let python = environment_in(&root().join("target").join(name))?;
    succeed(module(&python, "pip install --quiet --disable-pip-version-check").args(packages))?;
    Ok(python)
}

/// Runs a module in the checkout.
pub(crate) fn module(python: &Path, arguments: &str) -> Command {
    let mut command = Command::new(python);
    command.arg("-m").args(arguments.split(' ')).current_dir(root());
    command
}

/// Runs this Python's maturin, and moves the one file that it makes into a folder that may hold older ones.
fn maturin(python: &Path, arguments: &str, folder: &Path) -> Result<PathBuf> {
    let fresh = tempfile::tempdir_in(std::path::absolute(folder)?)?;
    succeed(module(python, &format!("maturin {arguments} --out")).arg(fresh.path()))?;
    let made = fresh.path().read_dir()?.next().context("maturin made no file")??;
    let path = folder.join(made.file_name());
    std::fs::rename(made.path(), &path)?;
    Ok(path)
}

pub(crate) fn build_wheel(python: &Path, folder: &Path) -> Result<PathBuf> {
    maturin(python, "build --release --locked", folder)
}

/// Builds the source distribution, and tries it out: pip installs it in a new environment, outside the checkout.
///
/// It holds only some of the workspace's crates, so Cargo must be free to drop the others from its lock file. That is why
/// pyproject.toml does not say `locked`.
pub(crate) fn build_sdist(python: &Path, folder: &Path) -> Result<PathBuf> {
    let (sdist, elsewhere) = (maturin(python, "sdist", folder)?, tempfile::tempdir()?);
    let python = environment_in(&elsewhere.path().join("environment"))?;
    let run = |arguments: &[&str]| {
        let mut command = Command::new(&python);
        command.args(arguments).current_dir(elsewhere.path());
        command
    };
    succeed(
        run(&["-m", "pip", "install", "--quiet", "--disable-pip-version-check"])
            .arg(std::path::absolute(&sdist)?),
    )?;
    succeed(&mut run(&[
        "-c",
        "import cpdkit; assert cpdkit.detect([0] * 20 + [1] * 20).indices == [20]",
    ]))?;
    Ok(sdist)
}

/// Builds the wheel under one of Cargo's profiles, and installs it in this Python.
pub(crate) fn install_wheel(python: &Path, profile: &str) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let wheel = maturin(python, &format!("build --profile {profile} --locked"), folder.path())?;
    succeed(
        module(
            python,
            "pip install --quiet --disable-pip-version-check --force-reinstall --no-deps",
        )
        .arg(wheel),
    )
}
