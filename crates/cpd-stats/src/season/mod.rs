//! Seasonality: which periods a column has, and its profile by phase in each, of both level and spread.
//!
//! Everything goes by time and not by row, so gaps and uneven rows do no harm.

mod detrend;
mod domain;
mod fold;
mod length;
mod model;
mod periodogram;
mod phases;
mod search;
mod smooth;
mod spacing;
mod stored;
#[cfg(test)]
mod tests;

pub use detrend::less_level;
pub use domain::Jump;
pub use length::{Length, SEASON_LENGTH, SEASONS};
pub use model::{SeasonalModel, Transform};
pub use periodogram::Cycle;
pub use phases::Phases;
pub use search::{Periods, Rhythms, SeasonSearch};
pub use spacing::{CALENDAR, DAY, HOUR, Spacing, WEEK, YEAR};
