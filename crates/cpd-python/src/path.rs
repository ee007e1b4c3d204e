//! The penalty path.

use cpd_plot::{PathFindings, PathRecord};
use cpdkit::{Error, Settings};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::Serialize;

use crate::call::{self, released, to_json};
use crate::found::text_at;
use crate::frame::{Frame, Prepared};
use crate::reading::File;

/// What `_path.py` reads. The path itself is as the command gives it.
#[derive(Serialize)]
struct Record<'a> {
    settings: &'a Settings,
    rows: usize,
    notes: Vec<&'a String>,
    /// For each segmentation, the rows of the frame at which it changes.
    frame_rows: Vec<Vec<Option<usize>>>,
    text: String,
    svg: String,
    #[serde(flatten)]
    path: PathRecord,
}

/// `spell` gives the time of a row of the frame.
#[pyfunction]
pub(crate) fn path(
    py: Python<'_>,
    frame: &Frame,
    settings: &Bound<'_, PyDict>,
    spell: Py<PyAny>,
) -> PyResult<String> {
    let rows = frame.rows_without_gaps(py, "path")?;
    search(py, move || rows.whole(), settings, &spell)
}

#[pyfunction]
pub(crate) fn path_of_file(
    py: Python<'_>,
    file: &File,
    settings: &Bound<'_, PyDict>,
    spell: Py<PyAny>,
) -> PyResult<String> {
    search(py, || Ok(file.prepared(file.readings.series.clone())), settings, &spell)
}

fn search(
    py: Python<'_>,
    prepare: impl FnOnce() -> Result<Prepared, Error> + Send,
    settings: &Bound<'_, PyDict>,
    spell: &Py<PyAny>,
) -> PyResult<String> {
    let settings = call::settings(settings)?;
    let (path, prepared) = released(py, |context| {
        let prepared = prepare()?;
        Ok((cpdkit::path(&settings, &prepared.series, context)?, prepared))
    })?;
    let findings =
        PathFindings { path: &path, time: &|index| text_at(spell, prepared.row(index)?) };
    let lines: Vec<String> = findings.to_lines("pelt").into_iter().map(|line| line.text).collect();
    let frame_rows = path
        .segmentations
        .iter()
        .map(|step| step.indices.iter().map(|&index| prepared.row(index)).collect());
    to_json(&Record {
        settings: &path.settings,
        rows: prepared.len,
        notes: prepared.notes.iter().chain(&path.notes).collect(),
        frame_rows: frame_rows.collect(),
        text: lines.join("\n"),
        svg: cpd_plot::path_svg([("", &path)])
            .map_err(|error| PyRuntimeError::new_err(error.to_string()))?,
        // Python gives the times as they came, and not as text.
        path: PathFindings { time: &|_| None, ..findings }.to_record(),
    })
}
