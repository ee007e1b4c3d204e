//! Flags, counts and skewed values, far from Gaussian.

use super::Everyday;
use super::draft::{Draft, MINUTE, Onset, ar_noise, rise_or_fall};
use crate::Stream;

pub(super) const RARE_ERRORS: Everyday = Everyday {
    name: "rare-errors",
    columns: 1,
    tolerance: 100,
    deadline: Some(250),
    draw: rare_errors,
};

/// 1 for a request that failed, and else 0. Failures become about ten times as common.
fn rare_errors(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 4000;
    let healthy_rate = stream.uniform(0.005..=0.02);
    let faulty_rate = stream.uniform(0.1..=0.2);
    let onset = Onset::draw(stream, ROWS, has_change);
    let flag = |row| f64::from(stream.chance(onset.choose(row, healthy_rate, faulty_rate)));
    Draft::new((0..ROWS).map(flag), &[onset.row])
}

pub(super) const LUMPY_COUNTS: Everyday = Everyday {
    name: "lumpy-counts",
    columns: 1,
    tolerance: 50,
    deadline: Some(150),
    draw: lumpy_counts,
};

/// Negative binomial counts of shape ½, whose mean grows fourfold.
fn lumpy_counts(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 2000;
    let mean = stream.uniform(0.25..=1.0);
    let onset = Onset::draw(stream, ROWS, has_change);
    let count = |row: usize| {
        // A squared normal is a gamma variable with a shape of ½ and a mean of 1.
        let rate = mean * onset.choose(row, 1.0, 4.0) * stream.normal().powi(2);
        // rand_distr gives −1 for a rate so small that its exponential rounds to 1.
        stream.poisson(rate).max(0.0)
    };
    Draft::new((0..ROWS).map(count), &[onset.row])
}

pub(super) const LATENCY: Everyday =
    Everyday { name: "latency", columns: 1, tolerance: 25, deadline: Some(60), draw: latency };

/// Autocorrelated log-normal response times in milliseconds, of which 2% hit a time limit.
fn latency(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 3000;
    let noise = ar_noise(stream, 0.4, ROWS);
    let onset = Onset::draw(stream, ROWS, has_change);
    let factor = rise_or_fall(stream, 1.6..=2.2);
    let response_time = |row: usize| match stream.chance(0.02) {
        true => 5000.0,
        false => 80.0 * onset.choose(row, 1.0, factor) * (0.3 * noise[row]).exp(),
    };
    Draft::new((0..ROWS).map(response_time), &[onset.row]).every(MINUTE)
}

pub(super) const BURSTS: Everyday =
    Everyday { name: "bursts", columns: 1, tolerance: 15, deadline: Some(60), draw: bursts };

/// Bytes written to a disk in random bursts. The change fills the zeros between them with a tenth as much.
fn bursts(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 4000;
    const BURST_ROWS: usize = 4;
    let onset = Onset::draw(stream, ROWS, has_change);
    let mut burst_end = 0;
    let bytes = |row: usize| {
        if stream.chance(0.02) {
            burst_end = row + BURST_ROWS;
        }
        let median = if row < burst_end { 1e6 } else { onset.choose(row, 0.0, 1e5) };
        (median * (0.5 * stream.normal()).exp()).round()
    };
    Draft::new((0..ROWS).map(bytes), &[onset.row]).every(5 * MINUTE)
}
