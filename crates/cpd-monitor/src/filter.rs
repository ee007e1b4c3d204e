//! Turns one column into residuals that are independent and of unit variance while nothing changes.
//!
//! Each value is predicted from the last two and from two moving averages, by least squares on everything so far.
//! The miss is divided by its own standard error, which counts the doubt about the level and the coefficients.
//! These are recursive residuals: they have the same law after twenty samples as after a million, so one threshold
//! serves a short reference, a long run and a fresh regime.
//!
//! A miss is clipped before it enters the level, the variance and the past. So a spike is one modest residual,
//! while a step is a run of them even in a column that wanders like a random walk.

use cpd_core::{Error, MAX_MAGNITUDE, Result};
use cpd_stats::robust::{self, QUARTILE};

/// Residuals are clipped at this many deviations.
pub(crate) const CLIP: f64 = 3.0;
/// The mean square of a standard Gaussian so clipped.
const CLIPPED_SQUARE: f64 = 0.995;
const INPUTS: usize = 4;
/// The weight of the latest value in each moving average.
const RATES: [f64; 2] = [1.0 / 4.0, 1.0 / 16.0];
/// The deviation of each coefficient before a pass over the reference. That of the averages is small, or they
/// would soon explain away any gradual change.
const DOUBT: Inputs = [0.15, 0.15, 0.05, 0.05];
const PASSES: usize = 3;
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
}

