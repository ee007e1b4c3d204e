//! A two-window test as a scorer.
//!
//! A test may follow the windows a row at a time. Once in every `window` samples it is told to work its sums out
//! afresh, so nothing drifts. A state holds the samples since the last such renewal, and restoring replays them.

use cpd_core::{
    Error, Preparation, Result, Score, Scorer, Series, Settings, State, check_columns, check_sample,
};
use cpd_numeric::Width;

use super::contract::{Motion, Side, TwoWindowTest, choose_in_range};
use super::settings::{AGAINST, Against, MAX_VALUES, PERMUTATIONS, WINDOW};
use crate::history::History;
use crate::rows::Rows;

const SAMPLES: &str = "samples";
const LEARNED_REFERENCE: &str = "learned_reference";
const STREAM_REFERENCE: &str = "stream_reference";
const SEED: &str = "seed";

/// A test that slides along a stream. Its score is the statistic, and its onset is the start of the latest window.
#[derive(Debug, Clone)]
pub struct Slider<T> {
    test: T,
    /// The settings that do not come from data.
    origin: Settings,
    /// 0 for a statistic that does not depend on it.
    seed: u64,
    window: usize,
    lead_in: usize,
    against: Against,
    columns: usize,
    /// The fewest rows in a reference.
    min_rows: usize,
    /// The value of [`TwoWindowTest::CHOSEN`].
    chosen: Width,
    /// The rows compared against, once there are enough, if they are fixed.
    reference: Vec<f64>,
    is_learned: bool,
    history: History,
    seen: u64,
}

impl<T: TwoWindowTest> Slider<T> {
    /// A scorer for samples of `columns` values.
    ///
    /// # Errors
    /// If a value is not allowed, or the window is too short for the test or too long for the columns.
    pub fn new(given: &Settings, seed: u64, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let unset = T::WHEN_SLIDING.iter().filter(|(key, _)| given.get(key).is_none());
        let given = unset.fold(given.clone(), |given, &(key, value)| given.with(key, value));
        let origin = T::resolve(&given)?.without(PERMUTATIONS.key());
        let origin = T::NOT_WHEN_SLIDING.iter().copied().fold(origin, Settings::without);
        let mut test = T::new(&origin, seed, columns)?;
        let needed = test.min_rows();
        let min_rows = needed.before.max(needed.after);
        let lead_in = test.lead_in();
        let window = WINDOW.get(&origin)?;
        let least = min_rows.saturating_sub(lead_in).max(1);
        let most = MAX_VALUES / columns;
        if !(least..=most).contains(&window) {
            let allowed = format!("from {least} to {most} {}", needed.reason);
            return Err(Error::invalid(WINDOW.key(), window, allowed));
        }
        let against = AGAINST.get(&origin)?;
        test.reserve(window, against)?;
        let chosen = match T::CHOSEN {
            Some(setting) => setting.given(&origin)?.map_or(Width::Pending, Width::Set),
            None => Width::Pending,
        };
        let mut slider = Self {
            test,
            seed: if T::capabilities(&origin).is_seeded { seed } else { 0 },
            window,
            lead_in,
            against,
            columns,
            min_rows,
            chosen,
            reference: Vec::with_capacity((window + lead_in) * columns),
            is_learned: false,
            history: History::new(window, lead_in, columns),
            seen: 0,
            origin,
        };
        slider.reset();
        Ok(slider)
    }

    /// The rows that the test gets for a window.
    fn span(&self) -> usize {
        self.window + self.lead_in
    }

    /// How many scores came before the one at sample count `seen`, if there is one there.
    fn scores_before(&self, seen: u64, is_learned: bool) -> Option<u64> {
        seen.checked_sub((self.span() + if is_learned { 0 } else { self.window }) as u64)
    }

    /// The rows that a state must hold at sample count `seen`: those of the last renewal, and since.
    fn rows_to_keep(&self, seen: u64, is_learned: bool) -> usize {
        let Some(scores) = self.scores_before(seen, is_learned) else { return seen as usize };
        let earlier_window = if self.against == Against::Previous { self.window } else { 0 };
        earlier_window + self.span() + (scores % self.window as u64) as usize
    }

    /// The statistic as of `samples_ago`, when `scores` had come before.
    fn step(&mut self, samples_ago: usize, scores: u64) -> f64 {
        let is_fresh = scores == 0;
        let recent = self.history.rows();
        let side = |end: usize| {
            let start = end - self.span();
            let motion = match scores % self.window as u64 {
                _ if is_fresh => Motion::Fresh,
                0 => Motion::Renewed(recent.row(start - 1)),
                _ => Motion::Slid(recent.row(start - 1)),
            };
            Side { rows: recent.slice(start..end), motion }
        };
        let end = recent.len() - samples_ago;
        let before = match self.against {
            Against::Previous => side(end - self.window),
            Against::Reference => Side {
                rows: Rows { values: &self.reference, columns: self.columns },
                motion: if is_fresh { Motion::Fresh } else { Motion::Fixed },
            },
        };
        let after = side(end);
        self.test.update(before, after)
    }

    /// Takes the test from the last renewal to the latest sample, and gives its statistic there.
    fn replay(&mut self) -> Option<f64> {
        let since = self.scores_before(self.seen, self.is_learned)? % self.window as u64;
        (0..=since).fold(None, |_, scores| Some(self.step((since - scores) as usize, scores)))
    }

