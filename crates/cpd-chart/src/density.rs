//! The densities that a cusum can be told, and their estimation from data.

use cpd_core::{Error, Result, Series, Settings, Value, check_columns};
use cpd_numeric::linalg::{Cholesky, Moments, diagonal};

use crate::parameters::{ARGUMENTS, Parameters};

/// A log-likelihood ratio is at most this in size, so that sums of them are finite.
const MAX_RATIO: f64 = 1e200;

/// The share of a column's overall variance that is added to its estimated variance, so that a
/// constant or duplicated column still has a density.
pub(crate) const RIDGE: f64 = 1e-9;

/// A Gaussian density holds a matrix of this size squared.
const MAX_GAUSSIAN_COLUMNS: usize = 2048;

/// A probability density over samples.
#[derive(Debug, Clone, PartialEq)]
pub struct Density {
    mean: Vec<f64>,
    shape: Shape,
    /// The part of the log density that does not depend on the sample.
    ln_scale: f64,
}

#[derive(Debug, Clone, PartialEq)]
enum Shape {
    Gaussian { covariance: Vec<f64>, factor: Cholesky },
    Exponential,
}

impl Density {
    /// A Gaussian density over one column.
    ///
    /// # Errors
    /// Unless the mean is finite and the deviation positive.
    pub fn normal(mean: f64, deviation: f64) -> Result<Self> {
        Self::gaussian(&[mean], &variances(&[deviation], ARGUMENTS)?)
    }

    /// A Gaussian density, with the covariance given row after row.
    ///
    /// # Errors
    /// Unless the mean is finite, and the covariance symmetric, positive definite and of its size.
    pub fn gaussian(mean: &[f64], covariance: &[f64]) -> Result<Self> {
        Self::checked_gaussian(mean.to_vec(), covariance.to_vec(), ARGUMENTS)
    }

    /// Independent exponential densities, with a mean for each column.
    ///
    /// # Errors
    /// Unless every mean is positive and finite.
    pub fn exponential(mean: &[f64]) -> Result<Self> {
        Self::checked_exponential(mean.to_vec(), ARGUMENTS)
    }

    /// Gaussian densities fitted to samples from before and from after a change.
    ///
    /// Each variance is raised by a billionth of the column's variance over both series.
    ///
    /// # Errors
    /// If the series differ in width, or one has fewer than two rows.
    pub fn estimate(before: &Series, after: &Series) -> Result<(Self, Self)> {
        let columns = before.columns();
        check_gaussian_columns(columns)?;
        after.check_width(columns)?;
        if before.len().min(after.len()) < 2 {
            return Err(Error::too_few_rows(2, before.len().min(after.len())));
        }
        let (_, overall) = moments(before.iter().chain(after.iter()), columns);
        let fit = |series: &Series| {
            let (mean, mut covariance) = moments(series.iter(), columns);
            for at in (0..covariance.len()).step_by(columns + 1) {
                covariance[at] += if overall[at] > 1e-290 { RIDGE * overall[at] } else { 1.0 };
            }
            Self::checked_gaussian(mean, covariance, ARGUMENTS)
        };
        Ok((fit(before)?, fit(after)?))
    }

