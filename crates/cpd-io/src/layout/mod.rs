//! A file's header and the type of each column, and what they make of a row. `infer` finds them.

mod header;
mod infer;

use std::borrow::Cow;

use crate::cell::notation::{Kind, Notation};
use crate::cell::number::{self, Decimal};
use crate::error::{Error, ErrorKind};
use crate::record::Record;

const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt", "somme"];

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
    pub(crate) notations: Vec<Notation>,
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

fn has_value(record: &Record) -> bool {
    record.iter().any(|cell| matches!(Kind::of(cell), Kind::Number | Kind::Date))
}

impl Layout {
    /// The kind of a cell, in the light of its column's notation.
    fn kind_in(&self, column: usize, cell: &str) -> Kind {
        let notation = &self.notations[column];
        if *notation != Notation::Plain && notation.reads(cell) {
            self.kinds[column]
        } else {
            Kind::of(cell)
        }
    }

    fn tally(&self, record: &Record) -> Tally {
        let cells = self.kinds.iter().zip(record.iter()).enumerate();
        let mut tally = Tally::default();
        for (column, (&kind, cell)) in
            cells.filter(|(_, (kind, _))| matches!(kind, Kind::Number | Kind::Date))
        {
            match self.kind_in(column, cell) {
                Kind::Empty => {}
                found if found == kind => tally.values += 1,
                _ => tally.words += 1,
            }
        }
        tally
    }

    /// A cell that may be a time, in a form that tells so by itself.
    pub(crate) fn time_text<'a>(&self, column: usize, cell: &'a str) -> Cow<'a, str> {
        match self.notations[column] {
            Notation::DottedClock => cell.replace('.', ":").into(),
            _ => cell.into(),
        }
    }

    /// NaN if it is missing, and `None` if it is bad.
    #[inline]
    pub(crate) fn number(&self, column: usize, cell: &str) -> Option<f64> {
        let DecimalMark { decimal, is_open } = self.decimals[column];
        let notation = &self.notations[column];
        let other = if decimal == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        (number::is_missing(cell).then_some(f64::NAN))
            .or_else(|| notation.parse(cell, decimal))
            .or_else(|| notation.parse(cell, other).filter(|_| is_open))
    }

    /// Whether a column's numbers are written as programs write them.
    pub(crate) fn is_plain(&self, column: usize) -> bool {
        self.decimals[column].decimal == Decimal::Point && self.notations[column] == Notation::Plain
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
            _ if self.notations[column] != Notation::Plain => "is unlike the values above it",
            (Some(_), _) => "is unlike the numbers above it; --decimal says which mark they have",
            (_, Ok(_)) => "is not a number within ±1e100",
            _ => "is not a number; if it stands for a missing value, give it with --missing-value",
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
        let is_words = || {
            width > 1
                && record.filled_len() < width
                && !has_value(record)
                && is_out_of_place()
                && self.tally(record).values == 0
        };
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
