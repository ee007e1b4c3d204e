//! changefinder: each column's log loss under a discounted autoregression is summed and smoothed, and then scored by a second
//! autoregression, whose smoothed log loss is the score. The start-up of a stage is this project's own.

use std::f64::consts::TAU;

use cpd_core::{
    Capabilities, Preparation, Result, Ring, Score, Setting, SettingInfo, Settings, State,
};
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE, Summary, placed_within};

use super::{check_memory, damaged};

/// The least variance of a stage's errors, as a share of its inputs' mean square or of 1.
const FLOOR: f64 = 1e-24;
/// Discounted autocovariances can be indefinite, so Levinson's recursion stops at a reflection coefficient of this size.
const UNSTABLE: f64 = 1.0 - 1e-9;

const LAMBDA: Setting<f64> =
    Setting::number("lambda", "0.005", "the weight of the latest sample in each model")
        .within(1e-6, 0.99);
const ORDER: Setting<usize> =
    Setting::count("order", "2", "the lags of each autoregression").within(1, 100);
const WINDOW: Setting<usize> =
    Setting::count("window", "7", "how many losses are averaged, after each stage")
        .within(1, 100_000);
const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "40", "the inputs that a stage learns from before it gives a loss")
        .within(2, 1_000_000);

cpd_stats::running_method! {
    /// changefinder: Takeuchi and Yamanishi's two stages of sequentially discounted autoregression.
    ///
    /// ```
    /// use cpd_chart::{ChangeFinder, Scorer, Series};
    ///
    /// let values: Vec<f64> = (0..210).map(|t| f64::from(t * t).sin() + if t < 200 { 0.0 } else { 9.0 }).collect();
    /// let scores = ChangeFinder::builder().build(1)?.update_all(&Series::from_slice(&values)?)?;
    /// assert!(scores[205].is_some_and(|score| score.value > 20.0 && score.onset == 200));
    /// # Ok::<(), cpd_chart::Error>(())
    /// ```
    pub struct ChangeFinder(Stages);
    pub struct ChangeFinderBuilder {
        /// The weight of the latest sample in each model: 0.005 unless set.
        lambda: f64 = LAMBDA,
        /// The lags of each autoregression: 2 unless set.
        order: usize = ORDER,
        /// How many losses are averaged, after each stage: 7 unless set.
        window: usize = WINDOW,
        /// The inputs that a stage learns from before it gives a loss: 40 unless set.
        min_size: usize = MIN_SIZE,
    }
}

/// A sequentially discounted autoregression.
#[derive(Debug, Clone)]
struct Stage {
    mean: f64,
    variance: f64,
    autocovariances: Vec<f64>,
    coefficients: Vec<f64>,
    past: Ring<f64>,
}

impl Stage {
    fn new(order: usize) -> Self {
        Self {
            mean: 0.0,
            variance: 0.0,
            autocovariances: vec![0.0; order + 1],
            coefficients: vec![0.0; order],
            past: Ring::new(order, 0.0),
        }
    }

    #[inline]
    fn error(&self, input: f64, lags: usize) -> f64 {
        let terms = self.coefficients.iter().zip(&self.past.as_slice()[..lags]);
        terms.fold(input - self.mean, |error, (a, earlier)| error - a * (earlier - self.mean))
    }

    /// Gives the log loss of the input of this index, and then learns from it.
    #[inline]
    fn step(&mut self, input: f64, index: u64, lambda: f64) -> f64 {
        let lags = index.min(self.coefficients.len() as u64) as usize;
        let variance = self.variance.max(FLOOR * (self.mean * self.mean).max(1.0));
        let loss = ((TAU * variance).ln() + self.error(input, lags).powi(2) / variance) / 2.0;

        let weight = lambda.max(((index + 1) as f64).recip());
        self.mean += weight * (input - self.mean);
        let lagged = std::iter::once(&input).chain(&self.past.as_slice()[..lags]);
        for (autocovariance, earlier) in self.autocovariances.iter_mut().zip(lagged) {
            *autocovariance +=
                weight * ((input - self.mean) * (earlier - self.mean) - *autocovariance);
        }
        self.solve();
        self.variance += weight * (self.error(input, lags).powi(2) - self.variance);
        self.past.push(input);
        loss
    }

    /// Levinson's recursion.
    #[inline]
    fn solve(&mut self) {
        let (c, a) = (&self.autocovariances, &mut self.coefficients);
        a.iter_mut().for_each(|coefficient| *coefficient = 0.0);
        let mut unexplained = c[0];
        for order in 0..a.len() {
            let explained: f64 = (0..order).map(|lag| a[lag] * c[order - lag]).sum();
            let reflection = (c[order + 1] - explained) / unexplained;
            if reflection.is_nan() || reflection.abs() >= UNSTABLE {
                return;
            }
            for low in 0..order.div_ceil(2) {
                let high = order - 1 - low;
                (a[low], a[high]) = (a[low] - reflection * a[high], a[high] - reflection * a[low]);
            }
            a[order] = reflection;
            unexplained *= 1.0 - reflection * reflection;
        }
    }

