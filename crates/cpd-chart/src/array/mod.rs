//! sensor-array: Maleki, Bingham and Zhang's detector for sensors that read the same quantity.

mod anchor;
mod healthy;
mod scores;

use cpd_core::{
    AlarmLevel, Direction, Error, Method, Result, Score, Scorer, Series, SettingInfo, Settings,
    State, check_sample,
};

use crate::ChartBuilder;
use crate::builder::{count_in, number_in};
use healthy::Healthy;
use scores::Scores;

const NAME: &str = "sensor-array";
const RULES: [(&str, ArrayRule); 2] =
    [("persistent", ArrayRule::Persistent), ("printed", ArrayRule::Printed)];
const THRESHOLDS: [&str; 2] = ["deviation_threshold", "standard_threshold"];
/// With no reference, so many windows at the start of the stream are taken to be healthy.
const HEALTHY_WINDOWS: usize = 5;
/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 20;

/// When [`SensorArray`] speaks of a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArrayRule {
    /// It learns each sensor's offset, follows moves of the whole array, and demands that a fault persist. A
    /// sensor that has failed is set aside until it agrees with the others again.
    Persistent,
    /// The paper's, which takes most changes of load for faults.
    Printed,
}

#[derive(Debug, Clone, Copy)]
struct Plan {
    sensors: usize,
    window: usize,
    rule: ArrayRule,
    persistence: usize,
    quantile: f64,
    /// For the deviation score and the standard score, where they are set.
    thresholds: [Option<f64>; 2],
}

/// sensor-array: finds the sensor that parts from the others and from its own past.
///
/// Its score is the lesser of that sensor's two scores, each over its threshold, so a change is a score above 1.
/// Either score alone is a warning. [`column_shares`](Scorer::column_shares) names the sensor.
///
/// It needs healthy data: a [reference](Scorer::learn), or else its first five windows, at whose end it allocates.
#[derive(Debug, Clone)]
pub struct SensorArray {
    plan: Plan,
    /// The score above which it is a change.
    bar: f64,
    /// The stream's first rows, until there are enough to learn from.
    first_rows: Vec<f64>,
    healthy: Option<Healthy>,
    is_learned: bool,
    scores: Scores,
    /// By sensor, on how many samples running it has deviated.
    runs: Vec<u64>,
    blamed: Option<usize>,
    seen: u64,
}

