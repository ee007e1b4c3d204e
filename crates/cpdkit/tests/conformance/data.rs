//! The series that the suites share.

use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use cpdkit::{ChangeKind, Series};

/// Scales and offsets that must not matter.
pub(crate) const UNITS: [(f64, f64); 4] = [(1.0, 1e9), (1e-6, 0.0), (1e6, 0.0), (-1.0, 0.0)];

fn gaussian(mean: f64, columns: usize) -> Gaussian {
    Gaussian::uncorrelated(&vec![mean; columns], &vec![1.0; columns]).unwrap()
}

pub(crate) fn noise(rows: usize, columns: usize, draw: u64) -> Series {
    Piecewise::new(gaussian(0.0, columns)).twin(rows, &mut Stream::new(3, draw)).unwrap()
}

/// N(0, 1) before row `at`, then N(8, 1) for 100 rows.
pub(crate) fn step(at: usize, columns: usize) -> Series {
    step_lasting(at, 100, columns)
}

pub(crate) fn step_lasting(at: usize, rows: usize, columns: usize) -> Series {
    let generator =
        Piecewise::new(gaussian(0.0, columns)).then(at, gaussian(8.0, columns)).unwrap();
    generator.generate(at + rows, &mut Stream::new(1, 0)).unwrap().series
}

/// Noise of 2·`at` rows, with a plain change of some kind half way.
pub(crate) fn plain_change(kind: ChangeKind, at: usize, columns: usize) -> Series {
    let shared: Vec<f64> = noise(2 * at, 1, 99).column(0).collect();
    map_values(&noise(2 * at, columns, 0), |row, value| match kind {
        ChangeKind::Pattern => (row as f64 * if row < at { 0.5 } else { 1.3 }).sin() + 0.1 * value,
        _ if row < at => value,
        ChangeKind::Level => value + 8.0,
        ChangeKind::Spread => value * 10.0,
        ChangeKind::Correlation => 0.95 * shared[row] + 0.31 * value,
        _ => panic!("there is no plain change of {}", kind.name()),
    })
}

pub(crate) fn constant(value: f64, rows: usize, columns: usize) -> Series {
    Series::from_row_major(vec![value; rows * columns], columns).unwrap()
}

/// Spells of the largest and the smallest values that a method must take.
pub(crate) fn extremes(values: usize, columns: usize) -> Series {
    let extremes = [1e100, -1e100, 0.0, 5e-324, 1e-200, 1.0];
    let mut stream = Stream::new(2, 0);
    let spells = std::iter::repeat_with(|| vec![extremes[stream.pick(0..=5)]; stream.pick(1..=90)]);
    Series::from_row_major(spells.flatten().take(values).collect::<Vec<_>>(), columns).unwrap()
}

pub(crate) fn map(series: &Series, row: impl Fn(&[f64]) -> Vec<f64>) -> Series {
    Series::from_rows(&series.iter().map(row).collect::<Vec<_>>()).unwrap()
}

/// Maps each value, given the index of its row.
pub(crate) fn map_values(series: &Series, map: impl Fn(usize, f64) -> f64) -> Series {
    let columns = series.columns();
    let values =
        series.as_row_major().iter().enumerate().map(|(at, &value)| map(at / columns, value));
    Series::from_row_major(values.collect::<Vec<_>>(), columns).unwrap()
}

/// With the last column first.
pub(crate) fn rotated(series: &Series) -> Series {
    map(series, |row| [&row[row.len() - 1..], &row[..row.len() - 1]].concat())
}
