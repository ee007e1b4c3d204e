//! The few leading eigenvectors of a small, positive semi-definite matrix.
//!
//! Householder's reflections make it tridiagonal, Sturm's sequences bracket each eigenvalue, and inverse iteration gives
//! its vector. Four eigenvalues are worked on at once, one in each lane. Unlike power iteration, it takes no longer where
//! eigenvalues lie close together, as those of noise and of a sinusoid do. A library's full decomposition allocates, and
//! takes several times as long.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch};

use super::{Matrix, Vectors, add_scaled, combine, dot};
use crate::lanes::{LANES, load, padded, splat};

/// An eigenvalue below this share of the largest is rounding. For a Gram matrix that is a singular value below 1e-6.
const NEGLIGIBLE: f64 = 1e-12;
/// No pivot or off-diagonal entry is smaller, in a matrix whose trace is 1.
const TINY: f64 = 1e-18;
/// With an eigenvalue known to this share, three iterations leave an error of 1e-9 even at a relative gap of 1e-4.
const BRACKET: f64 = 1e-7;
const ITERATIONS: usize = 3;
/// The points that are tried at once in each bracket.
const CUTS: usize = 4;
const MOST_PASSES: usize = 28;

type Four = [f64; LANES];

/// The solver, and its latest answer.
#[derive(Debug, Clone)]
pub struct LeadingEigenvectors {
    vectors: Vectors,
    size: usize,
    wanted: usize,
    diagonal: Vec<f64>,
    /// Entry i joins rows i − 1 and i.
    off_diagonal: Vec<f64>,
    /// Row m holds v and `betas[m]` holds β, of the reflection I − βvvᵀ that clears row m.
    reflections: Matrix,
    betas: Vec<f64>,
    product: Vec<f64>,
    /// Of the shifted matrix as LDLᵀ: the entries of L, and those of D⁻¹.
    multipliers: Vec<Four>,
    inverses: Vec<Four>,
    /// `size` entries for each four eigenvectors.
    groups: Vec<Four>,
    values: Vec<Four>,
    answer: Matrix,
}

impl LeadingEigenvectors {
    /// Room for `wanted` vectors of `size` entries. Both are at least 1.
    pub fn new(size: usize, wanted: usize) -> Self {
        let wanted = wanted.min(size);
        let groups = wanted.div_ceil(LANES);
        Self {
            vectors: Vectors::default(),
            size,
            wanted,
            diagonal: vec![0.0; size],
            off_diagonal: vec![0.0; size],
            reflections: Matrix::new(size, size),
            betas: vec![0.0; size],
            product: vec![0.0; padded(size)],
            multipliers: vec![[0.0; LANES]; size],
            inverses: vec![[0.0; LANES]; size],
            groups: vec![[0.0; LANES]; groups * size],
            values: vec![[0.0; LANES]; groups],
            answer: Matrix::new(wanted, size),
        }
    }

    /// The orthonormal vectors that [`solve`](Self::solve) has found, as rows, from the largest eigenvalue down.
    pub fn answer(&self) -> &Matrix {
        &self.answer
    }

    /// Overwrites the matrix, and says how many vectors it has found: fewer than wanted if the rank is lower, and none if
    /// the matrix is 0 or not finite.
    pub fn solve(&mut self, matrix: &mut Matrix) -> usize {
        let trace: f64 = (0..self.size).map(|row| matrix[row][row]).sum();
        if !(1e-300..1e300).contains(&trace) {
            return 0;
        }
        dispatch!(self.vectors.0, simd => {
            let scale = trace.recip();
            matrix.values.iter_mut().for_each(|entry| *entry *= scale);
            self.tridiagonalise(simd, matrix);
            for group in 0..self.values.len() {
                self.values[group] = self.bracket(group);
                self.factor(simd, self.values[group]);
                self.iterate(simd, group);
            }
            self.reflect_back(simd);
        });
        let values = &self.values.as_flattened()[..self.wanted];
        let found = values.iter().take_while(|&&value| value > NEGLIGIBLE * values[0]).count();
        for index in 0..found {
            let group = &self.groups[index / LANES * self.size..][..self.size];
            for (entry, lanes) in self.answer[index].iter_mut().zip(group) {
                *entry = lanes[index % LANES];
            }
        }
        found
    }

