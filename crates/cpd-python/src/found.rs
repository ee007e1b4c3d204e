//! What `detect` found in one series, and the filters on it.

use cpd_io::Timeline;
use cpd_plot::{Findings, FindingsRecord, Fleet, Headline, Layout, SHOWN, Section};
use cpdkit::{ChangeKind, Context, Direction, Error, Filter, Segmentation, Settings};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use serde::Serialize;

use crate::call::{refused, to_json};
use crate::frame::{Prepared, Rows, TimeKind, choice};

/// `_filters.py`'s `Filters`.
#[derive(FromPyObject)]
pub(crate) struct Filters {
    min_change: Option<String>,
    direction: Option<String>,
    kind: Vec<String>,
    pub(crate) since: Option<String>,
    /// A row of the frame, which a label named in place of a time.
    since_row: Option<usize>,
    last: Option<usize>,
    top: Option<usize>,
}

impl Filters {
    /// All but those on the time.
    pub(crate) fn filter(&self) -> PyResult<Filter> {
        let named: Vec<_> = ChangeKind::ALL.iter().map(|&kind| (kind.name(), kind)).collect();
        let kinds: PyResult<Vec<_>> =
            self.kind.iter().map(|word| choice("kind", word, &named)).collect();
        let directions = [Direction::Up, Direction::Down].map(|each| (each.name(), each));
        let direction = self.direction.as_ref().map(|word| choice("direction", word, &directions));
        let least = self.min_change.as_deref().map(str::parse).transpose().map_err(refused)?;
        let mut filter = Filter::new().kinds(kinds?);
        filter = direction.transpose()?.into_iter().fold(filter, Filter::direction);
        filter = least.into_iter().fold(filter, Filter::min_change);
        Ok(self.top.into_iter().fold(filter, Filter::top))
    }

    /// The first index of a series that `since` admits, from the `times` of its frame. `spell` gives a row's time.
    pub(crate) fn first_since(
        &self,
        prepared: &Prepared,
        times: &Times,
        spell: &Py<PyAny>,
    ) -> PyResult<usize> {
        let Some(since) = &self.since else { return Ok(0) };
        let row = |index: usize| prepared.row(index).unwrap_or(index);
        let time = |row: usize| times.values.as_ref().map_or(row as f64, |values| values[row]);
        if let Some(first) = self.since_row {
            let own = (0..prepared.len).position(|index| row(index) == first);
            let later = || (0..prepared.len).position(|index| time(row(index)) >= time(first));
            return Ok(own.or_else(later).unwrap_or(prepared.len));
        }
        let timeline = Timeline {
            len: prepared.len,
            time: &|index| time(row(index)),
            spelling: &|index| text_at(spell, row(index)),
            are_dates: times.are_dates,
            order: None,
        };
        timeline.first_since(since).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    pub(crate) fn apply(&self, found: &mut Found, first_index: usize) -> PyResult<()> {
        let last = self.last.map_or(0, |rows| found.prepared.len.saturating_sub(rows));
        found.filter = self.filter()?.since(first_index).since(last);
        found.filter.apply(&mut found.found);
        found.shown = self.top.unwrap_or(SHOWN);
        Ok(())
    }
}

/// The times of a frame's rows, if a filter needs them.
pub(crate) struct Times {
    values: Option<Vec<f64>>,
    are_dates: bool,
}

impl Times {
    pub(crate) fn of(rows: &Rows, filters: &Filters) -> Self {
        let values = filters.since.as_ref().and_then(|_| rows.times.clone());
        Self { values, are_dates: rows.time_kind == TimeKind::Dates }
    }
}

/// What a function of Python's makes of a row of the frame.
pub(crate) fn text_at(spell: &Py<PyAny>, row: usize) -> Option<String> {
    Python::attach(|py| spell.call1(py, (row,)).ok()?.extract(py).ok())
}

/// Two such functions: for a row's time, and for its label.
type Spellers = (Py<PyAny>, Option<Py<PyAny>>);

/// A series and its changes.
#[pyclass(frozen)]
pub(crate) struct Found {
    pub(crate) prepared: Prepared,
    found: Segmentation,
    filter: Filter,
    /// The most changes in its table.
    shown: usize,
}

/// What `_results.py` reads as its `_Fields`. What was found belongs in [`FindingsRecord`], which the command shares.
#[derive(Serialize)]
struct FoundRecord<'a> {
    settings: &'a Settings,
    rows: usize,
    notes: Vec<String>,
    #[serde(flatten)]
    findings: FindingsRecord,
}

