//! mb-ks: √(n₁n₂/n) times the Kolmogorov–Smirnov distance between the parts; the largest over columns.
//!
//! The right part's distribution function is furthest above the left's at one of the right samples,
//! and furthest below it just before one. So a split needs only, for each right sample, how many
//! samples of each part are below it and how many are not above it. The snapshot holds those counts
//! over the 0, 1, 2, … samples before the newest. Nothing is sorted, and all counts are exact.
//!
//! The gap K = n₁n₂ × distance grows by at most n₁ with a new sample, which bounds K/√(n₁n₂n).

use std::ops::Range;

use cpd_core::Ring;
use cpd_numeric::lanes::{chunks, chunks_mut, load, max_of};
use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, i16x16, i32x8};

use super::by_count;
use super::prune::Pruner;
use super::snapshots::Snapshots;
use crate::history::{Window, with_slack};
use crate::search::{Best, Search, Splits};

/// K is at most `window`²/4, which fits 16 bits up to here. The terms of K may wrap round.
pub(super) const MAX_NARROW_WINDOW: usize = 362;

/// Room for the widest vector of counts to reach past the end of the window.
const SLACK: usize = 16;

pub(crate) trait Count: SimdIntElement + Into<f64> {
    type Vector<S: Simd>: SimdInt<S, Element = Self>;
    fn of(count: usize) -> Self;
}

impl Count for i16 {
    type Vector<S: Simd> = i16x16<S>;
    fn of(count: usize) -> Self {
        count as Self
    }
}

