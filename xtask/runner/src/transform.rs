//! What is done to a run's series before the methods see it.

use cpd_core::Series;

use crate::Result;
use crate::document::Node;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transform {
    /// Each row less the one before it, so many times over.
    Difference(usize),
    /// Each column less its mean and over its deviation, both taken from so many first rows.
    Standardize(usize),
}

impl Transform {
    /// `rows` is how many rows there are before the earliest change, after any earlier transforms.
    pub(crate) fn parse(node: &Node, rows: usize) -> Result<Self> {
        let example = "such as { difference = 1 } or { standardize = 100 }";
        let Ok([entry]) = node.entries() else {
            return Err(node.error(format!("each transform is a table of one key, {example}")));
        };
        node.allow(&["difference", "standardize"])?;
        match entry.key.as_str() {
            "difference" => entry.count(0..=rows.saturating_sub(1).min(10)).map(Self::Difference),
            _ => entry.count(2..=rows).map(Self::Standardize),
        }
    }

    /// How many rows it takes off the start.
    pub(crate) fn rows_lost(self) -> usize {
        match self {
            Self::Difference(order) => order,
            Self::Standardize(_) => 0,
        }
    }

    pub(crate) fn apply(self, series: &Series) -> cpd_core::Result<Series> {
        let transformed = |index| {
            let mut values: Vec<f64> = series.column(index).collect();
            match self {
                Self::Difference(order) => {
                    for _ in 0..order {
                        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
                    }
                }
                Self::Standardize(rows) => standardize(&mut values, rows),
            }
            values
        };
        Series::from_columns(&(0..series.columns()).map(transformed).collect::<Vec<_>>())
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
    fn each_transform_works_column_by_column() {
        let series = Series::from_columns(&[[1.0, 3.0, 5.0, 11.0], [0.1, 0.1, 0.1, 0.1]]).unwrap();
        let second = Series::from_columns(&[[0.0, 4.0], [0.0, 0.0]]);
        assert_eq!(Transform::Difference(2).apply(&series), second);
        let scaled = Series::from_columns(&[[-1.0, 0.0, 1.0, 4.0], [0.0; 4]]);
        assert_eq!(Transform::Standardize(3).apply(&series), scaled);
    }
}
