//! From a stream's record to its row.

use super::clock::{Moment, StreamClock};
use super::sample::Sample;
use crate::cell::notation::Kind;
use crate::cell::number;
use crate::codes::{Codes, Range};
use crate::error::Error;
use crate::groups;
use crate::layout::Layout;
use crate::names::quoted;
use crate::options::Options;
use crate::record::Record;
use crate::roles::{Roles, calendar};
use crate::split::Splitter;

/// One row of a [`Stream`](crate::Stream).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Row {
    /// Its line, counted from 1.
    pub line: usize,
    /// That line's text.
    pub text: String,
    /// Its time, as the file spells it.
    pub time: Option<String>,
    /// Its cell in the group's column; with several columns, their cells with ` / ` between them.
    pub group: Option<String>,
    /// Its values; none if one is missing or bad.
    pub values: Vec<f64>,
    /// Its values, with NaN for each that is missing or bad; none if the line is no row of the table.
    pub cells: Vec<f64>,
    /// Its time as a number, if that can be read.
    pub moment: Option<Moment>,
    /// What is wrong with it, if anything is. A missing value is a fault [of its own kind](crate::ErrorKind::Missing).
    pub fault: Option<Error>,
    /// What was assumed or left out, for the first time in the stream.
    pub notes: Vec<String>,
}

/// What a note is given on, once.
#[derive(PartialEq)]
enum Topic {
    Code(f64),
    Mark,
    Limit,
    LateKey,
}

pub(super) struct Parser {
    pub(super) splitter: Splitter,
    pub(super) layout: Layout,
    pub(super) roles: Roles,
    clock: StreamClock,
    codes: Codes,
    /// By signal, of the values so far.
    ranges: Vec<Range>,
    told: Vec<Topic>,
}

impl Parser {
    /// Also gives the sample's columns.
    pub(super) fn new(sample: Sample, options: &Options) -> (Self, super::Columns) {
        let Sample { splitter, layout, roles, columns, ranges, .. } = sample;
        let clock = StreamClock::new(options.date_order, columns.date_order);
        (
            Self {
                splitter,
                layout,
                roles,
                clock,
                codes: Codes::new(options),
                ranges,
                told: Vec::new(),
            },
            columns,
        )
    }

    /// Fills in a row, whose line is known, from its record of data.
    pub(super) fn fill(&mut self, record: &Record, row: &mut Row) {
        row.time = self.time(record);
        row.moment = self.roles.time.zip(row.time.as_deref()).and_then(|(column, text)| {
            match self.roles.calendar.is_empty() && self.layout.kinds[column] == Kind::Number {
                true => self
                    .layout
                    .number(column, text)
                    .filter(|time| time.is_finite())
                    .map(Moment::of_number),
                false => self.clock.read(text),
            }
        });
        let cells = self.roles.group.iter().map(|&column| record.get(column));
        row.group = (!self.roles.group.is_empty()).then(|| groups::name(cells));
        for place in 0..self.roles.signals.len() {
            let column = self.roles.signals[place];
            let value = self.value(place, record.get(column), &mut row.notes);
            match value {
                None => {
                    row.fault = Some(self.layout.bad_cell(row.line, column, record.get(column)))
                }
                Some(value) if value.is_nan() && row.fault.is_none() => {
                    row.fault = Some(self.layout.no_value(row.line, column))
                }
                Some(_) => {}
            }
            row.cells.push(value.unwrap_or(f64::NAN));
        }
        if row.fault.is_none() {
            row.values.extend_from_slice(&row.cells);
        }
        if let Some((_, key)) =
            self.splitter.late_key.take().filter(|_| self.is_news(Topic::LateKey))
        {
            row.notes.push(format!("{key:?} is new, and is skipped, as is any other new key; --columns can name it from the start"));
        }
    }

    fn is_news(&mut self, topic: Topic) -> bool {
        let is_news = !self.told.contains(&topic);
        self.told.extend(is_news.then_some(topic));
        is_news
    }

    fn time(&self, record: &Record) -> Option<String> {
        let (layout, roles) = (&self.layout, &self.roles);
        if !roles.calendar.is_empty() {
            let part = |&column| layout.number(column, record.get(column)).unwrap_or(f64::NAN);
            return Some(calendar::spell(roles.calendar.iter().map(part)));
        }
        let parts = roles.time_columns().map(|column| layout.time_text(column, record.get(column)));
        roles.time.map(|_| parts.collect::<Vec<_>>().join(" "))
    }

    /// Of the signal at this place: NaN if it is missing, and `None` if it is bad.
    fn value(&mut self, place: usize, cell: &str, notes: &mut Vec<String>) -> Option<f64> {
        let column = self.roles.signals[place];
        let value = self.layout.number(column, cell)?;
        let topic = match cell {
            _ if self.codes.is_code(value, &self.ranges[place]) => Topic::Code(value),
            _ if value.is_nan() && number::is_mark(cell) => Topic::Mark,
            _ if number::is_limit(cell) => Topic::Limit,
            _ => {
                self.codes.widen(&mut self.ranges[place], value);
                return Some(value);
            }
        };
        let name = quoted(&self.layout.names, [column]);
        let (kept, note) = match topic {
            Topic::Code(code) => (f64::NAN, self.codes.note(code, &name, "")),
            Topic::Mark => (value, format!("{cell:?} in {name} is taken as missing")),
            _ => (value, format!("{cell:?} in {name} is taken at its limit")),
        };
        notes.extend(self.is_news(topic).then_some(note));
        Some(kept)
    }
}
