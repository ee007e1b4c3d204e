//! `cpd compare`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use cpd_io::{Matched, Variables};
use cpd_plot::{DriftFindings, DriftRecord};
use cpdkit::{Drift, Series, Settings};
use serde::Serialize;

use crate::args::{self, FindingsFormat, Reading, Tuning};
use crate::{Ending, output, records};

#[derive(clap::Args)]
#[command(after_help = "\
The p-value takes the rows to be independent. For readings that depend on their past, join the files and use detect.

Examples:
  cpd compare training.csv today.parquet --fail-on-change --report drift.html
  cpd compare before.csv after.csv --method kl --columns flow")]
pub(crate) struct Compare {
    /// The earlier file; `-` is standard input
    a: PathBuf,
    /// The later file, with the same columns
    b: PathBuf,
    /// Only this test of the numeric columns together, such as hotelling, spll or mmd [default: test each column too]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    #[command(flatten)]
    tuning: Tuning,
    /// Write one page with each column's histograms
    #[arg(long, value_name = "OUT.html", conflicts_with = "method")]
    report: Option<PathBuf>,
    /// Exit with 1 if the p-value is at most 0.05
    #[arg(long)]
    fail_on_change: bool,
    /// The form of the result
    #[arg(long, value_enum, default_value = "table")]
    format: FindingsFormat,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Default, Serialize)]
struct ComparisonRecord {
    method: &'static str,
    statistic: f64,
    p_value: Option<f64>,
}

/// The one line of CSV of a test of drift.
#[derive(Default, Serialize)]
struct DriftRow<'a> {
    #[serde(flatten)]
    comparison: ComparisonRecord,
    drifted: Vec<&'a str>,
}

impl Compare {
    pub(crate) fn execute(self) -> Result<Ending> {
        ensure!(self.reading.group.is_none(), "compare takes each file whole, and has no --group");
        self.reading.check_without_gaps("compare")?;
        let settings = self.tuning.settings()?;
        let (text, is_changed) = match &self.method {
            Some(method) => self.by_method(method, &settings)?,
            None => self.by_columns(&settings)?,
        };
        output::print(&text)?;
        Ok(if self.fail_on_change && is_changed { Ending::Flagged } else { Ending::Done })
    }

    /// The output, and whether it found drift.
    fn by_columns(&self, settings: &Settings) -> Result<(String, bool)> {
        output::check_report(self.report.as_deref(), &[&self.a, &self.b])?;
        let reader = self.reading.reader();
        let mut notes = Vec::new();
        let mut read = |path: &Path, earlier: Option<&Variables>| -> Result<Variables> {
            let table = reader.read_variables(
                Some(path).filter(|path| !args::is_standard_input(path)),
                earlier,
            )?;
            notes.extend(table.notes.iter().map(|note| format!("{}: {note}", args::title(path))));
            Ok(table)
        };
        let before = read(&self.a, None)?;
        let after = read(&self.b, Some(&before))?;
        let titles = [&self.a, &self.b].map(|path| args::title(path));
        let titles = titles.each_ref().map(String::as_str);
        let Matched { tables: [before, after], skipped, note } = before.matched(after, titles)?;
        let drift = cpdkit::drift(&before, &after, settings)?;
        notes.extend([note].into_iter().chain(drift.notes.clone()));
        notes.iter().for_each(output::note);

        let findings = DriftFindings(&drift);
        let summary = findings.summary() + &output::not_looked_at(&skipped);
        if let Some(path) = &self.report {
            output::replace_file(path, &findings.to_html(titles, &summary, &notes))?;
        }
        let text = match self.format {
            FindingsFormat::Json => records::versioned_json_line(&findings.to_record()),
            FindingsFormat::Csv => {
                let DriftRecord { method, statistic, p_value, drifted, .. } = findings.to_record();
                let comparison = ComparisonRecord { method, statistic, p_value: Some(p_value) };
                records::csv_header::<DriftRow<'_>>()
                    + &records::csv_line(&DriftRow { comparison, drifted })
            }
            FindingsFormat::Markdown => findings.to_markdown(&summary),
            FindingsFormat::Table => {
                let lead = cpd_plot::TextLine::wrapped(&summary, cpd_plot::Weight::Strong);
                output::lines(lead.chain(findings.to_lines()))
            }
        };
        Ok((text, drift.is_found()))
    }

    /// The output, and whether it found a change.
    fn by_method(&self, method: &str, settings: &Settings) -> Result<(String, bool)> {
        let (before, after) = self.read()?;
        let (method, result) = cpdkit::compare(Some(method), settings, &before, &after)?;
        let is_changed = result.p_value.is_some_and(|p_value| p_value <= Drift::ALPHA);
        let record =
            ComparisonRecord { method, statistic: result.statistic, p_value: result.p_value };
        let text = match self.format {
            FindingsFormat::Json => records::versioned_json_line(&record),
            FindingsFormat::Csv => {
                records::csv_header::<ComparisonRecord>() + &records::csv_line(&record)
            }
            FindingsFormat::Table | FindingsFormat::Markdown => {
                let verdict =
                    if is_changed { "the distribution changed" } else { "no change found" };
                let p_value = result.p_value.map_or("none".into(), cpd_plot::p_value);
                format!(
                    "{verdict}: p-value {p_value}, by {method} with a statistic of {:.4}\n",
                    result.statistic
                )
            }
        };
        Ok((text, is_changed))
    }

    /// With the later file's columns in the order of the earlier's.
    fn read(&self) -> Result<(Series, Series)> {
        let reader = self.reading.reader();
        let (before, after) =
            (args::read_one(&reader, &self.a)?, args::read_one(&reader, &self.b)?);
        let (names, others) =
            (before.names().unwrap_or_default(), after.names().unwrap_or_default());
        if !self.reading.columns.is_empty() {
            return Ok((before, after));
        }
        let places: Vec<usize> =
            names.iter().filter_map(|name| others.iter().position(|other| other == name)).collect();
        ensure!(
            places.len() == names.len() && places.len() == others.len(),
            "{} has the columns {names:?}, but {} has {others:?}; choose with --columns, which takes places too",
            self.a.display(),
            self.b.display()
        );
        let columns: Vec<Vec<f64>> =
            places.into_iter().map(|place| after.column(place).collect()).collect();
        Ok((before, Series::from_columns(&columns)?))
    }
}
