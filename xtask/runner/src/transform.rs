//! What is done to a series before a method sees it. Rows keep their original numbers.

use cpd_core::{Error, Series};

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
        let mut columns: Vec<Vec<f64>> =
            (0..series.columns()).map(|index| series.column(index).collect()).collect();
        match self {
            Self::Covariance(rows) => return cpdkit::kernel::rolling_covariance(series, rows),
            Self::Standardize(rows) if rows > series.len() => {
                return Err(Error::too_few_rows(rows, series.len()));
            }
            Self::Standardize(rows) => {
                columns.iter_mut().for_each(|values| standardize(values, rows))
            }
            Self::Difference(order) => {
                for values in &mut columns {
                    (0..order).for_each(|_| {
                        *values = values.windows(2).map(|pair| pair[1] - pair[0]).collect()
                    });
                }
            }
            Self::Log => {
                if let Some(row) =
                    series.iter().position(|row| row.iter().any(|&value| value <= 0.0))
                {
                    return Err(Error::invalid(
                        "log",
                        format!("asked of row {row}"),
                        "of positive values only",
                    ));
                }
                columns.iter_mut().flatten().for_each(|value| *value = value.ln());
            }
        }
        let numbers: Vec<usize> =
            (self.rows_lost()..series.len()).filter_map(|row| series.row_number(row)).collect();
        Series::from_columns(&columns)?.with_row_numbers(numbers)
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
}
