//! The cost `linear`.

use std::ops::Range;

use cpd_core::{Capabilities, ChangeKind, Result, Series, Settings};

use super::any::{AnyCost, Description, Prepared};
use super::least_squares::{Design, LeastSquares};
use super::properties::{Properties, Scaling};
use crate::scale::refined_deviations;
use crate::search::{Data, Problem, Solution};

/// The squared error of the first column's regression on the others, with an intercept: for changes in how a response depends on
/// its inputs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Linear;

impl AnyCost for Linear {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            else_kind: Some(if columns > 1 { ChangeKind::Correlation } else { ChangeKind::Level }),
            scaling: Scaling::Standardised,
            uses_time: false,
            default_min_size: Some(4 * columns),
            max_columns: 256,
            capabilities: Capabilities { depends_on_column_order: true, ..Capabilities::DEFAULT },
            ..Properties::default()
        };
        Description { name: "linear", parameters: columns, least_size: columns, properties }
    }

    /// Only the first column's matters to the cost.
    fn deviations(&self, series: &Series, _: &Settings) -> Vec<f64> {
        refined_deviations(series, |data, column| match column {
            0 => LeastSquares(FirstOnOthers(data)).deviation(0, &data.column(0)),
            _ => 1.0,
        })
    }

    fn prepare<'a>(&'a self, data: Data<'a>, _: &mut Settings) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(LeastSquares(FirstOnOthers(data))))
    }
}

struct FirstOnOthers<'a>(Data<'a>);

impl Design for FirstOnOthers<'_> {
    fn regressions(&self) -> usize {
        1
    }

    fn coefficients(&self) -> usize {
        self.0.columns
    }

    #[inline(always)]
    fn fill(&self, _: usize, row: usize, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(self.0.row(row).iter().rev())
            .for_each(|(value, given)| *value = *given);
    }
}

impl Prepared for LeastSquares<FirstOnOthers<'_>> {
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        problem.solve(self)
    }

    fn column_cost(&self, rows: Range<usize>, column: usize) -> Option<f64> {
        Some(if column == 0 { self.of_one(0, rows) } else { 0.0 })
    }
}
