//! The best single split of some rows, from one sweep in each direction.

use std::ops::Range;

use cpd_core::{Context, Result};
use cpd_stats::split::Candidate;

use super::summaries::Summaries;

/// Progress is reported after so many rows.
const REPORT_EVERY: u64 = 4096;

pub(super) struct Sweeps<'a, C> {
    summaries: &'a C,
    min_size: usize,
    /// By row: the cost of its stretch up to and with it, and from it on.
    pub(super) heads: Vec<f64>,
    tails: Vec<f64>,
    context: &'a Context<'a>,
    /// The rows swept, and how many are expected to be.
    done: u64,
    pub(super) total: u64,
}

impl<'a, C: Summaries> Sweeps<'a, C> {
    pub(super) fn new(
        summaries: &'a C,
        len: usize,
        min_size: usize,
        context: &'a Context<'a>,
    ) -> Self {
        let (heads, tails) = (vec![0.0; len], vec![0.0; len]);
        Self { summaries, min_size, heads, tails, context, done: 0, total: 0 }
    }

    pub(super) fn forward(&mut self, rows: Range<usize>) -> Result<()> {
        self.sweep::<true>(rows)
    }

    pub(super) fn backward(&mut self, rows: Range<usize>) -> Result<()> {
        self.sweep::<false>(rows)
    }

    fn sweep<const FORWARD: bool>(&mut self, rows: Range<usize>) -> Result<()> {
        let costs = if FORWARD { &mut self.heads } else { &mut self.tails };
        let mut summary = self.summaries.empty();
        for step in 0..rows.len() {
            if self.done.is_multiple_of(REPORT_EVERY) {
                self.context.report(self.done, self.total.max(self.done))?;
            }
            self.done += 1;
            let row = if FORWARD { rows.start + step } else { rows.end - 1 - step };
            self.summaries.add(&mut summary, row);
            if step + 1 >= self.min_size {
                costs[row] = self.summaries.cost(&summary);
            }
        }
        Ok(())
    }

    /// Of rows that were last swept forward from their start, and backward from their end.
    pub(super) fn best_split(&self, rows: Range<usize>) -> Option<Candidate> {
        let places = rows.start + self.min_size..(rows.end + 1).saturating_sub(self.min_size);
        let totals = places.map(|at| (self.heads[at - 1] + self.tails[at], at));
        let (total, at) = totals.reduce(|best, next| if next.0 < best.0 { next } else { best })?;
        Some(Candidate { gain: self.tails[rows.start] - total, at, rows })
    }
}
