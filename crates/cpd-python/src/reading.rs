//! The reader, for files and for the columns of a frame.

use std::path::PathBuf;
use std::sync::Arc;

use cpd_io::frame::{Cells, Origin, Stamps};
use cpd_io::{DateOrder, Decimal, ErrorKind, Reader, Readings};
use cpd_stats::parallel::in_pool;
use cpdkit::Missing;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::frame::choice;

pub(crate) fn of_file(error: cpd_io::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Unreadable => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// A frame has rows where a file has lines.
pub(crate) fn of_frame(error: cpd_io::Error) -> PyErr {
    match error.line() {
        Some(line) => PyValueError::new_err(format!("row {}: {}", line - 1, error.message())),
        None => PyValueError::new_err(error.to_string()),
    }
}

/// The command's flags for reading.
#[derive(FromPyObject)]
pub(crate) struct Options {
    missing_value: Vec<String>,
    transpose: bool,
    encoding: Option<String>,
    date_order: Option<String>,
    decimal: Option<String>,
    delimiter: Option<char>,
    header: Option<bool>,
    sheet: Option<String>,
    no_time: bool,
}

/// What a call asks of the reader.
#[derive(FromPyObject)]
pub(crate) struct Request {
    columns: Vec<String>,
    time: Option<String>,
    missing: String,
    options: Options,
    awaits_empty_columns: bool,
    label: Option<String>,
}

impl Request {
    pub(crate) fn check_without_gaps(&self, call: &str) -> PyResult<()> {
        choice("missing", &self.missing, Missing::ALL)?
            .check_without_gaps(call)
            .map_err(crate::call::refused)
    }

    pub(crate) fn reader(self) -> PyResult<Reader> {
        let Self { columns, time, missing, options, awaits_empty_columns, label } = self;
        let order = options.date_order.map(|word| choice("date_order", &word, &DateOrder::NAMED));
        let decimal = options.decimal.map(|word| choice("decimal", &word, &Decimal::NAMED));
        let mut reader =
            Reader::new().columns(columns).missing(choice("missing", &missing, Missing::ALL)?);
        reader = label.as_deref().into_iter().fold(reader, Reader::label);
        reader = time.as_deref().into_iter().fold(reader, Reader::time);
        reader =
            options.missing_value.iter().map(String::as_str).fold(reader, Reader::missing_value);
        reader = options.encoding.as_deref().into_iter().fold(reader, Reader::encoding);
        reader = options.sheet.as_deref().into_iter().fold(reader, Reader::sheet);
        reader = order.transpose()?.into_iter().fold(reader, Reader::date_order);
        reader = decimal.transpose()?.into_iter().fold(reader, Reader::decimal);
        reader = options.delimiter.into_iter().fold(reader, Reader::delimiter);
        reader = options.header.into_iter().fold(reader, Reader::header);
        reader = if awaits_empty_columns { reader.await_empty_columns() } else { reader };
        reader = if options.transpose { reader.transpose() } else { reader };
        Ok(if options.no_time { reader.no_time() } else { reader })
    }
}

#[derive(FromPyObject)]
pub(crate) enum Column {
    Numbers(PyBuffer<f64>),
    /// Counts, the nanoseconds in each, and whether they are dates.
    Stamps(PyBuffer<i64>, i64, bool),
    Texts(Vec<String>),
}

impl Column {
    pub(crate) fn cells(self, py: Python<'_>) -> PyResult<Cells> {
        Ok(match self {
            Self::Numbers(numbers) => Cells::Numbers(numbers.to_vec(py)?),
            Self::Stamps(counts, unit, are_dates) => {
                let origin = if are_dates { Origin::Local } else { Origin::Zero };
                Cells::Stamps(Stamps { counts: counts.to_vec(py)?, unit: unit.max(1), origin })
            }
            Self::Texts(texts) => Cells::Texts(texts.iter().collect()),
        })
    }
}

/// As `cpd_io::frame::Chosen`, with bytes for `numpy.frombuffer`.
#[derive(IntoPyObject)]
pub(crate) struct Chosen<'py> {
    names: Vec<String>,
    values: Bound<'py, PyBytes>,
    time_column: Option<usize>,
    labels: Option<Vec<String>>,
    is_calendar: bool,
    times: Option<Bound<'py, PyBytes>>,
    are_dates: bool,
    notes: Vec<String>,
}

