//! From samples to alarms: training, watching, and the pause after a change.

mod learning;
mod pausing;
mod relearning;
mod reshaping;
mod state;
mod training;
mod watching;

use cpd_core::{AlarmLevel, Context, Result, Score, Series, Settings, check_sample};

use crate::clock::Clock;
use crate::detector::Detector;
use crate::learner::Learner;
use crate::outliers::Outliers;
use crate::plan::{Plan, Seasons};
use crate::prepare::{Cell, Column};
use crate::recent::Recent;
use crate::rows::Rows;
use crate::settings::OUTLIERS;
use crate::{Alarm, MonitorBuilder, Note, Sample};

/// The most notes that wait to be taken.
const MOST_NOTES: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Training,
    /// The next sample does not follow on from the reference.
    Joining,
    Watching,
    Pausing,
}

/// A scorer with a threshold, which raises one alarm for each change.
///
/// Its memory is bounded. It allocates only while it learns, and at an alarm and the end of the pause after it.
///
/// ```
/// use cpd_monitor::{AlarmKind, Monitor};
///
/// let mut monitor = Monitor::builder().train(300).build(1)?;
/// let mut alarms = Vec::new();
/// for t in 0..500 {
///     let reading = f64::from(t * t).sin() + if t < 400 { 20.0 } else { 15.0 };
///     alarms.extend(monitor.update(&[reading])?);
/// }
/// assert_eq!((alarms[0].onset, alarms[0].kind), (400, AlarmKind::Level));
/// # Ok::<(), cpd_monitor::Error>(())
/// ```
#[derive(Debug)]
pub struct Monitor {
    plan: Plan,
    detector: Detector,
    phase: Phase,
    seen: u64,
    /// The rows of the training or of the pause so far. While training, also their indices and what their times are.
    held: Rows,
    held_indices: Vec<usize>,
    held_has_dates: bool,
    /// None if the scorer needs raw values.
    columns: Vec<Column>,
    /// Unless it learns only once.
    learner: Option<Box<Learner>>,
    outliers: Option<Outliers>,
    /// Unless the scorer follows its own rule.
    threshold: Option<f64>,
    /// The samples that the scorer has had since its reset.
    scored: u64,
    /// No onset lies before this index.
    regime_start: u64,
    /// The scorer's verdict on the last sample. Only a rise in it is reported.
    verdict: Option<AlarmLevel>,
    recent: Recent,
    latest: Option<Score>,
    notes: Vec<Note>,
    /// The latest row, with its residuals clipped.
    cells: Vec<Cell>,
}

impl Monitor {
    /// The default settings, to change and build from.
    pub fn builder() -> MonitorBuilder {
        MonitorBuilder::default()
    }

    pub(crate) fn new(plan: Plan, detector: Detector) -> Self {
        let columns = detector.columns();
        let goes_on = plan.seasons != Seasons::None || matches!(detector, Detector::Omnibus(_));
        Self {
            plan,
            detector,
            phase: Phase::Training,
            seen: 0,
            held: Rows::new(columns),
            held_indices: Vec::new(),
            held_has_dates: false,
            columns: Vec::new(),
            learner: goes_on.then(|| Box::new(Learner::new(columns, Clock::BY_ROWS))),
            outliers: None,
            threshold: None,
            scored: 0,
            regime_start: 0,
            verdict: None,
            recent: Recent::new(columns),
            latest: None,
            notes: Vec::new(),
            cells: vec![Cell::NONE; columns],
        }
    }

    /// Takes the next sample, and gives the alarm that it raises, if any. [`observe`](Self::observe) takes one that
    /// has a time or gaps.
    ///
    /// The sample that ends the training takes as long as [`learn`](Self::learn), as does one at which it adopts a
    /// season.
    ///
    /// # Errors
    /// If the sample has the wrong width or a [bad value](cpd_core::Error::BadValue), or the learning that it brings on
    /// fails. The sample is then not taken.
    #[inline]
    pub fn update(&mut self, sample: &[f64]) -> Result<Option<Alarm>> {
        self.update_with(sample, &Context::new())
    }

    /// As [`update`](Self::update), with a hold on any learning.
    ///
    /// # Errors
    /// As `update`, or if it is cancelled.
    pub fn update_with(&mut self, sample: &[f64], context: &Context<'_>) -> Result<Option<Alarm>> {
        check_sample(sample, self.columns(), self.seen)?;
        self.take(Sample::new(sample), context)
    }

    /// As [`update`](Self::update), for a sample that may have a time and missing values. A missing value costs only its
    /// column. A sample with no value is [skipped](Self::skip), as is one with any gap if the scorer needs raw values.
    ///
    /// # Errors
    /// As `update`, but NaN is no bad value.
    #[inline]
    pub fn observe(&mut self, sample: Sample<'_>) -> Result<Option<Alarm>> {
        self.observe_with(sample, &Context::new())
    }

