//! The best start at each of a block of ends. The starts are taken a block at a time, and so are the ends that lie `min_size` after
//! them. No logarithm then waits for a total.

use std::ops::Range;

use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, f64x8};

use super::{Family, Start};
use crate::search::exact::{Entry, Table};

pub(super) const BLOCK: usize = 16;
const LANES: usize = 8;
/// A floor has the rounding of many blocks, and must lose by this share of the terms compared.
const FLOOR_SLACK: f64 = 1e-10;

/// A number for each end of a block.
type ByEnd = [f64; BLOCK];

/// The lowest total at each end of a block, and the earliest start that has it.
#[repr(align(64))]
struct Leaders {
    totals: ByEnd,
    starts: ByEnd,
}

const STEPS: ByEnd = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

#[inline(always)]
fn load<S: Simd>(simd: S, numbers: &ByEnd, lane: usize) -> f64x8<S> {
    f64x8::from_slice(simd, &numbers[lane..lane + LANES])
}

/// The rows from a start to each end of a block.
#[derive(Clone, Copy)]
struct Segments<'a> {
    /// The rows at the block's first end.
    count: f64,
    /// The sum of the values is the first, plus that of each end.
    sum: f64,
    sums: &'a ByEnd,
}

impl Segments<'_> {
    #[inline(always)]
    fn extended_back(self, rows: usize, sum: f64) -> Self {
        Self { count: self.count + rows as f64, sum: self.sum + sum, sums: self.sums }
    }

    #[inline(always)]
    fn costs<S: Simd>(self, simd: S, family: impl Family, lane: usize) -> f64x8<S> {
        let counts = (load(simd, &STEPS, lane) + self.count).max(1.0);
        counts * family.costs((load(simd, self.sums, lane) + self.sum) / counts)
    }
}

impl Leaders {
    /// Offers a start to the ends from the `first` on.
    #[inline(always)]
    fn offer<S: Simd>(
        &mut self,
        simd: S,
        family: impl Family,
        start: &Start,
        segments: Segments<'_>,
        first: usize,
    ) {
        for lane in [0, LANES] {
            if lane + LANES > first {
                let (totals, held) = (
                    segments.costs(simd, family, lane) + start.entry,
                    load(simd, &self.totals, lane),
                );
                let wins = totals.simd_lt(held);
                wins.select(totals, held).store_slice(&mut self.totals[lane..lane + LANES]);
                let starts = wins
                    .select(f64x8::splat(simd, start.row as f64), load(simd, &self.starts, lane));
                starts.store_slice(&mut self.starts[lane..lane + LANES]);
            }
        }
    }
}

/// By start and end of the block whose values come first here: the sum of the values between. None is a difference, which a huge
/// value would swamp.
#[inline(always)]
fn sums_of_block<S: Simd>(simd: S, values: &[f64], min_size: usize, sums: &mut [ByEnd; BLOCK]) {
    let value = |row: usize| values.get(row).copied().unwrap_or(1.0);
    let mut beyond: f64 = (BLOCK..min_size).map(value).sum();
    let mut after_the_starts: ByEnd = [0.0; BLOCK];
    for (end, sum) in (min_size..).zip(&mut after_the_starts) {
        *sum = beyond;
        beyond += if end >= BLOCK { value(end) } else { 0.0 };
    }
    for lane in [0, LANES] {
        let (mut sum, ends) =
            (load(simd, &after_the_starts, lane), load(simd, &STEPS, lane) + min_size as f64);
        for start in (0..BLOCK).rev() {
            sum = ends.simd_gt(STEPS[start]).select(sum + value(start), sum);
            sum.store_slice(&mut sums[start][lane..lane + LANES]);
        }
    }
}

/// The live starts, earliest first, and room for a block's sums.
#[repr(C, align(64))]
pub(super) struct Search<'a, F> {
    /// First, so that no vector of them straddles two lines of the cache.
    sums: [ByEnd; BLOCK],
    family: F,
    values: &'a [f64],
    min_size: usize,
    pub(super) starts: Vec<Start>,
}

impl<'a, F: Family> Search<'a, F> {
    pub(super) fn new(family: F, values: &'a [f64], min_size: usize) -> Self {
        Self { sums: [[0.0; BLOCK]; BLOCK], family, values, min_size, starts: Vec::new() }
    }

    /// The best of the starts before a block, at each of its ends. Most trail the `leader` by so much that they are not tried.
    #[inline(always)]
    fn best_of_old<S: Simd>(&mut self, simd: S, first: usize, leader: usize) -> Leaders {
        let (family, since) =
            (self.family, Segments { count: self.min_size as f64, sum: 0.0, sums: &self.sums[0] });
        let segments = |start: &Start| since.extended_back(first - start.row, start.sum);
        let mut limit = f64::INFINITY;
        if let Some(leader) = self.starts.iter().find(|start| start.row == leader) {
            limit = f64::NEG_INFINITY;
            for lane in [0, LANES] {
                let (totals, costs) = (
                    segments(leader).costs(simd, family, lane) + leader.entry,
                    since.costs(simd, family, lane),
                );
                limit = limit.max(
                    (totals - costs + (totals.abs() + costs.abs()) * FLOOR_SLACK).reduce_max(),
                );
            }
        }
        let mut leaders = Leaders { totals: [f64::INFINITY; BLOCK], starts: [0.0; BLOCK] };
        for start in &mut self.starts {
            if start.floor <= limit || start.row == leader {
                let count = (first - start.row) as f64;
                start.floor = start.entry + count * family.cost(start.sum / count);
                if start.floor <= limit || start.row == leader {
                    leaders.offer(simd, family, start, segments(start), 0);
                }
            }
        }
        leaders
    }

    /// Takes these rows as starts, and fills the table `min_size` further on.
    #[inline(always)]
    pub(super) fn take<S: Simd>(
        &mut self,
        simd: S,
        rows: Range<usize>,
        entry: Entry<'_>,
        table: &mut Table,
    ) {
        let (family, min_size) = (self.family, self.min_size);
        sums_of_block(simd, &self.values[rows.start..], min_size, &mut self.sums);
        let mut leaders =
            self.best_of_old(simd, rows.start, table.start[rows.start + min_size - 1]);
        for (step, row) in rows.enumerate() {
            let start = Start {
                row,
                entry: entry.at(row, &table.best),
                sum: 0.0,
                link: self.values[row],
                floor: f64::NEG_INFINITY,
                origin: (matches!(entry, Entry::Penalty(_)) && row > 0).then(|| table.start[row]),
            };
            let segments =
                Segments { count: min_size as f64 - STEPS[step], sum: 0.0, sums: &self.sums[step] };
            leaders.offer(simd, family, &start, segments, step);
            (table.best[row + min_size], table.start[row + min_size]) =
                (leaders.totals[step], leaders.starts[step] as usize);
            self.starts.push(start);
        }
    }

    /// Adds the rows of the block just taken to every start.
    pub(super) fn advance(&mut self, rows: usize) {
        let split = self.starts.len() - rows;
        let (old, new) = self.starts.split_at_mut(split);
        let mut sum = 0.0;
        for start in new.iter_mut().rev() {
            sum += start.link;
            start.sum = sum;
        }
        let cost = rows as f64 * self.family.cost(sum / rows as f64);
        for start in old {
            start.sum += sum;
            start.floor += cost - FLOOR_SLACK * cost.abs();
        }
    }
}
