//! The cost `variance`.

use cpd_core::{Capabilities, ChangeKind, Placement, Result, Settings};
use cpd_numeric::{Simd, f64x8, ln};

use super::any::{AnyCost, Description, Prepared};
use super::gaussian::variance_floor;
use super::of_means::OfMeans;
use super::properties::Properties;
use crate::search::dual::Family;
use crate::search::{Data, Problem};

/// m·ln(mean of (x − μ)² + D) in each column, for the mean μ of the whole series: for changes of variance at a steady level.
///
/// D is [`Gaussian`](crate::Gaussian)'s.
#[derive(Debug, Clone, Copy, Default)]
pub struct Variance;

impl AnyCost for Variance {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            kinds: &[ChangeKind::Spread],
            uses_time: false,
            default_min_size: Some(4),
            // A few values after a rise of variance may happen to be small.
            capabilities: Capabilities {
                finds: ChangeKind::Spread,
                placement: Placement::Within(5),
                ..Capabilities::DEFAULT
            },
            ..Properties::default()
        };
        Description { name: "variance", parameters: columns, least_size: 1, properties }
    }

    fn prepare<'a>(&'a self, data: Data<'a>, _: &mut Settings) -> Result<Box<dyn Prepared + 'a>> {
        let squares = |column: usize| {
            let mut values = data.column(column);
            let (floor, first) = (variance_floor(&values), values[0]);
            let mean_gap =
                values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64;
            values
                .iter_mut()
                .for_each(|value| *value = (*value - first - mean_gap).powi(2) + floor);
            (Logarithm, values)
        };
        let cost = OfMeans { columns: (0..data.columns).map(squares).collect() };
        Ok(Box::new(move |problem: &Problem<'_>| cost.solve(problem)))
    }
}

#[derive(Clone, Copy)]
struct Logarithm;

impl Family for Logarithm {
    #[inline]
    fn cost(self, mean: f64) -> f64 {
        mean.ln()
    }

    #[inline(always)]
    fn costs<S: Simd>(self, means: f64x8<S>) -> f64x8<S> {
        ln(means)
    }

    #[inline]
    fn mean_at_slope(self, slope: f64) -> f64 {
        if slope > 0.0 { slope.recip() } else { f64::INFINITY }
    }
}
