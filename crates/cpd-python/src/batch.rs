//! The calls that take whole series.

use cpdkit::{Missing, Series, Settings};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use rayon::prelude::*;

use crate::call::{self, in_background, refused, released, to_json};
use crate::found::{Filters, Found, Times};
use crate::frame::{Frame, Rows, choice, to_bytes};
use crate::reading::{File, of_file};

/// The name of what `detect` does about missing values: as `given`, or else by the method.
#[pyfunction]
pub(crate) fn missing_for(
    method: &str,
    settings: &Bound<'_, PyDict>,
    given: Option<&str>,
) -> PyResult<&'static str> {
    let given = given.map(|word| choice("missing", word, Missing::ALL)).transpose()?;
    let method = cpdkit::method(method).map_err(refused)?;
    let missing =
        cpdkit::missing_for(method, &call::settings(settings)?, given).map_err(refused)?;
    let named = Missing::ALL.iter().find(|&&(_, each)| each == missing);
    named.map(|&(name, _)| name).ok_or_else(|| PyRuntimeError::new_err("`missing` has no name"))
}

fn rows_for(py: Python<'_>, frame: &Frame, method: &str, settings: &Settings) -> PyResult<Rows> {
    let mut rows = frame.rows(py)?;
    rows.wants_dates = cpdkit::method(method).map_err(refused)?.capabilities(settings).uses_dates;
    Ok(rows)
}

#[pyfunction]
pub(crate) fn detect(
    py: Python<'_>,
    frame: &Frame,
    method: &str,
    settings: &Bound<'_, PyDict>,
    filters: Filters,
    spell: Py<PyAny>,
) -> PyResult<Found> {
    let (settings, _) = (call::settings(settings)?, filters.filter()?);
    let rows = rows_for(py, frame, method, &settings)?;
    let times = Times::of(&rows, &filters);
    let mut found = released(py, |context| Found::new(rows.whole()?, method, &settings, context))?;
    let first = filters.first_since(&found.prepared, &times, &spell)?;
    filters.apply(&mut found, first).map(|()| found)
}

#[pyfunction]
pub(crate) fn detect_file(
    py: Python<'_>,
    file: &File,
    method: &str,
    settings: &Bound<'_, PyDict>,
    filters: Filters,
) -> PyResult<Found> {
    let (settings, readings, _) = (call::settings(settings)?, &file.readings, filters.filter()?);
    let first = filters
        .since
        .as_deref()
        .map_or(Ok(0), |since| readings.first_since(since))
        .map_err(of_file)?;
    let uses_dates = cpdkit::method(method).map_err(refused)?.capabilities(&settings).uses_dates;
    let mut found = released(py, |context| {
        let seconds = cpd_io::numbers_as_dates(&readings.series).filter(|_| uses_dates);
        let series = seconds.into_iter().try_fold(readings.series.clone(), Series::with_dates)?;
        Found::new(file.prepared(series), method, &settings, context)
    })?;
    filters.apply(&mut found, first).map(|()| found)
}

/// What was found, or why nothing was.
#[derive(IntoPyObject)]
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub(crate) enum Outcome {
    Found(Found),
    Failed((usize, String)),
}

#[pyfunction]
pub(crate) fn detect_many(
    py: Python<'_>,
    frame: &Frame,
    groups: PyBuffer<u32>,
    method: String,
    settings: &Bound<'_, PyDict>,
    workers: usize,
    filtering: (Filters, Py<PyAny>),
) -> PyResult<Vec<Outcome>> {
    let (filters, spell) = filtering;
    let (settings, groups) = (call::settings(settings)?, groups.to_vec(py)?);
    let rows = rows_for(py, frame, &method, &settings)?;
    cpdkit::segmenter(&method, &settings).map_err(refused)?;
    let (times, _) = (Times::of(&rows, &filters), filters.filter()?);
    if groups.len() != rows.len() || groups.iter().any(|&group| group as usize >= groups.len()) {
        return Err(PyValueError::new_err("there must be a group for each row"));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(workers).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let mut outcomes: Vec<Outcome> = in_background(py, move |context| {
        let mut members =
            vec![Vec::new(); groups.iter().max().map_or(0, |&last| last as usize + 1)];
        (0..).zip(groups).for_each(|(row, group)| members[group as usize].push(row));
        let one = |members: Vec<u32>| {
            context.report(0, 1)?;
            let len = members.len();
            let found = rows
                .part(members)
                .and_then(|prepared| Found::new(prepared, &method, &settings, context));
            Ok(found.map_or_else(|error| Outcome::Failed((len, error.to_string())), Outcome::Found))
        };
        pool.install(|| members.into_par_iter().with_max_len(8).map(one).collect())
    })?;
    for outcome in &mut outcomes {
        if let Outcome::Found(found) = outcome {
            let first = filters.first_since(&found.prepared, &times, &spell)?;
            filters.apply(found, first)?;
        }
    }
    Ok(outcomes)
}

type Scores<'py> = (Bound<'py, PyBytes>, Bound<'py, PyBytes>, Option<Bound<'py, PyBytes>>);

#[pyfunction]
pub(crate) fn score<'py>(
    py: Python<'py>,
    frame: &Frame,
    reference: Option<&Frame>,
    method: Option<&str>,
    settings: &Bound<'_, PyDict>,
) -> PyResult<Scores<'py>> {
    let (settings, rows) = (call::settings(settings)?, frame.rows_without_gaps(py, "score")?);
    let reference = reference.map(|reference| reference.rows(py)).transpose()?;
    let (mut scores, prepared) = released(py, |context| {
        let prepared = rows.whole()?;
        let reference = reference.map(|reference| reference.whole()).transpose()?;
        Ok((
            cpdkit::score(
                method,
                &settings,
                &prepared.series,
                reference.as_ref().map(|reference| &reference.series),
                context,
            )?,
            prepared,
        ))
    })?;
    scores.resize(prepared.len, None);
    Ok((
        to_bytes(
            py,
            scores.iter().map(|score| score.map_or(f64::NAN, |score| score.value).to_ne_bytes()),
        ),
        to_bytes(
            py,
            scores.iter().map(|score| score.map_or(-1, |score| score.onset as i64).to_ne_bytes()),
        ),
        prepared.order.map(|order| to_bytes(py, order.into_iter().map(u32::to_ne_bytes))),
    ))
}

#[pyfunction]
pub(crate) fn compare(
    py: Python<'_>,
    before: &Frame,
    after: &Frame,
    method: Option<String>,
    settings: &Bound<'_, PyDict>,
) -> PyResult<(&'static str, f64, Option<f64>)> {
    let settings = call::settings(settings)?;
    let (before, after) = (before.rows_without_gaps(py, "compare")?, after.rows(py)?);
    in_background(py, move |_| {
        let (name, result) = cpdkit::compare(
            method.as_deref(),
            &settings,
            &before.whole()?.series,
            &after.whole()?.series,
        )?;
        Ok((name, result.statistic, result.p_value))
    })
}

#[pyfunction]
pub(crate) fn methods() -> PyResult<String> {
    to_json(&cpdkit::methods())
}
