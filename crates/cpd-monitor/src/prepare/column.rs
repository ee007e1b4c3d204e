//! One column of a monitor: its season, its filter, and whether it has values at all.

use cpd_core::{Result, State};
use cpd_stats::robust::sampled_quantile;

use super::filter::{CLIP, Filter, Fit, Input, Tails, Treatment};
use super::season::{Season, SeasonFit};
use super::volatility::Volatility;
use crate::recent::Sums;
use crate::rows::{Reading, Rows, damaged, part, restored};
use crate::settings::LEAST_ROWS;

/// A residual that misses the season, in standard deviations. Noise with the tails of t(3) does so thrice, at one phase,
/// less than once in a hundred million rows.
pub(crate) const EXTREME: f64 = 2.0 * CLIP;
/// After a change, so many of a column's values are not scored. They give the new regime's level and spread.
pub(crate) const SETTLING: usize = 10;
/// A column that starts late learns from so many of its values.
pub(crate) const LATE_VALUES: usize = 100;
/// A column has stopped once it has been absent for so many rows, and for several times longer than ever before.
const PATIENCE: u64 = 100;
const LONGER: u64 = 4;
/// A value follows a gap if it comes this many times later than nine in ten do.
const GAP: f64 = 4.0;
/// The log-likelihood ratio from which a column that was not blamed for a change starts afresh all the same.
const MISFIT: f64 = 4.0;
/// A column is back once it stays within this share of the way that it went.
const RETURN: f64 = 0.5;

#[derive(Debug, Clone, Default)]
pub(crate) struct Column {
    /// None until the column has had enough values.
    pub(crate) filter: Option<Filter>,
    pub(crate) season: Option<Box<Season>>,
    /// The values that it has gathered to learn from, or to settle by.
    held: Vec<Reading>,
    is_settling: bool,
    /// In the pause after a change, whether it was responsible.
    pub(crate) is_blamed: bool,
    /// Whether it has started afresh since the last reference that was as long as any before.
    pub(crate) is_young: bool,
    /// Whether its sensor is stuck. Its values then tell the filter nothing.
    pub(crate) is_stuck: bool,
    /// The rows since its last value, and how many more than [`PATIENCE`] of them it may go without.
    absent: u64,
    leeway: u64,
    latest_time: f64,
    /// The time without a value that makes a gap; 0 if none does.
    gap: f64,
}

/// A column's cell of a row, once it is prepared. Each field is NaN if there is none.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    /// As it came, unless the column rests at that value for longer at some phases than at others.
    pub(crate) value: f64,
    pub(crate) residual: f64,
}

impl Cell {
    pub(crate) const NONE: Self = Self { value: f64::NAN, residual: f64::NAN };
}

/// What a row has brought about in a column.
pub(crate) enum Event {
    /// It has learned at last.
    Learned(Box<Fitted>),
    /// It has had no value for so many rows.
    Stopped(u64),
    Resumed,
    /// It has a season, and this extreme residual.
    Missed(f64),
}

/// Whether some rows had a season taken out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Seasonality {
    None,
    /// One that was fitted to them.
    Fitted,
    /// One from earlier rows.
    Kept,
}

/// What a column has learned from some rows.
pub(crate) struct Fitted {
    filter: Filter,
    gap: f64,
    pub(crate) seasonality: Seasonality,
    /// Whether it has no season, and jumps so often that a step could hide among the jumps.
    pub(crate) is_jumpy: bool,
    /// By row.
    pub(crate) cells: Vec<Cell>,
}

impl Fitted {
    pub(crate) fn filter(&self) -> &Filter {
        &self.filter
    }
}

impl Column {
    /// Whether it has learned, and is not stuck.
    pub(crate) fn is_live(&self) -> bool {
        self.filter.is_some() && !self.is_stuck
    }

