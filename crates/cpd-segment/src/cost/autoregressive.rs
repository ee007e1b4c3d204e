//! The cost `ar`.

use std::ops::Range;

use cpd_core::{ChangeKind, Result, Series, Setting, Settings};

use super::any::{AnyCost, Description, Prepared};
use super::least_squares::{Design, LeastSquares};
use super::properties::{Properties, Scaling};
use crate::scale::refined_deviations;
use crate::search::{Data, Problem, Solution};

pub(crate) const ORDER: Setting<usize> =
    Setting::count("order", "2 for ar", "the lags on which each value is regressed").within(1, 100);
const DEFAULT_ORDER: usize = 2;

/// The squared error of each column's autoregression, with an intercept: for changes of level, rhythm or autocorrelation.
///
/// Lags reach back across a change, and the first rows of the series serve only as lags.
#[derive(Debug, Clone, Copy, Default)]
pub struct Autoregressive;

fn order(settings: &Settings) -> usize {
    ORDER.given(settings).ok().flatten().unwrap_or(DEFAULT_ORDER)
}

impl AnyCost for Autoregressive {
    fn describe(&self, columns: usize, settings: &Settings) -> Description {
        let coefficients = order(settings) + 1;
        let properties = Properties {
            else_kind: Some(ChangeKind::Pattern),
            scaling: Scaling::Standardised,
            uses_time: false,
            default_min_size: Some(4 * coefficients),
            own_settings: const { &[ORDER.key()] },
            ..Properties::default()
        };
        Description {
            name: "ar",
            parameters: columns * coefficients,
            least_size: coefficients,
            properties,
        }
    }

    fn deviations(&self, series: &Series, settings: &Settings) -> Vec<f64> {
        refined_deviations(series, |data, column| {
            LeastSquares(Lags { data, order: order(settings) })
                .deviation(column, &data.column(column))
        })
    }

    fn prepare<'a>(
        &'a self,
        data: Data<'a>,
        settings: &mut Settings,
    ) -> Result<Box<dyn Prepared + 'a>> {
        let order = order(settings);
        *settings = settings.clone().with(ORDER.key(), order);
        Ok(Box::new(LeastSquares(Lags { data, order })))
    }
}

struct Lags<'a> {
    data: Data<'a>,
    order: usize,
}

impl Design for Lags<'_> {
    fn regressions(&self) -> usize {
        self.data.columns
    }

    fn coefficients(&self) -> usize {
        self.order + 1
    }

    fn first_row(&self) -> usize {
        self.order
    }

    #[inline(always)]
    fn fill(&self, column: usize, row: usize, values: &mut [f64]) {
        for (value, row) in values.iter_mut().zip(row - self.order..) {
            *value = self.data.values[row * self.data.columns + column];
        }
    }
}

impl Prepared for LeastSquares<Lags<'_>> {
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        problem.solve(self)
    }

    fn column_cost(&self, rows: Range<usize>, column: usize) -> Option<f64> {
        Some(self.of_one(column, rows))
    }
}
