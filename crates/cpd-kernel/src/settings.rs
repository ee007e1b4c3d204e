//! The settings of kcd.

use cpd_core::{Setting, SettingInfo};

/// Its tables hold 4·`window`² numbers.
pub(crate) const WINDOW: Setting<usize> =
    Setting::count("window", "50", "the samples on each side").within(2, 2048);
pub(crate) const GAMMA: Setting<f64> = Setting::number(
    "gamma",
    "1 over the median squared distance",
    "the kernel is exp(-gamma * distance^2)",
)
.within(1e-300, 1e300);
pub(crate) const NU: Setting<f64> =
    Setting::number("nu", "0.5", "the share of a window that may lie outside its description")
        .within(0.001, 1.0);
pub(crate) const TOLERANCE: Setting<f64> =
    Setting::number("tolerance", "0.001", "how far the solver's gradients may be from optimal")
        .within(1e-10, 0.1);
pub(crate) const THRESHOLD: Setting<f64> = Setting::number(
    "threshold",
    "from change-free runs",
    "the least score of a change; for whole series",
)
.within(0.0, 1e6);
pub(crate) const ALPHA: Setting<f64> = Setting::number(
    "alpha",
    "0.05",
    "the chance of any change in a change-free series; for whole series",
)
.within(0.001, 0.5);
pub(crate) const COVARIANCE: Setting<usize> = Setting::count(
    "covariance",
    "none",
    "compare rolling covariances of so many rows; for whole series",
)
.within(2, 1_000_000);
pub(crate) const LOG_SCALE: Setting<bool> = Setting::flag(
    "log_scale",
    "true",
    "whether `covariance` compares log variances and correlations",
);

/// Those that the scorer has a use for.
pub(crate) const OF_SCORER: &[SettingInfo] = ALL.split_at(4).0;
pub(crate) const ALL: &[SettingInfo] = &[
    WINDOW.info(),
    GAMMA.info(),
    NU.info(),
    TOLERANCE.info(),
    THRESHOLD.info(),
    ALPHA.info(),
    COVARIANCE.info(),
    LOG_SCALE.info(),
];