    fn save(&self) -> Vec<f64> {
        [&[self.mean, self.variance], &self.autocovariances[..], self.past.as_slice()].concat()
    }

    fn restore(&mut self, numbers: &[f64]) {
        let (autocovariances, past) = numbers[2..].split_at(self.autocovariances.len());
        (self.mean, self.variance) = (numbers[0], numbers[1]);
        self.autocovariances.copy_from_slice(autocovariances);
        self.past.as_mut_slice().copy_from_slice(past);
        self.solve();
    }
}

#[derive(Debug, Clone)]
struct Stages {
    lambda: f64,
    window: usize,
    min_size: u64,
    /// One for each column, and then the second stage.
    stages: Vec<Stage>,
    /// The latest 2·`window` − 1 sums of the first stages' losses, and `window` losses of the second.
    first_losses: Ring<f64>,
    second_losses: Ring<f64>,
}

impl Stages {
    fn smoothed(&self, losses: &Ring<f64>) -> f64 {
        losses.as_slice()[..self.window].iter().sum::<f64>() / self.window as f64
    }
}

impl Summary for Stages {
    const NAME: &str = "changefinder";
    const PURPOSE: &str = "An abrupt change in a series that an autoregression predicts";
    const SETTINGS: &[SettingInfo] = &[
        LAMBDA.info(),
        ORDER.info(),
        WINDOW.info(),
        MIN_SIZE.info(),
        DEVIATION_BEFORE.info(),
        MEAN_BEFORE.info(),
    ];
    const CAPABILITIES: Capabilities = placed_within(1);

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let (order, window) = (ORDER.get(settings)?, WINDOW.get(settings)?);
        check_memory(ORDER.key(), order, 4 * columns)?;
        Ok(Self {
            lambda: LAMBDA.get(settings)?,
            window,
            min_size: MIN_SIZE.get(settings)? as u64,
            stages: vec![Stage::new(order); columns + 1],
            first_losses: Ring::new(2 * window - 1, 0.0),
            second_losses: Ring::new(window, 0.0),
        })
    }

    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        let first = self.stages.iter_mut().zip(sample);
        self.first_losses.push(first.map(|(stage, &z)| stage.step(z, index, self.lambda)).sum());
        let warm_up = self.min_size + self.window as u64 - 1;
        let second_index = index.checked_sub(warm_up)?;
        let input = self.smoothed(&self.first_losses);
        self.second_losses.push(self.stages[sample.len()].step(input, second_index, self.lambda));
        if second_index < warm_up {
            return None;
        }
        let losses = self.first_losses.as_slice();
        let age = (1..losses.len())
            .fold(0, |best, age| if losses[age] >= losses[best] { age } else { best });
        Some(Score::new(self.smoothed(&self.second_losses), index - age as u64))
    }

    fn clear(&mut self) {
        for stage in &mut self.stages {
            (stage.mean, stage.variance) = (0.0, 0.0);
            stage.autocovariances.fill(0.0);
            stage.coefficients.fill(0.0);
            stage.past.as_mut_slice().fill(0.0);
        }
        self.first_losses.as_mut_slice().fill(0.0);
        self.second_losses.as_mut_slice().fill(0.0);
    }

    fn save(&self, state: State) -> State {
        state
            .with("stages", self.stages.iter().flat_map(Stage::save).collect())
            .with("first_losses", self.first_losses.as_slice().into())
            .with("second_losses", self.second_losses.as_slice().into())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        let each = self.stages[0].save().len();
        let saved = state.numbers("stages", each * self.stages.len())?.chunks(each);
        self.stages.iter_mut().zip(saved).for_each(|(stage, numbers)| stage.restore(numbers));
        if self.stages.iter().any(|stage| stage.variance < 0.0) {
            return Err(damaged("stages"));
        }
        for (name, ring) in
            [("first_losses", &mut self.first_losses), ("second_losses", &mut self.second_losses)]
        {
            let losses = ring.as_mut_slice();
            losses.copy_from_slice(state.numbers(name, losses.len())?);
        }
        Ok(())
    }

    fn cost(&self, _: usize) -> u64 {
        let order = self.stages[0].coefficients.len();
        (self.stages.len() * (40 + order * order) + 4 * self.window) as u64
    }

    fn preparation(&self) -> Preparation {
        Preparation::Standardised
    }
}
