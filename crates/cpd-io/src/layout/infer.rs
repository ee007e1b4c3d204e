//! From a file's first rows to its layout.

use super::{DecimalMark, Kind, Layout, has_value, kind_of};
use crate::error::{Error, ErrorKind};
use crate::limits::MAX_COLUMNS;
use crate::number::{self, Decimal, Votes};
use crate::options::Options;
use crate::record::Record;
use crate::split::{Syntax, usual};

impl Layout {
    /// The keys of JSON objects stand for a header.
    pub(crate) fn of_text(
        sample: &[Record],
        syntax: &Syntax,
        options: &Options,
    ) -> Result<Self, Error> {
        let names = match syntax {
            Syntax::Json(keys) if !keys.is_empty() => {
                let mut names = Record::default();
                keys.iter().for_each(|key| names.push(key));
                Some(names)
            }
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
        let rows: Vec<&Record> =
            records.iter().filter(|record| !record.is_comment && has_value(record)).collect();
        let width =
            names.as_ref().map_or(usual(rows.iter().map(|record| record.len())), Record::len);
        if width > MAX_COLUMNS {
            return Err(Error::new(
                ErrorKind::Limit,
                None,
                format!("there are more columns than the limit of {MAX_COLUMNS}"),
            ));
        }
        if rows.is_empty() {
            let is_empty = records.iter().all(|record| record.filled_len() == 0);
            return Err(Error::new(
                ErrorKind::Empty,
                None,
                if is_empty { "the file is empty" } else { "there is no row of numbers" },
            ));
        }
        let body: Vec<&Record> = rows.into_iter().filter(|record| record.len() == width).collect();
        let kind = |column: usize| {
            let kinds: Vec<Kind> = body
                .iter()
                .map(|record| kind_of(record.get(column)))
                .filter(|&kind| kind != Kind::Empty)
                .collect();
            let count = |kind: &Kind| kinds.iter().filter(|other| *other == kind).count();
            if kinds.is_empty() {
                Kind::Empty
            } else {
                [Kind::Text, Kind::Date, Kind::Number]
                    .into_iter()
                    .max_by_key(count)
                    .unwrap_or(Kind::Text)
            }
        };
        let mut layout = Self {
            names: Vec::new(),
            header: names,
            kinds: (0..width).map(kind).collect(),
            decimals: Vec::new(),
            first: 0,
            notes: Vec::new(),
            doubts: Vec::new(),
        };
        if layout.header.is_none() {
            layout.find_header(records, syntax, options.header)?;
        }
        layout.name_columns();
        layout.choose_decimals(&records[layout.first..], syntax, options.decimal);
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
                let value = number::parse(cell, guess).unwrap_or_default();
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
