//! Solvers for small dense systems in inner loops. They allocate nothing, and need no linear algebra library.

use std::array::from_fn;

/// Solves (`matrix` + `ridge`·I)·x = `target` by Gauss–Jordan elimination. It does not pivot, so the matrix must be
/// positive definite with its ridge, as normal equations are.
pub fn gauss_jordan<const N: usize>(
    mut matrix: [[f64; N]; N],
    mut target: [f64; N],
    ridge: f64,
) -> [f64; N] {
    for step in 0..N {
        matrix[step][step] += ridge;
        let pivot = matrix[step][step];
        matrix[step] = matrix[step].map(|entry| entry / pivot);
        target[step] /= pivot;
        for row in (0..N).filter(|&row| row != step) {
            let factor = matrix[row][step];
            matrix[row] = from_fn(|column| matrix[row][column] - factor * matrix[step][column]);
            target[row] -= factor * target[step];
        }
    }
    target
}

/// ln|S + D| by Cholesky's method, where `scatter` is the lower triangle of `count`·S, row after row, and `floors`
/// is the diagonal of D. Each floor is added to its pivot, so the result is finite for a singular S.
///
/// It allocates only beyond eight columns.
#[inline]
pub fn ln_floored_determinant(scatter: &[f64], count: f64, floors: &[f64]) -> f64 {
    let (mut on_stack, mut on_heap) = ([0.0; 36], Vec::new());
    // The factor's diagonal holds reciprocals.
    let factor = on_stack.get_mut(..scatter.len()).unwrap_or_else(|| {
        on_heap.resize(scatter.len(), 0.0);
        &mut on_heap
    });
    let (mut logarithm, mut product) = (0.0, 1.0_f64);
    for (a, floor) in floors.iter().enumerate() {
        let start = a * (a + 1) / 2;
        let (above, row) = factor.split_at_mut(start);
        let mut pivot = scatter[start + a];
        for b in 0..a {
            let other = &above[b * (b + 1) / 2..][..=b];
            let shared: f64 = row[..b].iter().zip(other).map(|(x, y)| x * y).sum();
            row[b] = (scatter[start + b] - shared) * other[b];
            pivot -= row[b] * row[b];
        }
        let pivot = pivot.max(0.0) + count * floor;
        row[a] = pivot.sqrt().recip();
        // One logarithm serves all the columns, unless their product would overflow.
        product *= pivot / count;
        if !(1e-15..1e15).contains(&product) {
            logarithm += product.ln();
            product = 1.0;
        }
    }
    logarithm + product.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elimination_solves_the_system_with_its_ridge() {
        let solution = gauss_jordan([[3.0, 2.0], [2.0, 9.0]], [8.0, 22.0], 1.0);
        assert!((solution[0] - 1.0).abs() < 1e-14 && (solution[1] - 2.0).abs() < 1e-14);
    }

    #[test]
    fn a_determinant_neither_overflows_nor_vanishes() {
        let plain = ln_floored_determinant(&[8.0, 4.0, 20.0], 2.0, &[0.0; 2]);
        assert!((plain - 36_f64.ln()).abs() < 1e-14);
        let huge: Vec<f64> =
            (0..12).flat_map(|a| (0..=a).map(move |b| if a == b { 1e100 } else { 0.0 })).collect();
        assert!(
            (ln_floored_determinant(&huge, 1.0, &[0.0; 12]) - 1200.0 * 10_f64.ln()).abs() < 1e-9
        );
        assert!(
            (ln_floored_determinant(&[1.0; 3], 1.0, &[0.0, 1e-8]) - 1e-8_f64.ln()).abs() < 1e-9
        );
    }
}
