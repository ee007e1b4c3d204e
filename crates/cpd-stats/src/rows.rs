//! Windows of samples.

use std::ops::Range;

use cpd_core::{Error, MAX_MAGNITUDE, Result, Series};

/// A borrowed window, row after row and oldest first.
#[derive(Debug, Clone, Copy)]
pub struct Rows<'a> {
    /// The values.
    pub values: &'a [f64],
    /// How many make a row.
    pub columns: usize,
}

impl<'a> Rows<'a> {
    /// The number of rows.
    #[inline]
    pub fn len(self) -> usize {
        self.values.len() / self.columns
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.values.is_empty()
    }

    /// Each row in turn.
    #[inline]
    pub fn iter(self) -> std::slice::ChunksExact<'a, f64> {
        self.values.chunks_exact(self.columns)
    }

    /// One row.
    #[inline]
    pub fn row(self, index: usize) -> &'a [f64] {
        &self.values[index * self.columns..][..self.columns]
    }

    /// The newest row.
    #[inline]
    pub fn last(self) -> &'a [f64] {
        &self.values[self.values.len() - self.columns..]
    }

    /// Some of the rows.
    #[inline]
    pub fn slice(self, rows: Range<usize>) -> Self {
        Self { values: &self.values[rows.start * self.columns..rows.end * self.columns], ..self }
    }

    /// One column's values.
    #[inline]
    pub fn column(self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.iter().map(move |row| row[column])
    }

    /// A column's mean and sample standard deviation. That of a constant is tiny and not 0, so that a move scores high but
    /// finite.
    pub fn mean_and_deviation(self, column: usize) -> (f64, f64) {
        let (first, len) = (self.values[column], self.len() as f64);
        let gaps = self.column(column).map(|value| value - first);
        let mean_gap = gaps.clone().sum::<f64>() / len;
        let squares: f64 = gaps.map(|gap| (gap - mean_gap).powi(2)).sum();
        let mean = (first + mean_gap).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
        (mean, (squares / (len - 1.0).max(1.0)).sqrt().max(1e-12 * mean.abs()).max(1e-100))
    }

    /// The first `len` rows, and the rest.
    #[inline]
    pub fn split_at(self, len: usize) -> (Self, Self) {
        let (first, rest) = self.values.split_at(len * self.columns);
        (Self { values: first, ..self }, Self { values: rest, ..self })
    }
}

impl<'a> From<&'a Series> for Rows<'a> {
    fn from(series: &'a Series) -> Self {
        Self { values: series.as_row_major(), columns: series.columns() }
    }
}

/// Checks that two windows are of one width, and that each has its fewest rows.
///
/// # Errors
/// If not.
pub fn check_windows(before: &Series, after: &Series, min_rows: [usize; 2]) -> Result<()> {
    after.check_width(before.columns())?;
    for (found, needed) in [before.len(), after.len()].into_iter().zip(min_rows) {
        if found < needed {
            return Err(Error::too_few_rows(needed, found));
        }
    }
    Ok(())
}
