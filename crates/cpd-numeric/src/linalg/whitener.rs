//! Mahalanobis distances under a covariance that may be singular.

use super::{backend, dot};

/// A variance of zero is floored at this share of the data's own spread.
pub const FLOOR: f64 = 1e-12;

/// An eigenvalue of the correlation matrix below this counts as zero. Rounding leaves about 1e-14.
const RANK_TOLERANCE: f64 = 1e-10;

/// A Cholesky pivot only bounds the least eigenvalue from above, so it must clear the tolerance by far.
pub(super) const SAFE_PIVOT: f64 = 1e-3;

/// Below this, the reciprocal of a variance could overflow.
pub(super) const MIN_VARIANCE: f64 = 1e-290;

/// A smaller gap may come from a column whose variance was merely too small to hold.
const MIN_GAP: f64 = 1e-140;

/// Maps a difference of samples to a vector whose squared length is its Mahalanobis distance.
///
/// Columns are scaled to unit variance first, so their units do not matter. If they are then linearly
/// dependent, the pseudo-inverse is used; only that case allocates. A constant column is left out, for
/// the caller to judge by [`Self::moved_constants`].
#[derive(Debug, Clone)]
pub struct Whitener {
    /// 1/deviation, or 0 for a constant column.
    scales: Vec<f64>,
    /// A Cholesky factor with its diagonal inverted, or else a row for each direction that is kept.
    matrix: Vec<f64>,
    is_triangular: bool,
    rank: usize,
    correlation: Vec<f64>,
}

impl Whitener {
    /// A whitener for which every column is constant.
    pub fn new(columns: usize) -> Self {
        let matrix = vec![0.0; columns * columns];
        Self {
            scales: vec![0.0; columns],
            correlation: matrix.clone(),
            matrix,
            is_triangular: false,
            rank: 0,
        }
    }

