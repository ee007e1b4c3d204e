//! Rows that a monitor keeps, with their times and their gaps.

use cpd_core::{Error, MAX_MAGNITUDE, Result, State};

/// JSON has no NaN, so a saved state has this for what is missing.
const ABSENT: f64 = 1e300;

#[derive(Debug, Clone)]
pub(crate) struct Rows {
    pub(crate) columns: usize,
    pub(crate) times: Vec<f64>,
    /// Row after row, with NaN in the gaps.
    pub(crate) values: Vec<f64>,
}

/// One column's value, and its time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub(crate) time: f64,
    pub(crate) value: f64,
}

impl Rows {
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns, times: Vec::new(), values: Vec::new() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.times.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, time: f64, values: &[f64]) {
        self.times.push(time);
        match values {
            &[only] => self.values.push(only),
            _ => self.values.extend_from_slice(values),
        }
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.times.truncate(len);
        self.values.truncate(len * self.columns);
    }

    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    /// A copy of these rows.
    pub(crate) fn select(&self, rows: impl Iterator<Item = usize>) -> Self {
        let mut selected = Self::new(self.columns);
        rows.for_each(|row| selected.push(self.times[row], self.row(row)));
        selected
    }

    /// A copy of the last rows, as far as there are so many.
    pub(crate) fn tail(&self, len: usize) -> Self {
        let first = self.len().saturating_sub(len);
        let (times, values) = (&self.times[first..], &self.values[first * self.columns..]);
        Self { columns: self.columns, times: times.into(), values: values.into() }
    }

    /// One column, with NaN in its gaps.
    pub(crate) fn column(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().skip(column).step_by(self.columns).copied()
    }

    /// One column as rows of its own, with gaps before this time.
    pub(crate) fn column_since(&self, column: usize, time: f64) -> Self {
        let cells = self.times.iter().zip(self.column(column));
        let values = cells.map(|(&at, value)| if at < time { f64::NAN } else { value }).collect();
        Self { columns: 1, times: self.times.clone(), values }
    }

    /// One column, without its gaps.
    pub(crate) fn readings(&self, column: usize) -> Vec<Reading> {
        let all = self.times.iter().zip(self.column(column));
        all.filter(|(_, value)| !value.is_nan())
            .map(|(&time, value)| Reading { time, value })
            .collect()
    }
}

/// Numbers as a state holds them.
pub(crate) fn stored(numbers: &[f64]) -> Vec<f64> {
    numbers.iter().map(|&number| if number.is_nan() { ABSENT } else { number }).collect()
}

/// The numbers under a name, each NaN or within ±1e101, if their count `fits`.
pub(crate) fn restored(
    state: &State,
    name: &str,
    fits: impl Fn(usize) -> bool,
) -> Result<Vec<f64>> {
    let is_sound = |&number: &f64| number == ABSENT || number.abs() <= 10.0 * MAX_MAGNITUDE;
    let numbers = state.get(name).filter(|all| fits(all.len()) && all.iter().all(is_sound));
    let unmark = |&number: &f64| if number == ABSENT { f64::NAN } else { number };
    Ok(numbers.ok_or_else(|| damaged(name))?.iter().map(unmark).collect())
}

/// Times as runs of even steps: the first time, the step and the count of each.
pub(crate) fn stored_times(times: &[f64]) -> Vec<f64> {
    let (times, mut runs) = (stored(times), Vec::new());
    let mut rest = &times[..];
    while let Some(&first) = rest.first() {
        let step = rest.get(1).map_or(0.0, |second| second - first);
        let is_even = |&(place, &time): &(usize, &f64)| time == first + place as f64 * step;
        let count = rest.iter().enumerate().take_while(is_even).count();
        runs.extend([first, step, count as f64]);
        rest = &rest[count..];
    }
    runs
}

/// The `len` times that [`stored_times`] stored under a name.
pub(crate) fn restored_times(state: &State, name: &str, len: usize) -> Result<Vec<f64>> {
    let (runs, _) = state.get(name).ok_or_else(|| damaged(name))?.as_chunks::<3>();
    let expand = |&[first, step, count]: &[f64; 3]| {
        (0..count as usize).map(move |place| first + place as f64 * step)
    };
    let times = runs.iter().flat_map(expand).take(len + 1).collect();
    let expanded = State::new("", cpd_core::Settings::new(), 1, 0).with(name, times);
    restored(&expanded, name, |count| count == len)
}

pub(crate) fn damaged(name: &str) -> Error {
    Error::bad_state(format!("its `{name}` is missing or damaged"))
}

/// A part of a state, which needs no settings.
pub(crate) fn part(name: &str, columns: usize) -> State {
    State::new(name, cpd_core::Settings::new(), columns, 0)
}
