//! Takes a column's seasons out of its values.

use cpd_core::{Result, State};
use cpd_stats::robust::{QUARTILE, sampled_quantile};
use cpd_stats::season::{Periods, SeasonSearch, SeasonalModel};

use super::filter::{CLIP, Input};
use crate::rows::{Reading, damaged, part};
use crate::settings::LEAST_ROWS;

/// A season is known once it has been seen so often, less a margin for short months.
pub(crate) const LEAST_CYCLES: f64 = 2.95;
/// A column rests at its least value if this share of it does, and a phase is idle if this share of that does.
const OFTEN: f64 = 0.02;
const IDLE: f64 = 0.8;
/// A variance under which no value is a surprise.
const ANYTHING: f64 = 1e202;
const FOLDS: i64 = 3;
/// Twice what noise gives for the ratio of its steps to their differences.
const PATTERNED: f64 = std::f64::consts::SQRT_2;
/// No season is trusted to less than this share of its height.
const RESOLUTION: f64 = 1e-3;
/// The standard deviation of the share by which a season grows or shrinks at a change.
const GROWTH: f64 = 0.5;

#[derive(Debug, Clone)]
pub(crate) struct Season {
    model: SeasonalModel,
    /// The variance that [`RESOLUTION`] comes to.
    least_variance: f64,
    /// If the model was fitted to thinned rows, the time between those; else 0.
    coarseness: f64,
    /// The long-run variance of the adjusted values.
    noise: f64,
    /// Differences of the season's effect that are smaller than this may be the error of its fit.
    roughness: f64,
    rest: Option<Rest>,
    amplitude: Option<Amplitude>,
}

/// The least value of a column that often has it, as a count has 0.
#[derive(Debug, Clone, Copy)]
struct Rest {
    value: f64,
    /// Up to this effect of the seasons, it has hardly any other.
    idle_effect: f64,
}

/// After a change, the season keeps its shape, but its height may have followed the level or not. A Kalman filter
/// learns both, as the season moves away from where it stood at the change.
#[derive(Debug, Clone, Copy)]
struct Amplitude {
    /// The season's effect at the change.
    anchor: f64,
    level: f64,
    /// The share by which the season has grown.
    growth: f64,
    level_variance: f64,
    covariance: f64,
    growth_variance: f64,
}

/// Seasons that were just fitted, and the means to tell how well they forecast.
pub(crate) struct SeasonFit {
    pub(crate) season: Season,
    folds: Vec<Option<Fold>>,
}

/// Seasons from all the cycles but those of one fold, on the scale of the whole model.
struct Fold {
    model: SeasonalModel,
    /// What brings their effect to the level of the whole model's.
    offset: f64,
    /// What brings their spread to the size of the whole model's, if that varies in both.
    scale: Option<f64>,
}

pub(crate) fn find(readings: &[Reading], periods: Periods<'_>) -> Option<SeasonalModel> {
    let (times, values): (Vec<f64>, Vec<f64>) =
        readings.iter().map(|reading| (reading.time, reading.value)).unzip();
    SeasonSearch { times: &times, values: &values, periods, jumps: &[] }.run().model
}

pub(crate) fn periods_of(model: &SeasonalModel) -> Vec<f64> {
    model.seasons().map(|season| season.period).collect()
}

fn fold_of(model: &SeasonalModel, time: f64) -> usize {
    model.seasons().last().map_or(0, |longest| longest.locate(time).0.rem_euclid(FOLDS) as usize)
}

impl Rest {
    fn find(model: &SeasonalModel, readings: &[Reading]) -> Option<Self> {
        let value = readings.iter().map(|reading| reading.value).reduce(f64::min)?;
        let rests = readings.iter().filter(|reading| reading.value == value).count();
        if (rests as f64) < OFTEN * readings.len() as f64 {
            return None;
        }
        let mut rows: Vec<(f64, bool)> = readings
            .iter()
            .map(|reading| (model.effect(reading.time), reading.value == value))
            .collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The lowest phases are idle as far as that is right for the most rows.
        let (mut lead, mut best, mut idle_effect) = (0.0, 0.0, -1e200);
        for (effect, is_at_rest) in rows {
            lead += if is_at_rest { 1.0 - IDLE } else { -IDLE };
            if lead > best {
                (best, idle_effect) = (lead, effect);
            }
        }
        Some(Self { value, idle_effect: if best >= 1.0 { idle_effect } else { -1e200 } })
    }
}

