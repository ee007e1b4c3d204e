use std::path::{Path, PathBuf};

use cpd_core::{Series, nearest};
use csv::{ReaderBuilder, StringRecord, Trim};

use crate::text::unify_line_ends;
use crate::{Error, ErrorKind, cell, read_text};

/// Of those that split the header equally, the last wins: a comma is the likeliest to be in a name.
const DELIMITERS: [u8; 4] = *b",|;\t";
const TIME_NAMES: [&str; 4] = ["time", "date", "datetime", "timestamp"];

/// The cells of a delimited file, as text, under their column names.
#[derive(Debug, Clone)]
pub struct Table {
    path: Option<PathBuf>,
    names: Vec<String>,
    /// Each with the line on which it starts.
    rows: Vec<(usize, StringRecord)>,
}

impl Table {
    /// Reads a file.
    ///
    /// # Errors
    /// As [`read_text`] and [`Table::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let table = Self::parse(&read_text(path)?).map_err(|error| error.in_file(Some(path)))?;
        Ok(Self { path: Some(path.into()), ..table })
    }

    /// Splits text into cells.
    ///
    /// # Errors
    /// If there is no header, or a row has more or fewer cells than the header.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let text = unify_line_ends(text.trim_start_matches('\u{feff}'));
        let layout = |line, message: String| Error::new(ErrorKind::Layout, line, message);
        let width =
            |delimiter: &u8| records(&text, *delimiter).next().map(|(_, cells)| cells.len());
        let delimiter = DELIMITERS.into_iter().max_by_key(width).unwrap_or(b',');

        let mut records = records(&text, delimiter);
        let (mut previous, header) =
            records.next().ok_or(layout(None, "the file is empty".into()))?;
        if header.iter().all(|name| cell::number(name).or_else(|| cell::date(name)).is_some()) {
            return Err(layout(
                Some(previous),
                "this line holds values; add a header above it".into(),
            ));
        }
        // Spreadsheets leave rows of bare delimiters at the end.
        let mut records: Vec<_> = records.collect();
        let filled = |(_, cells): &(usize, StringRecord)| !cells.iter().all(str::is_empty);
        records.truncate(records.iter().rposition(filled).map_or(0, |last| last + 1));
        let mut rows = Vec::new();
        for (line, cells) in records {
            if cells.len() != header.len() {
                let message =
                    format!("cells: {} here, but {} in the header", cells.len(), header.len());
                return Err(layout(Some(line), message));
            }
            // With one column, a blank line is a missing value, and dropping it would shift the rows.
            if header.len() == 1 && line > previous + 1 {
                return Err(Error::new(ErrorKind::Cell, Some(line - 1), "the value is missing"));
            }
            previous = line;
            rows.push((line, cells));
        }
        let mut names: Vec<String> = header.iter().map(Into::into).collect();
        // A delimiter at the end of every line makes a last column with nothing in it.
        let last = header.len() - 1;
        if last > 0
            && header[last].is_empty()
            && rows.iter().all(|(_, cells)| cells[last].is_empty())
        {
            names.pop();
        }
        Ok(Self { path: None, names, rows })
    }

    /// The column names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The rows whose cell in a column passes a test.
    ///
    /// # Errors
    /// Unless exactly one column has this name.
    pub fn rows_where(&self, name: &str, test: impl Fn(&str) -> bool) -> Result<Self, Error> {
        let index = self.index_of(name)?;
        let rows = self.rows.iter().filter(|(_, cells)| test(&cells[index])).cloned().collect();
        Ok(Self { path: self.path.clone(), names: self.names.clone(), rows })
    }

    /// The first column that starts with an ISO 8601 date, or is named time, date, datetime or
    /// timestamp.
    pub fn time_column(&self) -> Option<&str> {
        let is_time = |(index, name): &(usize, &String)| {
            let first = self.rows.first().map_or("", |(_, cells)| &cells[*index]);
            TIME_NAMES.contains(&name.to_lowercase().as_str())
                || (cell::number(first).is_none() && cell::date(first).is_some())
        };
        self.names.iter().enumerate().find(is_time).map(|(_, name)| name.as_str())
    }

    /// The cells of a column, which may hold any text.
    ///
    /// # Errors
    /// Unless exactly one column has this name, and none of its cells is empty.
    pub fn texts(&self, name: &str) -> Result<Vec<&str>, Error> {
        self.cells(name, "a value", |text| (!text.is_empty()).then_some(text))
    }

    /// The series in some columns, with its times taken from another.
    ///
    /// # Errors
    /// Unless each name is that of exactly one column, each value is a number, and the times are all
    /// numbers or all dates, and never go back.
    pub fn series(&self, columns: &[impl AsRef<str>], time: Option<&str>) -> Result<Series, Error> {
        let times = time.map(|name| self.times(name)).transpose()?;
        let names = columns.iter().map(AsRef::as_ref);
        let numbers = |name| self.cells(name, "a number such as -1.5", cell::number);
        let values = names.clone().map(numbers).collect::<Result<Vec<_>, _>>()?;
        let series = Series::from_columns(&values).and_then(|series| series.with_names(names));
        match times {
            Some(times) => series.and_then(|series| series.with_times(times)),
            None => series,
        }
        .map_err(|error| self.error(ErrorKind::Column, None, error.to_string()))
    }

    fn times(&self, name: &str) -> Result<Vec<f64>, Error> {
        let texts = self.texts(name)?;
        let times = match texts.first().copied().and_then(cell::number) {
            Some(_) => self.cells(name, "a number, as in the first row", cell::number)?,
            None => self.cells(name, "an ISO 8601 time such as 2020-03-09 10:14:33", cell::date)?,
        };
        match (1..times.len()).find(|&row| times[row] < times[row - 1]) {
            Some(row) => {
                let (from, to) = (texts[row - 1], texts[row]);
                let message =
                    format!("{name:?} goes back from {from:?} to {to:?}; put the oldest row first");
                Err(self.error(ErrorKind::Cell, Some(self.rows[row].0), message))
            }
            None => Ok(times),
        }
    }

    fn cells<'a, T>(
        &'a self,
        name: &str,
        wanted: &str,
        convert: impl Fn(&'a str) -> Option<T>,
    ) -> Result<Vec<T>, Error> {
        let index = self.index_of(name)?;
        let convert = |(line, cells): &'a (usize, StringRecord)| {
            convert(&cells[index]).ok_or_else(|| {
                let shown: String = cells[index].chars().take(60).collect();
                let message = format!("column {name:?} holds {shown:?}, but needs {wanted}");
                self.error(ErrorKind::Cell, Some(*line), message)
            })
        };
        self.rows.iter().map(convert).collect()
    }

    fn index_of(&self, name: &str) -> Result<usize, Error> {
        let mut matches = (0..self.names.len()).filter(|&index| self.names[index] == name);
        let message = match (matches.next(), matches.next()) {
            (Some(index), None) => return Ok(index),
            (Some(_), Some(_)) => format!("more than one column is named {name:?}"),
            (None, _) => {
                let best = nearest(name, self.names.iter().map(String::as_str)).unwrap_or_default();
                format!("there is no column {name:?}; the nearest is {best:?}")
            }
        };
        Err(self.error(ErrorKind::Column, None, message))
    }

    fn error(&self, kind: ErrorKind, line: Option<usize>, message: String) -> Error {
        Error::new(kind, line, message).in_file(self.path.as_deref())
    }
}

/// The rows that are not blank lines, each with the line on which it starts.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    // Reading valid UTF-8 from memory, at any row length, cannot fail.
    let rows = reader.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    rows.filter(|cells| cells.len() > 1 || cells.iter().any(|cell| !cell.is_empty())).map(|cells| {
        // The reader places a row before the blank lines that it skipped to reach it.
        let line = cells.position().map_or(0, |at| {
            let blanks =
                text.as_bytes()[at.byte() as usize..].iter().take_while(|&&byte| byte == b'\n');
            at.line() as usize + blanks.count()
        });
        (line, cells)
    })
}
