//! Exponentially weighted moving averages of the gaps x in deviations: z ← λ·x + (1 − λ)·z.
//!
//! In the long run z has λ/(2 − λ) times their covariance. ewma scores the largest |z| over its deviation, and
//! mewma the squared Mahalanobis length of z. The onset is where the largest z last crossed 0.

use cpd_core::{Direction, Method, Result, Setting, SettingInfo, Settings};
use cpd_numeric::linalg::dot;

use crate::baseline::{Baseline, CAPABILITIES};
use crate::chart::{Reading, Statistic, Sum};
use crate::parameters::BEFORE;
use crate::{Chart, ChartBuilder};

const LAMBDA: Setting<f64> =
    Setting::number("lambda", "0.1", "the weight of the latest sample; less suits smaller shifts")
        .within(1e-6, 1.0);
const SETTINGS: [SettingInfo; 4] =
    [LAMBDA.info(), BEFORE.mean.info(), BEFORE.deviation.info(), BEFORE.covariance.info()];

/// ewma: Roberts' chart, for each column by itself.
pub type Ewma = Chart<Average<false>>;

/// mewma: the chart of Lowry, Woodall, Champ and Rigdon, for a shift of the columns in any direction.
pub type Mewma = Chart<Average<true>>;

#[derive(Debug, Clone)]
pub struct Average<const JOINT: bool> {
    lambda: f64,
}

impl Ewma {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        Average::<false>::NAME,
        "A small shift or drift of the mean in any one column",
        SETTINGS.split_at(3).0,
        Self::boxed,
    )
    .with_capabilities(|_| CAPABILITIES);
}

impl Mewma {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        Average::<true>::NAME,
        "A small shift of the mean of correlated columns, in any direction",
        &SETTINGS,
        Self::boxed,
    )
    .with_capabilities(|_| CAPABILITIES);
}

impl<const JOINT: bool> ChartBuilder<Chart<Average<JOINT>>> {
    /// The weight of the latest sample: 0.1 unless set.
    pub fn lambda(self, lambda: f64) -> Self {
        self.with(LAMBDA.key(), lambda)
    }
}

impl ChartBuilder<Mewma> {
    /// The rows of the covariance before the change, in place of the deviations.
    pub fn covariance_before(self, rows: &[impl AsRef<[f64]>]) -> Self {
        self.with_covariance(rows)
    }
}

impl<const JOINT: bool> Statistic for Average<JOINT> {
    const NAME: &str = if JOINT { "mewma" } else { "ewma" };
    const IS_JOINT: bool = JOINT;

    fn new(settings: &Settings, _: &Baseline) -> Result<Self> {
        Ok(Self { lambda: LAMBDA.get(settings)? })
    }

    fn settings(&self) -> Settings {
        Settings::new().with(LAMBDA.key(), self.lambda)
    }

    fn sums(&self, columns: usize) -> usize {
        columns
    }

    fn step(&self, baseline: &Baseline, gaps: &mut [f64], sums: &mut [Sum]) -> Reading {
        let mut largest = Sum::default();
        for (gap, sum) in gaps.iter_mut().zip(sums) {
            *gap = self.lambda * *gap + (1.0 - self.lambda) * sum.value;
            *sum = Sum { value: *gap, run: if *gap * sum.value > 0.0 { sum.run + 1 } else { 1 } };
            if sum.value.abs() > largest.value.abs() {
                largest = *sum;
            }
        }
        baseline.decorrelate(gaps);
        let variance = self.lambda / (2.0 - self.lambda);
        let value =
            if JOINT { dot(gaps, gaps) / variance } else { largest.value.abs() / variance.sqrt() };
        Reading { value, run: largest.run, direction: Direction::between(0.0, largest.value) }
    }
}
