//! A monitor.

use std::sync::{Mutex, MutexGuard};

use cpdkit::monitor::{Alarm, decode, encode};
use cpdkit::{Context, Direction, Error, Missing};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{self, refused, released};
use crate::frame::Frame;

type Inner = cpdkit::monitor::Monitor;

/// The index, onset, level, score, threshold, columns and direction.
type Fields = (u64, u64, &'static str, f64, f64, Vec<usize>, Option<&'static str>);

/// The rows seen, the latest score, the threshold and the notes.
type Status = (u64, Option<f64>, Option<f64>, Vec<String>);

#[pyclass(frozen)]
pub(crate) struct Monitor(Mutex<Inner>);

fn take(
    monitor: &mut Inner,
    sample: &[f64],
    missing: Missing,
    context: &Context<'_>,
) -> Result<Option<Fields>, Error> {
    if missing == Missing::Skip
        && sample.len() == monitor.columns()
        && sample.iter().any(|value| value.is_nan())
    {
        monitor.skip(1);
        return Ok(None);
    }
    let fields = |alarm: Alarm| {
        (
            alarm.index,
            alarm.onset,
            alarm.level.name(),
            alarm.score,
            alarm.threshold,
            alarm.columns,
            alarm.direction.map(Direction::name),
        )
    };
    Ok(monitor.update_with(sample, context)?.map(fields))
}

impl Monitor {
    /// Waiting for it with the GIL held could deadlock.
    fn inner(&self) -> PyResult<MutexGuard<'_, Inner>> {
        self.0
            .try_lock()
            .map_err(|_| PyRuntimeError::new_err("the monitor is in use by another thread"))
    }
}

#[pymethods]
impl Monitor {
    #[new]
    fn new(method: Option<&str>, settings: &Bound<'_, PyDict>, columns: usize) -> PyResult<Self> {
        Ok(Self(Mutex::new(
            cpdkit::monitor(method, &call::settings(settings)?, columns).map_err(refused)?,
        )))
    }

    #[staticmethod]
    fn check(method: Option<&str>, settings: &Bound<'_, PyDict>) -> PyResult<()> {
        cpdkit::check_monitor(method, &call::settings(settings)?).map_err(refused)
    }

    fn learn(&self, py: Python<'_>, reference: &Frame) -> PyResult<()> {
        let (rows, monitor) = (reference.rows(py)?, &mut *self.inner()?);
        released(py, |context| monitor.learn_with(&rows.whole()?.series, context))
    }

    fn update(&self, py: Python<'_>, sample: Vec<f64>, skips: bool) -> PyResult<Option<Fields>> {
        let (monitor, missing) =
            (&mut *self.inner()?, if skips { Missing::Skip } else { Missing::Error });
        match monitor.is_training() {
            true => released(py, |context| take(monitor, &sample, missing, context)),
            false => take(monitor, &sample, missing, &Context::new()).map_err(refused),
        }
    }

    /// All or nothing, so that no alarm is lost to an error or to Ctrl-C.
    fn update_many(&self, py: Python<'_>, frame: &Frame) -> PyResult<Vec<Fields>> {
        let (rows, monitor) = (frame.rows(py)?, &mut *self.inner()?);
        let before = monitor.save();
        let alarms = released(py, |context| {
            let mut alarms = Vec::new();
            for (row, sample) in (0..).zip(rows.values.chunks_exact(rows.names.len())) {
                if row % 64 == 0 {
                    context.report(row, rows.len() as u64)?;
                }
                alarms.extend(take(monitor, sample, rows.missing, context)?);
            }
            Ok(alarms)
        });
        alarms.or_else(|error| monitor.restore(&before).map_err(refused).and(Err(error)))
    }

    fn columns(&self) -> PyResult<usize> {
        Ok(self.inner()?.columns())
    }

    fn status(&self) -> PyResult<Status> {
        let monitor = self.inner()?;
        let notes = monitor.notes().iter().map(ToString::to_string).collect();
        Ok((monitor.seen(), monitor.score().map(|score| score.value), monitor.threshold(), notes))
    }

    fn save(&self) -> PyResult<Vec<u8>> {
        Ok(encode(&self.inner()?.save()).into_bytes())
    }

    fn restore(&self, state: &[u8]) -> PyResult<()> {
        self.inner()?.restore(&decode(state).map_err(refused)?).map_err(refused)
    }

    #[staticmethod]
    fn columns_of(state: &[u8]) -> PyResult<usize> {
        Ok(decode(state).map_err(refused)?.columns())
    }
}
