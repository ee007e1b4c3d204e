//! One row as text, whatever the format that it came from.

use std::ops::Range;

/// The cells of one row, trimmed. A blank line has none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Record {
    pub(crate) line: usize,
    pub(crate) is_comment: bool,
    text: String,
    cells: Vec<Range<usize>>,
}

impl Record {
    pub(crate) fn start(&mut self, line: usize) {
        (self.line, self.is_comment) = (line, false);
        self.text.clear();
        self.cells.clear();
    }

    pub(crate) fn push(&mut self, cell: &str) {
        let start = self.text.len();
        self.text.push_str(cell.trim());
        self.cells.push(start..self.text.len());
    }

    /// Fills an empty record from a line that has no quotes, with one copy for all its cells.
    #[inline]
    pub(crate) fn fill_delimited(&mut self, line: &str, delimiter: u8) {
        self.text.push_str(line);
        let mut start = 0;
        for end in memchr::memchr_iter(delimiter, line.as_bytes()).chain([line.len()]) {
            let cell = line[start..end].trim_start();
            self.cells.push(end - cell.len()..end - cell.len() + cell.trim_end().len());
            start = end + 1;
        }
    }

    /// Adds a space and a word to the cell that was last pushed.
    pub(crate) fn extend_last(&mut self, word: &str) {
        if let Some(range) = self.cells.last_mut() {
            self.text.extend([" ", word]);
            range.end = self.text.len();
        }
    }

    /// Makes each cell that has one of these texts a missing value.
    pub(crate) fn mask(&mut self, texts: &[String]) {
        for cell in &mut self.cells {
            if texts.iter().any(|text| *text == self.text[cell.clone()]) {
                *cell = self.text.len()..self.text.len() + 2;
                self.text.push_str("NA");
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    /// Empty past the last.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |range| &self.text[range.clone()])
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Up to the last cell that is not empty.
    pub(crate) fn filled_len(&self) -> usize {
        self.cells.iter().rposition(|range| !range.is_empty()).map_or(0, |last| last + 1)
    }
}

impl<T: AsRef<str>> FromIterator<T> for Record {
    fn from_iter<I: IntoIterator<Item = T>>(cells: I) -> Self {
        let mut record = Self::default();
        cells.into_iter().for_each(|cell| record.push(cell.as_ref()));
        record
    }
}
