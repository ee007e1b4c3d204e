//! One driver for any two-window test.
//!
//! A test implements [`TwoWindowTest`]. [`method`] then makes its entry in the registry, with a p-value for two
//! whole windows ([`Configured`]) and a scorer for a stream ([`Slider`]).

mod configured;
mod contract;
mod public;
mod settings;
mod slider;

pub use configured::Configured;
pub use contract::{MinRows, Motion, Permutations, Side, TwoWindowTest};
use cpd_core::{Capabilities, Method, Placement, Result, Settings};
pub use settings::{AGAINST, Against, PERMUTATIONS, WINDOW};
pub use slider::Slider;

/// The registry's entry for a test.
pub const fn method<T: TwoWindowTest>() -> Method {
    Method::of_scorer(T::NAME, T::PURPOSE, T::SETTINGS, |given, columns| {
        given.forbid(&[PERMUTATIONS.key()], "when sliding, as a score has no p-value")?;
        given.forbid(T::NOT_WHEN_SLIDING, "when sliding")?;
        Ok(Box::new(Slider::<T>::new(given, given.seed()?, columns)?))
    })
    .with_window_test(|given| {
        forbid_sliding(given)?;
        Ok(Box::new(Configured::<T>::new(given, given.seed()?)?))
    })
    .with_capabilities(capabilities::<T>)
}

/// Refuses the settings that only a sliding test has a use for.
///
/// # Errors
/// If one is set.
pub fn forbid_sliding(given: &Settings) -> Result<()> {
    given.forbid(&[WINDOW.key(), AGAINST.key()], "when two whole windows are compared")
}

fn capabilities<T: TwoWindowTest>(given: &Settings) -> Capabilities {
    let settings = T::resolve(given).unwrap_or_default();
    let of_statistic = T::capabilities(&settings);
    let placement = match AGAINST.get(&settings) {
        Ok(Against::Reference) => Placement::Unspecified,
        _ => of_statistic.placement,
    };
    let is_seeded = of_statistic.is_seeded || PERMUTATIONS.is_set(&settings);
    Capabilities { has_two_windows: true, placement, is_seeded, ..of_statistic }
}
