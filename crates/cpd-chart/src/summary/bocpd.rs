//! bocpd: the posterior over the start of the present run, for Gaussian runs of unknown mean and variance.
//!
//! A run of m samples has κ = `prior_weight` + m, a = `prior_shape` + m/2, and in each column a mean μ and a rate b. Its
//! predictive density is Student's t. With b′ = b + κ(z − μ)²/(2(κ + 1)), which is its next rate, that is
//!
//! ```text
//! Γ(a + ½)/Γ(a) · √(κ/(2π(κ + 1))) · bᵃ / b′^(a + ½)
//! ```
//!
//! The score is the log odds of all later runs against the oldest. Each run's probability is kept as its log odds against
//! that one, so that nothing needs to be normalised.

use std::f64::consts::TAU;

use cpd_core::{Result, Ring, Score, Setting, SettingInfo, Settings, State};
use cpd_numeric::dense::Vectors;
use cpd_numeric::lanes::padded;
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE, Summary};

use super::{check_memory, damaged};

/// The log odds of a place that holds no run.
const ABSENT: f64 = -1e300;

const HAZARD: Setting<f64> =
    Setting::number("hazard", "0.004", "the prior chance of a change at each sample")
        .within(1e-300, 0.99);
const PRIOR_WEIGHT: Setting<f64> =
    Setting::number("prior_weight", "1", "how many samples the prior mean of a run is worth")
        .within(1e-6, 1e6);
const PRIOR_SHAPE: Setting<f64> = Setting::number(
    "prior_shape",
    "1",
    "half the samples that the prior variance of a run is worth",
)
.within(1e-6, 1e6);
const WINDOW: Setting<usize> =
    Setting::count("window", "100", "how many of the latest starts are kept apart")
        .within(1, 1 << 20);

cpd_stats::running_method! {
    /// bocpd: Adams and MacKay's Bayesian online change point detection, in bounded memory.
    ///
    /// ```
    /// use cpd_chart::{Bocpd, Scorer, Series};
    ///
    /// let values: Vec<f64> = (0..70).map(|t| f64::from(t * t).sin() * if t < 60 { 1.0 } else { 9.0 }).collect();
    /// let mut bocpd = Bocpd::builder().build(1)?;
    /// let last = bocpd.update_all(&Series::from_slice(&values)?)?[69].unwrap();
    /// assert!(last.value > 10.0 && last.onset.abs_diff(60) <= 1);
    /// assert!((bocpd.posterior().iter().map(|(_, chance)| chance).sum::<f64>() - 1.0).abs() < 1e-12);
    /// # Ok::<(), cpd_chart::Error>(())
    /// ```
    pub struct Bocpd(Runs);
    pub struct BocpdBuilder {
        /// The prior chance of a change at each sample: 0.004 unless set.
        hazard: f64 = HAZARD,
        /// How many samples the prior mean of a run is worth: 1 unless set.
        prior_weight: f64 = PRIOR_WEIGHT,
        /// The shape and the rate of the gamma prior on a run's precision: 1 unless set.
        prior_shape: f64 = PRIOR_SHAPE,
        /// How many of the latest starts are kept apart: 100 unless set. Earlier ones are merged into the likeliest.
        window: usize = WINDOW,
    }
}

impl Bocpd {
    /// Each possible first sample of the present run, oldest first, with its probability.
    pub fn posterior(&self) -> Vec<(u64, f64)> {
        let runs = self.0.summary();
        let total = softplus(runs.score);
        let later = runs.log_odds.as_slice()[..runs.later()].iter().enumerate().rev();
        let later = later.map(|(age, odds)| (runs.seen - 1 - age as u64, (odds - total).exp()));
        let oldest = (runs.seen > 0).then(|| (runs.oldest_start, (-total).exp()));
        oldest.into_iter().chain(later).collect()
    }
}

/// ln(1 + eˣ).
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// ln(Γ(a + ½)/(Γ(a)·√a)). A difference of two log gammas would lose its digits in a long run.
fn gamma_ratio(a: f64) -> f64 {
    if a < 16.0 {
        return gamma_ratio(a + 1.0) + (a * (a + 1.0)).ln() / 2.0 - (a + 0.5).ln();
    }
    let (x, square) = (a.recip(), (a * a).recip());
    x * (-1.0 / 8.0 + square * (1.0 / 192.0 + square * (-1.0 / 640.0 + square * 17.0 / 14336.0)))
}

/// What a run's density and its update take from its length alone.
#[derive(Debug, Clone, Default)]
struct ByLength {
    shapes: Vec<f64>,
    /// 1/(κ + 1) and κ/(2(κ + 1)).
    steps: Vec<f64>,
    growths: Vec<f64>,
    log_factors: Vec<f64>,
}