    #[inline(always)]
    fn tridiagonalise<S: Simd>(&mut self, simd: S, matrix: &mut Matrix) {
        for row in (1..self.size).rev() {
            let width = padded(row);
            let (v, w) = (&mut self.reflections[row][..width], &mut self.product[..width]);
            for (at, (entry, &given)) in v.iter_mut().zip(&matrix[row]).enumerate() {
                *entry = if at < row { given } else { 0.0 };
            }
            let (squared_length, last) = (dot(simd, v, v), v[row - 1]);
            self.diagonal[row] = matrix[row][row];
            if row == 1 || squared_length < TINY * TINY {
                self.off_diagonal[row] = last.abs().max(TINY).copysign(last);
                self.betas[row] = 0.0;
                continue;
            }
            let alpha = -squared_length.sqrt().copysign(last);
            let beta = (squared_length - alpha * last).recip();
            v[row - 1] = last - alpha;
            (self.off_diagonal[row], self.betas[row]) = (alpha, beta);

            // With w = βAv − (β²vᵀAv/2)·v, the reflected matrix is A − vwᵀ − wvᵀ.
            combine(simd, w, matrix.view(), &v[..row]);
            let overlap = beta / 2.0 * dot(simd, v, w);
            for (at, (w, v)) in w.iter_mut().zip(&*v).enumerate() {
                *w = if at < row { beta * (*w - overlap * v) } else { 0.0 };
            }
            for (entries, (&a, &b)) in matrix.rows_mut().zip(v[..row].iter().zip(&*w)) {
                add_scaled(simd, &mut entries[..width], [w, v], [-a, -b]);
            }
        }
        self.diagonal[0] = matrix[0][0];
    }

    /// The four eigenvalues of a group.
    #[inline(always)]
    fn bracket(&self, group: usize) -> Four {
        let (mut low, mut high) = ([0.0; LANES], [0.0; LANES]);
        for (lane, high) in high.iter_mut().enumerate() {
            // The eigenvalues sum to 1.
            *high = 1.001 / (group * LANES + lane + 1) as f64;
        }
        let used = (self.wanted - group * LANES).min(LANES);
        for _ in 0..MOST_PASSES {
            let mut points = [0.0; CUTS * LANES];
            for (at, point) in points.iter_mut().enumerate() {
                let share = (at / LANES + 1) as f64 / (CUTS + 1) as f64;
                *point = low[at % LANES] + (high[at % LANES] - low[at % LANES]) * share;
            }
            let above = self.count_above(&points);
            let mut is_done = true;
            for lane in 0..LANES {
                let rank = (group * LANES + lane) as u64;
                let mut passed = 0;
                for cut in 0..CUTS {
                    passed += u32::from(above[cut * LANES + lane] > rank);
                }
                let width = (high[lane] - low[lane]) * (1.0 / (CUTS + 1) as f64);
                low[lane] += width * f64::from(passed);
                high[lane] = low[lane] + width;
                is_done &= (lane >= used) | (width <= BRACKET * low[lane]) | (width < 10.0 * TINY);
            }
            if is_done {
                break;
            }
        }
        for lane in 0..LANES {
            low[lane] = low[lane].midpoint(high[lane]);
        }
        low
    }

    /// The eigenvalues above each point, as the changes of sign among the leading minors of the shifted matrix.
    #[inline(always)]
    fn count_above(&self, points: &[f64; CUTS * LANES]) -> [u64; CUTS * LANES] {
        let (mut earlier, mut latest) = ([0.0_f64; CUTS * LANES], [1.0_f64; CUTS * LANES]);
        let mut counts = [0; CUTS * LANES];
        // Twelve factors of at least `TINY` cannot underflow.
        for (diagonal, off_diagonal) in self.diagonal.chunks(12).zip(self.off_diagonal.chunks(12)) {
            for at in 0..CUTS * LANES {
                // A power of two near 1/size, from the bits of the exponent.
                let size = latest[at].abs() + earlier[at].abs();
                let scale = f64::from_bits((0x7fe << 52) - (size.to_bits() & (0x7ff << 52)));
                latest[at] *= scale;
                earlier[at] *= scale;
            }
            for (diagonal, off) in diagonal.iter().zip(off_diagonal) {
                for at in 0..CUTS * LANES {
                    let next = (points[at] - diagonal) * latest[at] - (off * off) * earlier[at];
                    counts[at] += (next.to_bits() ^ latest[at].to_bits()) >> 63;
                    (earlier[at], latest[at]) = (latest[at], next);
                }
            }
        }
        counts
    }

