//! One Mahalanobis distance under a small, well-conditioned scatter.
//!
//! With few columns, a Cholesky factorisation spends its time waiting for square roots and divisions.
//! Gaussian elimination needs one division a column, and its other operations are independent.

use super::whitener::{MIN_VARIANCE, SAFE_PIVOT};

const MAX_COLUMNS: usize = 16;

/// gapᵀ(first + second)⁻¹gap, or `None` where it takes a [`Whitener`](super::Whitener): with many
/// columns, or a sum that is nearly singular.
pub fn small_distance(first: &[f64], second: &[f64], gap: &[f64]) -> Option<f64> {
    macro_rules! by_size {
        ($($size:literal)*) => {
            match gap.len() {
                $($size => eliminate::<$size>(first, second, gap),)*
                MAX_COLUMNS => eliminate::<MAX_COLUMNS>(first, second, gap),
                _ => None,
            }
        };
    }
    by_size!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
}

fn eliminate<const N: usize>(first: &[f64], second: &[f64], gap: &[f64]) -> Option<f64> {
    let (first, second) = (&first.as_chunks::<N>().0[..N], &second.as_chunks::<N>().0[..N]);
    let mut matrix: [[f64; N]; N] = std::array::from_fn(|row| {
        std::array::from_fn(|column| first[row][column] + second[row][column])
    });
    let (mut gap, mut distance): ([f64; N], _) = (gap.try_into().ok()?, 0.0);
    for step in 0..N {
        let pivot_row = matrix[step];
        let least = SAFE_PIVOT * SAFE_PIVOT * (first[step][step] + second[step][step]);
        if pivot_row[step] <= least.max(MIN_VARIANCE) {
            return None;
        }
        let inverse = pivot_row[step].recip();
        distance += gap[step] * gap[step] * inverse;
        for row in step + 1..N {
            let factor = pivot_row[row] * inverse;
            gap[row] -= factor * gap[step];
            matrix[row]
                .iter_mut()
                .zip(pivot_row)
                .for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    (distance < 1e200).then_some(distance)
}

#[cfg(test)]
mod tests {
    use super::super::{Cholesky, dot};
    use super::*;

    #[test]
    fn agrees_with_cholesky_or_declines() {
        for size in 1..=MAX_COLUMNS + 1 {
            let entry = |at: usize| 0.8_f64.powi((at / size).abs_diff(at % size) as i32);
            let half: Vec<f64> = (0..size * size).map(entry).collect();
            let mut gap: Vec<f64> = (0..size).map(|at| (at as f64).cos()).collect();
            let found = small_distance(&half, &half, &gap);
            Cholesky::new(&half, size).unwrap().whiten(&mut gap);
            assert_eq!(found.is_some(), size <= MAX_COLUMNS);
            assert!(found.is_none_or(|found| (2.0 * found / dot(&gap, &gap) - 1.0).abs() < 1e-12));
        }
        assert_eq!(small_distance(&[1.0; 4], &[2.0; 4], &[1.0, 1.0]), None);
        assert_eq!(small_distance(&[0.0], &[0.0], &[1.0]), None);
    }
}
