//! Least squares with an intercept, from sums of products.

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::{FLOOR, Whitener};

/// Rows are made this many at a time, so that memory does not grow with their number.
const BLOCK: usize = 256;

/// A table whose first `targets` columns are regressed on some of those that follow.
///
/// `fill` writes the row of a given index. Columns should be near their means, as sums are taken
/// about zero. Dependent regressors get the solution of least length.
pub struct Regression<F> {
    fill: F,
    rows: Range<usize>,
    targets: usize,
    means: Array1<f64>,
    /// About the means.
    products: Array2<f64>,
}

impl<F> std::fmt::Debug for Regression<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Regression").field("rows", &self.rows).finish_non_exhaustive()
    }
}

/// The result of a [`Regression`].
#[derive(Debug, Clone)]
pub struct Fitted {
    /// One for each target.
    pub intercepts: Vec<f64>,
    /// For each regressor, its coefficient in each target.
    pub coefficients: Vec<f64>,
    /// Row after row.
    pub residuals: Vec<f64>,
}

impl<F: Fn(usize, &mut [f64])> Regression<F> {
    /// Sums the products of `width` columns over some rows, of which there is at least one.
    pub fn new(rows: Range<usize>, targets: usize, width: usize, fill: F) -> Self {
        let (mut means, mut products) = (Array1::zeros(width), Array2::zeros((width, width)));
        each_block(&fill, rows.clone(), width, |block| {
            general_mat_mul(1.0, &block.t(), &block, 1.0, &mut products);
            means += &block.sum_axis(Axis(0));
        });
        let count = rows.len() as f64;
        means /= count;
        products.indexed_iter_mut().for_each(|((a, b), sum)| *sum -= count * means[a] * means[b]);
        Self { fill, rows, targets, means, products }
    }

    /// The logarithm of the determinant of the residuals' covariance, with the first `regressors`.
    pub fn ln_residual_volume(&self, regressors: usize) -> f64 {
        let (targets, others) = (..self.targets, self.targets..self.targets + regressors);
        let explained =
            self.products.slice(s![targets, others]).dot(&self.coefficients(regressors));
        let left: Vec<f64> =
            (&self.products.slice(s![targets, targets]) - &explained).into_iter().collect();
        let mut whitener = Whitener::new(self.targets);
        let least =
            |column: usize| FLOOR * self.products[(column, column)] / self.rows.len() as f64;
        whitener.fit([left.as_slice()], self.rows.len(), least);
        whitener.ln_determinant()
    }

    /// The fit on the first `regressors`.
    pub fn fit(&self, regressors: usize) -> Fitted {
        let (targets, others) = (..self.targets, self.targets..self.targets + regressors);
        let coefficients = self.coefficients(regressors);
        let intercepts = &self.means.slice(s![targets])
            - &self.means.slice(s![others.clone()]).dot(&coefficients);
        let mut residuals = Vec::with_capacity(self.rows.len() * self.targets);
        each_block(&self.fill, self.rows.clone(), self.means.len(), |block| {
            let mut left = &block.slice(s![.., targets]) - &intercepts;
            general_mat_mul(
                -1.0,
                &block.slice(s![.., others.clone()]),
                &coefficients,
                1.0,
                &mut left,
            );
            residuals.extend_from_slice(left.as_standard_layout().as_slice().unwrap_or_default());
        });
        Fitted {
            intercepts: intercepts.to_vec(),
            coefficients: coefficients.iter().copied().collect(),
            residuals,
        }
    }

    fn coefficients(&self, regressors: usize) -> Array2<f64> {
        let mut root = Array2::zeros((regressors, regressors));
        let others = self.targets..self.targets + regressors;
        if regressors > 0 {
            let scatter: Vec<f64> =
                self.products.slice(s![others.clone(), others.clone()]).iter().copied().collect();
            let mut whitener = Whitener::new(regressors);
            whitener.fit([scatter.as_slice()], 1, |_| 0.0);
            let (mut scratch, mut out) = (vec![0.0; regressors], vec![0.0; regressors]);
            for (index, mut row) in root.rows_mut().into_iter().enumerate() {
                whitener.whiten_unit(index, &mut scratch, &mut out);
                row.assign(&ndarray::aview1(&out));
            }
        }
        root.dot(&root.t().dot(&self.products.slice(s![others, ..self.targets])))
    }
}

fn each_block(
    fill: &impl Fn(usize, &mut [f64]),
    rows: Range<usize>,
    width: usize,
    mut visit: impl FnMut(ArrayView2<'_, f64>),
) {
    let mut values = vec![0.0; BLOCK * width];
    for first in rows.clone().step_by(BLOCK) {
        let count = BLOCK.min(rows.end - first);
        (first..)
            .zip(values.chunks_exact_mut(width).take(count))
            .for_each(|(row, out)| fill(row, out));
        ArrayView2::from_shape((count, width), &values[..count * width])
            .into_iter()
            .for_each(&mut visit);
    }
}
