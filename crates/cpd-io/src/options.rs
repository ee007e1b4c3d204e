//! What the user has said about a file.

use cpd_core::Missing;

use crate::date::DateOrder;
use crate::number::Decimal;

/// The settings of a [`Reader`](crate::Reader), whose methods describe them. What is not set is inferred.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub(crate) columns: Vec<String>,
    pub(crate) time: Option<String>,
    pub(crate) has_no_time: bool,
    pub(crate) group: Option<String>,
    pub(crate) label: Option<String>,
    pub(crate) missing: Missing,
    /// Whether a named column with no value yet is a signal, as in a stream where it may start late.
    pub(crate) awaits_empty_columns: bool,
    pub(crate) delimiter: Option<char>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) header: Option<bool>,
    pub(crate) sheet: Option<String>,
}

impl Options {
    /// `None` says that no column is the time.
    pub(crate) fn set_time(&mut self, column: Option<&str>) {
        self.time = column.map(Into::into);
        self.has_no_time = column.is_none();
    }
}
