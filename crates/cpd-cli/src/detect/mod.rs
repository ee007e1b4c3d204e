//! `cpd detect`.

mod record;
mod table;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, ensure};
use cpd_io::{Reader, Readings};
use cpd_plot::{Findings, FindingsRecord, Section};
use cpdkit::{Context, Segmentation, Series, Settings};
use indicatif::ProgressBar;
use rayon::prelude::*;
use serde_json::Value;

use crate::args::{self, Format, Reading, Tuning};
use crate::{Ending, output, records};
use record::SeriesRecord;

/// A plot or a report pictures so many series of each file.
const MAX_PICTURES: usize = 100;
/// Of a file with more series, the table only counts the possible changes and the outliers. The method's notes are
/// printed for so many.
const MAX_DETAILED: usize = 10;
/// The ticks of the progress bar for each file.
const TICKS: u64 = 1 << 30;

#[derive(clap::Args)]
#[command(mut_arg("missing", |flag| {
    flag.help("What to do about missing values [default: per-column with auto or omnibus, else skip]")
}))]
#[command(after_help = "\
Examples:
  cpd detect readings.csv
  cpd detect readings.xlsx --columns flow,pressure --report changes.html
  cpd detect fleet.parquet --group device --format json
  cpd detect load.csv --set season_length=1d,1w
  cpd detect readings.csv --method pelt --set cost=trend --set changes=3")]
pub(crate) struct Detect {
    /// CSV or other text, JSON, xlsx, Parquet, Arrow or .npy, which may be compressed; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Any that `cpd methods` lists
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: String,
    #[command(flatten)]
    tuning: Tuning,
    /// Draw the series with its changes
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// Write one page with the plots and the tables
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Exit with 1 if there is a change
    #[arg(long)]
    fail_on_change: bool,
    /// JSON has a line for each series, and CSV one for each column of each change
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    reading: Reading,
}

/// What is to be said of one series.
struct Outcome {
    /// Each with its subject.
    notes: Vec<String>,
    unprinted_notes: usize,
    error: Option<String>,
    text: String,
    has_changes: bool,
    section: Option<Section>,
}

/// One series of one file.
struct Subject<'a> {
    path: &'a Path,
    group: Option<String>,
    file_notes: &'a [String],
    /// The file's columns that may hold a change, and were not searched.
    skipped: &'a [String],
    /// Its place in the file.
    place: usize,
    /// The number of series in the file.
    count: usize,
}

impl Subject<'_> {
    fn title(&self) -> String {
        let file = args::title(self.path);
        self.group.iter().fold(file, |file, group| format!("{file}, group {group:?}"))
    }
}

/// With times such as epoch milliseconds turned into dates.
fn with_dates(mut readings: Readings) -> Readings {
    let seconds = cpd_io::numbers_as_dates(&readings.series);
    if let Some(Ok(dated)) = seconds.map(|seconds| readings.series.clone().with_dates(seconds)) {
        readings.series = dated;
    }
    readings
}

impl Detect {
    pub(crate) fn execute(self) -> Result<Ending> {
        let settings = self.tuning.settings()?;
        cpdkit::segmenter(&self.method, &settings)?;
        let method = cpdkit::method(&self.method)?;
        let missing = cpdkit::missing_for(method, &settings, self.reading.missing)?;
        let reader = self.reading.reader().missing(missing);
        let reader = if self.reading.no_group { reader } else { reader.find_groups() };
        self.check_paths()?;
        let bar = output::progress(self.files.len() as u64 * TICKS);
        let outcomes: Vec<Outcome> = self
            .files
            .par_iter()
            .flat_map(|path| self.file(path, &reader, &settings, &bar))
            .collect();
        bar.finish_and_clear();

        let mut printed =
            if self.format == Format::Csv { output::print(&record::csv_header()) } else { Ok(()) };
        let (mut ending, mut sections) = (Ending::Done, Vec::new());
        let unprinted_notes: usize = outcomes.iter().map(|outcome| outcome.unprinted_notes).sum();
        for outcome in outcomes {
            outcome.notes.iter().filter(|_| printed.is_ok()).for_each(output::note);
            outcome.error.iter().for_each(output::error);
            printed = printed.and_then(|()| output::print(&outcome.text));
            ending = ending.max(match outcome.error {
                Some(_) => Ending::Failed,
                None if self.fail_on_change && outcome.has_changes => Ending::Flagged,
                None => Ending::Done,
            });
            sections.extend(outcome.section);
        }
        if unprinted_notes > 0 && printed.is_ok() {
            output::note(format_args!(
                "notes on later groups are left out, {unprinted_notes} in all; --format json has them"
            ));
        }
        if let Some(path) = self.plot.as_ref().filter(|_| sections.iter().any(Section::has_picture))
        {
            output::replace_file(path, &cpd_plot::to_svg(&sections))?;
        }
        if let Some(path) = &self.report {
            output::replace_file(path, &cpd_plot::to_html(&sections))?;
        }
        printed
            .or_else(|error| if error.is::<output::Closed>() { Ok(()) } else { Err(error) })
            .map(|()| ending)
    }