impl SeasonFit {
    /// `model` was fitted to `readings`.
    pub(crate) fn new(model: SeasonalModel, readings: &[Reading], coarseness: f64) -> Self {
        let effects = readings.iter().map(|reading| model.effect(reading.time));
        let height = effects.clone().fold(0.0, f64::max) - effects.fold(0.0, f64::min);
        let (least_variance, rest) = ((RESOLUTION * height).powi(2), Rest::find(&model, readings));
        let season = Season {
            model,
            least_variance,
            coarseness,
            noise: 0.0,
            roughness: ANYTHING,
            rest,
            amplitude: None,
        };
        let folds = (0..FOLDS as usize).map(|fold| season.without_fold(fold, readings)).collect();
        let mut fit = Self { season, folds };
        let inputs = readings.iter().map(|&reading| fit.held_out(reading));
        let adjusted: Vec<f64> =
            inputs.filter(|input| !input.is_vague).map(|input| input.value).collect();
        let (marginal, long_run) = variances(&adjusted);
        fit.season.noise = long_run.max(least_variance).clamp(1e-280, 1e202);
        fit.season.roughness = 2.0 * marginal.sqrt();
        fit
    }

    /// The time from which the readings keep to this shape, which was fitted to those from `start` on. Going back from
    /// there, it ends with the first stretch between `breaks` in which it leaves a pattern.
    pub(crate) fn holds_since(&self, readings: &[Reading], breaks: &[f64], start: f64) -> f64 {
        let place = |time: f64| readings.partition_point(|reading| reading.time < time);
        let mut end = start;
        for &time in breaks.iter().rev().chain([&f64::MIN]).filter(|&&time| time < start) {
            if self.leaves_pattern(&readings[place(time)..place(end)]) {
                return end;
            }
            end = time;
        }
        f64::MIN
    }

    /// Whether the steps of the adjusted readings are larger than their differences from those of the next cycle. Those of
    /// noise are smaller, by √2.
    fn leaves_pattern(&self, readings: &[Reading]) -> bool {
        let adjusted: Vec<f64> =
            readings.iter().map(|&reading| self.season.adjust(reading).value).collect();
        let step = |row: usize| adjusted[row] - adjusted[row - 1];
        self.season.model.seasons().any(|season| {
            let (mut steps, mut differences, mut count) = (0.0, 0.0, 0);
            for row in 1..readings.len() {
                let slack = (readings[row].time - readings[row - 1].time) / 2.0;
                let later = readings[row].time + season.period - slack;
                let twin = readings.partition_point(|reading| reading.time < later);
                if (1..readings.len()).contains(&twin) {
                    steps += step(row).abs();
                    differences += (step(row) - step(twin)).abs();
                    count += 1;
                }
            }
            count >= LEAST_ROWS && steps > PATTERNED * differences
        })
    }

    /// One of the readings, adjusted by seasons that were fitted without its cycle. Those that were fitted with it
    /// would leave half the variance that later cycles will have, when there are three.
    pub(crate) fn held_out(&self, reading: Reading) -> Input {
        let mut input = self.season.adjust(reading);
        if let Some(fold) = &self.folds[fold_of(&self.season.model, reading.time)] {
            let value = self.season.model.transform().apply(reading.value);
            input.value = value - fold.model.effect(reading.time) - fold.offset;
            if let (Some(scale), false) = (fold.scale, input.is_vague) {
                input.factor = (scale * fold.model.relative_deviation(reading.time)).powi(2);
            }
        }
        input
    }
}

