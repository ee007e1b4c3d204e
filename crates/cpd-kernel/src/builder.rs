//! The way from settings to a scorer or a segmenter.

use std::sync::Arc;

use cpd_core::{Capabilities, ChangeKind, Method, Placement, Result, Settings, Value};

use crate::kernel::{Gaussian, Kernel};
use crate::scorer::{Kcd, NAME};
use crate::segmenter::KcdSegmenter;
use crate::settings::{
    self, ALPHA, COVARIANCE, GAMMA, LOG_SCALE, NU, THRESHOLD, TOLERANCE, WINDOW,
};

/// The settings of [`Kcd`] and [`KcdSegmenter`]. They are checked when either is built.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder {
    settings: Settings,
    kernel: Arc<dyn Kernel>,
    seed: u64,
}

impl Kcd {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        NAME,
        "A change in where the samples lie, by one-class SVMs on two windows",
        settings::ALL,
        |settings, columns| Ok(Box::new(Builder::from_settings(settings)?.build(columns)?)),
    )
    .with_segmenter(|settings| Ok(Box::new(Builder::from_settings(settings)?.segmenter()?)))
    .with_capabilities(capabilities);

    /// The default settings, to change and build from.
    pub fn builder() -> Builder {
        Builder { settings: Settings::new(), kernel: Arc::new(Gaussian), seed: 0 }
    }
}

fn capabilities(settings: &Settings) -> Capabilities {
    let of_samples = Capabilities {
        has_two_windows: true,
        // The solver stops short of the optimum, wherever the last bits have led it.
        precision: 1e-3,
        is_seeded: !THRESHOLD.is_set(settings),
        variants: &const { [(COVARIANCE.key(), 10.0)] },
        ..Capabilities::DEFAULT
    };
    match COVARIANCE.given(settings) {
        Ok(Some(rows)) => Capabilities {
            finds: ChangeKind::Spread,
            placement: Placement::Within(rows),
            ..of_samples
        },
        _ => of_samples,
    }
}

impl Builder {
    /// The samples on each side: 50 unless set, and at most 2,048.
    pub fn window(self, window: usize) -> Self {
        self.with(WINDOW.key(), window)
    }

    /// What squared distances are multiplied by. Unless set, it is 1 over their median in the reference,
    /// or else in the first window. The segmenter takes the median over the whole series.
    pub fn gamma(self, gamma: f64) -> Self {
        self.with(GAMMA.key(), gamma)
    }

    /// The share of a window that may lie outside its description: 0.5 unless set.
    pub fn nu(self, nu: f64) -> Self {
        self.with(NU.key(), nu)
    }

    /// How far the solver's gradients may be from optimal, with weights from 0 to 1: 0.001 unless set.
    pub fn tolerance(self, tolerance: f64) -> Self {
        self.with(TOLERANCE.key(), tolerance)
    }

    /// The kernel: [`Gaussian`] unless set.
    pub fn kernel(mut self, kernel: impl Kernel + 'static) -> Self {
        self.kernel = Arc::new(kernel);
        self
    }

    /// For the segmenter, the score that a peak must exceed, in place of [`alpha`](Self::alpha).
    pub fn threshold(self, threshold: f64) -> Self {
        self.with(THRESHOLD.key(), threshold)
    }

    /// For the segmenter, the chance of any change in a change-free series: 0.05 unless set.
    pub fn alpha(self, alpha: f64) -> Self {
        self.with(ALPHA.key(), alpha)
    }

    /// Makes the segmenter compare [rolling covariances](crate::rolling_covariance) of so many rows. Unlike
    /// transforming the series first, this lets its change-free runs overlap in the same way.
    pub fn covariance(self, rows: usize) -> Self {
        self.with(COVARIANCE.key(), rows)
    }

    /// Whether [`covariance`](Self::covariance) compares log variances and correlations, whose noise does not
    /// grow with the spread. On unless set; off is the authors' form, with the matrices as they are.
    pub fn log_scale(self, log_scale: bool) -> Self {
        self.with(LOG_SCALE.key(), log_scale)
    }

    /// The seed of the segmenter's change-free runs: 0 unless set.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Builds the scorer, for samples of `columns` values.
    ///
    /// # Errors
    /// If a setting is out of range, or is the segmenter's.
    pub fn build(&self, columns: usize) -> Result<Kcd> {
        self.check()?;
        let for_series = [THRESHOLD.key(), ALPHA.key(), COVARIANCE.key()];
        self.settings.forbid(&for_series, "of a scorer, as it is for whole series")?;
        Kcd::new(&self.settings, self.kernel.clone(), columns)
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range, or both `threshold` and `alpha` are set.
    pub fn segmenter(&self) -> Result<KcdSegmenter> {
        self.check()?;
        if THRESHOLD.is_set(&self.settings) {
            self.settings.forbid(&[ALPHA.key()], "when `threshold` is given")?;
        }
        KcdSegmenter::new(&self.settings, self.kernel.clone(), self.seed)
    }

    fn check(&self) -> Result<()> {
        if !COVARIANCE.is_set(&self.settings) {
            self.settings.forbid(&[LOG_SCALE.key()], "unless `covariance` is set")?;
        }
        self.settings.resolve(settings::ALL).map(drop)
    }

    fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        Ok(Self { settings: settings.clone(), seed: settings.seed()?, ..Kcd::builder() })
    }
}
