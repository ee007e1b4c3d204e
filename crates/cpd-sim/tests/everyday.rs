//! The everyday kinds against their descriptions.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use cpd_core::Series;
use cpd_sim::{Everyday, Run, Stream};

const DRAWS: u64 = 12;
const DAY: f64 = 86_400.0;

fn runs(name: &str) -> impl Iterator<Item = Run> {
    let kind = Everyday::named(name).unwrap();
    (0..DRAWS).map(move |index| kind.generate(&mut Stream::new(3, index)).unwrap())
}

/// Those of [`runs`], stream for stream.
fn twins(name: &str) -> impl Iterator<Item = Series> {
    let kind = Everyday::named(name).unwrap();
    (0..DRAWS).map(move |index| kind.twin(&mut Stream::new(3, index)).unwrap())
}

/// A column's values, without those that stand in for gaps.
fn readings(series: &Series, column: usize) -> Vec<f64> {
    let values = series.column(column).enumerate();
    values.filter(|&(row, _)| !series.is_missing(row, column)).map(|(_, value)| value).collect()
}

/// A column's readings before the first change, and from it on.
fn halves(run: &Run, column: usize) -> [Vec<f64>; 2] {
    let cut = run.series.position(run.changes[0]);
    [0..cut, cut..run.series.len()].map(|rows| readings(&run.series.slice(rows), column))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    mean(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>()) - mean(a) * mean(b)
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()
}

fn autocorrelation(values: &[f64], lag: usize) -> f64 {
    correlation(&values[lag..], &values[..values.len() - lag])
}

fn share(values: &[f64], is_counted: impl Fn(f64) -> bool) -> f64 {
    values.iter().filter(|&&value| is_counted(value)).count() as f64 / values.len() as f64
}

#[track_caller]
fn assert_in(value: f64, range: RangeInclusive<f64>) {
    assert!(range.contains(&value), "{value} is not in {range:?}");
}

#[test]
fn each_kind_has_its_size_dates_and_gaps() {
    let shapes = [
        ("office-hours", 3456..=6048, true),
        ("web-traffic", 1512..=2184, true),
        ("daily-sales", 1100..=1799, true),
        ("monthly-growth", 120..=180, true),
        ("nightly-job", 3456..=6048, true),
        ("uneven-visits", 130..=249, true),
        ("thermostat", 4500..=4500, true),
        ("vibration", 3000..=3000, false),
        ("rare-errors", 4000..=4000, false),
        ("lumpy-counts", 2000..=2000, false),
        ("latency", 3000..=3000, true),
        ("bursts", 4000..=4000, true),
        ("two-machines", 60..=199, false),
        ("benchmark-history", 40..=280, false),
        ("newest-runs", 12..=79, false),
        ("rollout", 1800..=1800, true),
        ("stuck-sensor", 2400..=2400, true),
        ("uncoupled", 2400..=2400, false),
        ("faint-everywhere", 300..=300, false),
        ("patchy", 2500..=2700, true),
    ];
    assert_eq!(shapes.len(), Everyday::ALL.len());
    for (kind, (name, rows, has_dates)) in Everyday::ALL.iter().zip(shapes) {
        assert_eq!(kind.name(), name);
        let mut lengths = BTreeSet::new();
        for Run { series, changes, .. } in runs(name) {
            assert!(rows.contains(&series.len()), "{name}: {}", series.len());
            assert_eq!(series.columns(), kind.columns(), "{name}");
            assert_eq!(series.has_dates(), has_dates, "{name}");
            assert_eq!(series.has_gaps(), name == "patchy", "{name}");
            if let Some(deadline) = kind.deadline() {
                let change = series.position(changes[0]);
                assert!((series.len() / 3..series.len() - deadline).contains(&change), "{name}");
            }
            lengths.insert(series.len());
        }
        assert_eq!(lengths.len() > 1, rows.start() < rows.end(), "{name}");
    }
    assert!(Everyday::named("office hours").is_none());
}

#[test]
fn a_twin_is_its_run_up_to_the_change() {
    for kind in Everyday::ALL {
        let name = kind.name();
        assert!(runs(name).eq(runs(name)) && runs(name).next() != runs(name).nth(1), "{name}");
        for (run, twin) in runs(name).zip(twins(name)) {
            assert_eq!(run.series.times(), twin.times(), "{name}");
            let cut = twin.position(run.changes[0]);
            let agree_before = |end: usize| {
                let [run, twin] = [&run.series, &twin].map(|series| series.slice(0..end));
                (0..kind.columns()).all(|column| readings(&run, column) == readings(&twin, column))
            };
            assert!(agree_before(cut) && !agree_before(cut + kind.tolerance() + 1), "{name}");
        }
    }
}

#[test]
fn a_change_of_level_has_its_size() {
    let factor: fn(f64, f64) -> f64 = |run, twin| (run / twin).max(twin / run);
    let step: fn(f64, f64) -> f64 = |run, twin| run - twin;
    for (name, size, range) in [
        ("office-hours", factor, 1.2..=1.5),
        ("web-traffic", factor, 1.39..=2.01),
        ("daily-sales", factor, 1.35..=1.8),
        ("monthly-growth", factor, 1.2..=1.5),
        ("latency", factor, 1.6..=2.2),
        ("two-machines", factor, 1.2..=1.4),
        ("lumpy-counts", factor, 2.8..=5.5),
        ("nightly-job", step, 2.999..=3.001),
        ("uneven-visits", step, -5.001..=-4.999),
        ("newest-runs", step, 10.0..=40.0),
        ("rollout", step, -60.0..=-19.8),
        ("rare-errors", step, 0.06..=0.22),
    ] {
        for (run, twin) in runs(name).zip(twins(name)) {
            let level = |series: &Series| {
                let after = series.column(0).skip(run.changes[0]);
                mean(&after.filter(|&value| value != 5000.0).collect::<Vec<_>>())
            };
            let found = size(level(&run.series), level(&twin));
            assert!(range.contains(&found), "{name}: {found}");
        }
    }
}

