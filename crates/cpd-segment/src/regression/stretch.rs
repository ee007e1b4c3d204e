//! Some rows of a series, whose functions are worked out a block at a time, so that they stay in the cache.

use super::Form;
use super::fit::Design;

/// The most rows in a block.
pub(super) const BLOCK: usize = 1024;

pub(super) struct Stretch<'a> {
    pub(super) form: &'a Form,
    pub(super) times: &'a [f64],
    /// Row after row.
    pub(super) values: &'a [f64],
    /// The time from which the functions count.
    pub(super) origin: f64,
    /// Whether the last block comes first. The rows within a block keep their order.
    pub(super) from_end: bool,
    /// Room for one block's functions.
    pub(super) functions: &'a mut Vec<f64>,
}

impl Stretch<'_> {
    pub(super) fn len(&self) -> usize {
        self.times.len()
    }

    pub(super) fn columns(&self) -> usize {
        self.values.len() / self.len()
    }

    /// Half the time that it covers, or 1 if it covers none.
    pub(super) fn scale(&self) -> f64 {
        let half = (self.times[self.len() - 1] - self.times[0]) / 2.0;
        if half > 0.0 { half } else { 1.0 }
    }

    pub(super) fn each_block(&mut self, mut visit: impl FnMut(Design<'_>)) {
        let (columns, width, scale) = (self.columns(), self.form.width(), self.scale());
        let mut blocks = self.times.chunks(BLOCK).zip(self.values.chunks(BLOCK * columns));
        while let Some((times, values)) =
            if self.from_end { blocks.next_back() } else { blocks.next() }
        {
            self.functions.resize(times.len() * width, 0.0);
            for (row, time) in self.functions.chunks_exact_mut(width).zip(times) {
                self.form.basis.fill(time - self.origin, scale, row);
            }
            visit(Design { values, columns, functions: self.functions, width });
        }
    }
}
