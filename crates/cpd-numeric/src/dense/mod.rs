//! Dense linear algebra for a scorer's every step: on vectors, in place, and with no allocation.
//!
//! Every vector and every row of a matrix is [`padded`] with zeros. The results do not depend on the instruction set.

mod cholesky;
mod eigen;

use std::ops::{Index, IndexMut};

pub use cholesky::Factor;
pub use eigen::LeadingEigenvectors;
use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch};

use crate::lanes::{LANES, Lanes, load, padded, splat};
use crate::{exp_in_place, ln_in_place};

/// A matrix whose rows are padded. Its index is a row's.
#[derive(Debug, Clone, Default)]
pub struct Matrix {
    values: Vec<f64>,
    stride: usize,
}

impl Matrix {
    /// A matrix of zeros.
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { values: vec![0.0; rows * padded(columns)], stride: padded(columns) }
    }

    /// The length of a padded row.
    #[inline]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Sets every entry to 0.
    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Each row in turn.
    #[inline]
    pub fn rows_mut(&mut self) -> std::slice::ChunksExactMut<'_, f64> {
        self.values.chunks_exact_mut(self.stride)
    }

    /// Copies one row over another.
    #[inline]
    pub fn copy_row(&mut self, from: usize, to: usize) {
        self.values.copy_within(from * self.stride..(from + 1) * self.stride, to * self.stride);
    }

    /// The part from this entry on, downwards and to the right.
    #[inline]
    pub fn from_entry(&self, row: usize, column: usize) -> View<'_> {
        View { values: &self.values[row * self.stride + column..], stride: self.stride }
    }

    /// All of it.
    #[inline]
    pub fn view(&self) -> View<'_> {
        self.from_entry(0, 0)
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.stride]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.stride]
    }
}

/// Rows that start `stride` values apart. They may overlap, as those of a Hankel matrix do.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    /// From the first row's start on.
    pub values: &'a [f64],
    /// How far apart the rows start.
    pub stride: usize,
}

impl<'a> View<'a> {
    /// The first `len` values of a row.
    #[inline(always)]
    pub fn row(self, row: usize, len: usize) -> &'a [f64] {
        &self.values[row * self.stride..][..len]
    }
}

/// The loops, on the best instruction set of this processor.
#[derive(Debug, Clone, Copy)]
pub struct Vectors(Level);

impl Default for Vectors {
    fn default() -> Self {
        Self(Level::new())
    }
}

impl Vectors {
    /// Sets `sum` to Σₖ `weights[k]` · row k.
    pub fn combine(self, sum: &mut [f64], rows: View<'_>, weights: &[f64]) {
        dispatch!(self.0, simd => combine(simd, sum, rows, weights));
    }

