//! Seeded shuffles, and permutation tests.

use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A permutation test stops once this many shuffles have matched the statistic. Its p-value then has a
/// relative error of about 1/√20.
const ENOUGH_MATCHES: usize = 20;

/// A source of random orders that is the same on every platform.
#[derive(Debug, Clone)]
pub struct Shuffler(ChaCha8Rng);

impl Shuffler {
    /// One of the independent streams of a seed.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        Self(rng)
    }

    /// Puts rows of `width` items in a random order, by Fisher and Yates' method. For a block shuffle, give
    /// the blocks as items.
    pub fn shuffle<T>(&mut self, items: &mut [T], width: usize) {
        for row in 1..items.len() / width {
            let other = self.0.gen_range(0..=row as u64) as usize;
            (0..width).for_each(|column| items.swap(row * width + column, other * width + column));
        }
    }

    /// As [`shuffle`](Self::shuffle), in another order and several times quicker: each swap takes 32 random bits, by Lemire's method.
    pub fn shuffle_indices(&mut self, indices: &mut [u32]) {
        for (place, count) in (1..indices.len()).zip(2_u32..) {
            let mut product = u64::from(self.0.next_u32()) * u64::from(count);
            while (product as u32) < count && (product as u32) < count.wrapping_neg() % count {
                product = u64::from(self.0.next_u32()) * u64::from(count);
            }
            indices.swap(place, (product >> 32) as usize);
        }
    }

    /// One of the indices below `len`, all equally likely. `len` is at least 1.
    pub fn pick(&mut self, len: usize) -> usize {
        self.0.gen_range(0..len as u64) as usize
    }

    /// The null distribution of a statistic: its value on one shuffle after another, without end.
    pub fn null_statistics<T, S>(
        mut self,
        items: &mut [T],
        width: usize,
        mut statistic: impl FnMut(&[T]) -> S,
    ) -> impl Iterator<Item = S> {
        std::iter::repeat_with(move || {
            self.shuffle(items, width);
            statistic(items)
        })
    }
}

/// A place in the stretch of this index, which has `len` places. It is fixed, but follows no cycle that the data could share.
pub fn jitter(index: usize, len: usize) -> usize {
    // The finaliser of SplitMix64.
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = mix(mix(bits, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb);
    ((bits >> 32) % len as u64) as usize
}

/// The indices below `len`, or one from each of `most` equal stretches of them. A fixed stride would see only some phases of a cycle.
pub fn thinned(len: usize, most: usize) -> impl Iterator<Item = usize> {
    let kept = len.min(most);
    let start = move |stretch: usize| stretch * len / kept;
    (0..kept).map(move |at| start(at) + jitter(at, start(at + 1) - start(at)))
}

/// Whether a statistic under the null is at least the observed one. A tie that rounding has broken is still a tie.
pub fn reaches(statistic: f64, observed: f64) -> bool {
    statistic >= observed - 1e-9 * observed.abs()
}

/// The p-value of `observed` among at most `most` draws under the null, by Besag and Clifford's sequential test.
/// It stays valid although it stops early.
///
/// ```
/// use cpd_stats::resample::permutation_p_value;
///
/// assert_eq!(permutation_p_value(5.0, std::iter::repeat(1.0), 999), 0.001);
/// assert_eq!(permutation_p_value(5.0, [1.0, 5.0].into_iter().cycle(), 999), 0.5);
/// ```
pub fn permutation_p_value(observed: f64, null: impl Iterator<Item = f64>, most: usize) -> f64 {
    let mut matches = 0;
    for (done, statistic) in (1..=most).zip(null) {
        matches += usize::from(reaches(statistic, observed));
        if matches == ENOUGH_MATCHES {
            return matches as f64 / done as f64;
        }
    }
    (matches + 1) as f64 / (most + 1) as f64
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    fn orders(seed: u64, count: usize) -> Vec<Vec<u8>> {
        let mut rows = [0, 1, 10, 11, 20, 21];
        Shuffler::new(seed, 0).null_statistics(&mut rows, 2, <[u8]>::to_vec).take(count).collect()
    }

    #[test]
    fn every_order_of_whole_rows_is_as_likely() {
        let mut counts = BTreeMap::new();
        orders(1, 6000).into_iter().for_each(|order| *counts.entry(order).or_insert(0) += 1);
        assert_eq!(counts.len(), 6);
        assert!(counts.keys().all(|order| order.chunks(2).all(|row| row[1] == row[0] + 1)));
        assert!(counts.values().all(|count| (880..1120).contains(count)), "{counts:?}");
    }

    #[test]
    fn every_order_of_indices_is_as_likely() {
        let (mut counts, mut shuffler) = (BTreeMap::new(), Shuffler::new(1, 0));
        for mut indices in [[0, 1, 2]; 6000] {
            shuffler.shuffle_indices(&mut indices);
            *counts.entry(indices).or_insert(0) += 1;
        }
        assert!(counts.len() == 6 && counts.values().all(|count| (880..1120).contains(count)));
    }

    #[test]
    fn the_seed_sets_the_orders() {
        assert_eq!(orders(1, 20), orders(1, 20));
        assert_ne!(orders(1, 20), orders(2, 20));
    }
}
