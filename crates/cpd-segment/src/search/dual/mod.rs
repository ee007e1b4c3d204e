//! A pass of the exact search for one column, under a cost m·g(ȳ) with a concave g, as of an exponential family with one parameter.

mod block;
mod prune;

use cpd_core::Result;
use cpd_numeric::{Level, Simd, dispatch, f64x8};

use super::exact::{Entry, Pass, Table};
use block::{BLOCK, Search};
use prune::{Hull, by_dual_test};

/// All the starts are tested after so many rows, and otherwise only the new ones.
const RETEST_EVERY: usize = 16 * BLOCK;

/// The function g, of means that are not negative.
pub(crate) trait Family: Copy {
    /// The cost for each row of a segment with this mean.
    fn cost(self, mean: f64) -> f64;

    /// The same of several means.
    fn costs<S: Simd>(self, means: f64x8<S>) -> f64x8<S>;

    /// The mean at which g has this slope. It is infinite if g is steeper everywhere.
    fn mean_at_slope(self, slope: f64) -> f64;
}

#[derive(Clone, Copy)]
struct Start {
    row: usize,
    entry: f64,
    /// Of the values from it up to the current block.
    sum: f64,
    /// Of those up to the next live start, or to the block if that is nearer.
    link: f64,
    /// At most its total up to the current block. As splitting never raises a cost, it may grow by the cost of each block.
    floor: f64,
    /// The start of the segment before it, if that is known.
    origin: Option<usize>,
}

pub(crate) fn pass(
    family: impl Family,
    values: &[f64],
    min_size: usize,
    entry: Entry<'_>,
    pass: &Pass<'_>,
) -> Result<Table> {
    let (mut table, level) = (Table::new(values.len()), Level::new());
    let (mut search, mut hull) = (Search::new(family, values, min_size), Hull::default());
    let starts = values.len() - min_size + 1;
    for first in (0..starts).step_by(BLOCK) {
        if first.is_multiple_of(64 * BLOCK) {
            pass.report(first, values.len())?;
        }
        let (old, end) = (search.starts.len(), starts.min(first + BLOCK));
        dispatch!(level, simd => search.take(simd, first..end, entry, &mut table));
        search.advance(end - first);
        let untested = if first.is_multiple_of(RETEST_EVERY) { 0 } else { old };
        hull.prune(&mut search.starts, untested);
        if untested == 0 || search.starts.len() > old + 3 * BLOCK / 4 {
            by_dual_test(&mut search.starts, untested, family, end, entry.at(end, &table.best));
        }
    }
    Ok(table)
}