    /// The mean of each column.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    pub(crate) fn is_gaussian(&self) -> bool {
        self.shape != Shape::Exponential
    }

    pub(crate) fn covariance(&self) -> Option<&[f64]> {
        match &self.shape {
            Shape::Gaussian { covariance, .. } => Some(covariance),
            Shape::Exponential => None,
        }
    }

    /// ln(this density ÷ `other`) at a sample, or 0 where neither allows it.
    pub(crate) fn ln_ratio(
        &self,
        other: &Self,
        sample: &[f64],
        scratch: &mut [Vec<f64>; 3],
    ) -> f64 {
        let exponent: f64 = match (&self.shape, &other.shape) {
            (Shape::Gaussian { factor, .. }, Shape::Gaussian { factor: other_factor, .. }) => {
                let steps = [(other_factor, sample), (factor, sample), (factor, &self.mean[..])];
                for (out, (factor, point)) in scratch.iter_mut().zip(steps) {
                    out.iter_mut()
                        .zip(point.iter().zip(&other.mean))
                        .for_each(|(gap, (x, mean))| *gap = x - mean);
                    factor.whiten(out);
                }
                // a² − (b − shift)², factored so that the shift survives beside a huge sample.
                let [a, b, shift] = scratch;
                let term = |k: usize| ((a[k] - b[k]) + shift[k]) * (a[k] + (b[k] - shift[k]));
                0.5 * (0..sample.len()).map(term).sum::<f64>()
            }
            _ if sample.iter().any(|&x| x < 0.0) => f64::NAN,
            _ => (0..sample.len())
                .map(|k| sample[k] / other.mean[k] - sample[k] / self.mean[k])
                .sum(),
        };
        let ratio = exponent + (self.ln_scale - other.ln_scale);
        if ratio.is_nan() { 0.0 } else { ratio.clamp(-MAX_RATIO, MAX_RATIO) }
    }

    /// The covariance that the settings give under `parameters`, if they give one.
    pub(crate) fn read_covariance(
        settings: &Settings,
        parameters: Parameters,
        columns: usize,
    ) -> Result<Option<Vec<f64>>> {
        check_gaussian_columns(columns)?;
        let covariance = parameters.covariance.entries(settings, columns)?;
        match parameters.deviation.each(settings, columns)? {
            Some(deviations) if covariance.is_some() => {
                let allowed = format!("left out when `{}` is given", parameters.covariance.key());
                Err(Error::invalid(parameters.deviation.key(), Value::from(deviations), allowed))
            }
            Some(deviations) => Ok(Some(diagonal(&variances(&deviations, parameters)?))),
            None => Ok(covariance),
        }
    }

    pub(crate) fn write(&self, settings: Settings, parameters: Parameters) -> Settings {
        let settings = settings.with(parameters.mean.key(), self.mean.clone());
        match self.covariance() {
            Some(covariance) => {
                let rows = covariance.chunks(self.mean.len()).map(<[f64]>::to_vec);
                settings.with(parameters.covariance.key(), rows.collect::<Vec<_>>())
            }
            None => settings,
        }
    }

    pub(crate) fn checked_gaussian(
        mean: Vec<f64>,
        covariance: Vec<f64>,
        parameters: Parameters,
    ) -> Result<Self> {
        check_mean(&mean, parameters)?;
        let size = mean.len();
        let Some(factor) = Cholesky::new(&covariance, size) else {
            let allowed = format!("a symmetric, positive definite matrix of {size} by {size}");
            return Err(Error::invalid(
                parameters.covariance.key(),
                Value::from(covariance),
                allowed,
            ));
        };
        let ln_scale = -0.5 * factor.ln_determinant();
        Ok(Self { mean, shape: Shape::Gaussian { covariance, factor }, ln_scale })
    }

    pub(crate) fn checked_exponential(mean: Vec<f64>, parameters: Parameters) -> Result<Self> {
        check_mean(&mean, parameters)?;
        if mean.iter().any(|&mean| mean <= 0.0) {
            return Err(Error::invalid(parameters.mean.key(), Value::from(mean), "positive"));
        }
        let ln_scale = -mean.iter().map(|mean| mean.ln()).sum::<f64>();
        Ok(Self { mean, shape: Shape::Exponential, ln_scale })
    }
}

fn check_gaussian_columns(columns: usize) -> Result<()> {
    if columns <= MAX_GAUSSIAN_COLUMNS {
        return Ok(());
    }
    let allowed = format!("at most {MAX_GAUSSIAN_COLUMNS} for a Gaussian density");
    Err(Error::invalid("columns", columns, allowed))
}

pub(crate) fn check_mean(mean: &[f64], parameters: Parameters) -> Result<()> {
    check_columns(mean.len())?;
    parameters.mean.check_each(mean)
}

pub(crate) fn variances(deviations: &[f64], parameters: Parameters) -> Result<Vec<f64>> {
    parameters.deviation.check_each(deviations)?;
    Ok(deviations.iter().map(|deviation| deviation * deviation).collect())
}

/// The mean and the covariance of two or more rows.
fn moments<'a>(rows: impl Iterator<Item = &'a [f64]>, columns: usize) -> (Vec<f64>, Vec<f64>) {
    let mut moments = Moments::new(columns);
    rows.for_each(|row| moments.add(row));
    (moments.mean().collect(), moments.covariance())
}