    fn check_paths(&self) -> Result<()> {
        ensure!(
            self.files.iter().filter(|path| args::is_standard_input(path)).count() < 2,
            "standard input can be read only once"
        );
        for (flag, path, extensions) in
            [("--plot", &self.plot, &["svg"][..]), ("--report", &self.report, &["html", "htm"])]
        {
            let Some(path) = path else { continue };
            let is_input = path.canonicalize().is_ok_and(|output| {
                self.files.iter().any(|file| file.canonicalize().is_ok_and(|file| file == output))
            });
            ensure!(!is_input, "{flag} would overwrite the input {}", path.display());
            // `--plot *.csv` must not cost a file.
            let fits = path.extension().is_none_or(|extension| {
                extensions.iter().any(|wanted| extension.eq_ignore_ascii_case(wanted))
            });
            ensure!(
                fits,
                "{flag} writes {}, so name a file that ends in .{}, not {}",
                extensions[0].to_uppercase(),
                extensions[0],
                path.display()
            );
        }
        Ok(())
    }

    fn file(
        &self,
        path: &Path,
        reader: &Reader,
        settings: &Settings,
        bar: &ProgressBar,
    ) -> Vec<Outcome> {
        let table = match args::read(reader, path) {
            Ok(table) => table,
            Err(error) => {
                let mut message = error.to_string();
                // The method says how many rows it needs.
                if error.kind() == cpd_io::ErrorKind::Empty
                    && !message.ends_with("the file is empty")
                    && let Err(cpdkit::Error::TooFewRows { needed, found, .. }) =
                        Series::from_slice(&[]).and_then(|none| {
                            cpdkit::detect(&self.method, settings, &none, &Context::new())
                        })
                {
                    message += &format!("; {}", cpdkit::Error::too_few_rows(needed, found));
                }
                return vec![self.failure(
                    &Subject {
                        path,
                        group: None,
                        file_notes: &[],
                        skipped: &[],
                        place: 0,
                        count: 1,
                    },
                    None,
                    message,
                )];
            }
        };
        let skipped = table.skipped().to_vec();
        let (mut file_notes, groups) = (table.notes().to_vec(), table.into_groups());
        if groups.len() > MAX_PICTURES && (self.plot.is_some() || self.report.is_some()) {
            file_notes.push(format!("only the first {MAX_PICTURES} groups are drawn"));
        }
        let count = groups.len();
        let share = TICKS / count.max(1) as u64;
        let uses_dates = cpdkit::method(&self.method)
            .is_ok_and(|method| method.capabilities(settings).uses_dates);
        let one = |(place, (group, readings)): (
            usize,
            (Option<String>, Result<Readings, cpd_io::Error>),
        )| {
            let (subject, ticks) = (
                Subject { path, group, file_notes: &file_notes, skipped: &skipped, place, count },
                AtomicU64::new(0),
            );
            let observer = |done: u64, total: u64| {
                let now = (share as f64 * done as f64 / total.max(done).max(1) as f64) as u64;
                bar.inc(now.saturating_sub(ticks.fetch_max(now, Ordering::Relaxed)));
                ControlFlow::Continue(())
            };
            let readings = if uses_dates { readings.map(with_dates) } else { readings };
            let outcome = match &readings {
                Ok(readings) => cpdkit::detect(
                    &self.method,
                    settings,
                    &readings.series,
                    &Context::new().on_progress(&observer),
                )
                .map_err(anyhow::Error::from)
                .and_then(|found| self.success(&subject, readings, &found))
                .unwrap_or_else(|error| {
                    self.failure(&subject, Some(readings), format!("{}: {error}", subject.title()))
                }),
                Err(error) => {
                    self.failure(&subject, None, output::in_group(error, subject.group.as_deref()))
                }
            };
            let _ = observer(1, 1);
            outcome
        };
        groups.into_par_iter().enumerate().map(one).collect()
    }

