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
    /// A warning is of an [outlier](crate::MonitorBuilder::outliers), or comes from a scorer that has such a level.
    pub level: AlarmLevel,
    /// The score at that sample. For an outlier or a pattern, the size of its standardised residual.
    pub score: f64,
    /// The score above which it is a change, or an outlier.
    pub threshold: f64,
    /// Which way the first of `columns` moved, if it is its level or its pattern that changed, or it is an outlier.
    pub direction: Option<Direction>,
    /// The columns responsible, most affected first. There is at least one.
    pub columns: Vec<usize>,
    /// What changed.
    #[cfg_attr(feature = "serde", serde(default))]
    pub kind: AlarmKind,
}

/// What an [`Alarm`] is of. Only [omnibus](crate::Omnibus) tells them all apart: under another method a change is of
/// level, or else of distribution.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum AlarmKind {
    /// The mean shifted.
    Level,
    /// A column that mostly has one value has others more often, or less.
    Rate,
    /// The values became less predictable, or a stuck sensor came back.
    SpreadUp,
    /// The values became steadier.
    SpreadDown,
    /// A value repeats for far longer than it used to.
    Stuck,
    /// Columns that moved together no longer do, or the other way round.
    Correlation,
    /// A season's shape changed: one point of it was far off in three cycles running.
    Pattern,
    /// Something changed, and the method cannot tell what.
    #[default]
    Distribution,
    /// One value is extreme, which need not be a change.
    Outlier,
}

impl AlarmKind {
    /// Its name in lower case, as in the output of every front end.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Level => "level",
            Self::Rate => "rate",
            Self::SpreadUp => "spread_up",
            Self::SpreadDown => "spread_down",
            Self::Stuck => "stuck",
            Self::Correlation => "correlation",
            Self::Pattern => "pattern",
            Self::Distribution => "distribution",
            Self::Outlier => "outlier",
        }
    }
}
