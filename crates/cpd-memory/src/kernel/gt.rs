//! mb-gt: the mean Euclidean distance between a left and a right sample (Eq. 2).
//!
//! With W(part) the sum of the distances between all pairs in a part, the sum across a split is
//! W(both) − W(left) − W(right). The snapshot is W of every suffix, by its length.
//!
//! A new sample adds its mean distance to the left part to `right_len` × the split's value. So a
//! row's bound grows by the most that this mean can be.

use std::ops::Range;

use cpd_core::Ring;
use cpd_numeric::Simd;
use cpd_numeric::lanes::{RunningSum, chunks, chunks_mut, load, max_of, splat};
use cpd_numeric::prelude::*;

use super::prune::{Pruner, SLACK, search_all};
use super::snapshots::Snapshots;
use super::{by_count, reciprocals};
use crate::history::{Window, with_slack};
use crate::search::{Best, Search, Splits};

#[derive(Debug, Clone)]
pub(crate) struct Gt {
    search: Search,
    pair_sums: Snapshots<f64>,
    /// By row, at least `right_len` × the row's best value.
    ceilings: Ring<f64>,
    pruner: Pruner,
    /// By age, the running sum of the distances from the newest sample.
    running: Vec<f64>,
    bounds: Vec<f64>,
    counts: Vec<f64>,
    reciprocals: Vec<f64>,
}

impl Gt {
    pub(super) fn new(search: Search) -> Self {
        let len = with_slack(search.window);
        Self {
            search,
            pair_sums: Snapshots::new(search.window, len),
            ceilings: Ring::new(len, 0.0),
            pruner: Pruner::default(),
            running: vec![0.0; len],
            bounds: vec![0.0; len],
            counts: by_count(search.window, |count| count),
            reciprocals: reciprocals(search.window),
        }
    }

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, window: Window<'_>) -> Best {
        let len = window.len;
        let farthest = self.take_sample(simd, window);
        let rows = self.search.right_lens(len);
        if rows.is_empty() {
            return Best::NONE;
        }
        if self.search.splits == Splits::Equal {
            let now = self.pair_sums.ago(0);
            return search_all(rows, |size| {
                let across = now[2 * size] - self.pair_sums.ago(size)[size] - now[size];
                across.max(0.0) / (size * size) as f64
            });
        }
        self.raise_bounds(simd, len, rows.clone(), farthest);
        let (now, ceilings) = (self.pair_sums.ago(0), self.ceilings.as_mut_slice());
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
                let left = chunks(&self.pair_sums.ago(right_len)[least..], count);
                let weights = chunks(&self.reciprocals[least..], count);
                let right = now[right_len];
                let ceiling = max_of(
                    simd,
                    count,
                    #[inline(always)]
                    |k| {
                        (load(simd, &both[k]) - load(simd, &left[k]) - right)
                            * load(simd, &weights[k])
                    },
                );
                ceilings[right_len - least] = ceiling;
                ceiling * self.reciprocals[right_len]
            },
        );
        best
    }

    /// Adds the newest sample's distances to the pair sums, and gives the largest of them.
    #[inline(always)]
    fn take_sample<S: Simd>(&mut self, simd: S, window: Window<'_>) -> f64 {
        let (len, single) = (window.len, window.width() == 1);
        if !single {
            window.map_squared_distances(
                simd,
                &mut self.running,
                #[inline(always)]
                |squares| squares.sqrt(),
            );
        }
        let (before, now) = self.pair_sums.advance();
        let (before, now) = (chunks(before, len), chunks_mut(&mut now[1..], len));
        let (newest, values) = (window.column(0)[0], chunks(window.column(0), len));
        let (mut sum, mut farthest) = (RunningSum::new(simd), splat(simd, 0.0));
        for (k, running) in chunks_mut(&mut self.running, len).iter_mut().enumerate() {
            let distances =
                if single { (load(simd, &values[k]) - newest).abs() } else { load(simd, running) };
            // Lanes past the window can only loosen the bound.
            farthest = farthest.max(distances);
            let sums = sum.add(distances);
            sums.store_array(running);
            (load(simd, &before[k]) + sums).store_array(&mut now[k]);
        }
        farthest.reduce_max()
    }

    /// The mean of a stretch of distances is at most the largest of them. It is also at most their
    /// overall mean, plus the highest that their running excess over it climbs after the stretch's
    /// start, divided by `min_size`.
    #[inline(always)]
    fn raise_bounds<S: Simd>(&mut self, simd: S, len: usize, rows: Range<usize>, farthest: f64) {
        let total = self.running[len - 1];
        let mean = total * self.reciprocals[len];
        let (running, ages) = (chunks(&self.running, len), chunks(&self.counts, len));
        let peak = max_of(
            simd,
            len,
            #[inline(always)]
            |k| load(simd, &running[k]) - load(simd, &ages[k]) * mean,
        );
        let (peak, share) = (peak + SLACK * total, self.reciprocals[rows.start]);

        self.ceilings.push(0.0);
        let count = rows.len();
        let running = chunks(&self.running[rows.start - 1..], count);
        let ages = chunks(&self.counts[rows.start - 1..], count);
        let weights = chunks(&self.reciprocals[rows.start..], count);
        let ceilings = chunks_mut(self.ceilings.as_mut_slice(), count);
        for (k, bound) in chunks_mut(&mut self.bounds, count).iter_mut().enumerate() {
            let climb = load(simd, &ages[k]) * mean - load(simd, &running[k]) + peak;
            let ceiling = load(simd, &ceilings[k]) + (climb * share + mean).min(farthest);
            ceiling.store_array(&mut ceilings[k]);
            (ceiling * load(simd, &weights[k])).store_array(bound);
        }
    }
}
