//! From one cell's text to a number or a time.

use cpd_core::MAX_MAGNITUDE;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

pub(crate) fn number(text: &str) -> Option<f64> {
    fast_float2::parse::<f64, _>(text).ok().filter(|number| number.abs() <= MAX_MAGNITUDE)
}

/// An ISO 8601 date or time, in seconds since 1970. One without an offset is taken as UTC.
pub(crate) fn date(text: &str) -> Option<f64> {
    let civil = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let instant = text.parse::<Timestamp>().ok().or_else(civil)?;
    Some(instant.as_duration().as_secs_f64())
}
