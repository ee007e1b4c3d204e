use std::ops::Range;

use crate::{Error, Result};

/// The largest size of a value. Sums of squares of such values cannot overflow.
pub const MAX_MAGNITUDE: f64 = 1e100;

/// The most columns that a series or a sample may have.
pub const MAX_COLUMNS: usize = 100_000;

/// Rows of finite numbers in time order, with optional times, column names and original row numbers.
///
/// Every constructor fails on a [bad value](Error::BadValue), naming its row, on rows of unequal
/// width, and on a width of 0 or above [`MAX_COLUMNS`].
///
/// ```
/// use cpd_core::Series;
///
/// let series = Series::from_columns(&[[1.0, 2.0, 3.0], [20.0, 19.0, 18.0]])?.with_names(["flow", "heat"])?;
/// assert_eq!((series.len(), series.columns()), (3, 2));
/// assert_eq!(series.row(1), Some(&[2.0, 19.0][..]));
/// assert!(Series::from_slice(&[1.0, f64::NAN]).is_err());
/// # Ok::<(), cpd_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    values: Vec<f64>,
    columns: usize,
    names: Option<Vec<String>>,
    times: Option<Vec<f64>>,
    row_numbers: Option<Vec<usize>>,
    has_dates: bool,
    /// By value, whether it only stands in for a missing one. `None` if none does.
    gaps: Option<Vec<bool>>,
}

impl Series {
    /// A series of one column.
    pub fn from_slice(values: &[f64]) -> Result<Self> {
        Self::from_row_major(values, 1)
    }

    /// A series from its values, row after row. A `Vec` is taken without a copy.
    pub fn from_row_major(values: impl Into<Vec<f64>>, columns: usize) -> Result<Self> {
        let values = values.into();
        check_columns(columns)?;
        // Written without an early exit, so that it runs on vectors.
        let is_sound = values.iter().fold(true, |all, value| all & (value.abs() <= MAX_MAGNITUDE));
        if !is_sound || !values.len().is_multiple_of(columns) {
            (0..)
                .zip(values.chunks(columns))
                .try_for_each(|(row, sample)| check_sample(sample, columns, row))?;
        }
        Ok(Self {
            values,
            columns,
            names: None,
            times: None,
            row_numbers: None,
            has_dates: false,
            gaps: None,
        })
    }

