//! `compat`: holds the public Rust API to that of the released commit.
//!
//! Each side's crates are documented as JSON in one build, and cargo-semver-checks compares them
//! crate by crate. From such files it sees neither features nor what one crate re-exports from
//! another, so those are compared here.

mod exports;
mod workspace;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};

use self::workspace::{Package, Workspace};
use crate::{cargo, note, output_of, root, say, succeed};

/// The latest release.
const RELEASE: &str = "66f69d697ea537f5c8723cf50344c64d21afaebc";

const TOOL: &str = "cargo-semver-checks";
const TOOL_VERSION: &str = "0.51.0";
/// The tool's exit code for a breaking change. Any other failure is an error.
const BREAKING_CHANGE: i32 = 100;

pub(crate) fn execute() -> Result<bool> {
    let folder = root().join("target/compat");
    let build = folder.join("build");
    let released = Workspace::read(&check_out_release(&folder)?)?;
    let current = Workspace::read(&root())?;
    let tool = find_or_install_tool(&folder)?;

    let promised: Vec<&Package> = released.promised().collect();
    let released_docs = document_release(&released, &promised, &folder, &build)?;
    let manifest_faults: Vec<String> =
        promised.iter().flat_map(|package| current.lacks(package)).collect();
    if !manifest_faults.is_empty() {
        say(format_args!("FAILED   {}", manifest_faults.join("\n         ")));
        return Ok(false);
    }
    current.document(&promised, &build)?;

    let mut failed = 0;
    for package in &promised {
        let before = released_docs.join(package.json_name());
        let after = build.join("doc").join(package.json_name());
        let mut faults = exports::lost(&before, &after)?;
        faults.extend(breaking_changes(&tool, &package.name, &before, &after)?);
        if faults.is_empty() {
            say(format_args!("ok       {}", package.name));
        } else {
            failed += 1;
            say(format_args!("FAILED   {}\n  {}", package.name, faults.join("\n  ")));
        }
    }
    for package in current.promised().filter(|package| released.find(&package.name).is_none()) {
        say(format_args!("skipped  {}: it is newer than the release", package.name));
    }
    let passed = promised.len() - failed;
    say(format_args!("crates against {RELEASE:.7}: {passed} passed, {failed} failed"));
    Ok(failed == 0)
}

/// The released files, which are unpacked once.
fn check_out_release(folder: &Path) -> Result<PathBuf> {
    let checkout = folder.join(RELEASE);
    if !checkout.exists() {
        let archive = output_of(Command::new("git").args(["archive", RELEASE]).current_dir(root()))
            .context(
                "cannot read the released commit; a shallow clone needs `git fetch --unshallow`",
            )?;
        fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        let staged = tempfile::tempdir_in(folder)?;
        tar::Archive::new(&archive[..]).unpack(&staged)?;
        fs::rename(&staged, &checkout).with_context(|| checkout.display().to_string())?;
    }
    Ok(checkout)
}

/// The folder of the release's JSON. It is built once for each toolchain, as the format follows that.
fn document_release(
    released: &Workspace,
    packages: &[&Package],
    folder: &Path,
    build: &Path,
) -> Result<PathBuf> {
    let version = String::from_utf8(output_of(&mut cargo("--version"))?)?;
    let version = version.split_whitespace().nth(1).context("cargo gave no version")?;
    let docs = folder.join(format!("{RELEASE}-json-{version}"));
    if !docs.exists() {
        // Both sides share the compiled dependencies. Cargo tells their own crates apart only by
        // the files' times, and could take one side's for the other's unless they are removed.
        released.clean(build)?;
        released.document(packages, build)?;
        let staged = tempfile::tempdir_in(folder)?;
        for name in packages.iter().map(|package| package.json_name()) {
            fs::rename(build.join("doc").join(&name), staged.path().join(&name)).context(name)?;
        }
        released.clean(build)?;
        fs::rename(&staged, &docs).with_context(|| docs.display().to_string())?;
    }
    Ok(docs)
}

fn find_or_install_tool(folder: &Path) -> Result<PathBuf> {
    let runs = |tool: &Path| {
        Command::new(tool).arg("--version").output().is_ok_and(|output| output.status.success())
    };
    if runs(Path::new(TOOL)) {
        return Ok(TOOL.into());
    }
    let home = folder.join(format!("{TOOL}-{TOOL_VERSION}"));
    let tool = home.join("bin").join(TOOL);
    if !runs(&tool) {
        // Optimising it would take longer than it saves on a workspace of this size.
        let mut install = cargo(&format!("install --locked {TOOL}@{TOOL_VERSION} --root"));
        install.env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0");
        install.env("CARGO_PROFILE_RELEASE_LTO", "off");
        install.env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "256");
        succeed(install.arg(home))?;
    }
    Ok(tool)
}

/// The tool's report, if it finds any.
fn breaking_changes(
    tool: &Path,
    name: &str,
    before: &Path,
    after: &Path,
) -> Result<Option<String>> {
    let mut command = Command::new(tool);
    // The promise holds whatever the version numbers, from which the tool would infer what may break.
    command.args(["semver-checks", "--release-type", "minor", "--package", name]);
    command.arg("--baseline-rustdoc").arg(before).arg("--current-rustdoc").arg(after);
    let output = command.current_dir(root()).output().context(TOOL)?;
    let report = String::from_utf8_lossy(&output.stdout).trim().replace('\n', "\n  ");
    match output.status.code() {
        Some(0) => {
            if !report.is_empty() {
                note(format_args!("  {report}"));
            }
            Ok(None)
        }
        Some(BREAKING_CHANGE) => Ok(Some(report)),
        _ => bail!(
            "{TOOL} failed on {name} (version {TOOL_VERSION} is known to work): {report}\n{}",
            String::from_utf8_lossy(&output.stderr).trim()
        ),
    }
}
