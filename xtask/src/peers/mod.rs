//! `bench --peers`: times other libraries beside this one, on the same data and one core.

mod offline;
mod streaming;

use std::hint::black_box;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream, Varma};
use cpdkit::kernel::Kcd;
use cpdkit::monitor::Monitor;
use cpdkit::multivariate::Varima;
use cpdkit::segment::{self, Binseg, Pelt, Trend};
use cpdkit::{Scorer, Segmenter, Series, Settings};
use serde::{Deserialize, Serialize};

use crate::bench::{OURS, Times};
use crate::python::{MATURIN, environment};
use crate::root;

const ROUNDS: usize = 3;

/// One piece of work, as this library did it.
struct Matchup {
    group: String,
    peer: &'static str,
    /// The function of the peers' script that does it, and its input.
    function: &'static str,
    input: Input,
    seconds: f64,
    answer: Vec<f64>,
    /// How far the peer's answer may be from ours.
    tolerance: f64,
}

/// What the functions of the peers' scripts read.
#[derive(Serialize)]
#[serde(untagged)]
enum Input {
    Kcd { rows: Vec<Vec<f64>>, window: usize, gamma: Option<f64>, nu: f64 },
    Monitor { values: Vec<f64>, change: usize },
    Detect { values: Vec<f64>, method: &'static str },
    DetectMany { values: Vec<f64>, rows: usize, workers: usize },
    Read { path: PathBuf, cores: usize },
    Rows { rows: Vec<Vec<f64>> },
    Offline { rows: Vec<Vec<f64>>, settings: Settings },
    Search { rows: Vec<Vec<f64>>, penalty: Option<f64>, min_size: Option<usize> },
}

/// What such a script prints.
#[derive(Deserialize)]
struct Reply {
    seconds: f64,
    answer: Vec<f64>,
}

/// The name by which a matchup is asked for, and our half of it.
type Job<'a> = (&'static str, &'a dyn Fn() -> Result<Matchup>);

fn rows_of(series: &Series) -> Vec<Vec<f64>> {
    series.iter().map(<[f64]>::to_vec).collect()
}

/// Whether some of these jobs time more than a method.
pub(crate) fn needs_release(jobs: Option<&str>) -> bool {
    jobs.is_none_or(|jobs| jobs.split('|').any(|job| ["read", "python"].contains(&job)))
}

/// `jobs` are such as `read|monitor`.
pub(crate) fn measure(jobs: Option<&str>) -> Result<Times> {
    let python = crate::python::interpreter("peers");
    let general: [Job<'_>; 18] = [
        ("python", &|| from_python("auto")),
        ("python", &|| from_python("pelt")),
        ("python", &|| fleet("Python, one core", 1)),
        ("python", &|| fleet("Python, two cores", 2)),
        ("read", &|| read(&python, "plain.csv", 1)),
        ("read", &|| read(&python, "plain.csv", 0)),
        ("read", &|| read(&python, "dates.csv", 0)),
        ("read", &|| read(&python, "quotes.csv", 0)),
        ("read", &|| read(&python, "missing.csv", 0)),
        ("read", &|| read(&python, "dates.parquet", 0)),
        ("monitor", &monitor),
        ("kcd", &kcd),
        ("var", &var),
        ("pelt", &|| pelt_mean(4)),
        ("pelt", &|| pelt_mean(999)),
        ("binseg", &|| binseg_trend(4)),
        ("binseg", &|| binseg_trend(99)),
        ("pelt", &pelt_gaussian),
    ];
    let is_wanted =
        |(name, _): &Job<'_>| jobs.is_none_or(|jobs| jobs.split('|').any(|wanted| wanted == *name));
    let general: Vec<_> = general.into_iter().filter(is_wanted).collect();
    let mut times = Times::new();
    if !general.is_empty() {
        environment("peers", &[MATURIN, "--requirement", "xtask/peers/requirements.txt"])?;
        crate::python::install_wheel(&python, "release")?;
        take_turns(&general, &python, "peers.py", &mut times)?;
    }
    for (name, jobs) in [("streaming", &streaming::JOBS[..]), ("offline", &offline::JOBS[..])] {
        let jobs: Vec<_> = jobs.iter().copied().filter(is_wanted).collect();
        if !jobs.is_empty() {
            // These peers' own bounds on NumPy and SciPy conflict, so the file pins everything.
            let packages = ["--no-deps", "--requirement", &format!("xtask/peers/{name}.txt")];
            let python = environment(&format!("{name}-peers"), &packages)?;
            take_turns(&jobs, &python, &format!("{name}.py"), &mut times)?;
        }
    }
    ensure!(!times.is_empty(), "no job matches; some are python, read, monitor, pelt and adwin");
    Ok(times)
}

/// The sides take turns, so that a slow spell of the machine does not fall on one alone.
fn take_turns(jobs: &[Job<'_>], python: &Path, script: &str, times: &mut Times) -> Result<()> {
    for (_, matchup) in jobs.repeat(ROUNDS) {
        let matchup = matchup()?;
        let seconds = ask(python, script, &matchup).with_context(|| matchup.group.clone())?;
        let group = times.entry(matchup.group).or_default();
        for (name, seconds) in [(OURS, matchup.seconds), (matchup.peer, seconds)] {
            let best = group.entry(name.into()).or_insert(f64::INFINITY);
            *best = best.min(seconds * 1e9);
        }
    }
    Ok(())
}

/// The peer's time, once its answer is known to be ours.
fn ask(python: &Path, script: &str, matchup: &Matchup) -> Result<f64> {
    let mut input = tempfile::tempfile()?;
    input.write_all(&serde_json::to_vec(&matchup.input)?)?;
    input.rewind()?;
    let mut command = Command::new(python);
    command
        .arg(root().join("xtask/peers").join(script))
        .arg(matchup.function)
        .stdin(input)
        .stderr(Stdio::inherit());
    // One thread, on the best kernels that OpenBLAS has for this processor.
    command.envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
    let output = command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE").output()?;
    ensure!(output.status.success(), "{} failed", matchup.peer);
    let Reply { seconds, answer } = serde_json::from_slice(&output.stdout)?;
    let agrees = answer
        .iter()
        .zip(&matchup.answer)
        .all(|(theirs, ours)| (theirs - ours).abs() <= matchup.tolerance);
    ensure!(
        agrees && answer.len() == matchup.answer.len(),
        "{} answers {answer:?}, not {:?}",
        matchup.peer,
        matchup.answer
    );
    Ok(seconds)
}

/// Runs work that would use all cores on so many, or on all for 0.
fn on_cores<T: Send>(cores: usize, work: impl FnOnce() -> T + Send) -> Result<T> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(cores).build()?.install(work))
}

