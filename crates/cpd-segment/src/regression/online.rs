//! The incremental algorithm: after each sample, compare the best split of the rows since the last change with
//! no split.
//!
//! A stretch that is a right side now is a left side later, so each sample costs one fit for each start.

use cpd_core::{
    AlarmLevel, Context, Error, MAX_MAGNITUDE, Result, Score, Scorer, Segmentation, Segmenter,
    Series, Settings, State, Value, check_columns, check_sample,
};
use cpd_stats::whole_series::check_rows;

use super::Form;
use super::fit::{Design, Fitter};
use super::settings::WINDOW;
use crate::describe::{describe, number, time};
use crate::scale::{deviations, standardised};

/// The default threshold is this many times ln m, for m rows since the last change.
const THRESHOLD_PER_LN: f64 = 4.0;

/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 22;

#[derive(Debug, Clone, Copy)]
pub(super) enum Rule {
    /// The paper's: the cost falls by more than this share.
    Printed(f64),
    /// The likelihood ratio stays above this threshold, or else the default one, for `min_size` samples. By then
    /// the true place is an allowed split.
    Confirmed(Option<f64>),
}

#[derive(Debug, Clone)]
pub(super) struct Plan {
    pub(super) form: Form,
    pub(super) window: usize,
    pub(super) rule: Rule,
    /// As reported.
    pub(super) settings: Settings,
}

/// regression-online: Guralnik and Srivastava's incremental algorithm, with an alarm rule of its own.
///
/// After an alarm it forgets the samples before the onset.
#[derive(Debug, Clone)]
pub struct RegressionOnline {
    plan: Plan,
    columns: usize,
    seen: u64,
    /// The samples since the last change, as far as the window holds them.
    times: Vec<f64>,
    values: Vec<f64>,
    /// On how many samples running the threshold has been passed.
    streak: usize,
    /// That threshold, at the latest sample.
    threshold: f64,
    /// A monitor's, in its place.
    imposed: Option<f64>,
    /// The cost of each stretch of those samples, by its first and last sample's place in a ring.
    costs: Vec<f64>,
    fitter: Fitter,
    functions: Vec<f64>,
    gaps: Vec<f64>,
    floors: Vec<f64>,
}

impl RegressionOnline {
    pub(super) fn new(plan: Plan, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let (window, width) = (plan.window, plan.form.width());
        if window * columns > MAX_VALUES {
            return Err(Error::invalid(
                WINDOW.key(),
                window,
                format!("at most {} for {columns} columns", MAX_VALUES / columns),
            ));
        }
        Ok(Self {
            plan,
            columns,
            seen: 0,
            times: Vec::with_capacity(window),
            values: Vec::with_capacity(window * columns),
            streak: 0,
            threshold: 0.0,
            imposed: None,
            costs: vec![0.0; window * window],
            fitter: Fitter::with_room(window, columns, width),
            functions: vec![0.0; window * width],
            gaps: Vec::with_capacity(window * columns),
            // The logarithm of an exact fit stays finite.
            floors: vec![1e-290; columns],
        })
    }

