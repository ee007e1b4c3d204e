#![doc = include_str!("../README.md")]

mod cusum;
mod density;

pub use cpd_core::{Error, Score, Scorer, Series};
pub use cusum::Cusum;
pub use density::Density;
