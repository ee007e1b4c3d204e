//! What a cost declares about itself, so that no search need know which cost it has.

use cpd_core::{ChangeKind, MAX_COLUMNS};

/// The units in which a cost is given its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scaling {
    /// The data's.
    Raw,
    /// Each column less its median, over its `deviation`.
    Standardised,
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
    /// Whether a segment is described by a line, in place of a level.
    pub has_slope: bool,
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
            has_slope: false,
            default_min_size: None,
            max_columns: MAX_COLUMNS,
        }
    }
}
