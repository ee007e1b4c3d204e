//! What was found in one series, in words and as JSON.

use std::fmt;

use cpd_core::{Change, ChangeKind, Regime, Segmentation, Series};
use serde_json::{Value, json};

use crate::records::{ChangeRecord, FindingsRecord, RegimeRecord};
use crate::text::printable;

/// The table spells out so many columns of one change.
const LISTED: usize = 10;

type Lookup<'a, T> = &'a (dyn Fn(usize) -> Option<T> + Sync);

/// A series and its changes, as every front end shows them.
#[derive(Clone, Copy)]
#[must_use]
pub struct Findings<'a> {
    pub(crate) series: &'a Series,
    pub(crate) found: &'a Segmentation,
    pub(crate) time: Lookup<'a, String>,
    line: Lookup<'a, usize>,
}

impl fmt::Debug for Findings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Findings").field("found", &self.found).finish_non_exhaustive()
    }
}

impl<'a> Findings<'a> {
    /// The changes that were found in this series.
    pub fn new(series: &'a Series, found: &'a Segmentation) -> Self {
        Self { series, found, time: &|_| None, line: &|_| None }
    }

    /// Gives each index its time, as the user spells it.
    pub fn times(mut self, time: Lookup<'a, String>) -> Self {
        self.time = time;
        self
    }

    /// Gives each index its line in a file.
    pub fn lines(mut self, line: Lookup<'a, usize>) -> Self {
        self.line = line;
        self
    }

    pub(crate) fn name(&self, column: usize) -> String {
        let name = self.series.names().and_then(|names| names.get(column));
        name.cloned().unwrap_or_else(|| column.to_string())
    }

    /// The mean time from one row to the next, by which a slope becomes a rise per row.
    fn step(&self) -> f64 {
        let (series, last) = (self.series, self.series.len().saturating_sub(1));
        let span =
            |of: &dyn Fn(usize) -> Option<f64>| Some(of(last)? - of(0)?).filter(|&span| span > 0.0);
        let rows = span(&|row| series.row_number(row).map(|number| number as f64));
        span(&|row| series.time(row)).zip(rows).map_or(1.0, |(time, rows)| time / rows)
    }

    fn regime_record(&self, regime: &Regime) -> RegimeRecord {
        RegimeRecord {
            level: regime.level,
            slope: regime.slope * self.step(),
            spread: regime.spread,
        }
    }

    fn quantities(&self, regime: &Regime) -> [(ChangeKind, f64); 3] {
        let RegimeRecord { level, slope, spread } = self.regime_record(regime);
        [(ChangeKind::Level, level), (ChangeKind::Slope, slope), (ChangeKind::Spread, spread)]
    }

    fn change_record(&self, change: &Change) -> ChangeRecord {
        let names: Vec<String> = change.columns.iter().map(|&column| self.name(column)).collect();
        let by_name = |regimes: &[Regime]| {
            let records = regimes.iter().map(|regime| self.regime_record(regime));
            (!regimes.is_empty()).then(|| names.iter().cloned().zip(records).collect())
        };
        let kinds: Vec<&str> = change.kinds.iter().map(|kind| kind.name()).collect();
        ChangeRecord {
            index: change.index,
            line: (self.line)(change.index),
            time: (self.time)(change.index),
            kinds: (!kinds.is_empty()).then_some(kinds),
            interval: change.interval.as_ref().map(|interval| [*interval.start(), *interval.end()]),
            p_value: change.p_value,
            before: by_name(&change.before),
            after: by_name(&change.after),
            columns: (!names.is_empty()).then_some(names),
            statistic: change.statistic,
            reported_at: change.reported_at,
        }
    }

    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn to_record(&self) -> FindingsRecord {
        let changes = self.found.changes.iter().map(|change| self.change_record(change));
        FindingsRecord { changes: changes.collect() }
    }

    /// A JSON object for each change. What the method cannot tell is null, and a slope is per row.
    pub fn to_json(&self) -> Vec<Value> {
        self.to_record().changes.iter().map(|change| json!(change)).collect()
    }

