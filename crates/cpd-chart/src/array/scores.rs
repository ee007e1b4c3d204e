//! Each sensor's two scores.
//!
//! - The deviation score is |x − the mean of the other sensors|/√2.
//! - The standard score is |mean so far − mean of the window| ÷ (deviation so far/√`window`).

use std::f64::consts::SQRT_2;

use cpd_core::{Error, Result, State};

use super::anchor::{Anchor, GAIN_TOLERANCE};
use super::options::{ArrayRule, Options};

/// The whole array has moved when most standard scores are beyond this on one side.
pub(super) const ALL_MOVED: f64 = 3.0;

/// A sensor's samples so far, by Welford's update.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Past {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Past {
    fn add(&mut self, value: f64) {
        let gap = value - self.mean;
        self.count += 1.0;
        self.mean += gap / self.count;
        self.squares += gap * (value - self.mean);
    }

    fn deviation(&self) -> f64 {
        (self.squares / (self.count - 1.0).max(1.0)).sqrt().max(1e-12 * self.mean.abs()).max(1e-100)
    }

    /// Starts again from this mean, as if it had had a window of samples, with no more than this deviation.
    pub(super) fn renew(&mut self, mean: f64, window: usize, most: f64) {
        let deviation = if most > 0.0 { self.deviation().min(most) } else { self.deviation() };
        *self =
            Self { count: window as f64, mean, squares: deviation.powi(2) * (window - 1) as f64 };
    }

    pub(super) fn flatten(all: &[Self]) -> Vec<f64> {
        all.iter().flat_map(|past| [past.count, past.mean, past.squares]).collect()
    }

    pub(super) fn restored(state: &State, name: &str, sensors: usize) -> Result<Vec<Self>> {
        let read = |&[count, mean, squares]: &[f64; 3]| match count >= 0.0 && squares >= 0.0 {
            true => Ok(Self { count, mean, squares }),
            false => Err(Error::bad_state(format!("its `{name}` is damaged"))),
        };
        state.numbers(name, 3 * sensors)?.as_chunks().0.iter().map(read).collect()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Scores {
    pub(super) options: Options,
    pub(super) past: Vec<Past>,
    /// The latest `window` samples, oldest first.
    window: Vec<f64>,
    /// Both scores of each sensor on the latest `persistence` samples, oldest first.
    recent: Vec<[f64; 2]>,
    /// By sensor, on how many more samples it must agree before it counts again.
    probation: Vec<u64>,
    /// By sensor, the array's reading when it was set aside.
    failed_at: Vec<f64>,
    /// At the latest steady load. Far from the healthy one, it shows faults that its allowance would hide.
    anchor: Anchor,
    /// The array's reading now.
    reading: f64,
    /// How far sensors may part now, for their lags.
    slack: f64,
    /// For so many samples, a move of the array is still in the window, and stays out of the past.
    moving: u64,
    /// By sensor, the window's mean less the mean so far.
    shifts: Vec<f64>,
    sorted: Vec<f64>,
}

impl Scores {
    pub(super) fn new(options: Options) -> Self {
        let sensors = options.sensors;
        Self {
            options,
            past: vec![Past::default(); sensors],
            window: Vec::with_capacity(options.window * sensors),
            recent: vec![[0.0; 2]; options.persistence * sensors],
            probation: vec![0; sensors],
            failed_at: vec![0.0; sensors],
            anchor: Anchor::new(sensors),
            reading: 0.0,
            slack: 0.0,
            moving: 0,
            shifts: vec![0.0; sensors],
            sorted: Vec::with_capacity(sensors),
        }
    }

    /// Forgets all but the given past.
    pub(super) fn start(&mut self, past: Option<(&[Past], &Anchor)>) {
        match past {
            Some((past, anchor)) => {
                self.past.copy_from_slice(past);
                self.anchor.offsets.copy_from_slice(&anchor.offsets);
                self.anchor.level = anchor.level;
            }
            None => self.past.fill(Past::default()),
        }
        self.window.clear();
        self.recent.fill([0.0; 2]);
        self.probation.fill(0);
        self.moving = 0;
    }

    /// The sensors that are not set aside. There is always one.
    pub(super) fn active(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.options.sensors).filter(|&sensor| self.probation[sensor] == 0)
    }

    pub(super) fn latest(&self, sensor: usize) -> [f64; 2] {
        self.recent[self.recent.len() - self.options.sensors + sensor]
    }

    /// The lowest of each score over the latest `persistence` samples.
    pub(super) fn lasting(&self, sensor: usize) -> [f64; 2] {
        let scores = self.recent[sensor..].iter().step_by(self.options.sensors);
        scores.fold([f64::MAX; 2], |least, next| [least[0].min(next[0]), least[1].min(next[1])])
    }

    pub(super) fn is_moving(&self) -> bool {
        self.moving > 0
    }

    pub(super) fn moved(&self, sensor: usize) -> f64 {
        self.shifts[sensor]
    }

    pub(super) fn set_aside(&mut self, sensor: usize) {
        if self.active().count() > 1 {
            self.probation[sensor] = self.options.window as u64;
            self.failed_at[sensor] = self.reading;
            self.recent.fill([0.0; 2]);
        }
    }

    /// Takes back any sensor that has agreed with the others for a window, at about the load at which it failed.
    /// In a shutdown, or within the slack of a quick move, even a dead burner agrees.
    pub(super) fn readmit(&mut self, threshold: f64) {
        for sensor in 0..self.options.sensors {
            let away = GAIN_TOLERANCE * (self.reading - self.failed_at[sensor]).abs();
            self.probation[sensor] = match self.probation[sensor] {
                0 => 0,
                _ if self.latest(sensor)[0] > threshold => self.options.window as u64,
                wait if away.max(self.slack) > 2.0 * threshold => wait,
                wait => wait - 1,
            };
        }
    }

    /// Scores a sample, unless the window is still filling.
    pub(super) fn take(&mut self, sample: &[f64], healthy: &Anchor) -> bool {
        let Options { sensors, window, rule, .. } = self.options;
        if self.window.len() == window * sensors {
            self.window.drain(..sensors);
        }
        self.window.extend_from_slice(sample);
        let is_full = self.window.len() == window * sensors;
        if rule == ArrayRule::Persistent && self.past.iter().all(|past| past.count >= window as f64)
        {
            self.follow_array();
        }
        for (sensor, past) in self.past.iter_mut().enumerate() {
            if self.moving == 0 && self.probation[sensor] == 0 {
                past.add(sample[sensor]);
            }
        }
        let has_settled = self.moving == 1;
        self.moving = self.moving.saturating_sub(1);
        if !is_full {
            return false;
        }
        self.measure_shifts();
        let count = self.active().count() as f64;
        let mean = |of: &dyn Fn(usize) -> f64| self.active().map(of).sum::<f64>() / count;
        let reading = mean(&|sensor| sample[sensor] - healthy.offsets[sensor]);
        // Sensors differ in their lag too, so in a move they may part by as much as the array's latest way.
        let way =
            mean(&|sensor| sample[sensor] - self.past[sensor].mean - self.shifts[sensor]).abs();
        let (slack, noise) = (
            if self.moving > 0 { way } else { 0.0 },
            mean(&|sensor| self.past[sensor].deviation()),
        );
        if has_settled && GAIN_TOLERANCE * (reading - self.anchor.level).abs() > noise {
            for sensor in (0..sensors).filter(|&sensor| self.probation[sensor] == 0) {
                let allowed = self.anchor.allowance(sensor, reading);
                self.past[sensor].mean += self.shifts[sensor].max(-allowed).min(allowed);
            }
            self.measure_shifts();
            self.anchor.measure(&self.window, |sensor| self.probation[sensor] == 0);
        }
        (self.reading, self.slack) = (reading, slack);

        let latest = self.recent.len() - sensors;
        self.recent.copy_within(sensors.., 0);
        for sensor in 0..sensors {
            self.recent[latest + sensor] = [0.0, self.standard(sensor).abs()];
        }
        let is_nearer = (reading - self.anchor.level).abs() < (reading - healthy.level).abs();
        for anchor in [healthy, &self.anchor].into_iter().take(1 + usize::from(is_nearer)) {
            // Readings are taken from one of them, so that a large level costs no digits.
            let corrected = |sensor: usize| (sample[sensor] - sample[0]) - anchor.offsets[sensor];
            let total: f64 = self.active().map(corrected).sum();
            for sensor in 0..sensors {
                let others = match self.probation[sensor] {
                    0 if count == 1.0 => corrected(sensor),
                    0 => (total - corrected(sensor)) / (count - 1.0),
                    _ => total / count,
                };
                let allowed = match rule {
                    ArrayRule::Persistent => slack + anchor.allowance(sensor, sample[0] + others),
                    ArrayRule::Printed => 0.0,
                };
                let deviation = &mut self.recent[latest + sensor][0];
                *deviation = deviation.max(((corrected(sensor) - others).abs() - allowed) / SQRT_2);
            }
        }
        true
    }

    fn measure_shifts(&mut self) {
        let rows = (self.window.len() / self.options.sensors) as f64;
        for (sensor, past) in self.past.iter().enumerate() {
            let readings = self.window[sensor..].iter().step_by(self.options.sensors);
            self.shifts[sensor] = readings.map(|value| value - past.mean).sum::<f64>() / rows;
        }
    }

    /// With its sign.
    fn standard(&self, sensor: usize) -> f64 {
        let rows = (self.window.len() / self.options.sensors) as f64;
        self.shifts[sensor] * rows.sqrt() / self.past[sensor].deviation()
    }

    /// When most sensors move, their past moves with them. Otherwise one shutdown would swell the deviation so
    /// far, and hide every later fault.
    fn follow_array(&mut self) {
        self.measure_shifts();
        let moved = |sign: f64| {
            self.active().filter(|&sensor| sign * self.standard(sensor) > ALL_MOVED).count()
        };
        if 2 * moved(1.0).max(moved(-1.0)) <= self.active().count() {
            return;
        }
        let mut sorted = std::mem::take(&mut self.sorted);
        sorted.clear();
        sorted.extend(self.active().map(|sensor| self.shifts[sensor]));
        sorted.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()));
        let common = sorted[(sorted.len() - 1) / 2];
        self.past.iter_mut().for_each(|past| past.mean += common);
        (self.sorted, self.moving) = (sorted, self.options.window as u64);
    }

    pub(super) fn save(&self, state: State) -> State {
        let waits = self.probation.iter().chain([&self.moving]).map(|&wait| wait as f64);
        self.anchor
            .save(state, "latest_anchor")
            .with("past", Past::flatten(&self.past))
            .with("samples", self.window.clone())
            .with("scores", self.recent.concat())
            .with("failed_at", self.failed_at.clone())
            .with("waits", waits.collect())
    }

    pub(super) fn restored(state: &State, options: Options) -> Result<Self> {
        let mut scores = Self::new(options);
        scores.past = Past::restored(state, "past", options.sensors)?;
        scores.window.extend_from_slice(state.rows("samples", |rows| rows <= options.window)?);
        scores.recent = state.numbers("scores", 2 * scores.recent.len())?.as_chunks().0.to_vec();
        scores.probation = state.counts("waits", options.sensors + 1, options.window as u64)?;
        scores.anchor = Anchor::restored(state, "latest_anchor", options.sensors)?;
        scores.failed_at = state.numbers("failed_at", options.sensors)?.to_vec();
        scores.moving = scores.probation.pop().unwrap_or(0);
        match scores.probation.contains(&0) {
            true => Ok(scores),
            false => Err(Error::bad_state("its `waits` is damaged")),
        }
    }
}
