//! Doubts about a reference, and news of seasons and columns.

use std::fmt;

use cpd_core::{Context, Error, Result, Segmenter, Series};
use cpd_segment::Auto;

use crate::prepare::LATE_VALUES;

/// A reference shows little of what happens less often than once in this many times its length.
const REACH: u64 = 20;
const FEW_ROWS: u64 = 100;

/// A note names at most so many columns.
const NAMED: usize = 5;

/// What a monitor has to say that is no alarm: why it may not keep the false-alarm rate that was asked for, or what it
/// now watches and how.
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
    /// Some columns have seasons, which are taken out from now on.
    #[non_exhaustive]
    Season {
        /// The first row that they are taken out of, unless it was the reference that showed them.
        index: Option<u64>,
        /// Their lengths in words, such as "1 day" or "24 rows", shortest first.
        lengths: Vec<String>,
        /// The columns.
        columns: Vec<usize>,
    },
    /// The reference holds too few cycles of a season that was given, so it is adopted later.
    #[non_exhaustive]
    SeasonAwaited {
        /// Its length in words.
        length: String,
    },
    /// A change has come at the same point of a season for the third time, so the season's shape has changed. No more
    /// such alarms are raised while it is learned again.
    #[non_exhaustive]
    ChangeRecurs {
        /// The row of the first alarm that was held back.
        index: u64,
        /// The season's length in words.
        length: String,
        /// The column.
        column: usize,
    },
    /// Some columns have too few values in the reference. Each is watched once it has had enough.
    #[non_exhaustive]
    ColumnsAwaited {
        /// The columns.
        columns: Vec<usize>,
    },
    /// A column that started late, or had stopped, is watched.
    #[non_exhaustive]
    ColumnStarted {
        /// The first row in which it is.
        index: u64,
        /// The column.
        column: usize,
    },
    /// A column has had no value for far longer than usual. The others are still watched.
    #[non_exhaustive]
    ColumnStopped {
        /// The latest row.
        index: u64,
        /// The column.
        column: usize,
        /// The rows for which it has had none.
        rows: u64,
    },
    /// After a change, the stream is still unlike the reference that the scorer compares it with. The monitor trains again, and
    /// raises no alarm until it has.
    #[non_exhaustive]
    TrainingAgain {
        /// The first row of the new reference.
        index: u64,
        /// Its length.
        rows: u64,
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

    pub(crate) fn waiting(columns: Vec<usize>) -> Option<Self> {
        (!columns.is_empty()).then_some(Self::ColumnsAwaited { columns })
    }

    /// Its text, with the columns called by these names. As it is displayed, they go by their indices.
    pub fn describe(&self, names: &[impl AsRef<str>]) -> String {
        let name = |&column: &usize| match names.get(column) {
            Some(name) => format!("{:?}", name.as_ref()),
            None => format!("column {column}"),
        };
        let list = |columns: &[usize]| {
            let named = columns.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
            match columns.len().saturating_sub(NAMED) {
                0 => named,
                more => format!("{named} and {more} more"),
            }
        };
        match self {
            Self::ShortReference { rows, advised } => format!(
                "the reference of {rows} rows is too short for this false-alarm rate, which may be \
                 missed; {advised} rows would do"
            ),
            Self::TrainingAgain { index, rows } => format!(
                "since the last change the stream is unlike the reference, so the {rows} rows from index {index} \
                 become a new one, and are not watched"
            ),
            Self::ChangeInReference { index, .. } => format!(
                "the reference itself seems to change at index {index}, which dulls the monitor; \
                 use rows that hold no change, or three cycles of any season"
            ),
            Self::Season { index, lengths, columns } => format!(
                "a season of {} {} taken out of {}{}",
                lengths.join(" and one of "),
                if lengths.len() > 1 { "are" } else { "is" },
                list(columns),
                index.map_or(String::new(), |index| format!(" from index {index} on"))
            ),
            Self::SeasonAwaited { length } => format!(
                "the reference holds fewer than three cycles of {length}, so that season is taken out \
                 only once the stream does"
            ),
            Self::ChangeRecurs { index, length, column } => format!(
                "{} keeps changing at the same point of its season of {length}, so from index {index} on \
                 that raises no alarm while the season is learned again",
                name(column)
            ),
            Self::ColumnsAwaited { columns } => format!(
                "the reference has too few values of {}; a column is watched once it has had \
                 {LATE_VALUES}",
                list(columns)
            ),
            Self::ColumnStarted { index, column } => {
                format!("{} has values, and is watched from index {index} on", name(column))
            }
            Self::ColumnStopped { index, column, rows } => format!(
                "{} has had no value in the {rows} rows up to index {index}; the other columns are \
                 still watched",
                name(column)
            ),
        }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&[""; 0]))
    }
}
