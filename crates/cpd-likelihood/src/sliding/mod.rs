//! A window test as a scorer.
//!
//! Sums follow the windows a row at a time. Once in every `window` samples they are worked out afresh,
//! and moving clusters are found afresh, so nothing drifts. A state holds the samples since the last
//! such renewal, and restoring replays them.

mod kernel;

use cpd_core::{
    Error, Result, Score, Scorer, Series, SettingInfo, Settings, State, check_columns, check_sample,
};
pub(crate) use kernel::Test;
use kernel::{Kernel, Motion, Side};

use crate::permutation;
use crate::rows::Rows;

pub(crate) const WINDOW: SettingInfo =
    SettingInfo::new("window", "50", "the samples in each window, when sliding");
pub(crate) const AGAINST: SettingInfo = SettingInfo::new(
    "against",
    "previous",
    "\"previous\" for the window before, or \"reference\" for a fixed one, when sliding",
);

const DEFAULT_WINDOW: usize = 50;
/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 22;
const CHOICES: [(&str, Against); 2] =
    [("previous", Against::Previous), ("reference", Against::Reference)];

/// What a [`Sliding`] test compares the latest window with.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Against {
    /// The window just before it. The score peaks after a change, and falls again.
    #[default]
    Previous,
    /// The reference given to [`Scorer::learn`], or else the first window. The score stays up after a change.
    Reference,
}

/// A window test that slides along a stream. Its score is the test's statistic, and its onset is the
/// start of the latest window.
///
/// Moving clusters are carried from sample to sample, so between renewals they may settle elsewhere
/// than a fresh k-means would. It allocates only to run k-means, and for linearly dependent columns.
///
/// ```
/// use cpd_likelihood::{Against, Hotelling, Scorer, Series};
///
/// let series = Series::from_slice(&[1.0, 2.0, 3.0, 7.0, 8.0, 9.0])?;
/// let scores = Hotelling::new().sliding(3, Against::Previous, 1)?.update_all(&series)?;
/// assert!(scores[4].is_none() && scores[5].is_some_and(|score| score.onset == 3));
/// # Ok::<(), cpd_likelihood::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sliding {
    test: Test,
    window: usize,
    against: Against,
    columns: usize,
    kernel: Kernel,
    /// The rows compared against, once there are enough, if they are fixed.
    reference: Vec<f64>,
    is_learned: bool,
    /// The latest rows, oldest first.
    recent: Vec<f64>,
    seen: u64,
}

pub(crate) fn forbid_settings(settings: &Settings) -> Result<()> {
    settings.forbid(&[WINDOW.key, AGAINST.key], "when two whole windows are compared")
}

impl Sliding {
    pub(crate) fn new(test: Test, window: usize, against: Against, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let kernel = Kernel::new(&test, columns)?;
        let ((least, reason), most) = (test.min_rows(columns), MAX_VALUES / columns);
        if !(least..=most).contains(&window) {
            return Err(Error::invalid(
                WINDOW.key,
                window,
                format!("from {least} to {most} {reason}"),
            ));
        }
        let reference = Vec::with_capacity(window * columns);
        let recent = Vec::with_capacity(4 * window * columns);
        Ok(Self {
            test,
            window,
            against,
            columns,
            kernel,
            reference,
            is_learned: false,
            recent,
            seen: 0,
        })
    }

    pub(crate) fn from_settings(
        test: Test,
        settings: &Settings,
        columns: usize,
    ) -> Result<Box<dyn Scorer>> {
        settings.forbid(&[permutation::SETTING.key], "when sliding, as a score has no p-value")?;
        let window = settings.count(WINDOW.key)?.unwrap_or(DEFAULT_WINDOW);
        let against = settings.choice(AGAINST.key, &CHOICES)?.unwrap_or_default();
        Ok(Box::new(Self::new(test, window, against, columns)?))
    }

    /// How many scores came before the one at sample count `seen`, if there is one there.
    fn scores_before(&self, seen: u64) -> Option<u64> {
        seen.checked_sub((if self.is_learned { 1 } else { 2 }) * self.window as u64)
    }

    /// The rows that a state must hold at sample count `seen`: those of the last renewal, and since.
    fn rows_to_keep(&self, seen: u64) -> usize {
        let windows = if self.against == Against::Previous { 2 } else { 1 };
        let since = self.scores_before(seen).map(|scores| (scores % self.window as u64) as usize);
        since.map_or(seen as usize, |since| windows * self.window + since)
    }

