//! These tests are inside the crate because some swap the registry, and some read single figures.

mod changes;
mod checking;
mod everyday;
mod incidents;
mod mistakes;
mod pairs;
mod peaks;
mod sources;
mod writing;

use std::path::Path;

use crate::protocol::Metric;
use crate::{Experiment, Options, Outcome, Result};

/// A sample of the experiment file's version 1, which must stay readable.
const SMALL: &str = r#"version = 1
seed = 7
runs = 40

[sweep]
shift = [0, 3]
window = [20, 30]

[[sources]]
generator = "gaussian"
length = 120
changes = [{ at = 60, shift = "$shift" }]

[[methods]]
method = "mb-gt"
window = "$window"

[[methods]]
method = "mb-ks"
window = 20
min_size = 1

[[claims]]
says = "A large shift is found"
source = "Common sense"
metric = "auc_pooled"
at = { shift = 3 }
higher = ["mb-gt", "mb-ks"]
lower = 0.9
"#;

fn parse(text: &str) -> Result<Experiment> {
    Experiment::parse(Path::new("test.toml"), text, cpdkit::methods())
}

/// [`SMALL`], with one piece of it replaced.
fn edited(from: &str, to: &str) -> String {
    assert!(SMALL.contains(from), "{from}");
    SMALL.replacen(from, to, 1)
}

fn run(experiment: &Experiment) -> Outcome<'_> {
    experiment.run(&Options::new()).unwrap()
}

fn values(outcome: &Outcome<'_>, metric: Metric) -> Vec<f64> {
    outcome.whole.iter().map(|measured| measured.value(metric)).collect()
}
