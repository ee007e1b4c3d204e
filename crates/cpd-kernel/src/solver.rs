//! The one-class SVM: minimise αᵀKα over 0 ≤ α ≤ 1 with Σα = νm, by sequential minimal optimisation
//! with second-order selection. Samples sit in slots, so one can replace another and the solve carry on.

use cpd_numeric::Simd;
use cpd_numeric::lanes::{LANES, Lanes, chunks, chunks_mut, load, padded, splat};
use cpd_numeric::prelude::*;

/// A weight this near a bound is put on it, so that rounding leaves no false free weight to set ρ.
const SNAP: f64 = 1e-12;

/// The curvature between two equal samples, which is really 0.
const MIN_CURVATURE: f64 = 1e-12;

/// A solve stops after this many steps a sample, converged or not.
const MAX_STEPS: usize = 1000;

#[derive(Debug, Clone)]
pub(crate) struct Solver {
    size: usize,
    total: f64,
    tolerance: f64,
    /// K by slot, in padded rows.
    gram: Vec<f64>,
    /// α by slot. The padding is NaN, which is neither below 1 nor above 0, and so is never chosen.
    pub(crate) weights: Vec<f64>,
    /// Kα.
    gradient: Vec<f64>,
}

/// A window's description in feature space: w = Σαφ(x).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shape {
    /// ‖w‖.
    pub(crate) length: f64,
    /// The angle between w and the margin, arccos(ρ/‖w‖).
    pub(crate) spread: f64,
}

impl Solver {
    pub(crate) fn new(size: usize, nu: f64, tolerance: f64) -> Self {
        let stride = padded(size);
        let mut weights = vec![f64::NAN; stride];
        weights[..size].fill(0.0);
        Self {
            size,
            total: nu * size as f64,
            tolerance,
            gram: vec![0.0; size * stride],
            weights,
            gradient: vec![0.0; stride],
        }
    }

    /// Puts a sample in a slot, given its kernel with each slot. It takes over the weight there.
    #[inline(always)]
    pub(crate) fn replace<S: Simd>(&mut self, simd: S, slot: usize, kernels: &[f64]) {
        let (stride, weight) = (self.gradient.len(), self.weights[slot]);
        if weight > 0.0 {
            self.add_row(simd, slot, -weight);
        }
        self.gram[slot * stride..][..self.size].copy_from_slice(kernels);
        self.gram[slot..]
            .iter_mut()
            .step_by(stride)
            .zip(kernels)
            .for_each(|(entry, &kernel)| *entry = kernel);
        if weight > 0.0 {
            self.add_row(simd, slot, weight);
        }
        self.gradient[slot] = dot(simd, kernels, &self.weights[..self.size]);
    }

    /// Forgets the last solution, and with it all rounding so far.
    #[inline(always)]
    pub(crate) fn start_cold<S: Simd>(&mut self, simd: S) {
        self.gradient.fill(0.0);
        for slot in 0..self.size {
            self.weights[slot] = (self.total - slot as f64).clamp(0.0, 1.0);
            self.add_row(simd, slot, self.weights[slot]);
        }
    }

    #[inline(always)]
    pub(crate) fn solve<S: Simd>(&mut self, simd: S) -> Shape {
        let (mut up, mut lowest, mut highest) = self.extremes(simd);
        for _ in 0..MAX_STEPS * self.size {
            if highest - lowest <= self.tolerance {
                break;
            }
            let down = self.partner(simd, up);
            let curvature = (2.0 - 2.0 * self.row(up)[down]).max(MIN_CURVATURE);
            let wanted = (self.gradient[down] - lowest) / curvature;
            let step = wanted.min(1.0 - self.weights[up]).min(self.weights[down]);
            for (slot, step) in [(up, step), (down, -step)] {
                let weight = self.weights[slot] + step;
                self.weights[slot] =
                    if (weight - weight.round()).abs() < SNAP { weight.round() } else { weight };
                self.add_row(simd, slot, step);
            }
            (up, lowest, highest) = self.extremes(simd);
        }
        // Free weights lie between the two. With ν = 1 no weight can rise, and ρ is the highest.
        let rho = if lowest.is_finite() { lowest.midpoint(highest) } else { highest };
        let length = dot(simd, &self.weights[..self.size], &self.gradient[..self.size]).sqrt();
        Shape { length, spread: angle(rho / length) }
    }

