//! Takes a block of rows at once, when it can be shown that the best start stays the same throughout.
//!
//! Let Q(j) and R(j) be the sums of the block's first j values and of their squares, about the leader's mean. If the
//! leader has n rows and the total T, then best(j) = T + R(j) − Q(j)²/(n + j). Less R(j), which every start gains,
//! that is concave in (j, Q(j)). So for any μ, the lowest of the block's own starts is a corner of the convex hull of
//! those points, and only the corners need enter the envelope.

use cpd_numeric::Simd;
use cpd_numeric::lanes::{LANES, Lanes, chunks, load, max_of, maxima_of};
use cpd_numeric::prelude::*;

use super::envelope::{Envelope, Parabola};
use crate::search::exact::Table;

/// A competitor must lose by this share of the terms compared, which is far more than their rounding.
const MARGIN: f64 = 1e-9;

#[derive(Default)]
pub(super) struct BlockStep {
    /// Q, R and Q²/(n + j), for the `count` values of j up to the block's length and the lag behind it. They
    /// have room for a vector to reach past those.
    sums: Vec<f64>,
    squares: Vec<f64>,
    savings: Vec<f64>,
    /// 0, 1, 2 and so on.
    counts: Vec<f64>,
    count: usize,
    corners: Vec<usize>,
    /// Pairs of corners that may have others between them.
    chords: Vec<(usize, usize)>,
}

pub(super) struct Block<'a> {
    /// From its first row to the end of the series.
    pub(super) values: &'a [f64],
    pub(super) first: usize,
    pub(super) len: usize,
    pub(super) min_size: usize,
    pub(super) penalty: f64,
}

/// Without stopping early, so that it runs on vectors.
#[inline(always)]
fn all(tests: impl Iterator<Item = bool>) -> bool {
    tests.fold(true, |all, holds| all & holds)
}

impl BlockStep {
    /// Takes the block's rows as starts, and fills the table `min_size` further on. If it cannot, it changes nothing.
    #[inline(always)]
    pub(super) fn take<S: Simd>(
        &mut self,
        simd: S,
        block: &Block<'_>,
        envelope: &mut Envelope,
        table: &mut Table,
    ) -> bool {
        let &Block { first, len, min_size, penalty, .. } = block;
        let (leader, end) = (table.start[first], len + min_size);
        let is_steady = table.start[first..first + min_size].iter().all(|&start| start == leader);
        let lead = envelope
            .pieces
            .iter()
            .find(|piece| piece.start == leader && is_steady && first >= min_size);
        let Some(lead) = lead.map(|piece| piece.curve) else { return false };
        self.measure(&block.values[..end - 1], lead);
        let sums = chunks(&self.sums, end);
        let [low, high] = maxima_of(
            simd,
            end,
            #[inline(always)]
            |k| [-load(simd, &sums[k]), load(simd, &sums[k])],
        );
        if !self.beats_inner_starts(simd, block, [-low, high], lead) {
            return false;
        }
        for competitor in envelope.pieces.iter().filter(|piece| piece.start != leader) {
            if !self.beats(competitor.curve, lead, [-low, high], min_size) {
                return false;
            }
        }

        let totals = self.squares[min_size..end].iter().zip(&self.savings[min_size..end]);
        for (best, (squares, saving)) in table.best[first + min_size..].iter_mut().zip(totals) {
            *best = lead.lowest + (squares - saving);
        }
        table.start[first + min_size..first + end].fill(leader);
        self.corners.clear();
        self.corners.extend([0, len - 1, len]);
        self.find_corners(simd, len - 1, 1.0);
        self.find_corners(simd, len - 1, -1.0);
        self.corners.sort_unstable();
        for pair in self.corners.windows(2) {
            let (rows, sum) = ((pair[1] - pair[0]) as f64, self.sums[pair[1]] - self.sums[pair[0]]);
            let lowest = self.squares[pair[1]] - self.squares[pair[0]] - sum * sum / rows;
            envelope.cap(table.best[first + pair[0]] + penalty, first + pair[0]);
            envelope.add(Parabola { rows, mean: lead.mean + sum / rows, lowest });
        }
        true
    }

