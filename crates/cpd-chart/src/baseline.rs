//! What a chart takes for normal: as it was set, or else as in a reference, or else standard noise.

use cpd_core::{
    Capabilities, Error, MAX_MAGNITUDE, Result, Series, Settings, State, Value, check_columns,
};
use cpd_numeric::linalg::{Cholesky, Moments, diagonal};

use crate::density::{Density, RIDGE, check_mean};
use crate::parameters::BEFORE;

/// What a chart on a [`Baseline`] can do.
pub(crate) const CAPABILITIES: Capabilities =
    Capabilities { assumes_standard_noise: true, is_unit_free: false, ..Capabilities::DEFAULT };

#[derive(Debug, Clone)]
pub struct Baseline {
    /// Those of its settings that were given.
    given: Settings,
    pub(crate) mean: Vec<f64>,
    deviation: Vec<f64>,
    /// For a chart that takes the columns together: their covariance, and the factor of their correlation.
    joint: Option<(Vec<f64>, Cholesky)>,
}

impl Baseline {
    pub(crate) fn new(settings: &Settings, columns: usize, is_joint: bool) -> Result<Self> {
        check_columns(columns)?;
        let relevant = settings.iter().filter(|(key, _)| {
            [BEFORE.mean.key(), BEFORE.deviation.key(), BEFORE.covariance.key()].contains(key)
        });
        let given =
            relevant.fold(Settings::new(), |given, (key, value)| given.with(key, value.clone()));
        let mean = BEFORE.mean.each(&given, columns)?.unwrap_or(vec![0.0; columns]);
        let ones = vec![1.0; columns];
        let spread = match is_joint {
            true => Density::read_covariance(&given, BEFORE, columns)?
                .unwrap_or_else(|| diagonal(&ones)),
            false => BEFORE.deviation.each(&given, columns)?.unwrap_or(ones),
        };
        Self::from_parts(given, mean, spread, is_joint)
    }

    /// `spread` is the covariance if it `is_joint`, and else the deviations.
    fn from_parts(
        given: Settings,
        mean: Vec<f64>,
        spread: Vec<f64>,
        is_joint: bool,
    ) -> Result<Self> {
        check_mean(&mean, BEFORE)?;
        if !is_joint {
            BEFORE.deviation.check_each(&spread)?;
            return Ok(Self { given, mean, deviation: spread, joint: None });
        }
        let size = mean.len();
        let deviation: Vec<f64> =
            spread.iter().step_by(size + 1).map(|variance| variance.sqrt()).collect();
        let scaled =
            |(at, entry): (usize, &f64)| entry / deviation[at / size] / deviation[at % size];
        let correlation: Vec<f64> = spread.iter().enumerate().map(scaled).collect();
        let Some(factor) = Cholesky::new(&correlation, size) else {
            let allowed = format!("a symmetric, positive definite matrix of {size} by {size}");
            return Err(Error::invalid(BEFORE.covariance.key(), Value::from(spread), allowed));
        };
        Ok(Self { given, mean, deviation, joint: Some((spread, factor)) })
    }

    fn spread(&self) -> &[f64] {
        self.joint.as_ref().map_or(&self.deviation, |joint| &joint.0)
    }

    pub(crate) fn columns(&self) -> usize {
        self.mean.len()
    }

    pub(crate) fn is_mean_given(&self) -> bool {
        BEFORE.mean.is_set(&self.given)
    }

    /// The same, with the reference's figures for whatever was not given.
    pub(crate) fn learned_from(&self, reference: &Series) -> Result<Self> {
        reference.check_width(self.columns())?;
        if reference.len() < 2 {
            return Err(Error::too_few_rows(2, reference.len()));
        }
        let (mut mean, mut variance) = (Vec::new(), Vec::new());
        for column in 0..self.columns() {
            let mut moments = Moments::new(1);
            reference.column(column).for_each(|value| moments.add(&[value]));
            mean.extend(moments.mean());
            // A constant column scores high but finite when it moves.
            variance.push(moments.covariance()[0].max((1e-12 * mean[column]).powi(2)).max(1e-200));
        }
        let spread = match self.joint {
            _ if self.given.iter().any(|(key, _)| key != BEFORE.mean.key()) => {
                self.spread().to_vec()
            }
            None => variance.iter().map(|variance| variance.sqrt()).collect(),
            Some(_) => {
                let mut moments = Moments::new(self.columns());
                moments.refill(reference.iter());
                let mut covariance = moments.covariance();
                for (entry, variance) in covariance.iter_mut().step_by(mean.len() + 1).zip(variance)
                {
                    *entry = variance * (1.0 + RIDGE);
                }
                covariance
            }
        };
        let mean = if self.is_mean_given() { self.mean.clone() } else { mean };
        Self::from_parts(self.given.clone(), mean, spread, self.joint.is_some())
    }

    /// Writes each value's gap from its mean, in deviations.
    #[inline]
    pub(crate) fn standardise(&self, sample: &[f64], gaps: &mut [f64]) {
        let normal = self.mean.iter().zip(&self.deviation);
        for (gap, (value, (mean, deviation))) in gaps.iter_mut().zip(sample.iter().zip(normal)) {
            *gap = ((value - mean) / deviation).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
        }
    }

    /// Makes the squared length of such gaps their Mahalanobis distance.
    pub(crate) fn decorrelate(&self, gaps: &mut [f64]) {
        if let Some((_, factor)) = &self.joint {
            factor.whiten(gaps);
        }
    }

    /// Adds the figures in use to a chart's own settings.
    pub(crate) fn write(&self, settings: Settings) -> Settings {
        let settings = settings.with(BEFORE.mean.key(), self.mean.clone());
        match self.joint {
            Some(_) => {
                let rows = self.spread().chunks(self.columns()).map(<[f64]>::to_vec);
                settings.with(BEFORE.covariance.key(), rows.collect::<Vec<_>>())
            }
            None => settings.with(BEFORE.deviation.key(), self.deviation.clone()),
        }
    }

    /// Adds those that were given.
    pub(crate) fn write_given(&self, settings: Settings) -> Settings {
        self.given.iter().fold(settings, |settings, (key, value)| settings.with(key, value.clone()))
    }

    pub(crate) fn save(&self, state: State) -> State {
        state.with("mean", self.mean.clone()).with("spread", self.spread().to_vec())
    }

    pub(crate) fn restored(&self, state: &State) -> Result<Self> {
        let mean = state.numbers("mean", self.columns())?.to_vec();
        let spread = state.numbers("spread", self.spread().len())?.to_vec();
        Self::from_parts(self.given.clone(), mean, spread, self.joint.is_some())
            .map_err(|_| Error::bad_state("its `mean` or `spread` is damaged"))
    }
}
