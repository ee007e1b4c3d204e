use cpd_core::{Error, Result, Series};
use cpd_numeric::linalg::Svd;

use crate::{Gaussian, Generator, Piecewise, Run, Stream, Varma, check_length};

/// The share of the matrix's entries off the diagonal that are not 0.
const DENSITY: f64 = 0.3;
/// The largest sum of sizes in a row of the matrix, which bounds its eigenvalues.
const GAIN: f64 = 0.9;

/// A VAR(1) after Buntain, Natoli and Zivkovic, which draws new parameters for each series.
///
/// Its matrix is sparse, symmetric, and scaled to be stable. A mean is uniform from 1 to 100 in each column.
/// A covariance is U + Uᵀ + (k + j)·I, with U uniform from 0 to 1 and j a whole number below the k columns.
/// The changes are evenly spaced, and each draws a new mean or a new covariance, which may be much like the old.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RandomVar {
    columns: usize,
    changes: usize,
    of_mean: bool,
    is_authors: bool,
}

impl RandomVar {
    /// A generator whose changes are of the mean.
    ///
    /// # Errors
    /// Unless there are 1 to 100 columns.
    pub fn of_means(columns: usize, changes: usize) -> Result<Self> {
        match columns {
            1..=100 => Ok(Self { columns, changes, of_mean: true, is_authors: false }),
            _ => Err(Error::invalid("columns", columns, "from 1 to 100")),
        }
    }

    /// A generator whose changes are of the noise's covariance.
    ///
    /// # Errors
    /// Unless there are 1 to 100 columns.
    pub fn of_covariances(columns: usize, changes: usize) -> Result<Self> {
        Ok(Self { of_mean: false, ..Self::of_means(columns, changes)? })
    }

    /// Draws as the authors' code does. The matrix is S + Sᵀ + j·I over 1 more than its largest eigenvalue, where a quarter of S's entries
    /// are uniform from 0 to 1, and j is from 2 to 9. So the columns are more strongly autocorrelated. The means are whole numbers.
    #[must_use]
    pub const fn as_the_authors(self) -> Self {
        Self { is_authors: true, ..self }
    }

    fn matrix(self, stream: &mut Stream) -> Vec<f64> {
        let matrix = self.symmetric(|diagonal| {
            let is_used = diagonal || stream.uniform(0.0..=1.0) < DENSITY;
            if is_used { stream.uniform(0.0..=1.0) } else { 0.0 }
        });
        let widest = matrix.chunks(self.columns).map(|row| row.iter().sum()).fold(GAIN, f64::max);
        matrix.into_iter().map(|entry| entry * (GAIN / widest)).collect()
    }

    fn authors_matrix(self, stream: &mut Stream) -> Vec<f64> {
        let boost = stream.pick(2..=9) as f64;
        let mut entry = || f64::from(stream.chance(0.25)) * stream.uniform(0.0..=1.0);
        let matrix = self
            .symmetric(|diagonal| if diagonal { 2.0 * entry() + boost } else { entry() + entry() });
        // No entry is negative, so the largest singular value is the largest eigenvalue.
        let largest = Svd::new(&matrix, self.columns).map_or(f64::INFINITY, |svd| svd.values[0]);
        matrix.into_iter().map(|entry| entry / (largest + 1.0)).collect()
    }

    fn draw(self, len: usize, stream: &mut Stream) -> Result<Piecewise<Varma>> {
        check_length(len, self.columns, self.changes)?;
        let matrix =
            if self.is_authors { self.authors_matrix(stream) } else { self.matrix(stream) };
        let (mut mean, mut covariance) = (self.mean(stream), self.covariance(stream));
        let regime = |mean: &[f64], covariance: &[f64]| {
            Varma::new(Gaussian::new(mean, covariance)?, vec![matrix.clone()], vec![])
        };
        let mut generator = Piecewise::new(regime(&mean, &covariance)?);
        for change in 1..=self.changes {
            match self.of_mean {
                true => mean = self.mean(stream),
                false => covariance = self.covariance(stream),
            }
            generator =
                generator.then(change * len / (self.changes + 1), regime(&mean, &covariance)?)?;
        }
        Ok(generator)
    }

    fn mean(self, stream: &mut Stream) -> Vec<f64> {
        let draw = |_| {
            if self.is_authors { stream.pick(1..=100) as f64 } else { stream.uniform(1.0..=100.0) }
        };
        (0..self.columns).map(draw).collect()
    }

    fn covariance(self, stream: &mut Stream) -> Vec<f64> {
        let boost = (self.columns + stream.pick(0..=self.columns - 1)) as f64;
        self.symmetric(|diagonal| {
            let first = stream.uniform(0.0..=1.0);
            first + if diagonal { first + boost } else { stream.uniform(0.0..=1.0) }
        })
    }

    /// `entry` is told whether it is on the diagonal.
    fn symmetric(self, mut entry: impl FnMut(bool) -> f64) -> Vec<f64> {
        let (size, mut matrix) = (self.columns, vec![0.0; self.columns * self.columns]);
        for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            matrix[row * size + column] = entry(row == column);
            matrix[column * size + row] = matrix[row * size + column];
        }
        matrix
    }
}

impl Generator for RandomVar {
    fn columns(&self) -> usize {
        self.columns
    }

    fn generate(&self, len: usize, stream: &mut Stream) -> Result<Run> {
        self.draw(len, stream)?.generate(len, stream)
    }

    fn twin(&self, len: usize, stream: &mut Stream) -> Result<Series> {
        self.draw(len, stream)?.twin(len, stream)
    }
}
