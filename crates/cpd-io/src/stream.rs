//! Rows as they arrive.

use std::collections::VecDeque;
use std::fmt;
use std::io::Read;

use crate::columns::Columns;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::groups::Groups;
use crate::layout::{Layout, Role};
use crate::limits::SAMPLE_ROWS;
use crate::lines::{Lines, Next};
use crate::options::Options;
use crate::record::Record;
use crate::roles::Roles;
use crate::split::{Splitter, Syntax};
use crate::times::Times;
use crate::{calendar, order};

/// It waits for at most so many lines more than it was told to, for a table to begin.
const PATIENCE: usize = 30;

/// What a [`Stream`] has next.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The layout is known. This comes once, before any row.
    Columns(Columns),
    /// A row, which counts even if it has no values.
    Row(&'a Row),
    /// The input would block.
    Idle,
    /// The input has ended.
    End,
}

/// One row of a [`Stream`].
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Row {
    /// Its line, counted from 1.
    pub line: usize,
    /// That line's text.
    pub text: String,
    /// Its time, as the file spells it.
    pub time: Option<String>,
    /// Its cell in the group's column.
    pub group: Option<String>,
    /// Its values; none if one is missing or bad.
    pub values: Vec<f64>,
    /// What is wrong with it, if anything is. A missing value is a fault [of its own kind](ErrorKind::Missing).
    pub fault: Option<Error>,
}

/// A text input that is read a line at a time, in the order of its lines and in flat memory.
///
/// An input that has nothing for now may fail with [`WouldBlock`](std::io::ErrorKind::WouldBlock).
pub struct Stream<R> {
    options: Options,
    lines: Lines<R>,
    wanted: usize,
    /// The columns of an input that has a header.
    names: Vec<String>,
    /// Those of an earlier input.
    known: Option<Columns>,
    held: VecDeque<HeldLine>,
    parser: Option<(Splitter, Layout, Roles)>,
    /// Empty rows, which count only once another follows.
    gaps: std::ops::Range<usize>,
    record: Record,
    row: Row,
}

/// A line that has been read, and not yet given as a row.
struct HeldLine {
    number: usize,
    text: String,
    fault: Option<Error>,
}

impl<R> fmt::Debug for Stream<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").field("line", &self.lines.number).finish_non_exhaustive()
    }
}

impl<R: Read> Stream<R> {
    pub(crate) fn new(options: Options, lines: Lines<R>, wanted: usize) -> Self {
        let wanted = wanted.clamp(1, SAMPLE_ROWS);
        Self {
            options,
            lines,
            wanted,
            names: Vec::new(),
            known: None,
            held: VecDeque::new(),
            parser: None,
            gaps: 0..0,
            record: Record::default(),
            row: Row::default(),
        }
    }

    /// Leaves a last line unread unless it has a line end, as it may be half written.
    #[must_use]
    pub fn whole_lines(mut self) -> Self {
        self.lines.needs_line_end = true;
        self
    }

    /// Takes these columns, if the input turns out to have a header.
    #[must_use]
    pub fn by_name(mut self, names: &[String]) -> Self {
        self.names = names.into();
        self
    }

    /// Takes the input to follow one that had these columns. It may leave out its header, but not have another.
    #[must_use]
    pub fn after(mut self, columns: &Columns) -> Self {
        self.options.decimal = self.options.decimal.or(columns.decimal);
        self.known = Some(columns.clone());
        self
    }

    /// Reads no more input. The whole lines that were already read still come.
    pub fn stop(&mut self) {
        (self.lines.has_ended, self.lines.needs_line_end) = (true, true);
    }

    /// Whether it has ended on a line that was left unread.
    pub fn has_unread(&self) -> bool {
        self.lines.has_unread()
    }

