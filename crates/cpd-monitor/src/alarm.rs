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

impl Alarm {
    /// What happened, in words for the user, with the monitor's columns called by these names.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        /// It names at most so many further columns.
        const NAMED: usize = 5;
        let name = |&column: &usize| {
            names.get(column).map_or(format!("column {column}"), |name| name.as_ref().into())
        };
        let columns: Vec<String> = self.columns.iter().map(name).collect();
        let Some(first) = columns.first() else { return String::new() };
        let is_up = self.direction == Some(Direction::Up);
        let moved = if is_up { "rose" } else { "fell" };
        let (what, named) = match self.kind {
            AlarmKind::Level if self.direction.is_some() => (format!("{first} {moved}"), 1),
            AlarmKind::Rate => (format!("the rate of {first} {moved}"), 1),
            AlarmKind::SpreadUp => (format!("the spread of {first} rose"), 1),
            AlarmKind::SpreadDown => (format!("the spread of {first} fell"), 1),
            AlarmKind::Pattern => (format!("{first} {moved} at one point of its season"), 1),
            AlarmKind::Stuck => (format!("{first} is stuck"), 1),
            AlarmKind::Correlation if columns.len() > 1 => {
                (format!("the correlation of {first} and {} changed", columns[1]), 2)
            }
            AlarmKind::Outlier => {
                (format!("{first} has a {} outlier", if is_up { "high" } else { "low" }), 1)
            }
            _ => (format!("{first} changed"), 1),
        };
        let since = match self.kind {
            AlarmKind::Outlier => String::new(),
            _ => format!(" from index {}", self.onset),
        };
        let others = match &columns[named..] {
            [] => String::new(),
            others if others.len() <= NAMED => format!(", with {}", others.join(", ")),
            others => {
                format!(", with {} and {} more", others[..NAMED].join(", "), others.len() - NAMED)
            }
        };
        what + &since + &others
    }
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