/// A distance, or 0 if it is less than this.
fn beyond(distance: f64, least: f64) -> f64 {
    if distance.abs() < least { 0.0 } else { distance }
}

/// The variance and the long-run variance: robustly, and as if the values were AR(1).
fn variances(values: &[f64]) -> (f64, f64) {
    let variance = |sizes: Vec<f64>| (sampled_quantile(&sizes, 0.5) / QUARTILE).powi(2);
    let median = sampled_quantile(values, 0.5);
    let marginal = variance(values.iter().map(|value| (value - median).abs()).collect());
    let of_steps = variance(values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect());
    (marginal, marginal * (4.0 * marginal / of_steps.max(f64::MIN_POSITIVE) - 1.0).clamp(1.0, 20.0))
}

impl Season {
    pub(crate) fn model(&self) -> &SeasonalModel {
        &self.model
    }

    pub(crate) fn longest(&self) -> f64 {
        self.model.seasons().last().map_or(0.0, |season| season.period)
    }

    fn without_fold(&self, fold: usize, readings: &[Reading]) -> Option<Fold> {
        let others = readings.iter().filter(|reading| fold_of(&self.model, reading.time) != fold);
        let mut others: Vec<Reading> = others.copied().collect();
        others
            .iter_mut()
            .for_each(|reading| reading.value = self.model.transform().apply(reading.value));
        // Values that are not all positive have no further logarithm taken.
        let highest = others.iter().map(|reading| reading.value).fold(f64::MIN, f64::max);
        others.iter_mut().for_each(|reading| reading.value -= highest);
        let periods = periods_of(&self.model);
        let other =
            find(&others, Periods::Given(&periods)).filter(|other| periods_of(other) == periods)?;
        let plain = readings.iter().filter(|&&reading| !self.adjust(reading).is_vague);
        let times: Vec<f64> = plain.map(|reading| reading.time).collect();
        let mean = |of: &dyn Fn(f64) -> f64| {
            times.iter().map(|&time| of(time)).sum::<f64>() / times.len().max(1) as f64
        };
        let offset = mean(&|time| self.model.effect(time) - other.effect(time));
        let varies =
            |model: &SeasonalModel| times.iter().any(|&time| model.relative_deviation(time) != 1.0);
        let ratio =
            |time: f64| self.model.relative_deviation(time) / other.relative_deviation(time);
        let scale =
            (varies(&self.model) && varies(&other)).then(|| mean(&|time| ratio(time).ln()).exp());
        Some(Fold { model: other, offset, scale })
    }

    fn is_idle(&self, value: f64, effect: f64) -> bool {
        self.rest.is_some_and(|rest| value == rest.value && effect <= rest.idle_effect)
    }

    /// A value, or NaN if it is the one at which the column rests.
    #[inline]
    pub(crate) fn unless_at_rest(&self, value: f64) -> f64 {
        if self.rest.is_some_and(|rest| value == rest.value) { f64::NAN } else { value }
    }

    pub(crate) fn adjust(&self, Reading { time, value }: Reading) -> Input {
        let effect = self.model.effect(time);
        let mut input = Input {
            value: self.model.transform().apply(value) - effect,
            factor: self.model.relative_deviation(time).powi(2),
            extra: self.least_variance,
            follows_gap: false,
            is_vague: self.model.is_loose(time),
        };
        if self.coarseness > 0.0 {
            // An edge of the season may lie anywhere between two of the rows that it was fitted to.
            let step = |by: f64| (self.model.effect(time + by) - effect).abs();
            let step = step(self.coarseness).max(step(-self.coarseness));
            input.extra += step * step;
            input.is_vague |= step > 2.0 * self.roughness;
        }
        if let Some(amplitude) = &self.amplitude {
            let distance = beyond(effect - amplitude.anchor, self.roughness);
            input.value -= amplitude.growth * distance;
            input.extra += amplitude.growth_variance * distance * distance;
        }
        if self.is_idle(value, effect) {
            (input.extra, input.is_vague) = (ANYTHING, true);
        }
        input.extra = input.extra.min(ANYTHING);
        input
    }

