//! From a file's first rows to its layout.

use super::{DecimalMark, Kind, Layout, has_value};
use crate::cell::notation::{self, Notation};
use crate::cell::number::{Decimal, Votes};
use crate::cell::unit::{self, Unit};
use crate::error::{Error, ErrorKind};
use crate::limits::MAX_COLUMNS;
use crate::options::Options;
use crate::record::Record;
use crate::split::{Syntax, usual};

fn check_width(width: usize) -> Result<(), Error> {
    let message = || format!("there are more columns than the limit of {MAX_COLUMNS}");
    (width <= MAX_COLUMNS)
        .then_some(())
        .ok_or_else(|| Error::new(ErrorKind::Limit, None, message()))
}

fn lack_of_rows(records: &[Record]) -> Error {
    let mut cells = records.iter().flat_map(Record::iter);
    if records.iter().all(|record| record.filled_len() == 0) {
        Error::new(ErrorKind::Empty, None, "the file is empty")
    } else if cells.any(|cell| cell.parse::<f64>().is_ok_and(f64::is_finite)) {
        Error::new(ErrorKind::Empty, None, "there is no row of numbers within ±1e100")
    } else {
        Error::no_rows()
    }
}

impl Layout {
    /// The keys of JSON objects stand for a header.
    pub(crate) fn of_text(
        sample: &[Record],
        syntax: &Syntax,
        options: &Options,
    ) -> Result<Self, Error> {
        let names = match syntax {
            Syntax::Json(keys) if !keys.is_empty() => Some(keys.iter().collect()),
            _ => None,
        };
        Self::new(sample, Some(syntax), names, options)
    }

    /// `syntax` is `None` for a format that has cells of its own. `names` is the header, if the format has one.
    pub(crate) fn new(
        records: &[Record],
        syntax: Option<&Syntax>,
        names: Option<Record>,
        options: &Options,
    ) -> Result<Self, Error> {
        let has_reading = |record: &Record| {
            let is_reading =
                |cell: &str| notation::is_spelled_value(cell) || unit::split(cell).is_some();
            has_value(record) || record.iter().any(is_reading)
        };
        let rows: Vec<&Record> =
            records.iter().filter(|record| !record.is_comment && has_reading(record)).collect();
        let width =
            names.as_ref().map_or(usual(rows.iter().map(|record| record.len())), Record::len);
        check_width(width)?;
        if rows.is_empty() && options.keeps_categories {
            return Self::of_words(records, names, options);
        } else if rows.is_empty() {
            return Err(lack_of_rows(records));
        }
        let body: Vec<&Record> = rows.into_iter().filter(|record| record.len() == width).collect();
        let infer = |column: usize| notation::infer(body.iter().map(|record| record.get(column)));
        let mut layout = Self::blank(names, (0..width).map(infer));
        if layout.header.is_none() {
            layout.find_header(records, syntax, options.header)?;
        }
        layout.complete(&records[layout.first..], syntax, options);
        let is_pair = |record: &&Record| {
            record.iter().all(|cell| cell.parse::<i64>().is_ok()) && !record.get(1).starts_with('-')
        };
        if syntax == Some(&Syntax::Delimited(b','))
            && width == 2
            && layout.header.is_none()
            && options.decimal.is_none()
            && body.iter().all(is_pair)
        {
            layout.notes.push(
                "each line is read as two numbers; if it is one, give --decimal comma".into(),
            );
        }
        Ok(layout)
    }

    /// For a table of categories alone. Nothing tells its header from its rows, so it is the first of the usual width.
    fn of_words(
        records: &[Record],
        names: Option<Record>,
        options: &Options,
    ) -> Result<Self, Error> {
        let is_filled = |record: &Record| !record.is_comment && record.filled_len() > 0;
        let width = usual(records.iter().filter(|record| is_filled(record)).map(Record::len));
        check_width(width)?;
        let Some(start) =
            records.iter().position(|record| is_filled(record) && record.len() == width)
        else {
            return Err(lack_of_rows(records));
        };
        let takes_header = names.is_none() && options.header != Some(false);
        let first = start + usize::from(takes_header);
        if !records[first..].iter().any(is_filled) {
            return Err(Error::new(ErrorKind::Empty, None, "there is a header, but no row"));
        }
        let header = names.or_else(|| takes_header.then(|| records[start].clone()));
        let mut layout = Self::blank(header, (0..width).map(|_| (Kind::Text, Notation::Plain)));
        layout.first = first;
        layout.complete(&records[first..], None, options);
        Ok(layout)
    }

