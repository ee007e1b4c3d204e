//! A wavelet matrix, which answers questions on the order of any range of rows in O(log n).
//!
//! Each level takes one bit of the rows' ranks, from the highest, and moves the rows whose bit is 0 ahead of the others. A range
//! of rows then becomes one range among the zeros and one among the ones.

use std::ops::{Range, Sub};

use cpd_stats::columns::ascending_order;

/// The count, the sum and the sum of squares of some values.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Moments {
    pub(super) count: usize,
    pub(super) sum: f64,
    pub(super) squares: f64,
}

impl Sub for Moments {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            count: self.count - other.count,
            sum: self.sum - other.sum,
            squares: self.squares - other.squares,
        }
    }
}

struct Level {
    /// For each 32 rows: a bit for each that is a zero, and the zeros before them.
    words: Vec<[u32; 2]>,
    zeros: usize,
    /// The sum and the sum of squares of the first so many zeros, if they were asked for.
    sums: Vec<[f64; 2]>,
}

impl Level {
    /// Where some rows are at the next level: those that are zeros, and those that are ones.
    #[inline]
    fn split(&self, rows: &Range<usize>) -> [Range<usize>; 2] {
        let zeros_before = |row: usize| {
            let [bits, before] = self.words[row / 32];
            (before + (bits & ((1 << (row % 32)) - 1)).count_ones()) as usize
        };
        let zeros = zeros_before(rows.start)..zeros_before(rows.end);
        let ones = self.zeros + rows.start - zeros.start..self.zeros + rows.end - zeros.end;
        [zeros, ones]
    }
}

pub(super) struct Wavelet {
    /// The values in order.
    pub(super) sorted: Vec<f64>,
    /// Each row's place among them. No two are the same.
    pub(super) ranks: Vec<u32>,
    levels: Vec<Level>,
}

impl Wavelet {
    /// Only one `with_sums` knows the [moments](Self::below).
    pub(super) fn new(values: &[f64], with_sums: bool) -> Self {
        let order = ascending_order(values);
        let sorted: Vec<f64> = order.iter().map(|&row| values[row]).collect();
        let mut ranks = vec![0; values.len()];
        (0..).zip(order).for_each(|(rank, row)| ranks[row] = rank);
        let mut arranged: Vec<u32> = ranks.clone();
        let level = |bit: u32| {
            let is_zero = |rank: &u32| rank >> bit & 1 == 0;
            let (mut words, mut zeros) = (Vec::new(), 0);
            for chunk in arranged.chunks(32).chain([&[][..]]) {
                let bits =
                    chunk.iter().rev().fold(0, |bits, rank| bits << 1 | u32::from(is_zero(rank)));
                words.push([bits, zeros]);
                zeros += bits.count_ones();
            }
            let (first, second): (Vec<u32>, Vec<u32>) =
                arranged.iter().partition(|rank| is_zero(rank));
            let mut sums = vec![[0.0; 2]];
            for value in first.iter().filter(|_| with_sums).map(|&rank| sorted[rank as usize]) {
                let [sum, squares] = sums[sums.len() - 1];
                sums.push([sum + value, squares + value * value]);
            }
            arranged = [first, second].concat();
            Level { words, zeros: zeros as usize, sums }
        };
        // There is a bit for the rank just past the last, too.
        let levels = (0..=values.len().max(1).ilog2()).rev().map(level).collect();
        Self { sorted, ranks, levels }
    }

    /// The rank that has `below` others below it in these rows.
    pub(super) fn select(&self, mut rows: Range<usize>, mut below: usize) -> u32 {
        self.levels.iter().fold(0, |rank, level| {
            let [zeros, ones] = level.split(&rows);
            let is_one = below >= zeros.len();
            below -= if is_one { zeros.len() } else { 0 };
            rows = if is_one { ones } else { zeros };
            rank << 1 | u32::from(is_one)
        })
    }

    /// The moments of the values below `limit` in these rows.
    pub(super) fn below(&self, mut rows: Range<usize>, limit: f64) -> Moments {
        let rank = self.sorted.partition_point(|&value| value < limit);
        let mut moments = Moments::default();
        for (level, bit) in self.levels.iter().zip((0..self.levels.len()).rev()) {
            let [zeros, ones] = level.split(&rows);
            if rank >> bit & 1 == 1 {
                let [from, to] = [zeros.start, zeros.end].map(|count| level.sums[count]);
                moments.count += zeros.len();
                moments.sum += to[0] - from[0];
                moments.squares += to[1] - from[1];
                rows = ones;
            } else {
                rows = zeros;
            }
            if rows.is_empty() {
                break;
            }
        }
        moments
    }
}