impl SensorArray {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        NAME,
        "The failing one among sensors that read the same quantity",
        &[
            SettingInfo::new(
                "window",
                "20",
                "the latest samples, whose mean is held against the past",
            ),
            SettingInfo::new("rule", "persistent", "persistent, or the paper's: printed"),
            SettingInfo::new(
                "persistence",
                "5; printed, 1",
                "the samples running on which a score must be high",
            ),
            SettingInfo::new(
                "quantile",
                "0.99",
                "the quantile of healthy scores that a threshold is at least",
            ),
            SettingInfo::new(
                THRESHOLDS[0],
                "from healthy data",
                "for a sensor's distance from the others",
            ),
            SettingInfo::new(
                THRESHOLDS[1],
                "from healthy data",
                "for its distance from its own past",
            ),
        ],
        |settings, columns| Ok(Box::new(Self::new(settings, columns)?)),
    );

    /// The default settings, to change and build from.
    pub fn builder() -> ChartBuilder<Self> {
        ChartBuilder::new()
    }

    fn new(settings: &Settings, sensors: usize) -> Result<Self> {
        if !(2..=10_000).contains(&sensors) {
            return Err(Error::invalid("columns", sensors, "from 2 to 10000 for sensor-array"));
        }
        let rule = settings.choice("rule", &RULES)?.unwrap_or(ArrayRule::Persistent);
        let window = count_in(settings, "window", 1..=MAX_VALUES / sensors)?.unwrap_or(20);
        let persistence = count_in(settings, "persistence", 1..=MAX_VALUES / sensors)?;
        let threshold = |key| number_in(settings, key, 1e-100..=1e200);
        let plan = Plan {
            sensors,
            window,
            rule,
            persistence: persistence.unwrap_or(if rule == ArrayRule::Printed { 1 } else { 5 }),
            quantile: number_in(settings, "quantile", 0.5..=1.0)?.unwrap_or(0.99),
            thresholds: [threshold(THRESHOLDS[0])?, threshold(THRESHOLDS[1])?],
        };
        Ok(Self {
            plan,
            bar: 1.0,
            first_rows: Vec::with_capacity(plan.healthy_rows() * sensors),
            healthy: None,
            is_learned: false,
            scores: Scores::new(plan),
            runs: vec![0; sensors],
            blamed: None,
            seen: 0,
        })
    }

    /// The latest sample's deviation score and standard score for each sensor, once there are any.
    pub fn sensor_scores(&self) -> Option<Vec<[f64; 2]>> {
        self.blamed.map(|_| (0..self.plan.sensors).map(|own| self.scores.latest(own)).collect())
    }

    fn judge(&mut self, sample: &[f64]) -> Option<Score> {
        let healthy = self.healthy.as_ref()?;
        self.scores.take(sample, &healthy.anchor).then_some(())?;
        let (scores, thresholds) = (&self.scores, healthy.thresholds);
        for (sensor, run) in self.runs.iter_mut().enumerate() {
            *run = if scores.latest(sensor)[0] > thresholds[0] { *run + 1 } else { 0 };
        }
        let ratios = |sensor: usize| [0, 1].map(|at| scores.lasting(sensor)[at] / thresholds[at]);
        let highest = |at: usize| {
            let by_score =
                |a: &usize, b: &usize| scores.latest(*a)[at].total_cmp(&scores.latest(*b)[at]);
            scores.active().max_by(by_score).unwrap_or(0)
        };
        // A failing sensor moves the others' deviation scores too, and two sensors always have the same.
        let worst = highest(usize::from(scores.active().count() < 3));
        let ([deviation, standard], restless) = (ratios(worst), highest(1));
        let value = deviation.min(standard).min(f64::MAX);
        let (blamed, alarm) = match () {
            () if value > self.bar => (worst, Some(AlarmLevel::Change)),
            () if deviation > 1.0 => (worst, Some(AlarmLevel::Warning)),
            () if ratios(restless)[1] > 1.0 => (restless, Some(AlarmLevel::Warning)),
            () => (worst, None),
        };
        let run = self.runs[blamed].max(self.plan.persistence as u64);
        let mut score = Score::new(value, self.seen.saturating_sub(run));
        (score.alarm, score.direction) = (alarm, Direction::between(0.0, scores.moved(blamed)));
        self.blamed = Some(blamed);
        if self.plan.rule == ArrayRule::Persistent {
            self.scores.readmit(thresholds[0]);
            if alarm == Some(AlarmLevel::Change) {
                self.scores.set_aside(blamed);
            }
        }
        Some(score)
    }
}

impl Plan {
    fn healthy_rows(&self) -> usize {
        HEALTHY_WINDOWS * self.window.max(self.persistence)
    }

    fn settings(&self, thresholds: [Option<f64>; 2]) -> Settings {
        let settings = Settings::new()
            .with("window", self.window)
            .with("rule", RULES[usize::from(self.rule == ArrayRule::Printed)].0)
            .with("persistence", self.persistence)
            .with("quantile", self.quantile);
        let known =
            THRESHOLDS.into_iter().zip(thresholds).filter_map(|(key, own)| Some((key, own?)));
        known.fold(settings, |settings, (key, threshold)| settings.with(key, threshold))
    }
}

impl ChartBuilder<SensorArray> {
    /// The latest samples, whose mean is held against the past: 20 unless set.
    pub fn window(self, window: usize) -> Self {
        self.with("window", window)
    }

    /// [`ArrayRule::Persistent`] unless set.
    pub fn rule(self, rule: ArrayRule) -> Self {
        self.with("rule", RULES[usize::from(rule == ArrayRule::Printed)].0)
    }