    /// Takes the column's cell of a row, and prepares it.
    #[inline(always)]
    pub(crate) fn take(
        &mut self,
        reading: Reading,
        treatment: Treatment,
        mut tell: impl FnMut(Event),
    ) -> Cell {
        let cell = Cell { value: reading.value, residual: f64::NAN };
        if reading.value.is_nan() || self.absent > 0 {
            self.count_absence(reading.value.is_nan()).into_iter().for_each(&mut tell);
        }
        if reading.value.is_nan() || self.is_stuck {
            return cell;
        }
        let Some(filter) = self.filter.as_mut().filter(|_| !self.is_settling) else {
            self.hold(reading, treatment).into_iter().for_each(tell);
            return cell;
        };
        let mut follows_gap = false;
        if self.gap > 0.0 {
            follows_gap = reading.time - self.latest_time > self.gap;
            self.latest_time = reading.time;
        }
        let Some(season) = &mut self.season else {
            return Cell {
                residual: filter.step(Input { follows_gap, ..Input::plain(reading.value) }),
                ..cell
            };
        };
        let input = Input { follows_gap, ..season.adjust(reading) };
        season.follow(reading);
        let residual = filter.step(input);
        if residual.abs() > EXTREME {
            tell(Event::Missed(residual));
        }
        Cell { value: season.unless_at_rest(reading.value), residual }
    }

    #[cold]
    fn count_absence(&mut self, is_absent: bool) -> Option<Event> {
        let (patience, before) = (PATIENCE + self.leeway, self.absent);
        self.absent = if is_absent { before + 1 } else { 0 };
        if !is_absent {
            self.leeway = self.leeway.max((LONGER * before).saturating_sub(PATIENCE));
        }
        self.filter.as_ref()?;
        match is_absent {
            true => (self.absent == patience).then_some(Event::Stopped(patience)),
            false => (before >= patience).then_some(Event::Resumed),
        }
    }

    #[cold]
    fn hold(&mut self, reading: Reading, treatment: Treatment) -> Option<Event> {
        if !self.adjust(reading).is_vague {
            self.held.push(reading);
        }
        if self.is_settling {
            self.settle();
        } else if self.held.len() >= LATE_VALUES {
            let mut rows = Rows::new(1);
            self.held.iter().for_each(|reading| rows.push(reading.time, &[reading.value]));
            let fitted = self.fit(&rows, 0, None, &[], treatment)?;
            self.adopt(&fitted, reading.time);
            return Some(Event::Learned(Box::new(fitted)));
        }
        None
    }

    /// Starts a new regime with these values. If they are too few, it waits for more.
    pub(crate) fn restart(&mut self, mut readings: Vec<Reading>) {
        readings.retain(|&reading| !self.adjust(reading).is_vague);
        if self.filter.is_none() {
            self.held.extend(readings);
            self.held.drain(..self.held.len().saturating_sub(LATE_VALUES - 1));
        } else if !self.is_stuck {
            (self.held, self.is_settling) = (readings, true);
            self.settle();
        }
    }

    /// Carries on through these values if they fit its regime, or if it `is_sure` that the regime holds. Says whether it
    /// did.
    pub(crate) fn carry_on(
        &mut self,
        readings: &[Reading],
        is_sure: bool,
        treatment: Treatment,
    ) -> bool {
        if !self.is_live() || self.is_settling {
            return false;
        }
        let (mut trial, mut sums) = (self.clone(), Sums::default());
        for &reading in readings {
            sums.add(trial.take(reading, treatment, drop).residual.clamp(-CLIP, CLIP));
        }
        let fits = is_sure || sums.evidence(true) < MISFIT;
        if fits {
            *self = trial;
        }
        fits
    }

    /// Whether its `column` of these rows left its level at the `onset`, and is back by the latter half of the pause with
    /// which they end.
    pub(crate) fn has_returned(&self, rows: &Rows, column: usize, onset: usize) -> bool {
        let levels = |range: std::ops::Range<usize>| -> Vec<f64> {
            let readings = rows.select(range).readings(column).into_iter();
            readings
                .map(|reading| self.adjust(reading))
                .filter(|input| !input.is_vague)
                .map(|input| input.value)
                .collect()
        };
        let (len, before) = (rows.len(), levels(0..onset));
        let level = sampled_quantile(&before, 0.5);
        let distances =
            |range| levels(range).iter().map(|value| (value - level).abs()).collect::<Vec<f64>>();
        let (during, after) =
            (distances(onset..len - SETTLING), distances(len - SETTLING / 2..len));
        let is_back =
            after.iter().all(|&distance| distance < RETURN * sampled_quantile(&during, 0.5));
        is_back && before.len().min(after.len()) >= 3
    }

