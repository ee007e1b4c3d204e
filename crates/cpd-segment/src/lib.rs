#![doc = include_str!("../README.md")]

mod auto;
mod basis;
mod cost;
mod describe;
mod divisive;
mod doubts;
mod line;
mod pelt;
mod rank;
#[cfg(test)]
mod reference;
mod regression;
mod scale;
mod search;

pub use auto::{Auto, AutoBuilder};
pub use basis::{Fourier, Polynomial};
pub use cost::{
    AnyCost, Autoregressive, Biweight, Cost, Gaussian, Linear, Mean, Median, Poisson, Rank, Rbf,
    Trend, Variance,
};
// Outside the compatibility promise.
#[doc(hidden)]
pub use cost::{Fit, Properties, Scaling};
pub use cpd_core;
pub use cpd_core::{
    Basis, Change, ChangeKind, Error, Model, PathStep, PenaltyPath, Scorer, Segmentation,
    Segmenter, Series,
};
pub use divisive::{EDivisive, EDivisiveBuilder, Ends};
pub use pelt::{Binseg, Crops, Pelt, SearchBuilder, Seeded};
pub use rank::{RankTest, RankTestBuilder};
pub use regression::{
    Criterion, Noise, OnlineSegmenter, Regression, RegressionBuilder, RegressionOnline,
};
#[doc(hidden)]
pub use search::Data;
