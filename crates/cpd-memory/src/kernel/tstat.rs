//! mb-tstat: the Euclidean norm, over columns, of the pooled two-sample t (Eq. 10).
//!
//! For parts of n₁ and n₂ samples, n in all, with means m₁ and m₂ and sums of squares S₁ and S₂,
//!
//! t² = (m₂ − m₁)² · k, where k = n₁n₂(1 − 2/n) / (S₁ + S₂).
//!
//! The snapshot is the mean and the sum of squares of every suffix, by Welford's update. A mean is
//! kept relative to its suffix's newest sample, so that an offset in the data costs no precision.
//!
//! Once a row has been searched, its left parts stay and S₂ only grows. So each k grows no faster
//! than g = n₂(1 − 2/(n₂ + `min_size`)), and t/√g moves by at most √(k/g) times the move of m₂.

use std::ops::Range;

use cpd_core::Ring;
use cpd_numeric::Simd;
use cpd_numeric::lanes::{Lanes, chunks, chunks_mut, load, maxima_of};
use cpd_numeric::prelude::*;

use super::prune::{Pruner, search_all};
use super::snapshots::Snapshots;
use super::{MAX_T_SQUARED, by_count};
use crate::history::{Window, with_slack};
use crate::search::{Best, Search, Splits};

/// Keeps k finite for constant parts.
pub(super) const MIN_SQUARES: f64 = 1e-290;

#[derive(Debug, Clone)]
pub(crate) struct Tstat {
    search: Search,
    columns: Vec<Column>,
    /// By row, its best value ÷ √g when last searched.
    ceilings: Ring<f64>,
    pruner: Pruner,
    factors: Factors,
    bounds: Vec<f64>,
    sums: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Column {
    means: Snapshots<f64>,
    squares: Snapshots<f64>,
    /// By row, when last searched: m₂ relative to the last left sample, and the largest √(k/g).
    searched_means: Ring<f64>,
    slopes: Ring<f64>,
}

/// Functions of a count n.
#[derive(Debug, Clone)]
struct Factors {
    counts: Vec<f64>,
    /// n/(n + 1)
    welford: Vec<f64>,
    /// 1 − 2/n
    freedom: Vec<f64>,
    /// √g and its reciprocal
    growth: Vec<f64>,
    shrinkage: Vec<f64>,
}

impl Tstat {
    pub(super) fn new(search: Search, columns: usize) -> Self {
        let (window, len) = (search.window, with_slack(search.window));
        let column = Column {
            means: Snapshots::new(window, len),
            squares: Snapshots::new(window, len),
            searched_means: Ring::new(len, 0.0),
            slopes: Ring::new(len, 0.0),
        };
        // g is 0 for two single samples. A tiny value there gives a bound that is merely useless.
        let growth = |n: f64| (n * (1.0 - 2.0 / (n + search.min_size as f64))).max(1e-12).sqrt();
        let factors = Factors {
            counts: by_count(window, |n| n),
            welford: by_count(window, |n| n / (n + 1.0)),
            freedom: by_count(window, |n| 1.0 - 2.0 / n.max(2.0)),
            growth: by_count(window, growth),
            shrinkage: by_count(window, |n| growth(n).recip()),
        };
        Self {
            search,
            columns: vec![column; columns],
            ceilings: Ring::new(len, 0.0),
            pruner: Pruner::default(),
            factors,
            bounds: vec![0.0; len],
            sums: vec![0.0; len],
        }
    }

    #[inline(always)]
    pub(super) fn step<S: Simd>(&mut self, simd: S, window: Window<'_>) -> Best {
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.take_sample(simd, window.column(index), window.len, &self.factors);
        }
        self.ceilings.push(f64::INFINITY);
        let rows = self.search.right_lens(window.len);
        if rows.is_empty() {
            return Best::NONE;
        }
        if self.search.splits == Splits::Equal {
            return search_all(rows, |size| self.equal_split(window, size));
        }
        self.raise_bounds(simd, window, rows.clone());
        let (mut best, least) = (Best::NONE, rows.start);
        let Self { search, columns, ceilings, pruner, factors, bounds, sums } = self;
        pruner.search(
            simd,
            rows,
            bounds,
            &mut best,
            #[inline(always)]
            |right_len| {
                let lefts = search.left_lens(right_len, window.len);
                let (count, shrinkage) = (lefts.len(), factors.shrinkage[right_len]);
                let mut squared = 0.0;
                for (index, column) in columns.iter_mut().enumerate() {
                    let row = column.row(window.column(index), right_len, lefts.clone(), factors);
                    let steepest;
                    [squared, steepest] = if window.width() == 1 {
                        maxima_of(
                            simd,
                            count,
                            #[inline(always)]
                            |k| row.t_squared_and_k(simd, k),
                        )
                    } else {
                        row.add_to(simd, count, chunks_mut(sums, count), index == 0)
                    };
                    let right_mean = row.right_mean;
                    column.searched_means.as_mut_slice()[right_len - least] = right_mean;
                    column.slopes.as_mut_slice()[right_len - least] = steepest.sqrt() * shrinkage;
                }
                let value = squared.sqrt();
                // The row of one right sample lacks its smallest split, so its value bounds nothing.
                if right_len + least > 2 {
                    ceilings.as_mut_slice()[right_len - least] = value * shrinkage;
                }
                value
            },
        );
        best
    }

