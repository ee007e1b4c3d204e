//! The test of drift between two tables.

use cpd_io::{Matched, Variables};
use cpd_plot::DriftFindings;
use cpd_stats::parallel::in_pool;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

use crate::call::{self, in_background, to_json};
use crate::reading::{Column, Request, of_file, of_frame};

const TITLES: [&str; 2] = ["the earlier table", "the later table"];

/// A file's path, or a frame's names and columns.
#[derive(FromPyObject)]
pub(crate) enum Source {
    File(PathBuf),
    Frame(Vec<String>, Vec<Column>),
}

fn read(
    py: Python<'_>,
    (source, request): (Source, Request),
    earlier: Option<&Variables>,
) -> PyResult<Variables> {
    request.check_without_gaps("compare")?;
    let reader = request.reader()?;
    match source {
        Source::File(path) => {
            py.detach(|| in_pool(|| reader.read_variables(Some(&path), earlier))).map_err(of_file)
        }
        Source::Frame(names, columns) => {
            let columns =
                columns.into_iter().map(|column| column.cells(py)).collect::<PyResult<_>>()?;
            py.detach(|| in_pool(|| reader.variables(&names, columns, earlier))).map_err(of_frame)
        }
    }
}

#[derive(IntoPyObject)]
pub(crate) struct Shown {
    json: String,
    notes: Vec<String>,
    text: String,
    markdown: String,
    html: String,
}

#[pyfunction]
pub(crate) fn drift(
    py: Python<'_>,
    before: (Source, Request),
    after: (Source, Request),
    settings: &Bound<'_, PyDict>,
) -> PyResult<Shown> {
    let (settings, before) = (call::settings(settings)?, read(py, before, None)?);
    let after = read(py, after, Some(&before))?;
    let mut notes = [before.notes.clone(), after.notes.clone()].concat();
    let Matched { tables: [before, after], note, .. } =
        before.matched(after, TITLES).map_err(of_frame)?;
    let drift = in_background(py, move |_| cpdkit::drift(&before, &after, &settings))?;
    notes.extend([note].into_iter().chain(drift.notes.clone()));
    let findings = DriftFindings(&drift);
    let summary = findings.summary();
    Ok(Shown {
        json: to_json(&findings.to_record())?,
        markdown: findings.to_markdown(&summary),
        html: findings.to_html(TITLES, &summary, &notes),
        text: findings.to_lines().into_iter().fold(summary, |text, line| text + "\n" + &line.text),
        notes,
    })
}
