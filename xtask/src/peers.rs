//! `bench --peers`: times other libraries beside this one, on the same data and one core.

use std::hint::black_box;
use std::io::{Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream, Varma};
use cpdkit::kernel::Kcd;
use cpdkit::monitor::Monitor;
use cpdkit::multivariate::Varima;
use cpdkit::segment::{self, Binseg, Pelt, Trend};
use cpdkit::{Scorer, Segmenter, Series, Settings};
use serde_json::{Value, json};

use crate::bench::{OURS, Times};
use crate::root;

const ROUNDS: usize = 3;

/// One job, as this library did it.
struct Job {
    group: String,
    peer: &'static str,
    /// The function of peers.py that does it, and its input.
    function: &'static str,
    input: Value,
    seconds: f64,
    answer: Vec<f64>,
    /// How far the peer's answer may be from ours.
    tolerance: f64,
}

pub(crate) fn measure() -> Result<Times> {
    let python = crate::python::environment(
        "peers",
        &[crate::python::MATURIN, "--requirement", "xtask/peers/requirements.txt"],
    )?;
    crate::python::install_wheel(&python)?;
    let mut times = Times::new();
    let jobs: [fn() -> Result<Job>; 14] = [
        || from_python("auto"),
        || from_python("pelt"),
        || fleet("Python, one core", 1),
        || fleet("Python, two cores", 2),
        || read_csv(1),
        || read_csv(0),
        monitor,
        kcd,
        var,
        || pelt_mean(4),
        || pelt_mean(999),
        || binseg_trend(4),
        || binseg_trend(99),
        pelt_gaussian,
    ];
    // The sides take turns, so that a slow spell of the machine does not fall on one alone.
    for job in jobs.repeat(ROUNDS) {
        let job = job()?;
        let seconds = ask(&python, &job).with_context(|| job.group.clone())?;
        let group = times.entry(job.group).or_default();
        for (name, seconds) in [(OURS, job.seconds), (job.peer, seconds)] {
            let best = group.entry(name.into()).or_insert(f64::INFINITY);
            *best = best.min(seconds * 1e9);
        }
    }
    Ok(times)
}

/// The peer's time, once its answer is known to be ours.
fn ask(python: &Path, job: &Job) -> Result<f64> {
    let mut input = tempfile::tempfile()?;
    input.write_all(job.input.to_string().as_bytes())?;
    input.rewind()?;
    let mut command = Command::new(python);
    command
        .arg(root().join("xtask/peers/peers.py"))
        .arg(job.function)
        .stdin(input)
        .stderr(Stdio::inherit());
    // One thread, on the best kernels that OpenBLAS has for this processor.
    command.envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
    let output = command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE").output()?;
    ensure!(output.status.success(), "{} failed", job.peer);
    let result: Value = serde_json::from_slice(&output.stdout)?;
    let answer: Vec<f64> = serde_json::from_value(result["answer"].clone())?;
    let agrees =
        answer.iter().zip(&job.answer).all(|(theirs, ours)| (theirs - ours).abs() <= job.tolerance);
    ensure!(
        agrees && answer.len() == job.answer.len(),
        "{} answers {answer:?}, not {:?}",
        job.peer,
        job.answer
    );
    result["seconds"].as_f64().context("the peer gave no time")
}

