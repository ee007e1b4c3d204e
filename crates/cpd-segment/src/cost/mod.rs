//! What a segment costs: the two traits, a file for each cost, and the table of their names.

mod any;
mod autoregressive;
mod biweight;
mod gaussian;
mod least_squares;
mod linear;
mod mean;
mod median;
mod of_means;
mod poisson;
mod properties;
mod rank;
mod rbf;
mod running;
mod single;
#[cfg(test)]
mod tests;
mod trend;
mod variance;
mod wavelet;

use std::sync::Arc;

pub use any::AnyCost;
pub(crate) use any::{Description, Prepared};
pub use autoregressive::Autoregressive;
pub(crate) use autoregressive::ORDER;
pub use biweight::Biweight;
pub(crate) use biweight::CLIP;
use cpd_core::{Choice, Setting};
pub use gaussian::Gaussian;
pub use linear::Linear;
pub use mean::Mean;
pub use median::Median;
pub use poisson::Poisson;
pub use properties::{Fit, Properties, Scaling};
pub(crate) use rank::MAX_COLUMNS as MAX_RANKED_COLUMNS;
pub use rank::Rank;
pub(crate) use rbf::GAMMA;
pub use rbf::Rbf;
pub use running::Cost;
pub use trend::Trend;
pub use variance::Variance;

/// Makes a cost of the table.
#[derive(Clone, Copy)]
pub(crate) struct NamedCost(pub(crate) fn() -> Arc<dyn AnyCost>);

macro_rules! table {
    ($default:literal => $first:expr, $($name:literal => $cost:expr,)*) => {
        impl Choice for NamedCost {
            const NAMED: &[(&str, Self)] =
                &[($default, Self(|| Arc::new($first))), $(($name, Self(|| Arc::new($cost)))),*];
        }

        pub(crate) const COST: Setting<NamedCost> = Setting::choice(
            "cost",
            $default,
            concat!("what a segment is fitted with: ", $default, $(", ", $name),*),
        );
    };
}

// The first is the default.
table! {
    "mean" => Mean,
    "trend" => Trend,
    "gaussian" => Gaussian,
    "median" => Median,
    "biweight" => Biweight,
    "rank" => Rank,
    "rbf" => Rbf,
    "poisson" => Poisson,
    "variance" => Variance,
    "ar" => Autoregressive,
    "linear" => Linear,
}