    /// For a format that has types. Where it has none for a column, the texts in the `sample` tell.
    pub(crate) fn of_columns(
        names: Record,
        kinds: impl Iterator<Item = Option<(Kind, Notation)>>,
        sample: &[Record],
        options: &Options,
    ) -> Result<Self, Error> {
        check_width(names.len())?;
        let kind = |(column, kind): (usize, Option<_>)| {
            kind.unwrap_or_else(|| notation::infer(sample.iter().map(|record| record.get(column))))
        };
        let mut layout = Self::blank(Some(names), kinds.enumerate().map(kind));
        layout.complete(sample, None, options);
        Ok(layout)
    }

    fn blank(header: Option<Record>, columns: impl Iterator<Item = (Kind, Notation)>) -> Self {
        let (kinds, notations) = columns.unzip();
        Self {
            names: Vec::new(),
            header,
            kinds,
            notations,
            decimals: Vec::new(),
            first: 0,
            notes: Vec::new(),
            doubts: Vec::new(),
        }
    }

    fn complete(&mut self, rows: &[Record], syntax: Option<&Syntax>, options: &Options) {
        self.name_columns();
        self.choose_decimals(rows, syntax, options.decimal);
        for (name, earlier) in &options.units {
            let column = self.names.iter().position(|other| other == name);
            if let Some(Notation::Quantity(unit)) = column.map(|column| &mut self.notations[column])
                && Unit::of(unit).base == Unit::of(earlier).base
            {
                unit.clone_from(earlier);
            }
        }
    }

    fn choose_decimals(
        &mut self,
        records: &[Record],
        syntax: Option<&Syntax>,
        given: Option<Decimal>,
    ) {
        let rows = || records.iter().filter(|record| !record.is_comment);
        let is_numeric = |column: &usize| self.kinds[*column] == Kind::Number;
        let cells = |column: usize| rows().map(move |record| record.get(column));
        let overall = (0..self.kinds.len())
            .filter(is_numeric)
            .flat_map(cells)
            .fold(Votes::default(), Votes::with)
            .winner();
        let is_continental = syntax == Some(&Syntax::Delimited(b';'));
        for column in 0..self.kinds.len() {
            let votes = cells(column).fold(Votes::default(), Votes::with);
            let known = given.or(votes.winner()).or(overall);
            // Beside 987, a cell such as 1.012 or 1,012 is a thousand and twelve.
            let guess = match (votes.either, votes.hundreds) {
                ([1..=usize::MAX, 0], 1..) if is_continental => Decimal::Comma,
                ([0, 1..=usize::MAX], 0) if syntax != Some(&Syntax::Delimited(b',')) => {
                    Decimal::Comma
                }
                _ => Decimal::Point,
            };
            let is_doubtful = known.is_none() && (votes.either[1] > 0 || guess == Decimal::Comma);
            let example = cells(column)
                .find(|cell| is_doubtful && Votes::default().with(cell).either != [0, 0]);
            self.doubts.push(example.map(|cell| {
                let value = self.notations[column].parse(cell, guess).unwrap_or_default();
                let other = if guess == Decimal::Point { "comma" } else { "point" };
                format!(
                    "{cell:?} in {:?} is read as {value}; if that is wrong, give --decimal {other}",
                    self.names[column]
                )
            }));
            let is_open = given.is_none() && votes.winner().is_none() && votes.either == [0, 0];
            self.decimals.push(DecimalMark { decimal: known.unwrap_or(guess), is_open });
        }
    }
}