/// One column of every run. The later runs are by age.
#[derive(Debug, Clone)]
struct Column {
    means: Ring<f64>,
    rates: Ring<f64>,
    log_rates: Ring<f64>,
    oldest_mean: f64,
    oldest_rate: f64,
}

#[derive(Debug, Clone)]
struct Runs {
    vectors: Vectors,
    window: usize,
    hazard_log_odds: f64,
    prior_weight: f64,
    prior_shape: f64,
    log_prior_shape: f64,
    by_length: ByLength,
    columns: Vec<Column>,
    log_odds: Ring<f64>,
    oldest_start: u64,
    score: f64,
    seen: u64,
    scratch: Vec<f64>,
}

impl Runs {
    /// The number of runs besides the oldest.
    fn later(&self) -> usize {
        self.seen.saturating_sub(1).min(self.window as u64) as usize
    }

    /// Gives the sample's log density in the oldest run.
    fn update_oldest(&mut self, sample: &[f64]) -> f64 {
        let len = (self.seen - self.oldest_start) as f64;
        let (weight, shape) = (self.prior_weight + len, self.prior_shape + len / 2.0);
        let (step, ratio) = ((weight + 1.0).recip(), gamma_ratio(shape));
        let mut log_density = 0.0;
        for (column, z) in self.columns.iter_mut().zip(sample) {
            let gap = z - column.oldest_mean;
            let growth = weight * step / 2.0 * gap * gap;
            log_density += ratio + (shape * weight * step / (TAU * column.oldest_rate)).ln() / 2.0
                - (shape + 0.5) * (growth / column.oldest_rate).ln_1p();
            column.oldest_rate += growth;
            column.oldest_mean += step * gap;
        }
        log_density
    }

    /// Starts a run, and gives all the later runs the sample.
    fn update_later(&mut self, sample: &[f64]) {
        self.log_odds.push(self.hazard_log_odds + softplus(self.score));
        let len = padded(self.later() + 1);
        let (vectors, table) = (self.vectors, &self.by_length);
        let log_odds = &mut self.log_odds.as_mut_slice()[..len];
        for (column, &z) in self.columns.iter_mut().zip(sample) {
            column.means.push(0.0);
            column.rates.push(self.prior_shape);
            column.log_rates.push(self.log_prior_shape);
            let next = &mut self.scratch[..len];
            let (means, rates) = (column.means.as_mut_slice(), column.rates.as_mut_slice());
            vectors.run(
                #[inline(always)]
                || learn(z, table, means, rates, next),
            );
            vectors.ln(next);
            let log_rates = column.log_rates.as_mut_slice();
            vectors.run(
                #[inline(always)]
                || weigh(table, next, log_rates, log_odds),
            );
        }
    }

    /// Merges the run that has left the window with the oldest. Gives the log of their odds against what was the oldest.
    fn merge(&mut self) -> f64 {
        let log_odds = self.log_odds.as_slice()[self.window];
        if log_odds > 0.0 {
            self.oldest_start = self.seen - self.window as u64;
            for column in &mut self.columns {
                column.oldest_mean = column.means.as_slice()[self.window];
                column.oldest_rate = column.rates.as_slice()[self.window];
            }
        }
        softplus(log_odds)
    }
}

/// Updates each run's mean and rate, and copies the rate to `next`.
#[inline(always)]
fn learn(z: f64, table: &ByLength, means: &mut [f64], rates: &mut [f64], next: &mut [f64]) {
    let runs = next.iter_mut().zip(means.iter_mut().zip(rates));
    for ((next, (mean, rate)), (step, growth)) in runs.zip(table.steps.iter().zip(&table.growths)) {
        let gap = z - *mean;
        *rate += growth * gap * gap;
        *mean += step * gap;
        *next = *rate;
    }
}

/// Adds each run's log density, given the logarithm of its `next` rate.
#[inline(always)]
fn weigh(table: &ByLength, next: &[f64], log_rates: &mut [f64], log_odds: &mut [f64]) {
    let runs = next.iter().zip(log_rates.iter_mut().zip(log_odds));
    for ((next, (log_rate, odds)), (shape, factor)) in
        runs.zip(table.shapes.iter().zip(&table.log_factors))
    {
        *odds += factor + shape * (*log_rate - next) - next / 2.0;
        *log_rate = *next;
    }
}

