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
    /// The turns that chance could explain, in time order.
    pub possible: Vec<ChangeRecord>,
    /// The spikes that were set aside, in time order.
    pub outliers: Vec<OutlierRecord>,
    /// The seasons that were taken out.
    pub seasons: Vec<SeasonRecord>,
    /// The number of changes that the filters left out.
    pub filtered_out: usize,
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
    /// For a change that took several rows, the first settled one.
    pub end: Option<usize>,
    /// That row's time.
    pub end_time: Option<String>,
    /// The move of its first column, in that column's units.
    pub size: Option<f64>,
    /// That move as a share of the value before.
    pub relative_size: Option<f64>,
    /// Its sign: up or down.
    pub direction: Option<&'static str>,
    /// 1 for the change that matters most in its series.
    pub rank: Option<usize>,
    /// Its first row's label.
    pub label: Option<String>,
    /// The main effect on each column, by name.
    pub effects: Option<IndexMap<String, EffectRecord>>,
}

/// How far one column moved at a change.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct EffectRecord {
    /// The first row of this column's new regime.
    pub index: usize,
    /// What moved.
    pub kind: &'static str,
    /// The move, in the column's units.
    pub size: Option<f64>,
    /// The move as a share of the value before.
    pub relative_size: Option<f64>,
    /// Its sign: up or down.
    pub direction: Option<&'static str>,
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

/// One value that was set aside.
#[derive(Debug, Serialize)]
pub struct OutlierRecord {
    /// Its row.
    pub index: usize,
    /// That row's line in its file, from 1.
    pub line: Option<usize>,
    /// That row's time, as the user spells it.
    pub time: Option<String>,
    /// The name of its column.
    pub column: String,
    /// The value.
    pub value: f64,
    /// What would have been usual there.
    pub expected: f64,
}

/// One season of one column.
#[derive(Debug, Serialize)]
pub struct SeasonRecord {
    /// The name of the column.
    pub column: String,
    /// Such as "1 day" or "24 rows".
    pub length: String,
    /// The period, in the usual steps from one row to the next.
    pub period_rows: f64,
    /// The period, if the series has dates.
    pub period_seconds: Option<f64>,
    /// Whether it multiplies the level, and is not added to it.
    pub proportional: bool,
}
