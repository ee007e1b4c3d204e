//! A file's header and the type of each column, and what they make of a row. `infer` finds them.

mod header;
mod infer;

use crate::date;
use crate::error::{Error, ErrorKind};
use crate::number::{self, Decimal};
use crate::record::Record;

const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt", "somme"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Number,
    Date,
    Text,
    /// So far.
    Empty,
}

/// What a record below the header is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Data,
    /// A row with nothing in it, which counts unless the file ends first.
    Gap,
    /// A blank line, a comment, or the header again.
    Nothing,
    /// Words or totals, which are in order only below the data.
    Footer,
}

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub(crate) names: Vec<String>,
    pub(crate) header: Option<Record>,
    pub(crate) kinds: Vec<Kind>,
    /// By column.
    decimals: Vec<DecimalMark>,
    /// The index of the first record of data.
    pub(crate) first: usize,
    pub(crate) notes: Vec<String>,
    /// By column, what was assumed of numbers such as 1,234.
    pub(crate) doubts: Vec<Option<String>>,
}

#[derive(Debug, Clone, Copy)]
struct DecimalMark {
    decimal: Decimal,
    /// Whether the first rows could not tell, so that the other convention may do too.
    is_open: bool,
}

/// Of the columns of numbers and dates, how many hold such a value in one record, and how many hold words.
#[derive(Default)]
struct Tally {
    values: usize,
    words: usize,
}

fn kind_of(cell: &str) -> Kind {
    match cell {
        _ if number::is_missing(cell) => Kind::Empty,
        _ if number::parse_any(cell).is_some() => Kind::Number,
        _ if date::is_date(cell) => Kind::Date,
        _ => Kind::Text,
    }
}

fn has_value(record: &Record) -> bool {
    record.iter().any(|cell| matches!(kind_of(cell), Kind::Number | Kind::Date))
}

impl Layout {
    fn tally(&self, record: &Record) -> Tally {
        let cells = self.kinds.iter().zip(record.iter());
        let mut tally = Tally::default();
        for (&kind, cell) in cells.filter(|(kind, _)| matches!(kind, Kind::Number | Kind::Date)) {
            match kind_of(cell) {
                Kind::Empty => {}
                found if found == kind => tally.values += 1,
                _ => tally.words += 1,
            }
        }
        tally
    }

    /// NaN if it is missing, and `None` if it is bad.
    #[inline]
    pub(crate) fn number(&self, column: usize, cell: &str) -> Option<f64> {
        let DecimalMark { decimal, is_open } = self.decimals[column];
        number::parse(cell, decimal)
            .or_else(|| number::is_missing(cell).then_some(f64::NAN))
            .or_else(|| number::parse_any(cell).filter(|_| is_open))
    }

    pub(crate) fn has_points(&self) -> bool {
        self.decimals.iter().all(|mark| mark.decimal == Decimal::Point)
    }

    /// The convention of these columns, if the first rows showed one.
    pub(crate) fn decimal(&self, columns: &[usize]) -> Option<Decimal> {
        let marks = columns.iter().map(|&column| self.decimals[column]);
        let mut shown = marks.filter(|mark| !mark.is_open).map(|mark| mark.decimal);
        shown.next().filter(|&first| shown.all(|decimal| decimal == first))
    }

    pub(crate) fn no_value(&self, line: usize, column: usize) -> Error {
        let message = format!("column {:?} has no value", self.names[column]);
        Error::new(ErrorKind::Missing, Some(line), message)
    }

    pub(crate) fn bad_cell(&self, line: usize, column: usize, cell: &str) -> Error {
        let shown: String = cell.chars().take(60).collect();
        let wanted = match (number::parse_any(cell), cell.parse::<f64>()) {
            (Some(_), _) => "is unlike the numbers above it; --decimal says which mark they have",
            (_, Ok(_)) => "is not a number within ±1e100",
            _ => "is not a number",
        };
        Error::new(
            ErrorKind::Cell,
            Some(line),
            format!("column {:?} holds {shown:?}, which {wanted}", self.names[column]),
        )
    }

    /// Fails if the record has cells too many or too few.
    pub(crate) fn role(&self, record: &Record) -> Result<Role, Error> {
        let width = self.kinds.len();
        if record.is_comment || (record.len() == 0 && width > 1) {
            return Ok(Role::Nothing);
        }
        if record.filled_len() == 0 {
            return Ok(Role::Gap);
        }
        if self
            .header
            .as_ref()
            .is_some_and(|header| header.iter().eq(record.iter()) && self.tally(header).words > 0)
        {
            return Ok(Role::Nothing);
        }
        let first = record.get(0);
        let is_total = width > 1
            && self.kinds[0] != Kind::Text
            && TOTALS.iter().any(|total| first.trim_end_matches(':').eq_ignore_ascii_case(total));
        let is_out_of_place = || record.len() < width || self.tally(record).words > 0;
        let is_words =
            || width > 1 && record.filled_len() < width && !has_value(record) && is_out_of_place();
        if is_total || is_words() {
            return Ok(Role::Footer);
        }
        let lacks_numbers = self
            .kinds
            .iter()
            .skip(record.len())
            .any(|kind| matches!(kind, Kind::Number | Kind::Date));
        match record.filled_len() > width || lacks_numbers {
            true => Err(self.misfit(record)),
            false => Ok(Role::Data),
        }
    }

    pub(crate) fn misfit(&self, record: &Record) -> Error {
        let shown: String = record.iter().collect::<Vec<_>>().join(", ").chars().take(60).collect();
        let message = match (record.len(), self.kinds.len()) {
            (cells, width) if cells == width => format!("{shown:?} is not a row of readings"),
            (cells, width) => {
                format!("cells: {cells} here, but {width} in the other rows: {shown:?}")
            }
        };
        Error::new(ErrorKind::Layout, Some(record.line), message)
    }
}

/// `place` is such as "above the data".
pub(crate) fn lines_note(lines: &[usize], place: &str) -> Option<String> {
    Some(match lines {
        [] => return None,
        [only] => format!("skipped line {only}, {place}"),
        [first, .., last] => {
            format!("skipped {} lines {place}, from line {first} to line {last}", lines.len())
        }
    })
}