    /// A series from its rows. With no rows, it has one column.
    pub fn from_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let columns = rows.first().map_or(1, |row| row.as_ref().len());
        let mut values = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            check_sample(row.as_ref(), columns, index as u64)?;
            values.extend_from_slice(row.as_ref());
        }
        Self::from_row_major(values, columns)
    }

    /// A series from its columns.
    pub fn from_columns(columns: &[impl AsRef<[f64]>]) -> Result<Self> {
        let rows = columns.first().map_or(0, |column| column.as_ref().len());
        for (index, column) in columns.iter().enumerate() {
            check_length(&format!("values in column {index}"), rows, column.as_ref().len())?;
        }
        let row = |row: usize| columns.iter().map(move |column| column.as_ref()[row]);
        Self::from_row_major((0..rows).flat_map(row).collect::<Vec<_>>(), columns.len())
    }

    /// A series from an array of rows by columns, in any memory order.
    #[cfg(feature = "ndarray")]
    pub fn from_view(view: ndarray::ArrayView2<'_, f64>) -> Result<Self> {
        Self::from_row_major(view.iter().copied().collect::<Vec<_>>(), view.ncols())
    }

    /// Names the columns. Fails unless there is one name per column.
    pub fn with_names(mut self, names: impl IntoIterator<Item: Into<String>>) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        check_length("column names", self.columns, names.len())?;
        self.names = Some(names);
        Ok(self)
    }

    /// Gives each row a time, in any unit. Fails unless there is one per row, within ±1e100 and in order.
    pub fn with_times(mut self, times: impl Into<Vec<f64>>) -> Result<Self> {
        let times = times.into();
        check_length("times", self.len(), times.len())?;
        let bad = |row: &usize| {
            times[*row].is_nan()
                || times[*row].abs() > MAX_MAGNITUDE
                || times[*row] < times[row.saturating_sub(1)]
        };
        if let Some(row) = (0..times.len()).find(bad) {
            let value = format!("{} at row {row}", times[row]);
            return Err(Error::invalid("times", value, "within ±1e100, and never go back"));
        }
        self.times = Some(times);
        self.has_dates = false;
        Ok(self)
    }

    /// Gives each row a date and time, in seconds since 1970. A method may then try the calendar's seasons.
    /// Fails as [`with_times`](Self::with_times) does.
    ///
    /// ```
    /// let days = [1_704_067_200.0, 1_704_153_600.0];
    /// assert!(cpd_core::Series::from_slice(&[3.0, 4.0])?.with_dates(days)?.has_dates());
    /// # Ok::<(), cpd_core::Error>(())
    /// ```
    pub fn with_dates(self, seconds: impl Into<Vec<f64>>) -> Result<Self> {
        Ok(Self { has_dates: true, ..self.with_times(seconds)? })
    }

    /// Marks the values that only stand in for missing ones, row after row.
    pub(crate) fn with_gaps(mut self, gaps: Vec<bool>) -> Self {
        self.gaps = gaps.contains(&true).then_some(gaps);
        self
    }

    /// Records where each row stood before others were skipped. Fails unless there is one number
    /// per row, and they rise.
    pub fn with_row_numbers(mut self, numbers: impl Into<Vec<usize>>) -> Result<Self> {
        let numbers = numbers.into();
        check_length("row numbers", self.len(), numbers.len())?;
        if let Some(row) = (1..numbers.len()).find(|&row| numbers[row] <= numbers[row - 1]) {
            let value = format!("{} at row {row}", numbers[row]);
            return Err(Error::invalid("row_numbers", value, "rising"));
        }
        self.row_numbers = Some(numbers);
        Ok(self)
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.values.len() / self.columns
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The number of columns, which is at least 1.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Fails unless it has `columns` columns.
    pub fn check_width(&self, columns: usize) -> Result<()> {
        check_length("columns", columns, self.columns)
    }

    /// One row, or `None` past the end.
    pub fn row(&self, index: usize) -> Option<&[f64]> {
        self.iter().nth(index)
    }

    /// The rows, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator + Clone {
        self.values.chunks_exact(self.columns)
    }

    /// The time of a row, or its original number if the series has no times. `None` past the end.
    #[inline]
    pub fn time(&self, index: usize) -> Option<f64> {
        match &self.times {
            Some(times) => times.get(index).copied(),
            None => self.row_number(index).map(|number| number as f64),
        }
    }

    /// All the values, row after row.
    #[inline]
    pub fn as_row_major(&self) -> &[f64] {
        &self.values
    }

    /// The values of one column; none, if there is no such column.
    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> + Clone {
        self.iter().filter_map(move |row| row.get(index).copied())
    }

    /// The column names, if it has any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The rows' times, if it has any.
    pub fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    /// Whether its times are [dates](Self::with_dates).
    pub fn has_dates(&self) -> bool {
        self.has_dates
    }

    /// Whether any value [is missing](Self::is_missing).
    pub fn has_gaps(&self) -> bool {
        self.gaps.is_some()
    }

    /// Refuses a series that has gaps, on behalf of a method that cannot take them.
    #[doc(hidden)]
    pub fn check_without_gaps(&self, taker: &str) -> Result<()> {
        if self.has_gaps() { crate::Missing::PerColumn.check_without_gaps(taker) } else { Ok(()) }
    }

    /// Whether a value only stands in for a missing one, under [`Missing::PerColumn`](crate::Missing::PerColumn).
    #[inline]
    pub fn is_missing(&self, index: usize, column: usize) -> bool {
        let gap =
            |gaps: &Vec<bool>| gaps.chunks_exact(self.columns).nth(index)?.get(column).copied();
        self.gaps.as_ref().and_then(gap).unwrap_or(false)
    }

    /// Where a row stood in the original data, or `None` past the end.
    #[inline]
    pub fn row_number(&self, index: usize) -> Option<usize> {
        match &self.row_numbers {
            Some(numbers) => numbers.get(index).copied(),
            None => (index < self.len()).then_some(index),
        }
    }

    /// The index of the first row whose original number is at least this one; the length, if there is none.
    pub fn position(&self, number: usize) -> usize {
        match &self.row_numbers {
            Some(numbers) => numbers.partition_point(|&row| row < number),
            None => number.min(self.len()),
        }
    }

    /// A copy of the rows that lie in a range, which keep their times and original row numbers.
    pub fn slice(&self, rows: Range<usize>) -> Self {
        let end = rows.end.min(self.len());
        let rows = rows.start.min(end)..end;
        let cells = rows.start * self.columns..end * self.columns;
        let gaps = self.gaps.as_ref().map(|gaps| gaps[cells.clone()].to_vec());
        Self {
            has_dates: self.has_dates,
            gaps: gaps.filter(|gaps| gaps.contains(&true)),
            values: self.values[cells].to_vec(),
            columns: self.columns,
            names: self.names.clone(),
            times: self.times.as_ref().map(|times| times[rows.clone()].to_vec()),
            row_numbers: Some(rows.filter_map(|row| self.row_number(row)).collect()),
        }
    }
}

