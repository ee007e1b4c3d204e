use std::ops::Range;

use cpd_core::{Error, Result, Series};

/// The most values in the covariance matrices that one test keeps: matrices × columns².
const MAX_MATRIX_VALUES: usize = 1 << 24;

/// A borrowed window, row after row and oldest first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) columns: usize,
}

impl<'a> Rows<'a> {
    pub(crate) fn len(self) -> usize {
        self.values.len() / self.columns
    }

    pub(crate) fn iter(self) -> std::slice::ChunksExact<'a, f64> {
        self.values.chunks_exact(self.columns)
    }

    pub(crate) fn row(self, index: usize) -> &'a [f64] {
        &self.values[index * self.columns..][..self.columns]
    }

    pub(crate) fn last(self) -> &'a [f64] {
        &self.values[self.values.len() - self.columns..]
    }

    pub(crate) fn slice(self, rows: Range<usize>) -> Self {
        Self { values: &self.values[rows.start * self.columns..rows.end * self.columns], ..self }
    }
}

/// Two windows of one width, stored one after the other.
#[derive(Debug, Clone)]
pub(crate) struct Pair {
    pub(crate) values: Vec<f64>,
    pub(crate) columns: usize,
    first_len: usize,
}

impl Pair {
    /// `least` is the fewest rows that each window may have.
    pub(crate) fn new(before: &Series, after: &Series, least: [usize; 2]) -> Result<Self> {
        after.check_width(before.columns())?;
        for (found, needed) in [before.len(), after.len()].into_iter().zip(least) {
            if found < needed {
                return Err(Error::too_few_rows(needed, found));
            }
        }
        let values = before.iter().chain(after.iter()).flatten().copied().collect();
        Ok(Self { values, columns: before.columns(), first_len: before.len() })
    }

    pub(crate) fn both(&self) -> Rows<'_> {
        Rows { values: &self.values, columns: self.columns }
    }

    pub(crate) fn windows(&self) -> (Rows<'_>, Rows<'_>) {
        let both = self.both();
        (both.slice(0..self.first_len), both.slice(self.first_len..both.len()))
    }
}

/// Checks that so many covariance matrices are of a sane size.
pub(crate) fn check_matrices(matrices: usize, columns: usize) -> Result<()> {
    let most = (MAX_MATRIX_VALUES / matrices).isqrt();
    if columns <= most {
        return Ok(());
    }
    Err(Error::invalid(
        "columns",
        columns,
        format!("at most {most} for {matrices} covariance matrices"),
    ))
}
