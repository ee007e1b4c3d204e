//! A monitor.

use std::sync::{Mutex, MutexGuard};

use cpd_core::check_sample;
use cpd_io::Moment;
use cpdkit::monitor::{Alarm, Sample, decode, encode};
use cpdkit::{Context, Direction, Error, Missing};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{self, refused, released};
use crate::frame::{self, Frame, TIME_KINDS, TimeKind};

type Inner = cpdkit::monitor::Monitor;

/// The index, onset, level, score, threshold, columns, direction and kind.
type Fields = (u64, u64, &'static str, f64, f64, Vec<usize>, Option<&'static str>, &'static str);

/// The rows seen, the latest score and the threshold.
type Status = (u64, Option<f64>, Option<f64>);

#[pyclass(frozen)]
pub(crate) struct Monitor(Mutex<Inner>);

/// A row at a time, which is NaN if it has none.
fn sample(values: &[f64], time: f64, kind: TimeKind) -> Sample<'_> {
    match (kind, Moment::of_number(time)) {
        (TimeKind::Dates, _) => Sample::new(values).with_date(time),
        (TimeKind::Numbers, moment) if moment.is_date => {
            Sample::new(values).with_date(moment.value)
        }
        _ => Sample::new(values).with_time(time),
    }
}

fn take(
    monitor: &mut Inner,
    (values, sample): (&[f64], Sample<'_>),
    missing: Missing,
    context: &Context<'_>,
) -> Result<Option<Fields>, Error> {
    if missing != Missing::PerColumn && values.iter().any(|value| value.is_nan()) {
        if missing == Missing::Skip && values.len() == monitor.columns() {
            monitor.skip(1);
            return Ok(None);
        }
        check_sample(values, monitor.columns(), monitor.seen())?;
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
            alarm.kind.name(),
        )
    };
    Ok(monitor.observe_with(sample, context)?.map(fields))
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
        let (mut rows, monitor) = (reference.rows(py)?, &mut *self.inner()?);
        rows.wants_dates = true;
        released(py, |context| monitor.learn_with(&rows.whole()?.series, context))
    }

    fn update(
        &self,
        py: Python<'_>,
        values: Vec<f64>,
        time: f64,
        time_kind: &str,
        missing: &str,
    ) -> PyResult<Option<Fields>> {
        let (monitor, missing) =
            (&mut *self.inner()?, frame::choice("missing", missing, Missing::ALL)?);
        let row = (
            &values[..],
            sample(&values, time, frame::choice("time_kind", time_kind, &TIME_KINDS)?),
        );
        match monitor.is_training() {
            true => released(py, |context| take(monitor, row, missing, context)),
            false => take(monitor, row, missing, &Context::new()).map_err(refused),
        }
    }

    /// All or nothing, so that no alarm is lost to an error or to Ctrl-C.
    fn update_many(&self, py: Python<'_>, frame: &Frame) -> PyResult<Vec<Fields>> {
        let (rows, monitor) = (frame.rows(py)?, &mut *self.inner()?);
        let before = monitor.save();
        let alarms = released(py, |context| {
            let mut alarms = Vec::new();
            for (row, values) in rows.values.chunks_exact(rows.names.len()).enumerate() {
                if row % 64 == 0 {
                    context.report(row as u64, rows.len() as u64)?;
                }
                let time = rows.times.as_ref().map_or(f64::NAN, |times| times[row]);
                let row = (values, sample(values, time, rows.time_kind));
                alarms.extend(take(monitor, row, rows.missing, context)?);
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
        Ok((monitor.seen(), monitor.score().map(|score| score.value), monitor.threshold()))
    }

    fn method(&self) -> PyResult<String> {
        Ok(self.inner()?.method())
    }

    fn has_notes(&self) -> PyResult<bool> {
        Ok(!self.inner()?.notes().is_empty())
    }

    /// With the columns called by these names.
    fn take_notes(&self, names: Vec<String>) -> PyResult<Vec<String>> {
        Ok(self.inner()?.take_notes().iter().map(|note| note.describe(&names)).collect())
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
