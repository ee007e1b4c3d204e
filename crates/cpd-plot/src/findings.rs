//! What was found in one series, in notes and as JSON.

use std::fmt;

use cpd_core::{Change, ChangeKind, Outlier, Regime, Season, Segmentation, Series};
use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::records::{ChangeRecord, FindingsRecord, OutlierRecord, RegimeRecord, SeasonRecord};
use crate::seasons;
use crate::text::{counted, listed};

/// So many items of a long list are spelled out, such as the columns of one change.
pub(crate) const LISTED: usize = 10;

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

    pub(crate) fn quantities(&self, regime: &Regime) -> [(ChangeKind, f64); 3] {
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
            end: change.end,
            end_time: change.end.and_then(self.time),
        }
    }

    fn outlier_record(&self, outlier: &Outlier) -> OutlierRecord {
        OutlierRecord {
            index: outlier.index,
            line: (self.line)(outlier.index),
            time: (self.time)(outlier.index),
            column: self.name(outlier.column),
            value: outlier.value,
            expected: outlier.expected,
        }
    }

    fn season_records(&self) -> Vec<SeasonRecord> {
        if self.found.seasons.is_empty() {
            return Vec::new();
        }
        let step = seasons::usual_step(self.series);
        let record = |season: &Season| {
            let period_rows = (100.0 * season.period / step).round() / 100.0;
            let period_seconds = self.series.has_dates().then_some(season.period);
            SeasonRecord {
                column: self.name(season.column),
                length: seasons::length(period_rows, period_seconds),
                period_rows,
                period_seconds,
                proportional: season.is_proportional,
            }
        };
        self.found.seasons.iter().map(record).collect()
    }

    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn to_record(&self) -> FindingsRecord {
        let records =
            |all: &[Change]| all.iter().map(|change| self.change_record(change)).collect();
        let outliers = self.found.outliers.iter().map(|outlier| self.outlier_record(outlier));
        FindingsRecord {
            changes: records(&self.found.changes),
            possible: records(&self.found.possible),
            outliers: outliers.collect(),
            seasons: self.season_records(),
        }
    }

    /// A JSON object for each change. What the method cannot tell is null, and a slope is per row.
    pub fn to_json(&self) -> Vec<Value> {
        self.found.changes.iter().map(|change| json!(self.change_record(change))).collect()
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

    /// The method's caveats, and for each column the seasons that it took out. Of many, the first few stand for all.
    pub fn notes(&self) -> Vec<String> {
        let mut lengths: IndexMap<String, Vec<String>> = IndexMap::new();
        for season in self.season_records() {
            lengths.entry(season.column).or_default().push(season.length);
        }
        let note = |(column, lengths): (&String, &Vec<String>)| match &lengths[..] {
            [only] => format!("a season of {only} was taken out of {column:?}"),
            all => format!("seasons of {} were taken out of {column:?}", listed(all)),
        };
        let left_out = |count: usize| (count > LISTED).then(|| count - LISTED);
        let mut notes: Vec<String> = self.found.notes.iter().take(LISTED).cloned().collect();
        notes
            .extend(left_out(self.found.notes.len()).map(|count| format!("and {count} more such")));
        notes.extend(lengths.iter().take(LISTED).map(note));
        notes.extend(left_out(lengths.len()).map(|count| {
            format!("seasons were also taken out of {}", counted(count, "other column"))
        }));
        notes
    }
}