    /// Such as "2 changes in 100 rows".
    pub fn summary(&self) -> String {
        let changes = match self.found.changes.len() {
            0 => "no change found".into(),
            1 => "1 change".into(),
            count => format!("{count} changes"),
        };
        format!("{changes} in {} rows", self.series.len())
    }

    /// The method's caveats, and the seasonality that it took out.
    pub fn notes(&self) -> Vec<String> {
        let seasons = self.found.seasons.iter().take(LISTED).map(|season| {
            format!(
                "a season of {:.1} rows was taken out of {:?}",
                season.period / self.step(),
                self.name(season.column)
            )
        });
        self.found.notes.iter().cloned().chain(seasons).collect()
    }

    /// A header, and a row for each column of each change. Columns with nothing in them are left out.
    pub fn to_rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![
            ["time", "index", "column", "change", "between", "p-value"].map(String::from).to_vec(),
        ];
        for change in &self.found.changes {
            let place = |&index: &usize| (self.time)(index).unwrap_or_else(|| index.to_string());
            let mut between =
                change.interval.as_ref().map(|interval| match interval.start() == interval.end() {
                    true => "exactly there".into(),
                    false => format!("{} and {}", place(interval.start()), place(interval.end())),
                });
            let mut p_value = change.p_value.map(crate::p_value);
            // Only the first row of a change says where it is.
            let mut time = (self.time)(change.index);
            let mut index = Some(change.index.to_string());
            for at in 0..change.columns.len().clamp(1, LISTED + 1) {
                let (column, words) = if at == LISTED {
                    (Some(format!("and {} more", change.columns.len() - LISTED)), None)
                } else {
                    (
                        change.columns.get(at).map(|&column| self.name(column)),
                        Some(self.in_words(change, at)),
                    )
                };
                let cells =
                    [time.take(), index.take(), column, words, between.take(), p_value.take()];
                rows.push(cells.map(|cell| printable(&cell.unwrap_or_default())).to_vec());
            }
        }
        let is_used: Vec<bool> =
            (0..rows[0].len()).map(|at| rows[1..].iter().any(|row| !row[at].is_empty())).collect();
        let used = |row: Vec<String>| {
            row.into_iter()
                .zip(&is_used)
                .filter_map(|(cell, is_used)| is_used.then_some(cell))
                .collect()
        };
        rows.into_iter().map(used).collect()
    }

    /// What became of the change's column at this place in its list.
    fn in_words(&self, change: &Change, at: usize) -> String {
        let (Some(before), Some(after)) = (change.before.get(at), change.after.get(at)) else {
            return change.kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ");
        };
        let is_vague = change.kinds.iter().all(|&kind| kind == ChangeKind::Distribution);
        let moves = self.quantities(before).into_iter().zip(self.quantities(after));
        let words = moves
            .filter(|((kind, from), (_, to))| {
                from != to && (is_vague || change.kinds.contains(kind))
            })
            .map(|((kind, from), (_, to))| {
                let [from_text, to_text] = pair(from, to);
                let (verb, unit) = (
                    if to > from { "rose" } else { "fell" },
                    if kind == ChangeKind::Slope { " a row" } else { "" },
                );
                format!("{} {verb} from {from_text} to {to_text}{unit}", kind.name())
            });
        let correlation =
            change.kinds.contains(&ChangeKind::Correlation).then(|| "correlation changed".into());
        words.chain(correlation).collect::<Vec<_>>().join("; ")
    }
}

/// Two different numbers, with the digits to show their gap to three places.
fn pair(from: f64, to: f64) -> [String; 2] {
    let decade = |value: f64| value.abs().max(1e-300).log10().floor() as i32;
    let (gap, size) = (decade(to - from), decade(from.abs().max(to.abs())));
    [from, to].map(|value| match size {
        -4..12 => {
            let text = format!("{value:.*}", (2 - gap.min(size)).clamp(0, 15) as usize);
            if text.parse() == Ok(0.0) { "0".into() } else { text }
        }
        _ => format!("{value:.*e}", (2 + size - gap).clamp(2, 15) as usize),
    })
}