fn bytes_of<'py>(py: Python<'py>, numbers: &[f64]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, size_of_val(numbers), |bytes| {
        let places = bytes.as_chunks_mut().0.iter_mut().zip(numbers);
        places.for_each(|(place, number)| *place = number.to_ne_bytes());
        Ok(())
    })
}

#[pyfunction]
pub(crate) fn choose<'py>(
    py: Python<'py>,
    names: Vec<String>,
    columns: Vec<Column>,
    groups: Option<PyBuffer<u32>>,
    request: Request,
) -> PyResult<Chosen<'py>> {
    let columns: Vec<Cells> =
        columns.into_iter().map(|column| column.cells(py)).collect::<PyResult<_>>()?;
    let (reader, groups) = (request.reader()?, groups.map(|groups| groups.to_vec(py)).transpose()?);
    let chosen = py.detach(|| in_pool(|| reader.choose(&names, columns, groups.as_deref())));
    let chosen = chosen.map_err(of_frame)?;
    Ok(Chosen {
        names: chosen.names,
        values: bytes_of(py, &chosen.values)?,
        time_column: chosen.time_column,
        labels: chosen.labels,
        is_calendar: chosen.is_calendar,
        times: chosen.times.map(|times| bytes_of(py, &times)).transpose()?,
        are_dates: chosen.are_dates,
        notes: chosen.notes,
    })
}

/// The values with NaN for their codes, and notes on those; `None` if there are none.
#[pyfunction]
pub(crate) fn mask_codes<'py>(
    py: Python<'py>,
    values: PyBuffer<f64>,
    names: Vec<String>,
    request: Request,
) -> PyResult<Option<(Bound<'py, PyBytes>, Vec<String>)>> {
    let mut values = values.to_vec(py)?;
    let (reader, is_large) = (request.reader()?, values.len() >= cpd_io::frame::SHARED);
    let mut mask = || reader.mask_codes(&mut values, &names);
    // The hand-over to a pool would cost a small table more than the work.
    let notes = if is_large { in_pool(mask) } else { mask() };
    (!notes.is_empty()).then(|| Ok((bytes_of(py, &values)?, notes))).transpose()
}

/// A file's one series. By index, it gives each row's time as the file spells it.
#[pyclass(frozen)]
pub(crate) struct File {
    pub(crate) readings: Arc<Readings>,
    #[pyo3(get)]
    notes: Vec<String>,
}

#[pymethods]
impl File {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, request: Request) -> PyResult<Self> {
        let reader = request.reader()?;
        let read = || {
            let table = reader.read(path)?;
            let notes = table.notes().to_vec();
            Ok(Self { readings: Arc::new(table.into_readings()?), notes })
        };
        py.detach(|| in_pool(read)).map_err(of_file)
    }

    #[getter]
    fn names(&self) -> Vec<String> {
        self.readings.series.names().unwrap_or_default().into()
    }

    fn label(&self, index: usize) -> Option<&str> {
        self.readings.label(index)
    }

    fn __getitem__(&self, index: usize) -> Option<&str> {
        self.readings.time(index)
    }
}

#[pyfunction]
pub(crate) fn find_label(labels: Vec<String>, text: &str) -> Option<usize> {
    cpd_io::find_label(labels.iter().map(String::as_str), text)
}

impl File {
    /// Its series, or one made from that, with its rows and notes.
    pub(crate) fn prepared(&self, series: cpdkit::Series) -> crate::frame::Prepared {
        let (len, notes) = (self.readings.rows(), self.readings.notes.clone());
        crate::frame::Prepared { series, len, order: None, notes }
    }
}
