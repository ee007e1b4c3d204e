//! The reader's settings, and the way from a file to its records.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use cpd_core::Missing;

use crate::grid::Grid;
use crate::layout::Layout;
use crate::lines::{Lines, Next};
use crate::split::{Record, Splitter, Syntax};
use crate::{DateOrder, Decimal, Error, ErrorKind, Stream, Table};

/// A file's layout is told from so many rows, or from fewer if they hold so many bytes.
pub(crate) const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;

/// Reads tables. What is not set, it works out from the file.
///
/// A column is given by its name, or by its place, counted from 1.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Reader {
    pub(crate) columns: Vec<String>,
    pub(crate) time: Option<String>,
    pub(crate) has_no_time: bool,
    pub(crate) group: Option<String>,
    pub(crate) label: Option<String>,
    pub(crate) missing: Missing,
    delimiter: Option<char>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) header: Option<bool>,
    pub(crate) sheet: Option<String>,
}

impl Reader {
    /// A reader with nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// The signals. Unless set, they are all columns of numbers but the time, a row counter and the mostly empty.
    pub fn columns(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.columns = columns.into_iter().map(Into::into).collect();
        self
    }

    /// The column of times.
    pub fn time(mut self, column: &str) -> Self {
        (self.time, self.has_no_time) = (Some(column.into()), false);
        self
    }

    /// Takes the rows in the order of the file, and no column as the time.
    pub fn no_time(mut self) -> Self {
        (self.time, self.has_no_time) = (None, true);
        self
    }

    /// The column whose values tell the file's series apart.
    pub fn group(mut self, column: &str) -> Self {
        self.group = Some(column.into());
        self
    }

    /// A column that is no signal, and is [kept as text](crate::Readings::label).
    pub fn label(mut self, column: &str) -> Self {
        self.label = Some(column.into());
        self
    }

