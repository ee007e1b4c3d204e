//! `cpd detect`.

mod filters;
mod outcome;
mod record;
mod table;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, ensure};
use cpd_io::{Reader, Readings};
use cpd_plot::{Fleet, Section};
use cpdkit::{Context, Series, Settings};
use indicatif::ProgressBar;
use rayon::prelude::*;

use crate::args::{self, FindingsFormat, Reading, Tuning};
use crate::{Ending, output};
use filters::Filters;
use outcome::{Outcome, Subject};

/// A plot pictures so many series of each file.
const MAX_PICTURES: usize = 100;
/// So many series end with a summary.
const MANY: usize = 3;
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
  cpd detect load.csv --since 2024-03-01 --min-change 10%
  cpd detect bench.csv --label commit --last 10 --direction up --min-change 5% --fail-on-change --format markdown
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
    /// Exit with 1 if there is a change that passes the filters
    #[arg(long)]
    fail_on_change: bool,
    /// JSON has a line for each series, and CSV one for each column of each change; markdown is for a pull request
    #[arg(long, value_enum, default_value = "table")]
    format: FindingsFormat,
    /// The column that names each row, as a commit does
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    reading: Reading,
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
        let reader = self
            .label
            .as_deref()
            .into_iter()
            .fold(self.reading.reader().missing(missing), Reader::label);
        let reader = if self.reading.no_group { reader } else { reader.find_groups() };
        self.check_paths()?;
        let bar = output::progress(self.files.len() as u64 * TICKS);
        let outcomes: Vec<Outcome> = self
            .files
            .par_iter()
            .flat_map(|path| self.file(path, &reader, &settings, &bar))
            .collect();
        bar.finish_and_clear();

        let mut printed = if self.format == FindingsFormat::Csv {
            output::print(&record::csv_header())
        } else {
            Ok(())
        };
        let (mut ending, mut sections) = (Ending::Done, Vec::new());
        let unprinted_notes: usize = outcomes.iter().map(|outcome| outcome.unprinted_notes).sum();
        let summary = self.summary(&outcomes);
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
        printed = printed.and_then(|()| output::print(&summary));
        if let Some(path) = self.plot.as_ref().filter(|_| sections.iter().any(Section::has_picture))
        {
            output::replace_file(path, &cpd_plot::to_svg(&sections))?;
        }
        if let Some(path) = &self.report {
            let title = match &self.files[..] {
                [only] => args::title(only),
                all => format!("{} files", all.len()),
            };
            output::replace_file(path, &cpd_plot::to_interactive_html(&title, &sections))?;
        }
        printed
            .or_else(|error| if error.is::<output::Closed>() { Ok(()) } else { Err(error) })
            .map(|()| ending)
    }

    /// What ends the output of many series.
    fn summary(&self, outcomes: &[Outcome]) -> String {
        let fleet = || Fleet::new(outcomes.iter().map(|outcome| &outcome.headline));
        match self.format {
            FindingsFormat::Table if outcomes.len() >= MANY => {
                format!("\n{}", output::lines(fleet().to_lines()))
            }
            FindingsFormat::Markdown if outcomes.len() >= MANY => fleet().to_markdown(),
            _ => String::new(),
        }
    }

    fn check_paths(&self) -> Result<()> {
        ensure!(
            self.files.iter().filter(|path| args::is_standard_input(path)).count() < 2,
            "standard input can be read only once"
        );
        output::check_destination("--plot", self.plot.as_deref(), &["svg"], &self.files)?;
        output::check_report(self.report.as_deref(), &self.files)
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
        if groups.len() > MAX_PICTURES && self.plot.is_some() {
            file_notes.push(format!("only the first {MAX_PICTURES} groups are drawn by --plot"));
        }
        let count = groups.len();
        let longest =
            groups.iter().filter_map(|group| Some(group.1.as_ref().ok()?.series.len())).max();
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
            let search = |readings: &Readings| {
                let (filter, context) =
                    (self.filters.for_series(readings)?, Context::new().on_progress(&observer));
                let mut found = cpdkit::detect(&self.method, settings, &readings.series, &context)?;
                filter.apply(&mut found);
                self.success(&subject, readings, &found, &filter)
            };
            let outcome = match &readings {
                Ok(readings) => search(readings).unwrap_or_else(|error| {
                    let message = format!("{}: {error}", subject.title());
                    let mut outcome = self.failure(&subject, Some(readings), message);
                    // A gate must not fail because one series is new.
                    let is_short =
                        matches!(error.downcast_ref(), Some(cpdkit::Error::TooFewRows { .. }));
                    if is_short
                        && Some(readings.series.len()) < longest
                        && self.filters.wants_recent()
                    {
                        outcome.notes.extend(outcome.error.take());
                    }
                    outcome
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
}
