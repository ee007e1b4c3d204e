#![doc = include_str!("../README.md")]

mod builder;
mod covariance;
mod kernel;
mod mmd;
mod ratio;
mod scorer;
mod segmenter;
mod settings;
mod solver;
mod steps;
mod windows;

pub use builder::Builder;
pub use covariance::rolling_covariance;
pub use cpd_core;
pub use cpd_core::{Comparison, Error, Score, Scorer, Segmenter, Series, WindowTest};
pub use kernel::{Gaussian, Kernel};
pub use mmd::{Mmd, MmdBuilder};
pub use ratio::{Kliep, KliepBuilder, Rulsif, RulsifBuilder};
pub use scorer::Kcd;
pub use segmenter::KcdSegmenter;
