use std::f64::consts::TAU;

use cpd_core::{Error, Result, Value};

use crate::piecewise::Law;
use crate::{Regime, Stream, check_positive};

/// Another regime, with a slope and a sine added to every column.
///
/// What the slopes have added carries across a change, so that a change of slope alone leaves no jump.
#[derive(Debug, Clone, PartialEq)]
pub struct Trending<R> {
    base: R,
    slope: f64,
    period: f64,
    amplitude: f64,
}

/// What carries over from one row to the next.
#[derive(Debug)]
pub struct Progress<M> {
    base: M,
    row: f64,
    /// What the slopes have added.
    trend: f64,
}

fn check_finite(key: &str, value: f64) -> Result<f64> {
    match value.abs() <= 1e90 {
        true => Ok(value),
        false => Err(Error::invalid(key, Value::from(value), "from -1e90 to 1e90")),
    }
}

impl<R: Regime + Clone> Trending<R> {
    /// The base, rising by `slope` a row.
    ///
    /// # Errors
    /// Unless the slope is finite.
    pub fn new(base: R, slope: f64) -> Result<Self> {
        Ok(Self { base, slope: check_finite("slope", slope)?, period: 1.0, amplitude: 0.0 })
    }

    /// Adds a sine whose period is so many rows.
    ///
    /// # Errors
    /// Unless the period is positive and the amplitude finite.
    pub fn with_wave(self, period: f64, amplitude: f64) -> Result<Self> {
        Ok(Self {
            period: check_positive("period", period)?,
            amplitude: check_finite("amplitude", amplitude)?,
            ..self
        })
    }
}

impl<R: Regime + Clone> Law for Trending<R> {
    type Memory = Progress<R::Memory>;

    fn columns(&self) -> usize {
        self.base.columns()
    }

    fn start(&self, later: &[Self], stream: &mut Stream) -> Self::Memory {
        let later: Vec<R> = later.iter().map(|regime| regime.base.clone()).collect();
        Progress { base: self.base.start(&later, stream), row: 0.0, trend: 0.0 }
    }

    fn draw(&self, progress: &mut Self::Memory, stream: &mut Stream, sample: &mut [f64]) {
        self.base.draw(&mut progress.base, stream, sample);
        let added = progress.trend + self.amplitude * (TAU * progress.row / self.period).sin();
        sample.iter_mut().for_each(|value| *value += added);
        progress.row += 1.0;
        progress.trend += self.slope;
    }
}
