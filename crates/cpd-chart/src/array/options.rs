//! The settings of sensor-array.

use cpd_core::{Choice, Error, Result, Setting, SettingInfo, Settings};

pub(super) const MIN_SENSORS: usize = 2;
const MAX_SENSORS: usize = 10_000;
/// With no reference, so many windows at the start of the stream are taken to be healthy.
const HEALTHY_WINDOWS: usize = 5;
/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 20;

pub(super) const WINDOW: Setting<usize> =
    Setting::count("window", "20", "the latest samples, whose mean is held against the past")
        .within(1, MAX_VALUES);
pub(super) const RULE: Setting<ArrayRule> =
    Setting::choice("rule", "persistent", "persistent, or the paper's: printed");
pub(super) const PERSISTENCE: Setting<usize> = Setting::count(
    "persistence",
    "5; printed, 1",
    "the samples running on which a score must be high",
)
.within(1, MAX_VALUES);
pub(super) const QUANTILE: Setting<f64> = Setting::number(
    "quantile",
    "0.99",
    "the quantile of healthy scores that a threshold is at least",
)
.within(0.5, 1.0);
/// For the deviation score and the standard score.
pub(super) const THRESHOLDS: [Setting<f64>; 2] = [
    threshold("deviation_threshold", "for a sensor's distance from the others"),
    threshold("standard_threshold", "for its distance from its own past"),
];
pub(super) const SETTINGS: &[SettingInfo] = &[
    WINDOW.info(),
    RULE.info(),
    PERSISTENCE.info(),
    QUANTILE.info(),
    THRESHOLDS[0].info(),
    THRESHOLDS[1].info(),
];

const fn threshold(key: &'static str, meaning: &'static str) -> Setting<f64> {
    Setting::number(key, "from healthy data", meaning).within(1e-100, 1e200)
}

/// When [`SensorArray`](crate::SensorArray) speaks of a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArrayRule {
    /// It learns each sensor's offset, follows moves of the whole array, and demands that a fault persist. A
    /// sensor that has failed is set aside until it agrees with the others again.
    Persistent,
    /// The paper's, which takes most changes of load for faults.
    Printed,
}

impl Choice for ArrayRule {
    const NAMED: &[(&str, Self)] = &[("persistent", Self::Persistent), ("printed", Self::Printed)];
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Options {
    pub(super) sensors: usize,
    pub(super) window: usize,
    pub(super) rule: ArrayRule,
    pub(super) persistence: usize,
    pub(super) quantile: f64,
    /// For the deviation score and the standard score, where they are set.
    pub(super) thresholds: [Option<f64>; 2],
}

impl Options {
    pub(super) fn new(settings: &Settings, sensors: usize) -> Result<Self> {
        if !(MIN_SENSORS..=MAX_SENSORS).contains(&sensors) {
            let allowed = format!("from {MIN_SENSORS} to {MAX_SENSORS} for sensor-array");
            return Err(Error::invalid("columns", sensors, allowed));
        }
        let rule = RULE.get(settings)?;
        let max_rows = MAX_VALUES / sensors;
        let window = WINDOW.within(1, max_rows).get(settings)?;
        let persistence = PERSISTENCE.within(1, max_rows).given(settings)?;
        Ok(Self {
            sensors,
            window,
            rule,
            persistence: persistence.unwrap_or(if rule == ArrayRule::Printed { 1 } else { 5 }),
            quantile: QUANTILE.get(settings)?,
            thresholds: [THRESHOLDS[0].given(settings)?, THRESHOLDS[1].given(settings)?],
        })
    }

    pub(super) fn healthy_rows(&self) -> usize {
        HEALTHY_WINDOWS * self.window.max(self.persistence)
    }

    pub(super) fn settings(&self, thresholds: [Option<f64>; 2]) -> Settings {
        let mut settings = Settings::new()
            .with(WINDOW.key(), self.window)
            .with(RULE.key(), self.rule.spelling())
            .with(PERSISTENCE.key(), self.persistence)
            .with(QUANTILE.key(), self.quantile);
        for (setting, threshold) in THRESHOLDS.iter().zip(thresholds) {
            if let Some(threshold) = threshold {
                settings = settings.with(setting.key(), threshold);
            }
        }
        settings
    }
}
