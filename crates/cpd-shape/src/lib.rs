#![doc = include_str!("../README.md")]

mod clasp;
mod hankel;
mod settings;
mod sst;
mod subspace;

pub use clasp::{Clasp, ClaspBuilder};
pub use cpd_core;
pub use cpd_core::{Error, Score, Scorer, Segmentation, Segmenter, Series};
pub use sst::{Sst, SstBuilder};
pub use subspace::{Subspace, SubspaceBuilder};
