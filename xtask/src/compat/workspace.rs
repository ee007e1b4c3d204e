//! One side of the comparison: its crates as Cargo describes them, and their rustdoc JSON.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::{cargo, output_of, succeed};

/// A crate is outside the promise if its description says this.
const INTERNAL: &str = "no stable API";

/// Features that add no public item, and need a system library or a long build.
const BACKENDS: [&str; 3] = ["openblas", "parquet", "xlsx"];

/// The flags with which cargo-semver-checks documents a crate itself.
const RUSTDOC_FLAGS: &str = "-Z unstable-options --output-format=json --document-private-items --document-hidden-items --cap-lints=allow";

/// The output of `cargo metadata`.
#[derive(Deserialize)]
pub(super) struct Workspace {
    workspace_root: PathBuf,
    packages: Vec<Package>,
}

#[derive(Deserialize)]
pub(super) struct Package {
    pub(super) name: String,
    description: Option<String>,
    features: BTreeMap<String, IgnoredAny>,
    targets: Vec<Target>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
}

impl Package {
    /// The name of its library, if Rust programs can use one. A Python extension is not such.
    fn library(&self) -> Option<&str> {
        let is_library = |kind: &String| kind == "lib" || kind == "rlib";
        let target = self.targets.iter().find(|target| target.kind.iter().any(is_library))?;
        Some(&target.name)
    }

    pub(super) fn json_name(&self) -> String {
        format!("{}.json", self.library().unwrap_or(&self.name))
    }
}

impl Workspace {
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let mut metadata = cargo("metadata --no-deps --format-version=1");
        let json = output_of(metadata.current_dir(folder))?;
        serde_json::from_slice(&json).context("cannot read the output of `cargo metadata`")
    }

    /// The crates under the promise: every library that does not call itself internal.
    pub(super) fn promised(&self) -> impl Iterator<Item = &Package> {
        self.packages.iter().filter(|package| {
            let is_internal =
                package.description.as_ref().is_some_and(|text| text.contains(INTERNAL));
            package.library().is_some() && !is_internal
        })
    }

    pub(super) fn find(&self, name: &str) -> Option<&Package> {
        self.packages.iter().find(|package| package.name == name)
    }

    /// A message if a released library is gone from here, or one for each of its features that is.
    pub(super) fn lacks(&self, released: &Package) -> Vec<String> {
        let name = &released.name;
        let Some(current) = self.find(name).filter(|found| found.library() == released.library())
        else {
            return vec![format!("{name}: the library is gone")];
        };
        let lost = released.features.keys().filter(|key| !current.features.contains_key(*key));
        lost.map(|feature| format!("{name}: the feature `{feature}` is gone")).collect()
    }

    /// Writes the JSON of these released crates to `build`/doc. Only their released features are
    /// on, so an item that has moved behind a new feature counts as removed.
    pub(super) fn document(&self, released: &[&Package], build: &Path) -> Result<()> {
        let mut doc = self.cargo("doc --quiet --locked --no-deps --lib", build);
        for package in released {
            doc.args(["--package", &package.name]);
            for feature in package.features.keys().filter(|key| !BACKENDS.contains(&key.as_str())) {
                doc.args(["--features", &format!("{}/{feature}", package.name)]);
            }
        }
        // Rustdoc's JSON is unstable, and this is how a stable toolchain gives it.
        doc.env("RUSTC_BOOTSTRAP", "1");
        succeed(doc.env("RUSTDOCFLAGS", RUSTDOC_FLAGS).env_remove("CARGO_ENCODED_RUSTDOCFLAGS"))
    }

    /// Removes what was built of its own crates, and leaves their dependencies.
    pub(super) fn clean(&self, build: &Path) -> Result<()> {
        succeed(&mut self.cargo("clean --quiet --locked --workspace", build))
    }

    fn cargo(&self, arguments: &str, build: &Path) -> Command {
        let mut command = cargo(arguments);
        command.current_dir(&self.workspace_root).env("CARGO_TARGET_DIR", build);
        command
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_promise_covers_every_library_but_the_internal_ones() {
        let workspace = Workspace::read(&crate::root()).unwrap();
        let is_promised = |name: &str| {
            assert!(workspace.find(name).is_some(), "{name}");
            workspace.promised().any(|package| package.name == name)
        };
        assert!(["cpdkit", "cpd-core", "cpd-runner"].into_iter().all(is_promised));
        let others = ["cpd-numeric", "cpd-stats", "cpd-cli", "cpd-python", "xtask"];
        assert!(!others.into_iter().any(is_promised));
    }

    #[test]
    fn a_lost_feature_or_library_is_named() {
        let released = Workspace::read(&crate::root()).unwrap();
        let released = released.find("cpd-io").unwrap();
        let mut current = Workspace::read(&crate::root()).unwrap();
        assert!(current.lacks(released).is_empty());

        for package in &mut current.packages {
            package.features.remove("xlsx");
        }
        assert_eq!(current.lacks(released), ["cpd-io: the feature `xlsx` is gone"]);
        current.packages.retain(|package| package.name != "cpd-io");
        assert_eq!(current.lacks(released), ["cpd-io: the library is gone"]);
    }
}
