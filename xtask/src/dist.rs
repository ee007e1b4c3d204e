//! `dist`: an archive of the command with its experiments and docs, and the Python package's wheel and source distribution.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::Deserialize;

use crate::python::{MATURIN, build_sdist, build_wheel, environment};
use crate::{cargo, in_root, root, say, succeed};

const FILES: [&str; 3] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT"];
/// The docs link to the results.
const FOLDERS: [&str; 4] = ["docs", "examples", "experiments", "results"];

#[derive(clap::Args)]
pub(crate) struct Dist {
    /// The folder for all that it builds [default: target/dist]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Leave out the wheel and the source distribution, which need Python
    #[arg(long)]
    no_wheel: bool,
}

impl Dist {
    pub(crate) fn execute(self) -> Result<bool> {
        let folder = self.out.unwrap_or_else(|| in_root("target/dist"));
        std::fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;
        let name = format!("cpdkit-{}-{ARCH}-{OS}", env!("CARGO_PKG_VERSION"));
        let archive = folder.join(format!("{name}.tar.gz"));
        pack(&build_command()?, &name, &archive).with_context(|| archive.display().to_string())?;
        try_out(&archive, &name)?;
        say(archive.display());
        if !self.no_wheel {
            let python = environment("maturin", &[MATURIN])?;
            say(build_wheel(&python, &folder)?.display());
            say(build_sdist(&python, &folder)?.display());
        }
        Ok(true)
    }
}

/// A line of Cargo's JSON output.
#[derive(Deserialize)]
struct BuildMessage {
    executable: Option<PathBuf>,
}

/// Cargo says where the command is, as the target folder may be set elsewhere.
fn build_command() -> Result<PathBuf> {
    let mut build = cargo(
        "build --release --locked --package cpd-cli --message-format json-render-diagnostics",
    );
    let output = build.stderr(Stdio::inherit()).output()?;
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    let executable = |message: BuildMessage| message.executable;
    messages.map_while(Result::ok).find_map(executable).context("the command did not build")
}

fn pack(command: &Path, name: &str, archive: &Path) -> Result<()> {
    let mut tar = tar::Builder::new(GzEncoder::new(File::create(archive)?, Compression::best()));
    tar.mode(tar::HeaderMode::Deterministic);
    tar.append_path_with_name(command, format!("{name}/cpd{EXE_SUFFIX}"))?;
    for file in FILES {
        tar.append_path_with_name(root().join(file), format!("{name}/{file}"))?;
    }
    for folder in FOLDERS {
        tar.append_dir_all(format!("{name}/{folder}"), root().join(folder))?;
    }
    tar.into_inner()?.finish()?;
    Ok(())
}

/// Unpacks it outside the checkout, and runs the README's examples there.
fn try_out(archive: &Path, name: &str) -> Result<()> {
    let elsewhere = tempfile::tempdir()?;
    tar::Archive::new(GzDecoder::new(File::open(archive)?)).unpack(&elsewhere)?;
    let folder = elsewhere.path().join(name);
    for arguments in ["detect examples/nile.csv", "run experiments/testbed1.toml"] {
        let mut cpd = Command::new(folder.join("cpd"));
        succeed(cpd.args(arguments.split(' ')).current_dir(&folder).stdout(Stdio::null()))?;
    }
    Ok(())
}
