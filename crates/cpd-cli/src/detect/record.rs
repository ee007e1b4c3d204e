//! A series' changes as JSON and as CSV.

use std::borrow::Cow;

use cpd_plot::{ChangeRecord, FindingsRecord};
use cpdkit::Settings;
use serde::Serialize;

use crate::records;

/// One series: a line of JSON. What was found in it belongs in [`FindingsRecord`], which Python shares.
#[derive(Serialize)]
pub(super) struct SeriesRecord<'a> {
    pub(super) file: Cow<'a, str>,
    pub(super) group: Option<&'a str>,
    pub(super) method: &'a str,
    pub(super) settings: Option<&'a Settings>,
    pub(super) rows: Option<usize>,
    pub(super) columns: Option<&'a [String]>,
    pub(super) notes: Vec<String>,
    pub(super) error: Option<&'a str>,
    #[serde(flatten)]
    pub(super) findings: FindingsRecord,
}

/// One column of one change: a line of CSV.
#[derive(Default, Serialize)]
struct CsvRow<'a> {
    file: &'a str,
    group: Option<&'a str>,
    index: usize,
    line: Option<usize>,
    time: Option<&'a str>,
    kinds: Option<&'a [&'a str]>,
    interval_low: Option<usize>,
    interval_high: Option<usize>,
    p_value: Option<f64>,
    column: Option<&'a str>,
    level_before: Option<f64>,
    level_after: Option<f64>,
    slope_before: Option<f64>,
    slope_after: Option<f64>,
    spread_before: Option<f64>,
    spread_after: Option<f64>,
    end: Option<usize>,
    size: Option<f64>,
    relative_size: Option<f64>,
    direction: Option<&'a str>,
    rank: Option<usize>,
    label: Option<&'a str>,
}

pub(super) fn csv_header() -> String {
    records::csv_header::<CsvRow<'_>>()
}

impl SeriesRecord<'_> {
    /// A line for each column of each change, and one for a change that names no column.
    pub(super) fn csv_lines(&self) -> String {
        let lines = |change: &ChangeRecord| match &change.columns {
            Some(columns) => {
                columns.iter().map(|column| self.csv_line(change, Some(column))).collect()
            }
            None => self.csv_line(change, None),
        };
        self.findings.changes.iter().map(lines).collect()
    }

    fn csv_line(&self, change: &ChangeRecord, column: Option<&str>) -> String {
        let before = column.and_then(|column| change.before.as_ref()?.get(column));
        let after = column.and_then(|column| change.after.as_ref()?.get(column));
        let effect = column.and_then(|column| change.effects.as_ref()?.get(column));
        records::csv_line(&CsvRow {
            file: &self.file,
            group: self.group,
            index: change.index,
            line: change.line,
            time: change.time.as_deref(),
            kinds: change.kinds.as_deref(),
            interval_low: change.interval.map(|[low, _]| low),
            interval_high: change.interval.map(|[_, high]| high),
            p_value: change.p_value,
            column,
            level_before: before.map(|regime| regime.level),
            level_after: after.map(|regime| regime.level),
            slope_before: before.map(|regime| regime.slope),
            slope_after: after.map(|regime| regime.slope),
            spread_before: before.map(|regime| regime.spread),
            spread_after: after.map(|regime| regime.spread),
            end: change.end,
            size: effect.and_then(|effect| effect.size),
            relative_size: effect.and_then(|effect| effect.relative_size),
            direction: effect.and_then(|effect| effect.direction),
            rank: change.rank,
            label: change.label.as_deref(),
        })
    }
}
