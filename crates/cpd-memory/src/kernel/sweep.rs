//! The paper's way, for windows too large for tables: every split at every step, in O(N) memory.

use super::tstat::MIN_SQUARES;
use super::{MAX_T_SQUARED, WEIGHT_FLOOR};
use crate::history::Window;
use crate::search::{Best, Search};
use crate::weights::Weights;

#[derive(Debug, Clone, Copy)]
pub(super) enum Kind {
    Gt,
    Cusum,
    Tstat,
}

#[derive(Debug, Clone)]
pub(crate) struct Sweep {
    kind: Kind,
    search: Search,
    /// By the age of a left part's oldest sample: sums carried from row to row, and the row's values.
    carried: Vec<f64>,
    values: Vec<f64>,
}

impl Sweep {
    pub(super) fn new(kind: Kind, search: Search) -> Self {
        Self { kind, search, carried: vec![0.0; search.window], values: vec![0.0; search.window] }
    }

    pub(super) fn step(&mut self, window: Window<'_>, weights: Weights) -> Best {
        let (rows, mut best) = (self.search.right_lens(window.len), Best::NONE);
        if rows.is_empty() {
            return best;
        }
        self.carried.fill(0.0);
        self.values.fill(0.0);
        for right_len in 1..rows.end {
            match self.kind {
                Kind::Gt => self.gt_row(window, right_len),
                Kind::Cusum => self.cusum_row(window, right_len, weights),
                Kind::Tstat => self.tstat_row(window, right_len),
            }
            if right_len >= rows.start {
                for left_len in self.search.left_lens(right_len, window.len) {
                    best.offer(self.values[right_len + left_len - 1], right_len);
                }
            }
        }
        best
    }

    /// Algorithm 1, which carries each older sample's total distance to the right part.
    fn gt_row(&mut self, window: Window<'_>, right_len: usize) {
        let mut across = 0.0;
        for (left_len, age) in (1..).zip(right_len..window.len) {
            self.carried[age] += window.squared_distance(age, right_len - 1).sqrt();
            across += self.carried[age];
            self.values[age] = across / (left_len * right_len) as f64;
        }
    }

    /// Eq. 8: the right part gains one sample, and each split gains its term.
    fn cusum_row(&mut self, window: Window<'_>, right_len: usize, weights: Weights) {
        let weight = |age| weights.at(window.squared_distance(age, right_len - 1));
        let gain = ((0..right_len).map(weight).sum::<f64>() / right_len as f64).ln();
        let mut total = 0.0;
        for (left_len, age) in (1_u32..).zip(right_len..window.len) {
            total += weight(age);
            self.values[age] += gain - (total.max(WEIGHT_FLOOR) / f64::from(left_len)).ln();
        }
    }

    /// Algorithm 3, with Welford's update in place of its sums of squares.
    fn tstat_row(&mut self, window: Window<'_>, right_len: usize) {
        let splits = &mut self.values[right_len..window.len];
        splits.fill(0.0);
        for column in 0..window.width() {
            let values = &window.column(column)[..window.len];
            // Each part is taken from one of its own values, so that an offset costs no precision.
            let (left_anchor, right_anchor) = (values[right_len], values[0]);
            let (mut left, mut right) = (Moments::default(), Moments::default());
            values[..right_len].iter().for_each(|value| right.add(value - right_anchor));
            let right_mean = right.mean + (right_anchor - left_anchor);
            for (sum, value) in splits.iter_mut().zip(&values[right_len..]) {
                left.add(value - left_anchor);
                let weight = left.count * right.count * (1.0 - 2.0 / (left.count + right.count));
                let k = weight / (left.squares + right.squares).max(MIN_SQUARES);
                *sum += ((right_mean - left.mean).powi(2) * k).min(MAX_T_SQUARED);
            }
        }
        splits.iter_mut().for_each(|sum| *sum = sum.sqrt());
    }
}

#[derive(Default)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        let gap = value - self.mean;
        self.count += 1.0;
        self.mean += gap / self.count;
        self.squares += gap * (value - self.mean);
    }
}
