//! `bench`: runs the criterion benchmarks, and prints each baseline's time over cpdkit's.
//!
//! A benchmark group holds one function named `cpdkit`, and the baselines that do the same work.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::peers::{fastest, series};
use crate::{cargo, root, say, succeed};

pub(crate) const OURS: &str = "cpdkit";

#[derive(clap::Args)]
pub(crate) struct Bench {
    /// Only the benchmarks whose names match this regular expression, such as 'mb-gt window=100'; with --peers, jobs such as 'read|monitor'
    filter: Option<String>,
    /// Time other libraries instead, which are installed under target/; this needs Python
    #[arg(long)]
    peers: bool,
    /// Time every scorer at its defaults instead
    #[arg(long, conflicts_with_all = ["peers", "filter"])]
    scorers: bool,
}

/// Nanoseconds, by group and then by function.
pub(crate) type Times = BTreeMap<String, BTreeMap<String, f64>>;

impl Bench {
    pub(crate) fn execute(self) -> Result<bool> {
        // The other tasks build the reader unoptimised, and without Parquet.
        if self.peers
            && crate::peers::needs_release(self.filter.as_deref())
            && !cfg!(feature = "parquet")
        {
            let again = "run --release --package xtask --features parquet -- bench --peers";
            return succeed(cargo(again).args(self.filter)).map(|()| true);
        } else if self.peers {
            say(table(&crate::peers::measure(self.filter.as_deref())?));
            return Ok(true);
        } else if self.scorers {
            say(table(&scorers()?));
            return Ok(true);
        }
        // A fresh folder, so that a ratio never mixes times from two runs.
        let home = root().join("target/xtask-bench");
        if home.exists() {
            std::fs::remove_dir_all(&home)?;
        }
        succeed(
            cargo("bench --workspace --bench * --").args(self.filter).env("CRITERION_HOME", &home),
        )?;
        let mut times = Times::new();
        collect(&home, &mut times)?;
        ensure!(!times.is_empty(), "no benchmark matches");
        say(table(&times));
        Ok(true)
    }
}

/// The time per sample on Gaussian noise, in as few columns as each takes, once it has learned from 500 rows.
fn scorers() -> Result<Times> {
    let mut times = Times::new();
    for method in cpdkit::methods().iter().filter(|method| method.is_scorer()) {
        let settings = cpdkit::Settings::new();
        let noise = series(5000, method.capabilities(&settings).min_columns, 0.0)?;
        let mut scorer = method.scorer(&settings, noise.columns())?;
        scorer.learn(&noise.slice(0..500))?;
        let mut rows = noise.iter().cycle().skip(500);
        let seconds = fastest(5000, || rows.next().map(|row| scorer.update(row)));
        times.insert(method.name().into(), [(OURS.into(), seconds * 1e9)].into());
    }
    Ok(times)
}

/// Criterion's benchmark.json.
#[derive(Deserialize)]
struct Benchmark {
    group_id: String,
    function_id: String,
}

/// Criterion's sample.json: the iterations and the nanoseconds of each batch.
#[derive(Deserialize)]
struct Batches {
    iters: Vec<f64>,
    times: Vec<f64>,
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let place = || path.display().to_string();
    serde_json::from_slice(&std::fs::read(path).with_context(place)?).with_context(place)
}

fn collect(folder: &Path, times: &mut Times) -> Result<()> {
    let latest = folder.join("new");
    if latest.is_dir() {
        let benchmark: Benchmark = read_json(&latest.join("benchmark.json"))?;
        let batches: Batches = read_json(&latest.join("sample.json"))?;
        // Other work on the machine only ever adds time, so the fastest batch is the steadiest figure.
        let each = batches.times.iter().zip(&batches.iters).map(|(time, count)| time / count);
        let time = each.reduce(f64::min).context("a benchmark has no time")?;
        times.entry(benchmark.group_id).or_default().insert(benchmark.function_id, time);
    } else if folder.is_dir() {
        for entry in folder.read_dir()? {
            collect(&entry?.path(), times)?;
        }
    }
    Ok(())
}

fn table(times: &Times) -> String {
    let line = |[group, ours, baseline, theirs, ratio]: [&str; 5]| {
        format!("\n{group:44} {ours:>10}  {baseline:20} {theirs:>10} {ratio:>8}")
    };
    let mut table = line(["time per sample or call", OURS, "baseline", "time", "ratio"]);
    for (group, functions) in times {
        let Some(&ours) = functions.get(OURS) else { continue };
        if functions.len() == 1 {
            table += line([group, &duration(ours), "", "", ""]).trim_end();
        }
        for (name, &theirs) in functions.iter().filter(|(name, _)| *name != OURS) {
            table += &line([
                group,
                &duration(ours),
                name,
                &duration(theirs),
                &format!(
                    "{:.*}×",
                    usize::from(theirs < 20.0 * ours) + usize::from(theirs < 2.0 * ours),
                    theirs / ours
                ),
            ]);
        }
    }
    table
}

fn duration(nanoseconds: f64) -> String {
    if nanoseconds < 100.0 {
        return format!("{nanoseconds:.1} ns");
    }
    let units = [(1e9, "s"), (1e6, "ms")];
    let (scale, unit) =
        units.into_iter().find(|&(scale, _)| nanoseconds >= scale).unwrap_or((1e3, "µs"));
    format!("{:.2} {unit}", nanoseconds / scale)
}
