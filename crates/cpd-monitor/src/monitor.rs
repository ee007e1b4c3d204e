//! From samples to alarms: training, watching, and the pause after a change.

use cpd_core::{
    AlarmLevel, Context, Error, Result, Score, Scorer, Series, Settings, State, check_sample,
};

use crate::builder::{Goal, LEAST_ROWS, Plan};
use crate::filter::{self, CLIP, Filter};
use crate::recent::Recent;
use crate::threshold::{self, Noise, Simulation};
use crate::{Alarm, MonitorBuilder, Note};

const NAME: &str = "monitor";
/// After a change, so many samples are not scored. They give the new regime's level and spread.
const PAUSE: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Training,
    /// The next sample does not follow on from the reference.
    Joining,
    Watching,
    Pausing,
}

const PHASES: [Phase; 4] = [Phase::Training, Phase::Joining, Phase::Watching, Phase::Pausing];

/// A scorer with a threshold, which raises one alarm for each change.
///
/// It allocates only while it learns, and at an alarm and the end of the pause after it.
#[derive(Debug)]
pub struct Monitor {
    plan: Plan,
    scorer: Box<dyn Scorer>,
    phase: Phase,
    seen: u64,
    /// The samples of the training or of the pause so far, and while training their indices.
    held: Vec<f64>,
    held_indices: Vec<usize>,
    /// One for each column; none if the scorer needs raw values.
    filters: Vec<Filter>,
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
    residuals: Vec<f64>,
}

impl Monitor {
    /// The default settings, to change and build from.
    pub fn builder() -> MonitorBuilder {
        MonitorBuilder::default()
    }

    pub(crate) fn new(plan: Plan, scorer: Box<dyn Scorer>) -> Self {
        let columns = scorer.columns();
        Self {
            plan,
            scorer,
            phase: Phase::Training,
            seen: 0,
            held: Vec::new(),
            held_indices: Vec::new(),
            filters: Vec::new(),
            threshold: None,
            scored: 0,
            regime_start: 0,
            verdict: None,
            recent: Recent::new(columns),
            latest: None,
            notes: Vec::new(),
            residuals: vec![0.0; columns],
        }
    }

    /// Takes the next sample, and gives the alarm that it raises, if any.
    ///
    /// The sample that ends the training takes as long as [`learn`](Self::learn).
    ///
    /// # Errors
    /// If the sample has the wrong width or a [bad value](Error::BadValue), or ends the training and `learn`
    /// fails. The sample is then not taken.
    #[inline]
    pub fn update(&mut self, sample: &[f64]) -> Result<Option<Alarm>> {
        self.update_with(sample, &Context::new())
    }

    /// As [`update`](Self::update), with a hold on the learning at the end of the training.
    ///
    /// # Errors
    /// As `update`, or if it is cancelled.
    pub fn update_with(&mut self, sample: &[f64], context: &Context<'_>) -> Result<Option<Alarm>> {
        check_sample(sample, self.residuals.len(), self.seen)?;
        self.latest = None;
        let alarm = match self.phase {
            Phase::Watching => self.watch(sample)?,
            Phase::Training => self.train(sample, context).map(|()| None)?,
            Phase::Joining => {
                self.filters.iter_mut().zip(sample).for_each(|(filter, &value)| filter.join(value));
                self.phase = Phase::Watching;
                self.watch(sample)?
            }
            Phase::Pausing => {
                self.pause(sample);
                None
            }
        };
        self.seen += 1;
        Ok(alarm)
    }

