//! An alarm as a line of output.

use cpd_io::Row;
use cpd_plot::printable;
use cpdkit::monitor::Alarm;
use cpdkit::{AlarmLevel, Direction};
use serde_json::json;

use crate::args::Format;
use crate::output::{self, Style, styled};

pub(super) const CSV_HEADER: &str =
    "index,time,onset,level,score,threshold,columns,direction,line,group\n";

pub(super) fn line(format: Format, alarm: &Alarm, row: &Row, columns: &[&str]) -> String {
    let object = json!({
        "version": 1,
        "index": alarm.index,
        "time": row.time,
        "onset": alarm.onset,
        "level": alarm.level.name(),
        "score": alarm.score,
        "threshold": alarm.threshold,
        "columns": columns,
        "direction": alarm.direction.map(Direction::name),
        "line": row.line,
        "group": row.group,
    });
    match format {
        Format::Json => output::json_line(&object),
        Format::Csv => output::csv_line(CSV_HEADER.trim_end().split(',').map(|key| &object[key])),
        Format::Table => {
            let style = if alarm.level == AlarmLevel::Change { Style::Red } else { Style::Yellow };
            let group =
                row.group.as_ref().map_or(String::new(), |group| format!(" in group {group:?}"));
            let time = row.time.as_ref().map_or(String::new(), |time| format!("{time}, "));
            let verb = alarm
                .direction
                .map_or("changed", |own| if own == Direction::Up { "rose" } else { "fell" });
            let others = if columns.len() > 1 {
                format!(", with {}", columns[1..].join(", "))
            } else {
                String::new()
            };
            let Alarm { index, onset, score, threshold, .. } = alarm;
            let rest = format!(
                "{group} at {time}index {index}: {} {verb} from index {onset}{others} (score {score:.2}, threshold {threshold:.2})",
                columns[0]
            );
            format!("{}{}\n", styled(style, alarm.level.name()), printable(&rest))
        }
    }
}
