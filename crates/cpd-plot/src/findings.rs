//! What was found in one series, in notes and as JSON.

use std::fmt;

use cpd_core::{
    Change, Direction, Effect, Filter, Model, Outlier, Regime, Season, Segmentation, Series,
};
use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::records::{
    ChangeRecord, EffectRecord, FindingsRecord, OutlierRecord, RegimeRecord, SeasonRecord,
};
use crate::text::{counted, listed};
use crate::{spans, words};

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
    pub(crate) label: Lookup<'a, String>,
    line: Lookup<'a, usize>,
    /// Each row's date, in seconds since 1970.
    pub(crate) seconds: Option<&'a [f64]>,
    /// How far the clock that the dates are spelled in runs ahead of UTC, if they say.
    pub(crate) utc_offset: Option<f64>,
    filter: Option<&'a Filter>,
}

impl fmt::Debug for Findings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Findings").field("found", &self.found).finish_non_exhaustive()
    }
}

impl<'a> Findings<'a> {
    /// The changes that were found in this series.
    pub fn new(series: &'a Series, found: &'a Segmentation) -> Self {
        let seconds = series.times().filter(|_| series.has_dates());
        Self {
            series,
            found,
            time: &|_| None,
            label: &|_| None,
            line: &|_| None,
            seconds,
            utc_offset: None,
            filter: None,
        }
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

    /// Gives each index its label, such as a commit.
    pub fn labels(mut self, label: Lookup<'a, String>) -> Self {
        self.label = label;
        self
    }

    /// Gives each row a date, if the series has its times in some other unit; and the dates' offset from UTC, in seconds.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn calendar(mut self, seconds: Option<&'a [f64]>, utc_offset: Option<f64>) -> Self {
        self.seconds =
            seconds.filter(|seconds| seconds.len() == self.series.len()).or(self.seconds);
        self.utc_offset = utc_offset.filter(|_| self.seconds.is_some());
        self
    }

    /// Names the filter that was applied, so that tables spell out only the columns that pass it.
    pub fn filter(mut self, filter: &'a Filter) -> Self {
        self.filter = Some(filter);
        self
    }

    /// How many of a change's columns pass the filter, which has put them first.
    pub(crate) fn passing(&self, change: &Change) -> usize {
        let passes = |&&column: &&usize| {
            self.filter.is_none_or(|filter| filter.passes_column(change, column))
        };
        change.columns.iter().take_while(passes).count()
    }

    /// Of the change's columns that pass, the place of the one with the largest [severity](words::severity).
    pub(crate) fn lead(&self, change: &Change) -> usize {
        let by_severity = |&a: &usize, &b: &usize| {
            words::severity(change, a).total_cmp(&words::severity(change, b))
        };
        (0..self.passing(change)).rev().max_by(by_severity).unwrap_or(0)
    }

    /// At most so many columns to draw. Those of the changes that matter most come first.
    pub(crate) fn shown_columns(&self, most: usize) -> Vec<usize> {
        let (all, mut columns) = (self.series.columns(), Vec::new());
        let changes: Vec<&Change> =
            self.by_rank().into_iter().chain(&self.found.possible).collect();
        let leading = changes.iter().filter_map(|change| change.columns.get(self.lead(change)));
        let changed = leading.chain(changes.iter().flat_map(|change| &change.columns));
        for column in changed.copied().chain(0..all) {
            if columns.len() < most && column < all && !columns.contains(&column) {
                columns.push(column);
            }
        }
        columns
    }

    /// Each segment's curve for a column, with the first and the last row that has a value, past any gradual change.
    pub(crate) fn fits(
        &self,
        column: usize,
    ) -> impl Iterator<Item = (&'a Model, [usize; 2])> + use<'a> {
        let Self { series, found, .. } = *self;
        found.segments.iter().filter_map(move |segment| {
            let opening = [&found.changes, &found.filtered_out].into_iter().find_map(|changes| {
                Some(
                    &changes[changes
                        .binary_search_by_key(&segment.rows.start, |change| change.index)
                        .ok()?],
                )
            });
            let settled = opening
                .filter(|change| change.columns.contains(&column))
                .and_then(|change| change.end);
            let rows = series.position(settled.unwrap_or(segment.rows.start))
                ..series.position(segment.rows.end);
            let is_known = |row: &usize| !series.is_missing(*row, column);
            Some((
                segment.models.get(column)?,
                [rows.clone().find(is_known)?, rows.clone().rfind(is_known)?],
            ))
        })
    }

    pub(crate) fn name(&self, column: usize) -> String {
        let name = self.series.names().and_then(|names| names.get(column));
        name.cloned().unwrap_or_else(|| column.to_string())
    }

    /// The mean time from one row to the next, by which a slope becomes a rise per row.
    pub(crate) fn step(&self) -> f64 {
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

    fn change_record(&self, change: &Change) -> ChangeRecord {
        let names: Vec<String> = change.columns.iter().map(|&column| self.name(column)).collect();
        let by_name = |regimes: &[Regime]| {
            let records = regimes.iter().map(|regime| self.regime_record(regime));
            (!regimes.is_empty()).then(|| names.iter().cloned().zip(records).collect())
        };
        let kinds: Vec<&str> = change.kinds.iter().map(|kind| kind.name()).collect();
        let record = |effect: &Effect| EffectRecord {
            index: change.index_in(effect.column),
            kind: effect.kind.name(),
            size: effect.size,
            relative_size: effect.relative_size,
            direction: effect.direction().map(Direction::name),
        };
        let named = |(name, &column): (&String, &usize)| {
            Some((name.clone(), record(change.effect_on(column)?)))
        };
        let effects: IndexMap<_, _> = names.iter().zip(&change.columns).filter_map(named).collect();
        let main = change.effect().map(record);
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
            size: main.and_then(|main| main.size),
            relative_size: main.and_then(|main| main.relative_size),
            direction: main.and_then(|main| main.direction),
            rank: change.rank,
            label: (self.label)(change.index),
            effects: (!effects.is_empty()).then_some(effects),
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
        let step = spans::usual_step(self.series);
        let record = |season: &Season| {
            let period_rows = (100.0 * season.period / step).round() / 100.0;
            let period_seconds = self.series.has_dates().then_some(season.period);
            SeasonRecord {
                column: self.name(season.column),
                length: spans::length(period_rows, period_seconds),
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
            filtered_out: self.found.filtered_out.len(),
        }
    }

    /// A JSON object for each change. What the method cannot tell is null, and a slope is per row.
    pub fn to_json(&self) -> Vec<Value> {
        self.found.changes.iter().map(|change| json!(self.change_record(change))).collect()
    }

    /// Such as "2 changes in 100 rows".
    pub fn summary(&self) -> String {
        let (rows, left_out) = (self.series.len(), self.found.filtered_out.len());
        match (self.found.changes.len(), left_out) {
            (0, 0) => format!("no change found in {rows} rows"),
            (count, 0) => format!("{} in {rows} rows", counted(count, "change")),
            (0, _) => format!("no change passes the filters; {left_out} left out, in {rows} rows"),
            (count, _) => format!(
                "{} in {rows} rows; {left_out} more left out by the filters",
                counted(count, "change")
            ),
        }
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
