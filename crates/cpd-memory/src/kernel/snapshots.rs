//! The summaries of the last few steps.

use cpd_numeric::lanes::LANES;

/// A ring of equally long arrays, one for each recent step.
#[derive(Debug, Clone)]
pub(super) struct Snapshots<T> {
    cells: Vec<T>,
    stride: usize,
    /// Where the newest array starts. Older ones follow it, and wrap round.
    newest: usize,
}

impl<T: Copy + Default> Snapshots<T> {
    /// The arrays of this step and of `steps` earlier ones, with at least `len` zeros each.
    pub(super) fn new(steps: usize, len: usize) -> Self {
        let stride = len.next_multiple_of(LANES);
        Self { cells: vec![T::default(); (steps + 1) * stride], stride, newest: 0 }
    }

    /// Starts a step. Gives the last step's array, and this step's to fill in.
    #[inline(always)]
    pub(super) fn advance(&mut self) -> (&[T], &mut [T]) {
        let (previous, stride) = (self.newest, self.stride);
        self.newest = if previous == 0 { self.cells.len() } else { previous } - stride;
        if previous == 0 {
            let (front, back) = self.cells.split_at_mut(self.newest);
            (&front[..stride], back)
        } else {
            let (front, back) = self.cells.split_at_mut(previous);
            (&back[..stride], &mut front[self.newest..])
        }
    }

    #[inline(always)]
    pub(super) fn ago(&self, steps: usize) -> &[T] {
        &self.cells[self.start(steps)..][..self.stride]
    }

    #[inline(always)]
    pub(super) fn ago_mut(&mut self, steps: usize) -> &mut [T] {
        let start = self.start(steps);
        &mut self.cells[start..][..self.stride]
    }

    #[inline(always)]
    fn start(&self, steps: usize) -> usize {
        let start = self.newest + steps * self.stride;
        if start < self.cells.len() { start } else { start - self.cells.len() }
    }
}