/// Seconds per call, in the fastest of several batches.
pub(crate) fn fastest<T>(calls: u32, mut work: impl FnMut() -> T) -> f64 {
    let batch = |_| {
        let start = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    (0..7).map(batch).fold(f64::INFINITY, f64::min)
}

pub(crate) fn series(rows: usize, columns: usize, ar_coefficient: f64) -> Result<Series> {
    let matrix =
        (0..columns * columns).map(|at| if at % (columns + 1) == 0 { ar_coefficient } else { 0.0 });
    let noise = Gaussian::uncorrelated(&vec![1.0; columns], &vec![1.0; columns])?;
    Ok(Piecewise::new(Varma::new(noise, vec![matrix.collect()], vec![])?)
        .twin(rows, &mut Stream::new(0, 0))?)
}

fn kcd() -> Result<Matchup> {
    let (window, series) = (200, series(2000, 2, 0.0)?);
    let mut scorer = Kcd::builder().window(window).build(2)?;
    let scores = scorer.update_all(&series)?.into_iter().flatten();
    let mut rows = series.iter().cycle();
    Ok(Matchup {
        group: "kcd window=200 columns=2".into(),
        peer: "scikit-learn",
        function: "kcd",
        input: Input::Kcd { rows: rows_of(&series), window, gamma: scorer.gamma(), nu: 0.5 },
        seconds: fastest(10_000, || rows.next().map(|row| scorer.update(row))),
        answer: scores.step_by(25).map(|score| score.value).collect(),
        // Both solvers stop at a tolerance of 0.001.
        tolerance: 1e-3,
    })
}

/// The two have different statistics, so they need only agree that there is a change soon after the one step.
fn monitor() -> Result<Matchup> {
    let (series, mut monitor) = (steps(200_000, 1, 1)?, Monitor::builder().build(1)?);
    let first = monitor.update_all(&series)?.into_iter().find(|alarm| alarm.index >= 100_000);
    let mut rows = series.iter().cycle();
    Ok(Matchup {
        group: "monitor columns=1".into(),
        peer: "river ADWIN",
        function: "adwin",
        input: Input::Monitor { values: series.as_row_major().into(), change: 100_000 },
        seconds: fastest(200_000, || rows.next().map(|row| monitor.update(row))),
        answer: first.iter().map(|alarm| alarm.index as f64).collect(),
        tolerance: 64.0,
    })
}

/// The indices that a method finds in these values.
fn detect(method: &str, values: &[f64]) -> cpdkit::Result<Vec<f64>> {
    let found = cpdkit::detect(
        method,
        &Settings::new(),
        &Series::from_slice(values)?,
        &cpdkit::Context::new(),
    )?;
    Ok(found.changes.iter().map(|change| change.index as f64).collect())
}

fn from_python(method: &'static str) -> Result<Matchup> {
    let series = steps(100_000, 1, 4)?;
    Ok(Matchup {
        group: format!("detect {method} rows=100000"),
        peer: "Python",
        function: "detect",
        input: Input::Detect { values: series.as_row_major().into(), method },
        seconds: fastest(30, || detect(method, series.as_row_major())),
        answer: detect(method, series.as_row_major())?,
        tolerance: 0.0,
    })
}

/// Rust takes the series one after another.
fn fleet(peer: &'static str, workers: usize) -> Result<Matchup> {
    let (rows, series) = (1000, steps(2_000_000, 1, 1332)?);
    let all = || {
        series
            .as_row_major()
            .chunks(rows)
            .map(|values| detect("auto", values))
            .collect::<Result<Vec<_>, _>>()
    };
    Ok(Matchup {
        group: "detect_many 2000×1000".into(),
        peer,
        function: "detect_many",
        input: Input::DetectMany { values: series.as_row_major().into(), rows, workers },
        seconds: fastest(1, all),
        answer: all()?.concat(),
        tolerance: 0.0,
    })
}

/// A million rows by ten, in a file that the peer has written under target/. Both sides get so many cores, or all for 0.
fn read(python: &Path, name: &str, cores: usize) -> Result<Matchup> {
    let path = root().join("target/peers").join(name);
    if !path.exists() {
        crate::succeed(Command::new(python).arg(root().join("xtask/peers/tables.py")).arg(&path))?;
    }
    let read = || cpd_io::Reader::new().read(&path)?.into_readings();
    let series = read()?.series;
    Ok(Matchup {
        group: format!(
            "read {name} 1000000×10, {}",
            if cores == 1 { "one core" } else { "all cores" }
        ),
        peer: "Polars",
        function: "read",
        input: Input::Read { path: path.clone(), cores },
        seconds: on_cores(cores, || fastest(1, read))?,
        answer: (0..10).map(|column| series.column(column).sum()).collect(),
        tolerance: 1e-5,
    })
}

fn var() -> Result<Matchup> {
    let (model, series) = (Varima::new().order(1), series(3000, 10, 0.5)?);
    let fit = model.fit(&series)?;
    Ok(Matchup {
        group: "VAR(1) fit rows=3000 columns=10".into(),
        peer: "statsmodels",
        function: "var",
        input: Input::Rows { rows: rows_of(&series) },
        seconds: fastest(300, || model.fit(black_box(&series))),
        answer: [fit.intercept(), &fit.ar()[0]].concat(),
        tolerance: 1e-9,
    })
}

/// Unit noise, with evenly spaced steps of 1 to 5 between levels that do not repeat.
fn steps(rows: usize, columns: usize, changes: usize) -> Result<Series> {
    let level = |segment: usize| {
        let mean = 3.0 * (segment % 2) as f64 + ((segment * segment) as f64).sin();
        Gaussian::uncorrelated(&vec![mean; columns], &vec![1.0; columns])
    };
    let next =
        |so_far: Piecewise<_>, change| so_far.then(change * rows / (changes + 1), level(change)?);
    let generator = (1..=changes).try_fold(Piecewise::new(level(0)?), next)?;
    Ok(generator.generate(rows, &mut Stream::new(0, 0))?.series)
}

/// The peer gets the same penalty and `min_size`, and must find the same changes.
fn search(
    name: &str,
    [peer, function]: [&'static str; 2],
    ours: &dyn Segmenter,
    series: &Series,
) -> Result<Matchup> {
    let found = ours.segment(series)?;
    let [penalty, min_size] =
        [found.settings.number("penalty")?, found.settings.number("min_size")?];
    Ok(Matchup {
        group: format!(
            "{name} {}×{} changes={}",
            series.len(),
            series.columns(),
            found.changes.len()
        ),
        peer,
        function,
        input: Input::Search {
            rows: rows_of(series),
            penalty,
            min_size: min_size.map(|size| size as usize),
        },
        seconds: fastest(3, || ours.segment(black_box(series))),
        answer: found.changes.iter().map(|change| change.index as f64).collect(),
        tolerance: 0.0,
    })
}

fn pelt_mean(changes: usize) -> Result<Matchup> {
    let pelt = Pelt::builder().min_size(1).penalty(2.0 * 1e6_f64.ln()).build()?;
    search("pelt mean", ["skchange FPOP", "fpop"], &pelt, &steps(1_000_000, 1, changes)?)
}

fn binseg_trend(changes: usize) -> Result<Matchup> {
    let binseg = Binseg::builder().cost(Trend).penalty(4.0 * 1e5_f64.ln()).build()?;
    search("binseg trend", ["ruptures-rs", "binseg"], &binseg, &steps(100_000, 1, changes)?)
}

fn pelt_gaussian() -> Result<Matchup> {
    let pelt = Pelt::builder().cost(segment::Gaussian).build()?;
    search("pelt gaussian", ["ruptures-rs", "pelt"], &pelt, &steps(10_000, 5, 9)?)
}
