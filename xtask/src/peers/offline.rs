//! The costs and the methods for a whole series beside their peers, whose half is offline.py.

use std::hint::black_box;

use anyhow::Result;
use cpd_sim::{Generator, Piecewise, Poisson, Stream};
use cpdkit::{Context, Series, Settings};

use super::{Input, Job, Matchup, fastest, on_cores, rows_of, series};

const SEGMENTS: usize = 10;

pub(super) const JOBS: [Job<'static>; 12] = [
    ("median", &|| cost("median", "ruptures-rs", &means(2000)?)),
    ("rank", &|| cost("rank", "ruptures-rs", &means(2000)?)),
    ("ar", &|| cost("ar", "ruptures-rs", &means(2000)?)),
    ("linear", &|| cost("linear", "ruptures-rs", &slopes(2000)?)),
    ("rbf", &rbf),
    ("variance", &variance),
    ("poisson", &|| cost("poisson", "skchange", &rates(10_000)?)),
    ("seeded", &seeded),
    ("path", &path),
    ("e-divisive", &|| e_divisive("last")),
    ("e-divisive", &|| e_divisive("grid")),
    ("clasp", &clasp),
];

/// Each row from whether its segment is odd, and two draws of unit noise.
fn alternating(rows: usize, row: impl Fn(f64, [f64; 2]) -> Vec<f64>) -> Result<Series> {
    let noise = series(rows, 2, 0.0)?;
    let is_odd = |index: usize| (index * SEGMENTS / rows % 2) as f64;
    let each = noise
        .iter()
        .enumerate()
        .map(|(index, noise)| row(is_odd(index), [noise[0] - 1.0, noise[1] - 1.0]));
    Ok(Series::from_rows(&each.collect::<Vec<_>>())?)
}

fn means(rows: usize) -> Result<Series> {
    alternating(rows, |odd, [noise, _]| vec![2.0 * odd + noise])
}

fn slopes(rows: usize) -> Result<Series> {
    alternating(rows, |odd, [noise, input]| vec![2.0 * odd * input + noise, input])
}

fn rates(rows: usize) -> Result<Series> {
    let rate = |segment: usize| Poisson::new(&[3.0 + 3.0 * (segment % 2) as f64]);
    let next =
        |so_far: Piecewise<_>, segment| so_far.then(segment * rows / SEGMENTS, rate(segment)?);
    let generator = (1..SEGMENTS).try_fold(Piecewise::new(rate(0)?), next)?;
    Ok(generator.generate(rows, &mut Stream::new(0, 0))?.series)
}

/// The peer gets the settings that were used here, and must find changes within `tolerance` rows of these. The time here includes
/// choosing those settings and describing the changes.
fn matchup(
    [name, method, peer, function]: [&'static str; 4],
    settings: &Settings,
    series: &Series,
    tolerance: f64,
) -> Result<Matchup> {
    let segmenter = cpdkit::segmenter(method, settings)?;
    let found = segmenter.segment(series)?;
    Ok(Matchup {
        group: format!(
            "{method} {name} {}×{} changes={}",
            series.len(),
            series.columns(),
            found.changes.len()
        ),
        peer,
        function,
        seconds: on_cores(1, || fastest(1, || segmenter.segment(black_box(series))))?,
        answer: found.changes.iter().map(|change| change.index as f64).collect(),
        input: Input::Offline { rows: rows_of(series), settings: found.settings },
        tolerance,
    })
}

fn cost(name: &'static str, peer: &'static str, series: &Series) -> Result<Matchup> {
    let function = if peer == "skchange" { name } else { "ruptures_cost" };
    matchup([name, "pelt", peer, function], &Settings::new().with("cost", name), series, 0.0)
}

fn rbf() -> Result<Matchup> {
    let settings = Settings::new().with("cost", "rbf").with("gamma", 0.5);
    matchup(["rbf", "pelt", "ruptures KernelCPD", "rbf"], &settings, &means(10_000)?, 0.0)
}

fn variance() -> Result<Matchup> {
    let series = alternating(100_000, |odd, [noise, _]| vec![(1.0 + odd) * noise])?;
    matchup(
        ["variance", "pelt", "fastcpd", "variance"],
        &Settings::new().with("cost", "variance"),
        &series,
        0.0,
    )
}

/// The peer seeds other intervals, in which a change may be placed a few rows away.
fn seeded() -> Result<Matchup> {
    matchup(["mean", "seeded", "skchange", "seeded"], &Settings::new(), &means(10_000)?, 10.0)
}

/// The answer is each segmentation's changes.
fn path() -> Result<Matchup> {
    let (series, settings) =
        (means(10_000)?, Settings::new().with("low", 8).with("high", 100).with("deviation", 1));
    let search = || cpdkit::path(&settings, black_box(&series), &Context::new());
    let path = search()?;
    Ok(Matchup {
        group: format!("path mean 10000×1 segmentations={}", path.segmentations.len()),
        peer: "skchange",
        function: "path",
        seconds: fastest(1, search),
        answer: path
            .segmentations
            .iter()
            .flat_map(|step| &step.indices)
            .map(|&index| index as f64)
            .collect(),
        input: Input::Offline { rows: rows_of(&series), settings: path.settings },
        tolerance: 0.0,
    })
}

/// The peer's right part ends at the last row, and it counts the pairs of a row with itself. The grid is another statistic,
/// which may place a change a few rows away.
fn e_divisive(ends: &'static str) -> Result<Matchup> {
    let names = [ends, "e-divisive", "signal-processing-alg.", "e_divisive"];
    matchup(
        names,
        &Settings::new().with("ends", ends),
        &means(1000)?,
        if ends == "last" { 0.0 } else { 10.0 },
    )
}

/// As long as the longer series of the Time Series Segmentation Benchmark, with three shapes.
fn clasp() -> Result<Matchup> {
    let noise = series(16_000, 1, 0.0)?;
    let value = |(row, noise): (usize, f64)| {
        let wave = (row as f64 / 7.0).sin();
        0.2 * noise + [wave, 0.7 * wave.signum(), 2.0 * wave.abs() - 1.3][row / 6000]
    };
    let series = Series::from_slice(&noise.column(0).enumerate().map(value).collect::<Vec<_>>())?;
    matchup(["one core", "clasp", "claspy", "clasp"], &Settings::new(), &series, 0.0)
}
