//! Solvers for small dense systems in inner loops. They allocate nothing, and need no linear algebra library.

/// Replaces `target` by the solution of `matrix`·x = `target`, by Cholesky's method. Only the lower triangle of the
/// square matrix is read, and it is overwritten. An unknown that depends on those before it is set to 0.
pub fn cholesky_solve(matrix: &mut [f64], target: &mut [f64]) {
    let size = target.len();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // The factor's diagonal holds reciprocals.
    for a in 0..size {
        let (above, row) = matrix.split_at_mut(a * size);
        for (b, other) in above.chunks_exact(size).enumerate() {
            row[b] = (row[b] - dot(&row[..b], other)) * other[b];
        }
        let pivot = row[a] - dot(&row[..a], row);
        row[a] = if pivot > 1e-9 * row[a] { pivot.sqrt().recip() } else { 0.0 };
        target[a] = (target[a] - dot(&row[..a], target)) * row[a];
    }
    for a in (0..size).rev() {
        let later: f64 = (a + 1..size).map(|b| matrix[b * size + a] * target[b]).sum();
        target[a] = (target[a] - later) * matrix[a * size + a];
    }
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
    fn a_dependent_unknown_is_left_out() {
        let mut target = [8.0, 8.0, 22.0];
        cholesky_solve(&mut [4.0, 0.0, 0.0, 4.0, 4.0, 0.0, 2.0, 2.0, 10.0], &mut target);
        assert!(
            target.iter().zip([1.0, 0.0, 2.0]).all(|(found, exact)| (found - exact).abs() < 1e-14)
        );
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
