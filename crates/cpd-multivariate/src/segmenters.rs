//! The two segmenters, and their builder.

use std::marker::PhantomData;

use cpd_core::{
    Capabilities, ChangeKind, Context, Method, Placement, Result, Segmentation, Segmenter, Series,
    Settings, Value,
};

use crate::search::ResidualSearch;
use crate::settings::{self, ALPHA, MIN_SIZE, REFIT, ROBUST};
use crate::varima::Varima;

/// A change of variance is placed less finely than a step, as a few innovations after it may happen to be small.
const CAPABILITIES: Capabilities = Capabilities {
    finds: ChangeKind::Spread,
    placement: Placement::Within(5),
    ..Capabilities::DEFAULT
};

/// The settings of the segmenter `M`. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder<M> {
    settings: Settings,
    seed: u64,
    segmenter: PhantomData<M>,
}

impl<M> Builder<M> {
    /// The model whose residuals are tested: [`Varima::new`] unless set.
    pub fn model(mut self, model: Varima) -> Self {
        self.settings = model.write(self.settings);
        self
    }

    /// The chance of any change in a change-free series: 0.05 unless set, and at most 0.5.
    pub fn alpha(self, alpha: f64) -> Self {
        self.with(ALPHA.key(), alpha)
    }

    /// The fewest residuals in a segment. For k independent columns it is k(p + q + 1) + k(k + 1)/2 + 1
    /// unless set, and at least 2k.
    pub fn min_size(self, min_size: usize) -> Self {
        self.with(MIN_SIZE.key(), min_size)
    }

    /// Whether residuals get Gaussian lengths by rank, so that heavy tails raise few false alarms. On unless set.
    pub fn robust(self, robust: bool) -> Self {
        self.with(ROBUST.key(), robust)
    }

    fn new() -> Self {
        Self { settings: Settings::new(), seed: 0, segmenter: PhantomData }
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        Ok(Self { settings: settings.clone(), seed: settings.seed()?, segmenter: PhantomData })
    }

    fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }
}

impl Builder<CovLrt> {
    /// Whether the model is fitted again on each side of a change, which is the paper's second form. Off unless set.
    pub fn refit(self, refit: bool) -> Self {
        self.with(REFIT.key(), refit)
    }

    /// The seed of the shuffles that check a p-value in the robust form: 0 unless set.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn build(&self) -> Result<CovLrt> {
        Ok(CovLrt { settings: self.settings.resolve(settings::OF_LRT)?, seed: self.seed })
    }
}

impl Builder<CovCusum> {
    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn build(&self) -> Result<CovCusum> {
        Ok(CovCusum { settings: self.settings.resolve(settings::OF_CUSUM)? })
    }
}

/// cov-lrt: the likelihood ratio test for a change in the residuals' covariance, applied again on both
/// sides of each change.
///
/// ```
/// use cpd_multivariate::{CovLrt, Segmenter, Series};
///
/// let values: Vec<f64> = (0..400).map(|t| f64::from(t * t).sin() * if t < 250 { 1.0 } else { 5.0 }).collect();
/// let found = CovLrt::builder().build()?.segment(&Series::from_slice(&values)?)?.indices();
/// assert!(found.len() == 1 && found[0].abs_diff(250) <= 10);
/// # Ok::<(), cpd_multivariate::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct CovLrt {
    settings: Settings,
    seed: u64,
}

impl CovLrt {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_segmenter(
        "cov-lrt",
        "Changes of spread or correlation in dependent columns, by a likelihood ratio",
        settings::OF_LRT,
        |settings| Ok(Box::new(Builder::<Self>::from_settings(settings)?.build()?)),
    )
    .with_capabilities(|settings| Capabilities {
        is_seeded: ROBUST.get(settings) == Ok(true),
        ..CAPABILITIES
    });

    /// The default settings, to change and build from.
    pub fn builder() -> Builder<Self> {
        Builder::new()
    }
}

impl Segmenter for CovLrt {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        series.check_without_gaps("a test of covariance")?;
        ResidualSearch::new(&self.settings, series, context)?.by_likelihood_ratio(self.seed)
    }
}

/// cov-cusum: Galeano and Peña's cumulative sum of squared residuals, with their search and pruning. It
/// is blind to a change that keeps the overall spread, such as a correlation changing sign.
#[derive(Debug, Clone)]
pub struct CovCusum {
    settings: Settings,
}

impl CovCusum {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_segmenter(
        "cov-cusum",
        "Changes of overall spread in dependent columns, by a cumulative sum",
        settings::OF_CUSUM,
        |settings| Ok(Box::new(Builder::<Self>::from_settings(settings)?.build()?)),
    )
    .with_capabilities(|_| CAPABILITIES);

    /// The default settings, to change and build from.
    pub fn builder() -> Builder<Self> {
        Builder::new()
    }
}

impl Segmenter for CovCusum {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        series.check_without_gaps("a test of covariance")?;
        ResidualSearch::new(&self.settings, series, context)?.by_cumulative_sum()
    }
}