    #[inline(always)]
    fn raise_bounds<S: Simd>(&mut self, simd: S, window: Window<'_>, rows: Range<usize>) {
        let (count, single) = (rows.len(), window.width() == 1);
        let bounds = chunks_mut(&mut self.bounds, count);
        let ceilings = chunks(self.ceilings.as_slice(), count);
        let growth = chunks(&self.factors.growth[rows.start..], count);
        for (index, column) in self.columns.iter().enumerate() {
            let values = window.column(index);
            let last_left = chunks(&values[rows.start..], count);
            let means = chunks(&column.means.ago(0)[rows.start..], count);
            let searched = chunks(column.searched_means.as_slice(), count);
            let slopes = chunks(column.slopes.as_slice(), count);
            for (k, out) in bounds.iter_mut().enumerate() {
                let mean = load(simd, &means[k]) - (load(simd, &last_left[k]) - values[0]);
                let moved = (mean - load(simd, &searched[k])) * load(simd, &slopes[k]);
                let result = match index {
                    _ if single => {
                        (moved.abs() + load(simd, &ceilings[k])) * load(simd, &growth[k])
                    }
                    0 => moved * moved,
                    _ => moved * moved + load(simd, out),
                };
                result.store_array(out);
            }
        }
        if !single {
            for (k, out) in bounds.iter_mut().enumerate() {
                let ceiling = load(simd, out).sqrt() + load(simd, &ceilings[k]);
                (ceiling * load(simd, &growth[k])).store_array(out);
            }
        }
    }

    fn equal_split(&self, window: Window<'_>, size: usize) -> f64 {
        let weight = (size * (size - 1)) as f64;
        let t_squared = |(index, column): (usize, &Column)| {
            let gap = column.right_mean(window.column(index), size) - column.means.ago(size)[size];
            let squares = column.squares.ago(0)[size] + column.squares.ago(size)[size];
            (gap * gap * (weight / squares.max(MIN_SQUARES))).min(MAX_T_SQUARED)
        };
        self.columns.iter().enumerate().map(t_squared).sum::<f64>().sqrt()
    }
}

impl Column {
    #[inline(always)]
    fn take_sample<S: Simd>(&mut self, simd: S, values: &[f64], len: usize, factors: &Factors) {
        let (rise, count) = (values[0] - values[1], len - 1);
        let (old_means, means) = self.means.advance();
        let (old_squares, squares) = self.squares.advance();
        let (old_means, old_squares) =
            (chunks(&old_means[1..], count), chunks(&old_squares[1..], count));
        let (means, squares) =
            (chunks_mut(&mut means[2..], count), chunks_mut(&mut squares[2..], count));
        for (k, weight) in chunks(&factors.welford[1..], count).iter().enumerate() {
            let gap = load(simd, &old_means[k]) - rise;
            let mean = gap * load(simd, weight);
            mean.store_array(&mut means[k]);
            (load(simd, &old_squares[k]) + gap * mean).store_array(&mut squares[k]);
        }
        self.searched_means.push(0.0);
        self.slopes.push(0.0);
    }

    /// m₂ relative to the last left sample, as the left means are.
    #[inline(always)]
    fn right_mean(&self, values: &[f64], right_len: usize) -> f64 {
        self.means.ago(0)[right_len] - (values[right_len] - values[0])
    }

    #[inline(always)]
    fn row<'a>(
        &'a self,
        values: &[f64],
        right_len: usize,
        lefts: Range<usize>,
        factors: &'a Factors,
    ) -> Row<'a> {
        let (first, count) = (lefts.start, lefts.len());
        Row {
            left_lens: chunks(&factors.counts[first..], count),
            left_means: chunks(&self.means.ago(right_len)[first..], count),
            left_squares: chunks(&self.squares.ago(right_len)[first..], count),
            freedom: chunks(&factors.freedom[first + right_len..], count),
            right_len: factors.counts[right_len],
            right_mean: self.right_mean(values, right_len),
            right_squares: self.squares.ago(0)[right_len].max(MIN_SQUARES),
        }
    }
}

/// One column's splits with one right part.
struct Row<'a> {
    left_lens: &'a [[f64; 4]],
    left_means: &'a [[f64; 4]],
    left_squares: &'a [[f64; 4]],
    freedom: &'a [[f64; 4]],
    right_len: f64,
    right_mean: f64,
    right_squares: f64,
}

impl Row<'_> {
    #[inline(always)]
    fn t_squared_and_k<S: Simd>(&self, simd: S, at: usize) -> [Lanes<S>; 2] {
        let weight =
            load(simd, &self.left_lens[at]) * load(simd, &self.freedom[at]) * self.right_len;
        let k = weight / (load(simd, &self.left_squares[at]) + self.right_squares);
        let gap = load(simd, &self.left_means[at]) - self.right_mean;
        [(gap * gap * k).min(MAX_T_SQUARED), k]
    }

    /// Adds each split's t² to `sums`. Gives the largest sum and the largest k.
    #[inline(always)]
    fn add_to<S: Simd>(
        &self,
        simd: S,
        count: usize,
        sums: &mut [[f64; 4]],
        first: bool,
    ) -> [f64; 2] {
        maxima_of(
            simd,
            count,
            #[inline(always)]
            |at| {
                let [t_squared, k] = self.t_squared_and_k(simd, at);
                let sum = if first { t_squared } else { t_squared + load(simd, &sums[at]) };
                sum.store_array(&mut sums[at]);
                [sum, k]
            },
        )
    }
}
