//! What a column's charts learn from a reference: the distribution of each feature, and how far to temper each sum.

use std::sync::LazyLock;

use super::charts::{Aspect, CHARTS, Chart, EVENTS, Features, Lanes, REPEATS, ROBUST, TABLE};
use super::dependence::{highest_sums, long_run_ratios};
use crate::prepare::Seasonality;
use crate::prepare::filter::CLIP;

/// The reference is joined by so many Gaussian samples, so that nothing is impossible.
pub(super) const PRIOR: f64 = 10.0;
/// No value is taken to repeat less often than this, as exports and clocks do repeat a few.
const LEAST_REPEATS: f64 = 0.1;
/// A column is coarse if this share of its values are repeats.
pub(super) const COARSE: f64 = 0.25;
/// A run of repeats that is no fault costs two alarms, the second as it ends.
const OF_REPEATS: f32 = 0.85;
/// The variance that is expected of a season's phases errs on the high side.
const OF_SEASONAL_CALM: f32 = 0.75;
/// Of independent residuals, one in 18 lies this close to the one before.
const STILL: f32 = 0.1;
/// After a change, that variance is a guess until the season is fitted again.
const OF_NEW_SEASONAL_SPREAD: f32 = 0.5;
/// The share of a chart's lost weight that comes back at each review of a short regime.
const RECOVERY: f32 = 0.1;
/// A chart with less weight than this has been much tempered.
const PLAIN: f32 = 0.5;
/// The logarithm of how many samples make one chance of a high sum, in a column that jumps.
const FEWER_CHANCES: f64 = 2.0;
/// Of a histogram of residuals: odd, so that one is centred on 0.
const BINS: usize = 97;
/// A shorter reference is judged as if it had so many samples.
const LEAST_SAMPLES: f64 = 40.0;
/// A long-run variance counts if it is so many standard errors above the variance. To miss one costs false alarms, and
/// to take one wrongly only a little delay.
const SIGNIFICANT: f64 = 1.0;

/// A residual is clipped again at this limit, and scaled, for the charts of small shifts. With heavy tails that is
/// nearer to their likelihood ratio.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Huber {
    pub(super) limit: f32,
    pub(super) scale: f32,
}

impl Huber {
    pub(super) const NONE: Self = Self { limit: CLIP as f32, scale: 1.0 };
}

/// What a column's charts have learned.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Tuning {
    /// ln E exp(λ·g) / λ: the value of the feature that adds nothing.
    pub(super) centres: Lanes,
    /// 0 for a chart that does not apply.
    pub(super) weights: Lanes,
    /// Those that the longest reference gave.
    pub(super) lasting_weights: Lanes,
    /// The value that the column has most of the time, or NaN.
    pub(super) usual: f64,
    /// The values that part the zones, in order; NaN unless the column keeps to a range.
    pub(super) edges: [f64; 4],
    pub(super) huber: Huber,
}

/// How a column's features are to be learned from.
#[derive(Clone, Copy)]
pub(super) struct Stance<'a> {
    /// In standard errors, for the features of its residuals.
    pub(super) margin: f64,
    pub(super) seasonality: Seasonality,
    /// What it learned before, if that was from more rows.
    pub(super) earlier: Option<&'a Tuning>,
}

impl Stance<'_> {
    pub(super) const WARY: Self =
        Self { margin: 1.0, seasonality: Seasonality::None, earlier: None };
}

/// Weighted values of a residual.
struct Histogram {
    counts: [f64; BINS],
    sums: [f64; BINS],
}

impl Histogram {
    fn of(values: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut histogram = Self { counts: [0.0; BINS], sums: [0.0; BINS] };
        for (value, weight) in values.filter(|(value, _)| !value.is_nan()) {
            let bin = (((value / CLIP + 1.0) * (BINS / 2) as f64 + 0.5) as usize).min(BINS - 1);
            histogram.counts[bin] += weight;
            histogram.sums[bin] += weight * value;
        }
        histogram
    }

    fn gaussian() -> &'static Self {
        static GAUSSIAN: LazyLock<Histogram> = LazyLock::new(|| {
            let weighted = |step: i32| {
                let value = f64::from(step) / 200.0;
                let density = (-value * value / 2.0).exp() / std::f64::consts::TAU.sqrt();
                (value.clamp(-CLIP, CLIP), PRIOR * density / 200.0)
            };
            Histogram::of((-1400..=1400).map(weighted))
        });
        &GAUSSIAN
    }

    fn count(&self) -> f64 {
        self.counts.iter().sum()
    }

    /// Each bin's mean and weight, with the prior.
    fn points(&self) -> Vec<(f64, f64)> {
        let prior = Self::gaussian();
        let point = |bin: usize| {
            let count = self.counts[bin] + prior.counts[bin];
            ((self.sums[bin] + prior.sums[bin]) / count, count)
        };
        (0..BINS).map(point).collect()
    }
}