    #[inline(always)]
    fn row(&self, slot: usize) -> &[f64] {
        &self.gram[slot * self.gradient.len()..][..self.gradient.len()]
    }

    #[inline(always)]
    fn add_row<S: Simd>(&mut self, simd: S, slot: usize, factor: f64) {
        let row = chunks(&self.gram[slot * self.gradient.len()..], self.size);
        for (sum, kernels) in chunks_mut(&mut self.gradient, self.size).iter_mut().zip(row) {
            (load(simd, sum) + load(simd, kernels) * factor).store_array(sum);
        }
    }

    /// The slot with the lowest gradient whose weight can rise, that gradient, and the highest of a
    /// weight that can fall.
    #[inline(always)]
    fn extremes<S: Simd>(&self, simd: S) -> (usize, f64, f64) {
        let (mut best, mut highest) = (Argmax::new(simd), splat(simd, f64::NEG_INFINITY));
        let none = highest;
        for (weights, gradient) in
            chunks(&self.weights, self.size).iter().zip(chunks(&self.gradient, self.size))
        {
            let (weights, gradient) = (load(simd, weights), load(simd, gradient));
            best.offer(weights.simd_lt(1.0).select(-gradient, none));
            highest = highest.max(weights.simd_gt(0.0).select(gradient, none));
        }
        let (slot, negated) = best.finish();
        (slot, -negated, highest.reduce_max())
    }

    /// The slot whose weight, moved to `up`, lowers the objective most.
    #[inline(always)]
    fn partner<S: Simd>(&self, simd: S, up: usize) -> usize {
        let (mut best, none) = (Argmax::new(simd), splat(simd, f64::NEG_INFINITY));
        let slots = chunks(&self.weights, self.size).iter().zip(chunks(&self.gradient, self.size));
        for ((weights, gradient), kernels) in slots.zip(chunks(self.row(up), self.size)) {
            let slope = load(simd, gradient) - self.gradient[up];
            let curvature = (splat(simd, 1.0) - load(simd, kernels)).max(MIN_CURVATURE);
            best.offer(
                load(simd, weights).simd_gt(0.0).select(slope * slope.abs() / curvature, none),
            );
        }
        best.finish().0
    }
}

/// The largest of some values fed a vector at a time, and its index.
struct Argmax<S: Simd> {
    values: Lanes<S>,
    indices: Lanes<S>,
    next: Lanes<S>,
}

impl<S: Simd> Argmax<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let next = load(simd, &[0.0, 1.0, 2.0, 3.0]);
        Self { values: splat(simd, f64::NEG_INFINITY), indices: splat(simd, 0.0), next }
    }

    #[inline(always)]
    fn offer(&mut self, values: Lanes<S>) {
        self.indices = values.simd_gt(self.values).select(self.next, self.indices);
        self.values = self.values.max(values);
        self.next += LANES as f64;
    }

    #[inline(always)]
    fn finish(self) -> (usize, f64) {
        let best = self.values.reduce_max();
        let indices =
            self.values.simd_eq(best).select(self.indices, splat(self.next.simd, f64::MAX));
        (indices.reduce_min() as usize, best)
    }
}

/// The angle with this cosine. One within rounding of 1 is 0, not 1e-8.
pub(crate) fn angle(cosine: f64) -> f64 {
    if cosine < 1.0 - 1e-13 { cosine.max(-1.0).acos() } else { 0.0 }
}

/// The sum of products of two equally long slices.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) =
        (a.as_chunks::<{ 2 * LANES }>(), b.as_chunks::<{ 2 * LANES }>());
    let (mut low, mut high) = (splat(simd, 0.0), splat(simd, 0.0));
    for (a, b) in a.iter().zip(b) {
        let (a, b) = (a.as_chunks().0, b.as_chunks().0);
        low += load(simd, &a[0]) * load(simd, &b[0]);
        high += load(simd, &a[1]) * load(simd, &b[1]);
    }
    let [w, x, y, z] = (low + high).to_array();
    a_rest.iter().zip(b_rest).fold((w + x) + (y + z), |sum, (a, b)| sum + a * b)
}
