//! From one cell's text to its value.

pub(crate) mod date;
pub(crate) mod duration;
mod iso;
pub(crate) mod notation;
pub(crate) mod number;
pub(crate) mod unit;