    fn settle(&mut self) {
        if self.held.len() < SETTLING {
            return;
        }
        let held = std::mem::take(&mut self.held);
        self.season.iter_mut().for_each(|season| season.restart(&held));
        let inputs: Vec<Input> = held.iter().map(|&reading| self.adjust(reading)).collect();
        self.filter.iter_mut().for_each(|filter| filter.restart(&inputs));
        self.is_settling = false;
        if self.gap > 0.0 {
            self.latest_time = held[held.len() - 1].time;
        }
    }

    fn adjust(&self, reading: Reading) -> Input {
        self.season.as_ref().map_or(Input::plain(reading.value), |season| season.adjust(reading))
    }

    /// Carries on at this value, which does not follow on from the last.
    pub(crate) fn join(&mut self, reading: Reading) {
        let value = self.adjust(reading).value;
        self.filter.iter_mut().filter(|_| !value.is_nan()).for_each(|filter| filter.join(value));
    }

    /// Learns from its `column` of some rows, unless that has too few values. The seasons are those of `fresh`, or else
    /// its own. The level may have changed at the times of the `breaks`, which are in order.
    pub(crate) fn fit(
        &self,
        rows: &Rows,
        column: usize,
        fresh: Option<&SeasonFit>,
        breaks: &[f64],
        treatment: Treatment,
    ) -> Option<Fitted> {
        let readings = rows.readings(column);
        if readings.len() < LEAST_ROWS {
            return None;
        }
        let adjust = |&reading: &Reading| match fresh {
            Some(fit) => fit.held_out(reading),
            None => self.adjust(reading),
        };
        let mut inputs: Vec<Input> = readings.iter().map(adjust).collect();
        if inputs.iter().filter(|input| !input.is_vague).count() < LEAST_ROWS {
            return None;
        }
        level_out(&mut inputs, &readings, breaks);
        let mut gap = 0.0;
        if treatment.bridges_gaps {
            let steps: Vec<f64> =
                readings.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
            gap = GAP * sampled_quantile(&steps, 0.9);
            for (input, &step) in inputs[1..].iter_mut().zip(&steps) {
                input.follows_gap = gap > 0.0 && step > gap;
            }
        }
        // A filter of values that still had their season is no guide.
        let earlier = self.filter.as_ref().filter(|_| fresh.is_none() || self.season.is_some());
        let Fit { filter, residuals, is_jumpy } = Filter::fit(&inputs, earlier, treatment);
        let season = fresh.map(|fit| &fit.season).or(self.season.as_deref());
        let seasonality = match (fresh, season) {
            (Some(_), _) => Seasonality::Fitted,
            (None, Some(_)) => Seasonality::Kept,
            (None, None) => Seasonality::None,
        };
        let mut residuals = residuals.into_iter();
        let cell = |value: f64| {
            let residual = (!value.is_nan()).then(|| residuals.next()).flatten()?;
            let value = season.map_or(value, |season| season.unless_at_rest(value));
            Some(Cell { value, residual })
        };
        let cells = rows.column(column).map(cell).map(|cell| cell.unwrap_or(Cell::NONE)).collect();
        Some(Fitted { filter, gap, seasonality, is_jumpy: is_jumpy && season.is_none(), cells })
    }

    /// Takes what it has learned from rows that end at this time.
    pub(crate) fn adopt(&mut self, fitted: &Fitted, time: f64) {
        (self.filter, self.gap) = (Some(fitted.filter.clone()), fitted.gap);
        (self.held, self.is_settling) = (Vec::new(), false);
        self.latest_time = if self.gap > 0.0 { time } else { 0.0 };
    }

    /// A column that knows only how its `column` of a reference comes and goes. It keeps the values, which may be too
    /// few to learn from.
    pub(crate) fn of_reference(rows: &Rows, column: usize) -> Self {
        let mut fresh = Self::default();
        // The rows before its first value are no absence.
        for value in rows.column(column).skip_while(|value| value.is_nan()) {
            fresh.count_absence(value.is_nan());
        }
        fresh.absent = fresh.absent.min(PATIENCE + fresh.leeway - 1);
        let readings = rows.readings(column);
        fresh.held = if readings.len() < LEAST_ROWS { readings } else { Vec::new() };
        fresh
    }