    #[inline(always)]
    fn measure(&mut self, values: &[f64], lead: Parabola) {
        self.count = values.len() + 1;
        while self.counts.len() < self.count + LANES {
            self.counts.push(self.counts.len() as f64);
            for sums in [&mut self.sums, &mut self.squares, &mut self.savings] {
                sums.push(0.0);
            }
        }
        let (mut sum, mut squares) = (0.0, 0.0);
        for ((value, kept_sum), kept_squares) in
            values.iter().zip(&mut self.sums[1..]).zip(&mut self.squares[1..])
        {
            let gap = value - lead.mean;
            (sum, squares) = (sum + gap, squares + gap * gap);
            (*kept_sum, *kept_squares) = (sum, squares);
        }
        let each = self.sums[..self.count].iter().zip(&self.counts);
        for (saving, (sum, count)) in self.savings.iter_mut().zip(each) {
            *saving = sum * sum / (lead.rows + count);
        }
    }

    /// A start inside the block saves at most (Q(j) − Q(i))²/(j − i), beyond what the leader had saved up to it.
    #[inline(always)]
    fn beats_inner_starts<S: Simd>(
        &self,
        simd: S,
        block: &Block<'_>,
        [low, high]: [f64; 2],
        lead: Parabola,
    ) -> bool {
        let room = block.penalty * (1.0 - MARGIN) - low.abs().max(high).powi(2) / lead.rows;
        if room <= 0.0 {
            return false;
        }
        for lag in block.min_size..=(((high - low).powi(2) / room) as usize).min(self.count - 1) {
            let count = self.count - lag;
            let (from, to) = (chunks(&self.sums, count), chunks(&self.sums[lag..], count));
            let rise = max_of(
                simd,
                count,
                #[inline(always)]
                |k| (load(simd, &to[k]) - load(simd, &from[k])).abs(),
            );
            if rise * rise >= room * lag as f64 {
                return false;
            }
        }
        true
    }

    /// Less R(j), the competitor's total is its value at the leader's mean, less (its own sum + Q(j))²/(its rows + j).
    #[inline(always)]
    fn beats(
        &self,
        competitor: Parabola,
        lead: Parabola,
        [low, high]: [f64; 2],
        min_size: usize,
    ) -> bool {
        let sum = competitor.rows * (competitor.mean - lead.mean);
        let behind = (competitor.lowest - lead.lowest)
            + sum * (competitor.mean - lead.mean) * (1.0 - MARGIN)
            - 1e-13 * lead.lowest;
        let [sums, savings, counts] =
            [&self.sums, &self.savings, &self.counts].map(|all| &all[min_size..self.count]);
        let each = sums.iter().zip(savings).zip(counts);
        (sum + low).powi(2).max((sum + high).powi(2)) < behind * competitor.rows
            || all(each.map(|((partial, saving), count)| {
                (sum + partial) * (sum + partial) < (behind + saving) * (competitor.rows + count)
            }))
    }

    /// Quickhull: the corners between 0 and `last`, above their chord if `side` is 1 and below it if −1.
    #[inline(always)]
    fn find_corners<S: Simd>(&mut self, simd: S, last: usize, side: f64) {
        self.chords.push((0, last));
        while let Some((from, to)) = self.chords.pop() {
            if to < from + 2 {
                continue;
            }
            let (count, slope) =
                (to - from, (self.sums[to] - self.sums[from]) / (to - from) as f64);
            let (sums, counts) =
                (chunks(&self.sums[from..], count), chunks(&self.counts[from..], count));
            let top = max_of(
                simd,
                count,
                #[inline(always)]
                |k| heights(simd, &sums[k], &counts[k], slope, side),
            );
            let (mut k, mut tops) = (0, 0);
            while tops == 0 && k < sums.len() {
                tops = heights(simd, &sums[k], &counts[k], slope, side).simd_ge(top).to_bitmask();
                k += 1;
            }
            let step = LANES * (k - 1) + tops.trailing_zeros() as usize;
            if (1..count).contains(&step) {
                self.corners.push(from + step);
                self.chords.extend([(from, from + step), (from + step, to)]);
            }
        }
    }
}

#[inline(always)]
fn heights<S: Simd>(
    simd: S,
    sums: &[f64; LANES],
    counts: &[f64; LANES],
    slope: f64,
    side: f64,
) -> Lanes<S> {
    (load(simd, sums) - load(simd, counts) * slope) * side
}