impl Found {
    pub(crate) fn new(
        prepared: Prepared,
        method: &str,
        settings: &Settings,
        context: &Context<'_>,
    ) -> Result<Self, Error> {
        cpdkit::detect(method, settings, &prepared.series, context).map(|found| Self {
            prepared,
            found,
            filter: Filter::new(),
            shown: SHOWN,
        })
    }

    fn shown<T>(&self, (time, label): &Spellers, show: impl FnOnce(&Findings<'_>) -> T) -> T {
        let time = |index: usize| text_at(time, self.row(index)?);
        let label = |index: usize| text_at(label.as_ref()?, self.row(index)?);
        let series = &self.prepared.series;
        let (seconds, offset) =
            (cpd_io::numbers_as_dates(series), time(0).and_then(|time| cpd_io::utc_offset(&time)));
        show(
            &Findings::new(series, &self.found)
                .times(&time)
                .labels(&label)
                .filter(&self.filter)
                .calendar(seconds.as_deref(), offset),
        )
    }

    fn layout(&self) -> Layout<'static> {
        Layout { most: self.shown, top: "top=", is_brief: false }
    }
}

#[pymethods]
impl Found {
    fn row(&self, index: usize) -> Option<usize> {
        self.prepared.row(index)
    }

    fn json(&self) -> PyResult<String> {
        let findings = Findings::new(&self.prepared.series, &self.found);
        to_json(&FoundRecord {
            settings: &self.found.settings,
            rows: self.prepared.len,
            notes: [self.prepared.notes.clone(), findings.notes()].concat(),
            findings: findings.to_record(),
        })
    }

    fn text(&self, spellers: Spellers) -> String {
        self.shown(&spellers, |findings| {
            let lines = findings.to_lines(self.layout()).into_iter();
            lines.fold(findings.summary(), |text, line| text + "\n" + &line.text)
        })
    }

    fn markdown(&self, title: &str, spellers: Spellers) -> String {
        self.shown(&spellers, |findings| {
            findings.to_markdown(title, &findings.summary(), self.layout())
        })
    }

    fn svg(&self, title: &str, spellers: Spellers) -> PyResult<String> {
        let section =
            self.shown(&spellers, |findings| Section::new(title, findings).with_picture(findings));
        Ok(cpd_plot::to_svg(
            &[section.map_err(|error| PyRuntimeError::new_err(error.to_string()))?],
        ))
    }
}

/// One of several series: its name, what was found or why nothing was, and its notes.
type Member<'py> = (String, Finding<'py>, Spellers, Vec<String>);

#[derive(FromPyObject)]
pub(crate) enum Finding<'py> {
    Found(Bound<'py, Found>),
    Failed((usize, String)),
}

#[pyfunction]
pub(crate) fn report(title: &str, members: Vec<Member<'_>>) -> String {
    let section = |(name, finding, spellers, notes): &Member<'_>| match finding {
        Finding::Found(found) => found.get().shown(spellers, |findings| {
            Section::new(name, findings)
                .with_chart(findings, members.len())
                .with_notes(notes.clone())
        }),
        Finding::Failed((_, error)) => Section::failed(name, error),
    };
    cpd_plot::to_interactive_html(title, &members.iter().map(section).collect::<Vec<_>>())
}

/// The summary of several series, as text and as Markdown.
#[pyfunction]
pub(crate) fn summary(members: Vec<Member<'_>>) -> (String, String) {
    let headline = |(name, finding, spellers, _): &Member<'_>| match finding {
        Finding::Found(found) => {
            found.get().shown(spellers, |findings| Headline::new(name, findings))
        }
        Finding::Failed(_) => Headline::failed(name),
    };
    let headlines: Vec<Headline> = members.iter().map(headline).collect();
    let fleet = Fleet::new(&headlines);
    let lines: Vec<String> = fleet.to_lines().into_iter().map(|line| line.text).collect();
    (lines.join("\n"), fleet.to_markdown())
}
