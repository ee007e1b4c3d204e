//! Which splits of a window are allowed.
//!
//! A split has a right part of the `right_len` newest samples, and a left part of the `left_len`
//! before them. All splits with one `right_len` share an onset, and are called a row.

use std::ops::Range;

/// Which splits of the window are tried.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Splits {
    /// Every split whose parts both have `min_size` samples.
    #[default]
    All,
    /// Only those whose parts are of equal size.
    Equal,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Search {
    pub(crate) window: usize,
    pub(crate) min_size: usize,
    pub(crate) splits: Splits,
    /// The fewest samples in both parts together for which the statistic is defined.
    pub(crate) min_total: usize,
}

impl Search {
    /// The allowed sizes of the right part, when the window holds `len` samples.
    #[inline(always)]
    pub(crate) fn right_lens(&self, len: usize) -> Range<usize> {
        match self.splits {
            _ if len < self.min_total => 0..0,
            Splits::All => self.min_size..(len + 1).saturating_sub(self.min_size),
            Splits::Equal => self.min_size.max(self.min_total.div_ceil(2))..len / 2 + 1,
        }
    }

    /// The allowed sizes of the left part, of which there is one for each allowed `right_len`.
    #[inline(always)]
    pub(crate) fn left_lens(&self, right_len: usize, len: usize) -> Range<usize> {
        match self.splits {
            Splits::All => {
                self.min_size.max(self.min_total.saturating_sub(right_len))..len - right_len + 1
            }
            Splits::Equal => right_len..right_len + 1,
        }
    }
}

/// The best row so far.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Best {
    pub(crate) value: f64,
    pub(crate) right_len: usize,
}

impl Best {
    pub(crate) const NONE: Self = Self { value: f64::NEG_INFINITY, right_len: 0 };

    /// Of tied rows the latest onset wins, whatever order they are offered in.
    #[inline(always)]
    pub(crate) fn offer(&mut self, value: f64, right_len: usize) {
        if value > self.value || (value == self.value && right_len < self.right_len) {
            *self = Self { value, right_len };
        }
    }
}
