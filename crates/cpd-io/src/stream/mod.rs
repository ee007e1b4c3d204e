//! Rows as they arrive.

pub(crate) mod clock;
pub(crate) mod columns;
mod row;
mod sample;

use std::collections::VecDeque;
use std::fmt;
use std::io::Read;

use cpd_core::Missing;

use crate::error::{Error, ErrorKind};
use crate::layout::Role;
use crate::limits::SAMPLE_ROWS;
use crate::lines::{Lines, Next};
use crate::options::Options;
use crate::record::Record;
use columns::Columns;
use row::Parser;
pub use row::Row;
use sample::Sample;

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

/// A text input that is read a line at a time, in the order of its lines and in flat memory.
///
/// An input that has nothing for now may fail with [`WouldBlock`](std::io::ErrorKind::WouldBlock).
pub struct Stream<R> {
    options: Options,
    lines: Lines<R>,
    wanted: usize,
    /// The lines that tell the columns if the first leave a doubt. With none, as many as are at hand do.
    in_doubt: Option<usize>,
    /// Whether it has tried the first lines.
    has_tried: bool,
    /// The columns of an input that has a header.
    names: Vec<String>,
    /// Those of an earlier input.
    known: Option<Columns>,
    held: VecDeque<HeldLine>,
    parser: Option<Parser>,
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
            in_doubt: None,
            has_tried: false,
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

    /// Tells the columns from the same lines however the input is timed: from the first, if those leave no doubt, and
    /// else from so many, up to 1,000.
    #[must_use]
    pub fn in_doubt_wait_for(mut self, lines: usize) -> Self {
        self.in_doubt = Some(lines.clamp(self.wanted, SAMPLE_ROWS));
        self
    }

    /// Also takes a column that is mostly empty, or has no value yet, for a caller that uses a row's
    /// [`cells`](Row::cells).
    #[must_use]
    pub fn with_gaps(mut self) -> Self {
        (self.options.missing, self.options.awaits_empty_columns) = (Missing::PerColumn, true);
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

    /// Holds lines until there are so many, or no more for now.
    fn hold(&mut self, lines: usize) -> Result<Next, Error> {
        let mut text = String::new();
        while self.held.len() < lines {
            let (text, fault) = match self.lines.next(&mut text) {
                Ok(Next::Line) => (text.clone(), None),
                Ok(next) => return Ok(next),
                Err(error) if error.line().is_none_or(|line| line == 1) => return Err(error),
                Err(error) => (String::new(), Some(error)),
            };
            self.held.push_back(HeldLine { number: self.lines.number, text, fault });
        }
        Ok(Next::Line)
    }

    fn begin(&mut self) -> Result<Event<'_>, Error> {
        if self.in_doubt.is_some() && !self.has_tried {
            match self.hold(self.wanted)? {
                Next::Idle => return Ok(Event::Idle),
                Next::Line if let Ok(sample @ Sample { is_plain: true, .. }) = self.sample() => {
                    return Ok(self.settle(sample));
                }
                _ => self.has_tried = true,
            }
        }
        let before = self.held.len();
        let mut next = self.hold(self.in_doubt.unwrap_or(SAMPLE_ROWS))?;
        let is_waiting = next == Next::Idle && self.in_doubt.is_some();
        let patience = self.wanted + PATIENCE;
        match next {
            Next::End if self.held.iter().all(|line| line.text.trim().is_empty()) => {
                return Ok(Event::End);
            }
            Next::Idle if self.held.len() < self.wanted => return Ok(Event::Idle),
            // A mistake, such as a misspelt column, is not left until all the lines have come.
            _ if is_waiting && (before + 1..=self.held.len()).contains(&patience) => {
                return self.sample().map(|_| Event::Idle);
            }
            _ if is_waiting => return Ok(Event::Idle),
            _ => {}
        }
        let mut chosen = self.sample();
        // The table may start after a long preamble.
        if chosen.is_err() && next == Next::Line && self.held.len() < SAMPLE_ROWS {
            (next, self.in_doubt) = (self.hold(SAMPLE_ROWS)?, None);
            chosen = self.sample();
        }
        match chosen {
            Err(_) if next == Next::Idle && self.held.len() < patience => Ok(Event::Idle),
            // A header alone is a log with nothing in it yet.
            Err(error)
                if next == Next::End
                    && self.held.len() == 1
                    && error.kind() == ErrorKind::Empty =>
            {
                Ok(Event::End)
            }
            chosen => Ok(self.settle(chosen?)),
        }
    }

    fn sample(&self) -> Result<Sample, Error> {
        let lines: Vec<(usize, String)> =
            self.held.iter().map(|line| (line.number, line.text.clone())).collect();
        Sample::of(&lines, &self.options, self.known.as_ref(), &self.names)
    }

    /// Takes the layout that the held lines have shown, and keeps those that are rows.
    fn settle(&mut self, sample: Sample) -> Event<'static> {
        self.held.retain(|line| sample.is_row(line.number));
        let (parser, columns) = Parser::new(sample, &self.options);
        self.parser = Some(parser);
        Event::Columns(columns)
    }

    /// Fills in the row from its text, and says whether it is one.
    fn parse(&mut self, fault: Option<Error>) -> bool {
        let (Some(parser), row, record) = (&mut self.parser, &mut self.row, &mut self.record)
        else {
            return false;
        };
        let Parser { splitter, layout, roles, .. } = parser;
        let role = match fault.clone() {
            Some(fault) => Err(fault),
            None => splitter.push(row.line, &row.text, record).and_then(|_| layout.role(record)),
        };
        (row.time, row.moment, row.group, row.fault) = (None, None, None, None);
        row.values.clear();
        row.cells.clear();
        row.notes.clear();
        match role {
            Ok(Role::Nothing) => return false,
            Ok(Role::Gap) if roles.time.is_some() || !roles.group.is_empty() => return false,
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
                (row.line, row.fault) = (line, Some(layout.no_value(line, roles.signals[0])));
            }
            Err(error) => row.fault = Some(error),
            Ok(Role::Footer) => row.fault = Some(layout.misfit(record)),
            Ok(Role::Data) => parser.fill(record, row),
        }
        true
    }
}
