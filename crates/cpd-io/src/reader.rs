//! The entry point: it takes the user's settings, and hands a file to the reader of its format.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use cpd_core::Missing;

use crate::date::DateOrder;
use crate::error::{Error, ErrorKind};
use crate::lines::Lines;
use crate::number::Decimal;
use crate::options::Options;
use crate::stream::Stream;
use crate::table::Table;
use crate::text_table;

/// Reads tables. What is not set, it works out from the file.
///
/// A column is given by its name, or by its place, counted from 1.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Reader {
    options: Options,
}

impl Reader {
    /// A reader with nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// The signals. Unless set, they are all columns of numbers but the time, a row counter and, except under
    /// [`Missing::PerColumn`], the mostly empty.
    pub fn columns(mut self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.options.columns = columns.into_iter().map(Into::into).collect();
        self
    }

    /// The column of times.
    pub fn time(mut self, column: &str) -> Self {
        self.options.set_time(Some(column));
        self
    }

    /// Takes the rows in the order of the file, and no column as the time.
    pub fn no_time(mut self) -> Self {
        self.options.set_time(None);
        self
    }

    /// The column whose values tell the file's series apart.
    pub fn group(mut self, column: &str) -> Self {
        self.options.group = Some(column.into());
        self
    }

    /// A column that is no signal, and is [kept as text](crate::Readings::label).
    pub fn label(mut self, column: &str) -> Self {
        self.options.label = Some(column.into());
        self
    }

    /// What to do about missing values: [`Missing::Skip`] unless set.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.options.missing = missing;
        self
    }

    /// The ASCII character between cells. A space stands for any run of white space.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.options.delimiter = Some(delimiter);
        self
    }

    /// The decimal mark.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.options.decimal = Some(decimal);
        self
    }

    /// The order of dates such as 03/04/2020.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.options.date_order = Some(order);
        self
    }

    /// Whether there is a row of names.
    pub fn header(mut self, has_header: bool) -> Self {
        self.options.header = Some(has_header);
        self
    }

    /// The sheet of a workbook. Unless set, it is the first with numbers.
    pub fn sheet(mut self, name: &str) -> Self {
        self.options.sheet = Some(name.into());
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
        let options = &self.options;
        let mut start = Vec::new();
        input.by_ref().take(4).read_to_end(&mut start).map_err(Error::unreadable)?;
        let is_sheet = matches!(&start[..], b"PK\x03\x04" | b"\xd0\xcf\x11\xe0");
        let is_parquet = start == b"PAR1";
        if let (Some(sheet), false) = (&options.sheet, is_sheet) {
            return Err(Error::new(
                ErrorKind::Layout,
                None,
                format!("this is no workbook, so it has no sheet {sheet:?}"),
            ));
        }
        let mut input = Cursor::new(start).chain(input);
        if !is_sheet && !is_parquet {
            return Table::new(text_table::read(input, options)?, options);
        }
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes).map_err(Error::unreadable)?;
        match is_sheet {
            #[cfg(feature = "xlsx")]
            true => {
                Table::new(guarded("workbook", || crate::sheet::read(&bytes, options))?, options)
            }
            #[cfg(feature = "parquet")]
            false => Table::new(
                guarded("Parquet file", || crate::parquet::read(bytes, options))?,
                options,
            ),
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
        // A stream leaves it to its caller what to do about a row with gaps.
        let options = Options { missing: Missing::Skip, ..self.options.clone() };
        Stream::new(options, Lines::new(input), rows)
    }
}

/// The libraries behind these formats may panic on a damaged file.
#[cfg(any(feature = "xlsx", feature = "parquet"))]
fn guarded<T>(what: &str, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Encoding, None, format!("the {what} is damaged")))
    })
}