    #[inline(always)]
    fn factor<S: Simd>(&mut self, simd: S, shifts: Four) {
        let (shifts, mut inverse) = (load(simd, &shifts), splat(simd, 0.0));
        for row in 0..self.size {
            let multiplier = inverse * self.off_diagonal[row];
            let pivot =
                splat(simd, self.diagonal[row]) - shifts - multiplier * self.off_diagonal[row];
            inverse = splat(simd, 1.0) / pivot.abs().simd_lt(TINY).select(splat(simd, TINY), pivot);
            multiplier.store_array(&mut self.multipliers[row]);
            inverse.store_array(&mut self.inverses[row]);
        }
    }

    #[inline(always)]
    fn iterate<S: Simd>(&mut self, simd: S, group: usize) {
        let (earlier, rest) = self.groups.split_at_mut(group * self.size);
        let vectors = &mut rest[..self.size];
        for (at, entry) in vectors.as_flattened_mut().iter_mut().enumerate() {
            // Any start will do that has no structure.
            let seed = (at + group * LANES * self.size + 1) as u32;
            let hash = seed.wrapping_mul(seed).wrapping_mul(0x9e37_79b9);
            *entry = f64::from(hash.cast_signed());
        }
        for _ in 0..ITERATIONS {
            let mut carried = splat(simd, 0.0);
            for (entry, multiplier) in vectors.iter_mut().zip(&self.multipliers) {
                carried = load(simd, entry) - load(simd, multiplier) * carried;
                carried.store_array(entry);
            }
            carried = splat(simd, 0.0);
            let factors = self.multipliers.iter().zip(&self.inverses);
            for (entry, (multiplier, inverse)) in vectors.iter_mut().zip(factors).rev() {
                let value = load(simd, entry) * load(simd, inverse) - carried;
                value.store_array(entry);
                carried = value * load(simd, multiplier);
            }
            orthonormalise(simd, vectors, earlier, (self.wanted - group * LANES).min(LANES));
        }
    }

    #[inline(always)]
    fn reflect_back<S: Simd>(&mut self, simd: S) {
        for vectors in self.groups.chunks_exact_mut(self.size) {
            for row in 2..self.size {
                let v = &self.reflections[row][..row];
                let mut overlap = splat(simd, 0.0);
                for (entry, &v) in vectors.iter().zip(v) {
                    overlap += load(simd, entry) * v;
                }
                overlap *= self.betas[row];
                for (entry, &v) in vectors.iter_mut().zip(v) {
                    (load(simd, entry) - overlap * v).store_array(entry);
                }
            }
        }
    }
}

/// Gram and Schmidt's method on the `used` lanes, after the `earlier` groups, which are orthonormal.
#[inline(always)]
fn orthonormalise<S: Simd>(simd: S, vectors: &mut [Four], earlier: &[Four], used: usize) {
    for group in earlier.chunks_exact(vectors.len()) {
        for lane in 0..LANES {
            let mut overlaps = splat(simd, 0.0);
            for (entry, other) in vectors.iter().zip(group) {
                overlaps += load(simd, entry) * other[lane];
            }
            for (entry, other) in vectors.iter_mut().zip(group) {
                (load(simd, entry) - overlaps * other[lane]).store_array(entry);
            }
        }
    }
    for lane in 0..used - 1 {
        let mut overlaps = splat(simd, 0.0);
        for entry in vectors.iter() {
            overlaps += load(simd, entry) * entry[lane];
        }
        let is_later = load(simd, &[0.0, 1.0, 2.0, 3.0]).simd_gt(lane as f64);
        let shares = overlaps / overlaps.to_array()[lane].max(f64::MIN_POSITIVE);
        let shares = is_later.select(shares, splat(simd, 0.0));
        for entry in vectors.iter_mut() {
            (load(simd, entry) - shares * entry[lane]).store_array(entry);
        }
    }
    let mut squares = splat(simd, f64::MIN_POSITIVE);
    for entry in vectors.iter() {
        squares += load(simd, entry) * load(simd, entry);
    }
    let scales = splat(simd, 1.0) / squares.sqrt();
    for entry in vectors {
        (load(simd, entry) * scales).store_array(entry);
    }
}
