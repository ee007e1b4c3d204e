//! What was found in one series, as the command and the Python package give it out.
//!
//! Fields are written in the order in which they are declared. docs/command.md describes each, and Python's
//! `_results.py` mirrors them. What a method cannot tell is `None`, which JSON writes as null.

use indexmap::IndexMap;
use serde::Serialize;

/// The lists of findings, which end a series' JSON object. They are empty for a series that failed.
#[derive(Debug, Default, Serialize)]
pub struct FindingsRecord {
    /// The change points, in time order.
    pub changes: Vec<ChangeRecord>,
}

/// One change point.
#[derive(Debug, Serialize)]
pub struct ChangeRecord {
    /// The first row of the new regime.
    pub index: usize,
    /// That row's line in its file, from 1.
    pub line: Option<usize>,
    /// That row's time, as the user spells it.
    pub time: Option<String>,
    /// The name of each kind of change.
    pub kinds: Option<Vec<&'static str>>,
    /// The lowest and the highest index of the confidence interval.
    pub interval: Option<[usize; 2]>,
    /// The chance of so strong a finding with no change.
    pub p_value: Option<f64>,
    /// The names of the columns that changed, most affected first.
    pub columns: Option<Vec<String>>,
    /// Each of those columns before the change, by name.
    pub before: Option<IndexMap<String, RegimeRecord>>,
    /// Each of them after it.
    pub after: Option<IndexMap<String, RegimeRecord>>,
    /// The method's test statistic.
    pub statistic: Option<f64>,
    /// For an online method, the row at which it reported the change.
    pub reported_at: Option<usize>,
}

/// One column on one side of a change.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct RegimeRecord {
    /// The fitted value next to the change.
    pub level: f64,
    /// The fitted rise per row.
    pub slope: f64,
    /// The standard deviation about the fit.
    pub spread: f64,
}
