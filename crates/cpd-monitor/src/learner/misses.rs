//! Extreme residuals that come back at the same phase of a season, as when a nightly job stops.
//!
//! Residuals are clipped, so one miss in each cycle would never add up to an alarm.

use cpd_core::{Result, State};

use crate::rows::damaged;

const MOST_KEPT: usize = 64;
const NAME: &str = "misses";

/// A seasonal column's extreme residual.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Miss {
    pub(crate) time: f64,
    pub(crate) index: u64,
    pub(crate) column: usize,
    pub(crate) residual: f64,
}

/// The latest, oldest first.
#[derive(Debug, Clone, Default)]
pub(crate) struct Misses(Vec<Miss>);

impl Misses {
    /// Takes a miss. If the two cycles before it had the like, to within half a `step`, it gives the first of them.
    pub(crate) fn take(&mut self, miss: Miss, periods: &[f64], step: f64) -> Option<Miss> {
        let like_it = |ago: f64| {
            self.0.iter().copied().find(|earlier| {
                earlier.column == miss.column
                    && earlier.residual * miss.residual > 0.0
                    && (miss.time - ago - earlier.time).abs() <= step / 2.0
            })
        };
        let first = periods.iter().find_map(|&period| like_it(period).and(like_it(2.0 * period)));
        self.0.push(miss);
        self.0.drain(..self.0.len().saturating_sub(MOST_KEPT));
        first
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    pub(crate) fn add_to(&self, state: State) -> State {
        let numbers =
            |miss: &Miss| [miss.time, miss.index as f64, miss.column as f64, miss.residual];
        match self.0.is_empty() {
            true => state,
            false => state.with(NAME, self.0.iter().flat_map(numbers).collect()),
        }
    }

    pub(crate) fn restored(state: &State) -> Result<Self> {
        let (all, rest) = state.get(NAME).unwrap_or_default().as_chunks::<4>();
        if !rest.is_empty() || all.len() > MOST_KEPT {
            return Err(damaged(NAME));
        }
        let miss = |&[time, index, column, residual]: &[f64; 4]| Miss {
            time,
            index: index as u64,
            column: column as usize,
            residual,
        };
        Ok(Self(all.iter().map(miss).collect()))
    }
}
