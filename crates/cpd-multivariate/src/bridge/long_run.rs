//! The long-run covariance, by Newey and West's estimate: G₀ + Σ (1 − j/(L + 1))·(Gⱼ + Gⱼᵀ) over the lags j from 1 to L, where
//! Gⱼ = Σ uₜ·uₜ₋ⱼᵀ/m.
//!
//! That equals the sum of the outer products of the moving sums of L + 1 rows, with zeros beyond both ends, over m(L + 1).

use cpd_core::Result;
use cpd_numeric::dense::Vectors;
use cpd_numeric::linalg::InverseRoot;

/// The vectors are of the order of 1, so a variance below this is rounding.
const ROUNDING: f64 = 1e-18;
/// A pass can be cancelled after so many rows.
pub(super) const ROWS_AT_ONCE: usize = 4096;

/// The lags for a stretch of so many rows: those `given`, or else by Newey and West's rule of thumb. The vectors sum to 0, so with lags
/// near their number the estimate would vanish, and any stretch would seem to change.
pub(super) fn lags_for(rows: usize, given: Option<usize>) -> usize {
    given.unwrap_or((4.0 * (rows as f64 / 100.0).powf(2.0 / 9.0)) as usize).min(rows / 10)
}

/// A series of centred vectors, which are made as they are needed.
pub(super) trait Moments {
    /// The number of vectors.
    fn len(&self) -> usize;

    /// The number of values in each.
    fn size(&self) -> usize;

    /// Adds a multiple of one vector to `sums`.
    fn add_to(&self, sums: &mut [f64], row: usize, factor: f64);

    /// Row after row. `tick` may cancel the work.
    fn long_run_covariance(&self, lags: usize, tick: &dyn Fn() -> Result<()>) -> Result<Vec<f64>> {
        let (len, size, vectors) = (self.len(), self.size(), Vectors::default());
        let (mut sums, mut covariance) = (vec![0.0; size], vec![0.0; size * size]);
        for row in 0..len + lags {
            if row.is_multiple_of(ROWS_AT_ONCE) {
                tick()?;
            }
            if row < len {
                self.add_to(&mut sums, row, 1.0);
            }
            if row > lags {
                self.add_to(&mut sums, row - lags - 1, -1.0);
            }
            vectors.run(
                #[inline(always)]
                || {
                    for (index, entries) in covariance.chunks_exact_mut(size).enumerate() {
                        let factor = sums[index];
                        entries[..=index]
                            .iter_mut()
                            .zip(&sums)
                            .for_each(|(entry, sum)| *entry += factor * sum);
                    }
                },
            );
        }
        for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            covariance[a * size + b] /= (len * (lags + 1)) as f64;
            covariance[b * size + a] = covariance[a * size + b];
        }
        Ok(covariance)
    }

    /// `None` if the vectors are all 0.
    fn whitener(
        &self,
        lags: Option<usize>,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Option<InverseRoot>> {
        if self.size() == 0 {
            return Ok(None);
        }
        let covariance = self.long_run_covariance(lags_for(self.len(), lags), tick)?;
        Ok(InverseRoot::new(&covariance, self.size(), ROUNDING))
    }
}

/// Two standardised columns, and the mean of their product.
pub(super) struct Pair<'a> {
    pub(super) first: &'a [f64],
    pub(super) second: &'a [f64],
    pub(super) correlation: f64,
}

/// Each column with those that are at least `offset` after it.
pub(super) fn pairs(columns: &[Vec<f64>], offset: usize) -> Vec<Pair<'_>> {
    let indices = (0..columns.len()).flat_map(|a| (a + offset..columns.len()).map(move |b| (a, b)));
    let pair = |(a, b): (usize, usize)| {
        let (first, second): (&[f64], &[f64]) = (&columns[a], &columns[b]);
        Pair { first, second, correlation: cpd_stats::columns::mean_product(first, second) }
    };
    indices.map(pair).collect()
}
