//! Series with gaps.

use crate::{Result, Series, check_columns};

/// What to do about a missing value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Leave its row out. The other rows keep their numbers.
    #[default]
    Skip,
    /// Fill it from the straight line between its neighbours. At either end there is none, and the row is skipped.
    Interpolate,
    /// Refuse it.
    Error,
}

impl Missing {
    /// Each, under its name in every front end.
    pub const NAMED: [(&str, Self); 3] =
        [("skip", Self::Skip), ("interpolate", Self::Interpolate), ("error", Self::Error)];

    /// A series from values, row after row, in which NaN marks those that are missing. Times must not be missing.
    ///
    /// ```
    /// use cpd_core::Missing;
    ///
    /// let values = vec![1.0, f64::NAN, 4.0];
    /// assert_eq!(Missing::Skip.series(values.clone(), 1, None)?.row_number(1), Some(2));
    /// let filled = Missing::Interpolate.series(values, 1, Some(vec![0.0, 1.0, 3.0]))?;
    /// assert_eq!(filled.as_row_major(), [1.0, 2.0, 4.0]);
    /// # Ok::<(), cpd_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Series::from_row_major`] and [`Series::with_times`].
    pub fn series(
        self,
        mut values: Vec<f64>,
        columns: usize,
        mut times: Option<Vec<f64>>,
    ) -> Result<Series> {
        check_columns(columns)?;
        let (rows, mut kept) = (values.len() / columns, None);
        // Written without an early exit, so that it runs on vectors.
        if self != Self::Error && values.iter().fold(false, |any, value| any | value.is_nan()) {
            let is_sound = values.len().is_multiple_of(columns)
                && times.as_ref().is_none_or(|times| times.len() == rows)
                && values.iter().all(|value| value.is_nan() || value.abs() <= crate::MAX_MAGNITUDE);
            if !is_sound {
                // The other fault is then reported, at its own row.
                values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
                return Self::Error.series(values, columns, times);
            }
            if self == Self::Interpolate {
                (0..columns)
                    .for_each(|column| fill(&mut values[column..], columns, times.as_deref()));
            }
            let is_whole = |row: &usize| {
                !values[row * columns..][..columns].iter().any(|value| value.is_nan())
            };
            let whole: Vec<usize> = (0..rows).filter(is_whole).collect();
            for (to, &from) in whole.iter().enumerate() {
                values.copy_within(from * columns..(from + 1) * columns, to * columns);
            }
            values.truncate(whole.len() * columns);
            times = times.map(|times| whole.iter().map(|&row| times[row]).collect());
            kept = Some(whole);
        }
        let series = times
            .into_iter()
            .try_fold(Series::from_row_major(values, columns)?, Series::with_times)?;
        kept.into_iter().try_fold(series, Series::with_row_numbers)
    }
}

/// Fills the gaps among every `stride`-th value.
fn fill(values: &mut [f64], stride: usize, times: Option<&[f64]>) {
    let time = |row: usize| times.map_or(row as f64, |times| times[row]);
    let mut last = None;
    for row in 0..values.len().div_ceil(stride) {
        if values[row * stride].is_nan() {
            continue;
        }
        if let Some(start) = last.replace(row) {
            let (from, to, span) =
                (values[start * stride], values[row * stride], time(row) - time(start));
            for gap in start + 1..row {
                let share = if span > 0.0 { (time(gap) - time(start)) / span } else { 0.5 };
                values[gap * stride] = from + (to - from) * share;
            }
        }
    }
}
