//! `--report`: what each group's monitor saw in this run.

use std::collections::BTreeMap;

use cpd_io::{Columns, Row};
use cpd_plot::{Run, RunAlarm};
use cpdkit::AlarmLevel;
use cpdkit::monitor::settings::{FALSE_ALARM_EVERY, THRESHOLD};
use cpdkit::monitor::{Alarm, Monitor};

use super::session::Session;

/// By group. With no groups there is one, whose name is empty.
#[derive(Default)]
pub(super) struct Runs(BTreeMap<String, Run>);

impl Runs {
    /// Keeps a row that the monitor has just taken, and its alarm.
    pub(super) fn keep(
        &mut self,
        row: &Row,
        values: &[f64],
        monitor: &Monitor,
        alarm: Option<&Alarm>,
        columns: &Columns,
    ) {
        let count = self.0.len();
        let run = self.0.entry(row.group.clone().unwrap_or_default()).or_default();
        if run.is_empty() {
            run.utc_offset = row.time.as_deref().and_then(cpd_io::utc_offset);
        }
        let time = row.moment.map_or((f64::NAN, false), |moment| (moment.value, moment.is_date));
        let judged = [monitor.score().map(|score| score.value), monitor.threshold()];
        run.push(monitor.seen() - 1, time, values, judged, count);
        if let Some(alarm) = alarm {
            let words = alarm.describe(&columns.signals());
            let (index, onset, columns) = (alarm.index, alarm.onset, alarm.columns.clone());
            let is_warning = alarm.level == AlarmLevel::Warning;
            run.raise(RunAlarm {
                index,
                onset,
                time: row.time.clone(),
                is_warning,
                columns,
                words,
            });
        }
    }

    pub(super) fn into_html(mut self, title: &str, session: &Session) -> String {
        let (settings, columns) =
            (&session.settings, session.layout.as_ref().map(|layout| &layout.columns));
        let names = columns.map(Columns::signals).unwrap_or_default();
        let mut notes = columns.map(|columns| columns.notes().to_vec()).unwrap_or_default();
        if self.0.is_empty() {
            self.0.insert(String::new(), Run::default());
        }
        let count = self.0.len();
        let every = FALSE_ALARM_EVERY.get(settings).ok().filter(|_| !THRESHOLD.is_set(settings));
        let rate =
            every.map(|rows| format!(", at one false alarm in {rows} rows")).unwrap_or_default();
        notes.extend(
            session
                .monitors
                .values()
                .next()
                .map(|monitor| format!("the method is {}{rate}", monitor.method())),
        );
        let section = |(group, run): (String, Run)| {
            run.to_section(&group, &names, every, count).with_notes(notes.iter().cloned())
        };
        cpd_plot::to_interactive_html(title, &self.0.into_iter().map(section).collect::<Vec<_>>())
    }
}
