#![doc = include_str!("../README.md")]

mod auto;
mod basis;
mod cost;
mod describe;
mod line;
mod pelt;
mod regression;
mod scale;
mod search;

pub use auto::{Auto, AutoBuilder};
pub use basis::{Fourier, Polynomial};
pub use cost::{Cost, Gaussian, Mean, Trend};
// Outside the compatibility promise.
#[doc(hidden)]
pub use cost::{Properties, RangeCost, Scaling};
pub use cpd_core;
pub use cpd_core::{
    Basis, Change, ChangeKind, Error, Model, Scorer, Segmentation, Segmenter, Series,
};
pub use pelt::{Binseg, Pelt, SearchBuilder};
pub use regression::{
    Criterion, Noise, OnlineSegmenter, Regression, RegressionBuilder, RegressionOnline,
};
#[doc(hidden)]
pub use search::Data;