    /// The statistic as of `back` samples ago, when `scores` had come before.
    fn step(&mut self, back: usize, scores: u64) -> f64 {
        let fresh = scores == 0;
        let recent = Rows { values: &self.recent, columns: self.columns };
        let side = |end: usize| {
            let start = end - self.window;
            let motion = match scores % self.window as u64 {
                _ if fresh => Motion::Fresh,
                0 => Motion::Renewed(recent.row(start - 1)),
                _ => Motion::Slid(recent.row(start - 1)),
            };
            Side { rows: recent.slice(start..end), motion }
        };
        let end = recent.len() - back;
        let before = match self.against {
            Against::Previous => side(end - self.window),
            Against::Reference => Side {
                rows: Rows { values: &self.reference, columns: self.columns },
                motion: if fresh { Motion::Fresh } else { Motion::Fixed },
            },
        };
        self.kernel.update(before, side(end))
    }

    /// k-means depends on the seed, which has no key among the settings.
    fn seed(&self) -> Vec<f64> {
        let seed = self.test.clustering().map_or(0, |clustering| clustering.seed);
        vec![f64::from((seed >> 32) as u32), f64::from(seed as u32)]
    }
}

impl Scorer for Sliding {
    fn columns(&self) -> usize {
        self.columns
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns, self.seen)?;
        let size = self.window * self.columns;
        if self.recent.len() == 4 * size {
            self.recent.drain(..size);
        }
        self.recent.extend_from_slice(sample);
        self.seen += 1;
        if self.against == Against::Reference && !self.is_learned && self.seen <= self.window as u64
        {
            self.reference.extend_from_slice(sample);
        }
        let statistic = self.scores_before(self.seen).map(|scores| self.step(0, scores));
        Ok(statistic.map(|value| Score::new(value, self.seen - self.window as u64)))
    }

    /// Only a test [against a reference](Against::Reference) has a use for one.
    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns)?;
        if self.against == Against::Reference {
            let (least, _) = self.test.min_rows(self.columns);
            if reference.len() < least {
                return Err(Error::too_few_rows(least, reference.len()));
            }
            (self.reference, self.is_learned) =
                (reference.iter().flatten().copied().collect(), true);
        }
        self.reset();
        Ok(())
    }

    fn reset(&mut self) {
        self.seen = 0;
        self.recent.clear();
        if !self.is_learned {
            self.reference.clear();
        }
    }

    fn settings(&self) -> Settings {
        let against =
            CHOICES.iter().find(|choice| choice.1 == self.against).map_or("", |choice| choice.0);
        self.test.settings().with(WINDOW.key, self.window).with(AGAINST.key, against)
    }

    fn save(&self) -> State {
        let kept = self.rows_to_keep(self.seen) * self.columns;
        let name = if self.is_learned { "learned_reference" } else { "stream_reference" };
        State::new(self.test.name(), self.settings(), self.columns, self.seen)
            .with("samples", self.recent[self.recent.len() - kept..].to_vec())
            .with(name, self.reference.clone())
            .with("seed", self.seed())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(self.test.name(), &self.settings(), self.columns)?;
        if state.get("seed") != Some(&self.seed()) {
            return Err(Error::bad_state("it was saved with another seed"));
        }
        let mut next = Self::new(self.test.clone(), self.window, self.against, self.columns)?;
        next.seen = state.seen();
        next.is_learned =
            self.against == Against::Reference && state.get("learned_reference").is_some();
        next.reference.extend_from_slice(match self.against {
            _ if next.is_learned => {
                state.rows("learned_reference", |len| len >= self.test.min_rows(self.columns).0)?
            }
            Against::Reference => state
                .rows("stream_reference", |len| len as u64 == next.seen.min(self.window as u64))?,
            Against::Previous => &[],
        });
        let kept = next.rows_to_keep(next.seen);
        next.recent.extend_from_slice(state.rows("samples", |len| len == kept)?);
        if let Some(scores) = next.scores_before(next.seen) {
            let since = scores % self.window as u64;
            for step in 0..=since {
                next.step((since - step) as usize, step);
            }
        }
        *self = next;
        Ok(())
    }
}
