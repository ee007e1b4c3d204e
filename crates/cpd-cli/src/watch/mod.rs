//! `cpd watch`.

mod alarms;
mod faults;
mod follow;
mod input;
mod learning;
mod lock;
mod overlap;
mod report;
mod resuming;
mod saving;
mod session;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use cpd_io::{Event, Row, Stream};
use cpdkit::monitor::settings::{OUTLIERS, TRAIN};
use cpdkit::monitor::{Monitor, Sample};
use cpdkit::{AlarmLevel, Missing, Series, Settings};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::args::{self, Format, Monitoring, Reading, Tuning};
use crate::{Ending, output};
use faults::Faults;
use input::Input;
use lock::Lock;
use overlap::Trail;
use report::Runs;
use resuming::Gate;
use saving::{Schedule, Unsaved};
use session::{Place, Session};

/// While it trains it raises no alarm, so it can wait for so many lines to tell the columns by, and in doubt for more.
const FIRST_LINES: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tail -n +1 -f log.csv | cpd watch
  cpd watch log.csv --follow --state log.state --false-alarm-every 100000
  cpd watch load.csv --outliers --set season_length=1d
  cpd watch today.csv --reference healthy.csv --format json")]
#[command(mut_arg("missing", |flag| {
    flag.help("What to do about missing values; a stream cannot interpolate [default: per-column]")
}))]
pub(crate) struct Watch {
    /// Delimited text or JSON Lines, oldest row first
    #[arg(default_value = "-")]
    file: PathBuf,
    /// A method that scores a stream [default: omnibus; with --threshold or one of glr's settings, glr]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    #[command(flatten)]
    tuning: Tuning,
    /// Keep what it has learned in this file, and carry on from it
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Wait for the file to grow, as `tail -f` does
    #[arg(long)]
    follow: bool,
    /// Also warn of each lone extreme value, once for an incident
    #[arg(long)]
    outliers: bool,
    /// At the end, or on Ctrl-C, write one page with this run's rows, score, threshold and alarms
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Exit with 1 at the end if there was a change
    #[arg(long)]
    fail_on_change: bool,
    /// Each has a line for each alarm
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    monitoring: Monitoring,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    /// With those that were skipped.
    rows: u64,
    changes: u64,
    warnings: u64,
}

struct Watcher<'a> {
    flags: &'a Watch,
    session: Session,
    reference: Option<Series>,
    is_stopped: Arc<AtomicBool>,
    schedule: Schedule,
    counts: Counts,
    /// The groups whose monitors have gone back to training.
    retraining: BTreeSet<Option<String>>,
    faults: Faults,
    /// Only for a report.
    runs: Option<Runs>,
}

impl Watch {
    pub(crate) fn execute(self) -> Result<Ending> {
        ensure!(
            self.reading.missing != Some(Missing::Interpolate),
            "watch cannot interpolate, as it does not know the next row yet"
        );
        ensure!(!self.reading.transpose, "watch cannot turn a table, as it reads a row at a time");
        let inputs: Vec<_> =
            [&self.file].into_iter().chain(&self.monitoring.reference).chain(&self.state).collect();
        output::check_report(self.report.as_deref(), &inputs)?;
        let mut settings = self.monitoring.add_to(self.tuning.settings()?)?;
        if self.outliers {
            settings = settings.with(OUTLIERS.key(), true);
        }
        cpdkit::check_monitor(self.method.as_deref(), &settings)?;
        let names = self.reading.column_names();
        let flags = Settings::new()
            .with("--columns", names.iter().map(String::as_str).collect::<Vec<_>>())
            .with("--time", self.reading.time.as_deref().unwrap_or_default())
            .with("--group", self.reading.group.as_deref().unwrap_or_default())
            .with("--reference", self.monitoring.reference.is_some());
        let takes_gaps = self.missing() == Missing::PerColumn
            && cpdkit::monitor(self.method.as_deref(), &settings, 2)
                .map_or(true, |monitor| monitor.can_take(&Sample::new(&[0.0, f64::NAN])));
        let mut session = Session {
            takes_gaps,
            method: self.method.clone(),
            settings,
            flags,
            layout: None,
            monitors: BTreeMap::new(),
            place: Place::default(),
            trail: Trail::default(),
            has_had_one_input: false,
        };
        let _lock = self.state.as_deref().map(Lock::take).transpose()?;
        if let Some(path) = &self.state {
            session.load(path).with_context(|| path.display().to_string())?;
        }
        let reference = self.monitoring.reference.as_ref().filter(|_| session.layout.is_none());
        let mut reading = self.reading.clone();
        reading.missing = Some(self.missing());
        let reference = reference.map(|path| args::read_reference(&reading, path)).transpose()?;

        let is_stopped = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // A second signal does not wait.
            signal_hook::flag::register_conditional_default(signal, is_stopped.clone())?;
            signal_hook::flag::register(signal, is_stopped.clone())?;
        }
        let mut watcher = Watcher {
            flags: &self,
            session,
            reference,
            is_stopped,
            schedule: Schedule::new(),
            counts: Counts::default(),
            retraining: BTreeSet::new(),
            faults: Faults::default(),
            runs: self.report.as_ref().map(|_| Runs::default()),
        };
        if self.format == Format::Csv {
            output::print(&alarms::csv_header())?;
        }
        watcher.watch().with_context(|| self.title())?;
        while self.follow
            && input::is_file(&self.file)
            && !watcher.is_stopped.load(Ordering::Relaxed)
        {
            output::note_on(self.title(), "the file was replaced");
            watcher.watch().with_context(|| self.title())?;
        }
        watcher.sum_up();
        if let Some((path, runs)) = self.report.as_ref().zip(watcher.runs) {
            output::replace_file(path, &runs.into_html(&self.title(), &watcher.session))?;
        }
        Ok(if self.fail_on_change && watcher.counts.changes > 0 {
            Ending::Flagged
        } else {
            Ending::Done
        })
    }

    fn missing(&self) -> Missing {
        self.reading.missing.unwrap_or(Missing::PerColumn)
    }

    fn title(&self) -> String {
        args::title(&self.file)
    }
}

