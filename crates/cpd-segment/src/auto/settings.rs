//! auto's settings, and what they come to for one series.

use cpd_core::{Error, Result, Series, Setting, SettingInfo, Settings};
use cpd_stats::season::{Length, Spacing};
pub(super) use cpd_stats::season::{SEASON_LENGTH, SEASONS};

use super::prepare::Clock;

const MAX_SIZE: usize = 1_000_000_000;
const LAST_SIZE: usize = 3;

pub(super) const ALPHA: Setting<f64> = Setting::number(
    "alpha",
    "0.05",
    "the most that the chance of any change in a change-free series may be",
)
.within(1e-100, 0.5);
pub(super) const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "5", "the fewest rows in a segment").within(2, MAX_SIZE);
pub(super) const MIN_LAST_SIZE: Setting<usize> = Setting::count(
    "min_last_size",
    "3, or `min_size` if that is set",
    "the fewest rows in the last segment, after a large step",
)
.within(2, MAX_SIZE);

pub(super) const SETTINGS: [SettingInfo; 5] =
    [ALPHA.info(), MIN_SIZE.info(), SEASONS.info(), SEASON_LENGTH.info(), MIN_LAST_SIZE.info()];

/// Checks the settings as far as can be done without a series.
pub(super) fn check(settings: &Settings) -> Result<()> {
    settings.resolve(&SETTINGS)?;
    MIN_LAST_SIZE.within(2, MIN_SIZE.get(settings)?).given(settings)?;
    Length::given(settings).map(drop)
}

#[derive(Clone)]
pub(super) struct Options {
    pub(super) alpha: f64,
    pub(super) min_size: usize,
    pub(super) min_last_size: usize,
    /// Whether seasons, cycles and bursts are looked for.
    pub(super) has_patterns: bool,
    /// The seasons that were given, shortest first, in the unit of the series' times.
    pub(super) periods: Option<Vec<f64>>,
    /// As they are reported.
    pub(super) settings: Settings,
}

/// The fewest rows in a segment of this series.
pub(super) fn min_size(settings: &Settings, series: &Series) -> Result<usize> {
    let by_length = (series.len() / 4).clamp(LAST_SIZE, MIN_SIZE.get(&Settings::new())?);
    Ok(MIN_SIZE.given(settings)?.unwrap_or(by_length))
}

impl Options {
    pub(super) fn new(settings: &Settings, min_size: usize, clock: &Clock) -> Result<Self> {
        let min_last_size = MIN_LAST_SIZE
            .given(settings)?
            .or(MIN_SIZE.given(settings)?)
            .unwrap_or(LAST_SIZE)
            .min(min_size);
        let periods = Length::given(settings)?
            .map(|lengths| periods(&lengths, settings, clock))
            .transpose()?;
        Ok(Self {
            alpha: ALPHA.get(settings)?,
            min_size,
            min_last_size,
            has_patterns: SEASONS.get(settings)?,
            periods,
            settings: settings
                .resolve(&SETTINGS)?
                .with(MIN_SIZE.key(), min_size)
                .with(MIN_LAST_SIZE.key(), min_last_size),
        })
    }
}

fn periods(lengths: &[Length], settings: &Settings, clock: &Clock) -> Result<Vec<f64>> {
    let refuse = |allowed: &str| {
        let value = settings.get(SEASON_LENGTH.key()).map(ToString::to_string).unwrap_or_default();
        Error::invalid(SEASON_LENGTH.key(), value, allowed)
    };
    let spacing = Spacing::of(&clock.elapsed)
        .ok_or_else(|| refuse("left out, as the times do not advance"))?;
    let mut periods = Vec::new();
    for length in lengths {
        let period = length.period(spacing.step, clock.has_dates).map_err(refuse)?;
        if spacing.span < 1.99 * period {
            let (len, cycles) = (clock.elapsed.len(), spacing.span / period);
            let needed = (2.0 * len as f64 / cycles).round() as usize;
            return Err(Error::too_few_rows_because(
                needed,
                len,
                "`season_length` needs two whole cycles",
            ));
        }
        periods.push(period);
    }
    periods.sort_by(f64::total_cmp);
    periods.dedup();
    Ok(periods)
}
