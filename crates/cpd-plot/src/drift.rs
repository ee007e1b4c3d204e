//! How one table has drifted from another, in words and as JSON.

use cpd_core::{Bin, BinContent, ColumnDrift, Drift};
use serde::Serialize;

use crate::grid::{Grid, Line, Row, WIDTH, Weight, markdown};
use crate::text::{counted, p_value};
use crate::words::{pair, verb};

/// Of a column's categories, so many that moved are named.
const NAMED: usize = 2;

/// A test of drift, as the command and the Python package give it out.
#[derive(Debug, Serialize)]
pub struct DriftRecord<'a> {
    /// The joint test, or "columns" if there is none.
    pub method: &'static str,
    /// Its statistic, or else the largest distance of a column.
    pub statistic: f64,
    /// Of all the tests together.
    pub p_value: f64,
    /// The names of the columns that drifted, worst first.
    pub drifted: Vec<&'a str>,
    joint_p_value: Option<f64>,
    columns: Vec<ColumnRecord<'a>>,
}

#[derive(Debug, Serialize)]
struct ColumnRecord<'a> {
    column: &'a str,
    r#type: &'static str,
    drifted: bool,
    distance: f64,
    p_value: f64,
    description: String,
    missing_before: f64,
    missing_after: f64,
}

/// A [`Drift`], as every front end shows it.
#[derive(Debug, Clone, Copy)]
pub struct DriftFindings<'a>(pub &'a Drift);

pub(crate) fn percent(share: f64) -> String {
    let is_near_end = |share: f64| share > 0.0 && share < 0.0995;
    let decimals = match share.min(1.0 - share) {
        near if is_near_end(100.0 * near) => 3,
        near => usize::from(is_near_end(near)),
    };
    format!("{:.decimals$}%", 100.0 * share)
}

/// Without the digits that only rounding made.
fn plain(number: f64) -> String {
    let rounded: f64 = format!("{number:.12e}").parse().unwrap_or(number);
    match rounded.abs() {
        0.0 | 1e-5..1e15 => format!("{}", rounded + 0.0),
        _ => format!("{rounded:e}"),
    }
}

pub(crate) fn label(content: &BinContent) -> String {
    match *content {
        BinContent::Range(f64::NEG_INFINITY, high) => format!("under {}", plain(high)),
        BinContent::Range(low, f64::INFINITY) => format!("{} and over", plain(low)),
        BinContent::Range(low, high) => format!("{} to {}", plain(low), plain(high)),
        BinContent::Number(number) => plain(number),
        BinContent::Category(ref name) => name.clone(),
        _ => "all others".into(),
    }
}

fn moved(what: &str, [from, to]: [f64; 2], texts: [String; 2]) -> String {
    format!("{what} {} from {} to {}", verb(from, to), texts[0], texts[1])
}

fn share_moved(what: &str, shares: [f64; 2]) -> String {
    moved(what, shares, shares.map(percent))
}

/// What most plainly moved among a column's values.
fn values_in_words(column: &ColumnDrift) -> Vec<String> {
    let mut words = Vec::new();
    let is_range = |bin: &Bin| matches!(bin.content, BinContent::Range(..));
    if let Some(quartiles) = column.quartiles.filter(|_| column.bins.iter().any(is_range)) {
        let (medians, ranges) = (quartiles.map(|q| q[1]), quartiles.map(|q| q[2] - q[0]));
        let [shift, stretch] = [medians, ranges].map(|[from, to]| (to - from).abs());
        // The quartiles must account for much of the distance.
        let least = 0.25 * column.distance * ranges[0].min(ranges[1]);
        let mut add =
            |what: &str, both: [f64; 2]| words.push(moved(what, both, pair(both[0], both[1])));
        if shift > least.max(stretch / 4.0) || (shift > 0.0 && column.distance > 0.5) {
            add("median", medians);
        }
        if stretch > least.max(ranges[0] / 5.0) {
            add("interquartile range", ranges);
        }
    }
    if words.is_empty() {
        // By the difference in standard errors, so that a new category comes before a large one's noise.
        let rise = |bin: &Bin| (bin.shares[1].sqrt().asin() - bin.shares[0].sqrt().asin()) * 1e9;
        let mut bins: Vec<&Bin> = column.bins.iter().collect();
        bins.sort_by_key(|bin| (-rise(bin).abs().round() as i64, rise(bin) < 0.0));
        let first = bins.first().map_or(0.0, |bin| rise(bin).abs());
        let most = if bins.len() == 2 { 1 } else { NAMED };
        let phrase = |bin: &&Bin| match &bin.content {
            BinContent::Category(name) => share_moved(&format!("{name:?}"), bin.shares),
            other => share_moved(&format!("the share of {}", label(other)), bin.shares),
        };
        words
            .extend(bins.iter().take(most).filter(|bin| rise(bin).abs() > first / 2.0).map(phrase));
    }
    words
}

