//! The buffer of a scorer that slides two windows.

use crate::rows::Rows;

/// The latest samples of a stream as one slice, oldest first. It allocates only when it is made.
///
/// It keeps three windows: the two being compared, and the samples since their sums were last renewed.
#[derive(Debug, Clone)]
pub struct History {
    values: Vec<f64>,
    columns: usize,
    /// When it holds `capacity` values, the oldest `window_values` go.
    capacity: usize,
    window_values: usize,
}

impl History {
    /// Keeps at least the latest 3·`window` + `extra_rows` samples.
    pub fn new(window: usize, extra_rows: usize, columns: usize) -> Self {
        let capacity = (4 * window + extra_rows) * columns;
        let values = Vec::with_capacity(capacity);
        Self { values, columns, capacity, window_values: window * columns }
    }

    /// Adds the newest sample.
    #[inline]
    pub fn push(&mut self, sample: &[f64]) {
        if self.values.len() == self.capacity {
            self.values.drain(..self.window_values);
        }
        self.values.extend_from_slice(sample);
    }

    /// All the samples that it holds.
    #[inline]
    pub fn rows(&self) -> Rows<'_> {
        Rows { values: &self.values, columns: self.columns }
    }

    /// The latest `len` samples, which it must hold.
    #[inline]
    pub fn latest(&self, len: usize) -> Rows<'_> {
        Rows {
            values: &self.values[self.values.len() - len * self.columns..],
            columns: self.columns,
        }
    }

    /// Forgets every sample.
    pub fn clear(&mut self) {
        self.values.clear();
    }

    /// Holds these samples alone, which are no more than it keeps.
    pub fn restore(&mut self, samples: &[f64]) {
        self.values.clear();
        self.values.extend_from_slice(samples);
    }
}
