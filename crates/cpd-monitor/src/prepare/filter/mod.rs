//! Turns one column into residuals that are independent and of unit variance while nothing changes.
//!
//! Each value is predicted from the last two and from two moving averages, by least squares on everything so far.
//! The prediction error is divided by its standard error, which counts the uncertainty of the level and the
//! coefficients. These are recursive residuals: they have the same law after twenty samples as after a million, so
//! one threshold serves a short reference, a long run and a fresh regime.
//!
//! An error is clipped before it enters the level, the variance and the past. So a spike is one modest residual,
//! while a step is a run of them even in a column that wanders like a random walk. But where the innovations have
//! heavy tails, a large one looks like such a step. So a filter may have a `reach`: an error within it that the next
//! value bears out is an innovation outlier, and enters the past whole.

mod fit;

use cpd_core::{Error, MAX_MAGNITUDE, Result};
use cpd_stats::robust::{self, QUARTILE};

use super::volatility::Volatility;
pub(crate) use fit::{Fit, Treatment};

/// Residuals are clipped at this many deviations.
pub(crate) const CLIP: f64 = 3.0;
/// The mean square of a standard Gaussian so clipped.
const CLIPPED_SQUARE: f64 = 0.995;
const INPUTS: usize = 4;
/// The weight of the latest value in each moving average.
const RATES: [f64; 2] = [1.0 / 4.0, 1.0 / 16.0];
/// The deviation of each coefficient before a pass over the reference. That of the averages is small, or they
/// would soon explain away any gradual change.
const PRIOR: Inputs = [0.15, 0.15, 0.05, 0.05];
/// The variance follows about so many of the latest samples.
const SPAN: f64 = 2000.0;
/// In a new regime, the old variance and the old coefficients are worth at most so many samples.
const OLD_VARIANCE: f64 = 100.0;
const OLD_COEFFICIENTS: f64 = 500.0;
/// A new regime keeps the old deviation if its own lies between these multiples of it.
const SAME_SPREAD: [f64; 2] = [1.0 / 3.0, 1.7];
/// The numbers in a saved filter.
pub(crate) const SAVED: usize = 7 + 3 * INPUTS + INPUTS * INPUTS;

type Inputs = [f64; INPUTS];

/// A value, as the filter takes it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Input {
    pub(crate) value: f64,
    /// The variance of its noise, as a multiple of the usual one.
    pub(crate) factor: f64,
    /// Any further variance, as from an uncertain season.
    pub(crate) extra: f64,
    pub(crate) follows_gap: bool,
    /// Whether that variance is only a bound, so that a small residual says nothing.
    pub(crate) is_vague: bool,
}

impl Input {
    #[inline]
    pub(crate) fn plain(value: f64) -> Self {
        Self { value, factor: 1.0, extra: 0.0, follows_gap: false, is_vague: false }
    }
}

/// What a filter knows of innovation outliers.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Tails {
    /// The largest that is to be expected, in standard errors.
    pub(crate) reach: f64,
    /// What was clipped off the latest error, if it was within reach.
    pub(crate) excess: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Filter {
    /// The other levels are taken from this one.
    origin: f64,
    /// The last two values and the two averages.
    past: Inputs,
    /// The samples of this regime, and the means of their values and inputs.
    count: f64,
    mean: f64,
    mean_past: Inputs,
    coefficients: Inputs,
    /// A square root of the coefficients' covariance, for Potter's update, which rounding cannot make negative.
    root: [Inputs; INPUTS],
    /// How many samples the coefficients are worth.
    learned: f64,
    variance: f64,
    /// How many samples the variance is worth.
    weight: f64,
    /// The least variance: one step of the grid on which the values lie is never clipped.
    floor: f64,
    pub(super) tails: Tails,
    pub(super) volatility: Volatility,
}

/// What is expected of the next value.
struct Forecast {
    value: f64,
    gaps: Inputs,
    /// The gaps through the root.
    lever: Inputs,
    /// The variance of the error: without the uncertainty about the coefficients, and with it.
    noise: f64,
    total: f64,
}