/// How it drifted. It is empty if it did not.
pub(crate) fn in_words(column: &ColumnDrift) -> String {
    let is_low = |p_value: Option<f64>| p_value.is_some_and(|p_value| p_value <= Drift::ALPHA);
    let mut words = Vec::new();
    words.extend(is_low(column.missing_p_value).then(|| share_moved("missing", column.missing)));
    if is_low(column.values_p_value) {
        words.extend(values_in_words(column));
    }
    words.join("; ")
}

impl<'a> DriftFindings<'a> {
    fn joint_p_value(self) -> Option<f64> {
        self.0.joint.and_then(|(_, result)| result.p_value)
    }

    /// Its fields are written in the order in which they are declared.
    pub fn to_record(self) -> DriftRecord<'a> {
        let drift = self.0;
        let largest = drift.columns.iter().map(|column| column.distance).fold(0.0, f64::max);
        let record = |column: &'a ColumnDrift| ColumnRecord {
            column: &column.name,
            r#type: if column.is_numeric { "number" } else { "category" },
            drifted: column.has_drifted(),
            distance: column.distance,
            p_value: column.p_value(),
            description: in_words(column),
            missing_before: column.missing[0],
            missing_after: column.missing[1],
        };
        DriftRecord {
            method: drift.joint.map_or("columns", |(method, _)| method),
            statistic: drift.joint.map_or(largest, |(_, result)| result.statistic),
            p_value: drift.p_value,
            drifted: drift.drifted().map(|column| column.name.as_str()).collect(),
            joint_p_value: self.joint_p_value(),
            columns: drift.columns.iter().map(record).collect(),
        }
    }

    /// The verdict, in one line.
    pub fn summary(self) -> String {
        let (p_value, all) = (p_value(self.0.p_value), counted(self.0.columns.len(), "column"));
        match (self.0.is_found(), self.0.drifted().count()) {
            (false, _) => format!("no change found: p-value {p_value}, in {all}"),
            (true, 0) => format!("the distribution changed: p-value {p_value}"),
            (true, count) => {
                format!("the distribution changed: p-value {p_value}; {count} of {all} drifted")
            }
        }
    }

    /// What only the joint test tells.
    pub(crate) fn joint_line(self) -> Option<String> {
        if let Some(([a, b], both)) = &self.0.correlation {
            let what = format!("the rank correlation of {a:?} and {b:?}");
            return Some(moved(&what, *both, both.map(|value| format!("{value:.2}"))));
        }
        let is_alone = self.0.is_found() && self.0.drifted().next().is_none();
        let (method, _) = self.0.joint.filter(|_| is_alone)?;
        Some(format!("no one column shows it, but {method} does, on the numeric columns together"))
    }

    /// The columns that drifted.
    pub(crate) fn grid(self) -> Grid {
        let row = |(place, column): (usize, &ColumnDrift)| {
            let distance =
                format!("{:.*}", if column.distance < 0.01 { 4 } else { 2 }, column.distance);
            let cells =
                [column.name.clone(), distance, in_words(column), p_value(column.p_value())];
            Row { mark: Some(format!("d{place}")), ..Row::new(cells) }
        };
        let rows = self.0.drifted().enumerate().map(row).collect();
        Grid::new(&["column", "distance", "drift", "p-value"], rows)
    }

    /// The lines below the summary, for a terminal.
    pub fn to_lines(self) -> Vec<Line> {
        let joint =
            self.joint_line().into_iter().flat_map(|text| Line::wrapped(&text, Weight::Plain));
        self.grid().to_lines(WIDTH, &[]).into_iter().chain(joint).collect()
    }

    /// With this summary, for a pull request.
    pub fn to_markdown(self, summary: &str) -> String {
        let joint = self.joint_line().map(|text| format!("\n{}\n", markdown(&text)));
        let table = self.grid().to_markdown(&["column", "drift"]);
        format!("**{}**\n{table}{}", markdown(summary), joint.unwrap_or_default())
    }
}