impl Count for i32 {
    type Vector<S: Simd> = i32x8<S>;
    fn of(count: usize) -> Self {
        count as Self
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Ks<C> {
    search: Search,
    columns: Vec<Column<C>>,
    work: Work<C>,
    bounds: Vec<f64>,
    /// By `right_len`: what is left of a row's bound after a step, and what a full window's step adds.
    fading: Vec<f64>,
    growth: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Column<C> {
    ranks: Ranks<C>,
    /// By row, at least its best value.
    ceilings: Ring<f64>,
    pruner: Pruner,
}

#[derive(Debug, Clone)]
struct Ranks<C> {
    /// For each sample, the running counts of earlier samples: not above it, then below it. Without
    /// tables they are counted again at each use.
    earlier: Option<Snapshots<C>>,
    /// By age, how many samples from that one on are not above it, and how many are below it.
    later_not_above: Ring<C>,
    later_below: Ring<C>,
}

#[derive(Debug, Clone)]
struct Work<C> {
    counts: Vec<C>,
    sizes: Vec<f64>,
    recounted: Vec<C>,
    gaps: Vec<C>,
    wide_gaps: Vec<f64>,
}

impl<C: Count> Ks<C> {
    pub(super) fn new(search: Search, columns: usize, tables: bool) -> Self {
        let (window, len) = (search.window, with_slack(search.window) + SLACK);
        let ranks = Ranks {
            earlier: tables.then(|| Snapshots::new(window, 2 * len)),
            later_not_above: Ring::new(len, C::of(0)),
            later_below: Ring::new(len, C::of(0)),
        };
        let column = Column { ranks, ceilings: Ring::new(len, 0.0), pruner: Pruner::default() };
        let work = Work {
            counts: (0..len).map(C::of).collect(),
            sizes: by_count(window, |size| size),
            recounted: vec![C::of(0); 2 * len],
            gaps: vec![C::of(0); len],
            wide_gaps: vec![0.0; len],
        };
        let left_share = |right_len: f64| match search.splits {
            Splits::All => (1.0 - right_len / window as f64).max(0.0),
            Splits::Equal => 0.5,
        };
        Self {
            search,
            columns: vec![column; columns],
            work,
            bounds: vec![0.0; len],
            fading: by_count(window, |n| (1.0 - n.max(1.0).recip()).sqrt()),
            growth: by_count(window, |n| (left_share(n) / n.max(1.0)).sqrt()),
        }
    }

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, window: Window<'_>) -> Best {
        let (len, mut best) = (window.len, Best::NONE);
        let rows = self.search.right_lens(len);
        for (index, Column { ranks, ceilings, pruner }) in self.columns.iter_mut().enumerate() {
            let values = &window.column(index)[..len];
            ranks.take_sample(values);
            if rows.is_empty() {
                continue;
            }
            ceilings.push(0.0);
            let (count, ceilings) = (rows.len(), ceilings.as_mut_slice());
            let fading = chunks(&self.fading[rows.start..], count);
            let growth = chunks(&self.growth[rows.start..], count);
            let bounds = chunks_mut(&mut self.bounds, count);
            for (k, ceiling) in chunks_mut(ceilings, count).iter_mut().enumerate() {
                let raised = load(simd, ceiling) * load(simd, &fading[k]) + load(simd, &growth[k]);
                raised.store_array(ceiling);
                raised.store_array(&mut bounds[k]);
            }
            pruner.search(
                simd,
                rows.clone(),
                &self.bounds,
                &mut best,
                #[inline(always)]
                |right_len| {
                    let lefts = self.search.left_lens(right_len, len);
                    self.work.find_gaps(simd, ranks, values, right_len, lefts.clone());
                    let value = self.work.best_value(simd, right_len, lefts);
                    ceilings[right_len - rows.start] = value;
                    value
                },
            );
        }
        best
    }
}

impl<C: Count> Ranks<C> {
    #[inline(always)]
    fn take_sample(&mut self, values: &[f64]) {
        if let Some(earlier) = &mut self.earlier {
            count_earlier(values, earlier.advance().1);
        }
        self.later_not_above.push(C::of(0));
        self.later_below.push(C::of(0));
        let later =
            self.later_not_above.as_mut_slice().iter_mut().zip(self.later_below.as_mut_slice());
        for ((not_above, below), &value) in later.zip(values) {
            *not_above += C::from(values[0] <= value);
            *below += C::from(values[0] < value);
        }
    }
}

/// Writes the running counts for the first of `values` into the two halves of `out`.
#[inline(always)]
fn count_earlier<C: Count>(values: &[f64], out: &mut [C]) {
    let (not_above, below) = out.split_at_mut(out.len() / 2);
    let mut counts = (C::of(0), C::of(0));
    for ((not_above, below), &value) in
        not_above[1..].iter_mut().zip(&mut below[1..]).zip(&values[1..])
    {
        counts.0 += C::from(value <= values[0]);
        counts.1 += C::from(value < values[0]);
        (*not_above, *below) = counts;
    }
}

impl<C: Count> Work<C> {
    /// Leaves K for each split of the row in `gaps`.
    #[inline(always)]
    fn find_gaps<S: Simd>(
        &mut self,
        simd: S,
        ranks: &Ranks<C>,
        values: &[f64],
        right_len: usize,
        lefts: Range<usize>,
    ) {
        let lanes = C::Vector::<S>::LEN;
        let width = lefts.len().next_multiple_of(lanes);
        let (gaps, left_lens) = (&mut self.gaps[..width], &self.counts[lefts.start..][..width]);
        gaps.fill(C::of(0));
        let n2 = C::Vector::splat(simd, C::of(right_len));
        let later = ranks.later_not_above.as_slice().iter().zip(ranks.later_below.as_slice());
        for (age, (&later_not_above, &later_below)) in later.take(right_len).enumerate() {
            let earlier = match &ranks.earlier {
                Some(earlier) => earlier.ago(age),
                None => {
                    count_earlier(&values[age..right_len + lefts.end - 1], &mut self.recounted);
                    &self.recounted
                }
            };
            // Skipping the sample's predecessors in the right part leaves the counts over the left.
            let (not_above, below) = earlier.split_at(earlier.len() / 2);
            let (skip, first) = (right_len - 1 - age, right_len - 1 - age + lefts.start);
            let right_not_above = C::Vector::splat(simd, not_above[skip] + later_not_above);
            let skipped = C::Vector::splat(simd, not_above[skip]);
            let splits = gaps.chunks_exact_mut(lanes).zip(left_lens.chunks_exact(lanes));
            let splits = splits.zip(not_above[first..][..width].chunks_exact(lanes));

            // Without ties, the gap just before the sample is one step of n₁ from the gap at it.
            let last = first + lefts.len() - 1;
            if not_above[last] == below[last] && later_not_above == later_below + C::of(1) {
                for ((gap, n1), not_above) in splits {
                    let n1 = Self::vector(simd, n1);
                    let ahead =
                        n1 * right_not_above - n2 * (Self::vector(simd, not_above) - skipped);
                    ahead.max(n1 - ahead).max(Self::vector(simd, gap)).store_slice(gap);
                }
                continue;
            }
            let right_below = C::Vector::splat(simd, below[skip] + later_below);
            let skipped_below = C::Vector::splat(simd, below[skip]);
            let below = below[first..][..width].chunks_exact(lanes);
            for (((gap, n1), not_above), below) in splits.zip(below) {
                let n1 = Self::vector(simd, n1);
                let ahead = n1 * right_not_above - n2 * (Self::vector(simd, not_above) - skipped);
                let behind = n2 * (Self::vector(simd, below) - skipped_below) - n1 * right_below;
                ahead.max(behind).max(Self::vector(simd, gap)).store_slice(gap);
            }
        }
    }

    #[inline(always)]
    fn vector<S: Simd>(simd: S, counts: &[C]) -> C::Vector<S> {
        C::Vector::from_slice(simd, counts)
    }

    /// One division of exact whole numbers, so that splits which tie in theory tie in fact.
    #[inline(always)]
    fn best_value<S: Simd>(&mut self, simd: S, right_len: usize, lefts: Range<usize>) -> f64 {
        let (count, n2) = (lefts.len(), self.sizes[right_len]);
        for (wide, &gap) in self.wide_gaps.iter_mut().zip(&self.gaps[..count.next_multiple_of(8)]) {
            *wide = gap.into();
        }
        let (gaps, left_lens) =
            (chunks(&self.wide_gaps, count), chunks(&self.sizes[lefts.start..], count));
        let squared = max_of(
            simd,
            count,
            #[inline(always)]
            |k| {
                let (gap, n1) = (load(simd, &gaps[k]), load(simd, &left_lens[k]));
                gap * gap / (n1 * n2 * (n1 + n2))
            },
        );
        squared.sqrt()
    }
}
