//! The statistic of Eq. 2 to 5: arccos(⟨wₚ, w_f⟩/(‖wₚ‖‖w_f‖)) over the sum of arccos(ρ/‖w‖) of both windows.
//!
//! The past window is the future one of m samples ago, so its solution is remembered, and a step is one
//! solve. A sample's kernel with the 2m before it is worked out once, when it arrives.

use cpd_numeric::lanes::padded;
use cpd_numeric::{Level, Simd, dispatch, squared_distance};

use crate::kernel::Kernel;
use crate::solver::{Shape, Solver, angle, dot};

/// Two constant windows have no spread, and score their angle over this.
const MIN_SPREAD: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Windows {
    size: usize,
    solver: Solver,
    /// For each slot's sample, its kernel with the samples 0, 1, 2, … before it.
    kernels: Vec<f64>,
    /// For each slot, the solution from when it was last filled: the weights newest first, and the shape.
    weights: Vec<f64>,
    shapes: Vec<Shape>,
    by_slot: Vec<f64>,
    level: Level,
}

impl Windows {
    pub(crate) fn new(size: usize, nu: f64, tolerance: f64) -> Self {
        Self {
            size,
            solver: Solver::new(size, nu, tolerance),
            kernels: vec![0.0; size * padded(2 * size)],
            weights: vec![0.0; size * size],
            shapes: vec![Shape::default(); size],
            by_slot: vec![0.0; size],
            level: Level::new(),
        }
    }

    /// Takes the last of `rows`, which are all the samples since a start. The start must be at slot 0,
    /// and rows before the last 2m may be left out; `count` includes them.
    pub(crate) fn step(
        &mut self,
        rows: &[f64],
        columns: usize,
        count: u64,
        kernel: &dyn Kernel,
        gamma: f64,
    ) -> Option<f64> {
        let (slot, stride) = (((count - 1) % self.size as u64) as usize, padded(2 * self.size));
        let (kernel_row, newest) =
            (&mut self.kernels[slot * stride..][..stride], &rows[rows.len() - columns..]);
        kernel_row.fill(0.0);
        for (out, row) in kernel_row[..2 * self.size].iter_mut().zip(rows.rchunks_exact(columns)) {
            *out = (gamma * squared_distance(row, newest)).min(1e300);
        }
        kernel.apply(kernel_row);
        let (recent, older) = self.by_slot.split_at_mut(slot + 1);
        recent
            .iter_mut()
            .rev()
            .chain(older.iter_mut().rev())
            .zip(&*kernel_row)
            .for_each(|(out, &kernel)| *out = kernel);
        dispatch!(self.level, simd => self.solve(simd, slot, count))
    }

    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, slot: usize, count: u64) -> Option<f64> {
        let size = self.size;
        self.solver.replace(simd, slot, &self.by_slot);
        if count < size as u64 {
            return None;
        }
        // Once a lap, so that a solution depends on the last two windows alone, and a state can hold them.
        if slot == size - 1 {
            self.solver.start_cold(simd);
        }
        let (past, future) = (self.shapes[slot], self.solver.solve(simd));
        let (recent, older) = self.solver.weights[..size].split_at(slot + 1);
        let newest_first = (0..=slot)
            .rev()
            .chain((slot + 1..size).rev())
            .zip(recent.iter().rev().chain(older.iter().rev()));
        let (stored, mut product) = (&mut self.weights[slot * size..][..size], 0.0);
        for (age, (sample_slot, &weight)) in newest_first.clone().enumerate() {
            if weight > 0.0 && count >= 2 * size as u64 {
                product += weight
                    * dot(
                        simd,
                        &self.kernels[sample_slot * padded(2 * size) + size - age..][..size],
                        stored,
                    );
            }
        }
        stored.iter_mut().zip(newest_first).for_each(|(out, (_, &weight))| *out = weight);
        self.shapes[slot] = future;
        let between = angle(product / (past.length * future.length));
        (count >= 2 * size as u64).then(|| between / (past.spread + future.spread).max(MIN_SPREAD))
    }
}
