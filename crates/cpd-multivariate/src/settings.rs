//! The settings of the model and of the segmenters.

use cpd_core::{Setting, SettingInfo};

pub(crate) const ALPHA: Setting<f64> =
    Setting::number("alpha", "0.05", "the chance of any change in a change-free series")
        .positive_up_to(0.5);
pub(crate) const ORDER: Setting<usize> =
    Setting::count("order", "by BIC, from 0 to 8", "p, the lags of the series in the model")
        .within(0, 400);
pub(crate) const DIFFERENCE: Setting<usize> =
    Setting::count("difference", "0", "d, how many times the series is differenced").within(0, 4);
pub(crate) const MA_ORDER: Setting<usize> =
    Setting::count("ma_order", "0", "q, the lags of the innovations in the model").within(0, 100);
pub(crate) const MIN_SIZE: Setting<usize> = Setting::count(
    "min_size",
    "k(p + q + 1) + k(k + 1)/2 + 1",
    "the fewest residuals in a segment",
)
.within(2, 1 << 30);
pub(crate) const ROBUST: Setting<bool> = Setting::flag(
    "robust",
    "true",
    "whether residuals get Gaussian tails by rank; false is the paper's form",
);
pub(crate) const REFIT: Setting<bool> =
    Setting::flag("refit", "false", "whether the model is fitted again on each side of a change");

pub(crate) const OF_MODEL: &[SettingInfo] = &[ORDER.info(), DIFFERENCE.info(), MA_ORDER.info()];
pub(crate) const OF_LRT: &[SettingInfo] = &[
    ALPHA.info(),
    ORDER.info(),
    DIFFERENCE.info(),
    MA_ORDER.info(),
    MIN_SIZE.info(),
    ROBUST.info(),
    REFIT.info(),
];
/// All but `refit`.
pub(crate) const OF_CUSUM: &[SettingInfo] = OF_LRT.split_at(OF_LRT.len() - 1).0;