    /// As [`update`](Scorer::update), for a sample taken at this time. `update` takes one unit after the last.
    ///
    /// # Errors
    /// As `update`, or if the time is before the last one, or not within ±1e100.
    pub fn update_at(&mut self, time: f64, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns, self.seen)?;
        if !(self.times.last().copied().unwrap_or(-MAX_MAGNITUDE)..=MAX_MAGNITUDE).contains(&time) {
            let value = format!("{} at row {}", Value::from(time), self.seen);
            return Err(Error::invalid("times", value, "within ±1e100, and never go back"));
        }
        self.take(time, sample);
        let Some((head, ln_ratio)) = self.best_split() else {
            return Ok((self.seen >= 2 * self.plan.form.min_size as u64)
                .then(|| Score::new(0.0, self.seen - self.times.len() as u64)));
        };
        let len = self.times.len();
        let (value, threshold, needed) = match self.plan.rule {
            Rule::Printed(delta) => (-(-ln_ratio).exp_m1(), delta, 1),
            Rule::Confirmed(threshold) => (
                len as f64 * ln_ratio * self.effective_columns().sqrt(),
                threshold.unwrap_or(THRESHOLD_PER_LN * (len as f64).ln()),
                self.plan.form.min_size,
            ),
        };
        let (threshold, needed) = self.imposed.map_or((threshold, needed), |imposed| (imposed, 1));
        let mut score = Score::new(value, self.seen - (len - head) as u64);
        self.threshold = threshold;
        self.streak = if value > threshold { self.streak + 1 } else { 0 };
        if self.streak >= needed {
            (score.alarm, self.streak) = (Some(AlarmLevel::Change), 0);
            self.forget(head);
        }
        Ok(Some(score))
    }

    /// How many independent columns of equal noise the kept rows are worth: tr(C)² ÷ tr(C²), for the covariance C
    /// of their moves. The mean saving of k such columns has √k times less noise than that of one.
    fn effective_columns(&mut self) -> f64 {
        let columns = self.columns;
        if columns == 1 {
            return 1.0;
        }
        self.gaps.clear();
        self.gaps.extend(self.values.iter().zip(&self.values[columns..]).map(|(a, b)| b - a));
        let largest = self.gaps.iter().fold(1e-150, |most, gap| gap.abs().max(most));
        self.gaps.iter_mut().for_each(|gap| *gap /= largest);
        let (differences, mut trace, mut squares) = (self.gaps.chunks_exact(columns), 0.0, 0.0);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for (row, difference) in differences.clone().enumerate() {
            let earlier: f64 =
                differences.clone().take(row).map(|other| dot(difference, other).powi(2)).sum();
            let size = dot(difference, difference);
            trace += size;
            squares += size.powi(2) + 2.0 * earlier;
        }
        (trace * trace / squares.max(f64::MIN_POSITIVE)).max(1.0)
    }

    fn forget(&mut self, rows: usize) {
        self.times.drain(..rows);
        self.values.drain(..rows * self.columns);
    }

    /// The place in `costs` of the kept rows from `first` to `last`.
    fn slot(&self, first: usize, last: usize) -> usize {
        let window = self.plan.window;
        let oldest = ((self.seen - self.times.len() as u64) % window as u64) as usize;
        (oldest + first) % window * window + (oldest + last) % window
    }

    /// Keeps the sample, and fits every stretch that ends with it. Each cost depends on its own rows alone.
    fn take(&mut self, time: f64, sample: &[f64]) {
        if self.times.len() == self.plan.window {
            self.forget(1);
        }
        self.times.push(time);
        self.values.extend_from_slice(sample);
        self.seen += 1;
        let (form, len, columns) = (&self.plan.form, self.times.len(), self.columns);
        if len < form.min_size {
            return;
        }
        let (width, scale) = (form.width(), time - self.times[len - form.min_size]);
        for (functions, then) in self.functions.chunks_exact_mut(width).zip(&self.times) {
            form.basis.fill(then - time, if scale > 0.0 { scale } else { 1.0 }, functions);
        }
        self.gaps.clear();
        let origin = sample.iter().map(|&value| if form.has_constant { value } else { 0.0 });
        self.gaps
            .extend(self.values.iter().zip(origin.cycle()).map(|(value, origin)| value - origin));
        let design = Design { values: &self.gaps, columns, functions: &self.functions, width };
        for first in 0..=len - form.min_size {
            let slot = self.slot(first, len - 1);
            self.costs[slot] = self.fitter.cost(form, design, first..len, &self.floors);
        }
    }

    /// The rows before the best split, and the logarithm of the factor by which it lowers the error.
    fn best_split(&self) -> Option<(usize, f64)> {
        let (form, len) = (&self.plan.form, self.times.len());
        let cost = |first: usize, end: usize| self.costs[self.slot(first, end - 1)];
        let heads = form.min_size..(len + 1).saturating_sub(form.min_size);
        let totals = heads.map(|head| (head, cost(0, head) + cost(head, len)));
        let (head, total) =
            totals.reduce(|best, next| if next.1 < best.1 { next } else { best })?;
        let ln_ratio = form.noise.ln_ratio(cost(0, len), total, len * self.columns);
        // A split that does not help, or helps only by rounding, scores 0.
        Some((head, if ln_ratio > 1e-9 { ln_ratio } else { 0.0 }))
    }
}

