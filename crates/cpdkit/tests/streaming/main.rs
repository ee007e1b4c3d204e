//! The streaming and two-window methods that the papers survey, against stored answers and their plain definitions.

mod alarms;
mod long_runs;
mod recursions;
mod reference;
mod states;
mod windows;
mod winning_split;

use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use cpdkit::{Score, Series, Settings, Value};

type Rows = [Vec<f64>];

/// From text such as `window=12 against=reference`.
fn settings(text: &str) -> Settings {
    text.split_whitespace().fold(Settings::new(), |all, pair| {
        let (key, text) = pair.split_once('=').unwrap();
        let value = text.parse::<f64>().map(Value::from).or(text.parse::<bool>().map(Value::from));
        all.with(key, value.unwrap_or(text.into()))
    })
}

/// Unit Gaussian noise, which `shape` maps, given the row's index.
fn noise(
    len: usize,
    columns: usize,
    draw: u64,
    shape: impl Fn(usize, f64) -> f64,
) -> Vec<Vec<f64>> {
    let law = Gaussian::uncorrelated(&vec![0.0; columns], &vec![1.0; columns]).unwrap();
    let series = Piecewise::new(law).twin(len, &mut Stream::new(18, draw)).unwrap();
    let shaped =
        |(index, row): (usize, &[f64])| row.iter().map(|&value| shape(index, value)).collect();
    series.iter().enumerate().map(shaped).collect()
}

fn scores(method: &str, given: &str, rows: &Rows) -> Vec<Option<Score>> {
    let mut scorer = cpdkit::scorer(method, &settings(given), rows[0].len()).unwrap();
    scorer.update_all(&Series::from_rows(rows).unwrap()).unwrap()
}

fn is_close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-8 * (1.0 + expected.abs())
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |all, value| (all.0 + value, all.1 + 1.0));
    sum / count
}

/// By Gaussian elimination.
fn solve(mut matrix: Vec<Vec<f64>>, mut right: Vec<f64>) -> Vec<f64> {
    for pivot in 0..right.len() {
        for row in (0..right.len()).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] =
                matrix[row].iter().zip(&matrix[pivot]).map(|(a, b)| a - factor * b).collect();
            right[row] -= factor * right[pivot];
        }
    }
    (0..right.len()).map(|row| right[row] / matrix[row][row]).collect()
}
