//! Runs cut from labelled files, as Nikovski and Jain cut theirs from one long recording.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use cpd_core::{Series, Value};
use cpd_io::Table;
use cpd_sim::Stream;

use super::file_set::{self, FileSet};
use super::{KEYS, Source};
use crate::Result;
use crate::document::Node;

const OWN_KEYS: [&str; 5] = ["generator", "label", "labels_mark", "change_to", "change_at"];

#[derive(Debug)]
pub(super) struct Files {
    pub(super) set: FileSet,
    label: String,
    /// Whether a label other than 0 marks a change, rather than naming the regime.
    marks_changes: bool,
    change_to: Option<Label>,
}

/// Numbers are compared as numbers, so that 1 and 1.0 are one label.
#[derive(Debug, PartialEq)]
enum Label {
    Number(f64),
    Text(String),
}

impl Label {
    fn new(text: &str) -> Self {
        text.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map_or(Self::Text(text.into()), Self::Number)
    }
}

#[derive(Default)]
pub(super) struct Recordings {
    pub(super) names: Vec<String>,
    pub(super) account: String,
    series: Vec<Series>,
    events: Vec<Event>,
}

/// A change, at the end of a stretch that has none.
struct Event {
    recording: usize,
    calm: Range<usize>,
}

impl Files {
    pub(super) fn parse(node: &Node, folder: &Path) -> Result<Self> {
        node.allow(&[&KEYS[..], &OWN_KEYS, &file_set::KEYS].concat())?;
        let set = FileSet::parse(node, folder)?;
        let label = |label: &Node| match label.value()? {
            Value::Text(text) => Ok(Label::new(&text)),
            Value::Bool(flag) => Ok(Label::Text(flag.to_string())),
            _ => label.number().map(Label::Number),
        };
        let marks = |node: &Node| node.choice(&[("regimes", false), ("changes", true)]);
        let label_column = node.need("label")?.text()?;
        if let Some(column) =
            node.list("columns").iter().find(|column| column.text() == Ok(label_column))
        {
            return Err(
                column.error(format!("{label_column:?} is the label, and cannot be a signal too"))
            );
        }
        Ok(Self {
            set,
            label: label_column.into(),
            marks_changes: node.read("labels_mark", marks)?.unwrap_or(false),
            change_to: node.read("change_to", label)?,
        })
    }

    pub(super) fn read(&self, source: &Source, data_folder: &Path) -> Result<Recordings> {
        let mut recordings = Recordings::default();
        let (before, after) = (source.length, source.length - source.change_at.start());
        let (mut found, mut spellings) = (0, BTreeMap::new());
        for path in self.set.paths(data_folder)? {
            let table = Table::read(&path)?;
            let changes = self.changes(&table)?;
            for label in table.texts(&self.label)? {
                *spellings.entry(label.to_owned()).or_insert(0) += 1;
            }
            let names = self.set.signals(&table, Some(&self.label));
            if recordings.series.is_empty() {
                recordings.names = names;
            } else if BTreeSet::from_iter(&names) != BTreeSet::from_iter(&recordings.names) {
                let fault = format!(
                    "{} has the columns {names:?}, not {:?}",
                    path.display(),
                    recordings.names
                );
                return Err(source.node.error(format!("{fault}; choose some with `columns`")));
            }
            let series = self.set.series(&table, &recordings.names)?;
            for (index, &(at, _)) in changes.iter().enumerate().filter(|(_, change)| change.1) {
                let start = index.checked_sub(1).map_or(0, |previous| changes[previous].0);
                let end = changes.get(index + 1).map_or(series.len(), |next| next.0);
                found += 1;
                if at - start >= before && end - at >= after {
                    recordings
                        .events
                        .push(Event { recording: recordings.series.len(), calm: start..at });
                }
            }
            recordings.series.push(series);
        }
        let (used, files) = (recordings.events.len(), recordings.series.len());
        let room = format!("{before} change-free rows before it and {after} after");
        let labels = describe_labels(&spellings);
        if used == 0 {
            let message = match found {
                0 => {
                    format!("column {:?} marks no such change; its labels are {labels}", self.label)
                }
                _ if self.marks_changes && spellings.len() == 2 && found > files * 10 => {
                    format!("the labels, {labels}, look like regimes; leave out `labels_mark`")
                }
                _ => format!("none of the {found} labelled changes has {room}; lower `length`"),
            };
            return Err(source.node.error(message));
        }
        recordings.account = format!("Files: {files}. Labels: {labels}. Changes: {found}");
        if used < found {
            recordings.account += &format!(", of which {used} are used, as each needs {room}");
        }
        recordings.account += &format!(". Columns: {}.", recordings.names.join(", "));
        Ok(recordings)
    }

    /// Each change's row, and whether it is of the kind asked for.
    fn changes(&self, table: &Table) -> Result<Vec<(usize, bool)>> {
        let labels: Vec<Label> = match self.marks_changes {
            true => table.series(&[&self.label], None)?.column(0).map(Label::Number).collect(),
            false => table.texts(&self.label)?.into_iter().map(Label::new).collect(),
        };
        let is_change = |row: &usize| match self.marks_changes {
            true => labels[*row] != Label::Number(0.0),
            false => labels[*row] != labels[row - 1],
        };
        let wanted = |row: usize| self.change_to.as_ref().is_none_or(|label| *label == labels[row]);
        Ok((1..labels.len()).filter(is_change).map(|row| (row, wanted(row))).collect())
    }
}

/// The rarest labels with their counts, so that a misspelt one, which makes changes, is noticed.
fn describe_labels(counts: &BTreeMap<String, usize>) -> String {
    const SHOWN: usize = 8;
    let mut labels: Vec<_> = counts.iter().collect();
    labels.sort_by_key(|&(_, count)| count);
    let shown = labels.iter().take(SHOWN).map(|(label, count)| format!("{label:?} × {count}"));
    let more = (labels.len() > SHOWN).then(|| format!("and {} more", labels.len() - SHOWN));
    shown.chain(more).collect::<Vec<_>>().join(", ")
}

impl Recordings {
    /// A run that has an event at row `change`, a twin from the calm before it, and the event's
    /// number. Runs take the events in turn.
    pub(super) fn cut(
        &self,
        run: usize,
        length: usize,
        change: usize,
        stream: &mut Stream,
    ) -> (Series, Series, Option<usize>) {
        let group = run % self.events.len();
        let Event { recording, calm } = &self.events[group];
        let rows = |start: usize| self.series[*recording].slice(start..start + length);
        (rows(calm.end - change), rows(stream.pick(calm.start..=calm.end - length)), Some(group))
    }
}
