//! The exponential and the logarithm on vectors, to a relative error below 2e-15.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x8};

use crate::lanes::{LANES, Lanes, chunks_mut, padded};

const FRACTION_BITS: u32 = 52;
const FRACTION_MASK: u64 = (1 << FRACTION_BITS) - 1;
const EXPONENT_BIAS: f64 = 1023.0;
/// From here to twice as far, floats are the whole numbers, and their low bits count up with them.
const TWO_TO_52: f64 = (1_u64 << FRACTION_BITS) as f64;

/// Defines a function that maps a slice in place. A series is a long chain of dependent operations,
/// so it works on two vectors at once, to keep the processor busy.
macro_rules! in_place {
    ($(#[$doc:meta])* $name:ident, $function:ident) => {
        $(#[$doc])*
        #[inline(always)]
        pub fn $name<S: Simd>(simd: S, values: &mut [f64], count: usize) {
            let (blocks, rest) = values[..padded(count)].as_chunks_mut::<{ 2 * LANES }>();
            for block in blocks {
                $function(f64x8::load_array_ref(simd, block)).store_array(block);
            }
            for chunk in chunks_mut(rest, rest.len()) {
                $function(Lanes::load_array_ref(simd, chunk)).store_array(chunk);
            }
        }
    };
}

in_place! {
    /// Replaces each of the first `count` values x ≤ 0 by eˣ, or by 0 below −708.
    exp_in_place, exp
}

in_place! {
    /// Replaces each of the first `count` values by its [`ln`].
    ln_in_place, ln
}

/// eˣ for x ≤ 0. It is 0 below −708, where the result would be subnormal and slow to work with.
#[inline(always)]
fn exp<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    const LOWEST: f64 = -708.0;
    // ln 2 in two parts, the first short enough that its product with any exponent is exact.
    const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
    const LN_2_LOW: f64 = 4.749_325_039_031_672_6e-7;

    // x = k ln 2 + r, with k whole and |r| ≤ ln 2 / 2.
    let clamped = x.max(LOWEST);
    let biased = clamped * LOG2_E + (TWO_TO_52 + EXPONENT_BIAS);
    let k = biased - (TWO_TO_52 + EXPONENT_BIAS);
    let r = clamped - k * LN_2_HIGH - k * LN_2_LOW;

    // The Taylor series to r¹², grouped so that its terms do not wait for each other.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (r + 1.0) + r2 * (r * (1.0 / 6.0) + 0.5);
    let middle = (r * (1.0 / 120.0) + 1.0 / 24.0) + r2 * (r * (1.0 / 5040.0) + 1.0 / 720.0);
    let high = (r * (1.0 / 362_880.0) + 1.0 / 40_320.0)
        + r2 * (r * (1.0 / 39_916_800.0) + 1.0 / 3_628_800.0);
    let series = low + r4 * (middle + r4 * (high + r4 * (1.0 / 479_001_600.0)));

    let two_to_k = V::from_bits(biased.to_bits() << FRACTION_BITS);
    x.simd_lt(LOWEST).select(V::splat(x.token(), 0.0), series * two_to_k)
}

/// The natural logarithm of a positive, finite, normal number.
#[inline(always)]
pub fn ln<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    // x = 2ᵏ m with m in [√½, √2), and ln m = 2 atanh s with s = (m − 1)/(m + 1).
    let (k, m) = split_from(x, FRAC_1_SQRT_2);
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    let low = (z * (2.0 / 3.0) + 2.0) + z2 * (z * (2.0 / 7.0) + 2.0 / 5.0);
    let high = (z * (2.0 / 11.0) + 2.0 / 9.0) + z2 * (z * (2.0 / 15.0) + 2.0 / 13.0);
    k * LN_2 + s * (low + z4 * (high + z4 * (2.0 / 17.0)))
}

/// Writes a positive normal x as 2ᵏ m, with m in [`start`, 2·`start`) for a `start` in (½, 1].
#[inline(always)]
pub fn split_from<S: Simd, V: SimdFloat<S, Element = f64>>(x: V, start: f64) -> (V, V) {
    let bits = x.to_bits() + (1.0_f64.to_bits() - start.to_bits());
    let biased = V::from_bits((bits >> FRACTION_BITS) | TWO_TO_52.to_bits());
    let m = V::from_bits((bits & FRACTION_MASK) + start.to_bits());
    (biased - (TWO_TO_52 + EXPONENT_BIAS), m)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::splat;
    use crate::{dispatch, levels};

    #[test]
    fn both_agree_with_the_standard_library() {
        let close = |found: f64, exact: f64| (found - exact).abs() <= 2e-15 * exact.abs();
        for level in levels() {
            for step in 0..=50_000 {
                let x = -708.0 * (f64::from(step) / 50_000.0).powi(3);
                let found = dispatch!(level, simd => exp(splat(simd, x))[1]);
                assert!(close(found, x.exp()), "exp({x}) = {found}");
                for y in [x.exp(), (-x).exp()] {
                    let found = dispatch!(level, simd => ln(splat(simd, y))[2]);
                    assert!(close(found, y.ln()), "ln({y}) = {found}");
                }
            }
        }
    }

    #[test]
    fn the_ends_of_the_range_are_exact() {
        for level in levels() {
            let ends = [0.0, -708.5, -1e300, f64::NEG_INFINITY];
            let found = dispatch!(level, simd => exp(Lanes::load_array(simd, ends)).to_array());
            assert_eq!(found, [1.0, 0.0, 0.0, 0.0]);
            assert_eq!(dispatch!(level, simd => ln(splat(simd, 1.0))[0]), 0.0);
        }
    }
}
