//! One column's charts as they run, side by side on vectors.

use cpd_core::{Result, State};
use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, f32x8};

use super::charts::{CHARTS, COMMON, Features, Lanes, REPEATS, ROBUST, TABLE};
use super::tuning::{Huber, Tuning};
use crate::prepare::Cell;
use crate::prepare::filter::CLIP;
use crate::rows::{part, restored, stored};

/// The evidence, from each value that differs, that a stuck sensor has come back.
const REVIVAL: f32 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Settled,
    /// The regime is too young to have been learned.
    Young,
    /// Only a return from being stuck is watched for.
    Stuck,
}

const MODES: [Mode; 3] = [Mode::Settled, Mode::Young, Mode::Stuck];

#[derive(Debug, Clone)]
pub(super) struct Bank {
    /// A chart adds slope × (feature − centre). Both follow from the tuning and the mode.
    slopes: Lanes,
    centres: Lanes,
    huber: Huber,
    sums: Lanes,
    /// The rows since each sum last left 0. It stops counting at 2²⁴.
    ages: Lanes,
    /// The latest value, or NaN.
    latest: f64,
    tuning: Tuning,
    mode: Mode,
}

#[inline(always)]
fn positive_part(value: f32) -> f32 {
    if value > 0.0 { value } else { 0.0 }
}

impl Bank {
    pub(super) fn new(tuning: Tuning) -> Self {
        let zeros = [0.0; CHARTS];
        let mode = Mode::Settled;
        let mut bank = Self {
            slopes: zeros,
            centres: zeros,
            huber: Huber::NONE,
            sums: zeros,
            ages: zeros,
            latest: f64::NAN,
            tuning,
            mode,
        };
        bank.tune(tuning, mode);
        bank
    }

    pub(super) fn tuning(&self) -> Tuning {
        self.tuning
    }

    pub(super) fn mode(&self) -> Mode {
        self.mode
    }

    /// The sums carry on, in the charts that still run.
    pub(super) fn tune(&mut self, tuning: Tuning, mode: Mode) {
        (self.tuning, self.mode, self.centres) = (tuning, mode, tuning.centres);
        self.huber = if mode == Mode::Settled { tuning.huber } else { Huber::NONE };
        self.slopes = std::array::from_fn(|lane| TABLE[lane].tilt * tuning.weights[lane]);
        match mode {
            Mode::Settled => {}
            Mode::Young => {
                for (lane, chart) in TABLE.iter().enumerate() {
                    // The noise may have become a bell, and its variance is uncertain.
                    let gaussian = Tuning::gaussian().centres[lane];
                    let is_rescaled = lane < ROBUST && tuning.huber != Huber::NONE;
                    if is_rescaled || gaussian.abs() > self.centres[lane].abs() {
                        self.centres[lane] = gaussian;
                    }
                    // A column that keeps jumping would alarm at each jump, until it has been learned.
                    let is_muted = !tuning.edges[0].is_nan() && lane != REPEATS;
                    self.slopes[lane] *= if is_muted { 0.0 } else { chart.when_young };
                }
            }
            Mode::Stuck => {
                let slope = REVIVAL + self.gain_per_repeat();
                self.slopes = [0.0; CHARTS];
                (self.slopes[REPEATS], self.centres[REPEATS]) = (-slope, REVIVAL / slope);
            }
        }
        for (sum, &slope) in self.sums.iter_mut().zip(&self.slopes) {
            *sum = if slope == 0.0 { 0.0 } else { *sum };
        }
    }

    /// The evidence, from each repeat of a value, that the sensor is stuck.
    pub(super) fn gain_per_repeat(&self) -> f32 {
        let Tuning { centres, weights, .. } = self.tuning;
        positive_part(TABLE[REPEATS].tilt * weights[REPEATS] * (1.0 - centres[REPEATS]))
    }

    /// Gives each chart that applies its full weight.
    pub(super) fn untemper(&mut self) {
        let weights = self.tuning.weights.map(|weight| f32::from(weight > 0.0));
        self.tune(Tuning { weights, ..self.tuning }, Mode::Settled);
    }

