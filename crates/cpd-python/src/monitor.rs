//! A monitor.

use std::sync::{Mutex, MutexGuard};

use cpd_core::check_sample;
use cpd_io::Moment;
use cpd_plot::{Run, RunAlarm};
use cpdkit::monitor::{Alarm, Sample, decode, encode};
use cpdkit::{AlarmLevel, Context, Direction, Error, Missing};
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

/// What a monitor has seen, for a report.
#[pyclass]
#[derive(Clone, Default)]
pub(crate) struct Recording {
    run: Run,
    alarms: Vec<Alarm>,
}

#[pymethods]
impl Recording {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// `times` has each alarm's, in their order.
    fn html(&self, title: &str, names: Vec<String>, times: Vec<Option<String>>) -> String {
        let mut run = self.run.clone();
        run.utc_offset = times.iter().flatten().next().and_then(|time| cpd_io::utc_offset(time));
        for (alarm, time) in self.alarms.iter().zip(times) {
            let (index, onset, columns) = (alarm.index, alarm.onset, alarm.columns.clone());
            let (is_warning, words) = (alarm.level == AlarmLevel::Warning, alarm.describe(&names));
            run.raise(RunAlarm { index, onset, time, is_warning, columns, words });
        }
        cpd_plot::to_interactive_html(title, &[run.to_section(title, &names, None, 1)])
    }
}

/// A row's values, its time or NaN, and the kind of that.
type Row<'a> = (&'a [f64], f64, TimeKind);

/// The time, and whether it is a date.
fn moment(time: f64, kind: TimeKind) -> (f64, bool) {
    match (kind, Moment::of_number(time)) {
        (TimeKind::Numbers, moment) if moment.is_date => (moment.value, true),
        _ => (time, kind == TimeKind::Dates),
    }
}

fn take(
    monitor: &mut Inner,
    (values, time, kind): Row<'_>,
    missing: Missing,
    recording: Option<&mut Recording>,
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
    let (sample, (time, is_date)) = (Sample::new(values), moment(time, kind));
    let sample = if is_date { sample.with_date(time) } else { sample.with_time(time) };
    let alarm = monitor.observe_with(sample, context)?;
    if let Some(Recording { run, alarms }) = recording {
        let judged = [monitor.score().map(|score| score.value), monitor.threshold()];
        run.push(monitor.seen() - 1, (time, is_date), values, judged, 1);
        alarms.extend(alarm.clone());
    }
    Ok(alarm.map(fields))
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
        mut recording: Option<PyRefMut<'_, Recording>>,
    ) -> PyResult<Option<Fields>> {
        let (monitor, missing) =
            (&mut *self.inner()?, frame::choice("missing", missing, Missing::ALL)?);
        let row = (&values[..], time, frame::choice("time_kind", time_kind, &TIME_KINDS)?);
        let recording = recording.as_deref_mut();
        match monitor.is_training() {
            true => released(py, |context| take(monitor, row, missing, recording, context)),
            false => take(monitor, row, missing, recording, &Context::new()).map_err(refused),
        }
    }

    /// All or nothing, so that no alarm is lost to an error or to Ctrl-C.
    fn update_many(
        &self,
        py: Python<'_>,
        frame: &Frame,
        mut recording: Option<PyRefMut<'_, Recording>>,
    ) -> PyResult<Vec<Fields>> {
        let (rows, monitor) = (frame.rows(py)?, &mut *self.inner()?);
        let (before, mut draft) = (monitor.save(), recording.as_deref().cloned());
        let alarms = released(py, |context| {
            let mut alarms = Vec::new();
            for (row, values) in rows.values.chunks_exact(rows.names.len()).enumerate() {
                if row % 64 == 0 {
                    context.report(row as u64, rows.len() as u64)?;
                }
                let time = rows.times.as_ref().map_or(f64::NAN, |times| times[row]);
                let row = (values, time, rows.time_kind);
                alarms.extend(take(monitor, row, rows.missing, draft.as_mut(), context)?);
            }
            Ok(alarms)
        });
        if let (Some(kept), Some(draft), true) = (recording.as_deref_mut(), draft, alarms.is_ok()) {
            *kept = draft;
        }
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
