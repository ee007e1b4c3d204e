//! The searches for the cheapest segmentation. They know a cost only as [`Summaries`], or by a pass of its own.

mod binary;
pub(crate) mod dual;
mod exact;
pub(crate) mod functional;
pub(crate) mod kernel;
pub(crate) mod path;
mod problem;
mod pruned;
mod seeded;
mod summaries;
mod sweeps;

pub(crate) use exact::Goal;
pub(crate) use problem::{Problem, Search, Solution};
#[cfg(test)]
pub(crate) use seeded::intervals;
pub use summaries::Data;
pub(crate) use summaries::{NO_ROWS, Summaries, extended};
