//! All that `watch` knows, and its state file.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, ensure};
use cpd_io::{Columns, Row};
use cpdkit::monitor::{Monitor, decode, encode};
use cpdkit::{Series, Settings, State};

use super::learning;
use super::overlap::Trail;

const NAME: &str = "watch";
const MAX_GROUPS: usize = 100_000;
const GROUP_PREFIX: &str = "group ";

/// How far a file has been read.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) line: usize,
    /// Of the rows so far.
    checksum: u32,
}

impl Place {
    pub(super) fn pass(&mut self, row: &Row) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(row.text.as_bytes());
        *self = Self { line: row.line, checksum: hasher.finalize() };
    }
}

/// What the first lines showed.
pub(super) struct Layout {
    pub(super) columns: Columns,
    /// The state from which each group's monitor starts.
    fresh: State,
}

pub(super) struct Session {
    pub(super) method: Option<String>,
    pub(super) settings: Settings,
    /// Whether a missing cell costs only its column.
    pub(super) takes_gaps: bool,
    /// The flags that a state must have been saved with, beside those that its monitors check.
    pub(super) flags: Settings,
    pub(super) layout: Option<Layout>,
    /// With no groups there is one, whose name is empty.
    pub(super) monitors: BTreeMap<String, Monitor>,
    pub(super) place: Place,
    pub(super) trail: Trail,
    /// Whether all its rows are known to have come from the file that `place` is in.
    pub(super) has_had_one_input: bool,
}

impl Session {
    fn build(&self, columns: usize) -> Result<Monitor> {
        Ok(cpdkit::monitor(self.method.as_deref(), &self.settings, columns)?)
    }

    fn restored(&self, state: &State, columns: usize) -> Result<Monitor> {
        let mut monitor = self.build(columns)?;
        Ok(monitor.restore(state).map(|()| monitor)?)
    }

    /// Takes the first input's columns, unless a signal stops the learning from the reference.
    pub(super) fn begin(
        &mut self,
        columns: Columns,
        reference: Option<&Series>,
        is_stopped: &AtomicBool,
    ) -> Result<()> {
        let mut monitor = self.build(columns.signals().len())?;
        if let Some(reference) = reference {
            let (found, wanted) = (monitor.columns(), reference.columns());
            ensure!(
                found == wanted,
                "the input has {found} columns of readings, but the reference has {wanted}; choose with --columns"
            );
            let learned =
                learning::patiently(is_stopped, |context| monitor.learn_with(reference, context));
            if learned.context("cannot learn from the reference")?.is_none() {
                return Ok(());
            }
            learning::tell("the reference", &monitor);
            learning::tell_notes(&mut monitor, &columns.signals(), None);
        }
        self.layout = Some(Layout { columns, fresh: monitor.save() });
        Ok(())
    }

    /// Whether it can start its file again with nothing lost, and so tell its columns from more rows.
    pub(super) fn is_provisional(&self) -> bool {
        self.has_had_one_input && self.monitors.values().all(Monitor::is_training)
    }

    pub(super) fn forget(&mut self) {
        (self.layout, self.place, self.trail) = (None, Place::default(), Trail::default());
        self.monitors.clear();
    }

    /// A group's monitor, and the columns that it watches.
    pub(super) fn monitor(&mut self, group: &str) -> Result<(&mut Monitor, &Columns)> {
        if let (false, Some(layout)) = (self.monitors.contains_key(group), &self.layout) {
            ensure!(
                self.monitors.len() < MAX_GROUPS,
                "there are more groups than the limit of {MAX_GROUPS}"
            );
            self.monitors
                .insert(group.into(), self.restored(&layout.fresh, layout.fresh.columns())?);
        }
        let columns = self.layout.as_ref().map(|layout| &layout.columns);
        self.monitors.get_mut(group).zip(columns).context("a row came before its columns")
    }

    /// There is nothing to save until the columns are known.
    pub(super) fn save(&self, path: &Path) -> Result<()> {
        let Some(layout) = &self.layout else { return Ok(()) };
        let state =
            State::new(NAME, self.flags.clone(), layout.fresh.columns(), self.place.line as u64)
                .with("checksum", vec![self.place.checksum.into()])
                .with("one_input", vec![u8::from(self.has_had_one_input).into()])
                .with_part("columns", layout.columns.save())
                .with_part("fresh", layout.fresh.clone());
        let state = self.trail.add_to(state);
        let add = |state: State, (name, monitor): (&String, &Monitor)| {
            state.with_part(&format!("{GROUP_PREFIX}{name}"), monitor.save())
        };
        crate::output::replace_file(path, &encode(&self.monitors.iter().fold(state, add)))
    }

    /// Carries on from the file, if there is one.
    pub(super) fn load(&mut self, path: &Path) -> Result<()> {
        let state = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(()),
            bytes => decode(&bytes?)?,
        };
        state.check_origin(NAME, &self.flags, state.columns())?;
        let (known, fresh) =
            (Columns::restore(state.part("columns")?)?, state.part("fresh")?.clone());
        let columns = known.signals().len();
        self.restored(&fresh, columns)?;
        for (name, part) in
            state.parts().filter_map(|(name, part)| Some((name.strip_prefix(GROUP_PREFIX)?, part)))
        {
            self.monitors.insert(name.into(), self.restored(part, columns)?);
        }
        self.layout = Some(Layout { columns: known, fresh });
        self.trail = Trail::restored(&state);
        self.has_had_one_input = state.get("one_input") == Some(&[1.0]);
        self.place = Place {
            line: state.seen() as usize,
            checksum: state.counts("checksum", 1, u32::MAX.into())?[0] as u32,
        };
        Ok(())
    }
}
