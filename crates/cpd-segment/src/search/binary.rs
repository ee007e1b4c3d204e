//! Binary segmentation: again and again, make the one split that lowers the total cost most.

use std::collections::BinaryHeap;
use std::ops::Range;

use cpd_core::{Context, Result};
use cpd_stats::split::Candidate;

use super::exact::Goal;
use super::summaries::Summaries;

/// The places of the changes, which are fewer than asked for if no segment is left to split, and the cost.
pub(super) fn search(
    summaries: &impl Summaries,
    len: usize,
    min_size: usize,
    goal: Goal,
    context: &Context<'_>,
) -> Result<(Vec<usize>, f64)> {
    // By row: the cost of its segment up to and with it, and from it on. A split leaves half of each valid.
    let (mut heads, mut tails) = (vec![0.0; len], vec![0.0; len]);
    sweep(summaries, min_size, 0..len, &mut heads);
    sweep(summaries, min_size, (0..len).rev(), &mut tails);
    let best = |rows: Range<usize>, heads: &[f64], tails: &[f64]| {
        let places = rows.start + min_size..(rows.end + 1).saturating_sub(min_size);
        let totals = places.map(|at| (heads[at - 1] + tails[at], at));
        let (total, at) = totals.reduce(|best, next| if next.0 < best.0 { next } else { best })?;
        Some(Candidate { gain: tails[rows.start] - total, at, rows })
    };
    let (mut open, mut places) = (BinaryHeap::from_iter(best(0..len, &heads, &tails)), Vec::new());
    let mut work = 0;
    while let Some(Candidate { gain, at, rows }) = open.pop() {
        // The total is not known in advance, so it stays one pass ahead.
        context.report(work, work + len as u64)?;
        work += rows.len() as u64;
        match goal {
            Goal::Penalty(penalty) if gain <= penalty => break,
            Goal::Changes(changes) if places.len() == changes => break,
            _ => places.push(at),
        }
        sweep(summaries, min_size, at..rows.end, &mut heads);
        sweep(summaries, min_size, (rows.start..at).rev(), &mut tails);
        open.extend(
            [rows.start..at, at..rows.end]
                .into_iter()
                .filter_map(|side| best(side, &heads, &tails)),
        );
    }
    places.sort_unstable();
    let cost = places.iter().chain([&len]).map(|end| heads[end - 1]).sum();
    Ok((places, cost))
}

fn sweep(
    summaries: &impl Summaries,
    min_size: usize,
    order: impl Iterator<Item = usize>,
    costs: &mut [f64],
) {
    let mut summary = summaries.empty();
    for (count, row) in (1..).zip(order) {
        summaries.add(&mut summary, row);
        if count >= min_size {
            costs[row] = summaries.cost(&summary);
        }
    }
}
