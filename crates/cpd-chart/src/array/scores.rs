//! Each sensor's two scores.
//!
//! - The deviation score is |x − the mean of the other sensors|/√2.
//! - The standard score is |mean so far − mean of the window| ÷ (deviation so far/√`window`).

use std::f64::consts::SQRT_2;

use cpd_core::{Error, Result, State};

use super::{ArrayRule, Plan};

/// The whole array has moved when every standard score is beyond this on one side.
const ALL_MOVED: f64 = 3.0;
/// Sensors differ in gain, so they may part by this share of the array's move from its healthy level.
const GAIN_TOLERANCE: f64 = 0.05;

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

    pub(super) fn flatten(all: &[Self]) -> Vec<f64> {
        all.iter().flat_map(|own| [own.count, own.mean, own.squares]).collect()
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
    pub(super) plan: Plan,
    pub(super) past: Vec<Past>,
    /// The latest `window` samples, oldest first.
    window: Vec<f64>,
    /// Both scores of each sensor on the latest `persistence` samples, oldest first.
    recent: Vec<[f64; 2]>,
    /// By sensor, on how many more samples it must agree before it counts again.
    probation: Vec<u64>,
    /// By sensor, the array's reading when it was set aside.
    failed_at: Vec<f64>,
    /// That reading now.
    reading: f64,
    /// For so many samples, a move of the array is still in the window, and stays out of the past.
    moving: u64,
    /// By sensor, the window's mean less the mean so far.
    moves: Vec<f64>,
    sorted: Vec<f64>,
}

impl Scores {
    pub(super) fn new(plan: Plan) -> Self {
        let sensors = plan.sensors;
        Self {
            plan,
            past: vec![Past::default(); sensors],
            window: Vec::with_capacity(plan.window * sensors),
            recent: vec![[0.0; 2]; plan.persistence * sensors],
            probation: vec![0; sensors],
            failed_at: vec![0.0; sensors],
            reading: 0.0,
            moving: 0,
            moves: vec![0.0; sensors],
            sorted: Vec::with_capacity(sensors),
        }
    }

    /// Forgets all but the given past.
    pub(super) fn start(&mut self, past: Option<&[Past]>) {
        match past {
            Some(past) => self.past.copy_from_slice(past),
            None => self.past.fill(Past::default()),
        }
        self.window.clear();
        self.recent.fill([0.0; 2]);
        self.probation.fill(0);
        self.moving = 0;
    }

