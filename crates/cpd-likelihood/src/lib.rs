#![doc = include_str!("../README.md")]

mod categories;
mod density;
mod fisher;
mod hotelling;
mod kdq;
mod kl;
mod kmeans;
mod limits;
mod mixture;
mod sliding;
mod spll;

pub use cpd_core;
pub use cpd_core::{Comparison, Error, Score, Scorer, Series, WindowTest};
pub use density::{DensityTest, DensityTestBuilder};
pub use hotelling::Hotelling;
pub use kdq::{Kdq, KdqBuilder};
pub use kl::{Kl, KlBuilder};
pub use sliding::{Against, Sliding};
pub use spll::{Spll, SpllBuilder};
