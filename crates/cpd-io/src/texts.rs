//! Columns of text, kept compactly.

use std::collections::HashMap;

/// Many short texts in one allocation.
#[derive(Debug, Clone, Default)]
pub struct Texts {
    all: String,
    ends: Vec<usize>,
}

impl Texts {
    #[inline]
    pub(crate) fn push(&mut self, text: &str) {
        self.all.push_str(text);
        self.ends.push(self.all.len());
    }

    #[inline]
    pub(crate) fn get(&self, row: usize) -> &str {
        &self.all[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|row| self.get(row))
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        self.all.truncate(self.ends.last().copied().unwrap_or(0));
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let start = self.all.len();
        self.all.push_str(&other.all);
        self.ends.extend(other.ends.iter().map(|end| start + end));
    }
}

impl<T: AsRef<str>> FromIterator<T> for Texts {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let mut joined = Self::default();
        texts.into_iter().for_each(|text| joined.push(text.as_ref().trim()));
        joined
    }
}

/// A column with few distinct texts, which are numbered as they first appear.
#[derive(Debug, Clone, Default)]
pub(crate) struct Keys {
    pub(crate) names: Texts,
    pub(crate) of_row: Vec<u32>,
    numbers: HashMap<Box<str>, u32>,
}

impl Keys {
    pub(crate) fn push(&mut self, text: &str) {
        // Series mostly come one after another, or take turns.
        let latest = self.of_row.last().map(|&key| key as usize);
        let likely = latest.map(|key| [key, (key + 1) % self.names.len()]).into_iter().flatten();
        let mut likely = likely.filter(|&key| self.names.get(key) == text);
        let known = likely.next().map(|key| key as u32).or_else(|| self.numbers.get(text).copied());
        let key = known.unwrap_or_else(|| {
            self.numbers.insert(text.into(), self.names.len() as u32);
            self.names.push(text);
            self.names.len() as u32 - 1
        });
        self.of_row.push(key);
    }

    pub(crate) fn get(&self, row: usize) -> &str {
        self.names.get(self.of_row[row] as usize)
    }
}