    /// The samples running on which a score must be high: 5 unless set, or 1 under the printed rule.
    pub fn persistence(self, samples: usize) -> Self {
        self.with("persistence", samples)
    }

    /// The quantile of healthy scores that a threshold is at least: 0.99 unless set.
    pub fn quantile(self, quantile: f64) -> Self {
        self.with("quantile", quantile)
    }

    /// The threshold of the deviation score, in the sensors' unit, in place of one from healthy data.
    pub fn deviation_threshold(self, threshold: f64) -> Self {
        self.with(THRESHOLDS[0], threshold)
    }

    /// The threshold of the standard score, in place of one from healthy data.
    pub fn standard_threshold(self, threshold: f64) -> Self {
        self.with(THRESHOLDS[1], threshold)
    }

    /// Builds the detector.
    ///
    /// # Errors
    /// If a setting is out of range, or there are fewer than two sensors.
    pub fn build(&self, sensors: usize) -> Result<SensorArray> {
        SensorArray::new(&self.settings, sensors)
    }
}

impl Scorer for SensorArray {
    fn columns(&self) -> usize {
        self.plan.sensors
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        self.seen += 1;
        if self.healthy.is_some() {
            return Ok(self.judge(sample));
        }
        self.first_rows.extend_from_slice(sample);
        if self.first_rows.len() == self.plan.healthy_rows() * self.columns() {
            self.healthy = Some(Healthy::of(&self.first_rows, &mut self.scores));
            self.first_rows.clear();
        }
        Ok(None)
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns())?;
        let needed = 2 * self.plan.window + self.plan.persistence;
        if reference.len() < needed {
            let reason = "the thresholds need two windows of healthy data, and `persistence` more";
            return Err(Error::too_few_rows_because(needed, reference.len(), reason));
        }
        self.healthy = Some(Healthy::of(reference.as_row_major(), &mut self.scores));
        self.is_learned = true;
        self.reset();
        Ok(())
    }

    fn reset(&mut self) {
        self.healthy.take_if(|_| !self.is_learned);
        self.scores
            .start(self.healthy.as_ref().map(|healthy| (&healthy.past[..], &healthy.anchor)));
        self.first_rows.clear();
        self.runs.fill(0);
        (self.seen, self.blamed) = (0, None);
    }

    fn settings(&self) -> Settings {
        let in_use = self.healthy.as_ref().map(|healthy| healthy.thresholds.map(Some));
        self.plan.settings(in_use.unwrap_or(self.plan.thresholds))
    }

    fn save(&self) -> State {
        let state =
            State::new(NAME, self.plan.settings(self.plan.thresholds), self.columns(), self.seen);
        match &self.healthy {
            None => state.with("samples", self.first_rows.clone()),
            Some(healthy) => self
                .scores
                .save(healthy.save(state))
                .with("runs", self.runs.iter().map(|&run| run as f64).collect())
                .with("is_learned", vec![f64::from(self.is_learned)]),
        }
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(NAME, &self.plan.settings(self.plan.thresholds), self.columns())?;
        if state.get("is_learned").is_none() {
            let rows = state.rows("samples", |rows| rows < self.plan.healthy_rows())?;
            self.is_learned = false;
            self.reset();
            self.first_rows.extend_from_slice(rows);
        } else {
            (self.is_learned, self.runs, self.healthy, self.scores) = (
                state.counts("is_learned", 1, 1)? == [1],
                state.counts("runs", self.columns(), state.seen())?,
                Some(Healthy::restored(state, self.columns())?),
                Scores::restored(state, self.plan)?,
            );
        }
        (self.seen, self.blamed) = (state.seen(), None);
        Ok(())
    }

    fn column_shares(&self) -> Option<Vec<f64>> {
        let blamed = self.blamed?;
        Some((0..self.columns()).map(|sensor| f64::from(sensor == blamed)).collect())
    }

    fn own_threshold(&self) -> Option<f64> {
        Some(self.bar)
    }

    fn overrule(&mut self, threshold: f64) {
        self.bar = threshold;
    }

    fn needs_raw_values(&self) -> bool {
        true
    }
}
