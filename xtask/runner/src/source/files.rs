//! Runs cut from labelled files, as Nikovski and Jain cut theirs from one long recording.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use cpd_core::{Missing, Series};
use cpd_sim::Stream;

use super::file_set::{self, FileSet};
use super::labels::{self, Labels};
use super::{KEYS, Source};
use crate::Result;
use crate::document::Node;

const RUN_KEYS: [&str; 2] = ["generator", "change_at"];

#[derive(Debug)]
pub(super) struct Files {
    pub(super) set: FileSet,
    labels: Labels,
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
    change_free: Range<usize>,
}

impl Files {
    pub(super) fn parse(node: &Node, folder: &Path) -> Result<Self> {
        node.allow(&[&KEYS[..], &RUN_KEYS, &labels::KEYS, &file_set::KEYS].concat())?;
        Ok(Self { set: FileSet::parse(node, folder)?, labels: Labels::parse(node)? })
    }

    pub(super) fn read(&self, source: &Source, data_folder: &Path) -> Result<Recordings> {
        let mut recordings = Recordings::default();
        let (before, after) = (source.length, source.length - source.change_at.start());
        let (mut found, mut spellings) = (0, BTreeMap::new());
        for path in self.set.paths(data_folder)? {
            // Runs are cut by row, so none may be missing.
            let reader = self.set.reader(Some(&self.labels.column)).missing(Missing::Error);
            let mut file = reader.read(&path)?.into_readings()?;
            let changes = self.labels.changes(&source.node, &path, &file)?;
            for label in (0..file.rows()).filter_map(|index| file.label(index)) {
                *spellings.entry(label.to_owned()).or_insert(0) += 1;
            }
            let names = file.series.names().unwrap_or_default().to_vec();
            if names != recordings.names
                && BTreeSet::from_iter(&names) == BTreeSet::from_iter(&recordings.names)
            {
                file = reader.columns(&recordings.names).read(&path)?.into_readings()?;
            }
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
            let series = file.series;
            for (index, &(at, _)) in changes.iter().enumerate().filter(|(_, change)| change.1) {
                let start = index.checked_sub(1).map_or(0, |previous| changes[previous].0);
                let end = changes.get(index + 1).map_or(series.len(), |next| next.0);
                found += 1;
                if at - start >= before && end - at >= after {
                    recordings
                        .events
                        .push(Event { recording: recordings.series.len(), change_free: start..at });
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
                    format!(
                        "column {:?} marks no such change; its labels are {labels}",
                        self.labels.column
                    )
                }
                _ if self.labels.mark_changes && spellings.len() == 2 && found > files * 10 => {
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
    /// A run that has an event at row `change`, a twin from the change-free rows before it, and the event's
    /// number. Runs take the events in turn.
    pub(super) fn cut(
        &self,
        run: usize,
        length: usize,
        change: usize,
        stream: &mut Stream,
    ) -> (Series, Series, Option<usize>) {
        let group = run % self.events.len();
        let Event { recording, change_free } = &self.events[group];
        let rows = |start: usize| self.series[*recording].slice(start..start + length);
        (
            rows(change_free.end - change),
            rows(stream.pick(change_free.start..=change_free.end - length)),
            Some(group),
        )
    }
}
