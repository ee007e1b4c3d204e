#![doc = include_str!("../README.md")]

mod claims;
mod detector;
mod document;
mod drift;
mod error;
mod execute;
mod experiment;
mod outcome;
mod output;
mod protocol;
mod published;
mod reference;
mod source;
mod sweep;
#[cfg(test)]
mod tests;
mod transform;

pub use error::Error;
pub use execute::Options;
pub use experiment::Experiment;
pub use outcome::Outcome;
pub use output::check_destination;

type Result<T, E = Error> = std::result::Result<T, E>;
