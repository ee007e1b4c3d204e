//! The settings of both algorithms.

use cpd_core::{Choice, Setting, SettingInfo};

use super::{Criterion, Noise};
use crate::basis::{DEGREE, HARMONICS, PERIOD};

/// The online form keeps `window`² costs.
pub(super) const MAX_WINDOW: usize = 2048;
pub(super) const MAX_MIN_SIZE: usize = 1_000_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NamedBasis {
    Polynomial,
    Fourier,
}

impl Choice for NamedBasis {
    const NAMED: &[(&str, Self)] = &[("polynomial", Self::Polynomial), ("fourier", Self::Fourier)];
}

pub(super) const STABILITY: Setting<f64> =
    Setting::number("stability", "0.05", "the share of the total cost that a split must save")
        .within(0.0, 0.999);
pub(super) const BASIS: Setting<NamedBasis> = Setting::choice(
    "basis",
    "polynomial",
    "the functions fitted to a segment: polynomial or fourier",
);
pub(super) const CRITERION: Setting<Criterion> = Setting::choice(
    "criterion",
    "leave-one-out",
    "the error that a segment costs: leave-one-out or residual",
);
pub(super) const NOISE: Setting<Noise> = Setting::choice(
    "noise",
    "homoscedastic",
    "heteroscedastic gives each segment a variance of its own",
);
pub(super) const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "6; online without `delta`, 4", "the fewest rows in a segment")
        .within(2, MAX_MIN_SIZE);
pub(super) const WINDOW: Setting<usize> =
    Setting::count("window", "100", "the most samples looked back on").within(4, MAX_WINDOW);
pub(super) const THRESHOLD: Setting<f64> = Setting::number(
    "threshold",
    "4 ln m, for m samples",
    "the score to pass on `min_size` samples running",
)
.within(0.0, 1e9);
pub(super) const DELTA: Setting<f64> = Setting::number(
    "delta",
    "none",
    "use the paper's rule: the share of the cost that a split must save",
)
.within(0.0, 0.999);

/// The batch form's setting, those of both, and the online form's.
pub(super) const SETTINGS: [SettingInfo; 11] = [
    STABILITY.info(),
    BASIS.info(),
    DEGREE.info(),
    PERIOD.info(),
    HARMONICS.info(),
    CRITERION.info(),
    NOISE.info(),
    MIN_SIZE.info(),
    WINDOW.info(),
    THRESHOLD.info(),
    DELTA.info(),
];
