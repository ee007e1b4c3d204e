//! The flags that several commands share.

use std::path::Path;

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use cpd_io::{DateOrder, Decimal, Reader, Table};
use cpdkit::{Missing, Series, Settings, Value};

use crate::output;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Reading")]
pub(crate) struct Reading {
    /// The columns to use, by name or by place from 1 [default: all that hold readings]
    #[arg(long, value_name = "A,B")]
    pub(crate) columns: Vec<String>,
    /// The column of times [default: found by itself]
    #[arg(long, value_name = "COLUMN")]
    pub(crate) time: Option<String>,
    /// Keep the file's order, and take no column as the time
    #[arg(long, conflicts_with = "time")]
    no_time: bool,
    /// The column whose values tell the file's series apart, or several [default: found by detect, watch and path]
    #[arg(long, value_name = "COLUMN")]
    pub(crate) group: Option<String>,
    /// Take the rows as one series, even if a column tells several apart
    #[arg(long, conflicts_with = "group")]
    pub(crate) no_group: bool,
    /// Make each row a column [default: if times run across the header]
    #[arg(long)]
    pub(crate) transpose: bool,
    /// A number or text that stands for a missing value; may be repeated. `none` keeps codes such as -9999
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    missing_value: Vec<String>,
    /// The encoding of text, such as windows-1252 [default: found by itself]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// What to do about missing values; only detect and watch take per-column [default: skip]
    #[arg(long, value_parser = one_of(Missing::ALL))]
    pub(crate) missing: Option<Missing>,
    /// The character between cells, or `tab` or `space` [default: found by itself]
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The decimal mark, where 1,234 could be either
    #[arg(long, value_parser = one_of(&Decimal::NAMED))]
    decimal: Option<Decimal>,
    /// The order of dates such as 03/04/2020
    #[arg(long, value_name = "ORDER", value_parser = one_of(&DateOrder::NAMED))]
    date_order: Option<DateOrder>,
    /// The first row holds names, even if they are numbers
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// No row holds names
    #[arg(long)]
    no_header: bool,
    /// The sheet of a workbook [default: the first with numbers]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

#[derive(clap::Args)]
pub(crate) struct Tuning {
    /// A setting of the method, as `cpd methods NAME` lists them; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    set: Vec<(String, Value)>,
    /// The seed of whatever the method simulates or shuffles [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
}

/// A monitor's flags.
#[derive(clap::Args)]
#[command(next_help_heading = "Monitoring")]
pub(crate) struct Monitoring {
    /// Take so many rows at the start as healthy [default: 500]
    #[arg(long, value_name = "ROWS", conflicts_with = "reference")]
    pub(crate) train: Option<usize>,
    /// Learn from this healthy file instead
    #[arg(long, value_name = "FILE")]
    pub(crate) reference: Option<std::path::PathBuf>,
    /// Allow one false alarm in so many rows, on average [default: 10000]
    #[arg(long, value_name = "ROWS", conflicts_with = "threshold", value_parser = rows)]
    false_alarm_every: Option<f64>,
    /// Alarm above this score instead; `cpd score --train ROWS` shows the scores
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    threshold: Option<f64>,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

/// The forms of what detect and compare find.
#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FindingsFormat {
    Table,
    Json,
    Csv,
    Markdown,
}

pub(crate) fn one_of<T: Copy + Send + Sync>(
    options: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let named =
        move |word: String| options.iter().find(|(name, _)| *name == word).unwrap_or(&options[0]).1;
    PossibleValuesParser::new(options.iter().map(|&(name, _)| name)).map(named)
}

fn rows(text: &str) -> Result<f64, &'static str> {
    text.parse().map_err(|_| "it must be a number with no separators, such as 10000 or 1e4")
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "it must be one character, `tab` or `space`"),
    }
}

/// A number, true or false, a list such as `1,2` or `[[1, 0], [0, 1]]`, or else a word.
fn setting(text: &str) -> Result<(String, Value), &'static str> {
    let (key, text) = text.split_once('=').ok_or("it must be KEY=VALUE, such as alpha=0.01")?;
    let json = |text: &str| serde_json::from_str::<Value>(text).ok();
    let text = text.trim();
    let value = text
        .parse()
        .ok()
        .map(Value::Number)
        .or_else(|| json(text))
        .or_else(|| json(&format!("[{text}]")).filter(|_| !text.is_empty()));
    Ok((key.trim().into(), value.unwrap_or_else(|| text.into())))
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub(crate) fn title(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { path.display().to_string() }
}

