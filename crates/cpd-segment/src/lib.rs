#![doc = include_str!("../README.md")]

mod auto;
mod basis;
mod describe;
mod line;
mod regression;
mod scale;
mod search;

pub use auto::{Auto, AutoBuilder};
pub use basis::{Fourier, Polynomial};
pub use cpd_core;
pub use cpd_core::{
    Basis, Change, ChangeKind, Error, Model, Scorer, Segmentation, Segmenter, Series,
};
pub use regression::{
    Criterion, Noise, OnlineSegmenter, Regression, RegressionBuilder, RegressionOnline,
};
pub use search::{Binseg, Cost, Gaussian, Mean, Pelt, SearchBuilder, Trend};
