//! The residual sum of squares of a regression, kept up to date by Givens rotations.

use std::ops::Range;

use cpd_stats::robust::{absolute_differences, has_noise, interpolated_quantile};

use crate::search::Summaries;

/// A regressor depends on the earlier ones while they leave less than this share of its sum of squares.
const DEPENDENT: f64 = 1e-18;
/// A residual variance below this, in units of the noise of the first differences, is that of an exact fit.
const ROUNDING: f64 = 1e-20;
/// The noise is estimated from blocks of so many rows for each coefficient.
const BLOCK: usize = 15;

/// Some regressions on the same rows, each with an intercept.
pub(super) trait Design {
    fn regressions(&self) -> usize;

    /// The coefficients of each, with the intercept.
    fn coefficients(&self) -> usize;

    /// The rows before this serve only as regressors.
    fn first_row(&self) -> usize {
        0
    }

    /// Writes one row's regressors, and then its response.
    fn fill(&self, regression: usize, row: usize, values: &mut [f64]);
}

/// The cost of a design: the sum of its regressions' residual sums of squares.
pub(super) struct LeastSquares<D>(pub(super) D);

#[derive(Clone)]
pub(super) struct Factors {
    residual_squares: f64,
    /// Room for one row, and then each regression's triangular factor, with its response as one more column.
    numbers: Vec<f64>,
}

impl<D: Design> LeastSquares<D> {
    fn factors(&self, regressions: usize) -> Factors {
        let size = self.0.coefficients();
        Factors { residual_squares: 0.0, numbers: vec![0.0; (1 + regressions * size) * (size + 1)] }
    }

    #[inline(always)]
    fn add_to(&self, factors: &mut Factors, regressions: Range<usize>, row: usize) {
        if row < self.0.first_row() {
            return;
        }
        let size = self.0.coefficients();
        let (values, rest) = factors.numbers.split_at_mut(size + 1);
        for (regression, factor) in regressions.zip(rest.chunks_exact_mut(size * (size + 1))) {
            values[0] = 1.0;
            self.0.fill(regression, row, &mut values[1..]);
            factors.residual_squares += rotate_in(factor, values).powi(2);
        }
    }

    /// The residual sum of squares of one regression.
    pub(super) fn of_one(&self, regression: usize, rows: Range<usize>) -> f64 {
        let mut factors = self.factors(1);
        rows.for_each(|row| self.add_to(&mut factors, regression..regression + 1, row));
        factors.residual_squares
    }

    /// The standard deviation of one regression's noise, from the median over blocks of rows. Few of those hold a change. Blocks in
    /// which a noisy `response` is stuck are left out.
    pub(super) fn deviation(&self, regression: usize, response: &[f64]) -> f64 {
        let (first, size) = (self.0.first_row(), self.0.coefficients());
        let len = (BLOCK * size).min(response.len() - first);
        let is_noisy = has_noise(&absolute_differences(response));
        let is_stuck = |rows: &Range<usize>| {
            is_noisy && response[rows.clone()].windows(2).all(|pair| pair[0] == pair[1])
        };
        let blocks =
            (first..=response.len() - len).step_by(len.max(1)).map(|start| start..start + len);
        let variance =
            |rows| self.of_one(regression, rows) / len.saturating_sub(size).max(1) as f64;
        let mut variances: Vec<f64> = blocks.filter(|rows| !is_stuck(rows)).map(variance).collect();
        match interpolated_quantile(&mut variances, 0.5) {
            // Most blocks are constant, as among rare events.
            ..=ROUNDING => (variances.iter().sum::<f64>() / variances.len().max(1) as f64).sqrt(),
            median => median.sqrt(),
        }
    }
}

/// Rotates a row into a factor, and gives what is left of its response.
#[inline(always)]
fn rotate_in(factor: &mut [f64], values: &mut [f64]) -> f64 {
    let width = values.len();
    for pivot in 0..width - 1 {
        let (diagonal, value) = (factor[pivot * (width + 1)], values[pivot]);
        if diagonal == 0.0 {
            let explained: f64 = (0..pivot).map(|row| factor[row * width + pivot].powi(2)).sum();
            if value * value <= (DEPENDENT * explained).max(1e-200) {
                continue;
            }
        }
        let length = (diagonal * diagonal + value * value).sqrt();
        let (cosine, sine) = (diagonal / length, value / length);
        let row = &mut factor[pivot * (width + 1)..(pivot + 1) * width];
        row[0] = length;
        for (entry, value) in row[1..].iter_mut().zip(&mut values[pivot + 1..]) {
            (*entry, *value) = (cosine * *entry + sine * *value, cosine * *value - sine * *entry);
        }
    }
    values[width - 1]
}

impl<D: Design> Summaries for LeastSquares<D> {
    type Summary = Factors;

    fn empty(&self) -> Factors {
        self.factors(self.0.regressions())
    }

    #[inline]
    fn add(&self, factors: &mut Factors, row: usize) {
        self.add_to(factors, 0..self.0.regressions(), row);
    }

    #[inline]
    fn cost(&self, factors: &Factors) -> f64 {
        factors.residual_squares
    }
}
