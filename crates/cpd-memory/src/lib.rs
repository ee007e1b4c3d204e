#![doc = include_str!("../README.md")]

mod bandwidth;
mod builder;
mod engine;
mod history;
mod kernel;
mod scorers;
mod search;
mod settings;
#[cfg(test)]
mod tests;
mod weights;

pub use builder::Builder;
pub use cpd_core;
pub use cpd_core::{Error, Score, Scorer, Series};
pub use scorers::{MbCusum, MbGt, MbKs, MbTstat};
pub use search::Splits;
pub use settings::Form;
pub use weights::DensityKernel;
