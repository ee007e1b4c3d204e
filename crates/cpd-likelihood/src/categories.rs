//! Counts of the distinct rows in two windows.

use std::cmp::Ordering;

use cpd_stats::rows::Rows;

/// How many rows of the first and of the second window are in a bin.
pub(crate) type Counts = [usize; 2];

/// Sorted by row, so that sums over it do not depend on the order of arrival.
#[derive(Debug, Clone)]
pub(crate) struct Categories {
    columns: usize,
    rows: Vec<f64>,
    pub(crate) counts: Vec<Counts>,
}

fn order(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

impl Categories {
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns, rows: Vec::new(), counts: Vec::new() }
    }

    pub(crate) fn of(before: Rows<'_>, after: Rows<'_>) -> Self {
        let mut rows: Vec<_> =
            before.iter().map(|row| (row, 0)).chain(after.iter().map(|row| (row, 1))).collect();
        // In order, each new category goes at the end, which keeps this O(n log n).
        rows.sort_unstable_by(|a, b| order(a.0, b.0));
        let mut categories = Self::new(before.columns);
        rows.into_iter().for_each(|(row, side)| categories.add(row, side));
        categories
    }

    /// Makes room for so many more categories, so that adding them does not allocate.
    pub(crate) fn reserve(&mut self, more: usize) {
        self.rows.reserve(more * self.columns);
        self.counts.reserve(more);
    }

    pub(crate) fn add(&mut self, row: &[f64], side: usize) {
        let index = self.find(row).unwrap_or_else(|index| {
            self.rows.extend_from_slice(row);
            self.rows[index * self.columns..].rotate_right(self.columns);
            self.counts.insert(index, [0, 0]);
            index
        });
        self.counts[index][side] += 1;
    }

    pub(crate) fn remove(&mut self, row: &[f64], side: usize) {
        if let Ok(index) = self.find(row) {
            self.counts[index][side] -= 1;
            if self.counts[index] == [0, 0] {
                self.counts.remove(index);
                self.rows.drain(index * self.columns..(index + 1) * self.columns);
            }
        }
    }

    /// As `binary_search`.
    fn find(&self, row: &[f64]) -> Result<usize, usize> {
        let (mut low, mut high) = (0, self.counts.len());
        while low < high {
            let middle = low.midpoint(high);
            match order(&self.rows[middle * self.columns..][..self.columns], row) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Ok(middle),
                Ordering::Greater => high = middle,
            }
        }
        Err(low)
    }
}
