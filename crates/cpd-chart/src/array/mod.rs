//! sensor-array: Maleki, Bingham and Zhang's detector for sensors that read the same quantity.

mod anchor;
mod healthy;
mod options;
mod scores;

use cpd_core::{
    AlarmLevel, Capabilities, Choice, Direction, Error, Method, Result, Score, Scorer, Series,
    Settings, State, check_sample,
};

use crate::ChartBuilder;
use healthy::Healthy;
pub use options::ArrayRule;
use options::{Options, PERSISTENCE, QUANTILE, RULE, THRESHOLDS, WINDOW};
use scores::Scores;

const NAME: &str = "sensor-array";

/// sensor-array: finds the sensor that parts from the others and from its own past.
///
/// Its score is the lesser of that sensor's two scores, each over its threshold, so a change is a score above 1.
/// Either score alone is a warning. [`column_shares`](Scorer::column_shares) names the sensor.
///
/// It needs healthy data: a [reference](Scorer::learn), or else its first five windows, at whose end it allocates.
#[derive(Debug, Clone)]
pub struct SensorArray {
    options: Options,
    /// The score above which it is a change.
    critical_value: f64,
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
        options::SETTINGS,
        |settings, columns| Ok(Box::new(Self::new(settings, columns)?)),
    )
    .with_capabilities(|_| Capabilities {
        min_columns: options::MIN_SENSORS,
        ..Capabilities::DEFAULT
    });

    /// The default settings, to change and build from.
    pub fn builder() -> ChartBuilder<Self> {
        ChartBuilder::new()
    }

    fn new(settings: &Settings, sensors: usize) -> Result<Self> {
        let options = Options::new(settings, sensors)?;
        Ok(Self {
            options,
            critical_value: 1.0,
            first_rows: Vec::with_capacity(options.healthy_rows() * sensors),
            healthy: None,
            is_learned: false,
            scores: Scores::new(options),
            runs: vec![0; sensors],
            blamed: None,
            seen: 0,
        })
    }

    /// The latest sample's deviation score and standard score for each sensor, once there are any.
    pub fn sensor_scores(&self) -> Option<Vec<[f64; 2]>> {
        self.blamed
            .map(|_| (0..self.options.sensors).map(|sensor| self.scores.latest(sensor)).collect())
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
        let ([deviation, standard], most_shifted) = (ratios(worst), highest(1));
        let value = deviation.min(standard).min(f64::MAX);
        let (blamed, alarm) = match () {
            () if value > self.critical_value => (worst, Some(AlarmLevel::Change)),
            () if deviation > 1.0 => (worst, Some(AlarmLevel::Warning)),
            () if ratios(most_shifted)[1] > 1.0 => (most_shifted, Some(AlarmLevel::Warning)),
            () => (worst, None),
        };
        let run = self.runs[blamed].max(self.options.persistence as u64);
        let mut score = Score::new(value, self.seen.saturating_sub(run));
        (score.alarm, score.direction) = (alarm, Direction::between(0.0, scores.moved(blamed)));
        self.blamed = Some(blamed);
        if self.options.rule == ArrayRule::Persistent {
            self.scores.readmit(thresholds[0]);
            if alarm == Some(AlarmLevel::Change) {
                self.scores.set_aside(blamed);
            }
        }
        Some(score)
    }
}

impl ChartBuilder<SensorArray> {
    /// The latest samples, whose mean is held against the past: 20 unless set.
    pub fn window(self, window: usize) -> Self {
        self.with(WINDOW.key(), window)
    }

    /// [`ArrayRule::Persistent`] unless set.
    pub fn rule(self, rule: ArrayRule) -> Self {
        self.with(RULE.key(), rule.spelling())
    }

    /// The samples running on which a score must be high: 5 unless set, or 1 under the printed rule.
    pub fn persistence(self, samples: usize) -> Self {
        self.with(PERSISTENCE.key(), samples)
    }

    /// The quantile of healthy scores that a threshold is at least: 0.99 unless set.
    pub fn quantile(self, quantile: f64) -> Self {
        self.with(QUANTILE.key(), quantile)
    }

    /// The threshold of the deviation score, in the sensors' unit, in place of one from healthy data.
    pub fn deviation_threshold(self, threshold: f64) -> Self {
        self.with(THRESHOLDS[0].key(), threshold)
    }

    /// The threshold of the standard score, in place of one from healthy data.
    pub fn standard_threshold(self, threshold: f64) -> Self {
        self.with(THRESHOLDS[1].key(), threshold)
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
        self.options.sensors
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        self.seen += 1;
        if self.healthy.is_some() {
            return Ok(self.judge(sample));
        }
        self.first_rows.extend_from_slice(sample);
        if self.first_rows.len() == self.options.healthy_rows() * self.columns() {
            self.healthy = Some(Healthy::of(&self.first_rows, &mut self.scores));
            self.first_rows.clear();
        }
        Ok(None)
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns())?;
        let needed = 2 * self.options.window + self.options.persistence;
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
        self.options.settings(in_use.unwrap_or(self.options.thresholds))
    }

    fn save(&self) -> State {
        let state = State::new(
            NAME,
            self.options.settings(self.options.thresholds),
            self.columns(),
            self.seen,
        );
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
        state.check_origin(
            NAME,
            &self.options.settings(self.options.thresholds),
            self.columns(),
        )?;
        if state.get("is_learned").is_none() {
            let rows = state.rows("samples", |rows| rows < self.options.healthy_rows())?;
            self.is_learned = false;
            self.reset();
            self.first_rows.extend_from_slice(rows);
        } else {
            (self.is_learned, self.runs, self.healthy, self.scores) = (
                state.counts("is_learned", 1, 1)? == [1],
                state.counts("runs", self.columns(), state.seen())?,
                Some(Healthy::restored(state, self.columns())?),
                Scores::restored(state, self.options)?,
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
        Some(self.critical_value)
    }

    fn overrule(&mut self, threshold: f64) {
        self.critical_value = threshold;
    }

    fn needs_raw_values(&self) -> bool {
        true
    }
}
