//! Binary segmentation: again and again, make the one split that lowers the total cost most.

use std::collections::BinaryHeap;
use std::ops::Range;

use cpd_core::{Context, Result};

use super::rows::Rows;
use super::{Cost, Goal};

/// A segment's best split, ordered by its gain.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Split {
    pub(crate) gain: f64,
    pub(crate) at: usize,
    pub(crate) rows: Range<usize>,
}

impl Eq for Split {}

impl Ord for Split {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.gain.total_cmp(&other.gain).then(other.at.cmp(&self.at))
    }
}

impl PartialOrd for Split {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// The places of the changes, which are fewer than asked for if no segment is left to split, and the cost.
pub(super) fn search<C: Cost>(
    rows: &Rows<'_, C>,
    goal: Goal,
    context: &Context<'_>,
) -> Result<(Vec<usize>, f64)> {
    let (len, min_size) = (rows.len(), rows.min_size);
    // By row: the cost of its segment up to and with it, and from it on. A split leaves half of each valid.
    let (mut heads, mut tails) = (vec![0.0; len], vec![0.0; len]);
    sweep(rows, 0..len, &mut heads);
    sweep(rows, (0..len).rev(), &mut tails);
    let best = |own: Range<usize>, heads: &[f64], tails: &[f64]| {
        let places = own.start + min_size..(own.end + 1).saturating_sub(min_size);
        let totals = places.map(|at| (heads[at - 1] + tails[at], at));
        let (total, at) = totals.reduce(|best, next| if next.0 < best.0 { next } else { best })?;
        Some(Split { gain: tails[own.start] - total, at, rows: own })
    };
    let (mut open, mut places) = (BinaryHeap::from_iter(best(0..len, &heads, &tails)), Vec::new());
    let mut work = 0;
    while let Some(Split { gain, at, rows: own }) = open.pop() {
        // The total is not known in advance, so it stays one pass ahead.
        context.report(work, work + len as u64)?;
        work += own.len() as u64;
        match goal {
            Goal::Penalty(penalty) if gain <= penalty => break,
            Goal::Changes(changes) if places.len() == changes => break,
            _ => places.push(at),
        }
        sweep(rows, at..own.end, &mut heads);
        sweep(rows, (own.start..at).rev(), &mut tails);
        open.extend(
            [own.start..at, at..own.end].into_iter().filter_map(|side| best(side, &heads, &tails)),
        );
    }
    places.sort_unstable();
    let cost = places.iter().chain([&len]).map(|end| heads[end - 1]).sum();
    Ok((places, cost))
}

fn sweep<C: Cost>(rows: &Rows<'_, C>, order: impl Iterator<Item = usize>, costs: &mut [f64]) {
    let mut summary = rows.empty.clone();
    for (count, row) in (1..).zip(order) {
        rows.add(&mut summary, row);
        if count >= rows.min_size {
            costs[row] = rows.cost.cost(&summary);
        }
    }
}
