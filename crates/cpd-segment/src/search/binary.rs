//! Binary segmentation: again and again, make the one split that lowers the total cost most.

use std::collections::BinaryHeap;

use cpd_core::Result;
use cpd_stats::split::Candidate;

use super::problem::{Problem, Solution};
use super::summaries::Summaries;
use super::sweeps::Sweeps;

/// It finds fewer changes than asked for if no segment is left to split.
pub(super) fn search(summaries: &impl Summaries, problem: &Problem<'_>) -> Result<Solution> {
    let &Problem { len, min_size, goal, context, .. } = problem;
    let mut sweeps = Sweeps::new(summaries, len, min_size, context);
    // The total is not known in advance, so it stays one pass ahead.
    sweeps.total = 3 * len as u64;
    sweeps.forward(0..len)?;
    sweeps.backward(0..len)?;
    let mut open = BinaryHeap::from_iter(sweeps.best_split(0..len));
    let mut change_points = Vec::new();
    while let Some(Candidate { at, rows, .. }) =
        open.pop().filter(|best| goal.admits(best.gain, change_points.len()))
    {
        change_points.push(at);
        // A split leaves half of each earlier sweep valid.
        sweeps.total += rows.len() as u64;
        sweeps.forward(at..rows.end)?;
        sweeps.backward(rows.start..at)?;
        let sides = [rows.start..at, at..rows.end];
        open.extend(sides.into_iter().filter_map(|side| sweeps.best_split(side)));
    }
    change_points.sort_unstable();
    let cost = change_points.iter().chain([&len]).map(|end| sweeps.heads[end - 1]).sum();
    Ok(Solution { change_points, cost })
}
