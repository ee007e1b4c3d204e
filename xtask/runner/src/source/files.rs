//! Runs cut from labelled files, as Nikovski and Jain cut theirs from one long recording.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use cpd_core::{Series, Value};
use cpd_io::Table;
use cpd_sim::Stream;

use super::{KEYS, Source};
use crate::document::Node;
use crate::{Error, Result};

const OWN_KEYS: [&str; 9] =
    ["files", "data", "get", "columns", "time", "label", "labels_mark", "change_to", "change_at"];

#[derive(Debug)]
pub(super) struct Files {
    patterns: Node,
    place: Place,
    columns: Option<Vec<String>>,
    time: Option<String>,
    label: String,
    /// Whether a label other than 0 marks a change, rather than naming the regime.
    marks_changes: bool,
    change_to: Option<Label>,
}

#[derive(Debug)]
enum Place {
    /// Beside the experiment file.
    Folder(PathBuf),
    /// In the data folder, where they may be absent.
    DataSet { advice: String },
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
        node.allow(&[&KEYS[..], &OWN_KEYS, &["generator"]].concat())?;
        let (patterns, place) = match (node.get("files"), node.get("data")) {
            (Some(files), None) => match node.get("get") {
                Some(get) => return Err(get.error("`get` goes with `data`, not with `files`")),
                None => (files, Place::Folder(folder.into())),
            },
            (None, Some(data)) => {
                (data, Place::DataSet { advice: node.need("get")?.text()?.trim().into() })
            }
            _ => {
                return Err(
                    node.error("a source needs exactly one of `generator`, `files` and `data`")
                );
            }
        };
        patterns.some_items()?.iter().try_for_each(|pattern| pattern.name().map(drop))?;
        let names = |list: &Node| {
            list.some_items()?.iter().map(|name| name.text().map(Into::into)).collect()
        };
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
            patterns: patterns.clone(),
            place,
            columns: node.read("columns", names)?,
            time: node.read("time", Node::text)?.map(Into::into),
            label: label_column.into(),
            marks_changes: node.read("labels_mark", marks)?.unwrap_or(false),
            change_to: node.read("change_to", label)?,
        })
    }

    pub(super) fn columns(&self) -> Option<usize> {
        self.columns.as_ref().map(Vec::len)
    }

    pub(super) fn read(&self, source: &Source, data_folder: &Path) -> Result<Recordings> {
        let mut recordings =
            Recordings { names: self.columns.clone().unwrap_or_default(), ..Recordings::default() };
        let (before, after) = (source.length, source.length - source.change_at.start());
        let (mut found, mut spellings) = (0, BTreeMap::new());
        for path in self.paths(data_folder)? {
            let table = Table::read(&path)?;
            let time = self.time.as_deref().or(table.time_column());
            let changes = self.changes(&table)?;
            for label in table.texts(&self.label)? {
                *spellings.entry(label.to_owned()).or_insert(0) += 1;
            }
            if self.columns.is_none() {
                let names = signal_names(&table, &[Some(&self.label), time]);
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
            }
            let series = table.series(&recordings.names, time)?;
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

    /// The files, in the order of the patterns and then of their names.
    fn paths(&self, data_folder: &Path) -> Result<Vec<PathBuf>> {
        let folder = match &self.place {
            Place::Folder(folder) => folder,
            Place::DataSet { .. } => data_folder,
        };
        let (mut paths, mut seen) = (Vec::new(), BTreeSet::new());
        for node in self.patterns.items() {
            let pattern = folder.join(node.text()?);
            let escaped =
                Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(node.text()?);
            let matches = match pattern.is_file() {
                true => vec![pattern.clone()],
                false => glob::glob(&escaped.to_string_lossy())
                    .map_err(|error| node.error(error))?
                    .collect::<Result<_, _>>()
                    .map_err(|error| node.error(error))?,
            };
            match &self.place {
                _ if !matches.is_empty() => {}
                Place::Folder(_) => {
                    return Err(node.error(format!("no file matches {}", pattern.display())));
                }
                Place::DataSet { advice } => {
                    return Err(Error::MissingData { pattern, advice: advice.clone() });
                }
            }
            for path in matches {
                if seen.insert(path.canonicalize().unwrap_or(path.clone())) {
                    paths.push(path);
                }
            }
        }
        Ok(paths)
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

/// The columns that are neither named in `others` nor count the rows, which any method would take
/// for a change.
fn signal_names(table: &Table, others: &[Option<&str>]) -> Vec<String> {
    let counts_rows = |name: &str| {
        table.series(&[name], None).is_ok_and(|series| {
            series.column(0).zip(series.column(0).skip(1)).all(|(before, now)| now == before + 1.0)
        })
    };
    let is_signal = |name: &&String| !others.contains(&Some(name)) && !counts_rows(name);
    table.names().iter().filter(is_signal).cloned().collect()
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
