//! Which seasons a column is to have, and from which of its rows.

use cpd_core::{Error, Result};
use cpd_stats::robust::median;
use cpd_stats::season::{CALENDAR, DAY, HOUR, Periods, SEASON_LENGTH, SeasonalModel, WEEK, YEAR};

use crate::clock::{Clock, Unit};
use crate::plan::{Plan, Seasons};
use crate::prepare::season::{LEAST_CYCLES, Season, SeasonFit, find, periods_of};
use crate::rows::{Reading, Rows};
use crate::settings::LEAST_ROWS;

/// A season is fitted again to its latest cycles alone, as real ones drift; but to no fewer rows than this.
const MOST_CYCLES: f64 = 8.0;
const ENOUGH_ROWS: usize = 1000;
/// The most of the variance that a season which is not the calendar's may leave.
const LEFT: f64 = 0.7;
/// Periods within this ratio are the same season.
const SAME: f64 = 1.05;
/// A stream's phase is found from at most so many rows of so many columns.
const ALIGNING_ROWS: usize = 512;
const ALIGNING_COLUMNS: usize = 8;

/// The search for seasons in rows of one clock.
pub(crate) struct Search {
    has_dates: bool,
    /// Those that were given, shortest first.
    given: Option<Vec<f64>>,
    /// The time between rows, if they are thinned; else 0.
    pub(crate) coarseness: f64,
    /// A season that a column has is fitted again to the rows from this time on.
    pub(crate) shape_start: f64,
}

pub(crate) struct Choice {
    pub(crate) fit: SeasonFit,
    /// Whether the column had no season so long.
    pub(crate) is_new: bool,
}

fn span(readings: &[Reading]) -> f64 {
    match readings {
        [first, .., last] => (last.time - first.time) * (1.0 + 1.0 / (readings.len() - 1) as f64),
        _ => 0.0,
    }
}

/// The share of the variance within each cycle of the `longest` period that a model leaves of some readings.
fn share_left(model: &SeasonalModel, readings: &[Reading], longest: f64) -> f64 {
    let rows =
        ((longest / span(readings) * readings.len() as f64).round() as usize).max(LEAST_ROWS);
    let scatter = |value_of: &dyn Fn(&Reading) -> f64| -> f64 {
        let of_cycle = |cycle: &[Reading]| {
            let mut values: Vec<f64> = cycle.iter().map(value_of).collect();
            let level = median(&mut values);
            values.iter().map(|value| (value - level).powi(2)).sum::<f64>()
        };
        readings.chunks(rows).map(of_cycle).sum()
    };
    scatter(&|reading| model.adjust(reading.time, reading.value))
        / scatter(&|reading| model.transform().apply(reading.value))
}

impl Search {
    /// `None` if the plan has no seasons.
    pub(crate) fn new(plan: &Plan, clock: &Clock) -> Result<Option<Self>> {
        let has_dates = clock.unit == Unit::Dates;
        let given = match &plan.seasons {
            Seasons::None => return Ok(None),
            Seasons::Found => None,
            Seasons::Given(lengths) => {
                let periods = lengths.iter().map(|length| length.period(clock.step, has_dates));
                let mut periods = periods.collect::<Result<Vec<_>, _>>().map_err(|allowed| {
                    let value = plan.season_settings.get(SEASON_LENGTH.key());
                    let value = value.map(ToString::to_string).unwrap_or_default();
                    Error::invalid(SEASON_LENGTH.key(), value, allowed)
                })?;
                periods.sort_by(f64::total_cmp);
                periods.dedup();
                Some(periods)
            }
        };
        Ok(Some(Self { has_dates, given, coarseness: 0.0, shape_start: f64::MIN }))
    }

    /// The periods that are worth waiting for.
    pub(crate) fn awaited(&self) -> &[f64] {
        match &self.given {
            Some(periods) => periods,
            None if self.has_dates => &CALENDAR,
            None => &[],
        }
    }

    pub(crate) fn is_given(&self) -> bool {
        self.given.is_some()
    }

    /// The calendar keeps time. A period that only the periodogram vouches for may be a resonance, or a cycle whose
    /// phase wanders, and a monitor must forecast it. So it must explain much of the latest third of the readings, and
    /// where there are cycles enough, when it is found from the rest alone.
    fn trusted(&self, model: SeasonalModel, readings: &[Reading]) -> Option<SeasonalModel> {
        let periods = periods_of(&model);
        let firm: Vec<f64> =
            periods.iter().copied().filter(|&period| self.is_firm(period)).collect();
        if firm.len() == periods.len() {
            return Some(model);
        }
        let (earlier, latest) = readings.split_at(2 * readings.len() / 3);
        let (plain, longest) = (
            firm.first().and_then(|_| find(readings, Periods::Given(&firm))),
            periods[periods.len() - 1],
        );
        let left_by = |model: &SeasonalModel| share_left(model, latest, longest);
        let is_trusted = match (span(readings) < MOST_CYCLES * longest, &plain) {
            (true, plain) => plain.is_none() && left_by(&model) < LEFT * LEFT,
            (false, None) => self.find(earlier).is_some_and(|other| left_by(&other) < LEFT),
            (false, Some(plain)) => {
                self.find(earlier).is_some_and(|other| left_by(&other) < LEFT * left_by(plain))
            }
        };
        if is_trusted { Some(model) } else { plain }
    }

