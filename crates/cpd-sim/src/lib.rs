#![doc = include_str!("../README.md")]

mod air_conditioner;
mod burners;
mod everyday;
mod independent;
mod liu;
mod oscillator;
mod piecewise;
mod random_var;
mod stream;
mod trending;
mod varma;

use std::fmt::Debug;

pub use air_conditioner::AirConditioner;
pub use burners::Burners;
pub use cpd_core;
use cpd_core::{Error, Result, Series};
pub use everyday::Everyday;
pub use independent::{Exponential, Gaussian, Poisson, Student};
pub use liu::Liu;
pub use oscillator::Oscillator;
pub use piecewise::{Piecewise, Regime};
pub use random_var::RandomVar;
pub use stream::Stream;
pub use trending::Trending;
pub use varma::Varma;

/// The most values in one series.
const MAX_VALUES: usize = 1 << 28;

/// A source of random series.
pub trait Generator: Debug + Send + Sync {
    /// The number of columns.
    fn columns(&self) -> usize;

    /// A series of `len` rows, and its changes.
    ///
    /// # Errors
    /// If a change would lie past the end, or the series would hold over 2²⁸ values.
    fn generate(&self, len: usize, stream: &mut Stream) -> Result<Run>;

    /// A series in which the first regime never ends.
    ///
    /// # Errors
    /// If the series would hold over 2²⁸ values.
    fn twin(&self, len: usize, stream: &mut Stream) -> Result<Series>;
}

/// A generated series, and the truth about it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The samples.
    pub series: Series,
    /// The first row of each new regime, in order.
    pub changes: Vec<usize>,
}

fn check_length(len: usize, columns: usize, last_change: usize) -> Result<()> {
    let (least, most) = (last_change.saturating_add(1), MAX_VALUES / columns);
    if (least..=most).contains(&len) {
        return Ok(());
    }
    let reason = if last_change > 0 { ", to reach past the last change" } else { "" };
    Err(Error::invalid("length", len, format!("from {least} to {most}{reason}")))
}

fn check_positive(key: &str, value: f64) -> Result<f64> {
    if (1e-90..=1e90).contains(&value) {
        return Ok(value);
    }
    Err(Error::invalid(key, cpd_core::Value::from(value), "from 1e-90 to 1e90"))
}
