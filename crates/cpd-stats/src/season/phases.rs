//! Time as a cycle and a phase in it.

use std::ops::Range;

use super::spacing::{Spacing, YEAR};

/// Enough for a week of minutes.
const MAX_BINS: f64 = 10_080.0;
/// Rows that lie on no grid get at least so many bins, lest a smooth season be cut into stairs.
const FINE_BINS: f64 = 512.0;
/// A row is on the grid if it is within this share of a bin from the bin's centre, as the first of a month is.
const ON_GRID: f64 = 0.15;

/// A period, cut into equal bins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Phases {
    /// The length of a cycle.
    pub period: f64,
    /// The centre of the first bin of the first cycle.
    pub origin: f64,
    /// The number of bins.
    pub bins: usize,
}

impl Phases {
    /// A bin for each step if the rows keep to them, and finer bins if not.
    pub(super) fn for_rows(period: f64, times: &[f64], spacing: &Spacing) -> Self {
        let steps = period / spacing.step;
        // The calendar does not repeat from year to year within a day.
        let most = if period == YEAR { 730.0 } else { MAX_BINS };
        let with = |bins: f64| Self {
            period,
            origin: spacing.start,
            bins: bins.clamp(2.0, most) as usize,
        };
        let grid = with(steps.round());
        let sample = times.iter().step_by(times.len().div_ceil(256));
        let is_off =
            |&&time: &&f64| (grid.position(time) - grid.position(time).round()).abs() > ON_GRID;
        let is_on_grid = 20 * sample.clone().filter(is_off).count() <= sample.len();
        if is_on_grid {
            grid
        } else {
            with((2.0 * steps).max(FINE_BINS).min(2.0 * times.len().max(128) as f64))
        }
    }

    /// In bins since the origin.
    #[inline]
    fn position(&self, time: f64) -> f64 {
        (time - self.origin) * (self.bins as f64 / self.period)
    }

    /// The cycle of a time, and its bin.
    #[inline]
    pub fn locate(&self, time: f64) -> (i64, usize) {
        let position = self.position(time) + 0.5;
        let slot = position as i64 - i64::from(position < 0.0);
        (slot.div_euclid(self.bins as i64), slot.rem_euclid(self.bins as i64) as usize)
    }

    /// The bin of each of some times in order, and the rows of each cycle that has any.
    pub fn fold(&self, times: &[f64]) -> (Vec<u32>, Vec<Range<usize>>) {
        let mut cycles: Vec<Range<usize>> = Vec::new();
        let mut latest = None;
        let locate = |(row, &time): (usize, &f64)| {
            let (cycle, bin) = self.locate(time);
            match cycles.last_mut().filter(|_| latest == Some(cycle)) {
                Some(rows) => rows.end = row + 1,
                None => cycles.push(row..row + 1),
            }
            latest = Some(cycle);
            bin as u32
        };
        (times.iter().enumerate().map(locate).collect(), cycles)
    }
}

/// A value for each phase.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Profile {
    pub(super) phases: Phases,
    pub(super) values: Vec<f64>,
}

impl Profile {
    #[inline]
    pub(super) fn at(&self, time: f64) -> f64 {
        self.values[self.phases.locate(time).1]
    }
}
