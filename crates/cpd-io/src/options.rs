//! What the user has said about a file.

use cpd_core::Missing;

use crate::cell::date::DateOrder;
use crate::cell::number::Decimal;
use crate::error::Error;
use crate::names::{find, is_calendar_name, is_time_name};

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
    pub(crate) encoding: Option<String>,
    /// The texts, and the numbers, that were named as standing for a missing value.
    pub(crate) missing_values: Vec<String>,
    pub(crate) missing_codes: Vec<f64>,
    /// Whether codes such as -9999 are taken as they are.
    pub(crate) keeps_usual_codes: bool,
    pub(crate) transposes: bool,
    pub(crate) finds_groups: bool,
    /// Whether columns of text are wanted too, as categories.
    pub(crate) keeps_categories: bool,
    /// Whether the columns have the types that the user gave them, so that text is meant as text.
    pub(crate) is_frame: bool,
    /// By a column's name, the unit that an earlier input gave it in.
    pub(crate) units: Vec<(String, String)>,
}

impl Options {
    /// Whether the cell was named as standing for a missing value.
    pub(crate) fn is_missing_value(&self, cell: &str) -> bool {
        self.missing_values.iter().any(|text| text == cell)
    }

    pub(crate) fn is_label(&self, names: &[String], column: usize) -> bool {
        self.label.as_ref().is_some_and(|label| find(names, label) == Ok(column))
    }

    /// The columns that were named to tell series apart. Several are given with commas between them.
    pub(crate) fn group_columns(&self, names: &[String]) -> Result<Vec<usize>, Error> {
        let Some(group) = &self.group else { return Ok(Vec::new()) };
        find(names, group)
            .map(|column| vec![column])
            .or_else(|_| group.split(',').map(|name| find(names, name)).collect())
    }

    /// By column, whether its numbers may be needed, as a signal or to tell the time.
    pub(crate) fn needs_numbers(&self, names: &[String]) -> Vec<bool> {
        let may_be_time = |column: usize| {
            let is_likely = self.time.is_none() && (column < 2 || is_time_name(&names[column]));
            !self.has_no_time && (is_likely || is_calendar_name(&names[column]))
        };
        let mut needed: Vec<bool> =
            (0..names.len()).map(|column| self.columns.is_empty() || may_be_time(column)).collect();
        let named = self.columns.iter().chain(&self.time).chain(&self.label);
        let named = named.filter_map(|name| find(names, name).ok());
        named
            .chain(self.group_columns(names).unwrap_or_default())
            .for_each(|column| needed[column] = true);
        needed
    }

    /// `None` says that no column is the time.
    pub(crate) fn set_time(&mut self, column: Option<&str>) {
        self.time = column.map(Into::into);
        self.has_no_time = column.is_none();
    }
}
