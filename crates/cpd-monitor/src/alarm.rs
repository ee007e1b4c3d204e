use cpd_core::{AlarmLevel, Direction};

/// What a [`Monitor`](crate::Monitor) reports. Indices count every row that it was given or told to skip.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Alarm {
    /// The sample that raised it.
    pub index: u64,
    /// The likeliest first sample of the new regime.
    pub onset: u64,
    /// A warning comes only from a scorer that has such a level.
    pub level: AlarmLevel,
    /// The score at that sample.
    pub score: f64,
    /// The score above which it is a change.
    pub threshold: f64,
    /// Which way the first of `columns` moved, if it is its level that changed.
    pub direction: Option<Direction>,
    /// The columns responsible, most affected first. There is at least one.
    pub columns: Vec<usize>,
}
