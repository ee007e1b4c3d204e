//! Where in an input to carry on.

use std::time::{Duration, Instant};

use anyhow::Result;
use cpd_io::{Event, Row};

use super::Watcher;
use super::overlap::{Overlap, Trail, Verdict};
use super::session::Place;

/// A pipe's rows wait at most so long, and are at most so many, for a later one to show whether they are new.
const LONGEST_HOLD: Duration = Duration::from_secs(1);
const MOST_HELD: usize = 200_000;

impl Watcher<'_> {
    /// Sets the place in a file after which its rows are new, and gives a note on it.
    pub(super) fn find_place(&mut self) -> Result<Option<String>> {
        if self.session.place.line > 0 && self.has_grown()? {
            if self.session.is_provisional() && self.counts.rows == 0 {
                self.session.forget();
                return Ok(None);
            }
            return Ok(Some(format!("carrying on after line {}", self.session.place.line)));
        }
        let had_rows = self.session.place.line > 0;
        self.session.has_had_one_input = self.session.layout.is_none();
        self.session.place = self.end_of_overlap()?;
        Ok(match self.session.place.line {
            0 => had_rows.then(|| {
                "it starts with other rows than were seen, so these are taken to follow them".into()
            }),
            line => Some(format!(
                "the rows up to line {line} were seen before, so it carries on after them"
            )),
        })
    }

    /// Whether the file starts with the rows that the state has seen.
    fn has_grown(&self) -> Result<bool> {
        let (mut stream, mut place) = (self.open(false)?, Place::default());
        while place.line < self.session.place.line {
            match stream.next_event() {
                Ok(Event::Row(row)) => place.pass(row),
                Ok(Event::End) | Err(_) => break,
                Ok(_) => {}
            }
        }
        Ok(place == self.session.place)
    }

    fn end_of_overlap(&self) -> Result<Place> {
        let (mut place, mut end) = (Place::default(), Place::default());
        if self.session.trail.is_empty() {
            return Ok(end);
        }
        let (mut stream, mut overlap) = (self.open(false)?, Overlap::new(&self.session.trail));
        loop {
            match stream.next_event() {
                Ok(Event::Row(row)) => {
                    place.pass(row);
                    match overlap.judge(row) {
                        Verdict::Seen => end = place,
                        Verdict::Open => {}
                        Verdict::New => return Ok(end),
                    }
                }
                Ok(Event::End) | Err(_) => return Ok(end),
                Ok(_) => {}
            }
        }
    }
}

/// A pipe cannot be read twice, so rows whose dates are not new are held until it is known whether they are.
pub(super) struct Gate {
    /// `None` once it is open.
    overlap: Option<Overlap>,
    held: Vec<Row>,
    held_at: Instant,
    seen: usize,
}

impl Gate {
    pub(super) fn new(trail: &Trail, is_pipe: bool) -> Self {
        let overlap = (is_pipe && trail.has_dates()).then(|| Overlap::new(trail));
        Self { overlap, held: Vec::new(), held_at: Instant::now(), seen: 0 }
    }

    pub(super) fn is_shut(&self) -> bool {
        self.overlap.is_some()
    }

    /// Takes an event while it is shut. If that opens it, it gives the rows that are new, and how many were not.
    pub(super) fn take(&mut self, event: &Event<'_>) -> Option<(Vec<Row>, usize)> {
        let opens = match event {
            Event::Row(row) => {
                let verdict = self.overlap.as_mut()?.judge(row);
                self.held.push((*row).clone());
                self.held_at = Instant::now();
                if verdict == Verdict::Seen {
                    self.seen += self.held.drain(..).count();
                }
                verdict == Verdict::New || self.held.len() >= MOST_HELD
            }
            Event::Idle => !self.held.is_empty() && self.held_at.elapsed() >= LONGEST_HOLD,
            _ => matches!(event, Event::End),
        };
        self.overlap.take_if(|_| opens).map(|_| (std::mem::take(&mut self.held), self.seen))
    }
}
