//! The latest rows, in bounded memory, from which a monitor goes on learning.
//!
//! The newest are all kept. If the rest would not span three weeks, only one in every few of them is.

use cpd_core::{Result, State};

use crate::rows::{Rows, damaged, part, restored, restored_times, stored, stored_times};

/// The most rows. When it is full, seven tenths remain, which is more than three weeks of five minutes.
const MOST_ROWS: usize = 10_240;
/// Wide rows are fewer, to keep to about so many values.
const MOST_VALUES: usize = 1 << 20;
const LEAST_ROWS: usize = 640;
/// After so many rows running whose times lie before the latest, it is the latest that were wrong.
const OUT_OF_ORDER: u64 = 64;
/// In steps between rows.
const LEAP: f64 = 16.0;

#[derive(Debug, Clone)]
pub(crate) struct History {
    rows: Rows,
    /// So many of the first rows are one in `stride`. The others are consecutive.
    thinned: usize,
    stride: usize,
    /// The latest rows whose times were out of order. They have the time of the row before.
    behind: u64,
    capacity: usize,
}

/// How far the rows may be thinned.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Thinning {
    /// No further, once they span this.
    pub(crate) span: f64,
    pub(crate) most_stride: usize,
}

impl History {
    pub(crate) fn new(columns: usize) -> Self {
        let capacity = (MOST_VALUES / columns).clamp(LEAST_ROWS, MOST_ROWS);
        Self { rows: Rows::new(columns), thinned: 0, stride: 1, behind: 0, capacity }
    }

    #[inline]
    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// The rows that are never thinned.
    pub(crate) fn window(&self) -> usize {
        self.capacity() / 5
    }

    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    pub(crate) fn first_time(&self) -> Option<f64> {
        self.rows.times.first().copied()
    }

    /// Adds a row. Says whether the history has lost its latest rows, as the times have gone back for good.
    #[inline]
    pub(crate) fn push(&mut self, time: f64, values: &[f64]) -> bool {
        let mut latest = self.rows.times.last().copied().unwrap_or(time);
        if time < latest {
            latest = self.mend_stray(time);
        }
        self.behind = if time < latest { self.behind + 1 } else { 0 };
        let has_gone_back = self.behind > OUT_OF_ORDER;
        if has_gone_back {
            self.rows.truncate(self.rows.times.partition_point(|&earlier| earlier < time));
            (self.thinned, self.behind) = (self.thinned.min(self.rows.len()), 0);
        }
        self.rows.push(if self.behind > 0 { latest } else { time }, values);
        has_gone_back
    }

    /// Puts the latest row between its neighbours, if it alone was ahead of this time. Gives its time.
    #[cold]
    fn mend_stray(&mut self, time: f64) -> f64 {
        match &mut self.rows.times[..] {
            [.., before, stray] if *before < time => {
                *stray = before.midpoint(time);
                *stray
            }
            times => times[times.len() - 1],
        }
    }

    /// Whether the latest row has leapt so far ahead that its time may be a mistake, which the next will show.
    pub(crate) fn may_end_in_stray(&self, step: f64) -> bool {
        matches!(self.rows.times[..], [.., a, b, c] if c - b > LEAP * step.max(b - a))
    }

    /// Makes a cell of the latest row a gap.
    pub(crate) fn blank_latest(&mut self, column: usize) {
        let cell = self.rows.values.len() - self.rows.columns + column;
        self.rows.values[cell] = f64::NAN;
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.rows.len() >= self.capacity()
    }

    /// Thins or drops the older rows, in place.
    #[cold]
    pub(crate) fn make_room(&mut self, thinning: Thinning) {
        let (len, goal) = (self.rows.len(), self.capacity() * 7 / 10);
        let ripe = (len - self.thinned).saturating_sub(self.window()) / self.stride * self.stride;
        self.thinned += self.keep_one_in(self.stride, self.thinned..self.thinned + ripe);
        let excess = self.rows.len().saturating_sub(goal).min(self.thinned);
        if excess == 0 {
            return;
        }
        let span = self.rows.times[self.rows.len() - 1] - self.rows.times[excess];
        if span < thinning.span && 2 * self.stride <= thinning.most_stride {
            self.thinned = self.keep_one_in(2, self.thinned % 2..self.thinned) + self.thinned % 2;
            self.stride *= 2;
        } else {
            self.remove(0..excess);
            self.thinned -= excess;
        }
    }

    /// Gives how many of these rows remain.
    fn keep_one_in(&mut self, stride: usize, rows: std::ops::Range<usize>) -> usize {
        let (columns, kept) = (self.rows.columns, rows.len().div_ceil(stride));
        if stride > 1 {
            for (to, from) in (rows.start..).zip(rows.clone().step_by(stride)) {
                self.rows.times[to] = self.rows.times[from];
                self.rows.values.copy_within(from * columns..(from + 1) * columns, to * columns);
            }
            self.remove(rows.start + kept..rows.end);
        }
        kept
    }

    fn remove(&mut self, rows: std::ops::Range<usize>) {
        self.rows.values.drain(rows.start * self.rows.columns..rows.end * self.rows.columns);
        self.rows.times.drain(rows);
    }

    /// Up to so many of the latest rows, as far as they are consecutive.
    pub(crate) fn latest(&self, len: usize) -> Rows {
        self.rows.tail(len.min(self.rows.len() - self.thinned))
    }

    /// The time of the first of the latest `len` rows, or else of the oldest that is consecutive.
    pub(crate) fn time_of(&self, len: u64) -> f64 {
        let len = len.min((self.rows.len() - self.thinned) as u64).max(1) as usize;
        self.rows.times.iter().rev().nth(len - 1).copied().unwrap_or(0.0)
    }

    /// All the rows, at one stride.
    pub(crate) fn evenly(&self) -> Rows {
        let later = (self.thinned..self.rows.len()).step_by(self.stride);
        self.rows.select((0..self.thinned).chain(later))
    }

    /// Puts every row so much later.
    pub(crate) fn shift(&mut self, by: f64) {
        self.rows.times.iter_mut().for_each(|time| *time += by);
    }

    pub(crate) fn save(&self) -> State {
        part("history", self.rows.columns)
            .with("values", stored(&self.rows.values))
            .with("times", stored_times(&self.rows.times))
            .with("thinned", vec![self.thinned as f64])
            .with("stride", vec![self.stride as f64])
            .with("behind", vec![self.behind as f64])
    }

    pub(crate) fn restored(state: &State, columns: usize) -> Result<Self> {
        let capacity = Self::new(columns).capacity;
        let values =
            restored(state, "values", |len| len % columns == 0 && len <= capacity * columns)?;
        let times = restored_times(state, "times", values.len() / columns)?;
        let stride = state.counts("stride", 1, 1 << 30)?[0] as usize;
        if stride == 0 || !times.is_sorted() || times.iter().any(|time| time.is_nan()) {
            return Err(damaged("history"));
        }
        Ok(Self {
            thinned: state.counts("thinned", 1, times.len() as u64)?[0] as usize,
            stride,
            capacity,
            behind: state.counts("behind", 1, OUT_OF_ORDER)?[0],
            rows: Rows { columns, times, values },
        })
    }
}
