//! What is said of one series, in each form that was asked for.

use std::path::Path;

use anyhow::Result;
use cpd_io::Readings;
use cpd_plot::{Findings, FindingsRecord, Headline, Section};
use cpdkit::{Filter, Segmentation};

use super::record::SeriesRecord;
use super::{Detect, MAX_PICTURES, table};
use crate::args::{self, FindingsFormat};
use crate::{output, records};

/// Of a file with more series, the table only counts the possible changes and the outliers, and Markdown leaves out the series
/// with no change. The method's notes are printed for so many.
const MAX_DETAILED: usize = 10;

/// What is to be said of one series.
pub(super) struct Outcome {
    /// Each with its subject.
    pub(super) notes: Vec<String>,
    pub(super) unprinted_notes: usize,
    pub(super) error: Option<String>,
    pub(super) text: String,
    pub(super) has_changes: bool,
    pub(super) headline: Headline,
    pub(super) section: Option<Section>,
}

/// One series of one file.
pub(super) struct Subject<'a> {
    pub(super) path: &'a Path,
    pub(super) group: Option<String>,
    pub(super) file_notes: &'a [String],
    /// The file's columns that may hold a change, and were not searched.
    pub(super) skipped: &'a [String],
    /// Its place in the file.
    pub(super) place: usize,
    /// The number of series in the file.
    pub(super) count: usize,
}

impl Subject<'_> {
    pub(super) fn title(&self) -> String {
        let file = args::title(self.path);
        self.group.iter().fold(file, |file, group| format!("{file}, group {group:?}"))
    }
}

impl Detect {
    /// What tells the series from the others of this call.
    fn name(&self, subject: &Subject<'_>) -> String {
        subject.group.clone().filter(|_| self.files.len() == 1).unwrap_or_else(|| subject.title())
    }

    fn notes(subject: &Subject<'_>, series_notes: &[String]) -> Vec<String> {
        let file = args::title(subject.path);
        let of_file = subject
            .file_notes
            .iter()
            .filter(|_| subject.place == 0)
            .map(|note| format!("{file}: {note}"));
        of_file
            .chain(series_notes.iter().map(|note| format!("{}: {note}", subject.title())))
            .collect()
    }

    /// The record of a series, as far as it is known before any search.
    fn record<'a>(
        &'a self,
        subject: &'a Subject<'_>,
        readings: Option<&'a Readings>,
        notes: &[String],
    ) -> SeriesRecord<'a> {
        SeriesRecord {
            file: subject.path.to_string_lossy(),
            group: subject.group.as_deref(),
            method: &self.method,
            settings: None,
            rows: readings.map(Readings::rows),
            columns: readings.and_then(|readings| readings.series.names()),
            notes: [subject.file_notes, notes].concat(),
            error: None,
            findings: FindingsRecord::default(),
        }
    }

    pub(super) fn failure(
        &self,
        subject: &Subject<'_>,
        readings: Option<&Readings>,
        error: String,
    ) -> Outcome {
        let notes = readings.map_or(&[][..], |readings| &readings.notes);
        let record = SeriesRecord { error: Some(&error), ..self.record(subject, readings, notes) };
        Outcome {
            notes: Self::notes(subject, notes),
            unprinted_notes: 0,
            text: if self.format == FindingsFormat::Json {
                records::versioned_json_line(&record)
            } else {
                String::new()
            },
            has_changes: false,
            headline: Headline::failed(&self.name(subject)),
            section: Some(Section::failed(&self.name(subject), &error)),
            error: Some(error),
        }
    }

    pub(super) fn success(
        &self,
        subject: &Subject<'_>,
        readings: &Readings,
        found: &Segmentation,
        filter: &Filter,
    ) -> Result<Outcome> {
        let label = |index| readings.label(index).map(String::from);
        let (seconds, offset) = (
            cpd_io::numbers_as_dates(&readings.series),
            readings.time(0).and_then(cpd_io::utc_offset),
        );
        let (time, line) =
            (|index| readings.time(index).map(String::from), |index| readings.line(index));
        let findings = Findings::new(&readings.series, found)
            .times(&time)
            .lines(&line)
            .labels(&label)
            .filter(filter)
            .calendar(seconds.as_deref(), offset);
        let notes = [readings.notes.clone(), findings.notes()].concat();
        let record = || SeriesRecord {
            settings: Some(&found.settings),
            findings: findings.to_record(),
            ..self.record(subject, Some(readings), &notes)
        };
        let (title, name, is_brief) =
            (subject.title(), self.name(subject), subject.count > MAX_DETAILED);
        let unsearched = if found.changes.is_empty() {
            output::not_looked_at(subject.skipped)
        } else {
            String::new()
        };
        let summary = if is_brief { findings.summary_with_asides() } else { findings.summary() }
            + &unsearched;
        let layout = self.filters.layout(is_brief);
        let text = match self.format {
            FindingsFormat::Table => {
                table::render(&title, &summary, findings.to_lines(layout), &readings.series, found)
            }
            FindingsFormat::Markdown if is_brief && found.changes.is_empty() => String::new(),
            FindingsFormat::Markdown => findings.to_markdown(&name, &summary, layout) + "\n",
            FindingsFormat::Csv => record().csv_lines(),
            FindingsFormat::Json => records::versioned_json_line(&record()),
        };
        let mut section = None;
        if self.plot.is_some() || self.report.is_some() {
            let settings: String =
                found.settings.iter().map(|(key, value)| format!(", {key} = {value}")).collect();
            let method = format!("the method is {}{settings}", self.method);
            let about = [method].into_iter().chain(self.filters.note());
            let charted = Section::new(&title, &findings)
                .with_chart(&findings, subject.count * self.files.len())
                .with_notes(subject.file_notes.iter().chain(&notes).cloned().chain(about));
            let is_pictured = self.plot.is_some() && subject.place < MAX_PICTURES;
            let drawn = if is_pictured { charted.with_picture(&findings)? } else { charted };
            section = Some(drawn.called(&name, &unsearched));
        }
        let printed = if subject.place < MAX_DETAILED { &notes } else { &readings.notes };
        Ok(Outcome {
            notes: Self::notes(subject, printed),
            unprinted_notes: notes.len() - printed.len(),
            error: None,
            text,
            has_changes: !found.changes.is_empty(),
            headline: Headline::new(&name, &findings),
            section,
        })
    }
}
