//! Which of the first rows is the header, and what the columns are called.

use std::borrow::Cow;

use super::{Kind, Layout, Tally, has_value, lines_note};
use crate::cell::number;
use crate::error::{Error, ErrorKind};
use crate::names::{is_among, is_time_name};
use crate::record::Record;
use crate::split::Syntax;

/// Such as `(m/s)`, `[kg]` or `°C`.
fn is_unit(cell: &str) -> bool {
    const UNITS: &str = "s ms h min m mm cm km kg g l v mv a ma w kw kwh hz pa hpa kpa bar psi rpm ppm c k \
        ts rn volts deg degc degrees meters metres unitless mbar";
    cell.starts_with(['(', '[', '°', '%'])
        || cell.contains('/') && cell.len() <= 6
        || is_among(
            cell.split(' ').next().filter(|word| is_among(word, "deg degrees")).unwrap_or(cell),
            UNITS,
        )
}

/// Whether a row of a logger's header only says how each column was sampled, or what type it has.
fn is_processing(record: &Record) -> bool {
    const WORDS: &str =
        "avg smp tot std max min wvc tmx tmn float double int integer long string datetime";
    let is_word = |cell: &str| cell.is_empty() || is_among(cell, WORDS);
    record.iter().all(is_word)
}

/// In rows split at white space, a date and its clock are one cell. This joins their two names likewise.
fn join_names(words: &Record, data: &Record) -> Option<Record> {
    let (mut joined, mut rest) = (Record::default(), words.iter());
    (joined.line, joined.is_comment) = (words.line, words.is_comment);
    for cell in data.iter() {
        let name = rest.next()?;
        match cell.contains(' ') && Kind::of(cell) == Kind::Date && is_time_name(name) {
            true => joined.push(&format!("{name} {}", rest.next()?)),
            false => joined.push(name),
        }
    }
    rest.next().is_none().then_some(joined)
}

