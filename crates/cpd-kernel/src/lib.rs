#![doc = include_str!("../README.md")]

mod builder;
mod covariance;
mod kernel;
mod scorer;
mod segmenter;
mod settings;
mod solver;
mod steps;
mod windows;

pub use builder::Builder;
pub use covariance::rolling_covariance;
pub use cpd_core;
pub use cpd_core::{Error, Score, Scorer, Segmenter, Series};
pub use kernel::{Gaussian, Kernel};
pub use scorer::Kcd;
pub use segmenter::KcdSegmenter;
