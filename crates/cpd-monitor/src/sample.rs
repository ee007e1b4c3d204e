//! A row with its time and its gaps.

use cpd_core::{Error, MAX_MAGNITUDE, Result, Series, check_sample};

/// One row for [`Monitor::observe`](crate::Monitor::observe): its values, with NaN for any that is missing, and its
/// time if it has one.
///
/// ```
/// use cpd_monitor::{Monitor, Sample};
///
/// let mut monitor = Monitor::builder().build(2)?;
/// let sample = Sample::new(&[21.5, f64::NAN]).with_date(1_704_067_200.0);
/// assert_eq!(monitor.observe(sample)?, None);
/// # Ok::<(), cpd_monitor::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Sample<'a> {
    pub(crate) values: &'a [f64],
    /// NaN if it has none.
    pub(crate) time: f64,
    pub(crate) is_date: bool,
}

impl<'a> Sample<'a> {
    /// A row with no time. Seasons then go by the count of rows.
    #[inline]
    pub fn new(values: &'a [f64]) -> Self {
        Self { values, time: f64::NAN, is_date: false }
    }

    /// Gives it a time, in any unit. One that is NaN or beyond ±1e100 counts as none.
    #[inline]
    pub fn with_time(self, time: f64) -> Self {
        let time = if time.abs() <= MAX_MAGNITUDE { time } else { f64::NAN };
        Self { time, is_date: false, ..self }
    }

    /// Gives it a date and time, in seconds since 1970, so that the calendar's seasons are tried.
    #[inline]
    pub fn with_date(self, seconds: f64) -> Self {
        Self { is_date: true, ..self.with_time(seconds) }
    }

    /// A row of a series. One with gaps is written into `buffer`.
    #[doc(hidden)]
    pub fn of_row(series: &'a Series, row: usize, buffer: &'a mut Vec<f64>) -> Self {
        let mut values = series.row(row).unwrap_or_default();
        if series.has_gaps() {
            let cell = |(column, &value): (usize, &f64)| match series.is_missing(row, column) {
                true => f64::NAN,
                false => value,
            };
            buffer.clear();
            buffer.extend(values.iter().enumerate().map(cell));
            values = buffer;
        }
        let time = series.times().and_then(|times| times.get(row).copied());
        Self { values, time: time.unwrap_or(f64::NAN), is_date: series.has_dates() }
    }

    /// As [`check_sample`], but a value may be missing.
    #[inline]
    pub(crate) fn check(&self, columns: usize, row: u64) -> Result<()> {
        if self.values.len() != columns {
            return check_sample(self.values, columns, row);
        }
        match self.values.iter().position(|value| value.abs() > MAX_MAGNITUDE) {
            Some(column) => Err(bad_value(self.values, column, row)),
            None => Ok(()),
        }
    }
}

#[cold]
fn bad_value(values: &[f64], column: usize, row: u64) -> Error {
    let mut alone = vec![0.0; values.len()];
    alone[column] = values[column];
    check_sample(&alone, alone.len(), row).expect_err("the value is too large")
}
