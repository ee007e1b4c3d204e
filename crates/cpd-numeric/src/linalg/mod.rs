//! Linear algebra on square matrices, stored row after row.

mod backend;
#[cfg(not(feature = "openblas"))]
mod jacobi;
mod moments;
mod regression;
mod root;
mod small;
mod svd;
mod whitener;

pub use moments::{Moments, WEAR};
use ndarray::{Array2, ArrayView2};
pub use regression::{Fitted, Regression};
pub use root::InverseRoot;
pub use small::small_distance;
pub use svd::Svd;
pub use whitener::{FLOOR, Whitener};

/// The factor L of a symmetric, positive definite matrix L·Lᵀ.
#[derive(Debug, Clone, PartialEq)]
pub struct Cholesky {
    lower: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// Factors a matrix, unless it is not finite, symmetric and positive definite.
    pub fn new(matrix: &[f64], size: usize) -> Option<Self> {
        let matrix = square(matrix, size)?;
        // The back end reads one triangle only, and lets NaN through.
        let symmetric = matrix.indexed_iter().all(|((row, column), value)| {
            let scale = matrix[(row, row)].sqrt() * matrix[(column, column)].sqrt();
            value.is_finite() && (value - matrix[(column, row)]).abs() <= 1e-9 * scale
        });
        let mut lower: Vec<f64> = matrix.iter().copied().collect();
        (symmetric && backend::cholesky(&mut lower, size)).then_some(Self { lower, size })
    }

    /// Replaces x by L·x, which gives white noise the matrix as its covariance.
    pub fn colour(&self, x: &mut [f64]) {
        for (index, row) in self.lower.chunks_exact(self.size).enumerate().rev() {
            x[index] = dot(&row[..=index], x);
        }
    }

    /// Replaces x by L⁻¹·x, whose squared length is the Mahalanobis distance.
    pub fn whiten(&self, x: &mut [f64]) {
        for (index, row) in self.lower.chunks_exact(self.size).enumerate() {
            x[index] = (x[index] - dot(&row[..index], x)) / row[index];
        }
    }

    /// The logarithm of the matrix's determinant.
    pub fn ln_determinant(&self) -> f64 {
        2.0 * self.lower.iter().step_by(self.size + 1).map(|pivot| pivot.ln()).sum::<f64>()
    }
}

/// The sum of products, over the shorter of the two.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The matrix with these values on its diagonal.
pub fn diagonal(values: &[f64]) -> Vec<f64> {
    Array2::from_diag(&ndarray::aview1(values)).into_iter().collect()
}

/// Whether the powers of a matrix die away, that is, all its eigenvalues are inside the unit circle.
pub fn is_stable(matrix: &[f64], size: usize) -> bool {
    let Some(mut power) = square(matrix, size).map(|view| view.to_owned()) else { return false };
    // A norm below 1, of any power, bounds the eigenvalues. 30 squarings resolve a radius of 1 − 1e-8.
    for _ in 0..30 {
        if power.iter().map(|value| value * value).sum::<f64>() < 0.25 {
            return true;
        }
        power = power.dot(&power);
    }
    false
}

fn square(matrix: &[f64], size: usize) -> Option<ArrayView2<'_, f64>> {
    ArrayView2::from_shape((size, size), matrix).ok().filter(|view| view.len() == matrix.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whitening_undoes_colouring() {
        let factor = Cholesky::new(&[4.0, 2.0, 2.0, 10.0], 2).unwrap();
        let mut x = [1.0, 2.0];
        factor.colour(&mut x);
        assert_eq!(x, [2.0, 7.0]);
        factor.whiten(&mut x);
        assert_eq!(x, [1.0, 2.0]);
        assert!((factor.ln_determinant() - 36_f64.ln()).abs() < 1e-14);
    }

    #[test]
    fn only_a_covariance_is_factored() {
        let singular = [1.0, 1.0, 1.0, 1.0];
        let lopsided = [1.0, 0.5, 0.0, 1.0];
        for bad in [singular, lopsided, [1.0, 2.0, 2.0, 1.0], [f64::NAN, 0.0, 0.0, 1.0]] {
            assert_eq!(Cholesky::new(&bad, 2), None, "{bad:?}");
        }
    }

    #[test]
    fn stability_follows_the_eigenvalues_not_the_entries() {
        assert!(is_stable(&[0.999, 50.0, 0.0, -0.9], 2));
        assert!(!is_stable(&[0.0, 1.0, -1.0, 0.0], 2));
        assert!(!is_stable(&[0.6, 0.6, 0.6, 0.6], 2));
    }
}
