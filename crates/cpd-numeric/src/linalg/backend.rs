//! The factorisations, from linfa-linalg or, under the feature `openblas`, from LAPACK.
//!
//! No other module names either. Both get finite, symmetric matrices, stored row after row.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2};

/// Replaces the lower triangle by its Cholesky factor, unless the matrix is not positive definite.
pub(super) fn cholesky(matrix: &mut [f64], size: usize) -> bool {
    ArrayViewMut2::from_shape((size, size), matrix).is_ok_and(chosen::cholesky)
}

/// The eigenvalues, in no particular order, and an eigenvector for each as a column.
pub(super) fn eigen(matrix: &[f64], size: usize) -> Option<(Array1<f64>, Array2<f64>)> {
    chosen::eigen(ArrayView2::from_shape((size, size), matrix).ok()?)
}

#[cfg(not(feature = "openblas"))]
mod chosen {
    use linfa_linalg::cholesky::CholeskyInplace;
    use linfa_linalg::eigh::Eigh;

    use super::*;

    pub(super) fn cholesky(mut matrix: ArrayViewMut2<'_, f64>) -> bool {
        matrix.cholesky_inplace_dirty().is_ok()
    }

    pub(super) fn eigen(matrix: ArrayView2<'_, f64>) -> Option<(Array1<f64>, Array2<f64>)> {
        // Its last rotation of a block can cancel, which leaves two vectors mixed or swapped, though orthogonal.
        Some(super::super::jacobi::polish(matrix, matrix.eigh().ok()?.1))
    }
}

#[cfg(feature = "openblas")]
mod chosen {
    use ndarray_linalg::{CholeskyInplace, Eigh, UPLO};
    // Naming the crate links the library.
    use openblas_src as _;

    use super::*;

    pub(super) fn cholesky(matrix: ArrayViewMut2<'_, f64>) -> bool {
        // LAPACK reads by columns, where the lower triangle is the upper. This spares it a transpose.
        matrix.reversed_axes().cholesky_inplace(UPLO::Upper).is_ok()
    }

    pub(super) fn eigen(matrix: ArrayView2<'_, f64>) -> Option<(Array1<f64>, Array2<f64>)> {
        matrix.eigh(UPLO::Lower).ok()
    }
}
