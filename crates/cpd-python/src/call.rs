//! Settings and errors across the border, and long calls that free the GIL and heed Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use cpdkit::{Context, Error, Settings, Value};
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

const CHECK_EVERY: Duration = Duration::from_millis(50);

pub(crate) fn refused(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub(crate) fn to_json(record: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(record).map_err(|error| PyRuntimeError::new_err(error.to_string()))
}

/// A setting that is None is left out.
pub(crate) fn settings(given: &Bound<'_, PyDict>) -> PyResult<Settings> {
    given.iter().filter(|(_, object)| !object.is_none()).try_fold(
        Settings::new(),
        |settings, (key, object)| {
            let fault = || {
                PyTypeError::new_err(format!(
                    "`{key}` is {object:?}, but it must be a number, a word, a bool or a list"
                ))
            };
            Ok(settings.with(&key.to_string(), value(&object, 2).ok_or_else(fault)?))
        },
    )
}

fn value(object: &Bound<'_, PyAny>, depth: usize) -> Option<Value> {
    match (object.extract::<bool>(), object.extract::<String>(), object.try_iter()) {
        (Ok(flag), ..) => Some(flag.into()),
        (_, Ok(text), _) => Some(Value::Text(text)),
        (.., Ok(items)) => items
            .map(|item| value(&item.ok()?, depth.checked_sub(1)?))
            .collect::<Option<_>>()
            .map(Value::List),
        _ => object.extract::<f64>().ok().map(Value::Number),
    }
}

/// Runs work that reports to its context now and then, on this thread.
pub(crate) fn released<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Context<'_>) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (checked, interruption) = (Mutex::new(Instant::now()), OnceLock::new());
    let observer = |_: u64, _: u64| {
        if let Ok(mut checked) = checked.try_lock()
            && checked.elapsed() > CHECK_EVERY
        {
            if let Err(error) = Python::attach(|py| py.check_signals()) {
                let _ = interruption.set(error);
            }
            *checked = Instant::now();
        }
        if interruption.get().is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let result = py.detach(|| work(&Context::new().on_progress(&observer)));
    interruption.into_inner().map_or_else(|| result.map_err(refused), Err)
}

/// Runs work on a thread of its own, as only the main thread hears signals. After Ctrl-C it is left to wind down.
pub(crate) fn in_background<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Context<'_>) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let ((sender, receiver), is_cancelled) = (channel(), Arc::new(AtomicBool::new(false)));
    let flag = is_cancelled.clone();
    std::thread::Builder::new().spawn(move || {
        let observer = |_: u64, _: u64| {
            if flag.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let _ = sender.send(work(&Context::new().on_progress(&observer)));
    })?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(CHECK_EVERY) {
                Ok(result) => return result.map_err(refused),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the work ended with no result"));
                }
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| py.check_signals())
                        .inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?;
                }
            }
        }
    })
}
