//! `cpd compare`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use cpdkit::Series;
use serde::Serialize;

use crate::args::{self, Format, Reading, Tuning};
use crate::{Ending, output, records};

const ALPHA: f64 = 0.05;

#[derive(clap::Args)]
#[command(after_help = "\
The p-value takes the rows to be independent. For readings that depend on their past, join the files and use detect.

Examples:
  cpd compare monday.csv tuesday.csv
  cpd compare before.csv after.csv --method kl --columns flow")]
pub(crate) struct Compare {
    /// The earlier file; `-` is standard input
    a: PathBuf,
    /// The later file, with the same columns
    b: PathBuf,
    /// hotelling, kl or spll [default: whichever of hotelling and spll sees more, with its p-value doubled]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    #[command(flatten)]
    tuning: Tuning,
    /// Exit with 1 if the p-value is at most 0.05
    #[arg(long)]
    fail_on_change: bool,
    /// The form of the result
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Default, Serialize)]
struct ComparisonRecord {
    method: &'static str,
    statistic: f64,
    p_value: Option<f64>,
}

impl Compare {
    pub(crate) fn execute(self) -> Result<Ending> {
        ensure!(self.reading.group.is_none(), "compare takes each file whole, and has no --group");
        self.reading.check_without_gaps("compare")?;
        let settings = self.tuning.settings()?;
        let (before, after) = self.read()?;
        let (method, result) = cpdkit::compare(self.method.as_deref(), &settings, &before, &after)?;
        let is_changed = result.p_value.is_some_and(|p_value| p_value <= ALPHA);
        let record =
            ComparisonRecord { method, statistic: result.statistic, p_value: result.p_value };
        output::print(&match self.format {
            Format::Json => records::versioned_json_line(&record),
            Format::Csv => records::csv_header::<ComparisonRecord>() + &records::csv_line(&record),
            Format::Table => {
                let verdict =
                    if is_changed { "the distribution changed" } else { "no change found" };
                let p_value = result.p_value.map_or("none".into(), cpd_plot::p_value);
                format!(
                    "{verdict}: p-value {p_value}, by {method} with a statistic of {:.4}\n",
                    result.statistic
                )
            }
        })?;
        Ok(if self.fail_on_change && is_changed { Ending::Flagged } else { Ending::Done })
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
