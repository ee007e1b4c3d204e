//! Fitted seasons.

use super::phases::{Phases, Profile};

/// The relative standard deviation from which an allowance for loose timing outweighs the noise.
const LOOSE: f64 = 1.0;

/// The scale on which seasons are added to the level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    /// The data's.
    Identity,
    /// ln(x + `offset`), for seasons in proportion to the level.
    Log {
        /// What keeps a value of 0 finite.
        offset: f64,
    },
}

impl Transform {
    /// From the data's units.
    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Log { offset } => (value.max(0.0) + offset).max(f64::MIN_POSITIVE).ln(),
        }
    }

    /// To the data's units.
    #[inline]
    pub fn invert(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Log { offset } => value.min(240.0).exp() - offset,
        }
    }
}

/// One or more seasons, each a profile by phase, and the way that the noise varies with them.
#[derive(Debug, Clone, PartialEq)]
pub struct SeasonalModel {
    pub(super) transform: Transform,
    /// Shortest first. In the data's units they leave the mean as it is.
    pub(super) levels: Vec<Profile>,
    /// What each adds to a relative standard deviation of 1.
    pub(super) spreads: Vec<Profile>,
    /// For the seasons that keep loose time, the least relative standard deviation at each phase.
    pub(super) jitter: Vec<Profile>,
    /// The least relative standard deviation.
    pub(super) least_spread: f64,
}

impl SeasonalModel {
    /// The scale on which the seasons are added.
    pub fn transform(&self) -> Transform {
        self.transform
    }

    /// Each season, shortest first.
    pub fn seasons(&self) -> impl ExactSizeIterator<Item = Phases> + Clone {
        self.levels.iter().map(|profile| profile.phases)
    }

    /// What the seasons add at a time, on the transformed scale.
    #[inline]
    pub fn effect(&self, time: f64) -> f64 {
        self.levels.iter().map(|profile| profile.at(time)).sum()
    }

    /// A value on the transformed scale, less its seasons.
    #[inline]
    pub fn adjust(&self, time: f64, value: f64) -> f64 {
        self.transform.apply(value) - self.effect(time)
    }

    /// The value to expect at any time, past or future, if the [adjusted](Self::adjust) level is this.
    #[inline]
    pub fn forecast(&self, time: f64, level: f64) -> f64 {
        self.transform.invert(level + self.effect(time))
    }

    /// Whether a season's edge may fall at this time or not, so that its [spread](Self::relative_deviation) there is a
    /// bound and no estimate.
    #[inline]
    pub fn is_loose(&self, time: f64) -> bool {
        self.jitter.iter().any(|profile| profile.at(time) > LOOSE)
    }

    /// The standard deviation of the adjusted values at a time, as a multiple of its mean.
    #[inline]
    pub fn relative_deviation(&self, time: f64) -> f64 {
        let fitted = 1.0 + self.spreads.iter().map(|profile| profile.at(time)).sum::<f64>();
        self.jitter
            .iter()
            .map(|profile| profile.at(time))
            .fold(fitted.max(self.least_spread), f64::max)
    }
}
