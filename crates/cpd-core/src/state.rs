use std::collections::BTreeMap;

use crate::{Error, Result, Series, Settings};

/// What a [`Scorer`](crate::Scorer) needs to carry on where it stopped.
///
/// It holds settings, counters and recent samples, and never a kernel's working tables, so that
/// tuning a kernel cannot invalidate it. `encode` and `decode` of the crate cpd-monitor turn it into bytes and back.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    method: String,
    settings: Settings,
    columns: usize,
    seen: u64,
    entries: BTreeMap<String, Vec<f64>>,
    parts: BTreeMap<String, State>,
}

impl State {
    /// The state of `method`, built with `settings` for `columns` columns, after `seen` samples.
    pub fn new(method: &str, settings: Settings, columns: usize, seen: u64) -> Self {
        let (entries, parts) = (BTreeMap::new(), BTreeMap::new());
        Self { method: method.into(), settings, columns, seen, entries, parts }
    }

    /// Stores numbers under a name, replacing any earlier ones.
    #[must_use]
    pub fn with(mut self, name: &str, numbers: Vec<f64>) -> Self {
        self.entries.insert(name.into(), numbers);
        self
    }

    /// Stores another state under a name, as a monitor does its scorer's.
    #[must_use]
    pub fn with_part(mut self, name: &str, part: Self) -> Self {
        self.parts.insert(name.into(), part);
        self
    }

    /// The name of the method that saved it.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The settings that it was built with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The number of values in its samples.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Every name and its numbers.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.entries.iter().map(|(name, numbers)| (name.as_str(), numbers.as_slice()))
    }

    /// Every name and its state.
    pub fn parts(&self) -> impl Iterator<Item = (&str, &Self)> {
        self.parts.iter().map(|(name, part)| (name.as_str(), part))
    }

    /// The state stored under a name.
    ///
    /// # Errors
    /// If there is none.
    pub fn part(&self, name: &str) -> Result<&Self> {
        self.parts.get(name).ok_or_else(|| damaged(name))
    }

    /// The numbers stored under a name.
    ///
    /// # Errors
    /// Unless there are `len` of them, all finite.
    pub fn numbers(&self, name: &str, len: usize) -> Result<&[f64]> {
        let sound = |numbers: &&[f64]| {
            numbers.len() == len && numbers.iter().all(|number| number.is_finite())
        };
        self.get(name).filter(sound).ok_or_else(|| damaged(name))
    }

    /// The counters stored under a name.
    ///
    /// # Errors
    /// Unless there are `len` of them, all whole and from 0 to `most`.
    pub fn counts(&self, name: &str, len: usize, most: u64) -> Result<Vec<u64>> {
        let whole = |&number: &f64| match number as u64 {
            count if count as f64 == number && count <= most => Ok(count),
            _ => Err(damaged(name)),
        };
        self.numbers(name, len)?.iter().map(whole).collect()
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
        self.get(name).filter(sound).ok_or_else(|| damaged(name))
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

fn damaged(name: &str) -> Error {
    Error::bad_state(format!("its `{name}` is missing or damaged"))
}
