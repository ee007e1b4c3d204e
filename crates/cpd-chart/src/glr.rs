//! The window-limited generalised likelihood ratio for a shift of the mean.
//!
//! With k samples after an onset and m before it, the log-likelihood ratio of one column is
//! k·m/(k + m)·(mean after − mean before)²/2, in deviations. The score is the highest sum of those over the columns,
//! each less the `allowance`, for k up to `window`.
//!
//! That ratio is (S − k·μ)²·(1/k + 1/m)/2, for the sum S of the k samples and the mean μ of all. Each onset keeps
//! its sums in a fixed slot until it is `window` samples old, so rounding cannot pile up.

use cpd_core::{
    Choice, Direction, Error, Method, PerColumn, Result, Score, Scorer, Series, Setting, Settings,
    State, check_sample,
};
use cpd_numeric::lanes::{self, load, splat};
use cpd_numeric::prelude::*;
use cpd_numeric::{Level, Simd, dispatch};

use crate::ChartBuilder;
use crate::baseline::Baseline;
use crate::chart::shares;
use crate::parameters;

const NAME: &str = "glr";
/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 24;
/// In place of 1/m, it makes the weight of a slot with no split negative.
const NO_SPLIT: f64 = -2.0;

const WINDOW: Setting<usize> =
    Setting::count("window", "100", "the most samples after an onset").within(2, MAX_VALUES);
const BEFORE: Setting<Before> =
    Setting::choice("before", "regime", "the samples that give the mean before: regime or window");
const ALLOWANCE: Setting<f64> = Setting::number(
    "allowance",
    "0",
    "what is taken off each column's ratio, so that quiet ones add nothing",
)
.within(0.0, 1e6);
const MEAN: Setting<PerColumn> = parameters::BEFORE
    .mean
    .with_default("from those samples")
    .with_meaning("the mean before, if it is known");
const DEVIATION: Setting<PerColumn> = parameters::BEFORE.deviation;

/// Which samples give [`Glr`] the mean before an onset, unless it is set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Before {
    /// All so far, with those of a reference.
    Regime,
    /// Those in the window. The chart then forgets a change, and is slower to find one.
    Window,
}

impl Choice for Before {
    const NAMED: &[(&str, Self)] = &[("regime", Self::Regime), ("window", Self::Window)];
}

/// glr: a shift of the mean, of unknown size and onset.
///
/// The deviations are as set, or else those of a [reference](Scorer::learn), or else 1.
///
/// ```
/// use cpd_chart::{Direction, Glr, Scorer, Series};
///
/// let series = Series::from_slice(&[0.0, 0.0, 0.0, 4.0, 4.0])?;
/// let last = Glr::builder().build(1)?.update_all(&series)?[4].unwrap();
/// assert_eq!((last.onset, last.direction), (3, Some(Direction::Up)));
/// # Ok::<(), cpd_chart::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Glr {
    window: usize,
    before: Before,
    allowance: f64,
    /// Unless its mean was given or learned, that is the first sample, which keeps the sums small.
    baseline: Baseline,
    /// The rows behind that mean: infinite if it was given.
    prior: f64,
    seen: u64,
    /// The slot of the latest sample.
    slot: usize,
    /// The samples, by slot.
    samples: Vec<f64>,
    /// By column, the sum of all gaps so far.
    totals: Vec<f64>,
    /// By column and then by slot, the sum of the gaps from that onset on.
    sums: Vec<f64>,
    /// By slot, 1/m.
    inverse_before: Vec<f64>,
    /// k and 1/k for two laps of the slots, so that any turn of them is one slice.
    lens: [Vec<f64>; 2],
    /// By column, the latest gap and then μ.
    means: Vec<f64>,
    gaps: Vec<f64>,
    /// By slot, twice the ratio of the columns so far.
    ratios: Vec<f64>,
    /// The k of the latest score.
    best: usize,
    level: Level,
}

