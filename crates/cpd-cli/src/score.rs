//! `cpd score`.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use cpd_io::Readings;
use cpd_plot::printable;
use cpdkit::{Context, Series, Settings};
use rayon::prelude::*;
use serde::Serialize;

use crate::args::{self, Format, Monitoring, Reading, Tuning};
use crate::{Ending, output, records};

#[derive(clap::Args)]
#[command(after_help = "\
It takes the values as they are. With --train or --reference it prints the score of a monitor, which whitens them;
that monitor raises no alarm, and so never restarts, unless it has --threshold or --false-alarm-every.

Examples:
  cpd score readings.csv --method mb-ks --set window=50
  cpd score readings.csv --train 500")]
pub(crate) struct Score {
    /// The file; `-` is standard input
    file: PathBuf,
    /// A method that scores a stream [default: that of `cpd watch` with --threshold, or with --false-alarm-every if that is given]
    #[arg(long, value_name = "NAME", required_unless_present_any = ["train", "reference"])]
    method: Option<String>,
    #[command(flatten)]
    tuning: Tuning,
    /// Each has a line for each row
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    monitoring: Monitoring,
    #[command(flatten)]
    reading: Reading,
}

/// By index.
type Scores = Vec<Option<cpdkit::Score>>;

/// One row's score.
#[derive(Serialize)]
struct ScoreRecord<'a> {
    group: Option<&'a str>,
    index: usize,
    score: Option<f64>,
    onset: Option<u64>,
}

impl Score {
    pub(crate) fn execute(self) -> Result<Ending> {
        self.reading.check_without_gaps("score")?;
        let settings = self.monitoring.add_to(self.tuning.settings()?)?;
        let mut reader = self.reading.reader();
        let reference = self
            .monitoring
            .reference
            .as_ref()
            .map(|path| args::read_reference(&self.reading, path))
            .transpose()?;
        if let Some(names) = reference.as_ref().and_then(Series::names) {
            reader = reader.columns(names);
        }
        let table = args::read(&reader, &self.file)?;
        table.notes().iter().for_each(|note| output::note_on(self.file.display(), note));
        let scored = table.into_groups().into_par_iter().map(|(group, readings)| {
            let scores = readings
                .map_err(Into::into)
                .and_then(|readings| self.scores(&readings, &settings, reference.as_ref()));
            (group, scores)
        });
        let scored: Vec<_> = scored.collect();
        let (mut ending, mut is_first) = (Ending::Done, true);
        for (group, scores) in scored {
            match scores {
                Ok(scores) => {
                    self.print(group.as_deref(), &scores, std::mem::take(&mut is_first))?
                }
                Err(error) => {
                    output::error(output::in_group(format_args!("{error:#}"), group.as_deref()));
                    ending = Ending::Failed;
                }
            }
        }
        Ok(ending)
    }

    fn scores(
        &self,
        readings: &Readings,
        settings: &Settings,
        reference: Option<&Series>,
    ) -> Result<Scores> {
        readings.notes.iter().for_each(|note| output::note_on(self.file.display(), note));
        let is_monitored = reference.is_some() || settings.get("train").is_some();
        ensure!(
            is_monitored || !self.monitoring.has_alarms(),
            "--threshold and --false-alarm-every need --train or --reference"
        );
        let seconds = cpd_io::numbers_as_dates(&readings.series).filter(|_| is_monitored);
        let dated =
            seconds.map(|seconds| readings.series.clone().with_dates(seconds)).transpose()?;
        let mut scores = cpdkit::score(
            self.method.as_deref(),
            settings,
            dated.as_ref().unwrap_or(&readings.series),
            reference,
            &Context::new(),
        )?;
        scores.resize(readings.rows(), None);
        Ok(scores)
    }

    fn print(&self, group: Option<&str>, scores: &Scores, is_first: bool) -> Result<()> {
        let lead = match (group, self.format) {
            (None, _) => String::new(),
            (Some(group), Format::Csv) => records::csv_cells([group, ""]).trim_end().into(),
            (Some(group), _) => format!("{:12}  ", printable(group)),
        };
        let mut text = match (is_first, self.format) {
            (true, Format::Csv) => format!("{}index,score,onset\n", group.map_or("", |_| "group,")),
            (true, Format::Table) => format!(
                "{}{:10}  {:24}  onset\n",
                group.map_or("", |_| "group         "),
                "index",
                "score"
            ),
            _ => String::new(),
        };
        for (index, score) in scores.iter().enumerate() {
            let record = ScoreRecord {
                group,
                index,
                score: score.map(|score| score.value),
                onset: score.map(|score| score.onset),
            };
            let _ = match (self.format, record.score.zip(record.onset)) {
                (Format::Json, _) => text.write_str(&records::json_line(&record)),
                (Format::Csv, Some((score, onset))) => {
                    writeln!(text, "{lead}{index},{score:?},{onset}")
                }
                (Format::Csv, None) => writeln!(text, "{lead}{index},,"),
                (Format::Table, Some((score, onset))) => {
                    writeln!(text, "{lead}{index:<10}  {score:<24?}  {onset}")
                }
                (Format::Table, None) => writeln!(text, "{lead}{index}"),
            };
            if text.len() > 1 << 16 {
                output::print(&std::mem::take(&mut text))?;
            }
        }
        if scores.iter().all(Option::is_none) {
            output::note(format_args!(
                "{} rows are too few for a score with these settings",
                scores.len()
            ));
        }
        output::print(&text)
    }
}
