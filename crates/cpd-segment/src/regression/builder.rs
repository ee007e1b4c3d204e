//! The settings of both algorithms, and their validation.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use cpd_core::{Basis, Error, Method, Result, SettingInfo, Settings};

use super::online::{Plan, Rule};
use super::{
    CRITERIA, Criterion, Form, NOISES, Noise, OnlineSegmenter, Regression, RegressionOnline,
};
use crate::scale::{check_min_size, check_range};
use crate::{Fourier, Polynomial};

const DEFAULT_DEGREE: usize = 3;
const DEFAULT_HARMONICS: usize = 3;
const MAX_FUNCTIONS: usize = 64;
/// The online form keeps `window`² costs.
const MAX_WINDOW: usize = 2048;

/// Online, a curve needs so many rows for each of its functions, or it would bend round the next corner.
const ROWS_PER_FUNCTION: usize = 6;

/// The batch form's own setting, those of both, and the online form's own.
const SETTINGS: [SettingInfo; 11] = [
    SettingInfo::new("stability", "0.05", "the share of the total cost that a split must save"),
    SettingInfo::new(
        "basis",
        "polynomial",
        "the functions fitted to a segment: polynomial or fourier",
    ),
    SettingInfo::new("degree", "3", "the highest degree of a polynomial"),
    SettingInfo::new(
        "period",
        "required for fourier",
        "the period of the longest wave, in time or rows",
    ),
    SettingInfo::new("harmonics", "3", "the most waves of a fourier model"),
    SettingInfo::new(
        "criterion",
        "leave-one-out",
        "the error that a segment costs: leave-one-out or residual",
    ),
    SettingInfo::new(
        "noise",
        "homoscedastic",
        "heteroscedastic gives each segment a variance of its own",
    ),
    SettingInfo::new("min_size", "6; online without `delta`, 4", "the fewest rows in a segment"),
    SettingInfo::new("window", "100", "the most samples looked back on"),
    SettingInfo::new(
        "threshold",
        "4 ln m, for m samples",
        "the score to pass on `min_size` samples running",
    ),
    SettingInfo::new(
        "delta",
        "none",
        "use the paper's rule: the share of the cost that a split must save",
    ),
];

/// The settings of [`Regression`] or [`RegressionOnline`]. They are checked when it is built.
#[derive(Debug, Clone)]
#[must_use]
pub struct RegressionBuilder<M> {
    basis: Arc<dyn Basis>,
    basis_settings: Settings,
    criterion: Criterion,
    noise: Noise,
    min_size: Option<usize>,
    stability: f64,
    window: usize,
    threshold: Option<f64>,
    delta: Option<f64>,
    method: PhantomData<M>,
}