impl Reading {
    /// A name that holds a comma is given in double quotes.
    pub(crate) fn column_names(&self) -> Vec<String> {
        let split = |list: &String| {
            let mut reader =
                csv::ReaderBuilder::new().has_headers(false).from_reader(list.as_bytes());
            let names = reader.records().next().and_then(Result::ok).unwrap_or_default();
            names.iter().map(String::from).collect::<Vec<_>>()
        };
        self.columns.iter().flat_map(split).collect()
    }

    /// For a command that cannot take gaps.
    pub(crate) fn check_without_gaps(&self, command: &str) -> Result<()> {
        Ok(self.missing.unwrap_or_default().check_without_gaps(command)?)
    }

    pub(crate) fn reader(&self) -> Reader {
        let mut reader =
            Reader::new().columns(self.column_names()).missing(self.missing.unwrap_or_default());
        reader = self.time.as_deref().into_iter().fold(reader, Reader::time);
        if self.no_time {
            reader = reader.no_time();
        }
        reader = self.group.as_deref().into_iter().fold(reader, Reader::group);
        if self.transpose {
            reader = reader.transpose();
        }
        reader = self.missing_value.iter().map(String::as_str).fold(reader, Reader::missing_value);
        reader = self.encoding.as_deref().into_iter().fold(reader, Reader::encoding);
        reader = self.sheet.as_deref().into_iter().fold(reader, Reader::sheet);
        reader = self.delimiter.into_iter().fold(reader, Reader::delimiter);
        reader = self.decimal.into_iter().fold(reader, Reader::decimal);
        reader = self.date_order.into_iter().fold(reader, Reader::date_order);
        (self.header || self.no_header)
            .then_some(self.header)
            .into_iter()
            .fold(reader, Reader::header)
    }
}

pub(crate) fn read(reader: &Reader, path: &Path) -> Result<Table, cpd_io::Error> {
    if is_standard_input(path) {
        reader.read_from(std::io::stdin().lock())
    } else {
        reader.read(path)
    }
}

/// A file's only series, once its notes have been told.
pub(crate) fn read_one(reader: &Reader, path: &Path) -> Result<Series> {
    let table = read(reader, path)?;
    table.notes().iter().for_each(|note| output::note_on(path.display(), note));
    let readings = table.into_readings()?;
    readings.notes.iter().for_each(|note| output::note_on(path.display(), note));
    Ok(readings.series)
}

/// A monitor's reference is one series, from which every group learns.
pub(crate) fn read_reference(reading: &Reading, path: &Path) -> Result<Series> {
    let series = read_one(&Reading { group: None, ..reading.clone() }.reader(), path)?;
    Ok(match cpd_io::numbers_as_dates(&series) {
        Some(seconds) => series.with_dates(seconds)?,
        None => series,
    })
}

impl Tuning {
    pub(crate) fn settings(&self) -> Result<Settings> {
        let seed = self.seed.map(|seed| ("seed".into(), f64::from(seed).into()));
        add(Settings::new(), self.set.iter().cloned().chain(seed))
    }
}

impl Monitoring {
    pub(crate) fn has_alarms(&self) -> bool {
        self.threshold.or(self.false_alarm_every).is_some()
    }

    pub(crate) fn add_to(&self, settings: Settings) -> Result<Settings> {
        let flags = [
            ("train", self.train.map(|rows| rows as f64)),
            ("false_alarm_every", self.false_alarm_every),
            ("threshold", self.threshold),
        ];
        add(
            settings,
            flags.into_iter().filter_map(|(key, value)| Some((key.into(), value?.into()))),
        )
    }
}

fn add(settings: Settings, more: impl IntoIterator<Item = (String, Value)>) -> Result<Settings> {
    more.into_iter().try_fold(settings, |settings, (key, value)| match settings.get(&key) {
        Some(earlier) if *earlier != value => {
            bail!("`{key}` is set twice, to {earlier} and to {value}")
        }
        _ => Ok(settings.with(&key, value)),
    })
}
