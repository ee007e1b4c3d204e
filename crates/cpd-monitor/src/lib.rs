#![doc = include_str!("../README.md")]

mod alarm;
mod builder;
mod clock;
mod detector;
mod explain;
mod history;
mod learner;
mod monitor;
mod note;
mod omnibus;
mod outliers;
mod plan;
mod prepare;
mod recent;
mod relations;
mod rows;
mod sample;
mod segmenter;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub mod settings;
mod shape;
mod stored;
mod threshold;

pub use alarm::{Alarm, AlarmKind};
pub use builder::{MonitorBuilder, default_scorer};
pub use cpd_core;
pub use cpd_core::{AlarmLevel, Direction, Error, Score, Scorer, Segmenter, Series, State};
pub use monitor::Monitor;
pub use note::Note;
pub use omnibus::Omnibus;
pub use sample::Sample;
pub use segmenter::MonitorSegmenter;
pub use stored::{decode, encode};
