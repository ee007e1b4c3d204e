//! The way from settings to a monitor.

use cpd_chart::Glr;
use cpd_core::{Error, Method, Preparation, Result, Scorer, Settings, Value};
use cpd_stats::season::Length;

use crate::detector::{Detector, Recipe, Wrapped};
use crate::omnibus::{self, Panel};
use crate::plan::{Goal, Plan, Seasons};
use crate::prepare::filter::CLIP;
use crate::settings::{
    self, FALSE_ALARM_EVERY, LEAST_ROWS, MAX_VALUES, OUTLIERS, SEASON_LENGTH, SEASONS, THRESHOLD,
    TRAIN,
};
use crate::{Monitor, MonitorSegmenter, Omnibus};

/// The method and settings of a monitor that has a fixed [threshold](MonitorBuilder::threshold) and is given no
/// scorer: glr, made to favour a change in few of the columns. At a false-alarm rate, the default is [`Omnibus`].
pub fn default_scorer(columns: usize) -> (Method, Settings) {
    // Noise takes a column's log-likelihood ratio past 2 about once in twenty.
    (Glr::METHOD, Settings::new().with("allowance", if columns > 1 { 2 } else { 0 }))
}

/// The settings of a [`Monitor`]. They are checked when it is built.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct MonitorBuilder {
    pub(crate) settings: Settings,
    seed: u64,
}

/// How a monitor came by its method.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Chosen {
    Named,
    Default,
    /// No method was named, but a threshold or a setting is glr's.
    Implied,
}

impl MonitorBuilder {
    /// Takes the monitor's settings and the seed from those of a front end, and gives back the scorer's.
    ///
    /// # Errors
    /// If the seed is not allowed. The rest is checked when the monitor is built.
    #[doc(hidden)]
    pub fn from_settings(settings: &Settings) -> Result<(Self, Settings)> {
        let keys = settings::ALL.iter().map(|info| info.key);
        let of_scorer = keys.fold(settings.clone(), Settings::without);
        Ok((Self { settings: settings.clone(), seed: settings.seed()? }, of_scorer))
    }

    /// How many samples at the start of the stream are taken as healthy, unless the monitor is given a
    /// [reference](Monitor::learn): 500 unless set, and at least 20.
    pub fn train(mut self, rows: usize) -> Self {
        self.settings = self.settings.with(TRAIN.key(), rows);
        self
    }

    /// The mean number of change-free samples for each false alarm, from 50 to 10¹². Unless this or a threshold
    /// is set it is 10,000, or else a scorer that has an alarm rule of its own follows that.
    pub fn false_alarm_every(mut self, samples: u64) -> Self {
        self.settings = self.settings.with(FALSE_ALARM_EVERY.key(), samples as f64);
        self
    }

