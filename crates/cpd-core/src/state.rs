use std::collections::BTreeMap;

use crate::{Error, Result, Series, Settings};

/// What a [`Scorer`](crate::Scorer) needs to carry on where it stopped.
///
/// It holds settings, counters and recent samples, and never a kernel's working tables, so that
/// tuning a kernel cannot invalidate it.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    method: String,
    settings: Settings,
    columns: usize,
    seen: u64,
    entries: BTreeMap<String, Vec<f64>>,
}

impl State {
    /// The state of `method`, built with `settings` for `columns` columns, after `seen` samples.
    pub fn new(method: &str, settings: Settings, columns: usize, seen: u64) -> Self {
        Self { method: method.into(), settings, columns, seen, entries: BTreeMap::new() }
    }

    /// Stores numbers under a name, replacing any earlier ones.
    #[must_use]
    pub fn with(mut self, name: &str, numbers: Vec<f64>) -> Self {
        self.entries.insert(name.into(), numbers);
        self
    }

    /// The number of samples that the scorer had taken.
    pub fn seen(&self) -> u64 {
        self.seen
    }

    /// The numbers stored under a name.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.entries.get(name).map(Vec::as_slice)
    }

    /// The rows of samples stored under a name, one after the other.
    ///
    /// # Errors
    /// Unless they are there, are whole rows of good values, and their number `fits`.
    pub fn rows(&self, name: &str, fits: impl Fn(usize) -> bool) -> Result<&[f64]> {
        let sound = |values: &&[f64]| {
            Series::from_row_major(*values, self.columns).is_ok_and(|rows| fits(rows.len()))
        };
        self.get(name)
            .filter(sound)
            .ok_or_else(|| Error::bad_state(format!("its `{name}` is missing or damaged")))
    }

    /// Checks that the state comes from a scorer like the one described.
    ///
    /// # Errors
    /// Names the first difference.
    pub fn check_origin(&self, method: &str, settings: &Settings, columns: usize) -> Result<()> {
        let differs = |what: &str, saved: String, now: String| {
            Err(Error::bad_state(format!("it was saved with {what} {saved}, not {now}")))
        };
        if self.method != method {
            return differs("method", self.method.clone(), method.into());
        }
        if self.columns != columns {
            return differs("a column count of", self.columns.to_string(), columns.to_string());
        }
        let mut keys = self.settings.iter().chain(settings.iter()).map(|(key, _)| key);
        if let Some(key) = keys.find(|key| self.settings.get(key) != settings.get(key)) {
            let show = |from: &Settings| from.get(key).map_or("unset".into(), ToString::to_string);
            return differs(&format!("`{key}`"), show(&self.settings), show(settings));
        }
        Ok(())
    }
}
