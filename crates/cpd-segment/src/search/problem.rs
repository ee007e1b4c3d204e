//! One search of one series, ready for any cost.

use cpd_core::{Context, Result};
use cpd_stats::split::segments;

use super::exact::{self, Entry, Goal, Pass, Table};
use super::summaries::Summaries;
use super::{binary, pruned, seeded};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Search {
    /// Optimal partitioning, with pruning.
    Exact,
    /// Binary segmentation.
    Binary,
    /// Seeded binary segmentation.
    Seeded,
    /// Optimal partitioning by its definition, as the oracle.
    #[cfg(test)]
    Unpruned,
}

/// It is public only for the hidden methods of [`Cost`](crate::Cost), and cannot be named.
#[derive(Debug, Clone, Copy)]
pub struct Problem<'a> {
    /// The number of rows.
    pub(crate) len: usize,
    pub(crate) min_size: usize,
    /// The fewest rows that the cost can judge.
    pub(crate) least_size: usize,
    pub(crate) goal: Goal,
    pub(crate) search: Search,
    pub(crate) context: &'a Context<'a>,
}

/// It is public only as [`Problem`] is.
#[derive(Debug)]
pub struct Solution {
    pub(crate) change_points: Vec<usize>,
    /// Of the segments, without penalties.
    pub(crate) cost: f64,
}

impl Problem<'_> {
    pub(crate) fn solve(&self, summaries: &impl Summaries) -> Result<Solution> {
        self.solve_with(summaries, |entry, pass| {
            pruned::pass(summaries, self.len, self.min_size, self.least_size, entry, pass)
        })
    }

    /// With `pass` as the pass of an exact search.
    pub(crate) fn solve_with<C: Summaries>(
        &self,
        summaries: &C,
        pass: impl Fn(Entry<'_>, &Pass<'_>) -> Result<Table>,
    ) -> Result<Solution> {
        let &Self { len, goal, context, .. } = self;
        let mut solution = match self.search {
            Search::Exact => exact::search(len, goal, context, pass)?,
            Search::Binary => return binary::search(summaries, self),
            Search::Seeded => return seeded::search(summaries, self),
            #[cfg(test)]
            Search::Unpruned => {
                exact::search(len, goal, context, |entry, _| Ok(self.unpruned(summaries, entry)))?
            }
        };
        if !C::IS_QUADRATIC {
            let cost_of = |rows| summaries.cost(&summaries.summary(rows));
            solution.cost = segments(&solution.change_points, len).into_iter().map(cost_of).sum();
        }
        Ok(solution)
    }

    #[cfg(test)]
    fn unpruned(&self, summaries: &impl Summaries, entry: Entry<'_>) -> Table {
        let mut table = Table::new(self.len);
        for end in 1..table.best.len() {
            let mut summary = summaries.empty();
            for start in (0..end).rev() {
                summaries.add(&mut summary, start);
                if end - start >= self.min_size {
                    let total = entry.at(start, &table.best) + summaries.cost(&summary);
                    if total <= table.best[end] {
                        (table.best[end], table.start[end]) = (total, start);
                    }
                }
            }
        }
        table
    }
}