#[test]
fn seasons_repeat_with_the_calendar() {
    for (name, rows, days) in [
        ("office-hours", 288, 1.0),
        ("nightly-job", 288, 1.0),
        ("web-traffic", 168, 7.0),
        ("daily-sales", 7, 7.0),
        ("monthly-growth", 48, 1461.0),
    ] {
        for twin in twins(name) {
            let times = twin.times().unwrap();
            assert!(times.iter().zip(&times[rows..]).all(|(a, b)| b - a == days * DAY), "{name}");
            let logs: Vec<f64> = twin.column(0).map(f64::ln).collect();
            let differences: Vec<f64> = logs.windows(2).map(|pair| pair[1] - pair[0]).collect();
            assert!(autocorrelation(&differences, rows) > 0.4, "{name}");
        }
    }
    for twin in twins("uneven-visits") {
        let times = twin.times().unwrap();
        let waits = BTreeSet::from_iter(times.windows(2).map(|pair| (pair[1] - pair[0]) as u64));
        assert!(waits.len() > 10 && !waits.contains(&0));
        let angle = |time: &f64| std::f64::consts::TAU * (time - 1_704_067_200.0) / DAY / 365.25;
        let sine: Vec<f64> = times.iter().map(|time| angle(time).sin()).collect();
        assert_in(correlation(&sine, &readings(&twin, 0)), 0.95..=1.0);
    }
}

#[test]
fn a_rhythm_doubles_and_keeps_its_variance() {
    for name in ["thermostat", "vibration"] {
        for run in runs(name) {
            let [before, after] = halves(&run, 0);
            let frequency = |values: &[f64]| autocorrelation(values, 1).acos();
            assert_in(frequency(&after) / frequency(&before), 1.55..=2.3);
            assert_in(covariance(&after, &after) / covariance(&before, &before), 0.5..=2.0);
        }
    }
}

#[test]
fn flags_counts_timeouts_and_bursts_have_their_shares() {
    for twin in twins("rare-errors") {
        assert_in(share(&readings(&twin, 0), |flag| flag != 0.0), 0.002..=0.027);
    }
    for counts in twins("lumpy-counts").map(|twin| readings(&twin, 0)) {
        assert_in(share(&counts, |count| count == 0.0), 0.54..=0.85);
        assert_in(covariance(&counts, &counts) / mean(&counts), 1.3..=3.6);
    }
    for twin in twins("latency") {
        assert_in(share(&readings(&twin, 0), |time| time == 5000.0), 0.01..=0.03);
    }
    for [before, after] in runs("bursts").map(|run| halves(&run, 0)) {
        assert_in(share(&before, |bytes| bytes > 0.0), 0.04..=0.12);
        assert!(!after.contains(&0.0));
    }
    for [before, after] in runs("stuck-sensor").map(|run| halves(&run, 0)) {
        assert_in(covariance(&before, &before).sqrt(), 0.42..=0.58);
        assert!(after.iter().all(|&reading| reading == after[0]));
    }
}

#[test]
fn a_history_steps_at_its_changes_alone() {
    for (run, twin) in runs("benchmark-history").zip(twins("benchmark-history")) {
        let levels: Vec<f64> =
            run.series.column(0).zip(twin.column(0)).map(|(a, b)| a - b).collect();
        assert!((3..=6).contains(&run.changes.len()));
        for row in 1..levels.len() {
            let range = if run.changes.contains(&row) { 5.0..=25.0 } else { 0.0..=1e-9 };
            assert_in((levels[row] - levels[row - 1]).abs(), range);
        }
    }
}

#[test]
fn columns_change_together_or_behind_gaps() {
    for run in runs("uncoupled") {
        let [first, second] = [0, 1].map(|column| halves(&run, column));
        assert_in(correlation(&first[0], &second[0]), 0.93..=0.97);
        assert_in(correlation(&first[1], &second[1]), -0.2..=0.2);
    }
    for (run, twin) in runs("faint-everywhere").zip(twins("faint-everywhere")) {
        for (shifted, plain) in run.series.row(299).unwrap().iter().zip(twin.row(299).unwrap()) {
            assert_in((shifted - plain).abs(), 0.333..=0.334);
        }
    }
    for run in runs("patchy") {
        let [before, after] = halves(&run, 1);
        assert_in(mean(&after) - mean(&before), 3.7..=4.3);
        assert_in((before.len() + after.len()) as f64, 1400.0..=1600.0);
        let (series, change) = (&run.series, run.changes[0]);
        let mut outage = series.position(change - 100)..series.position(change + 100);
        assert!(outage.all(|row| series.is_missing(row, 2)));
        let row = series.row_number(2000).unwrap() - series.row_number(0).unwrap();
        assert_eq!(series.time(2000).unwrap() - series.time(0).unwrap(), 60.0 * row as f64);
    }
}
