//! The entry point: it takes the user's settings, and hands a file to the reader of its format.

use std::io::Read;
use std::path::Path;

use cpd_core::Missing;

use crate::cell::date::DateOrder;
use crate::cell::number::{self, Decimal};
use crate::error::Error;
use crate::format;
use crate::lines::Lines;
use crate::options::Options;
use crate::stream::Stream;
use crate::table::Table;
use crate::variables::Variables;

/// Reads tables. What is not set, it works out from the file.
///
/// A column is given by its name, or by its place, counted from 1.
///
/// ```
/// use cpd_io::Reader;
///
/// let text = "day,flow,heat\n2024-01-01,3.5,20\n2024-01-02,4.5,19\n";
/// let readings = Reader::new().columns(["flow"]).read_from(text.as_bytes())?.into_readings()?;
/// assert_eq!(readings.series.as_row_major(), [3.5, 4.5]);
/// assert_eq!(readings.time(1), Some("2024-01-02"));
/// # Ok::<(), cpd_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Reader {
    pub(crate) options: Options,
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

    /// The column whose values tell the file's series apart, or several with commas between them.
    pub fn group(mut self, column: &str) -> Self {
        self.options.group = Some(column.into());
        self
    }

    /// Unless a [group](Self::group) is named, takes the rows of a table in long format as several series: where times
    /// repeat, and a column of text tells the rows apart. Without this, a note names that column.
    pub fn find_groups(mut self) -> Self {
        self.options.finds_groups = true;
        self
    }

    /// Turns the table, so that each of its rows is a column. Unless set, that is done if times run across the header.
    pub fn transpose(mut self) -> Self {
        self.options.transposes = true;
        self
    }

    /// One more number or text that stands for a missing value. The usual codes, such as -9999, are taken so where they
    /// are far from their column's other values, unless this is `"none"`.
    pub fn missing_value(mut self, value: &str) -> Self {
        match value.trim() {
            "none" => self.options.keeps_usual_codes = true,
            value if let Some(code) = number::parse_any(value) => {
                self.options.missing_codes.push(code)
            }
            value => self.options.missing_values.push(value.into()),
        }
        self
    }

    /// The encoding of text, such as `"windows-1252"`. A byte-order mark overrules it.
    pub fn encoding(mut self, name: &str) -> Self {
        self.options.encoding = Some(name.into());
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

    /// Reads a file, whose format is told from its content, or a folder of Parquet parts.
    ///
    /// # Errors
    /// If it cannot be read, has no table of numbers, is ambiguous, or lacks a column that was named. A bad cell
    /// fails only its own [group](Table::into_groups).
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table, Error> {
        let path = path.as_ref();
        let table =
            format::read_path(path, &self.options).and_then(|grid| Table::new(grid, &self.options));
        table.map(|table| table.in_file(path)).map_err(|error| error.in_file(Some(path)))
    }

    /// Reads all of an input.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn read_from(&self, mut input: impl Read) -> Result<Table, Error> {
        Table::new(format::read(&mut input, &self.options)?, &self.options)
    }

    /// Reads a file, or with no path standard input, for a test of drift. Its units are those of an `earlier` table.
    ///
    /// # Errors
    /// As [`read`](Self::read), or if a cell is bad.
    #[doc(hidden)]
    pub fn read_variables(
        &self,
        path: Option<&Path>,
        earlier: Option<&Variables>,
    ) -> Result<Variables, Error> {
        let options = self.options_for_variables(earlier);
        let grid = match path {
            Some(path) => format::read_path(path, &options),
            None => format::read(&mut std::io::stdin().lock(), &options),
        };
        grid.and_then(|grid| Variables::new(grid, &options)).map_err(|error| error.in_file(path))
    }

    pub(crate) fn options_for_variables(&self, earlier: Option<&Variables>) -> Options {
        let units = earlier.map(|earlier| earlier.units.clone()).unwrap_or_default();
        // Each test skips missing values by itself, and one counts them.
        let missing = if self.options.missing == Missing::Skip {
            Missing::PerColumn
        } else {
            self.options.missing
        };
        Options { keeps_categories: true, units, missing, ..self.options.clone() }
    }

    /// Reads text a line at a time. The layout is told from the first `rows` lines or more.
    pub fn stream<R: Read>(&self, input: R, rows: usize) -> Stream<R> {
        // A stream leaves it to its caller what to do about a row with gaps.
        let options = Options { missing: Missing::Skip, ..self.options.clone() };
        Stream::new(options, Lines::new(input, self.options.encoding.clone()), rows)
    }
}
