//! What a search sees of a series and of a cost.

use std::ops::Range;

use cpd_core::Series;

/// The rows of a series, as a cost has asked for them.
#[derive(Debug, Clone, Copy)]
pub struct Data<'a> {
    /// As it was given.
    pub series: &'a Series,
    /// Row after row, in the cost's scaling.
    pub values: &'a [f64],
    /// The number of values in a row.
    pub columns: usize,
    /// Since the first row.
    pub times: &'a [f64],
}

impl<'a> Data<'a> {
    /// The values of one row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [f64] {
        &self.values[row * self.columns..][..self.columns]
    }
}

/// A cost, bound to the rows of one series.
pub(crate) trait Summaries {
    /// What is kept of a segment.
    type Summary: Clone;

    fn empty(&self) -> Self::Summary;

    /// Extends a segment by the row just before or just after it.
    fn add(&self, summary: &mut Self::Summary, row: usize);

    fn cost(&self, summary: &Self::Summary) -> f64;

    /// Adds the rows from the last to the first.
    fn add_back(&self, summary: &mut Self::Summary, rows: Range<usize>) {
        rows.rev().for_each(|row| self.add(summary, row));
    }

    fn summary(&self, rows: Range<usize>) -> Self::Summary {
        let mut summary = self.empty();
        self.add_back(&mut summary, rows);
        summary
    }
}
