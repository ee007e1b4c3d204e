//! Settings, and their validation.

use std::ops::RangeInclusive;
use std::sync::Arc;

use cpd_core::{Error, Method, Result, SettingInfo, Settings, Value};

use crate::{Gaussian, Kcd, KcdSegmenter, Kernel};

/// Its tables hold 4·`window`² numbers.
const MAX_WINDOW: usize = 2048;
pub(crate) const GAMMAS: RangeInclusive<f64> = 1e-300..=1e300;

const SETTINGS: [SettingInfo; 8] = [
    SettingInfo::new("window", "50", "the samples on each side"),
    SettingInfo::new(
        "gamma",
        "1 over the median squared distance",
        "the kernel is exp(-gamma * distance^2)",
    ),
    SettingInfo::new("nu", "0.5", "the share of a window that may lie outside its description"),
    SettingInfo::new("tolerance", "0.001", "how far the solver's gradients may be from optimal"),
    SettingInfo::new(
        "threshold",
        "from change-free runs",
        "the least score of a change; for whole series",
    ),
    SettingInfo::new(
        "alpha",
        "0.05",
        "the chance of any change in a change-free series; for whole series",
    ),
    SettingInfo::new(
        "covariance",
        "none",
        "compare rolling covariances of so many rows; for whole series",
    ),
    SettingInfo::new(
        "log_scale",
        "true",
        "whether `covariance` compares log variances and correlations",
    ),
];

/// The settings of [`Kcd`] and [`KcdSegmenter`]. They are checked when either is built.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder {
    pub(crate) window: usize,
    pub(crate) gamma: Option<f64>,
    pub(crate) nu: f64,
    pub(crate) tolerance: f64,
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) threshold: Option<f64>,
    pub(crate) alpha: Option<f64>,
    pub(crate) covariance: Option<usize>,
    pub(crate) log_scale: Option<bool>,
    pub(crate) seed: u64,
}

impl Kcd {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        "kcd",
        "A change in where the samples lie, by one-class SVMs on two windows",
        &SETTINGS,
        |settings, columns| Ok(Box::new(Builder::from_settings(settings)?.build(columns)?)),
    )
    .with_segmenter(|settings| Ok(Box::new(Builder::from_settings(settings)?.segmenter()?)));

    /// The default settings, to change and build from.
    pub fn builder() -> Builder {
        let kernel = Arc::new(Gaussian);
        Builder {
            window: 50,
            gamma: None,
            nu: 0.5,
            tolerance: 1e-3,
            kernel,
            threshold: None,
            alpha: None,
            covariance: None,
            log_scale: None,
            seed: 0,
        }
    }
}

impl Builder {
    /// The samples on each side: 50 unless set, and at most 2,048.
    pub fn window(mut self, window: usize) -> Self {
        self.window = window;
        self
    }

    /// What squared distances are multiplied by. Unless set, it is 1 over their median in the reference,
    /// or else in the first window. The segmenter takes the median over the whole series.
    pub fn gamma(mut self, gamma: f64) -> Self {
        self.gamma = Some(gamma);
        self
    }

    /// The share of a window that may lie outside its description: 0.5 unless set.
    pub fn nu(mut self, nu: f64) -> Self {
        self.nu = nu;
        self
    }

    /// How far the solver's gradients may be from optimal, with weights from 0 to 1: 0.001 unless set.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// The kernel: [`Gaussian`] unless set.
    pub fn kernel(mut self, kernel: impl Kernel + 'static) -> Self {
        self.kernel = Arc::new(kernel);
        self
    }

    /// For the segmenter, the score that a peak must exceed, in place of [`alpha`](Self::alpha).
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = Some(threshold);
        self
    }

    /// For the segmenter, the chance of any change in a change-free series: 0.05 unless set.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.alpha = Some(alpha);
        self
    }

    /// Makes the segmenter compare [rolling covariances](crate::rolling_covariance) of so many rows. Unlike
    /// transforming the series first, this lets its change-free runs overlap in the same way.
    pub fn covariance(mut self, rows: usize) -> Self {
        self.covariance = Some(rows);
        self
    }

    /// Whether [`covariance`](Self::covariance) compares log variances and correlations, whose noise does not
    /// grow with the spread. On unless set; off is the authors' form, with the matrices as they are.
    pub fn log_scale(mut self, log_scale: bool) -> Self {
        self.log_scale = Some(log_scale);
        self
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
        let given = [
            ("threshold", self.threshold),
            ("alpha", self.alpha),
            ("covariance", self.covariance.map(|rows| rows as f64)),
        ];
        match given.into_iter().find_map(|(key, value)| Some((key, value?))) {
            Some((key, value)) => {
                Err(Error::invalid(key, value, "left out, as it is for whole series"))
            }
            None => Kcd::new(self.clone(), columns),
        }
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range, or both `threshold` and `alpha` are set.
    pub fn segmenter(&self) -> Result<KcdSegmenter> {
        self.check()?;
        match (self.threshold, self.alpha) {
            (Some(_), Some(alpha)) => {
                Err(Error::invalid("alpha", alpha, "left out when `threshold` is given"))
            }
            _ => Ok(KcdSegmenter::new(self.clone())),
        }
    }

    fn check(&self) -> Result<()> {
        if let (Some(log_scale), None) = (self.log_scale, self.covariance) {
            return Err(Error::invalid(
                "log_scale",
                log_scale,
                "left out unless `covariance` is set",
            ));
        }
        let ranges = [
            ("window", Some(self.window as f64), 2.0..=MAX_WINDOW as f64),
            ("gamma", self.gamma, GAMMAS),
            ("nu", Some(self.nu), 0.001..=1.0),
            ("tolerance", Some(self.tolerance), 1e-10..=0.1),
            ("threshold", self.threshold, 0.0..=1e6),
            ("alpha", self.alpha, 0.001..=0.5),
            ("covariance", self.covariance.map(|rows| rows as f64), 2.0..=1e6),
        ];
        for (key, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                let allowed = format!(
                    "from {} to {}",
                    Value::from(*range.start()),
                    Value::from(*range.end())
                );
                return Err(Error::invalid(key, Value::from(value), allowed));
            }
        }
        Ok(())
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        let defaults = Kcd::builder();
        Ok(Self {
            window: settings.count("window")?.unwrap_or(defaults.window),
            gamma: settings.number("gamma")?,
            nu: settings.number("nu")?.unwrap_or(defaults.nu),
            tolerance: settings.number("tolerance")?.unwrap_or(defaults.tolerance),
            threshold: settings.number("threshold")?,
            alpha: settings.number("alpha")?,
            covariance: settings.count("covariance")?,
            log_scale: settings.flag("log_scale")?,
            seed: settings.seed()?,
            ..defaults
        })
    }

    /// The scorer's settings, with this `gamma`.
    pub(crate) fn settings(&self, gamma: Option<f64>) -> Settings {
        let settings = Settings::new()
            .with("window", self.window)
            .with("nu", self.nu)
            .with("tolerance", self.tolerance);
        gamma.into_iter().fold(settings, |settings, gamma| settings.with("gamma", gamma))
    }
}
