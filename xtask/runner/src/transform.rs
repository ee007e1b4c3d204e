//! What is done to a series before a method sees it. Rows keep their original numbers, and their dates.

use cpd_core::{Error, Missing, Series};

use crate::Result;
use crate::document::Node;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transform {
    /// Each row less the one before it, so many times over.
    Difference(usize),
    /// Each column less its mean and over its standard deviation, both taken from so many first rows.
    Standardize(usize),
    /// The covariance matrix of each run of so many rows.
    Covariance(usize),
    Log,
}

impl Transform {
    /// The transforms that a table lists. `rows` is how many there are before the earliest change.
    pub(crate) fn parse_list(table: &Node, mut rows: usize) -> Result<Vec<Self>> {
        let mut transforms = Vec::new();
        for node in table.list("transforms") {
            let Ok([entry]) = node.entries() else {
                return Err(
                    node.error("each transform is a table of one key, such as { difference = 1 }")
                );
            };
            node.allow(&["difference", "standardize", "covariance", "log"])?;
            // A sweep switches a transform off with 0 or false.
            let transform = match entry.key.as_str() {
                "log" if entry.flag()? => Self::Log,
                "log" => continue,
                _ if entry.number() == Ok(0.0) => continue,
                "difference" => Self::Difference(entry.count(0..=rows.saturating_sub(1).min(10))?),
                "covariance" => Self::Covariance(entry.count(2..=rows)?),
                _ => Self::Standardize(entry.count(2..=rows)?),
            };
            rows -= transform.rows_lost();
            transforms.push(transform);
        }
        Ok(transforms)
    }

    pub(crate) fn apply_all(transforms: &[Self], series: &Series) -> cpd_core::Result<Series> {
        transforms.iter().try_fold(series.clone(), |series, transform| transform.apply(&series))
    }

    /// How many rows it takes off the start.
    fn rows_lost(self) -> usize {
        match self {
            Self::Difference(order) => order,
            Self::Covariance(rows) => rows - 1,
            Self::Standardize(_) | Self::Log => 0,
        }
    }

    pub(crate) fn columns_after(self, columns: usize) -> usize {
        if let Self::Covariance(_) = self {
            columns.saturating_mul(columns + 1) / 2
        } else {
            columns
        }
    }

    pub(crate) fn apply(self, series: &Series) -> cpd_core::Result<Series> {
        let transformed = match self {
            Self::Covariance(rows) => cpdkit::kernel::rolling_covariance(series, rows)?,
            Self::Standardize(rows) if rows > series.len() => {
                return Err(Error::too_few_rows(rows, series.len()));
            }
            Self::Standardize(rows) => {
                self.by_column(series, |values| standardize(values, rows))?
            }
            Self::Difference(order) => {
                self.by_column(series, |values| (0..order).for_each(|_| difference(values)))?
            }
            Self::Log => {
                check_positive(series)?;
                self.by_column(series, |values| values.iter_mut().for_each(|x| *x = x.ln()))?
            }
        };
        if !series.has_dates() {
            return Ok(transformed);
        }
        let date = |row: usize| series.time(series.position(transformed.row_number(row)?));
        let dates: Vec<f64> = (0..transformed.len()).filter_map(date).collect();
        transformed.with_dates(dates)
    }

    /// Rewrites each column. A value that is made from a missing one is missing too.
    fn by_column(
        self,
        series: &Series,
        rewrite: impl Fn(&mut Vec<f64>),
    ) -> cpd_core::Result<Series> {
        let mut columns: Vec<Vec<f64>> =
            (0..series.columns()).map(|index| series.column(index).collect()).collect();
        columns.iter_mut().for_each(rewrite);
        let lost = self.rows_lost();
        let value = |row: usize, column: usize| {
            let is_missing = (row..=row + lost).any(|input| series.is_missing(input, column));
            if is_missing { f64::NAN } else { columns[column][row] }
        };
        let rows = 0..series.len().saturating_sub(lost);
        let values =
            rows.flat_map(|row| (0..series.columns()).map(move |column| value(row, column)));
        let missing = if series.has_gaps() { Missing::PerColumn } else { Missing::Error };
        let rewritten = missing.series(values.collect(), series.columns(), None)?;
        let number = |row: usize| series.row_number(rewritten.row_number(row)? + lost);
        let numbers: Vec<usize> = (0..rewritten.len()).filter_map(number).collect();
        rewritten.with_row_numbers(numbers)
    }
}

fn difference(values: &mut Vec<f64>) {
    *values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
}

fn check_positive(series: &Series) -> cpd_core::Result<()> {
    match series.iter().position(|row| row.iter().any(|&value| value <= 0.0)) {
        Some(row) => {
            Err(Error::invalid("log", format!("asked of row {row}"), "of positive values only"))
        }
        None => Ok(()),
    }
}

/// A column whose first rows are constant keeps its unit.
fn standardize(values: &mut [f64], rows: usize) {
    let (first, count) = (values[0], rows as f64);
    let mean = first + values[..rows].iter().map(|value| value - first).sum::<f64>() / count;
    let squares: f64 = values[..rows].iter().map(|value| (value - mean).powi(2)).sum();
    let deviation = if squares > 0.0 { (squares / (count - 1.0)).sqrt() } else { 1.0 };
    values.iter_mut().for_each(|value| *value = (*value - mean) / deviation);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_transform_works_column_by_column_and_keeps_row_numbers() {
        let series = Series::from_columns(&[[1.0, 3.0, 5.0, 11.0], [0.1, 0.1, 0.1, 0.1]]).unwrap();
        let second = Series::from_columns(&[[0.0, 4.0], [0.0, 0.0]]).unwrap();
        assert_eq!(
            Transform::Difference(2).apply(&series),
            second.clone().with_row_numbers([2, 3])
        );
        let scaled = Series::from_columns(&[[-1.0, 0.0, 1.0, 4.0], [0.0; 4]]).unwrap();
        assert_eq!(Transform::Standardize(3).apply(&series), scaled.with_row_numbers([0, 1, 2, 3]));
        assert_eq!(Transform::Log.apply(&series).unwrap().row(0), Some(&[0.0, 0.1_f64.ln()][..]));
        assert!(
            Transform::Log.apply(&second).is_err()
                && Transform::Standardize(3).apply(&second).is_err()
        );
    }

    #[test]
    fn dates_and_gaps_outlast_a_transform() {
        const GAP: f64 = f64::NAN;
        let rows = [[1.0, 1.0], [2.0, GAP], [GAP, GAP], [4.0, 5.0], [GAP, 7.0], [9.0, GAP]];
        let series = Missing::PerColumn.series(rows.concat(), 2, None).unwrap();
        let series = series.with_dates([0.0, 10.0, 30.0, 40.0, 50.0]).unwrap();
        for transform in [Transform::Log, Transform::Standardize(2), Transform::Covariance(2)] {
            let transformed = transform.apply(&series).unwrap();
            assert!(transformed.has_dates());
            assert_eq!(
                transformed.times(),
                Some(&series.times().unwrap()[transform.rows_lost()..])
            );
        }
        let differences = Transform::Difference(1).apply(&series).unwrap();
        assert_eq!(differences.times(), Some(&[10.0, 30.0, 40.0][..]));
        assert_eq!([0, 1, 2].map(|row| differences.row_number(row).unwrap()), [1, 3, 4]);
        assert_eq!([0, 1, 2].map(|row| differences.is_missing(row, 1)), [true, true, false]);
    }
}
