//! The rows at the start of a new input that an earlier one had too, as when exports overlap.

use std::collections::VecDeque;

use cpd_io::Row;
use cpdkit::State;

/// So many of the latest rows are remembered.
const KEPT: usize = 16;

/// What is remembered of the rows that were taken.
#[derive(Clone, Default)]
pub(super) struct Trail {
    /// Of the latest rows' texts, oldest first.
    hashes: VecDeque<u32>,
    /// The latest date of any.
    latest: Option<f64>,
}

/// What a row of a new input shows.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It was taken before, as were all the rows before it.
    Seen,
    /// Only later rows can tell.
    Open,
    /// It is new, as is every row since the last that was seen.
    New,
}

/// Looks for the end of a trail in a new input.
pub(super) struct Overlap {
    trail: Trail,
    /// The hashes of the latest rows' texts, and of their values.
    window: VecDeque<(u32, u32)>,
    is_proven: bool,
    has_ended: bool,
}

fn date(row: &Row) -> Option<f64> {
    row.moment.filter(|moment| moment.is_date).map(|moment| moment.value)
}

fn hash(row: &Row) -> u32 {
    crc32fast::hash(row.text.as_bytes())
}

impl Trail {
    pub(super) fn pass(&mut self, row: &Row) {
        if self.hashes.len() == KEPT {
            self.hashes.pop_front();
        }
        self.hashes.push_back(hash(row));
        self.latest = self.latest.into_iter().chain(date(row)).reduce(f64::max);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }

    pub(super) fn has_dates(&self) -> bool {
        self.latest.is_some()
    }

    pub(super) fn add_to(&self, state: State) -> State {
        let hashes = self.hashes.iter().map(|&hash| hash.into()).collect();
        state.with("trail", hashes).with("latest_date", self.latest.into_iter().collect())
    }

    /// Empty if the state has none.
    pub(super) fn restored(state: &State) -> Self {
        let hashes =
            state.get("trail").unwrap_or_default().iter().take(KEPT).map(|&hash| hash as u32);
        Self {
            hashes: hashes.collect(),
            latest: state.get("latest_date").and_then(<[f64]>::first).copied(),
        }
    }
}

impl Overlap {
    pub(super) fn new(trail: &Trail) -> Self {
        Self {
            trail: trail.clone(),
            window: VecDeque::new(),
            is_proven: false,
            has_ended: trail.is_empty(),
        }
    }

    pub(super) fn judge(&mut self, row: &Row) -> Verdict {
        let verdict = match date(row).zip(self.trail.latest) {
            _ if self.has_ended => Verdict::New,
            Some((date, latest)) => self.judge_dated(row, date, latest),
            None if self.trail.has_dates() => Verdict::Open,
            None => self.judge_undated(row),
        };
        self.has_ended |= verdict == Verdict::New;
        verdict
    }

    /// One row with the same date and the same values proves an overlap. After it, a row may also have been revised.
    fn judge_dated(&mut self, row: &Row, date: f64, latest: f64) -> Verdict {
        let (hashes, hash) = (&self.trail.hashes, hash(row));
        // A stream that repeats its rows could have this one again.
        let is_known =
            hashes.contains(&hash) && (date < latest || self.is_proven || self.has_distinct_rows());
        self.is_proven |= is_known;
        self.has_ended = is_known && hashes.back() == Some(&hash) && self.has_distinct_rows();
        let is_revised =
            self.is_proven && (date < latest || (date == latest && row.group.is_none()));
        match date <= latest {
            _ if is_known || is_revised => Verdict::Seen,
            true => Verdict::Open,
            false => Verdict::New,
        }
    }

    fn has_distinct_rows(&self) -> bool {
        let hashes = &self.trail.hashes;
        hashes
            .iter()
            .enumerate()
            .all(|(at, hash)| !hashes.range(..at).any(|earlier| earlier == hash))
    }

    /// With no dates, it takes a run of the very latest rows, whose values vary too much to have come again by chance.
    fn judge_undated(&mut self, row: &Row) -> Verdict {
        let values: Vec<u8> = row.cells.iter().flat_map(|value| value.to_le_bytes()).collect();
        if self.window.len() == self.trail.hashes.len() {
            self.window.pop_front();
        }
        self.window.push_back((hash(row), crc32fast::hash(&values)));
        let mut pairs = self.window.iter().rev().zip(self.trail.hashes.iter().rev());
        if !pairs.all(|((text, _), earlier)| text == earlier) {
            return Verdict::Open;
        }
        let distinct: std::collections::BTreeSet<u32> =
            self.window.iter().map(|&(_, values)| values).collect();
        self.has_ended = distinct.len() >= KEPT / 2;
        if self.has_ended { Verdict::Seen } else { Verdict::Open }
    }
}