    pub(super) fn clear(&mut self) {
        self.sums = [0.0; CHARTS];
    }

    /// Takes this for the latest value. NaN forgets it.
    pub(super) fn set_latest(&mut self, value: f64) {
        self.latest = value;
    }

    /// The features of a cell but for the `unexplained`.
    #[inline(always)]
    pub(super) fn read(&mut self, Cell { value, residual }: Cell) -> Features {
        let flag = |other: f64, if_equal: f32| match (value - other).is_nan() {
            true => f32::NAN,
            false if value == other => if_equal,
            false => 1.0 - if_equal,
        };
        let (repeat, event) = (flag(self.latest, 1.0), flag(self.tuning.usual, 0.0));
        if self.mode != Mode::Stuck {
            self.latest = if value.is_nan() && residual.is_nan() { self.latest } else { value };
            // Until a column has learned or settled, nothing is known of how its values repeat.
            if residual.is_nan() {
                return Features::NONE;
            }
        }
        let [lowest, low, high, highest] = self.tuning.edges;
        let zone = match (value + lowest).is_nan() {
            true => f32::NAN,
            false => {
                f32::from(value > high) + f32::from(value > highest)
                    - f32::from(value < low)
                    - f32::from(value < lowest)
            }
        };
        let (residual, Huber { limit, scale }) = (residual as f32, self.huber);
        let robust = if residual > limit {
            limit
        } else if residual < -limit {
            -limit
        } else {
            residual
        } * scale;
        Features { residual, robust, repeat, event, zone, unexplained: f32::NAN }
    }

    /// Takes a cell, and gives the sums, each the highest of its place in the groups.
    #[inline(always)]
    pub(super) fn advance<S: Simd>(&mut self, simd: S, features: Features) -> f32x8<S> {
        let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
        let mut highest = zero;
        for group in 0..CHARTS / 8 {
            if group == COMMON / 8 && self.tuning.edges[0].is_nan() {
                break;
            }
            let load = |lanes: &Lanes| f32x8::load_array_ref(simd, &lanes.as_chunks().0[group]);
            let feature = f32x8::load_array_ref(simd, &features.group(group));
            let gain = load(&self.slopes) * (feature - load(&self.centres));
            let before = load(&self.sums);
            let sum = (before + gain.simd_eq(gain).select(gain, zero)).max(zero);
            let age = before.simd_gt(zero).select(load(&self.ages), zero) + one;
            sum.store_array(&mut self.sums.as_chunks_mut().0[group]);
            age.store_array(&mut self.ages.as_chunks_mut().0[group]);
            highest = highest.max(sum);
        }
        highest
    }

    pub(super) fn sums(&self) -> &Lanes {
        &self.sums
    }

    /// The rows since a chart's sum left 0.
    pub(super) fn age(&self, lane: usize) -> u64 {
        (self.ages[lane] as u64).max(1)
    }

    /// Several banks, each one's numbers after another's.
    pub(super) fn save(banks: &[Self]) -> State {
        let lanes = |of: fn(&Self) -> Lanes| banks.iter().flat_map(of).map(shortest).collect();
        let each = |of: fn(&Self) -> f64| stored(&banks.iter().map(of).collect::<Vec<_>>());
        part("charts", banks.len())
            .with("centres", lanes(|bank| bank.tuning.centres))
            .with("weights", lanes(|bank| bank.tuning.weights))
            .with("lasting_weights", lanes(|bank| bank.tuning.lasting_weights))
            .with("sums", lanes(|bank| bank.sums))
            .with("ages", lanes(|bank| bank.ages))
            .with("usual", each(|bank| bank.tuning.usual))
            .with(
                "edges",
                stored(&banks.iter().flat_map(|bank| bank.tuning.edges).collect::<Vec<_>>()),
            )
            .with("limits", each(|bank| shortest(bank.tuning.huber.limit)))
            .with("scales", each(|bank| shortest(bank.tuning.huber.scale)))
            .with("latest", each(|bank| bank.latest))
            .with("modes", each(|bank| f64::from(bank.mode as u8)))
    }

