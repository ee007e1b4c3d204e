//! How a column of numbers moves from row to row, which tells a time or a row counter from a signal.

use crate::cell::date;
use crate::epoch;
use crate::grid::Grid;

/// A summary of a column's first differences, taken within each group.
#[derive(Default)]
pub(crate) struct Steps {
    count: usize,
    /// Those of exactly 1.
    plus_ones: usize,
    /// Those of exactly −1.
    minus_ones: usize,
    pub(crate) zeros: usize,
    /// Those of the same size as the first.
    like_first: usize,
    /// The rows below an earlier one.
    below_earlier: usize,
    /// The rows above an earlier one.
    above_earlier: usize,
    low: f64,
    high: f64,
    /// Whether the values that they lead to are whole numbers.
    pub(crate) is_whole: bool,
}

impl Steps {
    pub(crate) fn of(grid: &Grid, column: usize, groups: &[Vec<u32>]) -> Self {
        let mut steps = Self { low: f64::MAX, high: f64::MIN, is_whole: true, ..Self::default() };
        let mut first_step = None;
        for rows in groups {
            let mut values =
                rows.iter().map(|&row| grid.number(row, column)).filter(|value| value.is_finite());
            let Some(mut last) = values.next() else { continue };
            let (mut low, mut high) = (last, last);
            for value in values {
                let step = value - last;
                let first: f64 = *first_step.get_or_insert(step);
                steps.count += 1;
                steps.plus_ones += usize::from(step == 1.0);
                steps.minus_ones += usize::from(step == -1.0);
                steps.zeros += usize::from(step == 0.0);
                steps.like_first +=
                    usize::from(step != 0.0 && (step - first).abs() <= 1e-3 * first.abs());
                steps.below_earlier += usize::from(value < high);
                steps.above_earlier += usize::from(value > low);
                steps.is_whole &= value == (value as i64) as f64;
                last = value;
                low = low.min(value);
                high = high.max(value);
                if steps.is_plainly_signal() {
                    return steps;
                }
            }
            steps.low = steps.low.min(low);
            steps.high = steps.high.max(high);
        }
        steps
    }

    /// The rows that are out of order, in the direction that has fewer.
    fn out_of_order(&self) -> usize {
        self.below_earlier.min(self.above_earlier)
    }

    /// The steps of one, in the direction that has more.
    fn unit_steps(&self) -> usize {
        self.plus_ones.max(self.minus_ones)
    }

    fn is_plainly_signal(&self) -> bool {
        self.count > 500
            && 2 * (self.plus_ones + self.minus_ones) < self.count
            && 2 * self.out_of_order() > self.count
    }

    pub(crate) fn is_ordered(&self) -> bool {
        self.zeros < self.count.max(1) && 20 * self.out_of_order() <= self.count
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.count > 0 && self.zeros == self.count
    }

    pub(crate) fn is_evenly_spaced(&self) -> bool {
        self.count >= 2 && self.like_first == self.count
    }

    pub(crate) fn is_counter(&self) -> bool {
        self.is_whole && self.count >= 2 && 10 * self.unit_steps() >= 9 * self.count
    }

    /// Whether its values, taken as epoch times, would span decades in uneven steps, as a counter's do.
    pub(crate) fn is_like_total(&self) -> bool {
        let Some(unit) = epoch::units_per_second(self.low, self.high) else { return false };
        10 * self.like_first < self.count && self.high - self.low > 20.0 * 365.0 * date::DAY * unit
    }

    /// Whether it is in years, or since 1970 in seconds or their thousandths, millionths or billionths.
    pub(crate) fn is_in_time_range(&self) -> bool {
        let is_in = |low: f64, high: f64| self.low >= low && self.high <= high;
        let is_years = self.is_whole && is_in(1500.0, 2200.0) && 2 * self.unit_steps() > self.count;
        let is_epoch = epoch::units_per_second(self.low, self.high).is_some();
        self.is_ordered()
            && 2 * self.zeros < self.count
            && (is_years
                || is_epoch
                || [self.low, self.high].map(date::of_digits).iter().all(Option::is_some))
    }
}
