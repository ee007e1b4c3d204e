//! The recent samples, and the sums of lagged products from which the moments of their subsequences are read.
//!
//! A step moves every entry of such a matrix one place down its diagonal, so only the first row is new. Each entry is summed
//! once, from the samples, and never updated: nothing drifts, and an outlier leaves no rounding behind.

use cpd_core::{Error, Result, Ring, State};
use cpd_numeric::dense::{Matrix, Vectors, View};
use cpd_numeric::lanes::{LANES, padded};
use cpd_stats::running::LARGEST;

/// The latest rows, newest first. A subsequence is a stretch of them.
#[derive(Debug, Clone)]
pub(crate) struct Samples {
    values: Ring<f64>,
    columns: usize,
    kept: usize,
}

impl Samples {
    /// Keeps so many rows, which start as zeros.
    pub(crate) fn new(kept: usize, columns: usize) -> Self {
        // A padded row may reach past the oldest sample.
        Self { values: Ring::new((kept + LANES) * columns, 0.0), columns, kept }
    }

    pub(crate) fn push(&mut self, sample: impl DoubleEndedIterator<Item = f64>) {
        sample.rev().for_each(|value| self.values.push(value));
    }

    pub(crate) fn clear(&mut self) {
        self.values.as_mut_slice().fill(0.0);
    }

    /// The subsequences that end at each age, as rows.
    pub(crate) fn subsequences(&self) -> View<'_> {
        View { values: self.values.as_slice(), stride: self.columns }
    }

    /// Adds the rows kept of the `seen`, oldest first.
    pub(crate) fn save(&self, state: State) -> State {
        let len = state.seen().min(self.kept as u64) as usize;
        let rows = self.values.as_slice()[..len * self.columns].chunks(self.columns);
        state.with("samples", rows.rev().flatten().copied().collect())
    }

    /// Those rows, each with its index.
    pub(crate) fn saved<'a>(
        &self,
        state: &'a State,
    ) -> Result<impl Iterator<Item = (u64, &'a [f64])> + use<'a>> {
        let len = state.seen().min(self.kept as u64);
        let values = state.numbers("samples", len as usize * self.columns)?;
        if values.iter().any(|value| value.abs() > 2.0 * LARGEST) {
            return Err(Error::bad_state("its `samples` is damaged"));
        }
        Ok((state.seen() - len..).zip(values.chunks(self.columns)))
    }
}

/// For each recent step and column a, the sums over a window of zₐ(t)·z_b(t − l), for every lag l and column b.
#[derive(Debug, Clone)]
pub(crate) struct LaggedProducts {
    vectors: Vectors,
    /// A ring, with a row for each step and column. It is newest first, from `newest` on.
    sums: Matrix,
    rows: usize,
    newest: usize,
    weights: Vec<f64>,
}

impl LaggedProducts {
    /// Keeps `rows` rows of `width` sums, each of `terms` products.
    pub(crate) fn new(rows: usize, width: usize, terms: usize) -> Self {
        let (sums, weights) = (Matrix::new(rows, width), vec![0.0; terms]);
        Self { vectors: Vectors::default(), sums, rows, newest: 0, weights }
    }

    fn advance(&mut self) {
        self.newest = self.newest.checked_sub(1).unwrap_or(self.rows - 1);
    }

    #[inline]
    fn row(&self, age: usize) -> &[f64] {
        let place = self.newest + age;
        &self.sums[if place < self.rows { place } else { place - self.rows }]
    }

    /// Adds the rows of the latest step.
    pub(crate) fn push(&mut self, samples: &Samples) {
        let View { values, stride } = samples.subsequences();
        for column in (0..stride).rev() {
            let of_column = values[column..].iter().step_by(stride);
            self.weights.iter_mut().zip(of_column).for_each(|(weight, value)| *weight = *value);
            self.advance();
            self.vectors.combine(
                &mut self.sums[self.newest],
                samples.subsequences(),
                &self.weights,
            );
        }
    }

    /// Adds one row instead: the inner product of the latest subsequence with each earlier one.
    pub(crate) fn push_inner_products(&mut self, samples: &Samples, latest: &mut [f64]) {
        let (subsequences, len) = (samples.subsequences(), self.weights.len());
        latest[..len].copy_from_slice(subsequences.row(0, len));
        self.advance();
        for (age, sum) in self.sums[self.newest].iter_mut().enumerate() {
            *sum = self.vectors.dot(latest, subsequences.row(age, padded(len)));
        }
    }

    /// Writes the symmetric matrix of `size` rows as it was `ago` steps before, where each step added `block` rows.
    pub(crate) fn moments(&self, matrix: &mut Matrix, size: usize, block: usize, ago: usize) {
        for first in (0..size).step_by(block) {
            for row in first..first + block {
                let sums = &self.row(ago * block + row)[..size - first];
                matrix[row][first..size].copy_from_slice(sums);
                matrix[row][size..].iter_mut().for_each(|padding| *padding = 0.0);
                for (column, &sum) in (first..).zip(sums).skip(block) {
                    matrix[column][row] = sum;
                }
            }
        }
    }

    /// Writes the moments of the subsequences with those that end just before they start.
    pub(crate) fn cross_moments(&self, matrix: &mut Matrix, size: usize, block: usize, ago: usize) {
        for row in 0..size {
            let sums = &self.row(ago * block + row)[size - row / block * block..];
            matrix[row][..size].copy_from_slice(&sums[..size]);
        }
    }
}