    /// What to do about missing values: [`Missing::Skip`] unless set.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.missing = missing;
        self
    }

    /// The ASCII character between cells. A space stands for any run of white space.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// The decimal mark.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.decimal = Some(decimal);
        self
    }

    /// The order of dates such as 03/04/2020.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// Whether there is a row of names.
    pub fn header(mut self, has_header: bool) -> Self {
        self.header = Some(has_header);
        self
    }

    /// The sheet of a workbook. Unless set, it is the first with numbers.
    pub fn sheet(mut self, name: &str) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Reads a file, whose format is told from its content.
    ///
    /// # Errors
    /// If it cannot be read, has no table of numbers, is ambiguous, or lacks a column that was named. A bad cell
    /// fails only its own [group](Table::into_groups).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table, Error> {
        let path = path.as_ref();
        let table =
            File::open(path).map_err(Error::unreadable).and_then(|file| self.read_from(file));
        table.map(|table| table.in_file(path)).map_err(|error| error.in_file(Some(path)))
    }

    /// Reads all of an input.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn read_from(&self, mut input: impl Read) -> Result<Table, Error> {
        let mut start = Vec::new();
        input.by_ref().take(4).read_to_end(&mut start).map_err(Error::unreadable)?;
        let (is_sheet, is_parquet) =
            (matches!(&start[..], b"PK\x03\x04" | b"\xd0\xcf\x11\xe0"), start == b"PAR1");
        if let (Some(sheet), false) = (&self.sheet, is_sheet) {
            return Err(Error::new(
                ErrorKind::Layout,
                None,
                format!("this is no workbook, so it has no sheet {sheet:?}"),
            ));
        }
        let mut input = Cursor::new(start).chain(input);
        if !is_sheet && !is_parquet {
            return Table::new(self.read_text(input)?, self);
        }
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes).map_err(Error::unreadable)?;
        match is_sheet {
            #[cfg(feature = "xlsx")]
            true => Table::new(guarded("workbook", || crate::sheet::read(&bytes, self))?, self),
            #[cfg(feature = "parquet")]
            false => {
                Table::new(guarded("Parquet file", || crate::parquet::read(bytes, self))?, self)
            }
            #[allow(unreachable_patterns, reason = "it depends on the features")]
            _ => Err(Error::new(
                ErrorKind::Encoding,
                None,
                "this build reads only text; the cpd command reads workbooks and Parquet too",
            )),
        }
    }

    /// Reads text a line at a time. The layout is told from the first `rows` lines or more.
    pub fn stream<R: Read>(&self, input: R, rows: usize) -> Stream<R> {
        Stream::new(self.clone(), Lines::new(input), rows)
    }

    /// The splitter for a file that starts with these lines.
    pub(crate) fn splitter(&self, lines: &[(usize, String)]) -> Result<Splitter, Error> {
        let is_one_number =
            |line: &(usize, String)| crate::number::parse(line.1.trim(), Decimal::Comma).is_some();
        let has_tags = crate::split::has_tags(lines);
        let syntax = match self.delimiter {
            Some(' ') => Syntax::Spaced,
            Some(own) if own.is_ascii() && !matches!(own, '"' | '\n' | '\r') => {
                Syntax::Delimited(own as u8)
            }
            Some(own) => {
                return Err(Error::new(
                    ErrorKind::Layout,
                    None,
                    format!("{own:?} cannot be a delimiter"),
                ));
            }
            None if self.decimal == Some(Decimal::Comma)
                && 2 * lines.iter().filter(|own| is_one_number(own)).count() > lines.len() =>
            {
                Syntax::OneColumn
            }
            None => Splitter::guess(lines, has_tags),
        };
        Ok(Splitter::new(syntax, has_tags))
    }

    pub(crate) fn layout(&self, sample: &[Record], syntax: &Syntax) -> Result<Layout, Error> {
        let names = match syntax {
            Syntax::Json(keys) if !keys.is_empty() => {
                let mut names = Record::default();
                keys.iter().for_each(|key| names.push(key));
                Some(names)
            }
            _ => None,
        };
        Layout::new(sample, Some(syntax), names, self)
    }

    fn read_text(&self, input: impl Read) -> Result<Grid, Error> {
        let (mut lines, mut line, mut first, mut bytes) =
            (Lines::new(input), String::new(), Vec::new(), 0);
        let next = |lines: &mut Lines<_>, line: &mut String| match lines.next(line)? {
            Next::Idle => Err(Error::unreadable(std::io::ErrorKind::WouldBlock.into())),
            next => Ok((next == Next::Line).then_some(lines.number)),
        };
        while (first.len() < 20 || (first.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES))
            && let Some(number) = next(&mut lines, &mut line)?
        {
            bytes += line.len();
            first.push((number, line.clone()));
        }
        let (mut splitter, mut record, mut sample) =
            (self.splitter(&first)?, Record::default(), Vec::new());
        for (number, line) in &first {
            sample.extend(splitter.push(*number, line, &mut record)?.then(|| record.clone()));
        }
        let mut grid = match self.layout(&sample, &splitter.syntax) {
            Ok(layout) => self.grid(layout, &sample)?,
            Err(error) => return splitter.finish().and(Err(error)),
        };
        let delimiter = match splitter.syntax {
            Syntax::Delimited(own) if !own.is_ascii_alphanumeric() && !b"+-.".contains(&own) => {
                Some(own)
            }
            Syntax::OneColumn => Some(b'\n'),
            _ => None,
        };
        let delimiter = delimiter.filter(|_| grid.stride > 0 && grid.layout.has_points());
        while let Some(number) = next(&mut lines, &mut line)? {
            if splitter.push(number, &line, &mut record)? {
                grid.push(&record)?;
                if let Some(delimiter) = delimiter.filter(|_| grid.is_amid_data()) {
                    lines.offer(|bytes, line| grid.push_plain(bytes, delimiter, line));
                }
            }
        }
        splitter.finish()?;
        let notes = &mut grid.layout.notes;
        notes.extend(
            lines.code_page.map(|encoding| {
                format!("the text is not UTF-8, and is read as {}", encoding.name())
            }),
        );
        notes.extend(splitter.late_key.map(|(line, key)| {
            format!("skipped {key:?}, which first appears on line {line}, and any other new key")
        }));
        Ok(grid)
    }

    /// A grid that holds the sample's rows.
    pub(crate) fn grid(&self, layout: Layout, sample: &[Record]) -> Result<Grid, Error> {
        let (first, mut grid) = (layout.first, Grid::new(layout, self));
        sample[first..].iter().try_for_each(|record| grid.push(record)).map(|()| grid)
    }
}

/// The libraries behind these formats may panic on a damaged file.
#[cfg(any(feature = "xlsx", feature = "parquet"))]
fn guarded(what: &str, read: impl FnOnce() -> Result<Grid, Error>) -> Result<Grid, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Encoding, None, format!("the {what} is damaged")))
    })
}