    /// As [`observe`](Self::observe), with a hold on any learning.
    ///
    /// # Errors
    /// As `observe`, or if it is cancelled.
    pub fn observe_with(
        &mut self,
        sample: Sample<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Alarm>> {
        sample.check(self.columns(), self.seen)?;
        if self.can_take(&sample) {
            return self.take(sample, context);
        }
        self.skip(1);
        Ok(None)
    }

    /// Whether a sample has values enough not to be skipped.
    #[doc(hidden)]
    #[inline]
    pub fn can_take(&self, sample: &Sample<'_>) -> bool {
        let mut gaps = sample.values.iter().map(|value| value.is_nan());
        if self.detector.needs_raw_values() { !gaps.any(|gap| gap) } else { !gaps.all(|gap| gap) }
    }

    fn take(&mut self, sample: Sample<'_>, context: &Context<'_>) -> Result<Option<Alarm>> {
        if let Some(wrapped) = self.detector.unwhitened() {
            wrapped.scorer.check_values(sample.values, self.seen)?;
            if self.phase == Phase::Watching {
                self.follow_regime(context)?;
            }
        }
        self.latest = None;
        match self.phase {
            Phase::Training => {
                self.train(sample, context)?;
                self.seen += 1;
                return Ok(None);
            }
            Phase::Joining => self.join(&sample),
            Phase::Watching => {
                if let Some(task) = self.learner.as_ref().and_then(|learner| learner.due()) {
                    self.keep_learning(task, context)?;
                }
            }
            Phase::Pausing => {}
        }
        let mut time = 0.0;
        if let Some(learner) = &mut self.learner {
            time = learner.clock.tick(&sample, self.seen);
            learner.keep(time, sample.values, &self.columns);
        }
        let mut alarm = None;
        match self.phase {
            Phase::Pausing => self.pause(time, sample.values),
            _ => alarm = self.watch(time, sample.values)?,
        }
        self.seen += 1;
        Ok(alarm)
    }

    /// Takes every row of a series in turn, with its times and its gaps, and gives the alarms.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    pub fn update_all(&mut self, series: &Series) -> Result<Vec<Alarm>> {
        let mut buffer = Vec::new();
        let observe =
            |row: usize| self.observe(Sample::of_row(series, row, &mut buffer)).transpose();
        (0..series.len()).filter_map(observe).collect()
    }

    /// Counts rows that have no sample, so that later indices stay those of the source.
    pub fn skip(&mut self, rows: u64) {
        (self.seen, self.latest) = (self.seen.saturating_add(rows), None);
    }

    /// Learns from healthy data, in place of training on the stream, and counts from 0 again.
    ///
    /// For a false-alarm rate it simulates the scorer, which for a slow one may take seconds.
    ///
    /// # Errors
    /// If the reference has the wrong width or too few rows, or the scorer needs more samples after an alarm than
    /// there are to be between false ones. The monitor is then back in training.
    pub fn learn(&mut self, reference: &Series) -> Result<()> {
        self.learn_with(reference, &Context::new())
    }

    /// As [`learn`](Self::learn), reporting progress to `context` and stopping when it is cancelled.
    ///
    /// # Errors
    /// As `learn`, or if it is cancelled.
    pub fn learn_with(&mut self, reference: &Series, context: &Context<'_>) -> Result<()> {
        (self.phase, self.seen, self.latest) = (Phase::Training, 0, None);
        self.held.truncate(0);
        self.held_indices.clear();
        self.fit_series(reference, context)?;
        (self.phase, self.regime_start) = (Phase::Joining, 0);
        Ok(())
    }

    /// The number of values in a sample.
    pub fn columns(&self) -> usize {
        self.cells.len()
    }

    /// The rows so far, with those skipped: the index of the next.
    pub fn seen(&self) -> u64 {
        self.seen
    }

    /// Whether it has yet to learn.
    pub fn is_training(&self) -> bool {
        self.phase == Phase::Training
    }

    /// The latest sample's score, in the unit of the threshold, with the scorer's onset as an index. There is none
    /// in training, in the pause after a change, or while the scorer fills.
    pub fn score(&self) -> Option<Score> {
        let mut score = self.latest?;
        let mut len = self.scored.saturating_sub(score.onset);
        if let (Detector::Omnibus(panel), Phase::Watching) = (&self.detector, self.phase) {
            (len, score.direction) = panel.age_and_direction();
        }
        score.onset = self.onset(len);
        Some(score)
    }

    /// The score above which it is a change, once it has learned. It is found again when a season is adopted, and for a scorer of
    /// shape after a change.
    pub fn threshold(&self) -> Option<f64> {
        self.threshold.or(self.detector.own_threshold()).filter(|_| !self.is_training())
    }

    /// The name of its scorer's method.
    pub fn method(&self) -> String {
        self.detector.save().method().into()
    }

    /// Its doubts about the reference, and its news of seasons and columns, oldest first. They are not saved, and only
    /// the latest thousand are kept.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Hands over its [notes](Self::notes), so that each is told once.
    pub fn take_notes(&mut self) -> Vec<Note> {
        std::mem::take(&mut self.notes)
    }

    fn note(&mut self, note: Note) {
        self.notes.push(note);
        self.notes.drain(..self.notes.len().saturating_sub(MOST_NOTES));
    }

    /// The scorer's settings in use, and `train`, with `false_alarm_every` or a fixed `threshold`, and any other of the
    /// monitor's that was set.
    pub fn settings(&self) -> Settings {
        let settings = self.plan.add_to(self.detector.settings());
        if self.plan.has_outliers { settings.with(OUTLIERS.key(), true) } else { settings }
    }
}
