//! The searches for the cheapest segmentation. They know a cost only as [`Summaries`].

mod binary;
mod exact;
pub(crate) mod functional;
mod problem;
mod pruned;
mod summaries;

pub(crate) use exact::Goal;
pub(crate) use problem::Search;
pub(crate) use problem::{Problem, Solution};
pub use summaries::Data;
pub(crate) use summaries::Summaries;
