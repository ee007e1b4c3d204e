//! Guralnik and Srivastava's two algorithms: what they share, and their settings.

mod batch;
mod bound;
mod builder;
mod fit;
mod online;
mod settings;
mod stretch;

use std::ops::Range;
use std::sync::Arc;

pub use batch::Regression;
pub use builder::RegressionBuilder;
use cpd_core::{Basis, Choice, Model, Series};
use cpd_stats::robust::{noise_deviation, quantisation_variance};
use fit::Fitter;
pub use online::{OnlineSegmenter, RegressionOnline};
use stretch::Stretch;

use crate::describe::time;

/// The least variance of a column, as a share of its noise's.
const FLOOR: f64 = 1e-10;

/// Which error of a segment's best model is its cost L.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// The leave-one-out error, by which the model was chosen.
    LeaveOneOut,
    /// The residual sum of squares, as in the paper.
    Residual,
}

/// Whether all segments are as noisy as each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// They are, and a segment costs L.
    Homoscedastic,
    /// Each has a variance of its own, and a segment of m rows costs m·ln(L/m).
    Heteroscedastic,
}

impl Choice for Criterion {
    const NAMED: &[(&str, Self)] =
        &[("leave-one-out", Self::LeaveOneOut), ("residual", Self::Residual)];
}

impl Choice for Noise {
    const NAMED: &[(&str, Self)] =
        &[("homoscedastic", Self::Homoscedastic), ("heteroscedastic", Self::Heteroscedastic)];
}

/// How a segment is modelled and what it costs.
#[derive(Debug, Clone)]
struct Form {
    basis: Arc<dyn Basis>,
    /// Whether the first function is constant, so that an offset can be taken out of the values.
    has_constant: bool,
    criterion: Criterion,
    noise: Noise,
    min_size: usize,
    /// The rows needed for each function of a model larger than a line.
    rows_per_function: usize,
}

impl Form {
    /// The number of functions in the largest model.
    fn width(&self) -> usize {
        self.basis.sizes().last().copied().unwrap_or(1)
    }

    /// The models that so many rows can bear; always the first.
    fn sizes_for(&self, rows: usize) -> &[usize] {
        let sizes = self.basis.sizes();
        let bears =
            |&size: &usize| size < rows && (size <= 2 || size * self.rows_per_function <= rows);
        &sizes[..sizes.partition_point(bears).max(1)]
    }

    /// The least variance of each column, once it is divided by its deviation.
    fn floors(&self, series: &Series) -> Vec<f64> {
        let floor = |column: usize| match self.noise {
            Noise::Homoscedastic => FLOOR,
            Noise::Heteroscedastic => {
                let values: Vec<f64> = series.column(column).collect();
                FLOOR.max(quantisation_variance(&values) / noise_deviation(&values).powi(2))
            }
        };
        (0..series.columns()).map(floor).collect()
    }

    /// Fits some rows of a column, in the series' own units.
    fn modeller(&self, series: &Series) -> impl FnMut(Range<usize>, usize) -> Model {
        let (mut fitter, mut functions) = (Fitter::default(), Vec::new());
        move |rows, column| {
            let times: Vec<f64> = rows.clone().map(|row| time(series, row)).collect();
            let value = |row: usize| series.as_row_major()[row * series.columns() + column];
            let offset = if self.has_constant { value(rows.start) } else { 0.0 };
            let values: Vec<f64> = rows.map(|row| value(row) - offset).collect();
            let mut model = fitter.model(&mut Stretch {
                form: self,
                times: &times,
                values: &values,
                origin: times[0] / 2.0 + times[times.len() - 1] / 2.0,
                from_end: false,
                functions: &mut functions,
            });
            model.coefficients[0] += offset;
            model
        }
    }
}
