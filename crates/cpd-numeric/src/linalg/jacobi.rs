//! Jacobi's rotations, which finish an eigendecomposition that is nearly right.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, s};

/// They converge quadratically, even from a poor start.
const MAX_SWEEPS: usize = 30;

/// The eigenvalues and eigenvectors of a symmetric matrix, from any orthonormal columns.
pub(super) fn polish(
    matrix: ArrayView2<'_, f64>,
    mut vectors: Array2<f64>,
) -> (Array1<f64>, Array2<f64>) {
    let mut rest = vectors.t().dot(&matrix).dot(&vectors);
    let size = rest.nrows();
    let rounding = 8.0 * f64::EPSILON * rest.diag().iter().map(|entry| entry.abs()).sum::<f64>();
    for _ in 0..MAX_SWEEPS {
        let mut is_done = true;
        for (a, b) in (0..size).flat_map(|b| (0..b).map(move |a| (a, b))) {
            if rest[(a, b)].abs() > rounding {
                let angle = (2.0 * rest[(a, b)] / (rest[(b, b)] - rest[(a, a)])).atan() / 2.0;
                for side in [rest.view_mut().reversed_axes(), vectors.view_mut()] {
                    rotate(side, [a, b], angle);
                }
                rotate(rest.view_mut(), [a, b], angle);
                is_done = false;
            }
        }
        if is_done {
            break;
        }
    }
    (rest.diag().to_owned(), vectors)
}

fn rotate(mut matrix: ArrayViewMut2<'_, f64>, [a, b]: [usize; 2], angle: f64) {
    let (sine, cosine) = angle.sin_cos();
    let (mut first, mut second) = matrix.multi_slice_mut((s![.., a], s![.., b]));
    for (x, y) in first.iter_mut().zip(&mut second) {
        (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
    }
}