    /// Takes the covariance to be the sum of `scatters` over `freedom`, with the variance of each
    /// column raised to at least `least_variance` of its index.
    pub fn fit<'a>(
        &mut self,
        scatters: impl IntoIterator<Item = &'a [f64]>,
        freedom: usize,
        least_variance: impl Fn(usize) -> f64,
    ) {
        let (size, share) = (self.scales.len(), (freedom as f64).recip());
        self.correlation.fill(0.0);
        for scatter in scatters {
            self.correlation.iter_mut().zip(scatter).for_each(|(total, sum)| *total += sum);
        }
        for (index, scale) in self.scales.iter_mut().enumerate() {
            let variance =
                (self.correlation[index * (size + 1)] * share).max(least_variance(index));
            *scale = if variance > MIN_VARIANCE { variance.sqrt().recip() } else { 0.0 };
        }
        for (index, row) in self.correlation.chunks_exact_mut(size).enumerate() {
            let factor = self.scales[index] * share;
            row.iter_mut()
                .zip(&self.scales)
                .for_each(|(entry, scale)| *entry = *entry * factor * scale);
            row[index] = 1.0;
        }
        self.rank = self.scales.iter().filter(|&&scale| scale > 0.0).count();

        self.matrix.copy_from_slice(&self.correlation);
        self.is_triangular = backend::cholesky(&mut self.matrix, size)
            && self.matrix.iter().step_by(size + 1).all(|&pivot| pivot > SAFE_PIVOT);
        if self.is_triangular {
            self.matrix.iter_mut().step_by(size + 1).for_each(|pivot| *pivot = pivot.recip());
        } else {
            self.pseudo_invert();
        }
    }

    fn pseudo_invert(&mut self) {
        let size = self.scales.len();
        self.matrix.fill(0.0);
        let Some((values, vectors)) = backend::eigen(&self.correlation, size) else {
            self.rank = 0;
            return;
        };
        for (index, row) in self.matrix.chunks_exact_mut(size).enumerate() {
            if values[index] > RANK_TOLERANCE {
                let scale = values[index].sqrt().recip();
                row.iter_mut().zip(vectors.column(index)).for_each(|(entry, x)| *entry = x * scale);
            } else {
                self.rank -= 1;
            }
        }
    }

    /// The rank of the covariance.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// How many constant columns have moved.
    pub fn moved_constants(&self, gaps: impl Iterator<Item = f64>) -> usize {
        gaps.zip(&self.scales).filter(|&(gap, &scale)| scale == 0.0 && gap.abs() > MIN_GAP).count()
    }

    /// Writes the whitened gaps to `out`. `scratch` is as long.
    pub fn whiten(&self, gaps: impl Iterator<Item = f64>, scratch: &mut [f64], out: &mut [f64]) {
        // So large a gap says all that a larger could, and the sum of its squares stays finite.
        const MAX_GAP: f64 = 1e120;
        for (scaled, (gap, scale)) in scratch.iter_mut().zip(gaps.zip(&self.scales)) {
            *scaled = (gap * scale).clamp(-MAX_GAP, MAX_GAP);
        }
        self.decorrelate(scratch, out);
    }

    /// Writes the image of a gap of 1 in one column.
    pub(super) fn whiten_unit(&self, column: usize, scratch: &mut [f64], out: &mut [f64]) {
        scratch.fill(0.0);
        scratch[column] = self.scales[column];
        self.decorrelate(scratch, out);
    }

    /// The logarithm of the covariance's determinant. Constant columns are left out, and an eigenvalue
    /// of 0 counts as the tolerance.
    pub(super) fn ln_determinant(&self) -> f64 {
        let ln_scales: f64 =
            self.scales.iter().filter(|&&scale| scale > 0.0).map(|scale| scale.ln()).sum();
        let inverse = |(index, row): (usize, &[f64])| match dot(row, row) {
            _ if self.is_triangular => row[index] * row[index],
            0.0 => RANK_TOLERANCE.recip(),
            square => square,
        };
        let rows = self.matrix.chunks_exact(self.scales.len()).enumerate();
        -2.0 * ln_scales - rows.map(inverse).map(f64::ln).sum::<f64>()
    }

    fn decorrelate(&self, scratch: &[f64], out: &mut [f64]) {
        for (index, row) in self.matrix.chunks_exact(self.scales.len()).enumerate() {
            out[index] = match self.is_triangular {
                true => (scratch[index] - dot(&row[..index], out)) * row[index],
                false => dot(row, scratch),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Moments;
    use super::*;

    fn uniform() -> impl FnMut() -> f64 {
        let mut state = 1_u64;
        move || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 11) as f64 / (1_u64 << 53) as f64
        }
    }

    #[test]
    fn a_column_of_means_changes_no_distance() {
        let distance = |rows: &[Vec<f64>], columns: usize| {
            let (mut moments, mut whitener) = (Moments::new(columns), Whitener::new(columns));
            moments.refill(rows.iter().map(|row| &row[..columns]));
            whitener.fit([moments.scatter()], rows.len() - 1, |_| 0.0);
            let (mut scratch, mut out) = (vec![0.0; columns], vec![0.0; columns]);
            whitener.whiten(moments.mean_from(&rows[0][..columns]), &mut scratch, &mut out);
            dot(&out, &out)
        };
        let mut random = uniform();
        for _ in 0..300 {
            let row = |_| {
                let shared = random();
                let mut row: Vec<f64> = (0..20).map(|_| shared + 0.01 * random()).collect();
                row.push(row.iter().sum::<f64>() / 20.0);
                row
            };
            let rows: Vec<Vec<f64>> = (0..100).map(row).collect();
            let ratio = distance(&rows, 21) / distance(&rows, 20);
            assert!((ratio - 1.0).abs() < 1e-6, "{ratio}");
        }
    }

    /// The distances of the rows from their own mean sum to rank × (rows − 1), whatever the data.
    #[test]
    fn rank_and_distances_are_right_on_singular_data() {
        let mut random = uniform();
        for (rows, free, columns) in
            (0..600).map(|case| (3 + case % 37, 1 + case % 7, 1 + case % 41))
        {
            let free = if rows % 5 == 0 { columns } else { free.min(columns) };
            let mut row = || {
                let base: Vec<f64> = (0..free).map(|_| random()).collect();
                let value = |column: usize| match column % 4 {
                    _ if column < free => base[column] * 1e9_f64.powi(column as i32 % 2),
                    0 => 0.1,
                    1 => base[0] + base[free - 1],
                    _ => base[column % free],
                };
                (0..columns).map(value).collect::<Vec<f64>>()
            };
            let data: Vec<Vec<f64>> = (0..rows).map(|_| row()).collect();
            let (mut moments, mut whitener) = (Moments::new(columns), Whitener::new(columns));
            moments.refill(data.iter().map(Vec::as_slice));
            whitener.fit([moments.scatter()], rows - 1, |_| 0.0);
            assert_eq!(whitener.rank(), free.min(rows - 1), "{rows} × {columns}");

            let (mut scratch, mut out, mut total) = (vec![0.0; columns], vec![0.0; columns], 0.0);
            for row in &data {
                whitener.whiten(moments.mean_from(row), &mut scratch, &mut out);
                total += dot(&out, &out);
            }
            let expected = (whitener.rank() * (rows - 1)) as f64;
            assert!(
                (total / expected - 1.0).abs() < 1e-9,
                "{rows} × {columns}: {total}, not {expected}"
            );
        }
    }
}