    /// Learns the season's height since the last change, if there was one.
    pub(crate) fn follow(&mut self, Reading { time, value }: Reading) {
        let Some(mut fit) = self.amplitude else { return };
        let effect = self.model.effect(time);
        if self.model.is_loose(time) || self.is_idle(value, effect) {
            return;
        }
        let distance = beyond(effect - fit.anchor, self.roughness);
        let with_level = fit.level_variance + fit.covariance * distance;
        let with_growth = fit.covariance + fit.growth_variance * distance;
        let noise = self.noise * self.model.relative_deviation(time).powi(2);
        let total = (with_level + with_growth * distance).max(0.0) + noise;
        let error =
            self.model.transform().apply(value) - effect - fit.level - fit.growth * distance;
        let error = error.clamp(-CLIP * total.sqrt(), CLIP * total.sqrt());
        let (level_gain, growth_gain) = (with_level / total, with_growth / total);
        fit.level += level_gain * error;
        fit.growth = (fit.growth + growth_gain * error).clamp(-1e3, 1e3);
        fit.level_variance = (fit.level_variance - level_gain * with_level).max(0.0);
        fit.covariance -= level_gain * with_growth;
        fit.growth_variance = (fit.growth_variance - growth_gain * with_growth).max(0.0);
        self.amplitude = Some(fit);
    }

    /// Takes these readings, of which there are several, as the start of a new regime.
    pub(crate) fn restart(&mut self, readings: &[Reading]) {
        let median = |of: &dyn Fn(&Reading) -> f64| {
            sampled_quantile(&readings.iter().map(of).collect::<Vec<_>>(), 0.5)
        };
        let earlier = self.amplitude.map_or(0.0, |amplitude| amplitude.growth.abs());
        self.amplitude = Some(Amplitude {
            anchor: median(&|reading| self.model.effect(reading.time)),
            level: median(&|reading| self.model.adjust(reading.time, reading.value)),
            growth: 0.0,
            level_variance: 4.0 * self.noise,
            covariance: 0.0,
            growth_variance: earlier.max(GROWTH).powi(2),
        });
        readings.iter().for_each(|&reading| self.follow(reading));
    }

    pub(crate) fn save(&self) -> State {
        let state = part("season", 1)
            .with("least_variance", vec![self.least_variance])
            .with("coarseness", vec![self.coarseness])
            .with("noise", vec![self.noise])
            .with("roughness", vec![self.roughness])
            .with(
                "rest",
                self.rest.iter().flat_map(|rest| [rest.value, rest.idle_effect]).collect(),
            )
            .with_part("model", self.model.save());
        let Some(fit) = self.amplitude else { return state };
        state
            .with("anchor", vec![fit.anchor])
            .with("level_and_growth", vec![fit.level, fit.growth])
            .with("covariances", vec![fit.level_variance, fit.covariance, fit.growth_variance])
    }

    pub(crate) fn restored(state: &State) -> Result<Self> {
        let size = |name: &str| match state.numbers(name, 1)?[0] {
            size if size >= 0.0 => Ok(size),
            _ => Err(damaged(name)),
        };
        let mut amplitude = None;
        if state.get("anchor").is_some() {
            let means = state.numbers("level_and_growth", 2)?;
            let covariances = state.numbers("covariances", 3)?;
            amplitude = Some(Amplitude {
                anchor: state.numbers("anchor", 1)?[0],
                level: means[0],
                growth: means[1],
                level_variance: covariances[0].max(0.0),
                covariance: covariances[1],
                growth_variance: covariances[2].max(0.0),
            });
        }
        Ok(Self {
            model: SeasonalModel::restored(state.part("model")?)?,
            least_variance: size("least_variance")?,
            coarseness: size("coarseness")?,
            noise: size("noise")?.max(1e-280),
            roughness: size("roughness")?,
            rest: state
                .numbers("rest", 2)
                .ok()
                .map(|rest| Rest { value: rest[0], idle_effect: rest[1] }),
            amplitude,
        })
    }
}
