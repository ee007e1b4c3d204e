//! The settings that every two-window test shares.

use cpd_core::{Choice, Setting};

/// The most values in a window: `window` × columns.
pub(super) const MAX_VALUES: usize = 1 << 22;

/// The length of a sliding window.
pub const WINDOW: Setting<usize> =
    Setting::count("window", "50", "the samples in each window, when sliding")
        .within(1, MAX_VALUES);

/// What the latest window is compared with.
pub const AGAINST: Setting<Against> = Setting::choice(
    "against",
    "previous",
    "\"previous\" for the window before, or \"reference\" for a fixed one, when sliding",
);

/// The most draws behind a p-value.
pub const PERMUTATIONS: Setting<usize> =
    Setting::count("permutations", "999", "the most shuffles behind a p-value; not for sliding")
        .within(1, 1_000_000);

/// What a sliding test compares the latest window with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Against {
    /// The window just before it.
    Previous,
    /// A learned reference, or else the first window.
    Reference,
}

impl Choice for Against {
    const NAMED: &[(&str, Self)] = &[("previous", Self::Previous), ("reference", Self::Reference)];
}
