//! The best segmentations over a range of penalties.

use std::ops::RangeInclusive;

use crate::Settings;

/// A penalty path: every segmentation that is the best at some penalty in a range.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct PenaltyPath {
    /// By rising penalty, and so from the most changes to the fewest.
    pub segmentations: Vec<PathStep>,
    /// The penalty that pelt takes unless it is given one.
    pub default_penalty: f64,
    /// The settings really used, with those chosen from the data filled in.
    pub settings: Settings,
    /// Reasons to doubt it, in words for the user.
    pub notes: Vec<String>,
}

impl PenaltyPath {
    /// A path from its parts.
    pub const fn new(
        segmentations: Vec<PathStep>,
        default_penalty: f64,
        settings: Settings,
    ) -> Self {
        Self { segmentations, default_penalty, settings, notes: Vec::new() }
    }

    /// The best segmentation at a penalty, if that is within the path's range. Of two that tie, it is the one with fewer changes.
    pub fn at(&self, penalty: f64) -> Option<&PathStep> {
        self.segmentations.iter().rfind(|step| step.penalties.contains(&penalty))
    }
}

/// One segmentation on a [`PenaltyPath`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct PathStep {
    /// The first row of each new regime, by its [original number](crate::Series::row_number).
    pub indices: Vec<usize>,
    /// The sum of the segments' costs, without penalties.
    pub cost: f64,
    /// The penalties at which it is the best, as far as the path goes.
    pub penalties: RangeInclusive<f64>,
}

impl PathStep {
    /// A step from its parts.
    pub const fn new(indices: Vec<usize>, cost: f64, penalties: RangeInclusive<f64>) -> Self {
        Self { indices, cost, penalties }
    }
}
