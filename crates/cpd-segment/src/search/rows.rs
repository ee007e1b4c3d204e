//! A cost, bound to the rows of one series.

use std::ops::Range;

use cpd_core::{Context, Result};

use super::Cost;

pub(super) struct Rows<'a, C: Cost> {
    pub(super) cost: &'a C,
    pub(super) empty: C::Summary,
    pub(super) values: &'a [f64],
    pub(super) columns: usize,
    pub(super) times: &'a [f64],
    pub(super) min_size: usize,
}

impl<C: Cost> Rows<'_, C> {
    pub(super) fn len(&self) -> usize {
        self.values.len() / self.columns
    }

    #[inline(always)]
    pub(super) fn add(&self, summary: &mut C::Summary, row: usize) {
        self.cost.add(summary, self.times[row], &self.values[row * self.columns..][..self.columns]);
    }

    /// Adds the rows from the last to the first.
    pub(super) fn add_back(&self, summary: &mut C::Summary, rows: Range<usize>) {
        rows.rev().for_each(|row| self.add(summary, row));
    }

    pub(super) fn summary(&self, rows: Range<usize>) -> C::Summary {
        let mut summary = self.empty.clone();
        self.add_back(&mut summary, rows);
        summary
    }
}

/// Progress through one of several passes over the rows.
pub(super) struct Pass<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) index: usize,
    pub(super) count: usize,
}

impl Pass<'_> {
    #[inline]
    pub(super) fn report(&self, row: usize, len: usize) -> Result<()> {
        self.context.report((self.index * len + row) as u64, (self.count * len) as u64)
    }
}
