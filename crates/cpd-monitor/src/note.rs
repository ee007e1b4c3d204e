//! Doubts about a reference.

use std::fmt;

use cpd_core::{Context, Error, Result, Segmenter, Series};
use cpd_segment::Auto;

/// A reference shows little of what happens less often than once in this many times its length.
const REACH: u64 = 20;
const FEW_ROWS: u64 = 100;

/// Why a monitor may not keep the false-alarm rate that was asked for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The reference is short for so rare a false alarm.
    #[non_exhaustive]
    ShortReference {
        /// Its rows.
        rows: u64,
        /// The rows that would do.
        advised: u64,
    },
    /// The reference itself seems to hold a change.
    #[non_exhaustive]
    ChangeInReference {
        /// The first such change, by the [number](Series::row_number) of its row.
        index: usize,
        /// The columns that changed there.
        columns: Vec<usize>,
    },
}

impl Note {
    pub(crate) fn short(rows: u64, false_alarm_every: u64) -> Option<Self> {
        let advised = false_alarm_every.div_ceil(REACH).max(FEW_ROWS);
        (rows < advised).then_some(Self::ShortReference { rows, advised })
    }

    pub(crate) fn change(reference: &Series, context: &Context<'_>) -> Result<Option<Self>> {
        let found = match Auto::builder().alpha(0.01).build()?.segment_with(reference, context) {
            Err(Error::TooFewRows { .. }) => return Ok(None),
            found => found?,
        };
        let first = found.changes.into_iter().next();
        Ok(first
            .map(|change| Self::ChangeInReference { index: change.index, columns: change.columns }))
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ShortReference { rows, advised } => write!(
                f,
                "the reference of {rows} rows is too short for this false-alarm rate, which may be \
                 missed; {advised} rows would do"
            ),
            Self::ChangeInReference { index, .. } => write!(
                f,
                "the reference itself seems to change at index {index}, which dulls the monitor; \
                 use rows that hold no change"
            ),
        }
    }
}
