//! Seeded binary segmentation, by Kovács, Li, Bühlmann and Munk: fixed intervals of every scale each offer their best split,
//! and those are taken by falling gain.

use std::collections::BTreeSet;
use std::ops::Range;

use cpd_core::Result;
use cpd_stats::split::{Candidate, segments};

use super::problem::{Problem, Solution};
use super::summaries::Summaries;
use super::sweeps::Sweeps;

/// What each rounding and comparison allows, so that the intervals do not depend on the last bit of a power.
const SLACK: f64 = 1e-9;

/// All the rows, and then layers of evenly shifted intervals that shrink by √2. An interval may come twice.
pub(crate) fn intervals(len: usize, min_size: usize) -> impl Iterator<Item = Range<usize>> {
    let round_up = |x: f64| (x - SLACK).ceil() as usize;
    let ratios = (0..).map(|layer| (f64::from(layer) / 2.0).exp2());
    let ratios =
        ratios.take_while(move |ratio| len as f64 / ratio + SLACK >= 2.0 * min_size as f64);
    ratios.flat_map(move |ratio| {
        let (length, count) = (len as f64 / ratio, 2 * round_up(ratio) - 1);
        (0..count).map(move |index| {
            let start = index as f64 * (len as f64 - length) / (count - 1).max(1) as f64;
            (start + SLACK) as usize..round_up(start + length).min(len)
        })
    })
}

/// It finds fewer changes than asked for if no interval is left to split.
pub(super) fn search(summaries: &impl Summaries, problem: &Problem<'_>) -> Result<Solution> {
    let &Problem { len, min_size, goal, context, .. } = problem;
    let mut sweeps = Sweeps::new(summaries, len, min_size, context);
    sweeps.total =
        intervals(len, min_size).map(|rows| 2 * rows.len() as u64).sum::<u64>() + len as u64;
    let mut candidates = Vec::new();
    for rows in intervals(len, min_size) {
        sweeps.forward(rows.clone())?;
        sweeps.backward(rows.clone())?;
        candidates.extend(sweeps.best_split(rows).filter(|split| goal.admits(split.gain, 0)));
    }
    candidates.sort_by(|a, b| b.cmp(a));
    let mut accepted = BTreeSet::new();
    for Candidate { gain, at, rows } in candidates {
        let is_split = accepted.range(rows.start + 1..rows.end).next().is_some();
        if !is_split && goal.admits(gain, accepted.len()) {
            accepted.insert(at);
        }
    }
    let change_points: Vec<usize> = accepted.into_iter().collect();
    let mut cost = 0.0;
    for rows in segments(&change_points, len) {
        sweeps.forward(rows.clone())?;
        cost += sweeps.heads[rows.end - 1];
    }
    Ok(Solution { change_points, cost })
}
