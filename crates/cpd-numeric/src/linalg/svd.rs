//! The thin singular value decomposition.

use ndarray::ArrayView2;

use super::backend;

/// A matrix as the sum of `values[i]`·`left[i]`·`right[i]`ᵀ, with as many terms as its shorter side.
#[derive(Debug, Clone, PartialEq)]
pub struct Svd {
    /// The singular values, largest first.
    pub values: Vec<f64>,
    /// The left singular vectors, which are orthonormal.
    pub left: Vec<Vec<f64>>,
    /// The right singular vectors, which are orthonormal.
    pub right: Vec<Vec<f64>>,
}

impl Svd {
    /// Decomposes a matrix of `columns` columns, stored row after row, unless it is empty, ragged or not finite.
    pub fn new(matrix: &[f64], columns: usize) -> Option<Self> {
        let rows = matrix.len().checked_div(columns)?;
        if rows == 0 || rows * columns != matrix.len() || !matrix.iter().all(|x| x.is_finite()) {
            return None;
        }
        let (left, values, right) =
            backend::svd(ArrayView2::from_shape((rows, columns), matrix).ok()?)?;
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        Some(Self {
            values: order.iter().map(|&term| values[term]).collect(),
            left: order.iter().map(|&term| left.column(term).to_vec()).collect(),
            right: order.iter().map(|&term| right.row(term).to_vec()).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::dot;
    use super::*;

    fn check(rows: usize, columns: usize, entry: impl Fn(f64, f64) -> f64) -> Svd {
        let matrix: Vec<f64> = (0..rows * columns)
            .map(|at| entry((at / columns) as f64, (at % columns) as f64))
            .collect();
        let svd = Svd::new(&matrix, columns).unwrap();
        let terms = rows.min(columns);
        assert!(svd.values.len() == terms && svd.values.is_sorted_by(|a, b| a >= b && *b >= 0.0));
        for (at, expected) in matrix.iter().enumerate() {
            let term =
                |i: usize| svd.values[i] * svd.left[i][at / columns] * svd.right[i][at % columns];
            let error = (0..terms).map(term).sum::<f64>() - expected;
            assert!(error.abs() <= 1e-10 * svd.values[0], "{rows} by {columns}: {error}");
        }
        for vectors in [&svd.left, &svd.right] {
            for (a, b) in (0..terms).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                let error = dot(&vectors[a], &vectors[b]) - f64::from(a == b);
                assert!(error.abs() < 1e-10, "{rows} by {columns}: {error}");
            }
        }
        svd
    }

    #[test]
    fn the_terms_are_orthonormal_and_sum_to_the_matrix() {
        for (rows, columns) in [(1, 1), (1, 4), (4, 1), (2, 2), (3, 7), (9, 4), (20, 20)] {
            for scale in [1.0, 1e-90, 1e90] {
                check(rows, columns, |i, j| scale * (1.0 + i * i + 3.0 * i * j + 7.0 * j).sin());
            }
            check(rows, columns, |_, _| 0.0);
            check(rows, columns, |i, j| f64::from(i == j));
        }
    }

    #[test]
    fn the_trajectory_matrix_of_a_sinusoid_has_rank_two() {
        let svd = check(20, 30, |i, j| ((i + j) * std::f64::consts::TAU / 10.0).sin());
        assert!((svd.values[1] / svd.values[0] - 1.0).abs() < 1e-10 && svd.values[2] < 1e-10);
    }

    #[test]
    fn a_bad_matrix_is_refused() {
        for (matrix, columns) in [(&[][..], 1), (&[1.0], 0), (&[1.0; 3], 2), (&[f64::NAN], 1)] {
            assert_eq!(Svd::new(matrix, columns), None);
        }
    }
}