    fn notes(subject: &Subject<'_>, series_notes: &[String]) -> Vec<String> {
        let file = args::title(subject.path);
        let of_file = subject
            .file_notes
            .iter()
            .filter(|_| subject.place == 0)
            .map(|note| format!("{file}: {note}"));
        of_file
            .chain(series_notes.iter().map(|note| format!("{}: {note}", subject.title())))
            .collect()
    }

    /// The record of a series, as far as it is known before any search.
    fn record<'a>(
        &'a self,
        subject: &'a Subject<'_>,
        readings: Option<&'a Readings>,
        notes: &[String],
    ) -> SeriesRecord<'a> {
        SeriesRecord {
            file: subject.path.to_string_lossy(),
            group: subject.group.as_deref(),
            method: &self.method,
            settings: None,
            rows: readings.map(Readings::rows),
            columns: readings.and_then(|readings| readings.series.names()),
            notes: [subject.file_notes, notes].concat(),
            error: None,
            findings: FindingsRecord::default(),
        }
    }

    fn failure(
        &self,
        subject: &Subject<'_>,
        readings: Option<&Readings>,
        error: String,
    ) -> Outcome {
        let notes = readings.map_or(&[][..], |readings| &readings.notes);
        let record = SeriesRecord { error: Some(&error), ..self.record(subject, readings, notes) };
        Outcome {
            notes: Self::notes(subject, notes),
            unprinted_notes: 0,
            text: if self.format == Format::Json {
                records::versioned_json_line(&record)
            } else {
                String::new()
            },
            has_changes: false,
            section: Some(Section::failed(&subject.title(), &error)),
            error: Some(error),
        }
    }

    fn success(
        &self,
        subject: &Subject<'_>,
        readings: &Readings,
        found: &Segmentation,
    ) -> Result<Outcome> {
        let (time, line) =
            (|index| readings.time(index).map(String::from), |index| readings.line(index));
        let findings = Findings::new(&readings.series, found).times(&time).lines(&line);
        let notes = [readings.notes.clone(), findings.notes()].concat();
        let record = || SeriesRecord {
            settings: Some(&found.settings),
            findings: findings.to_record(),
            ..self.record(subject, Some(readings), &notes)
        };
        let text = match self.format {
            Format::Table => table::render(
                &subject.title(),
                subject.skipped,
                &findings,
                &readings.series,
                found,
                subject.count > MAX_DETAILED,
            ),
            Format::Csv => record().csv_lines(),
            Format::Json => records::versioned_json_line(&record()),
        };
        let mut section = None;
        if self.plot.is_some() || self.report.is_some() {
            let method =
                format!("the method is {}, with {}", self.method, Value::from(&found.settings));
            let tables = Section::new(&subject.title(), &findings)
                .with_notes([subject.file_notes, &notes, &[method]].concat());
            section = Some(if subject.place < MAX_PICTURES {
                tables.with_picture(&findings)?
            } else {
                tables
            });
        }
        let printed = if subject.place < MAX_DETAILED { &notes } else { &readings.notes };
        Ok(Outcome {
            notes: Self::notes(subject, printed),
            unprinted_notes: notes.len() - printed.len(),
            error: None,
            text,
            has_changes: !found.changes.is_empty(),
            section,
        })
    }
}
