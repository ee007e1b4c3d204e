//! The mean and the scatter of a set of rows that can join and leave.

use crate::lanes::{LANES, load};
use crate::prelude::*;
use crate::{Level, dispatch};

/// Once a running sum has fallen to this share of its peak, its rounding error has grown as much.
pub const WEAR: f64 = 1e-2;

/// A mean and the sums of products about it, by Welford's update.
///
/// Values are taken from the first row, so an offset costs no precision, and a constant column
/// has a sum of squares of exactly 0. Nothing here allocates.
#[derive(Debug, Clone)]
pub struct Moments {
    count: usize,
    origin: Vec<f64>,
    /// From the origin.
    mean: Vec<f64>,
    scatter: Vec<f64>,
    peaks: Vec<f64>,
    gaps: [Vec<f64>; 2],
    level: Level,
}

impl Moments {
    /// The moments of no rows.
    pub fn new(columns: usize) -> Self {
        let zeros = || vec![0.0; columns];
        let scatter = vec![0.0; columns * columns];
        Self {
            count: 0,
            origin: zeros(),
            mean: zeros(),
            scatter,
            peaks: zeros(),
            gaps: [zeros(), zeros()],
            level: Level::new(),
        }
    }

    /// Starts again with these rows, in two passes.
    pub fn refill<'a>(&mut self, rows: impl Iterator<Item = &'a [f64]> + Clone) {
        self.clear();
        let Some(first) = rows.clone().next() else { return };
        self.origin.copy_from_slice(first);
        for row in rows.clone() {
            let values = row.iter().zip(&self.origin);
            self.mean
                .iter_mut()
                .zip(values)
                .for_each(|(sum, (value, origin))| *sum += value - origin);
            self.count += 1;
        }
        self.mean.iter_mut().for_each(|sum| *sum /= self.count as f64);
        let mut rows = rows.fuse();
        while let Some(row) = rows.next() {
            self.measure(row, 0);
            let second = rows.next().map(|row| self.measure(row, 1));
            self.accumulate([1.0, if second.is_some() { 1.0 } else { 0.0 }]);
        }
    }

    fn clear(&mut self) {
        self.count = 0;
        [&mut self.mean, &mut self.scatter, &mut self.peaks]
            .into_iter()
            .for_each(|sums| sums.fill(0.0));
    }

    /// Adds a row.
    pub fn add(&mut self, row: &[f64]) {
        if self.count == 0 {
            self.origin.copy_from_slice(row);
        }
        let weight = self.shift(row, 0, self.count + 1);
        self.accumulate([weight, 0.0]);
    }

    /// Removes a row that was added. See [`Self::is_worn`].
    pub fn remove(&mut self, row: &[f64]) {
        if self.count <= 1 {
            return self.clear();
        }
        self.note_peaks();
        let weight = self.shift(row, 0, self.count - 1);
        self.accumulate([weight, 0.0]);
    }

    /// Adds one row and removes another, in one pass over the scatter.
    pub fn replace(&mut self, old: &[f64], new: &[f64]) {
        self.note_peaks();
        let weights = [self.shift(new, 0, self.count + 1), self.shift(old, 1, self.count - 1)];
        self.accumulate(weights);
    }

    fn note_peaks(&mut self) {
        let squares = self.scatter.iter().step_by(self.mean.len() + 1);
        self.peaks.iter_mut().zip(squares).for_each(|(peak, &square)| *peak = peak.max(square));
    }

    /// Puts a row's gaps from the mean in a slot.
    fn measure(&mut self, row: &[f64], slot: usize) {
        let centre = self.origin.iter().zip(&self.mean);
        for ((gap, value), (origin, mean)) in self.gaps[slot].iter_mut().zip(row).zip(centre) {
            *gap = (value - origin) - mean;
        }
    }

    /// Moves the mean for a row that brings the count to `count`. Gives the weight of its gaps.
    fn shift(&mut self, row: &[f64], slot: usize, count: usize) -> f64 {
        self.measure(row, slot);
        let step = (count as f64 - self.count as f64) / count as f64;
        self.mean.iter_mut().zip(&self.gaps[slot]).for_each(|(mean, gap)| *mean += gap * step);
        step * std::mem::replace(&mut self.count, count) as f64
    }

    /// Adds the outer product of each slot, times its weight.
    fn accumulate(&mut self, weights: [f64; 2]) {
        let (size, [first, second]) = (self.mean.len(), &self.gaps);
        dispatch!(self.level, simd => {
            for (index, sums) in self.scatter.chunks_exact_mut(size).enumerate() {
                let (a, b) = (weights[0] * first[index], weights[1] * second[index]);
                let (vectors, rest) = sums.as_chunks_mut();
                let ((firsts, first_rest), (seconds, second_rest)) = (first.as_chunks(), second.as_chunks());
                for (sum, (x, y)) in vectors.iter_mut().zip(firsts.iter().zip(seconds)) {
                    (load(simd, sum) + (load(simd, x) * a + load(simd, y) * b)).store_array(sum);
                }
                for (sum, (x, y)) in rest.iter_mut().zip(first_rest.iter().zip(second_rest)).take(LANES - 1) {
                    *sum += x * a + y * b;
                }
            }
        });
    }

    /// Whether removals have cancelled so much, as when an outlier leaves, that it must be refilled.
    pub fn is_worn(&self) -> bool {
        self.squares().zip(&self.peaks).any(|(square, peak)| square < WEAR * peak)
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The mean of each column.
    pub fn mean(&self) -> impl Iterator<Item = f64> {
        self.origin.iter().zip(&self.mean).map(|(origin, mean)| origin + mean)
    }

    /// The mean less a point, without the rounding of [`Self::mean`].
    pub fn mean_from(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.origin.iter().zip(point).zip(&self.mean).map(|((origin, x), mean)| (origin - x) + mean)
    }

    /// The mean less another's.
    pub fn mean_less(&self, other: &Self) -> impl Iterator<Item = f64> {
        self.mean_from(&other.origin).zip(&other.mean).map(|(mean, other)| mean - other)
    }

    /// The sums of products about the mean, row after row.
    pub fn scatter(&self) -> &[f64] {
        &self.scatter
    }

    /// Each column's sum of squares about its mean.
    pub fn squares(&self) -> impl Iterator<Item = f64> {
        self.scatter.iter().step_by(self.mean.len() + 1).copied()
    }

    /// The sample covariance, row after row, of two rows or more.
    pub fn covariance(&self) -> Vec<f64> {
        self.scatter.iter().map(|sum| sum / (self.count - 1) as f64).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removing_a_row_undoes_adding_it_unless_it_was_huge() {
        let mut moments = Moments::new(2);
        moments.refill(
            [[1e9, 0.1], [1e9 + 9.0, 0.1], [1e9 + 2.0, 0.1], [1e9 + 4.0, 0.1]]
                .iter()
                .map(|r| &r[..]),
        );
        moments.remove(&[1e9 + 9.0, 0.1]);
        assert_eq!(moments.mean().collect::<Vec<_>>(), [1e9 + 2.0, 0.1]);
        assert!(
            (moments.covariance()[0] - 4.0).abs() < 1e-13 && moments.covariance()[1..] == [0.0; 3]
        );
        assert!(!moments.is_worn());
        moments.add(&[1e12, 0.1]);
        moments.remove(&[1e12, 0.1]);
        assert!(moments.is_worn());
    }
}