impl Scorer for RegressionOnline {
    fn columns(&self) -> usize {
        self.columns
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        self.update_at(self.times.last().map_or(0.0, |last| last + 1.0), sample)
    }

    /// Takes the rows at their times, if the series has any.
    fn update_all(&mut self, series: &Series) -> Result<Vec<Option<Score>>> {
        series.check_without_gaps("regression-online")?;
        match series.times() {
            Some(times) => times
                .iter()
                .zip(series.iter())
                .map(|(&time, row)| self.update_at(time, row))
                .collect(),
            None => series.iter().map(|row| self.update(row)).collect(),
        }
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns).map(|()| self.reset())
    }

    fn cost(&self) -> u64 {
        7 * (self.plan.window as u64).pow(2) * self.columns as u64
    }

    fn reset(&mut self) {
        self.forget(self.times.len());
        (self.seen, self.streak) = (0, 0);
    }

    fn settings(&self) -> Settings {
        self.plan.settings.clone()
    }

    fn own_threshold(&self) -> Option<f64> {
        Some(match self.plan.rule {
            Rule::Printed(threshold) | Rule::Confirmed(Some(threshold)) => threshold,
            Rule::Confirmed(None) => self.threshold,
        })
    }

    fn overrule(&mut self, threshold: f64) {
        self.imposed = Some(threshold);
    }

    fn save(&self) -> State {
        State::new(Self::METHOD.name(), self.settings(), self.columns, self.seen)
            .with("samples", self.values.clone())
            .with("times", self.times.clone())
            .with("streak", vec![self.streak as f64])
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(Self::METHOD.name(), &self.settings(), self.columns)?;
        let samples = state
            .rows("samples", |rows| rows <= self.plan.window && rows as u64 <= state.seen())?;
        let times = state.get("times").unwrap_or_default();
        let kept =
            Series::from_row_major(samples, self.columns).and_then(|rows| rows.with_times(times));
        let streak = (0..self.plan.form.min_size)
            .find(|&streak| state.get("streak") == Some(&[streak as f64]));
        let (Ok(kept), Some(streak)) = (kept, streak) else {
            return Err(Error::bad_state("its `times` or `streak` is damaged"));
        };
        self.reset();
        (self.seen, self.streak) = (state.seen() - kept.len() as u64, streak);
        times.iter().zip(kept.iter()).for_each(|(&time, sample)| self.take(time, sample));
        Ok(())
    }
}

/// regression-online run over a whole series, with each column divided by its noise. Each change says when it
/// was [reported](cpd_core::Change::reported_at).
#[derive(Debug, Clone)]
pub struct OnlineSegmenter(pub(super) Plan);

impl Segmenter for OnlineSegmenter {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        series.check_without_gaps("regression-online")?;
        check_rows(series, self.0.form.min_size)?;
        let mut scorer = RegressionOnline::new(self.0.clone(), series.columns())?;
        let mut values = standardised(series, &deviations(series), self.0.form.has_constant);
        values.iter_mut().for_each(|value| *value = value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE));
        scorer.floors = self.0.form.floors(series);
        let mut alarms = Vec::new();
        for (row, sample) in values.chunks_exact(series.columns()).enumerate() {
            context.report(row as u64, series.len() as u64)?;
            let score = scorer.update_at(time(series, row), sample)?;
            alarms.extend(score.filter(|score| score.alarm.is_some()).map(|score| (row, score)));
        }
        let places: Vec<usize> = alarms.iter().map(|(_, score)| score.onset as usize).collect();
        let mut result =
            describe(series, &places, self.0.settings.clone(), self.0.form.modeller(series));
        for (change, (row, score)) in result.changes.iter_mut().zip(alarms) {
            (change.reported_at, change.statistic) = (Some(number(series, row)), Some(score.value));
        }
        Ok(result)
    }
}
