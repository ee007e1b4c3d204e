//! `cpd path`.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context as _, Result};
use cpd_io::Readings;
use cpd_plot::{PathFindings, PathRecord, PathStepRecord};
use cpdkit::segment::Crops;
use cpdkit::{Context, PenaltyPath, Settings};
use serde::Serialize;

use crate::args::{self, Format, Reading, Tuning};
use crate::{Ending, output, records};

/// The ticks of the progress bar.
const TICKS: u64 = 1000;

#[derive(clap::Args)]
#[command(mut_arg("set", |flag| {
    flag.help("The lowest or highest penalty, `low` or `high`, or a setting of pelt, such as `cost`; may be repeated")
}))]
#[command(after_help = "\
It finds every segmentation that pelt gives between two penalties, by default half and five times pelt's own. To see one of them in
full, give its number of changes to `cpd detect --method pelt --set changes=N`, with the same cost.

Examples:
  cpd path readings.csv --plot path.svg
  cpd path readings.csv --set cost=trend --set low=5 --set high=500")]
pub(crate) struct Path {
    /// The file; `-` is standard input
    file: PathBuf,
    #[command(flatten)]
    tuning: Tuning,
    /// Draw the cost against the number of changes
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// JSON has a line for each series, and CSV one for each segmentation
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    reading: Reading,
}

/// One series: a line of JSON.
#[derive(Serialize)]
struct SeriesRecord<'a> {
    file: Cow<'a, str>,
    group: Option<&'a str>,
    settings: &'a Settings,
    rows: usize,
    columns: Option<&'a [String]>,
    notes: Vec<&'a String>,
    #[serde(flatten)]
    path: PathRecord,
}

/// One segmentation: a line of CSV.
#[derive(Default, Serialize)]
struct CsvRow<'a> {
    group: Option<&'a str>,
    #[serde(flatten)]
    step: PathStepRecord,
}

impl Path {
    pub(crate) fn execute(self) -> Result<Ending> {
        self.reading.check_without_gaps("path")?;
        let crops = Crops::from_settings(&self.tuning.settings()?)?;
        output::check_destination("--plot", self.plot.as_deref(), &["svg"], &[&self.file])?;
        let reader = self.reading.reader();
        let table = args::read(
            &if self.reading.no_group { reader } else { reader.find_groups() },
            &self.file,
        )?;
        let (file, file_notes) = (args::title(&self.file), table.notes().to_vec());
        file_notes.iter().for_each(|note| output::note_on(&file, note));
        let (mut ending, mut paths) = (Ending::Done, Vec::new());
        let mut text = if self.format == Format::Csv {
            records::csv_header::<CsvRow<'_>>()
        } else {
            String::new()
        };
        for (group, readings) in table.into_groups() {
            let title = output::in_group(&file, group.as_deref());
            let found = readings.map_err(Into::into).and_then(|readings| {
                readings.notes.iter().for_each(|note| output::note_on(&title, note));
                search(&crops, &readings).context(file.clone()).map(|path| (path, readings))
            });
            match found {
                Ok((path, readings)) => {
                    path.notes.iter().for_each(|note| output::note_on(&title, note));
                    text +=
                        if self.format == Format::Table && !paths.is_empty() { "\n" } else { "" };
                    text += &self.show(&path, &readings, group.as_deref(), &file_notes);
                    paths.push((title, path));
                }
                Err(error) => {
                    output::error(output::in_group(format_args!("{error:#}"), group.as_deref()));
                    ending = Ending::Failed;
                }
            }
        }
        if let Some(plot) = self.plot.as_ref().filter(|_| !paths.is_empty()) {
            let titled = paths.iter().map(|(title, path)| (title.as_str(), path));
            output::replace_file(plot, &cpd_plot::path_svg(titled)?)?;
        }
        output::print(&text).map(|()| ending)
    }

    fn show(
        &self,
        path: &PenaltyPath,
        readings: &Readings,
        group: Option<&str>,
        file_notes: &[String],
    ) -> String {
        let findings = PathFindings { path, time: &|index| readings.time(index).map(Into::into) };
        match self.format {
            Format::Table => {
                output::lines(findings.to_lines(&output::in_group(args::title(&self.file), group)))
            }
            Format::Json => records::versioned_json_line(&SeriesRecord {
                file: self.file.to_string_lossy(),
                group,
                settings: &path.settings,
                rows: readings.rows(),
                columns: readings.series.names(),
                notes: file_notes.iter().chain(&readings.notes).chain(&path.notes).collect(),
                path: findings.to_record(),
            }),
            Format::Csv => {
                let steps = findings.to_record().segmentations.into_iter();
                steps.map(|step| records::csv_line(&CsvRow { group, step })).collect()
            }
        }
    }
}

fn search(crops: &Crops, readings: &Readings) -> cpdkit::Result<PenaltyPath> {
    let bar = output::progress(TICKS);
    let observer = |done: u64, total: u64| {
        bar.set_position((TICKS as f64 * done as f64 / total.max(1) as f64) as u64);
        ControlFlow::Continue(())
    };
    let path = crops.path_with(&readings.series, &Context::new().on_progress(&observer));
    bar.finish_and_clear();
    path
}