    pub(super) fn restored(state: &State, count: usize) -> Result<Vec<Self>> {
        let lanes = |name: &str, most: f64| -> Result<Vec<Lanes>> {
            let all = state.numbers(name, count * CHARTS)?.as_chunks::<CHARTS>().0;
            Ok(all.iter().map(|lanes| lanes.map(|lane| lane.clamp(-most, most) as f32)).collect())
        };
        let (centres, weights) = (lanes("centres", 1e6)?, lanes("weights", 1.0)?);
        let (sums, modes) = (lanes("sums", 1e30)?, state.counts("modes", count, 2)?);
        let (ages, lasting) = (lanes("ages", 1e30)?, lanes("lasting_weights", 1.0)?);
        let each = |name: &str| restored(state, name, |len| len == count);
        let (usual, latest) = (each("usual")?, each("latest")?);
        let edges = restored(state, "edges", |len| len == 4 * count)?;
        let (limits, scales) = (state.numbers("limits", count)?, state.numbers("scales", count)?);
        let bank = |at: usize| {
            let huber = Huber {
                limit: limits[at].clamp(0.0, CLIP) as f32,
                scale: scales[at].clamp(0.0, 1e3) as f32,
            };
            let tuning = Tuning {
                huber,
                lasting_weights: lasting[at],
                centres: centres[at],
                weights: weights[at],
                usual: usual[at],
                edges: edges.as_chunks().0[at],
            };
            let mut bank =
                Self { sums: sums[at], ages: ages[at], latest: latest[at], ..Self::new(tuning) };
            bank.tune(tuning, MODES[modes[at] as usize]);
            bank
        };
        Ok((0..count).map(bank).collect())
    }
}

/// The number of nine digits that rounds to this one, which takes half the text of its exact value.
pub(super) fn shortest(number: f32) -> f64 {
    let exact = f64::from(number);
    let short = [1e9, 1e12].map(|scale| (exact * scale).round() / scale);
    short.into_iter().find(|&short| short as f32 == number).unwrap_or(exact)
}

#[cfg(test)]
mod tests {
    use cpd_numeric::{dispatch, levels};
    use rand::Rng;

    use super::*;

    /// A chart's sum is the most that the gains of any latest run of cells add up to, and its age is that run's length.
    #[test]
    fn every_instruction_set_gives_the_plain_definition() {
        let tuning = Tuning {
            weights: [0.7; CHARTS],
            usual: 0.0,
            edges: [-2.0, -1.0, 1.0, 2.0],
            ..*Tuning::gaussian()
        };
        let mut by_level = Vec::new();
        for level in levels() {
            let (mut bank, mut rng, mut gains) =
                (Bank::new(tuning), crate::threshold::generator(0, 0), Vec::new());
            for _ in 0..200 {
                let residual = if rng.gen_bool(0.1) { f64::NAN } else { rng.gen_range(-2.5..CLIP) };
                let features = bank.read(Cell { value: residual.round(), residual });
                let features = Features { unexplained: rng.gen_range(-2.0..2.0), ..features };
                let highest = dispatch!(level, simd => bank.advance(simd, features).reduce_max());
                let gain = |lane: usize| {
                    TABLE[lane].tilt * 0.7 * (features.lanes()[lane] - tuning.centres[lane])
                };
                gains.push(std::array::from_fn::<f64, CHARTS, _>(|lane| gain(lane).into()));
                for lane in 0..CHARTS {
                    let latest = gains
                        .iter()
                        .rev()
                        .map(|row| if row[lane].is_nan() { 0.0 } else { row[lane] });
                    let most = (0..=gains.len())
                        .map(|len| latest.clone().take(len).sum::<f64>())
                        .fold(0.0, f64::max);
                    let of_age: f64 = latest.take(bank.age(lane) as usize).sum();
                    assert!(
                        (f64::from(bank.sums[lane]) - most).abs() < 1e-3
                            && (most == 0.0 || (of_age - most).abs() < 1e-3)
                    );
                }
                assert_eq!(highest, bank.sums.into_iter().fold(0.0, f32::max));
            }
            by_level.push(bank.sums);
        }
        assert!(by_level.iter().all(|sums| *sums == by_level[0]));
    }
}
