use std::fmt::Debug;

use crate::{Preparation, Result, Series, Settings, State};

/// An online method: it takes one sample at a time, and says how strongly the stream seems to have changed.
///
/// A scorer takes values as they are, without scaling them. It allocates nothing per sample, unless
/// its own page says so.
pub trait Scorer: Debug + Send {
    /// The number of values in a sample.
    fn columns(&self) -> usize;

    /// Takes the next sample. Gives `None` while it has too few to score.
    ///
    /// # Errors
    /// If the sample has the wrong width or a [bad value](crate::Error::BadValue). The scorer is
    /// then unchanged.
    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>>;

    /// Fixes whatever the scorer would otherwise choose from the stream, such as a bandwidth, from
    /// data known to hold no change. It also forgets the stream so far, as [`reset`](Self::reset) does.
    ///
    /// # Errors
    /// If the reference has the wrong width or too few rows. The scorer is then unchanged.
    fn learn(&mut self, reference: &Series) -> Result<()>;

    /// Forgets the stream and whatever was chosen from it, and counts from 0 again. What was set, or
    /// learned from a reference, stays.
    fn reset(&mut self);

    /// The settings in use, with defaults and whatever has been chosen from data filled in.
    fn settings(&self) -> Settings;

    /// All that is needed to carry on from here.
    fn save(&self) -> State;

    /// Carries on from a saved state, giving exactly the scores of an unbroken run.
    ///
    /// # Errors
    /// If the state is damaged, or comes from another method, other settings or another number of
    /// columns. The scorer is then unchanged.
    fn restore(&mut self, state: &State) -> Result<()>;

    /// Each column's share of the latest score, summing to 1, where the method can tell.
    fn column_shares(&self) -> Option<Vec<f64>> {
        None
    }

    /// The score above which it signals a change, if it has an [alarm rule](Score::alarm) of its own.
    fn own_threshold(&self) -> Option<f64> {
        None
    }

    /// Makes such a rule signal a change exactly when the score is above `threshold`. This is for a monitor that
    /// sets the threshold. It outlasts a reset, and is not saved.
    fn overrule(&mut self, _threshold: f64) {}

    /// Whether its columns share a unit, so that a monitor must neither scale nor whiten them. Such a scorer
    /// carries on after a change in its own way.
    fn needs_raw_values(&self) -> bool {
        false
    }

    /// Roughly the nanoseconds that a sample takes, by which a monitor limits its simulation. It is declared and not
    /// timed, so that a threshold does not depend on the machine.
    #[doc(hidden)]
    fn cost(&self) -> u64 {
        50 * self.columns() as u64
    }

    /// What a monitor must give it.
    #[doc(hidden)]
    fn preparation(&self) -> Preparation {
        Preparation::Whitened
    }

    /// Whether it compares the stream with the very rows that it [learned](Self::learn) from. A simulation that draws its
    /// stream from those rows must then draw the reference anew too.
    #[doc(hidden)]
    fn keeps_reference(&self) -> bool {
        false
    }

    /// Refuses the finite values that [`update`](Self::update) would, such as a negative count, and names this row.
    ///
    /// # Errors
    /// If there is one.
    #[doc(hidden)]
    fn check_values(&self, _sample: &[f64], _row: u64) -> Result<()> {
        Ok(())
    }

    /// Takes every row of a series in turn, and gives the result after each.
    ///
    /// # Errors
    /// If the series has the wrong width.
    fn update_all(&mut self, series: &Series) -> Result<Vec<Option<Score>>> {
        series.check_without_gaps("a scorer")?;
        series.iter().map(|sample| self.update(sample)).collect()
    }
}

/// What a [`Scorer`] makes of the stream after one sample.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Score {
    /// The evidence for a change; higher means more. Always finite.
    pub value: f64,
    /// The likeliest first sample of the new regime, counted from the scorer's first sample.
    pub onset: u64,
    /// Which way the level moved, where the method can tell.
    pub direction: Option<Direction>,
    /// The verdict of a method that has an alarm rule of its own.
    pub alarm: Option<AlarmLevel>,
}

impl Score {
    /// A score with no direction and no alarm.
    #[inline]
    pub const fn new(value: f64, onset: u64) -> Self {
        Self { value, onset, direction: None, alarm: None }
    }
}

/// Which way a level moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Direction {
    /// It rose.
    Up,
    /// It fell.
    Down,
}

impl Direction {
    /// Its name in lower case, as in the output of every front end.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Down => "down",
        }
    }

    /// The direction of a move from `before` to `after`, or `None` if they are equal.
    #[inline]
    pub fn between(before: f64, after: f64) -> Option<Self> {
        (after > before).then_some(Self::Up).or((after < before).then_some(Self::Down))
    }
}

/// How serious an alarm is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum AlarmLevel {
    /// Something is unusual.
    Warning,
    /// The stream has changed.
    Change,
}

impl AlarmLevel {
    /// Its name in lower case, as in the output of every front end.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Change => "change",
        }
    }
}
