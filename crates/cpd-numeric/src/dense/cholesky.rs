//! Cholesky's factorisation of a matrix with a ridge.

use fearless_simd::dispatch;

use super::{Matrix, Vectors, View, add_scaled, combine, dot};
use crate::lanes::{LANES, padded};

/// Each diagonal entry grows by this share, so that rounding cannot make a pivot negative.
const ROUNDING: f64 = 1e-13;

/// The upper triangle U for which UᵀU is a matrix plus a multiple of the identity.
#[derive(Debug, Clone)]
pub struct Factor {
    vectors: Vectors,
    size: usize,
    upper: Matrix,
    /// One over each of its diagonal entries.
    inverses: Vec<f64>,
    column: Vec<f64>,
    sum: Vec<f64>,
}

impl Factor {
    /// Room for matrices of this size.
    pub fn new(size: usize) -> Self {
        let zeros = vec![0.0; padded(size)];
        Self {
            vectors: Vectors::default(),
            size,
            upper: Matrix::new(size, size),
            inverses: zeros.clone(),
            column: zeros.clone(),
            sum: zeros,
        }
    }

    /// U.
    pub fn upper(&self) -> View<'_> {
        self.upper.view()
    }

    /// Factors a symmetric, positive semi-definite matrix plus `ridge` times the identity. `ridge` is positive.
    pub fn factor(&mut self, matrix: &Matrix, ridge: f64) {
        dispatch!(self.vectors.0, simd => {
            for row in 0..self.size {
                let start = row / LANES * LANES;
                self.gather_column(row);
                let sum = &mut self.sum[start..];
                combine(simd, sum, self.upper.from_entry(0, start), &self.column[..row]);
                let diagonal = matrix[row][row] * (1.0 + ROUNDING) + ridge;
                let pivot = (diagonal - sum[row - start]).max(ridge).sqrt();
                let inverse = pivot.recip();
                let entries = self.upper[row][start..].iter_mut().zip(&matrix[row][start..]);
                for ((entry, given), earlier) in entries.zip(&*sum) {
                    *entry = (given - earlier) * inverse;
                }
                self.upper[row][start..row].iter_mut().for_each(|entry| *entry = 0.0);
                self.upper[row][row] = pivot;
                self.inverses[row] = inverse;
            }
        });
    }

    /// Copies the part of a column above the diagonal.
    #[inline(always)]
    fn gather_column(&mut self, column: usize) {
        for (entry, row) in self.column[..column].iter_mut().zip(self.upper.rows_mut()) {
            *entry = row[column];
        }
    }

    /// Replaces b by (UᵀU)⁻¹b.
    pub fn solve(&mut self, vector: &mut [f64]) {
        dispatch!(self.vectors.0, simd => {
            for row in 0..self.size {
                let start = row / LANES * LANES;
                self.column[row] = vector[row] * self.inverses[row];
                let factors = [-self.column[row]];
                add_scaled(simd, &mut vector[start..], [&self.upper[row][start..]], factors);
            }
            vector.fill(0.0);
            for row in (0..self.size).rev() {
                // The entries just written are taken one by one, as a vector of them would wait for the stores.
                let (upper, end) = (&self.upper[row], padded(row + 1));
                let mut known = dot(simd, &upper[end..], &vector[end..]);
                for at in (row + 1..end).rev() {
                    known += upper[at] * vector[at];
                }
                vector[row] = (self.column[row] - known) * self.inverses[row];
            }
        });
    }

    /// Replaces a square matrix M by U⁻ᵀM.
    pub fn whiten(&mut self, matrix: &mut Matrix) {
        for row in 0..self.size {
            self.gather_column(row);
            self.vectors.combine(&mut self.sum, matrix.view(), &self.column[..row]);
            for (entry, earlier) in matrix[row].iter_mut().zip(&self.sum) {
                *entry = (*entry - earlier) * self.inverses[row];
            }
        }
    }
}