    fn adopt_chosen(&mut self) {
        self.test.adopt(self.chosen.value().unwrap_or(1.0));
    }

    /// Lets the test choose from the latest window, if that is due. Says whether it has a new value.
    fn choose_from_stream(&mut self) -> bool {
        if T::CHOSEN.is_none() || !self.chosen.is_due() || self.seen < self.span() as u64 {
            return false;
        }
        let latest = self.history.latest(self.span());
        self.chosen.choose(choose_in_range(&mut self.test, latest), self.window);
        let has_value = self.chosen != Width::Pending;
        if has_value {
            self.adopt_chosen();
        }
        has_value
    }

    fn restored_choice(&self, state: &State) -> Result<Width> {
        let Some(setting) = T::CHOSEN else { return Ok(self.chosen) };
        // A provisional value comes from a full window, and is chosen again from one.
        let longest_wait = if state.seen() < self.span() as u64 { 0 } else { self.window };
        self.chosen
            .restored(setting.key(), |name| state.get(name), setting.range(), longest_wait)
            .ok_or_else(|| Error::bad_state(format!("its {} is damaged", setting.key())))
    }

    /// The seed in two halves, as it does not fit a float.
    fn stored_seed(&self) -> Vec<f64> {
        vec![f64::from((self.seed >> 32) as u32), f64::from(self.seed as u32)]
    }
}

impl<T: TwoWindowTest> Scorer for Slider<T> {
    fn columns(&self) -> usize {
        self.columns
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns, self.seen)?;
        self.history.push(sample);
        self.seen += 1;
        if self.against == Against::Reference && !self.is_learned && self.seen <= self.span() as u64
        {
            self.reference.extend_from_slice(sample);
        }
        let statistic = match self.choose_from_stream() {
            true => self.replay(),
            false => {
                self.scores_before(self.seen, self.is_learned).map(|scores| self.step(0, scores))
            }
        };
        // A subsequence stands for its middle row.
        let rows_since_onset = (self.window + self.lead_in.div_ceil(2)) as u64;
        Ok(statistic.map(|value| Score::new(value, self.seen - rows_since_onset)))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns)?;
        let is_kept = self.against == Against::Reference;
        let is_chosen_from = T::CHOSEN.is_some() && !matches!(self.chosen, Width::Set(_));
        if (is_kept || is_chosen_from) && reference.len() < self.min_rows {
            return Err(Error::too_few_rows(self.min_rows, reference.len()));
        }
        if is_kept {
            self.reference.clear();
            self.reference.extend_from_slice(reference.as_row_major());
            self.is_learned = true;
        }
        if is_chosen_from {
            let choice = choose_in_range(&mut self.test, reference.into());
            self.chosen = choice.map_or(Width::Pending, |(value, _)| Width::Learned(value));
        }
        self.reset();
        Ok(())
    }

    fn cost(&self) -> u64 {
        self.test.cost(self.window, self.against, self.columns)
    }

    fn preparation(&self) -> Preparation {
        self.test.preparation()
    }

    fn keeps_reference(&self) -> bool {
        self.against == Against::Reference
    }

    fn reset(&mut self) {
        self.seen = 0;
        self.history.clear();
        if !self.is_learned {
            self.reference.clear();
        }
        self.chosen.reset();
        self.adopt_chosen();
    }

    fn settings(&self) -> Settings {
        match T::CHOSEN.zip(self.chosen.value()) {
            Some((setting, value)) => self.origin.clone().with(setting.key(), value),
            None => self.origin.clone(),
        }
    }

    fn save(&self) -> State {
        let samples = self.history.latest(self.rows_to_keep(self.seen, self.is_learned));
        let reference_name = if self.is_learned { LEARNED_REFERENCE } else { STREAM_REFERENCE };
        let state = State::new(T::NAME, self.origin.clone(), self.columns, self.seen)
            .with(SAMPLES, samples.values.to_vec())
            .with(reference_name, self.reference.clone())
            .with(SEED, self.stored_seed());
        match T::CHOSEN.and_then(|setting| self.chosen.stored(setting.key())) {
            Some((name, numbers)) => state.with(&name, numbers),
            None => state,
        }
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(T::NAME, &self.origin, self.columns)?;
        if state.get(SEED) != Some(&self.stored_seed()) {
            return Err(Error::bad_state("it was saved with another seed"));
        }
        let seen = state.seen();
        let is_learned =
            self.against == Against::Reference && state.get(LEARNED_REFERENCE).is_some();
        let reference = match self.against {
            _ if is_learned => state.rows(LEARNED_REFERENCE, |len| len >= self.min_rows)?,
            Against::Reference => {
                state.rows(STREAM_REFERENCE, |len| len as u64 == seen.min(self.span() as u64))?
            }
            Against::Previous => &[],
        };
        let samples = state.rows(SAMPLES, |len| len == self.rows_to_keep(seen, is_learned))?;
        self.chosen = self.restored_choice(state)?;

        self.seen = seen;
        self.is_learned = is_learned;
        self.reference.clear();
        self.reference.extend_from_slice(reference);
        self.history.restore(samples);
        self.adopt_chosen();
        self.replay();
        Ok(())
    }
}
