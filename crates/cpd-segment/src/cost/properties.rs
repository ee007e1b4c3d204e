//! What a cost declares about itself, so that no search need know which cost it has.

use cpd_core::{Capabilities, ChangeKind, MAX_COLUMNS};

/// The units in which a cost is given its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scaling {
    /// The data's.
    Raw,
    /// Each column less its median, over its `deviation`.
    Standardised,
}

/// What describes each column of a segment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// Its mean and standard deviation.
    Mean,
    /// Its median, and the standard deviation that its median absolute deviation implies.
    Median,
    /// A straight line in time.
    Line,
}

/// A cost's declarations, for some number of columns.
#[derive(Debug, Clone, Copy)]
pub struct Properties {
    /// What each change is of, where the cost can tell. None by default.
    pub kinds: &'static [ChangeKind],
    /// Raw by default.
    pub scaling: Scaling,
    /// Whether it looks at the rows' times. If not, they are all 0. It does by default.
    pub uses_time: bool,
    /// What changed, for a cost with no `kinds`, if the level did not.
    pub else_kind: Option<ChangeKind>,
    /// What describes a segment. Its mean by default.
    pub fit: Fit,
    /// The default penalty over ln n. If `None`, 2 more than its parameters.
    pub penalty_factor: Option<f64>,
    /// The keys of the settings that only this cost takes.
    pub own_settings: &'static [&'static str],
    /// What the conformance suite holds it to.
    pub capabilities: Capabilities,
    /// If `None`, twice its least size.
    pub default_min_size: Option<usize>,
    /// The most columns that it takes.
    pub max_columns: usize,
}

impl Default for Properties {
    fn default() -> Self {
        Self {
            kinds: &[],
            scaling: Scaling::Raw,
            uses_time: true,
            else_kind: None,
            fit: Fit::Mean,
            penalty_factor: None,
            own_settings: &[],
            capabilities: Capabilities::DEFAULT,
            default_min_size: None,
            max_columns: MAX_COLUMNS,
        }
    }
}
