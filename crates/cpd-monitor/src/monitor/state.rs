//! A monitor's saved state. docs/formats.md describes it.

use cpd_core::{AlarmLevel, Error, Preparation, Result, Settings, State};

use super::{Monitor, Phase};
use crate::builder::default_scorer;
use crate::detector::{Detector, Wrapped};
use crate::learner::Learner;
use crate::omnibus::Panel;
use crate::outliers::Outliers;
use crate::plan::Goal;
use crate::prepare::filter::{self, Filter};
use crate::prepare::{Column, SETTLING};
use crate::recent::Recent;
use crate::relations::Relations;
use crate::rows::{self, Rows};
use crate::shape::Shape;

const NAME: &str = "monitor";
const PHASES: [Phase; 4] = [Phase::Training, Phase::Joining, Phase::Watching, Phase::Pausing];
const VERDICTS: [Option<AlarmLevel>; 3] =
    [None, Some(AlarmLevel::Warning), Some(AlarmLevel::Change)];

fn column_key(column: usize) -> String {
    format!("column {column}")
}

/// The rows that a monitor holds in its training or its pause.
struct Held {
    rows: Rows,
    indices: Vec<usize>,
    has_dates: bool,
}

impl Monitor {
    /// What a state must have been saved with. `learner` makes a release that knows no such part refuse it.
    fn origin(&self, has_learner: bool) -> Settings {
        // A seed does not fit a float.
        let seed = self.plan.seed.to_string();
        let settings = self.plan.add_to(Settings::new().with("seed", seed.as_str()));
        if has_learner { settings.with("learner", true) } else { settings }
    }

    /// All that is needed to carry on from here. [`encode`](crate::encode) makes it text.
    pub fn save(&self) -> State {
        let verdict = VERDICTS.iter().position(|&verdict| verdict == self.verdict).unwrap_or(0);
        let counters = [self.phase as u64, verdict as u64, self.scored, self.regime_start];
        let columns = if self.is_training() { &[][..] } else { &self.columns };
        let filters = columns.iter().filter_map(|column| column.filter.as_ref());
        let state =
            State::new(NAME, self.origin(self.learner.is_some()), self.columns(), self.seen);
        let mut state = self
            .recent
            .save(state)
            .with("counters", counters.map(|counter| counter as f64).into())
            .with("held", rows::stored(&self.held.values))
            .with("held_indices", self.held_indices.iter().map(|&index| index as f64).collect())
            .with("filters", filters.flat_map(Filter::save).collect())
            .with("threshold", self.threshold.into_iter().collect())
            .with_part("scorer", self.detector.save());
        for (index, column) in columns.iter().enumerate() {
            state = column
                .save()
                .into_iter()
                .fold(state, |state, part| state.with_part(&column_key(index), part));
        }
        if let Some(learner) = &self.learner {
            state = state
                .with("held_times", rows::stored_times(&self.held.times))
                .with("held_dates", vec![self.held_has_dates.into()])
                .with_part("learner", learner.save());
        }
        if let Some(outliers) = &self.outliers {
            state = state.with_part("outliers", outliers.save());
        }
        match &self.detector {
            Detector::Wrapped(wrapped) if let Some(relations) = &wrapped.relations => {
                state.with_part("relations", relations.save())
            }
            Detector::Wrapped(wrapped) if let Some(shape) = &wrapped.shape => {
                state.with_part("shape", shape.save())
            }
            _ => state,
        }
    }

