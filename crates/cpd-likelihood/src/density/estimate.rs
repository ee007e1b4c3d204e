//! A mean of m Gaussians, each with a centre xᵢ and a covariance of its own, in d columns.
//!
//! Each covariance starts as Σ₀, the centres' sample covariance times m^(−2/(d + 4)). With rᵢⱼ for kernel i's share of the density at
//! centre j, when kernel j is left out, a round sets it to
//!
//! ```text
//! (Σ₀ + Σⱼ rᵢⱼ(xⱼ − xᵢ)(xⱼ − xᵢ)ᵀ) / (1 + Σⱼ rᵢⱼ)
//! ```
//!
//! Every table has a column for each kernel, so that its loops run over all the kernels at once. A symmetric matrix takes a row for
//! each entry of its lower triangle.

use cpd_numeric::dense::{Matrix, Vectors};
use cpd_stats::rows::Rows;

/// The variance that every direction has, as a share of each column's. It stands in where columns are dependent.
const RIDGE: f64 = 1e-11;
/// No value is further from the centres, in their standard deviations.
const FARTHEST: f64 = 1e40;
/// The log density under a place that holds no kernel.
const ABSENT: f64 = -1e300;

fn entry(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

/// It leaves out the factors that are the same at every point.
#[derive(Debug, Clone, Default)]
pub(super) struct Estimate {
    vectors: Vectors,
    /// Each column's mean and standard deviation among the centres, by which all rows are standardised.
    units: Vec<(f64, f64)>,
    centres: Matrix,
    /// Each kernel's Cholesky factor, with the reciprocals of its diagonal; and the log of its highest density.
    factors: Matrix,
    log_heights: Vec<f64>,
    /// Of the latest point: itself, its whitened gap from each centre, and its density under each kernel.
    point: Vec<f64>,
    gaps: Matrix,
    densities: Vec<f64>,
    scratch: Vec<f64>,
}

impl Estimate {
    /// Takes one row in every `step` for a centre.
    pub(super) fn fit(&mut self, rows: Rows<'_>, step: usize, rounds: usize) {
        let chosen: Vec<f64> = rows.iter().step_by(step).flatten().copied().collect();
        let chosen = Rows { values: &chosen, ..rows };
        let (len, size) = (chosen.len(), rows.columns);
        self.units = (0..size).map(|column| chosen.mean_and_deviation(column)).collect();
        (self.centres, self.gaps) = (Matrix::new(size, len), Matrix::new(size, len));
        for (index, row) in chosen.iter().enumerate() {
            self.standardise(row);
            self.centres.rows_mut().zip(&self.point).for_each(|(axis, &value)| axis[index] = value);
        }
        let zeros = vec![0.0; self.centres.stride()];
        (self.log_heights, self.densities, self.scratch) = (zeros.clone(), zeros.clone(), zeros);

        let mut start = Matrix::new(entry(size, 0), len);
        let scale = (len as f64).powf(-2.0 / (size + 4) as f64) / (len - 1) as f64;
        for (row, column) in triangle(size) {
            let sum = self.vectors.dot(&self.centres[row], &self.centres[column]);
            start[entry(row, column)].fill(scale * sum + if row == column { RIDGE } else { 0.0 });
        }
        self.factor(start.clone(), len);
        for _ in 0..rounds {
            let covariances = self.covariances(start.clone(), len);
            self.factor(covariances, len);
        }
    }

    /// One round, from Σ₀.
    fn covariances(&mut self, mut sums: Matrix, len: usize) -> Matrix {
        let (vectors, size) = (self.vectors, self.units.len());
        let mut weights = vec![1.0; sums.stride()];
        for centre in 0..len {
            (0..size).for_each(|axis| self.point[axis] = self.centres[axis][centre]);
            self.log_densities();
            self.densities[centre] = ABSENT;
            let highest = vectors.max(&self.densities);
            let scale = vectors.exp_below(&mut self.densities, highest).recip();
            let Self { centres, point, densities: shares, .. } = self;
            vectors.run(
                #[inline(always)]
                || {
                    shares.iter_mut().for_each(|share| *share *= scale);
                    weights.iter_mut().zip(&*shares).for_each(|(weight, share)| *weight += share);
                    for (row, column) in triangle(size) {
                        let (at_row, at_column) = (point[row], point[column]);
                        let terms = shares.iter().zip(centres[row].iter().zip(&centres[column]));
                        for (sum, (share, (a, b))) in sums[entry(row, column)].iter_mut().zip(terms)
                        {
                            *sum += share * (at_row - a) * (at_column - b);
                        }
                    }
                },
            );
        }
        for sums in sums.rows_mut() {
            sums.iter_mut().zip(&weights).for_each(|(sum, weight)| *sum /= weight);
        }
        sums
    }

    fn factor(&mut self, mut matrices: Matrix, len: usize) {
        self.log_heights.fill(0.0);
        for (row, column) in triangle(self.units.len()) {
            let rest = &mut self.scratch;
            rest.copy_from_slice(&matrices[entry(row, column)]);
            for earlier in 0..column {
                let products =
                    matrices[entry(row, earlier)].iter().zip(&matrices[entry(column, earlier)]);
                rest.iter_mut().zip(products).for_each(|(rest, (a, b))| *rest -= a * b);
            }
            if row == column {
                rest.iter_mut()
                    .for_each(|pivot| *pivot = pivot.max(RIDGE / len as f64).sqrt().recip());
            } else {
                let inverses = &matrices[entry(column, column)];
                rest.iter_mut().zip(inverses).for_each(|(rest, inverse)| *rest *= inverse);
            }
            matrices[entry(row, column)].copy_from_slice(rest);
            if row == column {
                self.vectors.ln(rest);
                self.log_heights.iter_mut().zip(&*rest).for_each(|(sum, log)| *sum += log);
            }
        }
        self.log_heights[len..].fill(ABSENT);
        self.factors = matrices;
    }

    fn standardise(&mut self, row: &[f64]) {
        let standardised = |(value, (mean, deviation)): (&f64, &(f64, f64))| {
            ((value - mean) / deviation).clamp(-FARTHEST, FARTHEST)
        };
        self.point.clear();
        self.point.extend(row.iter().zip(&self.units).map(standardised));
    }

    /// Sets `densities` to the log density of `point` under each kernel.
    fn log_densities(&mut self) {
        let Self {
            vectors, centres, factors, log_heights, point, gaps, densities, scratch, ..
        } = self;
        vectors.run(
            #[inline(always)]
            || {
                densities.copy_from_slice(log_heights);
                for (row, value) in point.iter().enumerate() {
                    scratch
                        .iter_mut()
                        .zip(&centres[row])
                        .for_each(|(gap, centre)| *gap = value - centre);
                    for column in 0..row {
                        let products = factors[entry(row, column)].iter().zip(&gaps[column]);
                        scratch.iter_mut().zip(products).for_each(|(gap, (a, b))| *gap -= a * b);
                    }
                    let whitened =
                        scratch.iter().zip(&factors[entry(row, row)]).map(|(a, b)| a * b);
                    for ((gap, log), whitened) in
                        gaps[row].iter_mut().zip(&mut *densities).zip(whitened)
                    {
                        *gap = whitened;
                        *log -= whitened * whitened / 2.0;
                    }
                }
            },
        );
    }

    pub(super) fn log_density(&mut self, row: &[f64]) -> f64 {
        self.standardise(row);
        self.log_densities();
        let highest = self.vectors.max(&self.densities);
        // `max` also turns NaN into the bound.
        (highest + self.vectors.exp_below(&mut self.densities, highest).ln()).max(-1e120)
    }
}
