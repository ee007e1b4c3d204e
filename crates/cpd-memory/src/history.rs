//! The samples in the window, by column and newest first, so that a sample's index is its age.

use cpd_core::Ring;
use cpd_numeric::Simd;
use cpd_numeric::lanes::{LANES, Lanes, chunks, chunks_mut, load};
use cpd_numeric::prelude::*;

/// The length of an array by age: the window, and room for vectors that reach past its end.
pub(crate) const fn with_slack(window: usize) -> usize {
    window + 2 * LANES
}

#[derive(Debug, Clone)]
pub(crate) struct History {
    columns: Vec<Ring<f64>>,
    window: usize,
    len: usize,
}

impl History {
    pub(crate) fn new(window: usize, columns: usize) -> Self {
        Self { columns: vec![Ring::new(with_slack(window), 0.0); columns], window, len: 0 }
    }

    pub(crate) fn push(&mut self, sample: &[f64]) {
        for (column, &value) in self.columns.iter_mut().zip(sample) {
            column.push(value);
        }
        self.len = self.window.min(self.len + 1);
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    pub(crate) fn now(&self) -> Window<'_> {
        self.before(0)
    }

    /// The window without its `steps` newest samples.
    pub(crate) fn before(&self, steps: usize) -> Window<'_> {
        Window { columns: &self.columns, skip: steps, len: self.len - steps }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Window<'a> {
    columns: &'a [Ring<f64>],
    skip: usize,
    pub(crate) len: usize,
}

impl<'a> Window<'a> {
    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        self.columns.len()
    }

    /// One column by age. What follows the first `len` values is finite, and means nothing.
    #[inline(always)]
    pub(crate) fn column(self, index: usize) -> &'a [f64] {
        &self.columns[index].as_slice()[self.skip..]
    }

    pub(crate) fn sample(self, age: usize) -> impl Iterator<Item = f64> + 'a {
        (0..self.width()).map(move |column| self.column(column)[age])
    }

    pub(crate) fn squared_distance(self, a: usize, b: usize) -> f64 {
        self.sample(a).zip(self.sample(b)).map(|(a, b)| (a - b) * (a - b)).sum()
    }

    /// Writes, by age, `map` of each sample's squared distance from the newest.
    #[inline(always)]
    pub(crate) fn map_squared_distances<S: Simd>(
        self,
        simd: S,
        out: &mut [f64],
        map: impl Fn(Lanes<S>) -> Lanes<S>,
    ) {
        let out = chunks_mut(out, self.len);
        let first = self.column(0);
        for (sum, values) in out.iter_mut().zip(chunks(first, self.len)) {
            let gap = load(simd, values) - first[0];
            (gap * gap).store_array(sum);
        }
        for index in 1..self.width() {
            let column = self.column(index);
            for (sum, values) in out.iter_mut().zip(chunks(column, self.len)) {
                let gap = load(simd, values) - column[0];
                (load(simd, sum) + gap * gap).store_array(sum);
            }
        }
        for sum in out {
            map(load(simd, sum)).store_array(sum);
        }
    }
}
