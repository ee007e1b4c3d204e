//! A monitor's settings, which a front end gives together with its scorer's.

use cpd_core::Setting;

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