/// Checks a column count, for the constructor of a method.
///
/// # Errors
/// If it is 0 or above [`MAX_COLUMNS`].
pub fn check_columns(columns: usize) -> Result<()> {
    if (1..=MAX_COLUMNS).contains(&columns) {
        return Ok(());
    }
    Err(Error::invalid("columns", columns, format!("from 1 to {MAX_COLUMNS}")))
}

/// Checks the sample at index `row` of a stream, as every [`Scorer`](crate::Scorer) must.
///
/// # Errors
/// If it does not have `columns` values, or has a [bad one](Error::BadValue).
#[inline]
pub fn check_sample(sample: &[f64], columns: usize, row: u64) -> Result<()> {
    if sample.len() != columns {
        return Err(Error::wrong_length(format!("values in row {row}"), columns, sample.len()));
    }
    match sample.iter().position(|value| value.is_nan() || value.abs() > MAX_MAGNITUDE) {
        Some(column) => Err(Error::BadValue { row, column, value: sample[column] }),
        None => Ok(()),
    }
}

fn check_length(what: &str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::wrong_length(what, expected, found)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_columns_give_the_same_series() {
        let by_rows = Series::from_rows(&[[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]]).unwrap();
        assert_eq!(Series::from_columns(&[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]).unwrap(), by_rows);
        assert_eq!(by_rows.column(1).collect::<Vec<_>>(), [4.0, 5.0, 6.0]);
        #[cfg(feature = "ndarray")]
        {
            let array = ndarray::array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
            assert_eq!(Series::from_view(array.t()).unwrap(), by_rows);
        }
    }

    #[test]
    fn a_bad_value_is_named_by_row_and_column() {
        for bad in [f64::NAN, f64::NEG_INFINITY, 1e101] {
            let error = Series::from_rows(&[[0.0, 0.0], [0.0, 0.0], [0.0, bad]]).unwrap_err();
            assert!(matches!(error, Error::BadValue { row: 2, column: 1, .. }), "{error}");
        }
    }

    #[test]
    fn ragged_input_is_refused() {
        assert!(Series::from_rows(&[vec![1.0, 2.0], vec![3.0], vec![4.0]]).is_err());
        assert!(Series::from_columns(&[vec![1.0, 2.0], vec![3.0]]).is_err());
        assert!(Series::from_row_major([1.0, 2.0, 3.0], 2).is_err());
        assert!(Series::from_row_major([], 0).is_err());
    }

    #[test]
    fn times_and_row_numbers_must_be_in_order() {
        let series = || Series::from_slice(&[1.0, 2.0, 3.0]).unwrap();
        assert!(series().with_times([0.0, 2.0, 1.0]).is_err());
        assert!(series().with_times([f64::NAN, 1.0, 2.0]).is_err());
        assert!(series().with_times([0.0, 1.0]).is_err());
        assert!(series().with_row_numbers([0, 4, 4]).is_err());
    }

    #[test]
    fn a_slice_remembers_where_its_rows_came_from() {
        let series = Series::from_slice(&[1.0, 2.0, 3.0]).unwrap();
        let series = series.with_times([0.5, 1.0, 9.0]).unwrap().with_row_numbers([0, 5, 6]);
        let tail = series.unwrap().slice(1..99);
        assert_eq!((tail.len(), tail.row_number(0)), (2, Some(5)));
        assert_eq!(tail.times(), Some(&[1.0, 9.0][..]));
    }
}
