//! From Python's arrays to series, with the command's treatment of times and missing values.

use cpd_io::TimeOrder;
use cpdkit::{Error, Missing, Series, Settings};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::refused;

/// Arrays that Python has made ready. Each is copied when a call takes it.
#[pyclass(frozen)]
pub(crate) struct Frame {
    values: PyBuffer<f64>,
    names: Vec<String>,
    times: Option<PyBuffer<f64>>,
    missing: Missing,
}

/// A copy of a frame, which needs no GIL.
pub(crate) struct Rows {
    pub(crate) values: Vec<f64>,
    pub(crate) names: Vec<String>,
    times: Option<Vec<f64>>,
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

#[pymethods]
impl Frame {
    #[new]
    fn new(
        values: PyBuffer<f64>,
        names: Vec<String>,
        times: Option<PyBuffer<f64>>,
        missing: &str,
    ) -> PyResult<Self> {
        let missing = Settings::new()
            .with("missing", missing)
            .choice("missing", &Missing::NAMED)
            .map_err(refused)?;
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
        Ok(Self { values, names, times, missing: missing.unwrap_or_default() })
    }
}

impl Frame {
    pub(crate) fn rows(&self, py: Python<'_>) -> PyResult<Rows> {
        let times = self.times.as_ref().map(|times| times.to_vec(py)).transpose()?;
        Ok(Rows {
            values: self.values.to_vec(py)?,
            names: self.names.clone(),
            times,
            missing: self.missing,
        })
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
        let series = self.missing.series(values, width, times)?.with_names(&self.names)?;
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
