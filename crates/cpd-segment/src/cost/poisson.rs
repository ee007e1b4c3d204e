//! The cost `poisson`.

use cpd_core::{Capabilities, ChangeKind, Error, Result, Segmentation, Series, Settings};
use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, f64x8, ln};

use super::COST;
use super::any::{AnyCost, Description, Prepared};
use super::of_means::OfMeans;
use super::properties::Properties;
use crate::doubts::column_name;
use crate::search::dual::Family;
use crate::search::{Data, Problem, Solution};

/// Above this, a float no longer holds each whole number, nor shows a count's noise.
const MAX_COUNT: f64 = 1e15;
/// Counts with so many times Poisson's variance raise false alarms.
const OVERDISPERSED: f64 = 1.5;

/// −2S·ln(S/m) for each column's sum S, from the Poisson likelihood: for changes in the rate of counts.
#[derive(Debug, Clone, Copy, Default)]
pub struct Poisson;

impl AnyCost for Poisson {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            kinds: &[ChangeKind::Level],
            uses_time: false,
            capabilities: Capabilities {
                needs_counts: true,
                is_unit_free: false,
                ..Capabilities::DEFAULT
            },
            ..Properties::default()
        };
        Description { name: "poisson", parameters: columns, least_size: 1, properties }
    }

    fn prepare<'a>(&'a self, data: Data<'a>, _: &mut Settings) -> Result<Box<dyn Prepared + 'a>> {
        if let Some(at) = data.values.iter().position(|value| !(0.0..=MAX_COUNT).contains(value)) {
            let row = data.series.row_number(at / data.columns).unwrap_or_default();
            let (column, value) = (column_name(data.series, at % data.columns), data.values[at]);
            let allowed = format!(
                "another, as counts are from 0 to {MAX_COUNT:e}, and {column} has {value:?} at index {row}"
            );
            return Err(Error::invalid(COST.key(), "\"poisson\"", allowed));
        }
        let shares = |column: usize| {
            let mut values = data.column(column);
            let rate = (values.iter().sum::<f64>() / values.len() as f64).max(1e-100);
            values.iter_mut().for_each(|value| *value /= rate);
            (Deviance { rate }, values)
        };
        let columns = (0..data.columns).map(shares).collect();
        Ok(Box::new(Counts { series: data.series, cost: OfMeans { columns } }))
    }
}

/// The cost less that of the whole series' `rate`, for a mean that is a share of that rate. The two differ by terms that move no
/// change, and this form keeps its digits on large counts.
#[derive(Clone, Copy)]
struct Deviance {
    rate: f64,
}

impl Family for Deviance {
    #[inline]
    fn cost(self, share: f64) -> f64 {
        -2.0 * self.rate * (share * share.max(1e-300).ln() - (share - 1.0))
    }

    #[inline(always)]
    fn costs<S: Simd>(self, shares: f64x8<S>) -> f64x8<S> {
        (shares * ln(shares.max(1e-300)) - (shares - 1.0)) * (-2.0 * self.rate)
    }

    #[inline]
    fn mean_at_slope(self, slope: f64) -> f64 {
        (-slope / (2.0 * self.rate)).exp()
    }
}

struct Counts<'a> {
    series: &'a Series,
    cost: OfMeans<Deviance>,
}

impl Prepared for Counts<'_> {
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        self.cost.solve(problem)
    }

    fn offset(&self) -> f64 {
        let unsplit =
            self.cost.columns.iter().map(|(Deviance { rate }, _)| -2.0 * rate * rate.ln());
        self.series.len() as f64 * unsplit.sum::<f64>()
    }

    /// Neighbouring counts mostly share their rate, so their squared difference is about their sum.
    fn doubt(&self, found: &Segmentation) -> Option<String> {
        let is_start = |row: usize| {
            found
                .changes
                .binary_search_by_key(&self.series.row_number(row), |change| Some(change.index))
                .is_ok()
        };
        let dispersion = |column: usize| {
            let counts: Vec<f64> = self.series.column(column).collect();
            let pairs = counts.windows(2).zip(1..).filter(|&(_, row)| !is_start(row));
            let [squares, sum] = pairs.fold([0.0; 2], |[squares, sum], (pair, _)| {
                [squares + (pair[1] - pair[0]).powi(2), sum + pair[0] + pair[1]]
            });
            (column, squares / f64::max(sum, 1.0))
        };
        // The ratio has a standard error of about √(3/n).
        let limit = OVERDISPERSED.max(1.0 + 3.0 * (3.0 / self.series.len() as f64).sqrt());
        let (column, ratio) =
            (0..self.series.columns()).map(dispersion).find(|&(_, ratio)| ratio > limit)?;
        (!found.changes.is_empty()).then(|| format!(
            "{} has {ratio:.1} times the variance of Poisson counts, so some of these changes may be noise; auto allows for that",
            column_name(self.series, column)
        ))
    }
}
