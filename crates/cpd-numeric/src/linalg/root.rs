//! The symmetric inverse square root of a covariance.

use super::{backend, dot};

/// Eigenvalues below this share of the largest count as 0.
const SINGULAR: f64 = 1e-10;

/// C^(−½) over the eigenvalues of C that are not 0. Unlike a Cholesky factor, it treats all coordinates alike.
#[derive(Debug, Clone)]
pub struct InverseRoot {
    matrix: Vec<f64>,
    rank: usize,
}

impl InverseRoot {
    /// `None` if the matrix is not finite, or has no eigenvalue above `floor`.
    pub fn new(covariance: &[f64], size: usize, floor: f64) -> Option<Self> {
        let is_usable = covariance.iter().all(|entry| entry.is_finite())
            && covariance.iter().step_by(size + 1).sum::<f64>() > floor;
        let (values, vectors) = is_usable.then(|| backend::eigen(covariance, size))??;
        let least = values.fold(floor, |least, value| least.max(SINGULAR * value));
        let weights = values.mapv(|value| if value > least { value.sqrt().recip() } else { 0.0 });
        let matrix = (&vectors * &weights).dot(&vectors.t()).iter().copied().collect();
        let rank = weights.iter().filter(|&&weight| weight > 0.0).count();
        (rank > 0).then_some(Self { matrix, rank })
    }

    /// The number of eigenvalues that count.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The entries of C^(−½)·x.
    pub fn times<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.matrix.chunks_exact(x.len()).map(|row| dot(row, x))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_symmetric_and_leaves_out_what_is_singular() {
        let root = InverseRoot::new(&[5.0, 4.0, 4.0, 5.0], 2, 0.0).unwrap();
        let found: Vec<f64> = root.times(&[3.0, 0.0]).collect();
        assert!((found[0] - 2.0).abs() < 1e-12 && (found[1] + 1.0).abs() < 1e-12, "{found:?}");
        assert_eq!(InverseRoot::new(&[2.0; 4], 2, 0.0).unwrap().rank(), 1);
        assert!(InverseRoot::new(&[1e-30], 1, 1e-18).is_none());
    }
}
