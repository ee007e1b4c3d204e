//! mb-cusum, recurrent form (Eq. 8): for a left part starting at i, the sum over each right sample l of
//!
//! ln(mean weight of l to the samples from l on) − ln(mean weight of l to the samples in [i, l)).
//!
//! The first terms do not depend on i, and sum to the row's gain. Each second term is fixed once l has
//! arrived. The snapshot holds their sums for every i, by the length of the suffix that i starts,
//! so a split's loss is the difference of two snapshots.
//!
//! A new sample adds one term to each loss, so a row's least loss grows by at least the least of those.

use std::ops::Range;

use cpd_core::Ring;
use cpd_numeric::lanes::{RunningSum, chunks, chunks_mut, load, max_of, suffix_max};
use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, ln_in_place};

use super::prune::{Pruner, SLACK, search_all};
use super::snapshots::Snapshots;
use super::{WEIGHT_FLOOR, reciprocals};
use crate::history::{Window, with_slack};
use crate::search::{Best, Search, Splits};
use crate::weights::Weights;

#[derive(Debug, Clone)]
pub(crate) struct Recurrent {
    search: Search,
    /// Sums of −ln(mean weight to earlier samples).
    surprise_sums: Snapshots<f64>,
    /// By age, each sample's total weight to itself and to later samples.
    later_weights: Ring<f64>,
    /// By row, at least the row's best value less its gain.
    ceilings: Ring<f64>,
    pruner: Pruner,
    weights: Vec<f64>,
    /// The newest sample's −ln(mean weight) to the 1, 2, … samples before it.
    surprises: Vec<f64>,
    /// By `right_len` − 1.
    gains: Vec<f64>,
    bounds: Vec<f64>,
    reciprocals: Vec<f64>,
}

impl Recurrent {
    pub(super) fn new(search: Search) -> Self {
        let len = with_slack(search.window);
        Self {
            search,
            surprise_sums: Snapshots::new(search.window, len),
            later_weights: Ring::new(len, 1.0),
            ceilings: Ring::new(len, 0.0),
            pruner: Pruner::default(),
            weights: vec![0.0; len],
            surprises: vec![0.0; len],
            gains: vec![0.0; len],
            bounds: vec![0.0; len],
            reciprocals: reciprocals(search.window),
        }
    }

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, window: Window<'_>, weights: Weights) -> Best {
        let len = window.len;
        let rows = self.search.right_lens(len);
        self.later_weights.push(0.0);
        weights.fill(simd, window, &mut self.weights);
        // A sample too old to be in a right part never will be, so its later weights can go stale.
        self.update_gains(simd, len.min(rows.end.max(self.search.min_size.max(2))));
        self.update_surprises(simd, len - 1);
        if rows.is_empty() {
            return Best::NONE;
        }
        if self.search.splits == Splits::Equal {
            let now = self.surprise_sums.ago(0);
            return search_all(rows, |size| {
                self.gains[size - 1] + (now[2 * size] - self.surprise_sums.ago(size)[size])
            });
        }
        self.raise_bounds(simd, rows.clone());
        let (now, ceilings) = (self.surprise_sums.ago(0), self.ceilings.as_mut_slice());
        let (mut best, least) = (Best::NONE, rows.start);
        self.pruner.search(
            simd,
            rows,
            &self.bounds,
            &mut best,
            #[inline(always)]
            |right_len| {
                let count = len - right_len - least + 1;
                let both = chunks(&now[right_len + least..], count);
                let left = chunks(&self.surprise_sums.ago(right_len)[least..], count);
                let ceiling = max_of(
                    simd,
                    count,
                    #[inline(always)]
                    |k| load(simd, &both[k]) - load(simd, &left[k]),
                );
                ceilings[right_len - least] = ceiling;
                self.gains[right_len - 1] + ceiling
            },
        );
        best
    }

    #[inline(always)]
    fn update_gains<S: Simd>(&mut self, simd: S, count: usize) {
        let totals = chunks_mut(self.later_weights.as_mut_slice(), count);
        let (weights, shares) =
            (chunks(&self.weights, count), chunks(&self.reciprocals[1..], count));
        for (k, mean) in chunks_mut(&mut self.gains, count).iter_mut().enumerate() {
            let total = load(simd, &totals[k]) + load(simd, &weights[k]);
            total.store_array(&mut totals[k]);
            (total * load(simd, &shares[k])).store_array(mean);
        }
        ln_in_place(simd, &mut self.gains, count);
        let mut gain = RunningSum::new(simd);
        for terms in chunks_mut(&mut self.gains, count) {
            gain.add(load(simd, terms)).store_array(terms);
        }
    }

    #[inline(always)]
    fn update_surprises<S: Simd>(&mut self, simd: S, count: usize) {
        let weights = chunks(&self.weights[1..], count);
        let shares = chunks(&self.reciprocals[1..], count);
        let mut total = RunningSum::new(simd);
        for (k, mean) in chunks_mut(&mut self.surprises, count).iter_mut().enumerate() {
            let totals = total.add(load(simd, &weights[k])).max(WEIGHT_FLOOR);
            (totals * load(simd, &shares[k])).store_array(mean);
        }
        ln_in_place(simd, &mut self.surprises, count);
        let (before, now) = self.surprise_sums.advance();
        let (before, now) = (chunks(&before[1..], count), chunks_mut(&mut now[2..], count));
        for (k, out) in chunks_mut(&mut self.surprises, count).iter_mut().enumerate() {
            let surprise = -load(simd, out);
            surprise.store_array(out);
            (load(simd, &before[k]) + surprise).store_array(&mut now[k]);
        }
    }

    #[inline(always)]
    fn raise_bounds<S: Simd>(&mut self, simd: S, rows: Range<usize>) {
        let count = rows.len();
        // The smallest split has 2 × min_size samples, and so one fewer before the newest.
        let most = &mut self.surprises[2 * rows.start - 2..];
        suffix_max(simd, most, count);
        self.ceilings.push(0.0);
        let (most, gains) = (chunks(most, count), chunks(&self.gains[rows.start - 1..], count));
        let ceilings = chunks_mut(self.ceilings.as_mut_slice(), count);
        for (k, bound) in chunks_mut(&mut self.bounds, count).iter_mut().enumerate() {
            let ceiling = load(simd, &ceilings[k]) + (load(simd, &most[k]) + SLACK);
            ceiling.store_array(&mut ceilings[k]);
            (ceiling + load(simd, &gains[k])).store_array(bound);
        }
    }
}
