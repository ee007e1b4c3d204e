//! The first stage: from each column's values to its residuals, by its own clock.

mod column;
pub(crate) mod filter;
pub(crate) mod season;
mod tails;
mod volatility;

pub(crate) use column::{Cell, Column, EXTREME, Event, Fitted, LATE_VALUES, SETTLING, Seasonality};
pub(crate) use filter::Treatment;