    /// All but the filter's main numbers; `None` if there is nothing else to know.
    pub(crate) fn save(&self) -> Option<State> {
        let flag = |is_set: bool| if is_set { vec![1.0] } else { Vec::new() };
        let pair = |a: f64, b: f64| if a == 0.0 && b == 0.0 { Vec::new() } else { vec![a, b] };
        let tails = self.filter.as_ref().map_or(Tails::default(), |filter| filter.tails);
        let entries = [
            ("waiting", flag(self.filter.is_none())),
            ("settling", flag(self.is_settling)),
            ("blamed", flag(self.is_blamed)),
            ("young", flag(self.is_young)),
            ("stuck", flag(self.is_stuck)),
            ("held", self.held.iter().flat_map(|reading| [reading.time, reading.value]).collect()),
            ("absence", pair(self.absent as f64, self.leeway as f64)),
            ("gap", pair(self.gap, self.latest_time)),
            ("tails", pair(tails.reach, tails.excess)),
            (
                "volatility",
                self.filter.iter().flat_map(|filter| filter.volatility.save()).collect(),
            ),
        ];
        let entries = entries.into_iter().filter(|(_, numbers)| !numbers.is_empty());
        let state = entries.fold(part("column", 1), |state, (name, all)| state.with(name, all));
        match &self.season {
            Some(season) => Some(state.with_part("season", season.save())),
            None => (state.entries().count() > 0).then_some(state),
        }
    }

    /// Whether a column that was saved so has a filter.
    pub(crate) fn has_filter(state: Option<&State>) -> bool {
        state.is_none_or(|state| state.get("waiting").is_none())
    }

    pub(crate) fn restored(state: Option<&State>, mut filter: Option<Filter>) -> Result<Self> {
        let Some(state) = state else { return Ok(Self { filter, ..Self::default() }) };
        let pair = |name: &str| match state.get(name) {
            Some(_) => state.numbers(name, 2).map(|pair| (pair[0], pair[1])),
            None => Ok((0.0, 0.0)),
        };
        let held = match state.get("held") {
            Some(_) => restored(state, "held", |len| len % 2 == 0 && len < 2 * LATE_VALUES)?,
            None => Vec::new(),
        };
        if held.iter().any(|number| number.is_nan()) {
            return Err(damaged("held"));
        }
        let ((absent, leeway), (gap, latest_time)) = (pair("absence")?, pair("gap")?);
        let (reach, excess) = pair("tails")?;
        let volatility =
            state.numbers("volatility", 3).map_or(Volatility::default(), Volatility::restored);
        if let Some(filter) = &mut filter {
            (filter.tails, filter.volatility) = (Tails { reach, excess }, volatility);
        }
        let season = state.part("season").ok().map(Season::restored).transpose()?;
        Ok(Self {
            is_settling: state.get("settling").is_some() && filter.is_some(),
            filter,
            season: season.map(Box::new),
            held: held.as_chunks().0.iter().map(|&[time, value]| Reading { time, value }).collect(),
            is_blamed: state.get("blamed").is_some(),
            is_young: state.get("young").is_some(),
            is_stuck: state.get("stuck").is_some(),
            absent: (absent as u64).min(1 << 53),
            leeway: (leeway as u64).min(1 << 53),
            latest_time,
            gap,
        })
    }
}

/// Brings the median of each stretch between breaks to that of the last.
fn level_out(inputs: &mut [Input], readings: &[Reading], breaks: &[f64]) {
    let starts = breaks.iter().map(|&time| readings.partition_point(|reading| reading.time < time));
    let mut edges: Vec<usize> = [0].into_iter().chain(starts).chain([inputs.len()]).collect();
    edges.sort_unstable();
    edges.dedup();
    if edges.len() == 2 {
        return;
    }
    let mut last = None;
    for pair in edges.windows(2).rev() {
        let stretch = &mut inputs[pair[0]..pair[1]];
        let plain = stretch.iter().filter(|input| !input.is_vague);
        let values: Vec<f64> = plain.map(|input| input.value).collect();
        if values.is_empty() {
            continue;
        }
        let median = sampled_quantile(&values, 0.5);
        let shift = *last.get_or_insert(median) - median;
        stretch.iter_mut().for_each(|input| input.value += shift);
    }
}
