//! auto beside pelt, and how the segmenters' time grows with the rows.

use std::cell::LazyCell;
use std::time::Duration;

use cpd_segment::{
    Auto, Error, Pelt, Regression, RegressionOnline, Scorer, Segmenter, Series, Trend,
};
use criterion::{Criterion, SamplingMode};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Unit noise with the given autocorrelation, on a signal of the share of the rows gone by.
fn noisy(rows: usize, autocorrelation: f64, signal: impl Fn(f64) -> f64) -> Result<Series, Error> {
    let (mut rng, mut noise) = (ChaCha8Rng::seed_from_u64(0), 0.0);
    let value = |row: usize| {
        noise = autocorrelation * noise + rng.sample::<f64, _>(StandardNormal);
        signal((row as f64 + 0.5) / rows as f64) + noise
    };
    Series::from_row_major((0..rows).map(value).collect::<Vec<_>>(), 1)
}

/// Evenly spaced steps between levels that do not repeat.
fn steps(rows: usize, changes: usize) -> Result<Series, Error> {
    noisy(rows, 0.0, |share| {
        let segment = (share * (changes + 1) as f64).floor();
        3.0 * (segment % 2.0) + (segment * segment).sin()
    })
}

/// Half-hourly, with a day, a week and a year in proportion, weather that lasts for days, and one step.
fn demand(rows: usize) -> Result<Series, Error> {
    let weather = noisy(rows, 0.99, |_| 0.0)?;
    let value = |(row, weather): (usize, f64)| {
        let wave = |period: f64| (std::f64::consts::TAU * row as f64 / period).sin();
        let seasons = 0.2 * wave(48.0) + 0.1 * wave(24.0) - 0.15 * f64::from(row / 48 % 7 > 4)
            + 0.1 * wave(17_532.0);
        (8.0 + seasons + 0.005 * weather + 0.4 * f64::from(3 * row > 2 * rows)).exp()
    };
    let times: Vec<f64> = (0..rows).map(|row| 1800.0 * row as f64).collect();
    Series::from_row_major(weather.column(0).enumerate().map(value).collect::<Vec<_>>(), 1)?
        .with_dates(times)
}

/// Independent columns that all step halfway.
fn wide(rows: usize, columns: usize) -> Result<Series, Error> {
    Series::from_row_major(
        noisy(rows * columns, 0.0, |share| 3.0 * share.round())?.as_row_major(),
        columns,
    )
}

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    // Series are made only for the benchmarks that run. Each search must find these changes, and
    // may add one: regression can split a step off its place first.
    type Run<'a> = (&'a str, &'a dyn Segmenter, &'a dyn Fn() -> Result<Series, Error>);
    let mut compare = |name: String, changes: usize, runs: [Run<'_>; 2]| {
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for (function, segmenter, make) in runs {
            let series = LazyCell::new(make);
            group.bench_function(function, |bencher| {
                let count = |series: &Series| Ok(segmenter.segment(series)?.changes.len());
                let series = series.as_ref().map_err(Clone::clone);
                let is_right = |found: usize| (changes..=changes + 1).contains(&found);
                bencher.iter(|| assert!(series.clone().and_then(count).is_ok_and(is_right)));
            });
        }
        group.finish();
    };
    let (auto, pelt) = (Auto::new(), Pelt::builder().build()?);
    for changes in [4, 999] {
        let make = || steps(1_000_000, changes);
        compare(
            format!("pelt rows=1000000 changes={changes}"),
            changes,
            [("cpdkit", &pelt, &make), ("auto", &auto, &make)],
        );
    }

    let (regression, trend) =
        (Regression::builder().build()?, Pelt::builder().cost(Trend).build()?);
    type Maker = fn(usize) -> Result<Series, Error>;
    let (four, bends): (Maker, Maker) =
        (|rows| steps(rows, 4), |rows| noisy(rows, 0.0, |share| 20.0 * (2.0 * share - 1.0).abs()));
    let jobs: [(&str, &dyn Segmenter, usize, Maker); 7] = [
        ("auto steps", &auto, 4, four),
        ("auto ar(0.9)", &auto, 0, |rows| noisy(rows, 0.9, |_| 0.0)),
        ("auto season", &auto, 0, |rows| {
            noisy(rows, 0.0, |share| 2.0 * (share * rows as f64 / 4.0).sin())
        }),
        ("regression steps", &regression, 4, four),
        ("regression bend", &regression, 1, bends),
        ("regression noise", &regression, 0, |rows| noisy(rows, 0.0, |_| 0.0)),
        ("pelt trend steps", &trend, 4, four),
    ];
    for (name, segmenter, changes, make) in jobs {
        for rows in [10_000, 100_000] {
            let runs: [Run<'_>; 2] = [
                ("cpdkit", segmenter, &|| make(rows)),
                ("ten times the rows", segmenter, &|| make(10 * rows)),
            ];
            compare(format!("{name} rows={rows}"), changes, runs);
        }
    }

    // Three years of half hours, and ten columns on one core beside all.
    let (demand, wide) = (LazyCell::new(|| demand(52_608)), LazyCell::new(|| wide(100_000, 10)));
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().ok();
    let count = |series: &Result<Series, Error>| {
        Some(auto.segment(series.as_ref().ok()?).ok()?.changes.len())
    };
    let mut group = criterion.benchmark_group("auto calendar rows=52608");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("cpdkit", |bencher| bencher.iter(|| assert_eq!(count(&demand), Some(1))));
    group.finish();
    let mut group = criterion.benchmark_group("auto rows=100000 columns=10");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("cpdkit", |bencher| bencher.iter(|| assert_eq!(count(&wide), Some(1))));
    group.bench_function("one core", |bencher| {
        let wide = &*wide;
        bencher.iter(|| {
            assert_eq!(one_core.as_ref().and_then(|pool| pool.install(|| count(wide))), Some(1))
        });
    });
    group.finish();

    let (mut scorer, noise) = (RegressionOnline::builder().build(1)?, noisy(10_000, 0.0, |_| 0.0)?);
    let mut rows = noise.iter().cycle();
    criterion.benchmark_group("regression-online window=100").bench_function("cpdkit", |bencher| {
        bencher.iter(|| rows.next().map(|row| scorer.update(row)));
    });
    criterion.final_summary();
    Ok(())
}
