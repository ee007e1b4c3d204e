//! The statistical toolkit under cpdkit's methods.
//!
//! This crate is internal: its API is outside cpdkit's compatibility promise.

pub mod columns;
#[cfg(feature = "seasons")]
pub mod fourier;
pub mod history;
pub mod laws;
#[cfg(feature = "parallel")]
pub mod parallel;
pub mod peaks;
pub mod resample;
pub mod robust;
pub mod rows;
pub mod running;
#[cfg(feature = "seasons")]
pub mod season;
pub mod seeded;
pub mod split;
pub mod two_window;
pub mod whole_series;
