//! Holds the crates to the table in docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde::Deserialize;

const PAGE: &str = include_str!("../../docs/architecture.md");

/// The output of `cargo metadata`.
#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    dependencies: Vec<Dependency>,
}

#[derive(Deserialize)]
struct Dependency {
    name: String,
    path: Option<String>,
    kind: Option<String>,
}

/// Each crate of the table, from the top, with what its Uses column names.
fn table() -> Vec<(String, BTreeSet<String>)> {
    let full = |name: &str| if name == "cpdkit" { name.to_owned() } else { format!("cpd-{name}") };
    let rows = PAGE.lines().skip_while(|line| !line.starts_with("| Crate |")).skip(2);
    rows.take_while(|line| line.starts_with('|'))
        .map(|line| {
            let cells: Vec<&str> = line.split('|').map(str::trim).collect();
            let uses = cells[3].split(", ").filter(|name| !name.is_empty()).map(full);
            (cells[1].split(' ').next().unwrap().to_owned(), uses.collect())
        })
        .collect()
}

#[test]
fn each_crate_uses_just_the_crates_that_the_table_names() {
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo.args(["metadata", "--no-deps", "--format-version=1"]).output().unwrap();
    let metadata: Metadata = serde_json::from_slice(&output.stdout).unwrap();
    let uses = |package: Package| {
        let ours = package.dependencies.into_iter().filter(|dependency| {
            dependency.path.is_some() && dependency.kind.as_deref() != Some("dev")
        });
        (package.name, ours.map(|dependency| dependency.name).collect::<BTreeSet<_>>())
    };
    let found: BTreeMap<_, _> = metadata.packages.into_iter().map(uses).collect();
    assert_eq!(found, table().into_iter().collect());
}

#[test]
fn dependencies_point_up_the_table_and_method_crates_stand_alone() {
    let (table, mut above) = (table(), BTreeSet::new());
    let base = BTreeSet::from(["cpd-core", "cpd-numeric", "cpd-stats"].map(String::from));
    let of_methods = &table.iter().find(|(name, _)| name == "cpdkit").unwrap().1;
    for (name, uses) in &table {
        assert!(uses.is_subset(&above), "{name} uses a crate below it");
        if of_methods.contains(name) && name != "cpd-monitor" {
            assert!(uses.is_subset(&base), "{name} needs more than the toolkit");
        }
        above.insert(name.clone());
    }
}
