//! The search that skips the rows which cannot win.

use std::ops::Range;

use cpd_numeric::Simd;
use cpd_numeric::lanes::{LANES, chunks, load};
use cpd_numeric::prelude::*;

use crate::search::Best;

/// Far above the rounding error of a bound, and far too small to cost time.
pub(super) const SLACK: f64 = 1e-9;

#[derive(Debug, Clone, Default)]
pub(super) struct Pruner {
    last_winner: usize,
}

impl Pruner {
    /// Offers `best` every row that could match it. `bounds` holds an upper bound for each of `rows`,
    /// from index 0. The first row is new in this step, and its bound is not read.
    #[inline(always)]
    pub(super) fn search<S: Simd>(
        &mut self,
        simd: S,
        rows: Range<usize>,
        bounds: &[f64],
        best: &mut Best,
        mut search_row: impl FnMut(usize) -> f64,
    ) {
        const BLOCK: usize = u64::BITS as usize;
        let cutoff = |best: &Best| best.value - SLACK * best.value.abs();

        best.offer(search_row(rows.start), rows.start);
        // The last winner, now one sample longer, is likely to set a high cutoff.
        let favourite = self.last_winner + 1;
        let in_play = rows.start < favourite && favourite < rows.end;
        if in_play && bounds[favourite - rows.start] >= cutoff(best) {
            best.offer(search_row(favourite), favourite);
        }
        for first in (0..rows.len()).step_by(BLOCK) {
            let count = BLOCK.min(rows.len() - first);
            let (mut open, least) = (0, cutoff(best));
            for block in chunks(&bounds[first..], count).iter().rev() {
                open = open << LANES | load(simd, block).simd_ge(least).to_bitmask();
            }
            open &= u64::MAX >> (BLOCK - count) & !u64::from(first == 0);
            let favourite_bit = favourite.wrapping_sub(rows.start + first);
            if favourite_bit < BLOCK {
                open &= !(1 << favourite_bit);
            }
            while open != 0 {
                let index = first + open.trailing_zeros() as usize;
                open &= open - 1;
                if bounds[index] >= cutoff(best) {
                    best.offer(search_row(rows.start + index), rows.start + index);
                }
            }
        }
        self.last_winner = best.right_len;
    }
}

/// The search without bounds, for rows of a single split.
#[inline(always)]
pub(super) fn search_all(rows: Range<usize>, mut search_row: impl FnMut(usize) -> f64) -> Best {
    let mut best = Best::NONE;
    for right_len in rows {
        best.offer(search_row(right_len), right_len);
    }
    best
}
