#![doc = include_str!("../README.md")]

mod builder;
mod covariance;
mod kernel;
mod peaks;
mod scorer;
mod solver;
mod steps;
mod windows;

pub use builder::Builder;
pub use covariance::rolling_covariance;
pub use cpd_core;
pub use cpd_core::{Error, Score, Scorer, Segmenter, Series};
pub use kernel::{Gaussian, Kernel};
pub use peaks::KcdSegmenter;
pub use scorer::Kcd;