impl Glr {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        NAME,
        "A shift of the mean, of any size",
        &[WINDOW.info(), BEFORE.info(), ALLOWANCE.info(), MEAN.info(), DEVIATION.info()],
        |settings, columns| Ok(Box::new(Self::new(settings, columns)?)),
    );

    /// The default settings, to change and build from.
    pub fn builder() -> ChartBuilder<Self> {
        ChartBuilder::new()
    }

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let baseline = Baseline::new(settings, columns, false)?;
        if baseline.is_mean_given() {
            settings.forbid(&[BEFORE.key()], "when `mean_before` is given")?;
        }
        let window = WINDOW.within(2, MAX_VALUES / columns).get(settings)?;
        let slots = lanes::padded(window);
        let lens = (0..window + slots).map(|at| (window - at % window) as f64);
        Ok(Self {
            window,
            before: BEFORE.get(settings)?,
            allowance: ALLOWANCE.get(settings)?,
            prior: if baseline.is_mean_given() { f64::INFINITY } else { 0.0 },
            baseline,
            seen: 0,
            slot: window - 1,
            samples: vec![0.0; window * columns],
            totals: vec![0.0; columns],
            sums: vec![0.0; slots * columns],
            inverse_before: vec![NO_SPLIT; slots],
            lens: [lens.clone().collect(), lens.map(f64::recip).collect()],
            means: vec![0.0; columns],
            gaps: vec![0.0; columns],
            ratios: vec![0.0; slots],
            best: 0,
            level: Level::new(),
        })
    }

    fn search_settings(&self) -> Settings {
        let settings =
            Settings::new().with(WINDOW.key(), self.window).with(ALLOWANCE.key(), self.allowance);
        match self.baseline.is_mean_given() {
            true => settings,
            false => settings.with(BEFORE.key(), self.before.spelling()),
        }
    }

    fn kept(&self) -> usize {
        self.seen.min(self.window as u64) as usize
    }

    /// The slot of the onset with `len` samples after it.
    fn slot_of(&self, len: usize) -> usize {
        match (self.slot + 1).checked_sub(len) {
            Some(slot) => slot,
            None => self.slot + 1 + self.window - len,
        }
    }

    /// S − k·μ of each column, at the best onset.
    fn excesses(&self) -> impl Iterator<Item = f64> {
        let sums = self.sums[self.slot_of(self.best.max(1))..].iter().step_by(self.ratios.len());
        sums.zip(&self.means).map(|(sum, mean)| sum - self.best as f64 * mean)
    }

    /// Takes the sample, and gives twice the score.
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, sample: &[f64]) -> f64 {
        let (columns, slots) = (sample.len(), self.ratios.len());
        self.slot = if self.slot + 1 == self.window { 0 } else { self.slot + 1 };
        let before = self.prior + self.seen as f64;
        self.inverse_before[self.slot] = if before > 0.0 { before.recip() } else { NO_SPLIT };
        self.seen += 1;
        self.baseline.standardise(sample, &mut self.gaps);
        for (column, &value) in sample.iter().enumerate() {
            self.samples[self.slot * columns + column] = value;
            self.totals[column] += self.gaps[column];
            self.means[column] = self.totals[column] / (before + 1.0);
            self.sums[column * slots + self.slot] = 0.0;
        }
        if self.before == Before::Window {
            self.look_within_window();
        }

        let turn = self.window - 1 - self.slot;
        let lens = lanes::chunks(&self.lens[0][turn..], slots);
        let inverses = lanes::chunks(&self.lens[1][turn..], slots)
            .iter()
            .zip(lanes::chunks(&self.inverse_before, slots));
        let (zero, allowance) = (splat(simd, 0.0), splat(simd, 2.0 * self.allowance));
        let ratios = lanes::chunks_mut(&mut self.ratios, slots);
        let (mut highest, mut best) = (zero, splat(simd, 1.0));
        for (column, sums) in self.sums.chunks_exact_mut(slots).enumerate() {
            let (gap, mean) = (splat(simd, self.gaps[column]), splat(simd, self.means[column]));
            let cells = lanes::chunks_mut(sums, slots).iter_mut().zip(&mut *ratios);
            for ((cell, so_far), (len, (after, before))) in
                cells.zip(lens.iter().zip(inverses.clone()))
            {
                let sum = load(simd, cell) + gap;
                sum.store_array(cell);
                let excess = sum - load(simd, len) * mean;
                let of_column = (excess * excess * (load(simd, after) + load(simd, before))
                    - allowance)
                    .max(zero);
                let ratio = if column == 0 { of_column } else { of_column + load(simd, so_far) };
                if column + 1 < columns {
                    ratio.store_array(so_far);
                } else {
                    best = ratio.simd_gt(highest).select(load(simd, len), best);
                    highest = highest.max(ratio);
                }
            }
        }
        let value = highest.reduce_max();
        let best = highest.simd_eq(splat(simd, value)).select(best, splat(simd, 1.0));
        self.best = best.reduce_max() as usize;
        value
    }

    /// Sets μ and m from the window alone. The sums do not hold the latest gaps yet.
    fn look_within_window(&mut self) {
        let kept = self.kept();
        for len in 1..=kept {
            let slot = self.slot_of(len);
            self.inverse_before[slot] =
                if len < kept { ((kept - len) as f64).recip() } else { NO_SPLIT };
        }
        let sums = self.sums[self.slot_of(kept)..].iter().step_by(self.ratios.len());
        for ((mean, sum), gap) in self.means.iter_mut().zip(sums).zip(&self.gaps) {
            *mean = (sum + gap) / kept as f64;
        }
    }
}

