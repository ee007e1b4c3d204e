#![doc = include_str!("../README.md")]

mod hankel;
mod settings;
mod sst;
mod subspace;

pub use cpd_core;
pub use cpd_core::{Error, Score, Scorer, Series};
pub use sst::{Sst, SstBuilder};
pub use subspace::{Subspace, SubspaceBuilder};
