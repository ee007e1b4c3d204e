//! The bases that come with the crate.

use std::f64::consts::TAU;

use cpd_core::{Basis, Result, Setting, Settings};

pub(crate) const DEGREE: Setting<usize> =
    Setting::count("degree", "3", "the highest degree of a polynomial").within(0, 6);
pub(crate) const PERIOD: Setting<f64> = Setting::number(
    "period",
    "required for fourier",
    "the period of the longest wave, in time or rows",
)
.within(1e-100, 1e100);
pub(crate) const HARMONICS: Setting<usize> =
    Setting::count("harmonics", "3", "the most waves of a fourier model").within(1, 12);

/// The polynomials of each degree from 0 up to a highest one. The functions are the powers of offset ÷ scale.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Polynomial {
    sizes: Vec<usize>,
}

impl Polynomial {
    /// Polynomials up to this degree.
    ///
    /// # Errors
    /// If it is above 6.
    pub fn new(degree: usize) -> Result<Self> {
        DEGREE.get(&Settings::new().with(DEGREE.key(), degree)).map(Self::up_to)
    }

    pub(crate) fn up_to(degree: usize) -> Self {
        Self { sizes: (1..=degree + 1).collect() }
    }
}

impl Basis for Polynomial {
    fn name(&self) -> &'static str {
        "polynomial"
    }

    fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    fn fill(&self, offset: f64, scale: f64, values: &mut [f64]) {
        let (base, mut power) = (offset / scale, 1.0);
        for value in values {
            *value = power;
            power *= base;
        }
    }
}

/// A constant, and then the cosine and sine of each harmonic of a period.
#[derive(Debug, Clone, PartialEq)]
pub struct Fourier {
    period: f64,
    sizes: Vec<usize>,
}

impl Fourier {
    /// Models with 0 to `harmonics` waves. The period is in the unit of the series' times, or else in rows.
    ///
    /// # Errors
    /// Unless the period is positive, and there are 1 to 12 harmonics.
    pub fn new(period: f64, harmonics: usize) -> Result<Self> {
        let settings = Settings::new().with(PERIOD.key(), period).with(HARMONICS.key(), harmonics);
        settings.resolve(&[PERIOD.info(), HARMONICS.info()])?;
        Ok(Self { period, sizes: (0..=harmonics).map(|waves| 2 * waves + 1).collect() })
    }

    pub(crate) fn period(&self) -> f64 {
        self.period
    }
}

impl Basis for Fourier {
    fn name(&self) -> &'static str {
        "fourier"
    }

    fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    fn fill(&self, offset: f64, _: f64, values: &mut [f64]) {
        let turns = offset % self.period / self.period;
        let Some((constant, waves)) = values.split_first_mut() else { return };
        *constant = 1.0;
        // Each harmonic is the one before, turned by the first.
        let (first, mut sine, mut cosine) = ((TAU * turns).sin_cos(), 0.0, 1.0);
        for pair in waves.chunks_mut(2) {
            (sine, cosine) = (sine * first.1 + cosine * first.0, cosine * first.1 - sine * first.0);
            for (value, wave) in pair.iter_mut().zip([cosine, sine]) {
                // A wave that is 0 at every sample would otherwise be fitted by its rounding errors.
                *value = if wave.abs() < 1e-12 { 0.0 } else { wave };
            }
        }
    }
}

/// A constant, and e^(offset ÷ scale): a line on the logarithmic scale. Its scale is a part of the curve, so it
/// only describes a fit, and cannot make one.
#[derive(Debug)]
pub(crate) struct Exponential;

impl Basis for Exponential {
    fn name(&self) -> &'static str {
        "exponential"
    }

    fn sizes(&self) -> &[usize] {
        &[2]
    }

    fn fill(&self, offset: f64, scale: f64, values: &mut [f64]) {
        values
            .iter_mut()
            .zip([1.0, (offset / scale).min(200.0).exp()])
            .for_each(|(value, term)| *value = term);
    }
}