    /// The next event.
    ///
    /// # Errors
    /// If the input cannot be read, or its first lines hold no table with the columns wanted.
    pub fn next_event(&mut self) -> Result<Event<'_>, Error> {
        if self.parser.is_none() {
            return self.begin();
        }
        loop {
            let fault = match self.held.pop_front() {
                Some(HeldLine { number, text, fault }) => {
                    self.row.line = number;
                    self.row.text = text;
                    fault
                }
                None => {
                    let next = self.lines.next(&mut self.row.text);
                    self.row.line = self.lines.number;
                    match next {
                        Ok(Next::Line) => None,
                        Ok(Next::Idle) => return Ok(Event::Idle),
                        Ok(Next::End) => return Ok(Event::End),
                        Err(error) if error.line().is_none() => return Err(error),
                        Err(error) => Some(error),
                    }
                }
            };
            if self.parse(fault) {
                return Ok(Event::Row(&self.row));
            }
        }
    }

    fn begin(&mut self) -> Result<Event<'_>, Error> {
        let mut text = String::new();
        let next = loop {
            match self.lines.next(&mut text) {
                Ok(Next::Line) => self.held.push_back(HeldLine {
                    number: self.lines.number,
                    text: text.clone(),
                    fault: None,
                }),
                Ok(next) => break next,
                Err(error) if error.line().is_none_or(|line| line == 1) => return Err(error),
                Err(error) => self.held.push_back(HeldLine {
                    number: self.lines.number,
                    text: String::new(),
                    fault: Some(error),
                }),
            }
            if self.held.len() == SAMPLE_ROWS {
                break Next::Line;
            }
        };
        match next {
            Next::End if self.held.iter().all(|line| line.text.trim().is_empty()) => {
                return Ok(Event::End);
            }
            Next::Idle if self.held.len() < self.wanted => return Ok(Event::Idle),
            _ => {}
        }
        match self.choose() {
            Err(_) if next == Next::Idle && self.held.len() < self.wanted + PATIENCE => {
                Ok(Event::Idle)
            }
            // A header alone is a log with nothing in it yet.
            Err(error)
                if next == Next::End
                    && self.held.len() == 1
                    && error.kind() == ErrorKind::Empty =>
            {
                Ok(Event::End)
            }
            chosen => chosen,
        }
    }

    fn choose(&mut self) -> Result<Event<'static>, Error> {
        let lines: Vec<(usize, String)> =
            self.held.iter().map(|line| (line.number, line.text.clone())).collect();
        let mut options = self.options.clone();
        let mut splitter = Splitter::for_lines(&lines, &options)?;
        splitter.spans_lines = false;
        let split = |(number, line): &(usize, String)| {
            splitter.push(*number, line, &mut self.record).ok().map(|_| self.record.clone())
        };
        let sample: Vec<Record> = lines.iter().filter_map(split).collect();
        let mut layout = Layout::of_text(&sample, &splitter.syntax, &options)?;
        let has_header = layout.header.is_some();
        let is_keyed = matches!(&splitter.syntax, Syntax::Json(keys) if !keys.is_empty());
        if let Some(known) = &self.known {
            known.check(&layout.names, has_header, is_keyed)?;
            if !has_header {
                layout.names.clone_from(&known.names);
            }
            known.select(&mut options, &layout.names);
        } else if has_header && !self.names.is_empty() {
            options.columns.clone_from(&self.names);
        }
        let first = layout.first;
        let mut grid = Grid::new(layout, &options);
        // Bad lines are reported when their turn comes.
        let is_row =
            |record: &&Record| grid.layout.role(record).is_ok_and(|role| role != Role::Footer);
        sample[first..]
            .iter()
            .filter(is_row)
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|record| grid.push(record))?;
        let groups = Groups::of(&grid, &options)?.rows;
        let roles = Roles::choose(&grid, &groups, &options)?;
        let mut hint = None;
        if let Ok(Some(times)) = Times::of(&mut grid, &roles, &groups, options.date_order) {
            let steps = groups.iter().flat_map(|rows| rows.windows(2));
            let falls = steps
                .clone()
                .filter(|pair| times.values[pair[1] as usize] < times.values[pair[0] as usize])
                .count();
            let is_repeat =
                |pair: &&[u32]| times.values[pair[0] as usize] == times.values[pair[1] as usize];
            let repeats = steps.clone().filter(is_repeat).count();
            hint = order::are_too_many(repeats, grid.lines.len()).then(|| {
                "many rows repeat the time before them; if the input holds several series, give --group".into()
            });
            if falls >= 3 && 2 * falls > steps.count() {
                return Err(Error::new(
                    ErrorKind::Layout,
                    None,
                    "the newest row is first, but a stream must start with the oldest",
                ));
            }
        }
        let layout = grid.layout;
        let start = sample.get(first).map_or(usize::MAX, |record| record.line);
        let after_header = layout.header.as_ref().map_or(start, |header| header.line + 1);
        // A line that could not be split is not in the sample.
        self.held.retain(|line| {
            line.number >= start
                || (line.number >= after_header
                    && sample.iter().all(|record| record.line != line.number))
        });
        let doubt = roles.signals.iter().find_map(|&column| layout.doubts[column].clone());
        let event = Event::Columns(Columns {
            names: layout.names.clone(),
            signals: roles.signals.clone(),
            time: roles.time,
            group: roles.group,
            decimal: layout.decimal(&roles.signals),
            notes: [roles.note.clone()]
                .into_iter()
                .chain(layout.notes.clone())
                .chain(doubt)
                .chain(hint)
                .collect(),
        });
        self.parser = Some((splitter, layout, roles));
        Ok(event)
    }

    /// Fills in the row from its text, and says whether it is one.
    fn parse(&mut self, fault: Option<Error>) -> bool {
        let (Some((splitter, layout, roles)), row, record) =
            (&mut self.parser, &mut self.row, &mut self.record)
        else {
            return false;
        };
        let role = match fault.clone() {
            Some(fault) => Err(fault),
            None => splitter.push(row.line, &row.text, record).and_then(|_| layout.role(record)),
        };
        (row.time, row.group, row.fault) = (None, None, None);
        row.values.clear();
        let no_value = |line: usize, column: usize| Some(layout.no_value(line, column));
        match role {
            Ok(Role::Nothing) => return false,
            Ok(Role::Gap) if roles.time.is_some() || roles.group.is_some() => return false,
            Ok(Role::Gap) => {
                self.gaps = if self.gaps.is_empty() {
                    row.line..row.line + 1
                } else {
                    self.gaps.start..self.gaps.end + 1
                };
                return false;
            }
            _ if let Some(line) = self.gaps.next() => {
                self.held.push_front(HeldLine {
                    number: row.line,
                    text: std::mem::take(&mut row.text),
                    fault,
                });
                (row.line, row.fault) = (line, no_value(line, roles.signals[0]));
            }
            Err(error) => row.fault = Some(error),
            Ok(Role::Footer) => row.fault = Some(layout.misfit(record)),
            Ok(Role::Data) => {
                row.time = roles.time.map(|time| {
                    if !roles.calendar.is_empty() {
                        let part =
                            |&column| layout.number(column, record.get(column)).unwrap_or(f64::NAN);
                        return calendar::spell(roles.calendar.iter().map(part));
                    }
                    [time]
                        .iter()
                        .chain(&roles.clock)
                        .map(|&column| record.get(column))
                        .collect::<Vec<_>>()
                        .join(" ")
                });
                row.group = roles.group.map(|column| record.get(column).into());
                for &column in &roles.signals {
                    match layout.number(column, record.get(column)) {
                        Some(value) if !value.is_nan() => row.values.push(value),
                        Some(_) => {
                            row.fault = row.fault.take().or_else(|| no_value(row.line, column))
                        }
                        None => {
                            row.fault = Some(layout.bad_cell(row.line, column, record.get(column)))
                        }
                    }
                }
                if row.values.len() < roles.signals.len() {
                    row.values.clear();
                }
            }
        }
        true
    }
}
