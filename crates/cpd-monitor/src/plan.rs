//! A monitor's settings, once they are checked.

use cpd_core::{Result, Settings};
use cpd_stats::season::Length;

use crate::settings::{FALSE_ALARM_EVERY, THRESHOLD, TRAIN};

/// The run length that tails and outliers are judged by, under a fixed threshold.
const USUAL_RUN_LENGTH: f64 = 10_000.0;

/// Where the threshold comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    RunLength(u64),
    Threshold(f64),
    OwnRule,
}

impl Goal {
    /// The threshold, if there is to be one. `simulate` gives that for a run length.
    pub(crate) fn threshold(
        self,
        simulate: impl FnOnce(u64) -> Result<f64>,
    ) -> Result<Option<f64>> {
        match self {
            Self::OwnRule => Ok(None),
            Self::Threshold(threshold) => Ok(Some(threshold)),
            Self::RunLength(samples) => simulate(samples).map(Some),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Seasons {
    None,
    Found,
    Given(Vec<Length>),
}

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) train: usize,
    pub(crate) goal: Goal,
    pub(crate) seed: u64,
    pub(crate) seasons: Seasons,
    /// `seasons` and `season_length`, as far as they were given.
    pub(crate) season_settings: Settings,
    pub(crate) has_outliers: bool,
    /// Whether the method was left to the monitor. It then also resumes a state of glr.
    pub(crate) is_default: bool,
}

impl Plan {
    /// `settings` with those of this plan that bear on what is learned.
    pub(crate) fn add_to(&self, settings: Settings) -> Settings {
        let add =
            |all: Settings, (key, value): (&str, &cpd_core::Value)| all.with(key, value.clone());
        let settings =
            self.season_settings.iter().fold(settings, add).with(TRAIN.key(), self.train);
        match self.goal {
            Goal::RunLength(samples) => settings.with(FALSE_ALARM_EVERY.key(), samples as f64),
            Goal::Threshold(threshold) => settings.with(THRESHOLD.key(), threshold),
            Goal::OwnRule => settings,
        }
    }

    /// The mean number of samples for each false alarm, roughly if it was not asked for.
    pub(crate) fn run_length(&self) -> f64 {
        match self.goal {
            Goal::RunLength(samples) => samples as f64,
            _ => USUAL_RUN_LENGTH,
        }
    }
}
