//! mb-cusum, exact form (Eq. 6): the sum over each right sample l of
//!
//! ln(mean weight of l to the right part) − ln(mean weight of l to the left part).
//!
//! Each row keeps its right samples' total weights, and for each split the product of the left means.
//! A step is O(N²) multiplications, and O(N) logarithms.

use std::f64::consts::LN_2;

use cpd_numeric::lanes::{
    LANES, Lanes, RunningSum, chunks, chunks_mut, last_lanes, load, max_of, splat,
};
use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, ln, split_from};

use super::snapshots::Snapshots;
use super::{WEIGHT_FLOOR, reciprocals};
use crate::history::{Window, with_slack};
use crate::search::{Best, Search, Splits};
use crate::weights::Weights;

#[derive(Debug, Clone)]
pub(crate) struct Exact {
    search: Search,
    /// For each row, by `left_len` − 1, the product of the left means. It would underflow, so
    /// 2ᵏ(1 + f) is stored as k + f, which sorts in the same order.
    left_products: Snapshots<f64>,
    /// For each row, its samples' total weights to the right part, ending at index `window`.
    right_totals: Snapshots<f64>,
    weights: Vec<f64>,
    reciprocals: Vec<f64>,
}

impl Exact {
    pub(super) fn new(search: Search) -> Self {
        let len = with_slack(search.window);
        Self {
            search,
            left_products: Snapshots::new(search.window, len),
            right_totals: Snapshots::new(search.window, len),
            weights: vec![0.0; len],
            reciprocals: reciprocals(search.window),
        }
    }

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, window: Window<'_>, weights: Weights) -> Best {
        let len = window.len;
        weights.fill(simd, window, &mut self.weights);
        self.left_products.advance().1.fill(0.0);
        self.right_totals.advance().1.fill(0.0);

        let rows = self.search.right_lens(len);
        let (mut best, mut newest_total) = (Best::NONE, 0.0);
        for right_len in 1..len.min(rows.end.max(rows.start)) {
            newest_total += self.weights[right_len - 1];
            let gain = self.update_right(simd, right_len, newest_total);
            let longest_left = match self.search.splits {
                Splits::All => len - right_len,
                // Later steps ask for longer left parts.
                Splits::Equal => (len - right_len).min(self.search.window / 2),
            };
            self.update_left(simd, right_len, longest_left);
            if rows.contains(&right_len) {
                best.offer(gain - self.least_loss(simd, right_len, len), right_len);
            }
        }
        best
    }

    /// Gives the sum of the logarithms of the right means.
    #[inline(always)]
    fn update_right<S: Simd>(&mut self, simd: S, right_len: usize, newest_total: f64) -> f64 {
        // A mean is at least 1/2048, so that this many multiply without underflow.
        const RUN: usize = 64;
        let totals =
            &mut self.right_totals.ago_mut(right_len - 1)[self.search.window - right_len..];
        let totals = chunks_mut(totals, right_len);
        let weights = chunks(&self.weights, right_len);
        let (share, one) = (self.reciprocals[right_len], splat(simd, 1.0));
        let (mut product, mut sum) = (one, splat(simd, 0.0));
        // The newest sample's total takes the place of its weight to itself, which is 1.
        let mut extra = load(simd, &[1.0, 0.0, 0.0, 0.0]) * (newest_total - 1.0);
        let last = totals.len() - 1;
        for (k, out) in totals.iter_mut().enumerate() {
            let total = load(simd, out) + load(simd, &weights[k]) + extra;
            extra = splat(simd, 0.0);
            total.store_array(out);
            let mean = total * share;
            product *= if k == last { last_lanes(simd, right_len).select(mean, one) } else { mean };
            if k == last || k % RUN == RUN - 1 {
                sum += ln(product);
                product = one;
            }
        }
        let [a, b, c, d]: [f64; LANES] = sum.to_array();
        (a + b) + (c + d)
    }

    #[inline(always)]
    fn update_left<S: Simd>(&mut self, simd: S, right_len: usize, count: usize) {
        let products = chunks_mut(self.left_products.ago_mut(right_len - 1), count);
        let weights = chunks(&self.weights[right_len..], count);
        let shares = chunks(&self.reciprocals[1..], count);
        let mut total = RunningSum::new(simd);
        for (k, out) in products.iter_mut().enumerate() {
            let mean =
                total.add(load(simd, &weights[k])).max(WEIGHT_FLOOR) * load(simd, &shares[k]);
            let (exponent, mantissa) = unpack(load(simd, out));
            let (carry, mantissa) = split_from(mantissa * mean, 1.0);
            ((exponent + carry) + (mantissa - 1.0)).store_array(out);
        }
    }

    /// The least sum of the logarithms of the left means, over the row's splits.
    #[inline(always)]
    fn least_loss<S: Simd>(&self, simd: S, right_len: usize, len: usize) -> f64 {
        let lefts = self.search.left_lens(right_len, len);
        let products =
            chunks(&self.left_products.ago(right_len - 1)[lefts.start - 1..], lefts.len());
        let least = -max_of(
            simd,
            lefts.len(),
            #[inline(always)]
            |k| -load(simd, &products[k]),
        );
        let (exponent, mantissa) = unpack(splat(simd, least));
        (exponent * LN_2 + ln(mantissa))[0]
    }
}

#[inline(always)]
fn unpack<S: Simd>(product: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let exponent = product.floor();
    (exponent, product - exponent + 1.0)
}