/// Seconds per call, in the fastest of several batches.
fn fastest<T>(calls: u32, mut work: impl FnMut() -> T) -> f64 {
    let batch = |_| {
        let start = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    (0..7).map(batch).fold(f64::INFINITY, f64::min)
}

fn series(rows: usize, columns: usize, memory: f64) -> Result<Series> {
    let matrix =
        (0..columns * columns).map(|at| if at % (columns + 1) == 0 { memory } else { 0.0 });
    let noise = Gaussian::uncorrelated(&vec![1.0; columns], &vec![1.0; columns])?;
    Ok(Piecewise::new(Varma::new(noise, vec![matrix.collect()], vec![])?)
        .twin(rows, &mut Stream::new(0, 0))?)
}

fn kcd() -> Result<Job> {
    let (window, series) = (200, series(2000, 2, 0.0)?);
    let mut scorer = Kcd::builder().window(window).build(2)?;
    let scores = scorer.update_all(&series)?.into_iter().flatten();
    let mut rows = series.iter().cycle();
    Ok(Job {
        group: "kcd window=200 columns=2".into(),
        peer: "scikit-learn",
        function: "kcd",
        input: json!({"rows": series.iter().collect::<Vec<_>>(), "window": window, "gamma": scorer.gamma(), "nu": 0.5}),
        seconds: fastest(10_000, || rows.next().map(|row| scorer.update(row))),
        answer: scores.step_by(25).map(|score| score.value).collect(),
        // Both solvers stop at a tolerance of 0.001.
        tolerance: 1e-3,
    })
}

/// The two have different statistics, so they need only agree that there is a change soon after the one step.
fn monitor() -> Result<Job> {
    let (series, mut monitor) = (steps(200_000, 1, 1)?, Monitor::builder().build(1)?);
    let first = monitor.update_all(&series)?.into_iter().find(|alarm| alarm.index >= 100_000);
    let mut rows = series.iter().cycle();
    Ok(Job {
        group: "monitor columns=1".into(),
        peer: "river ADWIN",
        function: "adwin",
        input: json!({"values": series.as_row_major(), "change": 100_000}),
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

fn from_python(method: &'static str) -> Result<Job> {
    let series = steps(100_000, 1, 4)?;
    Ok(Job {
        group: format!("detect {method} rows=100000"),
        peer: "Python",
        function: "detect",
        input: json!({"values": series.as_row_major(), "method": method}),
        seconds: fastest(30, || detect(method, series.as_row_major())),
        answer: detect(method, series.as_row_major())?,
        tolerance: 0.0,
    })
}

/// Rust takes the series one after another.
fn fleet(peer: &'static str, workers: usize) -> Result<Job> {
    let (rows, series) = (1000, steps(2_000_000, 1, 1332)?);
    let all = || {
        series
            .as_row_major()
            .chunks(rows)
            .map(|own| detect("auto", own))
            .collect::<Result<Vec<_>, _>>()
    };
    Ok(Job {
        group: "detect_many 2000×1000".into(),
        peer,
        function: "detect_many",
        input: json!({"values": series.as_row_major(), "rows": rows, "workers": workers}),
        seconds: fastest(1, all),
        answer: all()?.concat(),
        tolerance: 0.0,
    })
}

/// Both sides get so many cores, or all of them for 0. The file is left under target/, for the peer.
fn read_csv(cores: usize) -> Result<Job> {
    let (path, mut text) =
        (root().join("target/peers/readings.csv"), "a,b,c,d,e,f,g,h,i,j\n".to_owned());
    for row in series(1_000_000, 10, 0.0)?.iter() {
        text +=
            &(row.iter().map(|value| format!("{value:.6}")).collect::<Vec<_>>().join(",") + "\n");
    }
    std::fs::write(&path, text)?;
    let read = || cpd_io::Reader::new().read(&path)?.into_readings();
    let series = read()?.series;
    Ok(Job {
        group: format!(
            "read a CSV of 1000000×10, {}",
            if cores == 1 { "one core" } else { "all cores" }
        ),
        peer: "pandas",
        function: "read_csv",
        input: json!({"path": path, "cores": cores}),
        seconds: rayon::ThreadPoolBuilder::new()
            .num_threads(cores)
            .build()?
            .install(|| fastest(1, read)),
        answer: (0..10).map(|column| series.column(column).sum()).collect(),
        tolerance: 1e-5,
    })
}

fn var() -> Result<Job> {
    let (model, series) = (Varima::new().order(1), series(3000, 10, 0.5)?);
    let fit = model.fit(&series)?;
    Ok(Job {
        group: "VAR(1) fit rows=3000 columns=10".into(),
        peer: "statsmodels",
        function: "var",
        input: json!({"rows": series.iter().collect::<Vec<_>>()}),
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
) -> Result<Job> {
    let found = ours.segment(series)?;
    let [penalty, min_size] =
        [found.settings.number("penalty")?, found.settings.number("min_size")?];
    let rows: Vec<_> = series.iter().collect();
    Ok(Job {
        group: format!(
            "{name} {}×{} changes={}",
            series.len(),
            series.columns(),
            found.changes.len()
        ),
        peer,
        function,
        input: json!({"rows": rows, "penalty": penalty, "min_size": min_size.map(|size| size as usize)}),
        seconds: fastest(3, || ours.segment(black_box(series))),
        answer: found.changes.iter().map(|change| change.index as f64).collect(),
        tolerance: 0.0,
    })
}

fn pelt_mean(changes: usize) -> Result<Job> {
    let pelt = Pelt::builder().min_size(1).penalty(2.0 * 1e6_f64.ln()).build()?;
    search("pelt mean", ["skchange FPOP", "fpop"], &pelt, &steps(1_000_000, 1, changes)?)
}

fn binseg_trend(changes: usize) -> Result<Job> {
    let binseg = Binseg::builder().cost(Trend).penalty(4.0 * 1e5_f64.ln()).build()?;
    search("binseg trend", ["ruptures-rs", "binseg"], &binseg, &steps(100_000, 1, changes)?)
}

fn pelt_gaussian() -> Result<Job> {
    let pelt = Pelt::builder().cost(segment::Gaussian).build()?;
    search("pelt gaussian", ["ruptures-rs", "pelt"], &pelt, &steps(10_000, 5, 9)?)
}