/// What is expected of the next value.
struct Forecast {
    value: f64,
    gaps: Inputs,
    /// The gaps through the root.
    lever: Inputs,
    /// The variance of the miss: without the doubt about the coefficients, and with it.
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

/// The mean square, with outliers pulled in. Where most values are 0, none is an outlier.
fn robust_square(values: &[f64]) -> f64 {
    let limit = CLIP / QUARTILE * median(values.iter().map(|value| value.abs()));
    let square = |value: &f64| if limit > 0.0 { value.abs().min(limit) } else { *value }.powi(2);
    values.iter().map(square).sum::<f64>() / values.len() as f64
}

impl Filter {
    /// Learns from healthy values, of which there are several, and gives their residuals too.
    pub(crate) fn fit(values: &[f64]) -> (Self, Vec<f64>) {
        let moves: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let sizes = || moves.iter().map(|own| own.abs()).filter(|&size| size > 0.0);
        // Values that repeat lie on a grid, unless they are a constant with a few spikes.
        let is_on_grid = (5..moves.len()).contains(&sizes().count());
        let step = if is_on_grid { sizes().fold(f64::MAX, f64::min) } else { 0.0 };
        let usual = if sizes().count() < 5 { 0.0 } else { robust_square(&moves) };
        let floor = (step / CLIP).powi(2).max(1e-12 * usual).max(1e-280);
        let mut filter = Self::blank(usual / 2.0, floor);
        let mut residuals = Vec::new();
        // Each pass starts from the variance and the coefficients that the last one ended with.
        for _ in 0..PASSES {
            filter =
                Self { coefficients: filter.coefficients, ..Self::blank(filter.variance, floor) };
            filter.start_at(median(values[..3].iter().copied()));
            residuals.clear();
            residuals.extend(values.iter().map(|&value| filter.step(value)));
        }
        (filter, residuals)
    }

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
                std::array::from_fn(|at| f64::from(row == at) * DOUBT[at])
            }),
            learned: 0.0,
            variance: variance.max(floor),
            weight: 10.0,
            floor,
        }
    }

    fn start_at(&mut self, level: f64) {
        (self.origin, self.mean, self.count) = (level, 0.0, 1.0);
        (self.past, self.mean_past) = ([0.0; INPUTS], [0.0; INPUTS]);
    }

    /// Carries on at this value after a gap in the stream, as far as the column's memory reaches across it.
    pub(crate) fn join(&mut self, value: f64) {
        let memory = self.coefficients.iter().sum::<f64>().clamp(0.0, 1.0);
        let gap = value - self.origin - self.mean;
        let reach = (self.variance / (1.0 - memory * memory).max(1e-4)).sqrt() * 2.0 * CLIP;
        self.past = self.mean_past.map(|mean| mean + gap.clamp(-reach, reach));
    }

    #[inline(always)]
    fn forecast(&self) -> Forecast {
        let gaps: Inputs = std::array::from_fn(|at| self.past[at] - self.mean_past[at]);
        let lever = std::array::from_fn(|at| dot(&self.root[at], &gaps));
        let value = self.mean + dot(&self.coefficients, &gaps);
        let noise = (self.variance * (1.0 + self.count.recip())).max(self.rounding(value));
        Forecast { value, gaps, lever, noise, total: noise + dot(&lever, &lever) }
    }

    /// Moves on by a sample that missed the forecast by so much.
    #[inline(always)]
    fn advance(&mut self, forecast: &Forecast, miss: f64) {
        let value = (forecast.value + miss).clamp(-2.0 * MAX_MAGNITUDE, 2.0 * MAX_MAGNITUDE);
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

    /// Takes a value, and gives its residual before clipping.
    #[inline]
    pub(crate) fn step(&mut self, value: f64) -> f64 {
        let forecast = self.forecast();
        let Forecast { lever, noise, total, .. } = forecast;
        let deviation = total.sqrt();
        let residual = ((value - self.origin - forecast.value) / deviation).clamp(-1e4, 1e4);
        let clipped = residual.clamp(-CLIP, CLIP);
        self.advance(&forecast, clipped * deviation);

        // A run of clipped misses is a step, which the coefficients would learn to follow within a few samples.
        let lever = lever.map(|own| if clipped == residual { own / deviation } else { 0.0 });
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
        let forecast = self.forecast();
        self.advance(&forecast, residual * self.variance.sqrt());
        (self.origin + self.past[0]).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
    }

    /// Takes these values, of which there are several, as the start of a new regime.
    ///
    /// The level starts afresh. The deviation does if it has plainly changed. Otherwise it and the coefficients are
    /// kept, with little enough weight to be learned again.
    pub(crate) fn restart(&mut self, values: &[f64]) {
        self.start_at(median(values[..3].iter().copied()));
        let mut trial = self.clone();
        let miss = |&value: &f64| {
            let forecast = trial.forecast();
            let miss = value - trial.origin - forecast.value;
            trial.advance(&forecast, miss);
            miss
        };
        let misses: Vec<f64> = values.iter().map(miss).collect();
        let plain = misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64;
        let [least, most] = SAME_SPREAD.map(|factor| factor * factor * self.variance);
        // A few samples may understate a spread, and that would cost a second alarm.
        let cautious =
            |square: f64| ((1.5 * square).clamp(self.floor, 1e202), values.len() as f64 / 2.0);
        // The level may still be moving, which is no spread.
        let moves: Vec<f64> = misses.windows(2).map(|pair| pair[1] - pair[0]).collect();
        (self.variance, self.weight) = match robust_square(&misses).min(robust_square(&moves) / 2.0)
        {
            robust if robust > most => cautious(robust),
            _ if plain < least => cautious(plain),
            _ => (self.variance, self.weight.min(OLD_VARIANCE)),
        };
        let doubt = (self.learned / OLD_COEFFICIENTS).max(1.0).sqrt();
        self.root = self.root.map(|column| column.map(|own| own * doubt));
        self.learned = self.learned.min(OLD_COEFFICIENTS);
        for &value in values {
            self.step(value);
        }
    }

    pub(crate) fn save(&self) -> Vec<f64> {
        let Self { origin, count, mean, learned, variance, weight, floor, .. } = *self;
        let own = [origin, count, mean, learned, variance, weight, floor];
        [&own[..], &self.past, &self.mean_past, &self.coefficients, self.root.as_flattened()]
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
                })
            }
            _ => Err(Error::bad_state("its `filters` is damaged")),
        }
    }
}