/// ln E exp(λ·g) / λ for weighted values of g, with the expectation raised by so many standard errors.
fn centre(chart: &Chart, points: impl Iterator<Item = (f64, f64)>, margin: f64) -> f32 {
    let (mut count, mut sum, mut squares) = (0.0, 0.0, 0.0);
    for (value, weight) in points {
        let ratio = (f64::from(chart.tilt) * value).exp();
        count += weight;
        sum += weight * ratio;
        squares += weight * ratio * ratio;
    }
    let mean = sum / count;
    let error = ((squares / count - mean * mean).max(0.0) / count).sqrt();
    ((mean + margin * error).ln() / f64::from(chart.tilt)) as f32
}

impl Tuning {
    /// For standard Gaussian noise.
    pub(super) fn gaussian() -> &'static Self {
        static GAUSSIAN: LazyLock<Tuning> = LazyLock::new(|| {
            let (none, zeros) = (f64::NAN, [0.0; CHARTS]);
            let blank = Tuning {
                centres: zeros,
                weights: zeros,
                lasting_weights: zeros,
                usual: none,
                edges: [none; 4],
                huber: Huber::NONE,
            };
            let mut tuning = blank.distribution(&[], 0.0);
            tuning.weights = TABLE
                .map(|chart| f32::from(![Aspect::Events, Aspect::Range].contains(&chart.aspect)));
            tuning
        });
        &GAUSSIAN
    }

    /// Learns from a column's features, in order. What those were read by stays as it is.
    pub(super) fn fit(&self, features: &[Features], stance: Stance<'_>) -> Self {
        let Stance { margin, seasonality, earlier } = stance;
        let mut tuning = self.distribution(features, margin);
        tuning.temper(features, earlier.is_some());
        for (weight, chart) in tuning.weights.iter_mut().zip(TABLE) {
            *weight *= match (chart.aspect, seasonality) {
                (Aspect::Spread, Seasonality::Kept) => OF_NEW_SEASONAL_SPREAD,
                (Aspect::Spread, Seasonality::Fitted) if chart.tilt < 0.0 => OF_SEASONAL_CALM,
                _ => 1.0,
            };
        }
        tuning.lasting_weights = tuning.weights;
        earlier.inspect(|earlier| tuning.heed(earlier));
        tuning
    }

    fn distribution(&self, features: &[Features], margin: f64) -> Self {
        let Self { usual, edges, huber, .. } = *self;
        let histogram = |of: fn(&Features) -> f32| {
            Histogram::of(features.iter().map(|cell| (f64::from(of(cell)), 1.0)))
        };
        let (residuals, others) =
            (histogram(|cell| cell.residual), histogram(|cell| cell.unexplained));
        let (of_residuals, of_others) = (residuals.points(), others.points());
        let squared = |&(value, weight): &(f64, f64)| (value * value, weight);
        let count = |is_so: &dyn Fn(&Features) -> bool| {
            features.iter().filter(|cell| is_so(cell)).count() as f64
        };
        let of_flag = |lane: usize| {
            let (mut set, mut clear) = (1.0, 1.0);
            for cell in features.iter().filter(|_| !usual.is_nan() || !edges[0].is_nan()) {
                let flag = cell.group(lane / 8)[lane % 8];
                (set, clear) = (set + f64::from(flag == 1.0), clear + f64::from(flag == 0.0));
            }
            centre(
                &TABLE[lane],
                [(1.0, set), (0.0, clear)].into_iter(),
                if TABLE[lane].aspect == Aspect::Range { 2.0 } else { 1.0 },
            )
        };
        let repeats = chance_of_repeat(features);
        let centre_of = |(lane, chart): (usize, Chart)| match chart.aspect {
            Aspect::Level if lane < ROBUST && huber != Huber::NONE => {
                let (limit, scale) = (f64::from(huber.limit), f64::from(huber.scale));
                let robust =
                    |&(value, weight): &(f64, f64)| (value.clamp(-limit, limit) * scale, weight);
                centre(&chart, of_residuals.iter().map(robust), margin.max(0.5))
            }
            Aspect::Level => centre(&chart, of_residuals.iter().copied(), margin),
            Aspect::Spread => centre(&chart, of_residuals.iter().map(squared), margin),
            Aspect::Relation => centre(&chart, of_others.iter().map(squared), margin),
            Aspect::Repeats => {
                centre(&chart, [(1.0, repeats), (0.0, 1.0 - repeats)].into_iter(), 0.0)
            }
            Aspect::Events | Aspect::Range => of_flag(lane),
        };
        let centres = std::array::from_fn(|lane| centre_of((lane, TABLE[lane])));
        // The small residuals of values that often repeat are a matter of rounding. The repeats tell of calm instead.
        let is_coarse = count(&|cell| cell.repeat == 1.0) > COARSE * residuals.count();
        // A counter, such as an uptime, has no noise to lose. Its residuals hardly differ from one row to the next.
        let is_still = |pair: &&[Features]| (pair[1].residual - pair[0].residual).abs() < STILL;
        let is_noiseless =
            features.windows(2).filter(is_still).count() as f64 > 0.9 * residuals.count();
        let applies = |chart: Chart| match chart.aspect {
            Aspect::Relation => others.count() >= LEAST_SAMPLES / 2.0,
            Aspect::Events => !usual.is_nan(),
            Aspect::Range => !edges[0].is_nan(),
            Aspect::Spread if chart.tilt < 0.0 => !is_coarse && !is_noiseless,
            _ => true,
        };
        Self { centres, weights: TABLE.map(|chart| f32::from(applies(chart))), ..*self }
    }

    /// Features that depend on one another make a sum wander further than its nats say. So each is divided by its
    /// long-run variance over its variance, and far enough that the reference's own highest sum is no surprise.
    /// If it `is_provisional`, an earlier tempering holds too, and only what is plain adds to that.
    fn temper(&mut self, features: &[Features], is_provisional: bool) {
        // Sums that jumps and bursts drive have fewer chances to be high than there are samples.
        let fewer = if self.edges[0].is_nan() { 0.0 } else { FEWER_CHANCES };
        let gains = |cell: &Features| -> Lanes {
            let lanes = cell.lanes();
            let gain = |lane: usize| TABLE[lane].tilt * (lanes[lane] - self.centres[lane]);
            std::array::from_fn(|lane| if gain(lane).is_nan() { 0.0 } else { gain(lane) })
        };
        let present = features.iter().filter(|cell| !cell.residual.is_nan());
        let gains: Vec<Lanes> = present.map(gains).collect();
        let doubt = if is_provisional { 1.5 } else { 0.0 };
        let (peaks, variances) =
            (highest_sums(&gains), long_run_ratios(&gains, SIGNIFICANT + doubt));
        // Of n independent samples, the highest sum seldom passes ln n.
        let surprising = (gains.len() as f64).max(LEAST_SAMPLES).ln();
        let is_wild = |lane: usize| f64::from(peaks[lane]) > surprising + doubt;
        for lane in 0..CHARTS {
            let dependence = if lane == REPEATS { 1.0 } else { variances[lane] };
            let wildness =
                if is_wild(lane) { f64::from(peaks[lane]) / (surprising - fewer) } else { 1.0 };
            self.weights[lane] /= dependence.max(wildness) as f32;
        }
        self.weights[REPEATS] *= OF_REPEATS;
        // Events that come in bursts move the residuals in bursts, in this regime and in any that follows.
        if let of_events @ 0.001.. = self.weights[EVENTS] {
            for lane in (0..CHARTS)
                .filter(|&lane| matches!(TABLE[lane].aspect, Aspect::Level | Aspect::Spread))
            {
                self.weights[lane] = self.weights[lane].min(of_events);
            }
        }
    }

    /// Whether it has no rare events, and has not been much tempered.
    pub(super) fn is_plain(&self) -> bool {
        self.usual.is_nan() && self.weights.iter().all(|&weight| weight == 0.0 || weight > PLAIN)
    }

    pub(super) fn with_relation_of(mut self, other: &Self) -> Self {
        for lane in (0..CHARTS).filter(|&lane| TABLE[lane].aspect == Aspect::Relation) {
            (self.centres[lane], self.weights[lane]) = (other.centres[lane], other.weights[lane]);
        }
        self
    }

    /// Stays as tempered, and as used to repeats, as it was `earlier`. What short references have added to that of the longest wears off.
    fn heed(&mut self, earlier: &Self) {
        self.lasting_weights = earlier.lasting_weights;
        self.centres[REPEATS] = self.centres[REPEATS].max(earlier.centres[REPEATS]);
        for lane in (0..CHARTS).filter(|&lane| earlier.weights[lane] > 0.0) {
            let lost = (earlier.lasting_weights[lane] - earlier.weights[lane]).max(0.0);
            self.weights[lane] = self.weights[lane].min(earlier.weights[lane] + RECOVERY * lost);
        }
    }
}

/// The chance that a value repeats: once it has, or in general if that is more.
fn chance_of_repeat(features: &[Features]) -> f64 {
    let flags: Vec<bool> = features
        .iter()
        .filter(|cell| !cell.repeat.is_nan())
        .map(|cell| cell.repeat == 1.0)
        .collect();
    let repeats = flags.iter().filter(|&&flag| flag).count() as f64;
    let again = flags.windows(2).filter(|pair| pair[0] && pair[1]).count() as f64;
    let chance = (repeats / (flags.len() as f64 + 1.0)).max(again / (repeats + 1.0));
    // By a standard error, the runs may end less often.
    let runs = (repeats - again).max(1.0);
    (1.0 - (1.0 - chance) / (1.0 + chance / runs.sqrt())).max(LEAST_REPEATS)
}
