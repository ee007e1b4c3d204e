//! From Python's arrays to series, with the command's treatment of times and missing values.

use cpd_io::TimeOrder;
use cpdkit::{Error, Missing, Series, Settings};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::refused;

/// What the times are. Dates and durations are in seconds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TimeKind {
    Numbers,
    Dates,
    Durations,
}

pub(crate) const TIME_KINDS: [(&str, TimeKind); 3] = [
    ("numbers", TimeKind::Numbers),
    ("dates", TimeKind::Dates),
    ("durations", TimeKind::Durations),
];

/// Arrays that Python has made ready. Each is copied when a call takes it.
#[pyclass(frozen)]
pub(crate) struct Frame {
    values: PyBuffer<f64>,
    names: Vec<String>,
    times: Option<PyBuffer<f64>>,
    time_kind: TimeKind,
    missing: Missing,
}

/// A copy of a frame, which needs no GIL.
pub(crate) struct Rows {
    pub(crate) values: Vec<f64>,
    pub(crate) names: Vec<String>,
    pub(crate) times: Option<Vec<f64>>,
    pub(crate) time_kind: TimeKind,
    /// Whether numbers such as epoch times are turned into dates.
    pub(crate) wants_dates: bool,
    pub(crate) missing: Missing,
}

/// One series, in time order.
pub(crate) struct Prepared {
    pub(crate) series: Series,
    /// Its rows, with those that were skipped.
    pub(crate) len: usize,
    /// By index, the row of the frame, unless they are the same.
    pub(crate) order: Option<Vec<u32>>,
    pub(crate) notes: Vec<String>,
}

impl Prepared {
    /// The row of the frame that has this index.
    pub(crate) fn row(&self, index: usize) -> Option<usize> {
        match &self.order {
            Some(order) => order.get(index).map(|&row| row as usize),
            None => (index < self.len).then_some(index),
        }
    }
}

pub(crate) fn choice<T: Copy>(key: &str, word: &str, options: &[(&str, T)]) -> PyResult<T> {
    if let Some(&(_, option)) = options.iter().find(|(name, _)| *name == word) {
        return Ok(option);
    }
    let chosen = Settings::new().with(key, word).choice(key, options).map_err(refused)?;
    chosen.ok_or_else(|| PyValueError::new_err(format!("`{key}` has no value")))
}

#[pymethods]
impl Frame {
    #[new]
    fn new(
        values: PyBuffer<f64>,
        names: Vec<String>,
        times: Option<PyBuffer<f64>>,
        time_kind: &str,
        missing: &str,
    ) -> PyResult<Self> {
        let missing = choice("missing", missing, Missing::ALL)?;
        let time_kind = choice("time_kind", time_kind, &TIME_KINDS)?;
        let &[rows, columns @ (1..)] = values.shape() else {
            return Err(PyValueError::new_err("there is no column of numbers"));
        };
        if columns != names.len()
            || u32::try_from(rows).is_err()
            || times.as_ref().is_some_and(|times| times.item_count() != rows)
        {
            return Err(PyValueError::new_err(
                "there must be a name for each column, a time for each row, and under 2^32 rows",
            ));
        }
        Ok(Self { values, names, times, time_kind, missing })
    }
}

impl Frame {
    pub(crate) fn rows(&self, py: Python<'_>) -> PyResult<Rows> {
        let times = self.times.as_ref().map(|times| times.to_vec(py)).transpose()?;
        Ok(Rows {
            values: self.values.to_vec(py)?,
            names: self.names.clone(),
            times,
            time_kind: self.time_kind,
            wants_dates: false,
            missing: self.missing,
        })
    }

    /// For a call that cannot take gaps.
    pub(crate) fn rows_without_gaps(&self, py: Python<'_>, call: &str) -> PyResult<Rows> {
        self.missing.check_without_gaps(call).map_err(refused)?;
        self.rows(py)
    }
}

impl Rows {
    pub(crate) fn len(&self) -> usize {
        self.values.len() / self.names.len()
    }

    pub(crate) fn whole(mut self) -> Result<Prepared, Error> {
        if self.times.is_some() {
            return self.part((0..self.len() as u32).collect());
        }
        let values = std::mem::take(&mut self.values);
        self.finish(values, None, None, Vec::new())
    }

    pub(crate) fn part(&self, mut rows: Vec<u32>) -> Result<Prepared, Error> {
        let (width, mut spacing, mut notes) = (self.names.len(), None, Vec::new());
        if let Some(times) = &self.times {
            let order = TimeOrder::new(rows, |row| times[row as usize]);
            notes.extend(
                (order.is_reversed || order.goes_back.is_some())
                    .then(|| "the rows are sorted by time".into()),
            );
            notes.extend(
                order
                    .times
                    .is_none()
                    .then(|| format!("{} rows repeat the time before them", order.repeats)),
            );
            (rows, spacing) = (order.rows, order.times);
        }
        let mut values = Vec::with_capacity(rows.len() * width);
        for row in rows.iter().map(|&row| row as usize) {
            match self.times.as_ref().is_some_and(|times| times[row].is_nan()) {
                true => values.resize(values.len() + width, f64::NAN),
                false => values.extend_from_slice(&self.values[row * width..][..width]),
            }
        }
        self.finish(values, spacing, Some(rows), notes)
    }

    fn finish(
        &self,
        values: Vec<f64>,
        times: Option<Vec<f64>>,
        order: Option<Vec<u32>>,
        mut notes: Vec<String>,
    ) -> Result<Prepared, Error> {
        let (width, len) = (self.names.len(), values.len() / self.names.len());
        if self.missing == Missing::Interpolate && values.iter().any(|value| value.is_nan()) {
            notes.push("missing values are filled in".into());
        }
        let mut series = self.missing.series(values, width, times)?.with_names(&self.names)?;
        let dates = match self.time_kind {
            TimeKind::Dates => series.times().map(<[f64]>::to_vec),
            TimeKind::Numbers if self.wants_dates => cpd_io::numbers_as_dates(&series),
            _ => None,
        };
        if let Some(seconds) = dates {
            series = series.with_dates(seconds)?;
        }
        if series.has_gaps() {
            let has_gap = |row: &usize| (0..width).any(|column| series.is_missing(*row, column));
            let count = (0..series.len()).filter(has_gap).count();
            notes.push(format!(
                "left out the missing values of {count} of the rows, and used the other columns there"
            ));
        }
        notes.extend(
            (series.len() < len).then(|| {
                format!("skipped {} of the rows, for a missing value", len - series.len())
            }),
        );
        Ok(Prepared { series, len, order, notes })
    }
}

/// For `numpy.frombuffer`.
pub(crate) fn to_bytes<'py, const N: usize>(
    py: Python<'py>,
    items: impl Iterator<Item = [u8; N]>,
) -> Bound<'py, PyBytes> {
    PyBytes::new(py, items.collect::<Vec<_>>().as_flattened())
}
