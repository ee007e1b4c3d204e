#![doc = include_str!("../README.md")]

mod array;
mod baseline;
mod builder;
mod chart;
mod cusum;
mod density;
mod ewma;
mod glr;
mod healy;
mod parameters;
mod shifts;
mod summary;

pub use array::{ArrayRule, SensorArray};
pub use builder::ChartBuilder;
pub use chart::Chart;
pub use cpd_core;
pub use cpd_core::{AlarmLevel, Direction, Error, Score, Scorer, Series};
pub use cusum::Cusum;
pub use density::Density;
pub use ewma::{Ewma, Mewma};
pub use glr::{Before, Glr};
pub use healy::Mcusum;
pub use shifts::{MultiCusum, TwoSidedCusum};
pub use summary::{
    Adwin, AdwinBuilder, Bocpd, BocpdBuilder, ChangeFinder, ChangeFinderBuilder, Combine, Family,
    Feature, Focus, FocusBuilder, NpCusum, NpCusumBuilder, PageHinkley, PageHinkleyBuilder,
};