fn settings_of(basis: &(impl Basis + 'static)) -> Settings {
    let (settings, models) = (Settings::new().with("basis", basis.name()), basis.sizes().len());
    match (basis as &dyn Any).downcast_ref::<Fourier>() {
        Some(fourier) => settings.with("period", fourier.period()).with("harmonics", models - 1),
        None if (basis as &dyn Any).is::<Polynomial>() => settings.with("degree", models - 1),
        None => settings,
    }
}

impl<M> RegressionBuilder<M> {
    /// The functions fitted to a segment: polynomials up to the cubic unless set.
    pub fn basis(mut self, basis: impl Basis + 'static) -> Self {
        self.basis_settings = settings_of(&basis);
        self.basis = Arc::new(basis);
        self
    }

    /// The error that a segment costs: [`Criterion::LeaveOneOut`] unless set.
    pub fn criterion(mut self, criterion: Criterion) -> Self {
        self.criterion = criterion;
        self
    }

    /// Whether segments share one variance: [`Noise::Homoscedastic`] unless set.
    pub fn noise(mut self, noise: Noise) -> Self {
        self.noise = noise;
        self
    }

    /// The fewest rows in a segment: 6 unless set, or 4 under the online form's default rule.
    pub fn min_size(mut self, min_size: usize) -> Self {
        self.min_size = Some(min_size);
        self
    }

    fn new() -> Self {
        let basis = Polynomial::up_to(DEFAULT_DEGREE);
        Self {
            basis_settings: settings_of(&basis),
            basis: Arc::new(basis),
            criterion: Criterion::LeaveOneOut,
            noise: Noise::Homoscedastic,
            min_size: None,
            stability: 0.05,
            window: 100,
            threshold: None,
            delta: None,
            method: PhantomData,
        }
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        let own = match settings.choice("basis", &[("polynomial", false), ("fourier", true)])? {
            Some(true) => {
                settings.forbid(&["degree"], "unless the basis is polynomial")?;
                let period = settings
                    .number("period")?
                    .ok_or_else(|| Error::missing("the fourier basis", "period"))?;
                Self::new().basis(Fourier::new(
                    period,
                    settings.count("harmonics")?.unwrap_or(DEFAULT_HARMONICS),
                )?)
            }
            _ => {
                settings.forbid(&["period", "harmonics"], "unless the basis is fourier")?;
                Self::new()
                    .basis(Polynomial::new(settings.count("degree")?.unwrap_or(DEFAULT_DEGREE))?)
            }
        };
        Ok(Self {
            criterion: settings.choice("criterion", &CRITERIA)?.unwrap_or(own.criterion),
            noise: settings.choice("noise", &NOISES)?.unwrap_or(own.noise),
            min_size: settings.count("min_size")?,
            stability: settings.number("stability")?.unwrap_or(own.stability),
            window: settings.count("window")?.unwrap_or(own.window),
            threshold: settings.number("threshold")?,
            delta: settings.number("delta")?,
            ..own
        })
    }

    fn form(&self, min_size: usize, rows_per_function: usize) -> Result<Form> {
        let sizes = self.basis.sizes();
        let rise = sizes.is_sorted_by(|a, b| a < b)
            && sizes.iter().all(|size| (1..=MAX_FUNCTIONS).contains(size));
        let Some(&smallest) = sizes.first().filter(|_| rise) else {
            let allowed = format!("one whose sizes rise, from 1 to {MAX_FUNCTIONS}");
            return Err(Error::invalid("basis", format!("of the sizes {sizes:?}"), allowed));
        };
        check_min_size(self.min_size, smallest + 1)?;
        let is_one = |offset: f64| {
            let mut first = vec![0.0; smallest];
            self.basis.fill(offset, 1.0, &mut first);
            first[0] == 1.0
        };
        Ok(Form {
            basis: self.basis.clone(),
            basis_settings: self.basis_settings.clone(),
            has_constant: [-7.3, 0.0, 0.37].into_iter().all(is_one),
            criterion: self.criterion,
            noise: self.noise,
            min_size: self.min_size.unwrap_or(min_size.max(smallest + 1)),
            rows_per_function,
        })
    }
}

impl Regression {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_segmenter(
        "regression",
        "Changes between curves, by splitting while the fit improves",
        SETTINGS.split_at(8).0,
        |settings| Ok(Box::new(RegressionBuilder::<Self>::from_settings(settings)?.build()?)),
    );

    /// The default settings, to change and build from.
    pub fn builder() -> RegressionBuilder<Self> {
        RegressionBuilder::new()
    }
}

impl RegressionBuilder<Regression> {
    /// The share of the total cost that a split must save: 0.05 unless set.
    pub fn stability(mut self, stability: f64) -> Self {
        self.stability = stability;
        self
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn build(&self) -> Result<Regression> {
        check_range("stability", Some(self.stability), 0.0, 0.999)?;
        Ok(Regression { form: self.form(6, 1)?, stability: self.stability })
    }
}

impl RegressionOnline {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        "regression-online",
        "Changes between curves, as the samples arrive",
        SETTINGS.split_at(1).1,
        |settings, columns| {
            Ok(Box::new(RegressionBuilder::<Self>::from_settings(settings)?.build(columns)?))
        },
    )
    .with_segmenter(|settings| {
        Ok(Box::new(RegressionBuilder::<Self>::from_settings(settings)?.segmenter()?))
    });

    /// The default settings, to change and build from.
    pub fn builder() -> RegressionBuilder<Self> {
        RegressionBuilder::new()
    }
}

impl RegressionBuilder<RegressionOnline> {
    /// The most samples looked back on: 100 unless set, and at most 2,048. The time per sample grows with its square.
    pub fn window(mut self, window: usize) -> Self {
        self.window = window;
        self
    }

    /// The score to pass on `min_size` samples running. Unless set it is 4·ln m, for m samples since the last change.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = Some(threshold);
        self
    }

    /// Uses the paper's rule: an alarm as soon as a split saves more than this share of the cost.
    pub fn delta(mut self, delta: f64) -> Self {
        self.delta = Some(delta);
        self
    }

    /// Builds the scorer, for samples of `columns` values.
    ///
    /// # Errors
    /// If a setting is out of range, or both `threshold` and `delta` are set.
    pub fn build(&self, columns: usize) -> Result<RegressionOnline> {
        RegressionOnline::new(self.plan()?, columns)
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// As [`build`](Self::build).
    pub fn segmenter(&self) -> Result<OnlineSegmenter> {
        self.plan().map(OnlineSegmenter)
    }

    fn plan(&self) -> Result<Plan> {
        check_range("threshold", self.threshold, 0.0, 1e9)?;
        check_range("delta", self.delta, 0.0, 0.999)?;
        let (form, rule) = match (self.delta, self.threshold) {
            (Some(delta), Some(_)) => {
                return Err(Error::invalid("delta", delta, "left out when `threshold` is given"));
            }
            (Some(delta), None) => (self.form(6, 1)?, Rule::Printed(delta)),
            (None, threshold) => (self.form(4, ROWS_PER_FUNCTION)?, Rule::Confirmed(threshold)),
        };
        check_range("min_size", Some(form.min_size as f64), 2.0, (MAX_WINDOW / 2) as f64)?;
        check_range(
            "window",
            Some(self.window as f64),
            2.0 * form.min_size as f64,
            MAX_WINDOW as f64,
        )?;
        Ok(Plan { form, window: self.window, rule })
    }
}
