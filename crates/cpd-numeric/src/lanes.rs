//! Loops over slices, four values at a time.
//!
//! Every instruction set works on the same four lanes, in the same order and without fused
//! multiply-add, so all of them give the same bits.
//!
//! A loop over `count` values touches [`padded`]`(count)` of them, so slices must be that long.
//! Everything here must be inlined into a `dispatch!` to be compiled for its instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4, mask64x4};

/// The values in a vector.
pub const LANES: usize = 4;

/// A vector of [`LANES`] values.
pub type Lanes<S> = f64x4<S>;

/// `count`, rounded up to whole vectors.
#[inline(always)]
pub const fn padded(count: usize) -> usize {
    count.next_multiple_of(LANES)
}

/// The vectors that hold the first `count` values.
#[inline(always)]
pub fn chunks(values: &[f64], count: usize) -> &[[f64; LANES]] {
    &values.as_chunks().0[..count.div_ceil(LANES)]
}

/// The vectors that hold the first `count` values, to write to.
#[inline(always)]
pub fn chunks_mut(values: &mut [f64], count: usize) -> &mut [[f64; LANES]] {
    &mut values.as_chunks_mut().0[..count.div_ceil(LANES)]
}

/// A vector of these values.
#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f64; LANES]) -> Lanes<S> {
    Lanes::load_array_ref(simd, values)
}

/// A vector with one value in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> Lanes<S> {
    Lanes::splat(simd, value)
}

/// Which lanes of the last vector hold some of `count` values. `count` is at least 1.
#[inline(always)]
pub fn last_lanes<S: Simd>(simd: S, count: usize) -> mask64x4<S> {
    const EDGE: [i64; 2 * LANES] = [-1, -1, -1, -1, 0, 0, 0, 0];
    mask64x4::from_slice(simd, &EDGE[count.wrapping_neg() % LANES..][..LANES])
}

/// The largest of `count` values, where `vector(k)` gives the k-th four. `count` is at least 1.
#[inline(always)]
pub fn max_of<S: Simd>(simd: S, count: usize, mut vector: impl FnMut(usize) -> Lanes<S>) -> f64 {
    let [max] = maxima_of(
        simd,
        count,
        #[inline(always)]
        |k| [vector(k)],
    );
    max
}

/// [`max_of`] for several quantities in one pass.
#[inline(always)]
pub fn maxima_of<S: Simd, const N: usize>(
    simd: S,
    count: usize,
    mut vectors: impl FnMut(usize) -> [Lanes<S>; N],
) -> [f64; N] {
    let lowest = splat(simd, f64::NEG_INFINITY);
    let last = count.div_ceil(LANES) - 1;
    let mut maxima = vectors(last);
    for max in &mut maxima {
        *max = last_lanes(simd, count).select(*max, lowest);
    }
    for k in 0..last {
        let next = vectors(k);
        for n in 0..N {
            maxima[n] = maxima[n].max(next[n]);
        }
    }
    let mut result = [0.0; N];
    for n in 0..N {
        result[n] = maxima[n].reduce_max();
    }
    result
}

/// A cumulative sum, fed a vector at a time. A sum depends only on the values up to its own.
#[derive(Debug, Clone, Copy)]
pub struct RunningSum<S: Simd>(Lanes<S>);

impl<S: Simd> RunningSum<S> {
    /// A sum of nothing.
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self(splat(simd, 0.0))
    }

    /// Adds four values, and gives the sum after each.
    #[inline(always)]
    pub fn add(&mut self, values: Lanes<S>) -> Lanes<S> {
        let zero = splat(values.simd, 0.0);
        let pairs = values + zero.slide_within_blocks::<1>(values);
        let first_pair = splat(values.simd, pairs[1]);
        let partial = pairs + zero.slide::<2>(first_pair);
        let sums = partial + self.0;
        self.0 += splat(values.simd, partial[3]);
        sums
    }
}

/// Replaces each of the first `count` values by the largest from it to the last of them.
#[inline(always)]
pub fn suffix_max<S: Simd>(simd: S, values: &mut [f64], count: usize) {
    let lowest = splat(simd, f64::NEG_INFINITY);
    let mut carry = lowest;
    let mut wanted = last_lanes(simd, count);
    for chunk in chunks_mut(values, count).iter_mut().rev() {
        let maxima = wanted.select(load(simd, chunk), lowest);
        let maxima = maxima.max(maxima.slide::<1>(lowest));
        let maxima = maxima.max(maxima.slide::<2>(lowest));
        maxima.max(carry).store_array(chunk);
        carry = carry.max(splat(simd, maxima[0]));
        wanted = mask64x4::splat(simd, true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{dispatch, levels};

    const VALUES: [f64; 12] = [3.0, -1.0, 4.0, 1.0, -5.0, 9.0, 2.0, 6.0, 15.0, 3.0, 25.0, 8.0];

    fn max(values: &[f64]) -> f64 {
        values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    #[test]
    fn maxima_ignore_the_padding() {
        for (level, count) in levels().into_iter().flat_map(|l| (1..=12).map(move |n| (l, n))) {
            let vectors = chunks(&VALUES, count);
            let found = dispatch!(level, simd => max_of(simd, count, |k| load(simd, &vectors[k])));
            assert_eq!(found, max(&VALUES[..count]));

            let mut maxima = VALUES;
            dispatch!(level, simd => suffix_max(simd, &mut maxima, count));
            let expected: Vec<f64> = (0..count).map(|at| max(&VALUES[at..count])).collect();
            assert_eq!(maxima[..count], expected);
        }
    }

    #[test]
    fn running_sums_carry_across_vectors() {
        let expected: Vec<f64> = (1..=12).map(|n| VALUES[..n].iter().sum()).collect();
        for level in levels() {
            let sums: Vec<f64> = dispatch!(level, simd => {
                let mut sum = RunningSum::new(simd);
                chunks(&VALUES, 12).iter().flat_map(|c| sum.add(load(simd, c)).to_array()).collect()
            });
            assert_eq!(sums, expected);
        }
    }
}
