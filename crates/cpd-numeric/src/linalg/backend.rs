//! The factorisations, from linfa-linalg or, under the feature `openblas`, from LAPACK.
//!
//! No other module names either. Both get finite matrices, stored row after row, and symmetric but for the SVD.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2};

/// Replaces the lower triangle by its Cholesky factor, unless the matrix is not positive definite.
pub(super) fn cholesky(matrix: &mut [f64], size: usize) -> bool {
    ArrayViewMut2::from_shape((size, size), matrix).is_ok_and(chosen::cholesky)
}

/// The eigenvalues, in no particular order, and an eigenvector for each as a column.
pub(super) fn eigen(matrix: &[f64], size: usize) -> Option<(Array1<f64>, Array2<f64>)> {
    chosen::eigen(ArrayView2::from_shape((size, size), matrix).ok()?)
}

/// U, the singular values in no particular order, and Vᵀ.
type Factors = (Array2<f64>, Array1<f64>, Array2<f64>);

/// The thin singular value decomposition of a matrix that is not empty.
pub(super) fn svd(matrix: ArrayView2<'_, f64>) -> Option<Factors> {
    // linfa-linalg's tolerances are absolute.
    let largest = matrix.fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
    let (left, values, right) = chosen::svd(&matrix / largest)?;
    Some((left?, values * largest, right?))
}

/// As [`Factors`], in the form that both libraries give.
type OptionalFactors = (Option<Array2<f64>>, Array1<f64>, Option<Array2<f64>>);

#[cfg(not(feature = "openblas"))]
mod chosen {
    use linfa_linalg::cholesky::CholeskyInplace;
    use linfa_linalg::eigh::Eigh;
    use linfa_linalg::svd::SVDInto;

    use super::*;

    pub(super) fn cholesky(mut matrix: ArrayViewMut2<'_, f64>) -> bool {
        matrix.cholesky_inplace_dirty().is_ok()
    }

    pub(super) fn eigen(matrix: ArrayView2<'_, f64>) -> Option<(Array1<f64>, Array2<f64>)> {
        // Its last rotation of a block can cancel, which leaves two vectors mixed or swapped, though orthogonal.
        Some(super::super::jacobi::polish(matrix, matrix.eigh().ok()?.1))
    }

    pub(super) fn svd(matrix: Array2<f64>) -> Option<OptionalFactors> {
        matrix.svd_into(true, true).ok()
    }
}

#[cfg(feature = "openblas")]
mod chosen {
    use ndarray_linalg::{CholeskyInplace, Eigh, JobSvd, SVDDCInto, UPLO};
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

    pub(super) fn svd(matrix: Array2<f64>) -> Option<OptionalFactors> {
        matrix.svddc_into(JobSvd::Some).ok()
    }
}
