//! The three sums of sliding windows, from one new row of kernels a step.
//!
//! Each sample keeps the sum of its kernels with all newer ones, and takes it along when it leaves. So nothing is ever subtracted,
//! and nothing drifts.

use cpd_core::Ring;
use cpd_numeric::dense::{Matrix, Vectors};
use cpd_numeric::lanes::padded;
use cpd_stats::resample::thinned;
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{Against, Motion, Side};

use super::discrepancy;

/// A longer reference is thinned evenly to at most so many rows.
pub(super) const MOST_FIXED: usize = 1024;

/// A fixed first window.
#[derive(Debug, Clone)]
struct Reference {
    coordinates: Matrix,
    len: usize,
    within: f64,
    kernels: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct Sums {
    vectors: Vectors,
    window: usize,
    /// The samples that slide, newest first: one window of them or two.
    moving: usize,
    coordinates: Vec<Ring<f64>>,
    with_newer: Ring<f64>,
    /// By age: the sum within the latest window, as it was then. Or against a reference, each sample's sum with that.
    earlier: Ring<f64>,
    reference: Option<Reference>,
    kernels: Vec<f64>,
}

/// The sum of the first `len` values, which may be followed by others.
fn sum_of(vectors: Vectors, values: &[f64], len: usize) -> f64 {
    let (whole, rest) = values[..len].split_at(len - len % padded(1));
    vectors.sum(whole) + rest.iter().sum::<f64>()
}

impl Reference {
    fn sum_with(&mut self, vectors: Vectors, row: &[f64], len: usize, gamma: f64) -> f64 {
        let kernels = &mut self.kernels[..padded(len)];
        vectors.gaussian_kernels(kernels, row, |axis| &self.coordinates[axis], gamma);
        sum_of(vectors, kernels, len)
    }

    fn fix(&mut self, vectors: Vectors, rows: Rows<'_>, gamma: f64) {
        (self.len, self.within) = (0, 0.0);
        for row in thinned(rows.len(), MOST_FIXED).map(|index| rows.row(index)) {
            self.within += self.sum_with(vectors, row, self.len, gamma);
            row.iter()
                .enumerate()
                .for_each(|(axis, &value)| self.coordinates[axis][self.len] = value);
            self.len += 1;
        }
    }
}

impl Sums {
    pub(super) fn new(window: usize, against: Against, columns: usize) -> Self {
        let reference = (against == Against::Reference).then(|| Reference {
            coordinates: Matrix::new(columns, MOST_FIXED),
            len: 0,
            within: 0.0,
            kernels: vec![0.0; MOST_FIXED],
        });
        let moving = if reference.is_some() { window } else { 2 * window };
        Self {
            vectors: Vectors::default(),
            window,
            moving,
            coordinates: vec![Ring::new(padded(moving), 0.0); columns],
            with_newer: Ring::new(padded(moving), 0.0),
            earlier: Ring::new(window + 1, 0.0),
            reference,
            kernels: vec![0.0; padded(moving)],
        }
    }

    /// Gives the sum within the latest window.
    fn push(&mut self, row: &[f64], gamma: f64) -> f64 {
        let coordinates = |axis: usize| self.coordinates[axis].as_slice();
        self.vectors.gaussian_kernels(&mut self.kernels, row, coordinates, gamma);
        let sums = self.with_newer.as_mut_slice().iter_mut().zip(&self.kernels);
        sums.for_each(|(sum, kernel)| *sum += kernel);
        self.with_newer.push(0.0);
        self.coordinates.iter_mut().zip(row).for_each(|(ring, &value)| ring.push(value));
        let within = sum_of(self.vectors, self.with_newer.as_slice(), self.window);
        self.earlier.push(match &mut self.reference {
            Some(reference) => reference.sum_with(self.vectors, row, reference.len, gamma),
            None => within,
        });
        within
    }

    pub(super) fn update(&mut self, before: Side<'_>, after: Side<'_>, gamma: f64) -> f64 {
        if after.motion == Motion::Fresh {
            match &mut self.reference {
                Some(reference) => reference.fix(self.vectors, before.rows, gamma),
                None => before.rows.iter().for_each(|row| _ = self.push(row, gamma)),
            }
            after.rows.iter().take(self.window - 1).for_each(|row| _ = self.push(row, gamma));
        }
        let (within, window) = (self.push(after.rows.last(), gamma), self.window);
        if let Some(reference) = &self.reference {
            let across = sum_of(self.vectors, self.earlier.as_slice(), window);
            return discrepancy([reference.within, within], across, [reference.len, window]);
        }
        let within_first = self.earlier.as_slice()[window];
        let all = sum_of(self.vectors, self.with_newer.as_slice(), self.moving);
        discrepancy([within_first, within], all - within_first - within, [window; 2])
    }
}
