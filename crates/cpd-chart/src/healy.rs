//! Healy's multivariate cusums, for whitened gaps w of p columns.
//!
//! - For a shift of the Mahalanobis length D along the unit vector a: S ← max(0, S + aᵀw − D/2).
//! - For a covariance that grows C times: S ← max(0, S + wᵀw − p·C·ln C/(C − 1)).

use cpd_core::{
    Capabilities, Direction, Error, Method, PerColumn, Result, Setting, Settings, Value,
};
use cpd_numeric::linalg::dot;

use crate::baseline::{Baseline, CAPABILITIES};
use crate::chart::{Reading, Statistic, Sum};
use crate::parameters::{AFTER, BEFORE};
use crate::{Chart, ChartBuilder, shifts};

const SHIFT: Setting<f64> =
    shifts::SHIFT.with_meaning("the Mahalanobis length of a shift of all columns together");
const MEAN_AFTER: Setting<PerColumn> =
    AFTER.mean.with_default("none").with_meaning("the mean after, in place of that shift");
const INFLATION: Setting<f64> =
    Setting::number("inflation", "none", "the factor of the covariance, in place of a shift")
        .within(1.0 + 1e-6, 1e6);

/// mcusum: Healy's cusum for several columns, which looks for one given change.
///
/// Unless told another, that is all columns moving together by equally many deviations, either way.
pub type Mcusum = Chart<Healy>;

#[derive(Debug, Clone)]
pub struct Healy {
    settings: Settings,
    /// The unit vector a; empty for a change of covariance.
    along: Vec<f64>,
    /// What each sample must exceed to add to the sum.
    allowance: f64,
    is_two_sided: bool,
}

impl Mcusum {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        Healy::NAME,
        "A shift of several columns in a known direction, or a growth of their covariance",
        &[
            SHIFT.info(),
            MEAN_AFTER.info(),
            INFLATION.info(),
            BEFORE.mean.info(),
            BEFORE.deviation.info(),
            BEFORE.covariance.info(),
        ],
        Self::boxed,
    )
    .with_capabilities(|_| Capabilities {
        variants: &const { [(INFLATION.key(), 2.0)] },
        ..CAPABILITIES
    });
}

impl ChartBuilder<Mcusum> {
    /// The Mahalanobis length of a shift of all columns together, either way: 1 unless set.
    pub fn shift(self, shift: f64) -> Self {
        self.with(SHIFT.key(), shift)
    }

    /// Looks for a move to these means instead.
    pub fn mean_after(self, means: &[f64]) -> Self {
        self.with(MEAN_AFTER.key(), means.to_vec())
    }

    /// Looks for the covariance to grow by this factor instead.
    pub fn inflation(self, factor: f64) -> Self {
        self.with(INFLATION.key(), factor)
    }

    /// The rows of the covariance before the change, in place of the deviations.
    pub fn covariance_before(self, rows: &[impl AsRef<[f64]>]) -> Self {
        self.with_covariance(rows)
    }
}

impl Statistic for Healy {
    const NAME: &str = "mcusum";
    const IS_JOINT: bool = true;

    fn new(given: &Settings, baseline: &Baseline) -> Result<Self> {
        let columns = baseline.columns();
        if let Some(factor) = INFLATION.given(given)? {
            given.forbid(&[SHIFT.key(), MEAN_AFTER.key()], "when `inflation` is given")?;
            return Ok(Self {
                settings: Settings::new().with(INFLATION.key(), factor),
                along: Vec::new(),
                allowance: columns as f64 * factor * factor.ln() / (factor - 1.0),
                is_two_sided: false,
            });
        }
        let (after, mut along) = (MEAN_AFTER.each(given, columns)?, vec![1.0; columns]);
        if let Some(after) = &after {
            given.forbid(&[SHIFT.key()], "when `mean_after` is given")?;
            baseline.standardise(after, &mut along);
        }
        baseline.decorrelate(&mut along);
        let length = dot(&along, &along).sqrt();
        along.iter_mut().for_each(|part| *part /= length);
        let (key, value, shift) = match after {
            Some(after) if length > 0.0 => (MEAN_AFTER.key(), Value::from(after), length),
            Some(after) => {
                let allowed = "different from `mean_before`";
                return Err(Error::invalid(MEAN_AFTER.key(), Value::from(after), allowed));
            }
            None => {
                let shift = SHIFT.get(given)?;
                (SHIFT.key(), shift.into(), shift)
            }
        };
        let settings = Settings::new().with(key, value);
        Ok(Self { settings, along, allowance: shift / 2.0, is_two_sided: key == SHIFT.key() })
    }

    fn settings(&self) -> Settings {
        self.settings.clone()
    }

    fn sums(&self, _: usize) -> usize {
        1 + usize::from(self.is_two_sided)
    }

    fn step(&self, baseline: &Baseline, gaps: &mut [f64], sums: &mut [Sum]) -> Reading {
        baseline.decorrelate(gaps);
        let size = dot(if self.along.is_empty() { gaps } else { &self.along }, gaps);
        for (sum, sign) in sums.iter_mut().zip([1.0, -1.0]) {
            sum.gain(sign * size - self.allowance);
        }
        let reading = Reading::of_highest(sums);
        let direction = match self.along[..] {
            _ if self.is_two_sided => reading.direction,
            [only] => reading.direction.and(Direction::between(0.0, only)),
            _ => None,
        };
        Reading { direction, ..reading }
    }

    fn is_by_column(&self) -> bool {
        false
    }
}
