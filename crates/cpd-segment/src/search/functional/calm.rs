//! Takes a block of rows at once, when it can be shown that the best start stays the same throughout.
//!
//! Let Q(j) and R(j) be the sums of the block's first j values and of their squares, about the leader's mean. If the
//! leader has n rows and the total T, then best(j) = T + R(j) − Q(j)²/(n + j). Less R(j), which every start gains,
//! that is concave in (j, Q(j)). So for any μ, the lowest of the block's own starts is a corner of the convex hull of
//! those points, and only the corners need enter the envelope.

use super::envelope::{Envelope, Parabola};
use crate::search::exact::Table;

/// A rival must lose by this share of the terms compared, which is far more than their rounding.
const MARGIN: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Calm {
    /// Q, R and Q²/(n + j), for j up to the block's length and the lag behind it.
    sums: Vec<f64>,
    squares: Vec<f64>,
    savings: Vec<f64>,
    /// 0, 1, 2 and so on.
    counts: Vec<f64>,
    corners: Vec<usize>,
}

pub(super) struct Block<'a> {
    /// From its first row to the end of the series.
    pub(super) values: &'a [f64],
    pub(super) first: usize,
    pub(super) len: usize,
    pub(super) min_size: usize,
    pub(super) penalty: f64,
}

/// The largest term of two slices' pairs, in four lanes.
#[inline]
fn largest(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let larger = |most: f64, own: f64| if own > most { own } else { most };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut most = [f64::NEG_INFINITY; 4];
    a.iter().zip(b).for_each(|(a, b)| {
        (0..4).for_each(|lane| most[lane] = larger(most[lane], term(a[lane], b[lane])))
    });
    a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).chain(most).fold(f64::NEG_INFINITY, larger)
}

/// Without stopping early, so that it runs on vectors.
fn all(tests: impl Iterator<Item = bool>) -> bool {
    tests.fold(true, |all, own| all & own)
}

impl Calm {
    /// Takes the block's rows as starts, and fills the table `min_size` further on. If it cannot, it changes nothing.
    pub(super) fn take(
        &mut self,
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
        let range =
            [-1.0, 1.0].map(|side| side * largest(&self.sums, &self.sums, |sum, _| side * sum));
        let mut rivals = envelope.pieces.iter().filter(|piece| piece.start != leader);
        if !self.beats_own_starts(block, range, lead)
            || !rivals.all(|rival| self.beats(rival.curve, lead, range, min_size))
        {
            return false;
        }

        let totals = self
            .squares
            .iter()
            .zip(&self.savings)
            .skip(min_size)
            .map(|(squares, saving)| lead.lowest + (squares - saving));
        table.best[first + min_size..]
            .iter_mut()
            .zip(totals)
            .for_each(|(best, total)| *best = total);
        table.start[first + min_size..first + end].fill(leader);
        self.corners.clear();
        self.corners.extend([0, len - 1, len]);
        self.find_corners(0, len - 1, 1.0);
        self.find_corners(0, len - 1, -1.0);
        self.corners.sort_unstable();
        for pair in self.corners.windows(2) {
            let (rows, sum) = ((pair[1] - pair[0]) as f64, self.sums[pair[1]] - self.sums[pair[0]]);
            let lowest = self.squares[pair[1]] - self.squares[pair[0]] - sum * sum / rows;
            envelope.cap(table.best[first + pair[0]] + penalty, first + pair[0]);
            envelope.add(Parabola { rows, mean: lead.mean + sum / rows, lowest });
        }
        true
    }

    fn measure(&mut self, values: &[f64], lead: Parabola) {
        self.sums.resize(values.len() + 1, 0.0);
        self.squares.resize(values.len() + 1, 0.0);
        let (mut sum, mut squares) = (0.0, 0.0);
        for ((value, own_sum), own_squares) in
            values.iter().zip(&mut self.sums[1..]).zip(&mut self.squares[1..])
        {
            let gap = value - lead.mean;
            (sum, squares) = (sum + gap, squares + gap * gap);
            (*own_sum, *own_squares) = (sum, squares);
        }
        self.counts.extend((self.counts.len()..self.sums.len()).map(|count| count as f64));
        self.savings.clear();
        self.savings.extend(
            self.sums.iter().zip(&self.counts).map(|(sum, count)| sum * sum / (lead.rows + count)),
        );
    }

    /// A start inside the block saves at most (Q(j) − Q(i))²/(j − i), beyond what the leader had saved up to it.
    fn beats_own_starts(&self, block: &Block<'_>, [low, high]: [f64; 2], lead: Parabola) -> bool {
        let room = block.penalty * (1.0 - MARGIN) - low.abs().max(high).powi(2) / lead.rows;
        let longest = (((high - low).powi(2) / room) as usize).min(self.sums.len() - 1);
        let is_safe = |lag: usize| {
            largest(&self.sums[lag..], &self.sums, |to, from| (to - from) * (to - from))
                < room * lag as f64
        };
        room > 0.0 && (block.min_size..=longest).all(is_safe)
    }

    /// Less R(j), the rival's total is its value at the leader's mean, less (its own sum + Q(j))²/(its rows + j).
    fn beats(
        &self,
        rival: Parabola,
        lead: Parabola,
        [low, high]: [f64; 2],
        min_size: usize,
    ) -> bool {
        let sum = rival.rows * (rival.mean - lead.mean);
        let behind = (rival.lowest - lead.lowest) + sum * (rival.mean - lead.mean) * (1.0 - MARGIN)
            - 1e-13 * lead.lowest;
        let each = self.sums.iter().zip(&self.savings).zip(&self.counts).skip(min_size);
        (sum + low).powi(2).max((sum + high).powi(2)) < behind * rival.rows
            || all(each.map(|((own, saving), count)| {
                (sum + own) * (sum + own) < (behind + saving) * (rival.rows + count)
            }))
    }

    /// Quickhull: the corners between two, above the chord if `side` is 1 and below it if −1.
    fn find_corners(&mut self, from: usize, to: usize, side: f64) {
        let slope = (self.sums[to] - self.sums[from]) / (to - from) as f64;
        let height = |sum: f64, count: f64| side * (sum - slope * count);
        let (sums, counts) = (&self.sums[from..to], &self.counts[from..to]);
        let top = largest(sums, counts, height);
        if let Some(step @ 1..) =
            sums.iter().zip(counts).position(|(&sum, &count)| height(sum, count) == top)
        {
            self.corners.push(from + step);
            self.find_corners(from, from + step, side);
            self.find_corners(from + step, to, side);
        }
    }
}
