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

    /// The values of one column.
    pub fn column(&self, column: usize) -> Vec<f64> {
        self.values.iter().skip(column).step_by(self.columns).copied().collect()
    }
}

/// A cost, bound to the rows of one series.
pub(crate) trait Summaries {
    /// What is kept of a segment.
    type Summary: Clone;

    /// Whether a row takes as long to add as the segment has rows. The cost of a result is then not summed afresh.
    const IS_QUADRATIC: bool = false;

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

/// The rows of a summary that holds none.
pub(crate) const NO_ROWS: Range<usize> = 0..0;

/// The rows of a summary once it is extended by one.
#[inline(always)]
pub(crate) fn extended(rows: &Range<usize>, row: usize) -> Range<usize> {
    if rows.is_empty() { row..row + 1 } else { rows.start.min(row)..rows.end.max(row + 1) }
}