    /// The sensors that are not set aside. There is always one.
    pub(super) fn active(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.plan.sensors).filter(|&sensor| self.probation[sensor] == 0)
    }

    pub(super) fn latest(&self, sensor: usize) -> [f64; 2] {
        self.recent[self.recent.len() - self.plan.sensors + sensor]
    }

    /// The lowest of each score over the latest `persistence` samples.
    pub(super) fn lasting(&self, sensor: usize) -> [f64; 2] {
        let own = self.recent[sensor..].iter().step_by(self.plan.sensors);
        own.fold([f64::MAX; 2], |least, next| [least[0].min(next[0]), least[1].min(next[1])])
    }

    pub(super) fn moved(&self, sensor: usize) -> f64 {
        self.moves[sensor]
    }

    pub(super) fn set_aside(&mut self, sensor: usize) {
        if self.active().count() > 1 {
            self.probation[sensor] = self.plan.window as u64;
            self.failed_at[sensor] = self.reading;
            self.recent.fill([0.0; 2]);
        }
    }

    /// Takes back any sensor that has agreed with the others for a window, at about the load at which it failed.
    /// In a shutdown, even a dead burner agrees.
    pub(super) fn readmit(&mut self, threshold: f64) {
        for sensor in 0..self.plan.sensors {
            self.probation[sensor] = match self.probation[sensor] {
                0 => 0,
                _ if self.latest(sensor)[0] > threshold => self.plan.window as u64,
                wait if GAIN_TOLERANCE * (self.reading - self.failed_at[sensor]).abs()
                    > 2.0 * threshold =>
                {
                    wait
                }
                wait => wait - 1,
            };
        }
    }

    /// Scores a sample, unless the window is still filling. `level` is the array's when it was healthy.
    pub(super) fn take(&mut self, sample: &[f64], offsets: &[f64], level: f64) -> bool {
        let Plan { sensors, window, rule, .. } = self.plan;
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
        self.moving = self.moving.saturating_sub(1);
        if !is_full {
            return false;
        }
        self.measure_moves();

        // Readings are taken from one of them, so that a large level costs no digits.
        let reading = |sensor: usize| (sample[sensor] - sample[0]) - offsets[sensor];
        let (count, total) = (self.active().count(), self.active().map(reading).sum::<f64>());
        self.reading = sample[0] + total / count as f64;
        self.recent.copy_within(sensors.., 0);
        for sensor in 0..sensors {
            let others = match (self.probation[sensor], count) {
                (0, 1) => reading(sensor),
                (0, _) => (total - reading(sensor)) / (count - 1) as f64,
                _ => total / count as f64,
            };
            let allowed = match rule {
                ArrayRule::Persistent => GAIN_TOLERANCE * (sample[0] + others - level).abs(),
                ArrayRule::Printed => 0.0,
            };
            let deviation = ((reading(sensor) - others).abs() - allowed).max(0.0) / SQRT_2;
            let at = self.recent.len() - sensors + sensor;
            self.recent[at] = [deviation, self.standard(sensor).abs()];
        }
        true
    }

    fn measure_moves(&mut self) {
        let rows = (self.window.len() / self.plan.sensors) as f64;
        for (sensor, past) in self.past.iter().enumerate() {
            let own = self.window[sensor..].iter().step_by(self.plan.sensors);
            self.moves[sensor] = own.map(|value| value - past.mean).sum::<f64>() / rows;
        }
    }

    /// With its sign.
    fn standard(&self, sensor: usize) -> f64 {
        let rows = (self.window.len() / self.plan.sensors) as f64;
        self.moves[sensor] * rows.sqrt() / self.past[sensor].deviation()
    }

    /// When all sensors move, their past moves with them. Otherwise one shutdown would swell the deviation so
    /// far, and hide every later fault.
    fn follow_array(&mut self) {
        self.measure_moves();
        let all = |sign: f64| self.active().all(|sensor| sign * self.standard(sensor) > ALL_MOVED);
        if !all(1.0) && !all(-1.0) {
            return;
        }
        let mut sorted = std::mem::take(&mut self.sorted);
        sorted.clear();
        sorted.extend(self.active().map(|sensor| self.moves[sensor]));
        sorted.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()));
        let common = sorted[(sorted.len() - 1) / 2];
        self.past.iter_mut().for_each(|past| past.mean += common);
        (self.sorted, self.moving) = (sorted, self.plan.window as u64);
    }

    pub(super) fn save(&self, state: State) -> State {
        let waits = self.probation.iter().chain([&self.moving]).map(|&wait| wait as f64);
        state
            .with("past", Past::flatten(&self.past))
            .with("samples", self.window.clone())
            .with("scores", self.recent.concat())
            .with("failed_at", self.failed_at.clone())
            .with("waits", waits.collect())
    }

    pub(super) fn restored(state: &State, plan: Plan) -> Result<Self> {
        let mut own = Self::new(plan);
        own.past = Past::restored(state, "past", plan.sensors)?;
        own.window.extend_from_slice(state.rows("samples", |rows| rows <= plan.window)?);
        own.recent = state.numbers("scores", 2 * own.recent.len())?.as_chunks().0.to_vec();
        own.probation = state.counts("waits", plan.sensors + 1, plan.window as u64)?;
        own.failed_at = state.numbers("failed_at", plan.sensors)?.to_vec();
        own.moving = own.probation.pop().unwrap_or(0);
        match own.probation.contains(&0) {
            true => Ok(own),
            false => Err(Error::bad_state("its `waits` is damaged")),
        }
    }
}
