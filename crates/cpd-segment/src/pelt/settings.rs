//! The settings of pelt and binseg.

use std::sync::Arc;

use cpd_core::{
    Capabilities, ChangeKind, PerColumn, Placement, Result, Setting, SettingInfo, Settings,
};

use crate::cost::{AnyCost, COST, Scaling};

pub(super) const MAX_COUNT: usize = 1_000_000_000;

pub(super) const PENALTY: Setting<f64> =
    Setting::number("penalty", "(parameters + 2) ln n", "what a change must save in cost")
        .within(1e-300, 1e300);
pub(super) const CHANGES: Setting<usize> =
    Setting::count("changes", "none", "the number of changes, in place of a penalty")
        .within(0, MAX_COUNT);
pub(super) const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "2, 4 or 4(k + 1), by cost", "the fewest rows in a segment")
        .within(1, MAX_COUNT);
pub(super) const DEVIATION: Setting<PerColumn> = Setting::per_column(
    "deviation",
    "estimated; 1 if `penalty` is set",
    "the standard deviation of each column's noise, by which mean and trend divide it",
)
.within(1e-140, 1e101);

pub(super) const SETTINGS: [SettingInfo; 5] =
    [COST.info(), PENALTY.info(), CHANGES.info(), MIN_SIZE.info(), DEVIATION.info()];

/// A cost, and settings that are checked as far as can be without a series.
#[derive(Debug, Clone)]
pub(super) struct Options {
    pub(super) cost: Arc<dyn AnyCost>,
    pub(super) settings: Settings,
}

impl Options {
    pub(super) fn new(settings: &Settings, cost: Option<Arc<dyn AnyCost>>) -> Result<Self> {
        let settings = settings.resolve(&SETTINGS)?;
        let cost = cost.unwrap_or(COST.get(&settings)?.0());
        if PENALTY.given(&settings)?.is_some() {
            settings.forbid(&[CHANGES.key()], "when `penalty` is given")?;
        }
        if cost.describe(1).properties.scaling != Scaling::Standardised {
            settings.forbid(&[DEVIATION.key()], "for a cost that takes the values as they are")?;
        }
        Ok(Self { cost, settings })
    }
}

/// A cost that sees only spread places a change less finely than one that sees a step.
pub(super) fn capabilities(settings: &Settings) -> Capabilities {
    match COST.get(settings).map(|cost| cost.0().describe(1).properties.kinds) {
        Ok([ChangeKind::Spread]) => Capabilities {
            finds: ChangeKind::Spread,
            placement: Placement::Within(5),
            ..Capabilities::DEFAULT
        },
        _ => Capabilities::DEFAULT,
    }
}