impl Watcher<'_> {
    fn open(&self, follow: bool) -> Result<Stream<Input>> {
        let flags = self.flags;
        let (input, reader) = (Input::open(&flags.file, follow)?, flags.reading.reader());
        // With a reference it waits for no rows, so a pipe's timing would decide the groups.
        let may_group =
            !flags.reading.no_group && (self.reference.is_none() || input::is_file(&flags.file));
        let reader = if may_group { reader.find_groups() } else { reader };
        let stream = match (&self.session.layout, &self.reference) {
            (Some(layout), _) => reader.stream(input, 1).after(&layout.columns),
            (None, Some(reference)) => {
                reader.stream(input, 1).by_name(reference.names().unwrap_or_default())
            }
            (None, None) => {
                let train = TRAIN.get(&self.session.settings)?;
                reader.stream(input, FIRST_LINES).in_doubt_wait_for(train)
            }
        };
        let stream = if self.session.takes_gaps { stream.with_gaps() } else { stream };
        let will_grow = input::is_file(&flags.file) && (flags.state.is_some() || flags.follow);
        Ok(if will_grow { stream.whole_lines() } else { stream })
    }

    /// Reads the input to its end, or until a signal comes.
    fn watch(&mut self) -> Result<()> {
        let (title, is_file) = (self.flags.title(), input::is_file(&self.flags.file));
        let notes = if is_file { self.find_place()? } else { None };
        if !is_file {
            (self.session.place, self.session.has_had_one_input) = (Place::default(), false);
        }
        let mut gate = Gate::new(&self.session.trail, !is_file);
        let (mut stream, seen) = (self.open(self.flags.follow)?, self.session.place.line);
        loop {
            if self.is_stopped.load(Ordering::Relaxed) {
                stream.stop();
            }
            let event = stream.next_event()?;
            let is_held = gate.is_shut() && matches!(event, Event::Row(_));
            if let Some((rows, seen)) = gate.is_shut().then(|| gate.take(&event)).flatten() {
                if seen > 0 {
                    output::note_on(
                        &title,
                        format_args!(
                            "the first {seen} rows were seen before, so it carries on after them"
                        ),
                    );
                }
                for row in &rows {
                    if self.pass(row, false)?.is_none() {
                        return self.save();
                    }
                }
            }
            let may_save = match event {
                Event::Columns(columns) => {
                    self.schedule.mark(Unsaved::Rows);
                    if self.session.layout.is_none() {
                        columns.notes().iter().for_each(|note| output::note_on(&title, note));
                        self.session.begin(columns, self.reference.as_ref(), &self.is_stopped)?;
                        if self.session.layout.is_none() {
                            break;
                        }
                        // A state that cannot be written fails now, and not in an hour.
                        self.save()?;
                    }
                    notes.iter().for_each(|note| output::note_on(&title, note));
                    false
                }
                Event::Row(row) if is_held || row.line <= seen => false,
                Event::Row(row) => {
                    let Some(unsaved) = self.pass(row, is_file)? else { break };
                    unsaved == Unsaved::Alarm || self.counts.rows.is_multiple_of(64)
                }
                Event::End => break,
                _ => true,
            };
            if may_save && self.schedule.is_due(Instant::now()) {
                self.save()?;
            }
        }
        if stream.has_unread() && !self.is_stopped.load(Ordering::Relaxed) {
            output::note_on(
                &title,
                "the last line has no line end yet, so it is left for the next run",
            );
        }
        self.save()
    }

    /// An alarm is printed before the state that has seen it is saved, so a kill may repeat one and never loses one.
    fn save(&mut self) -> Result<()> {
        if let (Some(path), true) = (&self.flags.state, self.schedule.has_unsaved()) {
            let start = Instant::now();
            self.session.save(path)?;
            self.schedule.saved(start, Instant::now());
        }
        Ok(())
    }

    /// Takes a row, and remembers that it has.
    fn pass(&mut self, row: &Row, is_in_file: bool) -> Result<Option<Unsaved>> {
        let Some(unsaved) = self.take(row)? else { return Ok(None) };
        self.schedule.mark(unsaved);
        self.session.trail.pass(row);
        if is_in_file {
            self.session.place.pass(row);
        }
        Ok(Some(unsaved))
    }

    /// Says what the row adds to the state, or `None` if a signal stopped the learning and it was not taken.
    fn take(&mut self, row: &Row) -> Result<Option<Unsaved>> {
        let fault = row.fault.as_ref().filter(|fault| fault.kind() == cpd_io::ErrorKind::Missing);
        if let Some(fault) = fault.filter(|_| self.flags.missing() == Missing::Error) {
            return self.save().and(Err(fault.clone().into()));
        }
        for note in &row.notes {
            output::note(format_args!("{}, line {}: {note}", self.flags.title(), row.line));
        }
        let values = if self.session.takes_gaps { &row.cells } else { &row.values };
        let is_skipped = values.iter().all(|value| value.is_nan());
        if let Some(note) = self.faults.take(row.fault.as_ref(), is_skipped) {
            output::note(format_args!("{}, {note}", self.flags.title()));
        }
        self.counts.rows += 1;
        // A line that cannot be read belongs to no group.
        if row.group.is_none()
            && self.session.layout.as_ref().is_some_and(|layout| layout.columns.has_groups())
        {
            return Ok(Some(Unsaved::Rows));
        }
        let (monitor, columns) = self.session.monitor(row.group.as_deref().unwrap_or_default())?;
        if is_skipped {
            monitor.skip(1);
            return Ok(Some(Unsaved::Rows));
        }
        let sample = match row.moment {
            Some(moment) if moment.is_date => Sample::new(values).with_date(moment.value),
            Some(moment) => Sample::new(values).with_time(moment.value),
            None => Sample::new(values),
        };
        let (was_training, threshold) = (monitor.is_training(), monitor.threshold());
        let observe = |context: &cpdkit::Context<'_>| monitor.observe_with(sample, context);
        let Some(alarm) = learning::patiently(&self.is_stopped, observe)? else {
            self.counts.rows -= 1;
            return Ok(None);
        };
        let group = row.group.as_deref();
        if was_training && !monitor.is_training() {
            let of_group = group.map_or(String::new(), |group| format!(" of group {group:?}"));
            let which = match self.retraining.remove(&row.group) {
                true => "the latest".into(),
                false => format!("the first {}", monitor.seen()),
            };
            learning::tell(&format!("{which} rows{of_group}"), monitor);
        } else if !was_training && monitor.is_training() {
            self.retraining.insert(row.group.clone());
        }
        if !monitor.notes().is_empty() {
            learning::tell_notes(monitor, &columns.signals(), group);
            if !was_training && !monitor.is_training() && monitor.threshold() != threshold {
                learning::tell("the latest rows", monitor);
            }
        }
        if let Some(runs) = &mut self.runs {
            runs.keep(row, values, monitor, alarm.as_ref(), columns);
        }
        let Some(alarm) = alarm else { return Ok(Some(Unsaved::Rows)) };
        self.counts.changes += u64::from(alarm.level == AlarmLevel::Change);
        self.counts.warnings += u64::from(alarm.level == AlarmLevel::Warning);
        output::print(&alarms::line(self.flags.format, &alarm, row, &columns.signals()))
            .map(|()| Some(Unsaved::Alarm))
    }

    fn sum_up(&self) {
        let Counts { rows, changes, warnings } = self.counts;
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        let mut summary = match changes {
            0 => format!("no change found in {rows} rows"),
            _ => format!("{changes} change{} in {rows} rows", plural(changes)),
        };
        summary += &self.faults.summary();
        if let (0, Some(layout)) = (changes, &self.session.layout) {
            summary += &output::not_looked_at(layout.columns.skipped());
        }
        if warnings > 0 {
            summary += &format!("; {warnings} warning{}", plural(warnings));
        }
        if self.session.monitors.values().any(Monitor::is_training) {
            summary += "; it was still training, which --train makes shorter, and `cpd detect` does not need";
        }
        output::note_on(self.flags.title(), summary);
    }
}
