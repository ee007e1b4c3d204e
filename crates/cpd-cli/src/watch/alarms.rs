//! An alarm as a line of output.

use cpd_io::Row;
use cpd_plot::printable;
use cpdkit::monitor::{Alarm, AlarmKind};
use cpdkit::{AlarmLevel, Direction};
use serde::Serialize;

use crate::args::Format;
use crate::output::{Style, styled};
use crate::records;

/// An alarm, with the row that raised it.
#[derive(Default, Serialize)]
struct AlarmRecord<'a> {
    index: u64,
    time: Option<&'a str>,
    onset: u64,
    level: &'static str,
    score: f64,
    threshold: f64,
    columns: &'a [&'a str],
    direction: Option<&'static str>,
    line: usize,
    group: Option<&'a str>,
    kind: &'static str,
}

pub(super) fn csv_header() -> String {
    records::csv_header::<AlarmRecord<'_>>()
}

pub(super) fn line(format: Format, alarm: &Alarm, row: &Row, names: &[&str]) -> String {
    let columns: Vec<&str> = alarm.columns.iter().map(|&column| names[column]).collect();
    let record = AlarmRecord {
        index: alarm.index,
        time: row.time.as_deref(),
        onset: alarm.onset,
        level: alarm.level.name(),
        score: alarm.score,
        threshold: alarm.threshold,
        columns: &columns,
        direction: alarm.direction.map(Direction::name),
        line: row.line,
        group: row.group.as_deref(),
        kind: alarm.kind.name(),
    };
    match format {
        Format::Json => records::versioned_json_line(&record),
        Format::Csv => records::csv_line(&record),
        Format::Table => {
            let style = if alarm.level == AlarmLevel::Change { Style::Red } else { Style::Yellow };
            let group =
                row.group.as_ref().map_or(String::new(), |group| format!(" in group {group:?}"));
            let time = row.time.as_ref().map_or(String::new(), |time| format!("{time}, "));
            let Alarm { index, score, threshold, .. } = alarm;
            let against = match alarm.kind {
                AlarmKind::Outlier if *threshold == 0.0 => "beyond all earlier values".into(),
                _ => format!("threshold {threshold:.2}"),
            };
            let rest = format!(
                "{group} at {time}index {index}: {} (score {score:.2}, {against})",
                alarm.describe(names)
            );
            format!("{}{}\n", styled(style, alarm.level.name()), printable(&rest))
        }
    }
}
