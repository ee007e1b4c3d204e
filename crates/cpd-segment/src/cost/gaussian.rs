//! The cost `gaussian`.

use cpd_core::Series;
use cpd_numeric::solve::ln_floored_determinant;
use cpd_stats::robust::{noise_deviation, quantisation_variance};

use super::properties::Properties;
use super::running::Cost;

/// m·ln|S + D| for m rows with the covariance S: for changes of level, spread or correlation.
///
/// The diagonal D keeps it finite on equal rows. It is the variance of rounding to the column's grid, or else
/// 1e-8 of the column's noise variance.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gaussian;

/// It is public only as the trait's type, and cannot be named.
#[derive(Debug, Clone)]
pub struct Scatter {
    rows: f64,
    columns: usize,
    /// D, the means, room for a row's gaps from them, and the lower triangle of centred products.
    numbers: Vec<f64>,
}

/// A column's entry of D.
pub(super) fn variance_floor(values: &[f64]) -> f64 {
    quantisation_variance(values).max(1e-8 * noise_deviation(values).powi(2))
}

impl Cost for Gaussian {
    type Summary = Scatter;

    fn name(&self) -> &'static str {
        "gaussian"
    }

    fn parameters(&self, columns: usize) -> usize {
        columns * (columns + 3) / 2
    }

    fn least_size(&self, columns: usize) -> usize {
        columns + 1
    }

    fn empty(&self, series: &Series) -> Scatter {
        let floor = |column: usize| variance_floor(&series.column(column).collect::<Vec<_>>());
        let columns = series.columns();
        let mut numbers: Vec<f64> = (0..columns).map(floor).collect();
        numbers.resize(3 * columns + columns * (columns + 1) / 2, 0.0);
        Scatter { rows: 0.0, columns, numbers }
    }

    fn add(&self, summary: &mut Scatter, _: f64, row: &[f64]) {
        let (columns, share) = (summary.columns, 1.0 / (summary.rows + 1.0));
        let (means, rest) = summary.numbers[columns..].split_at_mut(columns);
        let (gaps, mut products) = rest.split_at_mut(columns);
        for (column, (mean, value)) in means.iter_mut().zip(row).enumerate() {
            gaps[column] = value - *mean;
            *mean += share * gaps[column];
            let weighted = gaps[column] * summary.rows * share;
            let sums;
            (sums, products) = products.split_at_mut(column + 1);
            sums.iter_mut().zip(&*gaps).for_each(|(sum, gap)| *sum += weighted * gap);
        }
        summary.rows += 1.0;
    }

    fn cost(&self, summary: &Scatter) -> f64 {
        let Scatter { rows, columns, ref numbers } = *summary;
        let (floors, products) = (&numbers[..columns], &numbers[3 * columns..]);
        rows * ln_floored_determinant(products, rows, floors)
    }

    fn properties(&self, columns: usize) -> Properties {
        Properties {
            default_min_size: Some(4 * self.least_size(columns)),
            max_columns: 256,
            ..Properties::default()
        }
    }
}
