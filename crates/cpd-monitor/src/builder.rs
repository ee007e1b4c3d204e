//! The way from settings to a monitor.

use cpd_chart::Glr;
use cpd_core::{Error, Method, Result, Scorer, Settings, Value};

use crate::filter::CLIP;
pub(crate) use crate::settings::LEAST_ROWS;
use crate::settings::{FALSE_ALARM_EVERY, MAX_VALUES, THRESHOLD, TRAIN};
use crate::{Monitor, MonitorSegmenter};

/// The default monitor's method and its settings: glr, made to favour a change in few of the columns.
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

/// Where the threshold comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    RunLength(u64),
    Threshold(f64),
    OwnRule,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan {
    pub(crate) train: usize,
    pub(crate) goal: Goal,
    pub(crate) seed: u64,
}

impl MonitorBuilder {
    /// Takes the monitor's settings and the seed from those of a front end, and gives back the scorer's.
    ///
    /// # Errors
    /// If the seed is not allowed. The rest is checked when the monitor is built.
    #[doc(hidden)]
    pub fn from_settings(settings: &Settings) -> Result<(Self, Settings)> {
        let keys = [TRAIN.key(), FALSE_ALARM_EVERY.key(), THRESHOLD.key()];
        let of_scorer = keys.into_iter().fold(settings.clone(), Settings::without);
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

    /// The seed of the simulation that finds the threshold: 0 unless set.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Builds the default monitor, which has the [`default_scorer`], for samples of `columns` values.
    ///
    /// # Errors
    /// If a setting is out of range, or both a rate and a threshold are set.
    pub fn build(&self, columns: usize) -> Result<Monitor> {
        let (method, settings) = default_scorer(columns);
        self.wrap(method.scorer(&settings, columns)?)
    }

    /// Builds a monitor round any scorer.
    ///
    /// # Errors
    /// As [`build`](Self::build), or if the scorer's settings are plainly in the data's units.
    pub fn wrap(&self, scorer: Box<dyn Scorer>) -> Result<Monitor> {
        self.check(scorer.columns())?;
        check_units(scorer.as_ref())?;
        let goal = match THRESHOLD.given(&self.settings)? {
            Some(threshold) => Goal::Threshold(threshold),
            None if scorer.own_threshold().is_some()
                && !FALSE_ALARM_EVERY.is_set(&self.settings) =>
            {
                Goal::OwnRule
            }
            None => Goal::RunLength(FALSE_ALARM_EVERY.get(&self.settings)? as u64),
        };
        let train = TRAIN.get(&self.settings)?;
        Ok(Monitor::new(Plan { train, goal, seed: self.seed }, scorer))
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
fn check_units(scorer: &dyn Scorer) -> Result<()> {
    let learned = "left out, as a monitor learns it from the healthy rows";
    let in_deviations = "from −6 to 6, as a monitor gives its scorer values in deviations from 0";
    let (state, reach) = (scorer.save(), 2.0 * CLIP);
    for (key, range, allowed) in [
        ("mean_before", 0.0..=0.0, learned),
        ("deviation_before", 1.0..=1.0, learned),
        ("mean_after", -reach..=reach, in_deviations),
    ] {
        let given = state.settings().per_column(key, scorer.columns()).ok().flatten();
        if let Some(value) = given.into_iter().flatten().find(|value| !range.contains(value)) {
            return Err(Error::invalid(key, Value::from(value), allowed));
        }
    }
    Ok(())
}

impl Plan {
    pub(crate) fn settings(&self) -> Settings {
        // A seed does not fit a float.
        let seed = self.seed.to_string();
        let settings = Settings::new().with(TRAIN.key(), self.train).with("seed", seed.as_str());
        match self.goal {
            Goal::RunLength(samples) => settings.with(FALSE_ALARM_EVERY.key(), samples as f64),
            Goal::Threshold(threshold) => settings.with(THRESHOLD.key(), threshold),
            Goal::OwnRule => settings,
        }
    }
}