    /// Takes every row of a series in turn, and gives the alarms.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    pub fn update_all(&mut self, series: &Series) -> Result<Vec<Alarm>> {
        series.check_without_gaps("a monitor")?;
        series.iter().filter_map(|sample| self.update(sample).transpose()).collect()
    }

    /// Counts rows that have no sample, so that later indices stay those of the source.
    pub fn skip(&mut self, rows: u64) {
        (self.seen, self.latest) = (self.seen.saturating_add(rows), None);
    }

    /// Learns from healthy data, in place of training on the stream, and counts from 0 again.
    ///
    /// For a false-alarm rate, it runs the scorer on 96 times that many simulated samples, up to three million.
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
        reference.check_without_gaps("a monitor")?;
        (self.phase, self.seen) = (Phase::Training, 0);
        self.held.clear();
        self.held_indices.clear();
        self.fit(reference, context)?;
        (self.phase, self.regime_start) = (Phase::Joining, 0);
        Ok(())
    }

    /// The number of values in a sample.
    pub fn columns(&self) -> usize {
        self.residuals.len()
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
        score.onset = self.onset(self.scored.saturating_sub(score.onset));
        Some(score)
    }

    /// The score above which it is a change, once it has learned.
    pub fn threshold(&self) -> Option<f64> {
        self.threshold.or(self.scorer.own_threshold()).filter(|_| !self.is_training())
    }

    /// Its doubts about the reference. They are not saved.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The scorer's settings in use, and `train`, with `false_alarm_every` or a fixed `threshold`.
    pub fn settings(&self) -> Settings {
        let settings = self.scorer.settings().with("train", self.plan.train);
        match self.plan.goal {
            Goal::RunLength(samples) => settings.with("false_alarm_every", samples as f64),
            Goal::Threshold(threshold) => settings.with("threshold", threshold),
            Goal::OwnRule => settings,
        }
    }

    fn train(&mut self, sample: &[f64], context: &Context<'_>) -> Result<()> {
        let index = usize::try_from(self.seen).unwrap_or(usize::MAX);
        if self.held_indices.len() + 1 < self.plan.train {
            self.held.extend_from_slice(sample);
            self.held_indices.push(index);
            return Ok(());
        }
        let reference = Series::from_row_major([&self.held, sample].concat(), self.columns())?
            .with_row_numbers([&self.held_indices[..], &[index]].concat())?;
        self.fit(&reference, context)?;
        (self.held, self.held_indices) = (Vec::new(), Vec::new());
        (self.phase, self.regime_start) = (Phase::Watching, self.seen + 1);
        Ok(())
    }

    fn fit(&mut self, reference: &Series, context: &Context<'_>) -> Result<()> {
        reference.check_width(self.columns())?;
        if reference.len() < LEAST_ROWS {
            let reason = "a monitor learns from healthy rows";
            return Err(Error::too_few_rows_because(LEAST_ROWS, reference.len(), reason));
        }
        let fit = |column| Filter::fit(&reference.column(column).collect::<Vec<_>>());
        let (filters, residuals): (Vec<_>, _) = (0..self.columns()).map(fit).unzip();
        let mut rng = threshold::generator(self.plan.seed);
        let noise = Noise::new(residuals, &mut rng)?;
        let is_raw = self.scorer.needs_raw_values();
        self.scorer.learn(if is_raw { reference } else { &noise.lively })?;
        // Changes of load are normal to an array of sensors.
        self.notes =
            if is_raw { None } else { Note::change(reference, context)? }.into_iter().collect();

        // Its own rule must not act on the simulation, nor on the reference.
        if self.plan.goal != Goal::OwnRule {
            self.scorer.overrule(f64::MAX);
        }
        self.threshold = match self.plan.goal {
            Goal::OwnRule => None,
            Goal::Threshold(threshold) => Some(threshold),
            Goal::RunLength(samples) => {
                self.notes.extend(Note::short(reference.len() as u64, samples));
                let (filters, pause) =
                    if is_raw { (&filters[..], 0) } else { (&[][..], PAUSE as u64) };
                let simulation = Simulation { noise: &noise, filters, pause, context };
                Some(simulation.threshold(self.scorer.as_mut(), samples, &mut rng)?)
            }
        };
        let lead_in = self.fill_scorer(if is_raw { reference } else { &noise.found })?;
        self.threshold.into_iter().for_each(|threshold| self.scorer.overrule(threshold));
        self.filters = if is_raw { Vec::new() } else { filters };
        (self.scored, self.verdict) = (lead_in as u64, None);
        self.recent.clear();
        Ok(())
    }

    /// Shows the scorer the end of the reference, so that it can score the first sample after it. Any more would
    /// let the reference raise an alarm. Gives the rows shown.
    fn fill_scorer(&mut self, reference: &Series) -> Result<usize> {
        self.scorer.reset();
        let is_silent = |row: &&[f64]| self.scorer.update(row).is_ok_and(|score| score.is_none());
        let rows = reference.iter().take_while(is_silent).count();
        self.scorer.reset();
        let mut end = reference.iter().skip(reference.len() - rows);
        end.try_for_each(|row| self.scorer.update(row).map(drop)).map(|()| rows)
    }

    #[inline(always)]
    fn watch(&mut self, sample: &[f64]) -> Result<Option<Alarm>> {
        self.recent.start_row(self.seen);
        for (column, &value) in sample.iter().enumerate() {
            self.residuals[column] = match self.filters.get_mut(column) {
                Some(filter) => {
                    let residual = filter.step(value);
                    self.recent.push(residual);
                    residual.clamp(-CLIP, CLIP)
                }
                None => {
                    self.recent.push(value);
                    value
                }
            };
        }
        self.latest = self.scorer.update(&self.residuals)?;
        self.scored += 1;
        let Some(score) = self.latest else { return Ok(None) };
        let is_over = self.threshold.is_some_and(|threshold| score.value > threshold);
        let verdict = if is_over { Some(AlarmLevel::Change) } else { score.alarm };
        let before = std::mem::replace(&mut self.verdict, verdict);
        Ok(verdict.filter(|_| verdict > before).map(|level| self.raise(level, score)))
    }

    fn onset(&self, regime_len: u64) -> u64 {
        self.recent.index_of(regime_len).max(self.regime_start)
    }

    #[cold]
    fn raise(&mut self, level: AlarmLevel, score: Score) -> Alarm {
        let mut len = self.scored.saturating_sub(score.onset);
        let (columns, direction) = if self.filters.is_empty() {
            let shares = self.scorer.column_shares().unwrap_or(vec![1.0; self.columns()]);
            let most = shares.iter().copied().fold(0.0, f64::max);
            ((0..shares.len()).filter(|&column| shares[column] == most).collect(), score.direction)
        } else {
            let is_quiet: Vec<bool> = self.filters.iter().map(Filter::is_quiet).collect();
            len = self.recent.regime_len(len, &is_quiet);
            self.recent.blame(len, &is_quiet)
        };
        let (index, onset, threshold) =
            (self.seen, self.onset(len), self.threshold().unwrap_or(0.0));
        // A scorer of raw values carries on in its own way.
        if level == AlarmLevel::Change && !self.filters.is_empty() {
            self.phase = Phase::Pausing;
        }
        Alarm { index, onset, level, score: score.value, threshold, direction, columns }
    }

    fn pause(&mut self, sample: &[f64]) {
        self.held.extend_from_slice(sample);
        if self.held.len() < PAUSE * sample.len() {
            return;
        }
        for (column, filter) in self.filters.iter_mut().enumerate() {
            let own = self.held[column..].iter().step_by(sample.len());
            filter.restart(&own.copied().collect::<Vec<_>>());
        }
        self.held.clear();
        self.recent.clear();
        self.scorer.reset();
        (self.phase, self.scored, self.verdict) = (Phase::Watching, 0, None);
        self.regime_start = self.seen + 1;
    }

    /// All that is needed to carry on from here. [`encode`](crate::encode) makes it text.
    pub fn save(&self) -> State {
        let phase = PHASES.iter().position(|&phase| phase == self.phase).unwrap_or(0) as u64;
        let verdict = self.verdict.map_or(0, |level| 1 + u64::from(level == AlarmLevel::Change));
        let counters = [phase, verdict, self.scored, self.regime_start];
        self.recent
            .save(State::new(NAME, self.plan.settings(), self.columns(), self.seen))
            .with("counters", counters.map(|own| own as f64).into())
            .with("held", self.held.clone())
            .with("held_indices", self.held_indices.iter().map(|&own| own as f64).collect())
            .with("filters", self.filters.iter().flat_map(Filter::save).collect())
            .with("threshold", self.threshold.into_iter().collect())
            .with_part("scorer", self.scorer.save())
    }

    /// Carries on from a saved state, giving exactly the alarms of an unbroken run.
    ///
    /// # Errors
    /// If the state is damaged, or comes from another method, other settings or another number of columns. The
    /// monitor is then unchanged.
    pub fn restore(&mut self, state: &State) -> Result<()> {
        let columns = self.columns();
        state.check_origin(NAME, &self.plan.settings(), columns)?;
        let [phase @ 0..4, verdict @ 0..3, scored, regime_start] =
            state.counts("counters", 4, u64::MAX / 2)?[..]
        else {
            return Err(Error::bad_state("its `counters` is damaged"));
        };
        let phase = PHASES[phase as usize];
        let (is_training, is_pausing) = (phase == Phase::Training, phase == Phase::Pausing);
        let most = if is_training {
            self.plan.train
        } else if is_pausing {
            PAUSE
        } else {
            1
        };
        let held = state.rows("held", |rows| rows < most)?;
        let indexed = if is_training { held.len() / columns } else { 0 };
        let held_indices = state.counts("held_indices", indexed, state.seen())?;
        let (mut filters, mut threshold) = (Vec::new(), None);
        if !is_training {
            let count = if self.scorer.needs_raw_values() { 0 } else { columns };
            let numbers = state.numbers("filters", count * filter::SAVED)?;
            filters = numbers.as_chunks().0.iter().map(Filter::restored).collect::<Result<_>>()?;
            let count = usize::from(self.plan.goal != Goal::OwnRule);
            threshold = state.numbers("threshold", count)?.first().copied();
        }
        let recent = Recent::restored(state, columns)?;
        self.scorer.restore(state.part("scorer")?)?;

        threshold.into_iter().for_each(|threshold| self.scorer.overrule(threshold));
        (self.phase, self.filters, self.threshold, self.recent) =
            (phase, filters, threshold, recent);
        (self.seen, self.scored, self.regime_start) = (state.seen(), scored, regime_start);
        self.verdict =
            [None, Some(AlarmLevel::Warning), Some(AlarmLevel::Change)][verdict as usize];
        (self.held, self.latest) = (held.to_vec(), None);
        self.held_indices = held_indices.into_iter().map(|own| own as usize).collect();
        self.notes.clear();
        Ok(())
    }
}
