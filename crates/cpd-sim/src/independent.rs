//! Regimes whose samples are independent of each other.

use cpd_core::{Error, Result, Value, check_columns};
use cpd_numeric::linalg::{Cholesky, diagonal};

use crate::piecewise::Law;
use crate::{Stream, check_positive};

/// Gaussian samples.
#[derive(Debug, Clone, PartialEq)]
pub struct Gaussian {
    mean: Vec<f64>,
    covariance: Vec<f64>,
    factor: Cholesky,
}

impl Gaussian {
    /// One column.
    ///
    /// # Errors
    /// Unless the mean is finite and the standard deviation positive.
    pub fn normal(mean: f64, deviation: f64) -> Result<Self> {
        Self::uncorrelated(&[mean], &[deviation])
    }

    /// Independent columns, each with its own mean and standard deviation.
    ///
    /// # Errors
    /// Unless the means are finite, and there is a positive standard deviation for each.
    pub fn uncorrelated(mean: &[f64], deviation: &[f64]) -> Result<Self> {
        if deviation.len() != mean.len() {
            return Err(Error::wrong_length("deviations", mean.len(), deviation.len()));
        }
        let variance = |&deviation: &f64| Ok(check_positive("deviation", deviation)?.powi(2));
        Self::new(mean, &diagonal(&deviation.iter().map(variance).collect::<Result<Vec<_>>>()?))
    }

    /// Any covariance, given row after row.
    ///
    /// # Errors
    /// Unless the mean is finite, and the covariance symmetric, positive definite and of its size.
    pub fn new(mean: &[f64], covariance: &[f64]) -> Result<Self> {
        let size = mean.len();
        check_columns(size)?;
        if !mean.iter().all(|mean| mean.abs() <= 1e90) {
            return Err(Error::invalid("mean", Value::from(mean.to_vec()), "within ±1e90"));
        }
        let factor = Cholesky::new(covariance, size).ok_or_else(|| {
            let allowed = format!("a symmetric, positive definite matrix of {size} by {size}");
            Error::invalid("covariance", Value::from(covariance.to_vec()), allowed)
        })?;
        Ok(Self { mean: mean.to_vec(), covariance: covariance.to_vec(), factor })
    }

    /// The mean of each column.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The covariance, row after row.
    pub fn covariance(&self) -> &[f64] {
        &self.covariance
    }

    /// With `freedom`, from independent t variables in place of normal ones.
    pub(crate) fn draw_centred(
        &self,
        stream: &mut Stream,
        freedom: Option<f64>,
        sample: &mut [f64],
    ) {
        sample.fill_with(|| match freedom {
            Some(freedom) => stream.student(freedom),
            None => stream.normal(),
        });
        self.factor.colour(sample);
    }

    pub(crate) fn add_mean(&self, sample: &mut [f64]) {
        sample.iter_mut().zip(&self.mean).for_each(|(value, mean)| *value += mean);
    }
}

impl Law for Gaussian {
    type Memory = ();

    fn columns(&self) -> usize {
        self.mean.len()
    }

    fn start(&self, _: &[Self], _: &mut Stream) {}

    fn draw(&self, (): &mut (), stream: &mut Stream, sample: &mut [f64]) {
        self.draw_centred(stream, None, sample);
        self.add_mean(sample);
    }
}

/// Samples of Student's t distribution as it is, with a variance above 1, in independent columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Student {
    freedom: f64,
    columns: usize,
}

impl Student {
    /// Infinite degrees of freedom give a standard Gaussian.
    ///
    /// # Errors
    /// Unless there is a column, and at least 1 degree of freedom.
    pub fn new(freedom: f64, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        match freedom >= 1.0 {
            true => Ok(Self { freedom, columns }),
            false => Err(Error::invalid("freedom", Value::from(freedom), "at least 1")),
        }
    }
}

impl Law for Student {
    type Memory = ();

    fn columns(&self) -> usize {
        self.columns
    }

    fn start(&self, _: &[Self], _: &mut Stream) {}

    fn draw(&self, (): &mut (), stream: &mut Stream, sample: &mut [f64]) {
        sample.fill_with(|| {
            if self.freedom.is_finite() {
                stream.plain_student(self.freedom)
            } else {
                stream.normal()
            }
        });
    }
}

/// Exponential samples, in independent columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Exponential {
    mean: Vec<f64>,
}

impl Exponential {
    /// A column for each mean. A mean is the reciprocal of a rate.
    ///
    /// # Errors
    /// Unless there is a mean, and all are positive.
    pub fn new(mean: &[f64]) -> Result<Self> {
        check_columns(mean.len())?;
        let mean = mean.iter().map(|&mean| check_positive("mean", mean));
        Ok(Self { mean: mean.collect::<Result<_>>()? })
    }

    /// The mean of each column.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }
}

impl Law for Exponential {
    type Memory = ();

    fn columns(&self) -> usize {
        self.mean.len()
    }

    fn start(&self, _: &[Self], _: &mut Stream) {}

    fn draw(&self, (): &mut (), stream: &mut Stream, sample: &mut [f64]) {
        for (value, mean) in sample.iter_mut().zip(&self.mean) {
            *value = mean * stream.exponential();
        }
    }
}

/// Poisson counts, in independent columns.
#[derive(Debug, Clone, PartialEq)]
pub struct Poisson {
    mean: Vec<f64>,
}

impl Poisson {
    /// A column for each mean.
    ///
    /// # Errors
    /// Unless there is a mean, and all are from 1e-9 to 1e9.
    pub fn new(mean: &[f64]) -> Result<Self> {
        check_columns(mean.len())?;
        match mean.iter().find(|mean| !(1e-9..=1e9).contains(*mean)) {
            Some(&bad) => Err(Error::invalid("mean", Value::from(bad), "from 1e-9 to 1e9")),
            None => Ok(Self { mean: mean.into() }),
        }
    }
}

impl Law for Poisson {
    type Memory = ();

    fn columns(&self) -> usize {
        self.mean.len()
    }

    fn start(&self, _: &[Self], _: &mut Stream) {}

    fn draw(&self, (): &mut (), stream: &mut Stream, sample: &mut [f64]) {
        sample.iter_mut().zip(&self.mean).for_each(|(value, &mean)| *value = stream.poisson(mean));
    }
}
