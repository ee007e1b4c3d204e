//! What a segment costs: the two traits, a file for each cost, and the table of their names.

mod any;
mod gaussian;
mod mean;
mod properties;
mod range;
mod running;
mod single;
#[cfg(test)]
mod tests;
mod trend;

use std::sync::Arc;

pub(crate) use any::{AnyCost, ByRange, Description};
use cpd_core::{Choice, Setting};
pub use gaussian::Gaussian;
pub use mean::Mean;
pub use properties::{Properties, Scaling};
pub use range::RangeCost;
pub use running::Cost;
pub use trend::Trend;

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

// The first is the default. A `RangeCost` goes in as `ByRange(cost)`.
table! {
    "mean" => Mean,
    "trend" => Trend,
    "gaussian" => Gaussian,
}