    /// A fixed threshold for the [monitor's score](Monitor::score), in place of a false-alarm rate.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.settings = self.settings.with(THRESHOLD.key(), threshold);
        self
    }

    /// Whether each column's seasons are found and taken out. They are unless a threshold is fixed for a method other
    /// than omnibus, or the scorer follows its own rule.
    pub fn seasons(mut self, seasons: bool) -> Self {
        self.settings = self.settings.with(SEASONS.key(), seasons);
        self
    }

    /// The length of a season: a number of rows, or for samples [with dates](crate::Sample::with_date) a time such as
    /// `"1d"` or `"1w"`. A list gives several. Each is adopted once there are three of its cycles.
    pub fn season_length(mut self, length: impl Into<Value>) -> Self {
        self.settings = self.settings.with(SEASON_LENGTH.key(), length);
        self
    }

    /// Whether a lone extreme value raises a warning, once for each incident. Off unless set.
    pub fn outliers(mut self, outliers: bool) -> Self {
        self.settings = self.settings.with(OUTLIERS.key(), outliers);
        self
    }

    /// The seed of the simulation that finds the threshold: 0 unless set.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Builds the default monitor, for samples of `columns` values. Its method is [`Omnibus`], or under a fixed
    /// threshold the [`default_scorer`].
    ///
    /// # Errors
    /// If a setting is out of range, or both a rate and a threshold are set.
    pub fn build(&self, columns: usize) -> Result<Monitor> {
        self.with_method(None, &Settings::new(), columns)
    }

    /// Builds a monitor round any scorer.
    ///
    /// # Errors
    /// As [`build`](Self::build), or if the scorer's settings are plainly in the data's units.
    pub fn wrap(&self, scorer: Box<dyn Scorer>) -> Result<Monitor> {
        self.assemble(scorer, None, Chosen::Named)
    }

    /// Builds a monitor round a method with these settings, which lets it simulate on all cores. With no method, any
    /// setting is glr's.
    ///
    /// # Errors
    /// As [`wrap`](Self::wrap), or if the method refuses the settings.
    #[doc(hidden)]
    pub fn with_method(
        &self,
        method: Option<Method>,
        settings: &Settings,
        columns: usize,
    ) -> Result<Monitor> {
        let implies_glr =
            THRESHOLD.is_set(&self.settings) || settings.iter().any(|(key, _)| key != "seed");
        let ((method, defaults), chosen) = match method {
            Some(method) => ((method, Settings::new()), Chosen::Named),
            None if implies_glr => (default_scorer(columns), Chosen::Implied),
            None => ((Omnibus::METHOD, Settings::new()), Chosen::Default),
        };
        let settings =
            settings.iter().fold(defaults, |all, (key, value)| all.with(key, value.clone()));
        self.assemble(method.scorer(&settings, columns)?, Some((method, settings)), chosen)
    }

    fn assemble(
        &self,
        scorer: Box<dyn Scorer>,
        recipe: Option<Recipe>,
        chosen: Chosen,
    ) -> Result<Monitor> {
        let (given, columns, state) = (&self.settings, scorer.columns(), scorer.save());
        self.check(columns)?;
        check_units(state.settings(), columns)?;
        let goal = match THRESHOLD.given(given)? {
            Some(threshold) => Goal::Threshold(threshold),
            None if scorer.own_threshold().is_some() && !FALSE_ALARM_EVERY.is_set(given) => {
                Goal::OwnRule
            }
            None => Goal::RunLength(FALSE_ALARM_EVERY.get(given)? as u64),
        };
        let is_omnibus = state.method() == omnibus::NAME;
        let is_raw = scorer.needs_raw_values() || scorer.preparation() != Preparation::Whitened;
        // A threshold that was chosen without seasons would mean something else with them.
        let is_calibrated = matches!(goal, Goal::RunLength(_)) && chosen != Chosen::Implied;
        let seasons = match Length::given(given)? {
            Some(lengths) => Seasons::Given(lengths),
            None if SEASONS.given(given)?.unwrap_or(is_omnibus || (is_calibrated && !is_raw)) => {
                Seasons::Found
            }
            None => Seasons::None,
        };
        let has_outliers = OUTLIERS.get(given)?;
        if is_raw && (has_outliers || seasons != Seasons::None) {
            let keys = if has_outliers {
                vec![OUTLIERS.key()]
            } else {
                vec![SEASONS.key(), SEASON_LENGTH.key()]
            };
            given.forbid(&keys, &format!("under {}, which takes raw values", state.method()))?;
        }
        let of_seasons =
            given.iter().filter(|(key, _)| [SEASONS.key(), SEASON_LENGTH.key()].contains(key));
        let plan = Plan {
            train: TRAIN.get(given)?,
            goal,
            seed: self.seed,
            seasons,
            season_settings: of_seasons
                .fold(Settings::new(), |all, (key, value)| all.with(key, value.clone())),
            has_outliers,
            is_default: chosen == Chosen::Default,
        };
        let detector = match is_omnibus {
            true => Detector::Omnibus(Box::new(Panel::new(columns))),
            false => Detector::Wrapped(Box::new(Wrapped::new(scorer, recipe, self.seed))),
        };
        Ok(Monitor::new(plan, detector))
    }

    /// Builds a segmenter, which runs a monitor with this method over each whole series.
    ///
    /// # Errors
    /// As [`build`](Self::build). The method's settings are checked against each series.
    pub fn segmenter(&self, method: Method, settings: Settings) -> Result<MonitorSegmenter> {
        self.check(1).map(|()| MonitorSegmenter { builder: self.clone(), method, settings })
    }

    fn check(&self, columns: usize) -> Result<()> {
        TRAIN.within(LEAST_ROWS, MAX_VALUES / columns.max(1)).given(&self.settings)?;
        Length::given(&self.settings)?;
        OUTLIERS.get(&self.settings)?;
        if THRESHOLD.given(&self.settings)?.is_some() {
            self.settings.forbid(&[FALSE_ALARM_EVERY.key()], "when `threshold` is given")?;
        }
        match FALSE_ALARM_EVERY.given(&self.settings)? {
            Some(samples) if samples.fract() != 0.0 => {
                Err(Error::invalid(FALSE_ALARM_EVERY.key(), samples, "a whole number"))
            }
            _ => Ok(()),
        }
    }
}

/// The scorer will see clipped residuals, on which a chart that was told the data's own level would never alarm.
fn check_units(settings: &Settings, columns: usize) -> Result<()> {
    let learned = "left out, as a monitor learns it from the healthy rows";
    let in_deviations = "from −6 to 6, as a monitor gives its scorer values in deviations from 0";
    let reach = 2.0 * CLIP;
    for (key, range, allowed) in [
        ("mean_before", 0.0..=0.0, learned),
        ("deviation_before", 1.0..=1.0, learned),
        ("mean_after", -reach..=reach, in_deviations),
    ] {
        let given = settings.per_column(key, columns).ok().flatten();
        if let Some(value) = given.into_iter().flatten().find(|value| !range.contains(value)) {
            return Err(Error::invalid(key, Value::from(value), allowed));
        }
    }
    Ok(())
}
