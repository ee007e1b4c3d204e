//! The settings of both algorithms, and their validation.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use cpd_core::{Basis, Capabilities, Choice, Error, Method, Result, SettingInfo, Settings, Value};

use super::online::{Plan, Rule};
use super::settings::{
    BASIS, CRITERION, DELTA, MAX_MIN_SIZE, MAX_WINDOW, MIN_SIZE, NOISE, NamedBasis, SETTINGS,
    STABILITY, THRESHOLD, WINDOW,
};
use super::{Criterion, Form, Noise, OnlineSegmenter, Regression, RegressionOnline};
use crate::basis::{DEGREE, Fourier, HARMONICS, PERIOD, Polynomial};

const MAX_FUNCTIONS: usize = 64;

/// Online, a curve needs so many rows for each of its functions, or it would bend round the next corner.
const ROWS_PER_FUNCTION: usize = 6;

/// The settings of [`Regression`] or [`RegressionOnline`]. They are checked when it is built.
#[derive(Debug, Clone)]
#[must_use]
pub struct RegressionBuilder<M> {
    settings: Settings,
    /// In place of the one that the settings name.
    basis: Option<DescribedBasis>,
    method: PhantomData<M>,
}

#[derive(Debug, Clone)]
struct DescribedBasis {
    basis: Arc<dyn Basis>,
    /// As reported.
    settings: Settings,
}

impl DescribedBasis {
    fn new(basis: impl Basis + 'static) -> Self {
        let mut settings = Settings::new().with(BASIS.key(), basis.name());
        let highest = basis.sizes().len().saturating_sub(1);
        if let Some(fourier) = (&basis as &dyn Any).downcast_ref::<Fourier>() {
            settings = settings.with(PERIOD.key(), fourier.period()).with(HARMONICS.key(), highest);
        } else if (&basis as &dyn Any).is::<Polynomial>() {
            settings = settings.with(DEGREE.key(), highest);
        }
        Self { basis: Arc::new(basis), settings }
    }

    fn named(settings: &Settings) -> Result<Self> {
        match BASIS.get(settings)? {
            NamedBasis::Polynomial => {
                settings.forbid(&[PERIOD.key(), HARMONICS.key()], "unless the basis is fourier")?;
                Ok(Self::new(Polynomial::up_to(DEGREE.get(settings)?)))
            }
            NamedBasis::Fourier => {
                settings.forbid(&[DEGREE.key()], "unless the basis is polynomial")?;
                let missing = || Error::missing("the fourier basis", PERIOD.key());
                let period = PERIOD.given(settings)?.ok_or_else(missing)?;
                Fourier::new(period, HARMONICS.get(settings)?).map(Self::new)
            }
        }
    }
}

impl<M> RegressionBuilder<M> {
    /// The functions fitted to a segment: polynomials up to the cubic unless set.
    pub fn basis(self, basis: impl Basis + 'static) -> Self {
        Self { basis: Some(DescribedBasis::new(basis)), ..self }
    }

    /// The error that a segment costs: [`Criterion::LeaveOneOut`] unless set.
    pub fn criterion(self, criterion: Criterion) -> Self {
        self.with(CRITERION.key(), criterion.spelling())
    }

    /// Whether segments share one variance: [`Noise::Homoscedastic`] unless set.
    pub fn noise(self, noise: Noise) -> Self {
        self.with(NOISE.key(), noise.spelling())
    }

    /// The fewest rows in a segment: 6 unless set, or 4 under the online form's default rule.
    pub fn min_size(self, min_size: usize) -> Self {
        self.with(MIN_SIZE.key(), min_size)
    }

    fn new(settings: Settings) -> Self {
        Self { settings, basis: None, method: PhantomData }
    }

    fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }

    /// The form, and the settings to report: the form's, and the `particular` ones of one algorithm.
    fn form(
        &self,
        default_min_size: usize,
        rows_per_function: usize,
        particular: &[SettingInfo],
    ) -> Result<(Form, Settings)> {
        let given = &self.settings;
        let DescribedBasis { basis, settings } =
            self.basis.clone().map_or_else(|| DescribedBasis::named(given), Ok)?;
        let sizes = basis.sizes();
        let rise = sizes.is_sorted_by(|a, b| a < b)
            && sizes.iter().all(|size| (1..=MAX_FUNCTIONS).contains(size));
        let Some(&smallest) = sizes.first().filter(|_| rise) else {
            let allowed = format!("one whose sizes rise, from 1 to {MAX_FUNCTIONS}");
            return Err(Error::invalid(BASIS.key(), format!("of the sizes {sizes:?}"), allowed));
        };
        let min_size = MIN_SIZE.within(smallest + 1, MAX_MIN_SIZE).given(given)?;
        let min_size = min_size.unwrap_or(default_min_size.max(smallest + 1));
        let is_one = |offset: f64| {
            let mut first = vec![0.0; smallest];
            basis.fill(offset, 1.0, &mut first);
            first[0] == 1.0
        };
        let resolved = given.resolve(&[&[CRITERION.info(), NOISE.info()], particular].concat())?;
        let reported =
            settings.iter().fold(resolved, |all, (key, value)| all.with(key, value.clone()));
        let form = Form {
            has_constant: [-7.3, 0.0, 0.37].into_iter().all(is_one),
            basis,
            criterion: CRITERION.get(given)?,
            noise: NOISE.get(given)?,
            min_size,
            rows_per_function,
        };
        Ok((form, reported.with(MIN_SIZE.key(), min_size)))
    }
}

impl Regression {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_segmenter(
        "regression",
        "Changes between curves, by splitting while the fit improves",
        SETTINGS.split_at(8).0,
        |settings| Ok(Box::new(RegressionBuilder::<Self>::new(settings.clone()).build()?)),
    );

    /// The default settings, to change and build from.
    pub fn builder() -> RegressionBuilder<Self> {
        RegressionBuilder::new(Settings::new())
    }
}

impl RegressionBuilder<Regression> {
    /// The share of the total cost that a split must save: 0.05 unless set.
    pub fn stability(self, stability: f64) -> Self {
        self.with(STABILITY.key(), stability)
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn build(&self) -> Result<Regression> {
        let (form, settings) = self.form(6, 1, &[STABILITY.info()])?;
        Ok(Regression { form, stability: STABILITY.get(&settings)?, settings })
    }
}

impl RegressionOnline {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        "regression-online",
        "Changes between curves, as the samples arrive",
        SETTINGS.split_at(1).1,
        |settings, columns| {
            Ok(Box::new(RegressionBuilder::<Self>::new(settings.clone()).build(columns)?))
        },
    )
    .with_segmenter(|settings| {
        Ok(Box::new(RegressionBuilder::<Self>::new(settings.clone()).segmenter()?))
    })
    .with_capabilities(|_| Capabilities {
        quick_settings: &const { [(WINDOW.key(), 20.0)] },
        ..Capabilities::DEFAULT
    });

    /// The default settings, to change and build from.
    pub fn builder() -> RegressionBuilder<Self> {
        RegressionBuilder::new(Settings::new())
    }
}

impl RegressionBuilder<RegressionOnline> {
    /// The most samples looked back on: 100 unless set, and at most 2,048. The time per sample grows with its square.
    pub fn window(self, window: usize) -> Self {
        self.with(WINDOW.key(), window)
    }

    /// The score to pass on `min_size` samples running. Unless set it is 4·ln m, for m samples since the last change.
    pub fn threshold(self, threshold: f64) -> Self {
        self.with(THRESHOLD.key(), threshold)
    }

    /// Uses the paper's rule: an alarm as soon as a split saves more than this share of the cost.
    pub fn delta(self, delta: f64) -> Self {
        self.with(DELTA.key(), delta)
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
        let given = &self.settings;
        let threshold = THRESHOLD.given(given)?;
        if threshold.is_some() {
            given.forbid(&[DELTA.key()], "when `threshold` is given")?;
        }
        let rule = DELTA.given(given)?.map_or(Rule::Confirmed(threshold), Rule::Printed);
        let particular = [WINDOW.info(), THRESHOLD.info(), DELTA.info()];
        let (form, settings) = match rule {
            Rule::Printed(_) => self.form(6, 1, &particular)?,
            Rule::Confirmed(_) => self.form(4, ROWS_PER_FUNCTION, &particular)?,
        };
        let min_size = MIN_SIZE.within(2, MAX_WINDOW / 2).get(&settings)?;
        let window = WINDOW.within(2 * min_size, MAX_WINDOW).get(&settings)?;
        Ok(Plan { form, window, rule, settings })
    }
}