    fn find(&self, readings: &[Reading]) -> Option<SeasonalModel> {
        match &self.given {
            Some(periods) => {
                let known =
                    periods.partition_point(|period| LEAST_CYCLES * period <= span(readings));
                (known > 0).then(|| find(readings, Periods::Given(&periods[..known]))).flatten()
            }
            None if self.has_dates => find(readings, Periods::CalendarFirst),
            None => find(readings, Periods::Any),
        }
    }

    /// Whether a period was given, or is the calendar's or divides an hour.
    fn is_firm(&self, period: f64) -> bool {
        self.awaited().contains(&period)
            || (self.has_dates && period >= 60.0 && HOUR % period == 0.0)
    }

    /// Seasons for a column with these readings, unless it has none or is to keep its `current` ones as they are.
    pub(crate) fn choose(&self, readings: &[Reading], current: Option<&Season>) -> Option<Choice> {
        if readings.len() < LEAST_ROWS {
            return None;
        }
        let found = self.find(readings);
        let found = found.and_then(|model| self.trusted(model, readings));
        let periods = found.as_ref().map(periods_of).unwrap_or_default();
        let longest = periods.last().copied().unwrap_or(0.0);
        let Some(current) = current.filter(|current| longest <= SAME * current.longest()) else {
            return Some(Choice {
                fit: SeasonFit::new(found?, readings, self.coarseness),
                is_new: true,
            });
        };

        // A season of the calendar is kept although a search misses it. If it has gone, its profile will be flat.
        let is_firm = self.is_firm(current.longest());
        let is_missed = periods.is_empty() || (is_firm && SAME * longest < current.longest());
        let periods = if is_missed { periods_of(current.model()) } else { periods };
        let (longest, end) = (periods[periods.len() - 1], readings[readings.len() - 1].time);
        let since = |time: f64| readings.partition_point(|reading| reading.time < time);
        let first =
            since(end - MOST_CYCLES * longest).min(readings.len().saturating_sub(ENOUGH_ROWS));
        let latest = &readings[first.max(since(self.shape_start))..];
        if span(latest) < LEAST_CYCLES * longest || latest.len() < LEAST_ROWS {
            return None;
        }
        let model = find(latest, Periods::Given(&periods))?;
        Some(Choice { fit: SeasonFit::new(model, latest, self.coarseness), is_new: false })
    }
}

/// How much later rows must be put to be in phase with their columns' seasons, from a cycle of the longest.
pub(crate) fn phase(rows: &Rows, seasons: &[(usize, &Season)]) -> f64 {
    let all = seasons.iter().flat_map(|(_, season)| season.model().seasons());
    let Some(longest) = all.max_by(|a, b| a.period.total_cmp(&b.period)) else { return 0.0 };
    let sampled = |&(column, season)| {
        let readings = rows.readings(column);
        let stride = readings.len().div_ceil(ALIGNING_ROWS).max(1);
        (season, readings.into_iter().step_by(stride).collect())
    };
    let columns: Vec<(&Season, Vec<Reading>)> =
        seasons.iter().take(ALIGNING_COLUMNS).map(sampled).collect();
    let misfit = |shift: f64| -> f64 {
        let of_column = |(season, readings): &(&Season, Vec<Reading>)| {
            let adjust =
                |reading: &Reading| season.model().adjust(reading.time + shift, reading.value);
            let mut adjusted: Vec<f64> = readings.iter().map(adjust).collect();
            let level = median(&mut adjusted);
            adjusted
                .iter()
                .map(|value| (value - level).abs())
                .sum::<f64>()
                .max(f64::MIN_POSITIVE)
                .ln()
        };
        columns.iter().map(of_column).sum()
    };
    let shifts = (0..longest.bins).map(|bin| bin as f64 * longest.period / longest.bins as f64);
    shifts
        .map(|shift| (shift, misfit(shift)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0.0, |best| best.0)
}

/// A period in words, such as "1 day" or "24 rows".
pub(crate) fn in_words(period: f64, clock: &Clock) -> String {
    let units = [("year", YEAR), ("week", WEEK), ("day", DAY), ("hour", HOUR), ("minute", 60.0)];
    let is_whole =
        |&(_, seconds): &(&str, f64)| clock.unit == Unit::Dates && period % seconds == 0.0;
    let (name, unit) = units.into_iter().find(is_whole).unwrap_or(("row", clock.step));
    let count = (100.0 * period / unit).round() / 100.0;
    format!("{count} {name}{}", if count == 1.0 { "" } else { "s" })
}
