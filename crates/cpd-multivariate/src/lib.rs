#![doc = include_str!("../README.md")]

mod bridge;
mod cusum;
mod describe;
mod lrt;
mod residuals;
mod search;
mod segmenters;
mod settings;
mod shuffle;
#[cfg(test)]
mod tests;
mod varima;

pub use bridge::{CorrCusum, CorrCusumBuilder, CovAue, CovAueBuilder};
pub use cpd_core;
pub use cpd_core::{Change, Error, Segmentation, Segmenter, Series};
pub use segmenters::{Builder, CovCusum, CovLrt};
pub use varima::{Varima, VarimaFit};
