//! An alarm as a line of output.

use cpd_io::Row;
use cpd_plot::printable;
use cpdkit::monitor::{Alarm, AlarmKind};
use cpdkit::{AlarmLevel, Direction};
use serde::Serialize;

use crate::args::Format;
use crate::output::{Style, styled};
use crate::records;

/// A line for the terminal names at most so many further columns.
const NAMED: usize = 5;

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

pub(super) fn line(format: Format, alarm: &Alarm, row: &Row, columns: &[&str]) -> String {
    let record = AlarmRecord {
        index: alarm.index,
        time: row.time.as_deref(),
        onset: alarm.onset,
        level: alarm.level.name(),
        score: alarm.score,
        threshold: alarm.threshold,
        columns,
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
                in_words(alarm, columns)
            );
            format!("{}{}\n", styled(style, alarm.level.name()), printable(&rest))
        }
    }
}

/// What happened, to these columns.
fn in_words(alarm: &Alarm, columns: &[&str]) -> String {
    let (first, is_up) = (columns[0], alarm.direction == Some(Direction::Up));
    let moved = if is_up { "rose" } else { "fell" };
    let (what, named) = match alarm.kind {
        AlarmKind::Level if alarm.direction.is_some() => (format!("{first} {moved}"), 1),
        AlarmKind::Rate => (format!("the rate of {first} {moved}"), 1),
        AlarmKind::SpreadUp => (format!("the spread of {first} rose"), 1),
        AlarmKind::SpreadDown => (format!("the spread of {first} fell"), 1),
        AlarmKind::Pattern => (format!("{first} {moved} at one point of its season"), 1),
        AlarmKind::Stuck => (format!("{first} is stuck"), 1),
        AlarmKind::Correlation if columns.len() > 1 => {
            (format!("the correlation of {first} and {} changed", columns[1]), 2)
        }
        AlarmKind::Outlier => {
            (format!("{first} has a {} outlier", if is_up { "high" } else { "low" }), 1)
        }
        _ => (format!("{first} changed"), 1),
    };
    let since = match alarm.kind {
        AlarmKind::Outlier => String::new(),
        _ => format!(" from index {}", alarm.onset),
    };
    let others = match &columns[named..] {
        [] => String::new(),
        others if others.len() <= NAMED => format!(", with {}", others.join(", ")),
        others => {
            format!(", with {} and {} more", others[..NAMED].join(", "), others.len() - NAMED)
        }
    };
    what + &since + &others
}
