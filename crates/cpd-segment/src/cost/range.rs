//! Costs that are no running summary, and are asked about a range of rows.

use std::fmt::Debug;
use std::ops::Range;

use super::properties::Properties;
use crate::search::{Data, Summaries};

/// The sibling of [`Cost`](crate::Cost) for a cost that must see all of a segment's rows, such as the absolute
/// error about their median. It prepares what it needs once for a series, such as ranks or a tree of sums.
pub trait RangeCost: Debug + Send + Sync + 'static {
    /// Its name, for the reported settings.
    fn name(&self) -> &'static str;

    /// How many numbers are fitted to a segment, for the default penalty.
    fn parameters(&self, columns: usize) -> usize;

    /// The fewest rows that it can judge.
    fn least_size(&self, _columns: usize) -> usize {
        1
    }

    /// What else the searches must know of it.
    fn properties(&self, _columns: usize) -> Properties {
        Properties::default()
    }

    /// The cost of any range of these rows that is not empty.
    fn prepare<'a>(&'a self, data: Data<'a>) -> impl Fn(Range<usize>) -> f64 + 'a;
}

/// A prepared [`RangeCost`]. The searches only ever extend a segment at an end, so its range is its summary.
pub(super) struct Ranges<F>(pub(super) F);

impl<F: Fn(Range<usize>) -> f64> Summaries for Ranges<F> {
    type Summary = Range<usize>;

    fn empty(&self) -> Range<usize> {
        Range { start: usize::MAX, end: 0 }
    }

    fn add(&self, rows: &mut Range<usize>, row: usize) {
        *rows = rows.start.min(row)..rows.end.max(row + 1);
    }

    fn cost(&self, rows: &Range<usize>) -> f64 {
        self.0(rows.clone())
    }
}