    /// The sum of products.
    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        dispatch!(self.0, simd => dot(simd, a, b))
    }

    /// Adds Σₖ `weights[k]` · vₖvₖᵀ to the first `size` rows.
    pub fn add_squares(self, matrix: &mut Matrix, size: usize, v: [&[f64]; 3], weights: [f64; 3]) {
        dispatch!(self.0, simd => {
            for (index, row) in matrix.rows_mut().take(size).enumerate() {
                let factors = [0, 1, 2].map(|term| weights[term] * v[term][index]);
                add_scaled(simd, row, v, factors);
            }
        });
    }

    /// Sets each of `kernels` to exp(−`gamma`·‖x − `point`‖²). The points x are columns, and `coordinates` gives each row.
    pub fn gaussian_kernels<'a>(
        self,
        kernels: &mut [f64],
        point: &[f64],
        coordinates: impl Fn(usize) -> &'a [f64],
        gamma: f64,
    ) {
        dispatch!(self.0, simd => {
            kernels.fill(0.0);
            for (axis, &value) in point.iter().enumerate() {
                for (square, other) in kernels.iter_mut().zip(coordinates(axis)) {
                    *square += (other - value) * (other - value);
                }
            }
            kernels.iter_mut().for_each(|square| *square *= -gamma);
            exp_in_place(simd, kernels, kernels.len());
        });
    }

    /// Replaces each value, which must be positive, finite and normal, by its logarithm.
    pub fn ln(self, values: &mut [f64]) {
        dispatch!(self.0, simd => ln_in_place(simd, values, values.len()));
    }

    /// Replaces each x by exp(x − `highest`), where none is higher, and gives their sum.
    pub fn exp_below(self, values: &mut [f64], highest: f64) -> f64 {
        dispatch!(self.0, simd => {
            values.iter_mut().for_each(|value| *value -= highest);
            exp_in_place(simd, values, values.len());
            sum(simd, values)
        })
    }

    /// The sum of the values.
    pub fn sum(self, values: &[f64]) -> f64 {
        dispatch!(self.0, simd => sum(simd, values))
    }

    /// The largest value.
    pub fn max(self, values: &[f64]) -> f64 {
        let chunks = values.as_chunks().0;
        dispatch!(self.0, simd => crate::lanes::max_of(simd, values.len(), #[inline(always)] |k| load(simd, &chunks[k])))
    }

    /// Runs plain loops, compiled for the instruction set. The closure must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        dispatch!(self.0, _ => work())
    }
}

#[inline(always)]
fn total<S: Simd>(lanes: Lanes<S>) -> f64 {
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

#[inline(always)]
fn sum<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let mut sums = splat(simd, 0.0);
    for chunk in values.as_chunks().0 {
        sums += load(simd, chunk);
    }
    total(sums)
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let mut sums = splat(simd, 0.0);
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        sums += load(simd, a) * load(simd, b);
    }
    total(sums)
}

/// Adds Σₖ `factors[k]` · `terms[k]` to `sum`.
#[inline(always)]
fn add_scaled<S: Simd, const N: usize>(
    simd: S,
    sum: &mut [f64],
    terms: [&[f64]; N],
    factors: [f64; N],
) {
    let chunks = sum.as_chunks_mut::<LANES>().0;
    let mut term_chunks: [&[[f64; LANES]]; N] = [&[]; N];
    for term in 0..N {
        term_chunks[term] = &terms[term].as_chunks().0[..chunks.len()];
    }
    for at in 0..chunks.len() {
        let mut value = load(simd, &chunks[at]);
        for term in 0..N {
            value += load(simd, &term_chunks[term][at]) * factors[term];
        }
        value.store_array(&mut chunks[at]);
    }
}

#[inline(always)]
fn combine<S: Simd>(simd: S, sum: &mut [f64], rows: View<'_>, weights: &[f64]) {
    const WIDEST: usize = 5;
    for (index, block) in sum.chunks_mut(WIDEST * LANES).enumerate() {
        let rows = View { values: &rows.values[index * WIDEST * LANES..], ..rows };
        match block.len() / LANES {
            1 => combine_block::<S, 1>(simd, block, rows, weights),
            2 => combine_block::<S, 2>(simd, block, rows, weights),
            3 => combine_block::<S, 3>(simd, block, rows, weights),
            4 => combine_block::<S, 4>(simd, block, rows, weights),
            _ => combine_block::<S, WIDEST>(simd, block, rows, weights),
        }
    }
}

/// The sums stay in registers.
#[inline(always)]
fn combine_block<S: Simd, const N: usize>(
    simd: S,
    sum: &mut [f64],
    rows: View<'_>,
    weights: &[f64],
) {
    let mut sums = [splat(simd, 0.0); N];
    for (index, &weight) in weights.iter().enumerate() {
        let row = rows.row(index, N * LANES).as_chunks().0;
        for at in 0..N {
            sums[at] += load(simd, &row[at]) * weight;
        }
    }
    for (chunk, value) in sum.as_chunks_mut().0.iter_mut().zip(sums) {
        value.store_array(chunk);
    }
}

#[cfg(test)]
mod tests;