impl ChartBuilder<Glr> {
    /// The most samples after an onset: 100 unless set.
    pub fn window(self, window: usize) -> Self {
        self.with(WINDOW.key(), window)
    }

    /// The samples that give the mean before: [`Before::Regime`] unless set.
    pub fn before(self, before: Before) -> Self {
        self.with(BEFORE.key(), before.spelling())
    }

    /// What is taken off each column's log-likelihood ratio, as far as 0: none unless set. The noise of many
    /// quiet columns then does not hide a change in one.
    pub fn allowance(self, allowance: f64) -> Self {
        self.with(ALLOWANCE.key(), allowance)
    }

    /// Each column's mean before the change, if it is known.
    pub fn mean_before(self, means: &[f64]) -> Self {
        self.with(MEAN.key(), means.to_vec())
    }

    /// Each column's deviation.
    pub fn deviation_before(self, deviations: &[f64]) -> Self {
        self.with(DEVIATION.key(), deviations.to_vec())
    }

    /// Builds the chart, for samples of `columns` values.
    ///
    /// # Errors
    /// If a setting is out of range, or does not go with another or with the columns.
    pub fn build(&self, columns: usize) -> Result<Glr> {
        Glr::new(&self.settings, columns)
    }
}

impl Scorer for Glr {
    fn columns(&self) -> usize {
        self.gaps.len()
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        if self.seen == 0 && self.prior == 0.0 {
            self.baseline.mean.copy_from_slice(sample);
        }
        let value = dispatch!(self.level, simd => self.take(simd, sample)) / 2.0;
        if self.seen == 1 && (self.prior == 0.0 || self.before == Before::Window) {
            return Ok(None);
        }
        let mut score = Score::new(value, self.seen - self.best as u64);
        let largest = self.excesses().reduce(|a, b| if b.abs() > a.abs() { b } else { a });
        score.direction = largest.and_then(|excess| Direction::between(0.0, excess));
        Ok(Some(score))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        self.baseline = self.baseline.learned_from(reference)?;
        if !self.baseline.is_mean_given() {
            self.prior = reference.len() as f64;
        }
        self.reset();
        Ok(())
    }

    fn reset(&mut self) {
        (self.seen, self.slot, self.best) = (0, self.window - 1, 0);
        self.totals.fill(0.0);
        self.sums.fill(0.0);
        self.inverse_before.fill(NO_SPLIT);
    }

    fn settings(&self) -> Settings {
        let all = self.baseline.write(self.search_settings());
        if self.prior.is_infinite() { all } else { all.without(MEAN.key()) }
    }

    fn save(&self) -> State {
        let row =
            |len: usize| &self.samples[self.slot_of(len) * self.columns()..][..self.columns()];
        let origin = self.baseline.write_given(self.search_settings());
        self.baseline
            .save(State::new(NAME, origin, self.columns(), self.seen))
            .with("samples", (1..=self.kept()).rev().flat_map(row).copied().collect())
            .with("totals", self.totals.clone())
            .with("reference_rows", vec![if self.prior.is_finite() { self.prior } else { 0.0 }])
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(
            NAME,
            &self.baseline.write_given(self.search_settings()),
            self.columns(),
        )?;
        let kept = state.seen().min(self.window as u64);
        let samples = state.rows("samples", |rows| rows as u64 == kept)?;
        let totals = state.numbers("totals", self.columns())?;
        if totals.iter().any(|total| total.abs() > 1e130) {
            return Err(Error::bad_state("its `totals` is damaged"));
        }
        let prior = state.counts("reference_rows", 1, u64::MAX)?[0];
        self.baseline = self.baseline.restored(state)?;
        if !self.baseline.is_mean_given() {
            self.prior = prior as f64;
        }
        self.reset();
        self.seen = state.seen() - kept;
        self.slot = ((self.seen % self.window as u64) as usize + self.window - 1) % self.window;
        for sample in samples.chunks_exact(self.columns()) {
            dispatch!(self.level, simd => self.take(simd, sample));
        }
        self.totals.copy_from_slice(totals);
        self.best = 0;
        Ok(())
    }

    fn column_shares(&self) -> Option<Vec<f64>> {
        shares(self.excesses().map(|excess| excess * excess).collect()).filter(|_| self.best > 0)
    }
}