impl Layout {
    /// Sets the header, and the first record of data.
    pub(super) fn find_header(
        &mut self,
        records: &[Record],
        syntax: Option<&Syntax>,
        is_wanted: Option<bool>,
    ) -> Result<(), Error> {
        let width = self.kinds.len();
        let is_data = |record: &Record| {
            let Tally { values, words } = self.tally(record);
            let has_date =
                self.kinds.iter().zip(record.iter()).enumerate().all(|(at, (&kind, cell))| {
                    kind != Kind::Date || self.kind_in(at, cell) != Kind::Text
                });
            !record.is_comment && values > words && has_date && record.len() + 1 >= width
        };
        let data = records.iter().position(is_data).unwrap_or(0);
        let mut records = Cow::from(records);
        for at in (0..data).filter(|_| syntax == Some(&Syntax::Spaced)) {
            if let Some(joined) = join_names(&records[at], &records[data]) {
                records.to_mut()[at] = joined;
            }
        }
        // pandas numbers the columns that have no names.
        let numbered = records[data].iter().skip_while(|cell| cell.is_empty());
        let is_numbered = numbered.clone().count() > 1
            && numbered.zip(0..).all(|(cell, at): (_, u32)| cell == at.to_string())
            && records[data + 1..]
                .iter()
                .take(5)
                .all(|record| record.iter().any(|cell| cell.contains('.')));
        let is_words = |record: &Record| {
            self.tally(record).words > 0
                && record.iter().any(|cell| cell.contains(char::is_alphabetic))
        };
        let is_as_wide = |record: &Record| {
            record.len().max(record.filled_len() + 1) >= width
                && record.filled_len() <= width
                && (record.len() >= width || self.kinds[width - 1] == Kind::Empty)
        };
        let above = || (0..data).rev().filter(|&at| is_words(&records[at]));
        // A row of data with a bad cell has values too, and one of units has only those.
        let names = |at: &usize| {
            let record = &records[*at];
            is_as_wide(record)
                && !record.is_comment
                && self.tally(record).values == 0
                && record.iter().filter(|cell| !cell.is_empty()).count() * 2
                    >= record.filled_len().max(width.min(3))
        };
        let is_units = |at: &usize| {
            let units = records[*at].iter().filter(|cell| is_unit(cell)).count();
            (units >= self.tally(&records[*at]).words.div_ceil(2) || is_processing(&records[*at]))
                && above().any(|other| other + 1 == *at && names(&other))
        };
        let last = above().next();
        // Names may be whole numbers, such as years. Any other value makes it a first row with a bad cell.
        let is_named = |cell: &str| {
            cell.parse::<u32>().is_ok() || !matches!(Kind::of(cell), Kind::Number | Kind::Date)
        };
        let next_above = last.filter(|&at| is_as_wide(&records[at]) && at + 1 == data);
        let is_bad_row =
            |at: &usize| !records[*at].is_comment && !records[*at].iter().all(is_named);
        let found = above()
            .filter(names)
            .find(|at| !is_units(at))
            .or(next_above.filter(|at| !is_bad_row(at)));
        let (data, last) = next_above.filter(is_bad_row).map_or((data, last), |at| (at, None));
        let header = match is_wanted {
            Some(false) => None,
            Some(true) => found.or(Some(data)),
            None => found.or(is_numbered.then_some(data)),
        };
        self.header = header.map(|at| records[at].clone());
        self.first = header.map_or(data, |at| at + 1);

        // With no header of the right width, the words just above may be one that does not fit.
        if let (None, None, Some(words)) = (
            header,
            is_wanted,
            last.map(|at| &records[at])
                .filter(|record| !record.is_comment && record.filled_len() > 1),
        ) {
            let is_counted = records[data..]
                .iter()
                .take(3)
                .zip(1..)
                .all(|(record, at): (_, u32)| record.get(0) == at.to_string());
            let has_row_names = is_counted
                || self.kinds[0] == Kind::Text
                || (self.kinds[0] == Kind::Date && !words.iter().any(is_time_name));
            let rows =
                || records[data..].iter().filter(|record| !record.is_comment && record.len() > 0);
            // Whole numbers alone may be the halves of numbers with decimal commas.
            let are_whole_cells = syntax != Some(&Syntax::Delimited(b','))
                || rows()
                    .flat_map(Record::iter)
                    .any(|cell| cell.contains('.') && Kind::of(cell) == Kind::Number);
            let is_short = words.len() < width
                && are_whole_cells
                && !has_value(words)
                && rows().next().is_some_and(|first| first.line == words.line + 1)
                && rows().all(|record| record.len() == width || !has_value(record));
            if words.len() + 1 == width && has_row_names {
                // R leaves the column of row names out of the header.
                let mut header: Record = [""].into_iter().chain(words.iter()).collect();
                header.line = words.line;
                self.header = Some(header);
            } else if is_short
                && (syntax != Some(&Syntax::Spaced) || words.iter().any(is_time_name))
            {
                self.notes.push(format!(
                    "the rows have {width} cells, but the header has {} names, which are given to the first",
                    words.len()
                ));
                self.header = Some(words.clone());
            } else if syntax != Some(&Syntax::Spaced) {
                let message = format!(
                    "cells: {width} here, but {} in the header on line {}; if that is no header, give --no-header",
                    words.len(),
                    words.line
                );
                return Err(Error::new(ErrorKind::Layout, Some(records[data].line), message));
            }
        }
        // Rows of units and rules lie between the header and the data.
        let is_trimming = |record: &Record| {
            width > 1
                && record.filled_len() > 0
                && !has_value(record)
                && record
                    .iter()
                    .any(|cell| !cell.is_empty() && (cell == "-" || !number::is_missing(cell)))
        };
        let is_unit_line = |record: &Record| {
            width == 1 && (is_unit(record.get(0)) || record.get(0).starts_with("---"))
        };
        let trimmings = records[self.first.min(data)..data]
            .iter()
            .take_while(|record| is_trimming(record) || is_unit_line(record))
            .count();
        self.first += trimmings;
        if header.is_none() {
            // Missing values at the very top are rows too.
            let is_gap = |record: &&Record| {
                record.len() == width
                    && !record.is_comment
                    && record.filled_len() > 0
                    && record.iter().all(number::is_missing)
            };
            self.first -= records[..data].iter().rev().take_while(is_gap).count();
        }
        let skipped = records[..self.first].iter().filter(|record| {
            record.filled_len() > 0
                && !record.is_comment
                && self.header.as_ref().is_none_or(|header| header.line != record.line)
        });
        self.notes.extend(lines_note(
            &skipped.map(|record| record.line).collect::<Vec<_>>(),
            "above the data",
        ));
        Ok(())
    }

    pub(super) fn name_columns(&mut self) {
        let name =
            |column: usize| match self.header.as_ref().map_or("", |header| header.get(column)) {
                "" => format!("column {}", column + 1),
                name => name.replace('\n', " "),
            };
        let mut counts = std::collections::HashMap::new();
        for name in (0..self.kinds.len()).map(name) {
            let count = counts.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            self.names.push(if *count == 1 { name } else { format!("{name} ({count})") });
        }
    }
}