    /// Carries on from a saved state, giving exactly the alarms of an unbroken run.
    ///
    /// A default monitor also takes the state of one whose method was glr, and goes on with that. Whether it warns of
    /// outliers need not be as it was.
    ///
    /// # Errors
    /// If the state is damaged, or comes from another method, other settings or another number of columns. The
    /// monitor is then unchanged.
    pub fn restore(&mut self, state: &State) -> Result<()> {
        let (width, learner) = (self.columns(), state.part("learner").ok());
        state.check_origin(NAME, &self.origin(learner.is_some()), width)?;
        let [phase @ 0..4, verdict @ 0..3, scored, regime_start] =
            state.counts("counters", 4, u64::MAX / 2)?[..]
        else {
            return Err(Error::bad_state("its `counters` is damaged"));
        };
        let phase = PHASES[phase as usize];
        let held = self.restored_held(state, phase, learner.is_some())?;
        let (mut columns, mut threshold, mut outliers) = (Vec::new(), None, None);
        if phase != Phase::Training {
            columns =
                restored_columns(state, if self.detector.needs_raw_values() { 0 } else { width })?;
            let count = usize::from(self.plan.goal != Goal::OwnRule);
            threshold = state.numbers("threshold", count)?.first().copied();
            outliers = self.plan.has_outliers.then(|| Outliers::new(width, self.plan.run_length()));
        }
        if let (Some(outliers), Ok(part)) = (&mut outliers, state.part("outliers")) {
            *outliers = outliers.restored(part)?;
        }
        let learner = learner.map(|part| Learner::restored(part, width)).transpose()?;
        let recent = Recent::restored(state, width, phase == Phase::Training)?;
        self.restore_detector(state, threshold)?;

        (self.phase, self.columns, self.threshold) = (phase, columns, threshold);
        (self.learner, self.outliers, self.recent) = (learner.map(Box::new), outliers, recent);
        (self.seen, self.scored, self.regime_start) = (state.seen(), scored, regime_start);
        (self.held, self.held_indices, self.held_has_dates) =
            (held.rows, held.indices, held.has_dates);
        (self.verdict, self.latest) = (VERDICTS[verdict as usize], None);
        self.notes.clear();
        Ok(())
    }

    fn restored_held(&self, state: &State, phase: Phase, has_times: bool) -> Result<Held> {
        let most = match phase {
            Phase::Training => self.plan.train,
            Phase::Pausing => SETTLING,
            _ => 1,
        };
        let columns = self.columns();
        let values =
            rows::restored(state, "held", |len| len % columns == 0 && len / columns < most)?;
        let len = values.len() / columns;
        let indexed = if phase == Phase::Training { len } else { 0 };
        let indices = state.counts("held_indices", indexed, state.seen())?;
        let absent = if phase == Phase::Training { f64::NAN } else { 0.0 };
        let (mut times, mut has_dates) = (vec![absent; len], false);
        if has_times {
            times = rows::restored_times(state, "held_times", len)?;
            has_dates = state.counts("held_dates", 1, 1)?[0] == 1;
        }
        let indices = indices.into_iter().map(|index| index as usize).collect();
        Ok(Held { rows: Rows { columns, times, values }, indices, has_dates })
    }

    /// If it fails, the detector is as it was.
    fn restore_detector(&mut self, state: &State, threshold: Option<f64>) -> Result<()> {
        let (columns, saved) = (self.columns(), state.part("scorer")?);
        let (glr, settings) = default_scorer(columns);
        let restore = |wrapped: &mut Wrapped| {
            let relations = state.part("relations").ok();
            let relations = relations.map(|part| Relations::restored(part, columns)).transpose()?;
            let has_shape = wrapped.preparation == Preparation::Standardised && threshold.is_some();
            let shape =
                has_shape.then(|| Shape::restored(state.part("shape")?, columns)).transpose()?;
            wrapped.scorer.restore(saved)?;
            (wrapped.relations, wrapped.shape) = (relations, shape);
            threshold.into_iter().for_each(|threshold| wrapped.scorer.overrule(threshold));
            Ok(())
        };
        match &mut self.detector {
            Detector::Wrapped(wrapped) if !self.plan.is_default => return restore(wrapped),
            _ if self.plan.is_default
                && saved.method() == glr.name()
                && state.part("learner").is_err() =>
            {
                let scorer = glr.scorer(&settings, columns)?;
                let mut wrapped = Wrapped::new(scorer, Some((glr, settings)), self.plan.seed);
                restore(&mut wrapped)?;
                self.detector = Detector::Wrapped(Box::new(wrapped));
            }
            _ => self.detector = Detector::Omnibus(Box::new(Panel::restored(saved, columns)?)),
        }
        Ok(())
    }
}

fn restored_columns(state: &State, count: usize) -> Result<Vec<Column>> {
    let parts: Vec<Option<&State>> =
        (0..count).map(|column| state.part(&column_key(column)).ok()).collect();
    let with_filters = parts.iter().filter(|&&part| Column::has_filter(part)).count();
    let mut filters = state.numbers("filters", with_filters * filter::SAVED)?.as_chunks().0.iter();
    let column = |part: Option<&State>| {
        let numbers = Column::has_filter(part).then(|| filters.next()).flatten();
        Column::restored(part, numbers.map(Filter::restored).transpose()?)
    };
    parts.into_iter().map(column).collect()
}
