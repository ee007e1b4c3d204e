//! The cost `trend`.

use cpd_core::{Result, Series};

use super::properties::{Fit, Properties, Scaling};
use super::running::{Cost, Running};
use super::single::SingleColumn;
use crate::line::Line;
use crate::search::{Data, Problem, Solution};

/// The squared error about each column's straight line in time: for changes of level or slope.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trend;

/// It is public only as the trait's type, and cannot be named.
#[derive(Debug, Clone)]
pub struct Lines(Vec<Line>);

impl Cost for Trend {
    type Summary = Lines;

    fn name(&self) -> &'static str {
        "trend"
    }

    fn parameters(&self, columns: usize) -> usize {
        2 * columns
    }

    fn least_size(&self, _: usize) -> usize {
        2
    }

    fn empty(&self, series: &Series) -> Lines {
        Lines(vec![Line::default(); series.columns()])
    }

    #[inline]
    fn add(&self, summary: &mut Lines, time: f64, row: &[f64]) {
        for (line, &value) in summary.0.iter_mut().zip(row) {
            *line = line.and(Line::point(time, value, 1.0));
        }
    }

    #[inline]
    fn cost(&self, summary: &Lines) -> f64 {
        summary.0.iter().map(Line::sloped_error).sum()
    }

    fn properties(&self, _: usize) -> Properties {
        Properties { scaling: Scaling::Standardised, fit: Fit::Line, ..Properties::default() }
    }

    fn solve(&self, data: Data<'_>, problem: &Problem<'_>) -> Result<Solution> {
        match data.columns {
            1 => problem.solve(&SingleColumn::<true>(data)),
            _ => problem.solve(&Running::new(self, data)),
        }
    }
}
