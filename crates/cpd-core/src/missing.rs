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
    /// Leave it out of its column alone. The series [marks](Series::is_missing) it, and holds an interpolated value
    /// in its place. A row with no value at all is skipped. Of the methods, only auto takes such gaps.
    ///
    /// ```
    /// use cpd_core::Missing;
    ///
    /// let series = Missing::PerColumn.series(vec![1.0, 10.0, 2.0, f64::NAN, 3.0, 30.0], 2, None)?;
    /// assert_eq!(series.len(), 3);
    /// assert!(series.is_missing(1, 1) && !series.is_missing(1, 0));
    /// # Ok::<(), cpd_core::Error>(())
    /// ```
    PerColumn,
}

impl Missing {
    /// Each, under its name in every front end.
    pub const ALL: &[(&str, Self)] =
        &[Self::NAMED[0], Self::NAMED[1], Self::NAMED[2], ("per-column", Self::PerColumn)];

    /// Those of [`ALL`](Self::ALL) that leave no gaps, and so suit every method.
    pub const NAMED: [(&str, Self); 3] =
        [("skip", Self::Skip), ("interpolate", Self::Interpolate), ("error", Self::Error)];

    /// Refuses [`PerColumn`](Self::PerColumn), on behalf of a method or command that cannot take gaps.
    #[doc(hidden)]
    pub fn check_without_gaps(self, taker: &str) -> Result<()> {
        if self != Self::PerColumn {
            return Ok(());
        }
        let allowed = format!("skip, interpolate or error, as {taker} cannot take gaps");
        Err(crate::Error::invalid("missing", "per-column", allowed))
    }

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
        let rows = values.len() / columns;
        let (mut kept, mut gaps) = (None, Vec::new());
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
            if self == Self::PerColumn {
                gaps = values.iter().map(|value| value.is_nan()).collect();
            }
            if self != Self::Skip {
                (0..columns)
                    .for_each(|column| fill(&mut values[column..], columns, times.as_deref()));
            }
            let is_kept = |row: &usize| match self {
                Self::PerColumn => gaps[row * columns..][..columns].contains(&false),
                _ => !values[row * columns..][..columns].iter().any(|value| value.is_nan()),
            };
            let whole: Vec<usize> = (0..rows).filter(is_kept).collect();
            if self == Self::PerColumn {
                (0..columns).for_each(|column| extend_ends(&mut values[column..], columns));
                gaps = whole
                    .iter()
                    .flat_map(|row| &gaps[row * columns..][..columns])
                    .copied()
                    .collect();
            }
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
        kept.into_iter().try_fold(series.with_gaps(gaps), Series::with_row_numbers)
    }
}

/// Fills the gaps at both ends of every `stride`-th value with the nearest one, or with 0 if there is none.
fn extend_ends(values: &mut [f64], stride: usize) {
    let mut nearest = values.iter().step_by(stride).copied().find(|value| !value.is_nan());
    for value in values.iter_mut().step_by(stride) {
        if value.is_nan() {
            *value = nearest.unwrap_or(0.0);
        }
        nearest = Some(*value);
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

#[cfg(test)]
mod tests {
    use super::*;

    const GAP: f64 = f64::NAN;

    fn gappy() -> Series {
        let rows = [[GAP, 1.0], [2.0, 2.0], [GAP, GAP], [4.0, GAP], [5.0, 5.0]];
        Missing::PerColumn.series(rows.concat(), 2, None).unwrap()
    }

    #[test]
    fn per_column_marks_each_gap_and_skips_only_empty_rows() {
        let series = gappy();
        let numbers: Vec<_> = (0..series.len()).filter_map(|row| series.row_number(row)).collect();
        assert_eq!(numbers, [0, 1, 3, 4]);
        let cells = (0..5).flat_map(|row| (0..3).map(move |column| (row, column)));
        let gaps: Vec<_> = cells.filter(|&(row, column)| series.is_missing(row, column)).collect();
        assert_eq!(gaps, [(0, 0), (2, 1)]);
        assert!(series.as_row_major().iter().all(|value| value.is_finite()));
    }

    #[test]
    fn per_column_is_skip_where_only_whole_rows_are_missing() {
        let series = |missing: Missing| missing.series(vec![1.0, GAP, 3.0], 1, None).unwrap();
        assert_eq!(series(Missing::PerColumn), series(Missing::Skip));
    }

    #[test]
    fn a_slice_keeps_its_gaps_and_dates() {
        let series = gappy().with_dates([0.0, 60.0, 180.0, 240.0]).unwrap();
        assert!(series.slice(1..3).is_missing(1, 1) && series.slice(1..3).has_dates());
        assert!(series.slice(1..2).check_without_gaps("pelt").is_ok());
        assert_eq!(series.check_without_gaps("pelt").unwrap_err().key(), Some("missing"));
        assert!(!series.with_times([0.0, 1.0, 2.0, 3.0]).unwrap().has_dates());
    }

    #[test]
    fn regimes_leave_out_the_values_that_stand_in() {
        let mut change = crate::Change::at(3);
        change.columns = vec![1];
        let mut found = crate::Segmentation::new(vec![change], crate::Settings::new());
        found.fill_regimes(&gappy());
        assert_eq!(found.changes[0].after[0].level, 5.0);
    }
}
