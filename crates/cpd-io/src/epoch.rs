//! Plain numbers that stand for dates.

use cpd_core::Series;

use crate::cell::date;

/// How many of their unit make a second, if these are times since 1970 from about 1989 to 2096.
pub(crate) fn units_per_second(low: f64, high: f64) -> Option<f64> {
    [1.0, 1e3, 1e6, 1e9].into_iter().find(|unit| low >= 6e8 * unit && high <= 4e9 * unit)
}

/// The series' times in seconds since 1970, if they are numbers that stand for dates: epoch times, or such as 20240131.
///
/// The reader leaves epoch times in their own unit, as slopes and a regression's `period` are measured in it. A front
/// end converts them for a method that needs dates.
pub fn numbers_as_dates(series: &Series) -> Option<Vec<f64>> {
    let times = series.times().filter(|_| !series.has_dates())?;
    match units_per_second(*times.first()?, *times.last()?) {
        Some(unit) => Some(times.iter().map(|time| time / unit).collect()),
        None => times.iter().map(|&time| date::of_digits(time)).collect(),
    }
}
