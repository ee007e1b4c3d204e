use std::fmt::Debug;

use cpd_core::{Error, Result, Series};

use crate::{Generator, Run, Stream, check_length};

/// A law that a series can follow between two changes. Only this crate implements it.
pub trait Regime: Law + Debug + Send + Sync {}

impl<L: Law + Debug + Send + Sync> Regime for L {}

/// The workings of a [`Regime`]. It is not exported, which seals that trait.
pub trait Law: Sized {
    /// What the process carries from one sample to the next, across changes too.
    type Memory;

    fn columns(&self) -> usize;

    /// The memory before the first sample, for a series that will pass through `later` regimes.
    fn start(&self, later: &[Self], stream: &mut Stream) -> Self::Memory;

    fn draw(&self, memory: &mut Self::Memory, stream: &mut Stream, sample: &mut [f64]);
}

/// A generator that passes from regime to regime at given rows.
#[derive(Debug, Clone)]
pub struct Piecewise<R> {
    regimes: Vec<R>,
    changes: Vec<usize>,
}

impl<R: Regime> Piecewise<R> {
    /// A generator with no change.
    pub fn new(first: R) -> Self {
        Self { regimes: vec![first], changes: Vec::new() }
    }

    /// Adds a change: `regime` holds from row `at` on.
    ///
    /// # Errors
    /// If `at` is 0 or not after the previous change, or the regime has another number of columns.
    pub fn then(mut self, at: usize, regime: R) -> Result<Self> {
        if at <= self.last_change() {
            return Err(Error::invalid("at", at, format!("above {}", self.last_change())));
        }
        if regime.columns() != self.columns() {
            return Err(Error::wrong_length("columns", self.columns(), regime.columns()));
        }
        self.regimes.push(regime);
        self.changes.push(at);
        Ok(self)
    }

    /// The regimes, in order.
    pub fn regimes(&self) -> &[R] {
        &self.regimes
    }

    fn last_change(&self) -> usize {
        self.changes.last().copied().unwrap_or(0)
    }

    fn series(&self, len: usize, changes: &[usize], stream: &mut Stream) -> Result<Series> {
        let columns = self.columns();
        check_length(len, columns, changes.last().copied().unwrap_or(0))?;
        let mut memory = self.regimes[0].start(&self.regimes[1..], stream);
        let mut values = vec![0.0; len * columns];
        for (row, sample) in values.chunks_exact_mut(columns).enumerate() {
            let regime = &self.regimes[changes.partition_point(|&change| change <= row)];
            regime.draw(&mut memory, stream, sample);
        }
        Series::from_row_major(values, columns)
    }
}

impl<R: Regime> Generator for Piecewise<R> {
    fn columns(&self) -> usize {
        self.regimes[0].columns()
    }

    fn generate(&self, len: usize, stream: &mut Stream) -> Result<Run> {
        Ok(Run { series: self.series(len, &self.changes, stream)?, changes: self.changes.clone() })
    }

    fn twin(&self, len: usize, stream: &mut Stream) -> Result<Series> {
        self.series(len, &[], stream)
    }
}