impl Summary for Runs {
    const NAME: &str = "bocpd";
    const PURPOSE: &str = "A change of mean or variance, by the posterior of the run length";
    const SETTINGS: &[SettingInfo] = &[
        HAZARD.info(),
        PRIOR_WEIGHT.info(),
        PRIOR_SHAPE.info(),
        WINDOW.info(),
        MEAN_BEFORE.info(),
        DEVIATION_BEFORE.info(),
    ];

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let (hazard, window) = (HAZARD.get(settings)?, WINDOW.get(settings)?);
        let (prior_weight, prior_shape) = (PRIOR_WEIGHT.get(settings)?, PRIOR_SHAPE.get(settings)?);
        check_memory(WINDOW.key(), window, 6 * columns)?;
        let (places, mut by_length) = (padded(window + 1), ByLength::default());
        for len in (0..places).map(|len| len as f64) {
            let (weight, shape) = (prior_weight + len, prior_shape + len / 2.0);
            let share = weight / (weight + 1.0);
            by_length.shapes.push(shape);
            by_length.steps.push((weight + 1.0).recip());
            by_length.growths.push(share / 2.0);
            by_length.log_factors.push(gamma_ratio(shape) + (shape * share / TAU).ln() / 2.0);
        }
        let column = Column {
            means: Ring::new(places, 0.0),
            rates: Ring::new(places, 1.0),
            log_rates: Ring::new(places, 0.0),
            oldest_mean: 0.0,
            oldest_rate: prior_shape,
        };
        Ok(Self {
            vectors: Vectors::default(),
            window,
            hazard_log_odds: (hazard / (1.0 - hazard)).ln(),
            prior_weight,
            prior_shape,
            log_prior_shape: prior_shape.ln(),
            by_length,
            columns: vec![column; columns],
            log_odds: Ring::new(places, ABSENT),
            oldest_start: 0,
            score: ABSENT,
            seen: 0,
            scratch: vec![0.0; places],
        })
    }

    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        let log_density = self.update_oldest(sample);
        if index == 0 {
            self.seen = 1;
            return None;
        }
        self.update_later(sample);
        let mut offset = log_density;
        if self.later() == self.window {
            self.log_odds.as_mut_slice()[self.window] -= log_density;
            offset += self.merge();
        }
        self.seen += 1;

        let (later, vectors) = (self.later(), self.vectors);
        let log_odds = self.log_odds.as_mut_slice();
        let terms = &mut self.scratch[..padded(later)];
        vectors.run(
            #[inline(always)]
            || {
                for (age, (term, odds)) in terms.iter_mut().zip(&mut *log_odds).enumerate() {
                    *odds = if age < later { *odds - offset } else { ABSENT };
                    *term = *odds;
                }
            },
        );
        let highest = vectors.max(terms);
        let age = terms.iter().position(|&term| term == highest).unwrap_or(0).min(later - 1);
        self.score = highest + vectors.exp_below(terms, highest).ln();
        Some(Score::new(self.score, index - age as u64))
    }

    fn clear(&mut self) {
        for column in &mut self.columns {
            (column.oldest_mean, column.oldest_rate) = (0.0, self.prior_shape);
        }
        (self.oldest_start, self.score, self.seen) = (0, ABSENT, 0);
    }

    fn save(&self, state: State) -> State {
        let later = self.later();
        let of_runs = |of: fn(&Column) -> (&Ring<f64>, f64)| {
            let columns = self.columns.iter().map(of);
            columns
                .flat_map(|(ring, oldest)| [&ring.as_slice()[..later], &[oldest]].concat())
                .collect()
        };
        state
            .with("means", of_runs(|column| (&column.means, column.oldest_mean)))
            .with("rates", of_runs(|column| (&column.rates, column.oldest_rate)))
            .with("log_odds", self.log_odds.as_slice()[..later].into())
            .with("oldest_start", vec![self.oldest_start as f64])
            .with("score", vec![self.score])
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        self.seen = state.seen();
        let later = self.later();
        let len = (later + 1) * self.columns.len();
        let (means, rates) = (state.numbers("means", len)?, state.numbers("rates", len)?);
        if !rates.iter().all(|rate| (self.prior_shape..1e200).contains(rate)) {
            return Err(damaged("rates"));
        }
        let saved = means.chunks(later + 1).zip(rates.chunks(later + 1));
        for (column, (means, rates)) in self.columns.iter_mut().zip(saved) {
            (column.oldest_mean, column.oldest_rate) = (means[later], rates[later]);
            column.means.as_mut_slice()[..later].copy_from_slice(&means[..later]);
            column.rates.as_mut_slice()[..later].copy_from_slice(&rates[..later]);
            column.log_rates.as_mut_slice().copy_from_slice(column.rates.as_slice());
            self.vectors.ln(column.log_rates.as_mut_slice());
        }
        self.log_odds.as_mut_slice()[..later].copy_from_slice(state.numbers("log_odds", later)?);
        self.oldest_start = state.counts("oldest_start", 1, self.seen)?[0];
        self.score = state.numbers("score", 1)?[0];
        Ok(())
    }

    fn cost(&self, columns: usize) -> u64 {
        100 + 4 * (self.window * columns) as u64
    }
}
