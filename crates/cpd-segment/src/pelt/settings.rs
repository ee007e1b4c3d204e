//! The settings of the searches under a cost.

use std::sync::Arc;

use cpd_core::{Capabilities, Error, PerColumn, Result, Setting, SettingInfo, Settings};
use cpd_stats::whole_series::{self, MAX_COUNT};

use crate::cost::{AnyCost, CLIP, COST, GAMMA, ORDER, Scaling};

pub(super) const PENALTY: Setting<f64> = Setting::number(
    "penalty",
    "(parameters + 2) ln n, for most costs",
    "what a change must save in cost",
)
.within(1e-300, 1e300);
pub(super) const CHANGES: Setting<usize> =
    whole_series::CHANGES.with_meaning("the number of changes, in place of a penalty");
pub(super) const MIN_SIZE: Setting<usize> =
    whole_series::MIN_SIZE.with_default("2 or more, by cost").within(1, MAX_COUNT);
pub(super) const DEVIATION: Setting<PerColumn> = Setting::per_column(
    "deviation",
    "estimated; 1 if `penalty` is set",
    "the standard deviation of each column's noise, for mean, trend, median, biweight, ar and linear",
)
.within(1e-140, 1e101);
pub(super) const LOW: Setting<f64> =
    Setting::number("low", "half of pelt's penalty", "the lowest penalty").within(1e-300, 1e300);
pub(super) const HIGH: Setting<f64> =
    Setting::number("high", "5 times pelt's penalty", "the highest penalty").within(1e-300, 1e300);

/// A search's settings: the cost, two that settle the number of changes, and those of the costs.
const fn declare(
    [first, second]: [SettingInfo; 2],
    deviation: Setting<PerColumn>,
) -> [SettingInfo; 8] {
    [
        COST.info(),
        first,
        second,
        MIN_SIZE.info(),
        deviation.info(),
        CLIP.info(),
        GAMMA.info(),
        ORDER.info(),
    ]
}

pub(super) const SETTINGS: [SettingInfo; 8] = declare([PENALTY.info(), CHANGES.info()], DEVIATION);
pub(super) const OF_SEEDED: [SettingInfo; 8] =
    declare([PENALTY.with_default("4/3 of pelt's").info(), CHANGES.info()], DEVIATION);
pub(super) const OF_PATH: [SettingInfo; 8] =
    declare([LOW.info(), HIGH.info()], DEVIATION.with_default("estimated"));

/// A cost, and settings that are checked as far as can be without a series.
#[derive(Debug, Clone)]
pub(super) struct Options {
    pub(super) cost: Arc<dyn AnyCost>,
    pub(super) settings: Settings,
}

impl Options {
    pub(super) fn new(
        given: &Settings,
        declared: &[SettingInfo],
        cost: Option<Arc<dyn AnyCost>>,
    ) -> Result<Self> {
        let settings = given.resolve(declared)?;
        let cost = cost.unwrap_or(COST.get(&settings)?.0());
        if PENALTY.is_set(&settings) {
            settings.forbid(&[CHANGES.key()], "when `penalty` is given")?;
        }
        if let (Some(low), Some(high)) = (LOW.given(&settings)?, HIGH.given(&settings)?)
            && low > high
        {
            return Err(Error::invalid(LOW.key(), low, format!("at most `high`, which is {high}")));
        }
        let description = cost.describe(1, &settings);
        if description.properties.scaling != Scaling::Standardised {
            settings.forbid(&[DEVIATION.key()], "for a cost that takes the values as they are")?;
        }
        let mut of_others = vec![CLIP.key(), GAMMA.key(), ORDER.key()];
        of_others.retain(|key| !description.properties.own_settings.contains(key));
        settings.forbid(&of_others, &format!("for the {} cost", description.name))?;
        Ok(Self { cost, settings })
    }
}

pub(super) fn capabilities(settings: &Settings) -> Capabilities {
    let of_cost = COST.get(settings).map(|cost| cost.0().describe(1, settings).properties);
    of_cost.map_or(Capabilities::DEFAULT, |properties| properties.capabilities)
}