#[inline(always)]
fn dot(a: &Inputs, b: &Inputs) -> f64 {
    (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    robust::median(&mut values.collect::<Vec<f64>>())
}

fn first_level(inputs: &[Input]) -> f64 {
    median(inputs.iter().filter(|input| !input.is_vague).take(3).map(|input| input.value))
}

/// The mean square, with outliers pulled in. Where most values are 0, none is an outlier.
fn robust_square(values: &[f64]) -> f64 {
    let limit = CLIP / QUARTILE * median(values.iter().map(|value| value.abs()));
    let square = |value: &f64| if limit > 0.0 { value.abs().min(limit) } else { *value }.powi(2);
    values.iter().map(square).sum::<f64>() / values.len() as f64
}

impl Filter {
    fn blank(variance: f64, floor: f64) -> Self {
        let zeros = [0.0; INPUTS];
        Self {
            origin: 0.0,
            past: zeros,
            count: 1.0,
            mean: 0.0,
            mean_past: zeros,
            coefficients: zeros,
            root: std::array::from_fn(|row| {
                std::array::from_fn(|at| f64::from(row == at) * PRIOR[at])
            }),
            learned: 0.0,
            variance: variance.max(floor),
            weight: 10.0,
            floor,
            tails: Tails::default(),
            volatility: Volatility::default(),
        }
    }

    fn start_at(&mut self, level: f64) {
        (self.origin, self.mean, self.count) = (level, 0.0, 1.0);
        (self.past, self.mean_past) = ([0.0; INPUTS], [0.0; INPUTS]);
        self.tails.excess = 0.0;
        self.volatility.calm();
    }

    /// Carries on at this value after a gap in the stream, as far as the column's autocorrelation reaches across it.
    #[cold]
    pub(crate) fn join(&mut self, value: f64) {
        let persistence = self.coefficients.iter().sum::<f64>().clamp(0.0, 1.0);
        let gap = value - self.origin - self.mean;
        let limit =
            (self.variance / (1.0 - persistence * persistence).max(1e-4)).sqrt() * 2.0 * CLIP;
        self.past = self.mean_past.map(|mean| mean + gap.clamp(-limit, limit));
        self.tails.excess = 0.0;
    }

    /// Puts what was clipped off the latest error into the past, if this value is then plainly better predicted, and
    /// well. Says whether it did.
    #[cold]
    fn absorb(&mut self, input: Input) -> bool {
        let excess = std::mem::take(&mut self.tails.excess);
        if excess == 0.0 {
            return false;
        }
        let (forecast, shares) = (self.forecast(input), [1.0, 0.0, RATES[0], RATES[1]]);
        let shift = excess * dot(&self.coefficients, &shares);
        let (error, deviation) =
            (input.value - self.origin - forecast.value, forecast.total.sqrt());
        let left = (error - shift).abs();
        let is_borne_out =
            left + deviation / 2.0 < error.abs() && left < CLIP * deviation + shift.abs() / 4.0;
        if is_borne_out {
            self.past = std::array::from_fn(|at| self.past[at] + excess * shares[at]);
        }
        is_borne_out
    }

    #[inline(always)]
    fn forecast(&self, input: Input) -> Forecast {
        let gaps: Inputs = std::array::from_fn(|at| self.past[at] - self.mean_past[at]);
        let lever = std::array::from_fn(|at| dot(&self.root[at], &gaps));
        let value = self.mean + dot(&self.coefficients, &gaps);
        let noise = self.variance * ((1.0 + self.count.recip()) * input.factor);
        let noise = noise * self.volatility.factor() + input.extra;
        let noise = noise.max(self.rounding(value));
        Forecast { value, gaps, lever, noise, total: noise + dot(&lever, &lever) }
    }

    /// Moves on by a sample with this prediction error.
    #[inline(always)]
    fn advance(&mut self, forecast: &Forecast, error: f64) {
        let value = (forecast.value + error).clamp(-2.0 * MAX_MAGNITUDE, 2.0 * MAX_MAGNITUDE);
        self.count += 1.0;
        let share = self.count.recip();
        self.mean += (value - self.mean) * share;
        for (mean, gap) in self.mean_past.iter_mut().zip(forecast.gaps) {
            *mean += gap * share;
        }
        let [last, _, quick, slow] = self.past;
        let average = |old: f64, rate: f64| old + (value - old) * rate.max(share);
        self.past = [value, last, average(quick, RATES[0]), average(slow, RATES[1])];
    }

    /// Takes a value, and gives its residual before clipping; NaN for a vague one that is not clipped.
    #[inline(always)]
    pub(crate) fn step(&mut self, input: Input) -> f64 {
        if input.follows_gap {
            self.join(input.value);
        }
        if self.tails.excess != 0.0 {
            self.absorb(input);
        }
        let (forecast, value) = (self.forecast(input), input.value);
        let Forecast { lever, noise, total, .. } = forecast;
        let deviation = total.sqrt();
        let residual = ((value - self.origin - forecast.value) / deviation).clamp(-1e4, 1e4);
        let clipped = residual.clamp(-CLIP, CLIP);
        if input.is_vague {
            self.advance(&forecast, 0.0);
            return if clipped == residual { f64::NAN } else { residual };
        }
        self.advance(&forecast, clipped * deviation);
        if self.volatility.is_present() {
            self.volatility.follow(clipped);
        }
        if clipped != residual && residual.abs() <= self.tails.reach {
            self.tails.excess = (residual - clipped) * deviation;
        }

        // A run of clipped errors is a step, which the coefficients would learn to follow within a few samples.
        let lever = lever.map(|entry| if clipped == residual { entry / deviation } else { 0.0 });
        let gain: Inputs = std::array::from_fn(|at| {
            dot(&std::array::from_fn(|column| self.root[column][at]), &lever)
        });
        let damping = (1.0 + (noise / total).sqrt()).recip();
        for at in 0..INPUTS {
            self.coefficients[at] += gain[at] * clipped;
            for (entry, gain) in self.root[at].iter_mut().zip(gain) {
                *entry -= gain * (lever[at] * damping);
            }
        }
        self.learned += 1.0;
        self.weight = (self.weight + 1.0).min(SPAN);
        let growth = (clipped * clipped / CLIPPED_SQUARE - 1.0) / self.weight;
        self.variance = (self.variance * (1.0 + growth)).clamp(self.floor, 1e202);
        residual
    }

    /// Whether the column moves so little that its residuals have less than unit variance.
    pub(crate) fn is_quiet(&self) -> bool {
        self.variance < 1.5 * self.floor.max(self.rounding(self.mean))
    }

    /// The variance that rounding errors can imitate, at this distance from the origin.
    #[inline]
    fn rounding(&self, value: f64) -> f64 {
        (1e-14 * (self.origin.abs() + value.abs())).powi(2)
    }

    /// The value whose residual would be this one, for simulation. Nothing is learned from it.
    pub(crate) fn colour(&mut self, residual: f64) -> f64 {
        let forecast = self.forecast(Input::plain(0.0));
        self.advance(&forecast, residual * self.variance.sqrt());
        (self.origin + self.past[0]).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
    }

    /// Takes these values, of which there are several, as the start of a new regime.
    ///
    /// The level starts afresh. The deviation does if it has plainly changed. Otherwise it and the coefficients are
    /// kept, with little enough weight to be learned again.
    pub(crate) fn restart(&mut self, inputs: &[Input]) {
        self.start_at(first_level(inputs));
        let mut trial = self.clone();
        let error = |&input: &Input| {
            let forecast = trial.forecast(input);
            let error = input.value - trial.origin - forecast.value;
            trial.advance(&forecast, error);
            error / (input.factor + input.extra / trial.variance).sqrt()
        };
        let errors: Vec<f64> = inputs.iter().map(error).collect();
        let plain = errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64;
        let [least, most] = SAME_SPREAD.map(|factor| factor * factor * self.variance);
        // A few samples may understate a spread, and that would cost a second alarm.
        let cautious =
            |square: f64| ((1.5 * square).clamp(self.floor, 1e202), inputs.len() as f64 / 2.0);
        // The level may still be moving, which is no spread.
        let differences: Vec<f64> = errors.windows(2).map(|pair| pair[1] - pair[0]).collect();
        (self.variance, self.weight) =
            match robust_square(&errors).min(robust_square(&differences) / 2.0) {
                robust if robust > most => cautious(robust),
                _ if plain < least => cautious(plain),
                _ => (self.variance, self.weight.min(OLD_VARIANCE)),
            };
        let uncertainty = (self.learned / OLD_COEFFICIENTS).max(1.0).sqrt();
        self.root = self.root.map(|column| column.map(|entry| entry * uncertainty));
        self.learned = self.learned.min(OLD_COEFFICIENTS);
        for &input in inputs {
            self.step(input);
        }
    }

    pub(crate) fn save(&self) -> Vec<f64> {
        let Self { origin, count, mean, learned, variance, weight, floor, .. } = *self;
        let scalars = [origin, count, mean, learned, variance, weight, floor];
        [&scalars[..], &self.past, &self.mean_past, &self.coefficients, self.root.as_flattened()]
            .concat()
    }

    pub(crate) fn restored(numbers: &[f64; SAVED]) -> Result<Self> {
        let [origin, count, mean, learned, variance, weight, floor, ref rest @ ..] = *numbers;
        match rest.as_chunks().0 {
            &[past, mean_past, coefficients, a, b, c, d]
                if count >= 1.0
                    && weight >= 1.0
                    && floor > 0.0
                    && (floor..=1e202).contains(&variance) =>
            {
                let root = [a, b, c, d];
                Ok(Self {
                    origin,
                    past,
                    count,
                    mean,
                    mean_past,
                    coefficients,
                    root,
                    learned,
                    variance,
                    weight,
                    floor,
                    tails: Tails::default(),
                    volatility: Volatility::default(),
                })
            }
            _ => Err(Error::bad_state("its `filters` is damaged")),
        }
    }
}
