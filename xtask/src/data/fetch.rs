//! Downloads, by the system's own tools, which know its proxies and certificates.

use std::process::Command;

use anyhow::{Context, Result, ensure};

pub(super) fn url(url: &str) -> Result<Vec<u8>> {
    let output = Command::new("curl")
        .args(["--fail", "--silent", "--show-error", "--location", "--connect-timeout", "30"])
        .args(["--max-time", "600", "--max-filesize", "100000000", "--url", url])
        .output()
        .context("cannot run curl; install it, or give --from")?;
    ensure!(output.status.success(), "{url}: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(output.stdout)
}

/// A Python package's wheel. Only a wheel is accepted, so none of the package's code runs.
pub(super) fn wheel(requirement: &str, file_name: &str) -> Result<Vec<u8>> {
    let python = crate::python::system().with_context(|| {
        format!("downloading {requirement} needs Python with pip; or put {file_name} in a folder, and give --from")
    })?;
    let (folder, mut pip) = (tempfile::tempdir()?, Command::new(python));
    pip.args(["-m", "pip", "download", "--quiet", "--no-deps", "--only-binary", ":all:"]);
    pip.args(["--ignore-requires-python", "--disable-pip-version-check", requirement, "--dest"]);
    let output = pip.arg(folder.path()).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "pip could not download {requirement}: {}", complaint.trim());
    std::fs::read(folder.path().join(file_name)).with_context(|| format!("pip gave no {file_name}"))
}
