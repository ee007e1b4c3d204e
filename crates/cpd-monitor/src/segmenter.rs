//! A monitor run over a whole series.

use cpd_core::{
    AlarmLevel, Change, ChangeKind, Context, Error, Method, Outlier, Result, Segmentation,
    Segmenter, Series, Settings,
};

use crate::settings::{FALSE_ALARM_EVERY, LEAST_ROWS, THRESHOLD, TRAIN};
use crate::{Alarm, AlarmKind, MonitorBuilder, Note, Sample};

/// A false alarm in this many times the rows leaves a change-free series quiet 95 times in 100.
const QUIET: u64 = 20;

/// Finds changes with any scorer, by monitoring the series from its start. Each change is an alarm's onset, and
/// says when it was [reported](Change::reported_at). Warnings are left out, but for [outliers](Segmentation::outliers).
///
/// Unless they are set, it trains on a quarter of the rows, from 20 to 500, and allows one false alarm in 20 times
/// the rows, or in 10,000 if that is more. It finds no change in the rows that it trains on.
#[derive(Debug, Clone)]
pub struct MonitorSegmenter {
    pub(crate) builder: MonitorBuilder,
    pub(crate) method: Method,
    pub(crate) settings: Settings,
}

impl Segmenter for MonitorSegmenter {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        let (scorer, len) = (self.method.scorer(&self.settings, series.columns())?, series.len());
        let given = &self.builder.settings;
        let train = match TRAIN.given(given)? {
            Some(rows) => rows,
            None => (len / 4).clamp(LEAST_ROWS, TRAIN.get(given)?),
        };
        if len <= train {
            let reason = format!("a monitor trains on the first {train}");
            return Err(Error::too_few_rows_because(train + 1, len, reason));
        }
        let mut builder = self.builder.clone().train(train);
        let has_goal = THRESHOLD.is_set(given) || FALSE_ALARM_EVERY.is_set(given);
        if !has_goal && scorer.own_threshold().is_none() {
            let default = FALSE_ALARM_EVERY.get(given)? as u64;
            builder = builder.false_alarm_every((QUIET * len as u64).max(default));
        }
        let mut monitor =
            builder.with_method(Some(self.method), &self.settings, series.columns())?;
        let (mut changes, mut outliers, mut buffer) = (Vec::new(), Vec::new(), Vec::new());
        let mut has_scored = false;
        for row in 0..len {
            if row % 1024 == 0 {
                context.report(row as u64, len as u64)?;
            }
            monitor.skip(series.row_number(row).unwrap_or(row) as u64 - monitor.seen());
            let alarm = monitor.observe_with(Sample::of_row(series, row, &mut buffer), context)?;
            has_scored = has_scored || monitor.score().is_some();
            match alarm {
                Some(alarm) if alarm.level == AlarmLevel::Change => changes.push(change(alarm)),
                Some(alarm) if alarm.kind == AlarmKind::Outlier => {
                    outliers.extend(cells(&alarm, series, row))
                }
                _ => {}
            }
        }
        // A scorer of raw values may date a later alarm before an earlier one.
        changes.sort_by_key(|change| change.index);
        changes.dedup_by_key(|change| change.index);
        let mut found = Segmentation::new(changes, monitor.settings());
        found.outliers = outliers;
        // The rate that it chose for itself would always ask for as many rows as the series has.
        found.notes = monitor
            .notes()
            .iter()
            .filter(|note| has_goal || !matches!(note, Note::ShortReference { .. }))
            .map(|note| note.describe(series.names().unwrap_or_default()))
            .collect();
        if !has_scored {
            let name = self.method.name();
            found.notes.push(format!(
                "nothing was tested, as {name} needs more than {len} rows to give a score; try a shorter `window`"
            ));
        }
        Ok(found)
    }
}

fn change(alarm: Alarm) -> Change {
    let mut change = Change::at(alarm.onset as usize);
    (change.reported_at, change.statistic) = (Some(alarm.index as usize), Some(alarm.score));
    change.kinds.push(match alarm.kind {
        AlarmKind::Level | AlarmKind::Rate => ChangeKind::Level,
        AlarmKind::SpreadUp | AlarmKind::SpreadDown | AlarmKind::Stuck => ChangeKind::Spread,
        AlarmKind::Correlation => ChangeKind::Correlation,
        AlarmKind::Pattern => ChangeKind::Pattern,
        AlarmKind::Distribution | AlarmKind::Outlier => ChangeKind::Distribution,
    });
    change.columns = alarm.columns;
    change
}

/// The outliers of a warning, at this row. Each is set against the latest value before it in its column.
fn cells(alarm: &Alarm, series: &Series, row: usize) -> Vec<Outlier> {
    let outlier = |&column: &usize| {
        let value = |row: usize| series.as_row_major()[row * series.columns() + column];
        let before = (0..row).rev().find(|&earlier| !series.is_missing(earlier, column));
        Outlier::new(alarm.index as usize, column, value(row), value(before.unwrap_or(row)))
    };
    alarm.columns.iter().map(outlier).collect()
}
