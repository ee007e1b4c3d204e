//! A monitor's settings, which a front end gives together with its scorer's.

use cpd_core::{Setting, SettingInfo};
use cpd_stats::season;

pub(crate) const LEAST_ROWS: usize = 20;
/// The most values in a reference that is taken from the stream.
pub(crate) const MAX_VALUES: usize = 1 << 27;

/// The rows that it trains on.
pub const TRAIN: Setting<usize> =
    Setting::count("train", "500", "how many samples at the start are taken as healthy")
        .within(LEAST_ROWS, MAX_VALUES);

/// The average run length. It is a whole number, which may not fit a `usize`.
pub const FALSE_ALARM_EVERY: Setting<f64> = Setting::number(
    "false_alarm_every",
    "10000",
    "the mean number of change-free samples for each false alarm",
)
.within(50.0, 1e12);

/// A fixed threshold.
pub const THRESHOLD: Setting<f64> = Setting::number(
    "threshold",
    "from the false-alarm rate",
    "the score above which it is a change",
);

/// Whether it looks for seasons.
pub const SEASONS: Setting<bool> = season::SEASONS
    .with_meaning("whether seasons are taken out; false under a fixed threshold, but for omnibus");

pub use season::SEASON_LENGTH;

/// Whether it warns of outliers.
pub const OUTLIERS: Setting<bool> =
    Setting::flag("outliers", "false", "whether a lone extreme value raises a warning");

/// All of them.
pub const ALL: [SettingInfo; 6] = [
    TRAIN.info(),
    FALSE_ALARM_EVERY.info(),
    THRESHOLD.info(),
    SEASONS.info(),
    SEASON_LENGTH.info(),
    OUTLIERS.info(),
];
