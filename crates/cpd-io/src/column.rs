//! One column of a grid: what is kept of it, and what was noticed in it.

use crate::cell::date::{self, DateOrder, Stamp};
use crate::cell::number;
use crate::stamps::Stamps;
use crate::texts::{Keys, Texts};

/// The texts of so many bad cells are kept in each column.
pub(crate) const MAX_BAD: usize = 10_000;
/// A column with more distinct texts is not grouped by, unless it is named.
const MAX_KEYS: usize = 100_000;

#[derive(Debug, Default)]
pub(crate) struct Column {
    /// Its place in a row of values. A column of words or dates has none, nor has one that is not wanted.
    pub(crate) slot: Option<usize>,
    pub(crate) missing_count: usize,
    pub(crate) bad_count: usize,
    /// Only if it may be the time, or is a label.
    pub(crate) texts: Option<Texts>,
    /// In place of the texts, if the format has a type for times.
    pub(crate) stamps: Option<Stamps>,
    /// Only if it may tell series apart.
    pub(crate) keys: Option<Keys>,
    pub(crate) is_named_group: bool,
    /// The row and the text of its first bad cells.
    pub(crate) bad: Vec<(usize, String)>,
    /// Cells such as `***`, and such as `<1`.
    pub(crate) marks: Sightings,
    pub(crate) limits: Sightings,
}

#[derive(Debug, Default)]
pub(crate) struct Sightings {
    pub(crate) count: usize,
    pub(crate) first: String,
}

impl Sightings {
    fn add(&mut self, cell: &str) {
        if self.count == 0 {
            self.first = cell.into();
        }
        self.count += 1;
    }
}

impl Column {
    pub(crate) fn push_key(&mut self, cell: &str) {
        self.keys.iter_mut().for_each(|keys| keys.push(cell));
        self.keys.take_if(|keys| keys.names.len() > MAX_KEYS && !self.is_named_group);
    }

    /// Takes note of a cell's value, which is infinite if the cell is bad.
    pub(crate) fn count(&mut self, row: usize, cell: &str, value: f64) {
        if value.is_nan() {
            self.missing_count += 1;
            if number::is_mark(cell) {
                self.marks.add(cell);
            }
        } else if value.is_infinite() {
            self.bad_count += 1;
            if self.bad.len() < MAX_BAD {
                self.bad.push((row, cell.chars().take(60).collect()));
            }
        } else if number::is_limit(cell) {
            self.limits.add(cell);
        }
    }

    /// A row's time, if the column has times.
    pub(crate) fn stamp(&self, row: usize, order: DateOrder) -> Option<Stamp> {
        match &self.stamps {
            Some(stamps) => stamps.stamp(row),
            None => date::parse(self.texts.as_ref()?.get(row), order),
        }
    }

    /// A row's cell, if texts or times are kept.
    pub(crate) fn text(&self, row: usize) -> Option<String> {
        let stamp = self.stamps.as_ref().map(|stamps| stamps.text(row));
        stamp.or_else(|| Some(self.texts.as_ref()?.get(row).into()))
    }
}
