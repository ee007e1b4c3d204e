//! Short histories of a program's running time.

use super::Everyday;
use super::draft::{Draft, Onset, rise_or_fall, sign};
use crate::Stream;

pub(super) const TWO_MACHINES: Everyday =
    Everyday { name: "two-machines", columns: 1, tolerance: 3, deadline: None, draw: two_machines };

/// Times with two modes, as either of two machines may take a run. The change scales both.
fn two_machines(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(60..=199);
    let fast_share = stream.uniform(0.3..=0.7);
    let onset = Onset::draw(stream, rows, has_change);
    let factor = rise_or_fall(stream, 1.2..=1.4);
    let time = |row: usize| {
        let usual = if stream.chance(fast_share) { 13.0 } else { 27.0 };
        usual * onset.choose(row, 1.0, factor) * (1.0 + 0.015 * stream.normal())
    };
    Draft::new((0..rows).map(time), &[onset.row])
}

pub(super) const BENCHMARK_HISTORY: Everyday = Everyday {
    name: "benchmark-history",
    columns: 1,
    tolerance: 1,
    deadline: None,
    draw: benchmark_history,
};

/// Four to seven short segments with large steps between them. Some have a spike in the middle, which is no change.
fn benchmark_history(stream: &mut Stream, has_change: bool) -> Draft {
    let (mut times, mut changes) = (Vec::new(), Vec::new());
    let mut level = 200.0;
    for segment in 0..stream.pick(4..=7) {
        // Log-uniform, from 5 to 25 standard deviations.
        let step = sign(stream) * 5.0_f64.powf(stream.uniform(1.0..=2.0));
        if has_change && segment > 0 {
            level += step;
            changes.push(times.len());
        }
        let rows = stream.pick(10..=40);
        times.extend((0..rows).map(|_| level + stream.normal()));
        if stream.chance(0.3) {
            let middle = times.len() - rows / 2;
            times[middle] += 20.0;
        }
    }
    Draft::new(times, &changes)
}

pub(super) const NEWEST_RUNS: Everyday =
    Everyday { name: "newest-runs", columns: 1, tolerance: 0, deadline: None, draw: newest_runs };

/// A slowdown of 10 to 40 standard deviations, only three or four rows from the end.
fn newest_runs(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(12..=79);
    let onset = Onset { row: rows - stream.pick(3..=4), happens: has_change };
    let slowdown = stream.uniform(10.0..=40.0);
    let time = |row| 100.0 + onset.choose(row, 0.0, slowdown) + stream.normal();
    Draft::new((0..rows).map(time), &[onset.row])
}
