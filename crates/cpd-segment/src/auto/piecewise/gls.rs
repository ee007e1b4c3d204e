//! Levels and lines fitted to any stretch of a column, under AR(1) noise that starts afresh in each.
//!
//! Generalised least squares with the coefficient φ is a weighted fit to the points
//! ((t − φ·t′)/(1 − φ), (x − φ·x′)/(1 − φ)), where the prime marks the row before, with the weight (1 − φ)². A
//! stretch's first row stays where it is, with the weight 1 − φ².

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use super::noise::Sums;
use super::track::{Curve, Track};
use crate::line::Line;

/// The rows in the smallest stored block.
const LEAF: usize = 8;
/// A long stretch is searched at about this many places, and then more finely round the best.
const PLACES: usize = 32;
const LEAPS: usize = 8;
/// Shorter stretches are not worth remembering.
const LONG: usize = 128;

/// The error of the better of a level and a line, if a slope costs `penalty`.
#[inline]
pub(crate) fn cost(line: Line, penalty: f64) -> f64 {
    line.flat_error().min(line.sloped_error() + penalty)
}

pub(crate) struct Gls<'a> {
    pub(crate) track: Track<'a>,
    pub(crate) autocorrelation: f64,
    /// Blocks of `LEAF` rows, then of twice as many, and so on.
    levels: Vec<Vec<Line>>,
    /// `autocorrelation` ÷ (1 − `autocorrelation`).
    lead: f64,
    /// The rows with the largest innovations. Under autocorrelation a step shows only at its very row, which a
    /// coarse search would pass over.
    leaps: Vec<usize>,
    /// By stretch and whether it is sloped. Candidates share most of their stretches.
    known: RefCell<HashMap<(Range<usize>, bool), Sums>>,
}

impl<'a> Gls<'a> {
    pub(crate) fn new(track: Track<'a>, autocorrelation: f64) -> Self {
        let (lead, known) = (autocorrelation / (1.0 - autocorrelation), RefCell::default());
        let mut gls = Self {
            track,
            autocorrelation,
            levels: Vec::new(),
            lead,
            leaps: leaps(&track, autocorrelation),
            known,
        };
        let mut level: Vec<Line> = (0..track.len() / LEAF)
            .map(|leaf| gls.row_by_row(leaf * LEAF..(leaf + 1) * LEAF))
            .collect();
        while !level.is_empty() {
            let above = level.chunks_exact(2).map(|pair| pair[0].and(pair[1])).collect();
            gls.levels.push(std::mem::replace(&mut level, above));
        }
        gls
    }

    /// A row that starts its stretch.
    #[inline]
    pub(crate) fn first(&self, row: usize) -> Line {
        let Track { times, values, weights, .. } = self.track;
        Line::point(
            times[row],
            values[row],
            weights[row] * (1.0 - self.autocorrelation * self.autocorrelation),
        )
    }

    /// A row that follows another.
    #[inline]
    pub(crate) fn later(&self, row: usize) -> Line {
        let (Track { times, values, weights, .. }, before) = (self.track, row.saturating_sub(1));
        let (rest, lead) = (1.0 - self.autocorrelation, self.lead);
        let ahead = |of: &[f64]| of[row] + lead * (of[row] - of[before]);
        Line::point(ahead(times), ahead(values), weights[row] * rest * rest)
    }

    #[inline]
    fn row_by_row(&self, rows: Range<usize>) -> Line {
        if self.autocorrelation > 0.0 {
            return Line::of_few(rows.map(|row| self.later(row)));
        }
        let Track { times, values, weights, .. } = self.track;
        let points = times[rows.clone()].iter().zip(&values[rows.clone()]).zip(&weights[rows]);
        Line::of_few(points.map(|((&time, &value), &weight)| Line::point(time, value, weight)))
    }

    /// Rows that all follow another.
    pub(crate) fn inside(&self, rows: Range<usize>) -> Line {
        let (mut low, mut high) = (rows.start.div_ceil(LEAF), rows.end / LEAF);
        if low >= high {
            return self.row_by_row(rows);
        }
        let ends = [rows.start..low * LEAF, high * LEAF..rows.end].into_iter();
        let ends = ends.filter(|end| !end.is_empty()).map(|end| self.row_by_row(end));
        let mut line = ends.reduce(Line::and).unwrap_or_default();
        for level in &self.levels {
            if low >= high {
                break;
            }
            if low % 2 == 1 {
                line = line.and(level[low]);
            }
            if high % 2 == 1 {
                line = line.and(level[high - 1]);
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        line
    }

    /// As [`inside`](Self::inside), and quicker for a single row or a stored block.
    #[inline(always)]
    fn gap(&self, rows: Range<usize>) -> Line {
        let (len, shift) = (rows.len(), rows.len().trailing_zeros());
        match len {
            1 => self.later(rows.start),
            LEAF.. if len.is_power_of_two() && rows.start & (len - 1) == 0 => {
                self.levels[(shift - LEAF.trailing_zeros()) as usize][rows.start >> shift]
            }
            _ => self.inside(rows),
        }
    }

    /// A whole stretch.
    pub(crate) fn stretch(&self, rows: Range<usize>) -> Line {
        self.first(rows.start).and(self.inside(rows.start + 1..rows.end))
    }

    /// The sums of the residuals about a stretch's own curve.
    pub(crate) fn sums(&self, curve: &Curve, rows: Range<usize>) -> Sums {
        let fresh = || Sums::of(&self.track, curve, rows.clone());
        match rows.len() < LONG {
            true => fresh(),
            false => *self
                .known
                .borrow_mut()
                .entry((rows.clone(), curve.is_sloped))
                .or_insert_with(fresh),
        }
    }

    /// The two sides of `rows` at each of the rising `places`.
    pub(crate) fn sides(
        &self,
        rows: Range<usize>,
        places: &[usize],
        mut visit: impl FnMut(usize, Line, Line),
    ) {
        let Some(&last) = places.last() else { return };
        if self.autocorrelation == 0.0 {
            // A first row is like any other, so the gaps between places are whole stored blocks.
            let gaps: Vec<Line> =
                places.windows(2).map(|pair| self.gap(pair[0]..pair[1])).collect();
            let mut tails = vec![self.inside(last..rows.end); places.len()];
            (0..gaps.len())
                .rev()
                .for_each(|index| tails[index] = tails[index + 1].and(gaps[index]));
            let mut head = self.inside(rows.start..places[0]);
            for (index, (&place, tail)) in places.iter().zip(tails).enumerate() {
                visit(place, head, tail);
                head = head.and(gaps.get(index).copied().unwrap_or_default());
            }
            return;
        }
        let gaps: Vec<Line> =
            places.windows(2).map(|pair| self.inside(pair[0] + 1..pair[1])).collect();
        let mut tails = vec![self.inside(last + 1..rows.end); places.len()];
        for (index, gap) in gaps.iter().enumerate().rev() {
            tails[index] = tails[index + 1].and(self.later(places[index + 1]).and(*gap));
        }
        let mut head = self.stretch(rows.start..places[0]);
        for (index, (&place, tail)) in places.iter().zip(tails).enumerate() {
            visit(place, head, tail.and(self.first(place)));
            head = head.and(self.later(place).and(gaps.get(index).copied().unwrap_or_default()));
        }
    }

    /// The place at which `total`, of the place and both sides, is lowest, and that total. A long stretch is
    /// searched from coarse to fine.
    pub(crate) fn best_split(
        &self,
        rows: Range<usize>,
        total: impl Fn(usize, Line, Line) -> f64,
    ) -> Option<(usize, f64)> {
        let min_size = self.track.min_size;
        let (mut low, mut high) = (rows.start + min_size, rows.end.checked_sub(min_size)?);
        let mut best = (low <= high).then_some((low, f64::INFINITY))?;
        loop {
            let stride = ((high - low) / PLACES).max(1).next_power_of_two();
            let mut places = vec![low];
            places.extend(((low + 1).next_multiple_of(stride)..high).step_by(stride));
            places.extend((high > low).then_some(high));
            self.sides(rows.clone(), &places, |place, head, tail| {
                let here = total(place, head, tail);
                if here < best.1 {
                    best = (place, here);
                }
            });
            if stride == 1 {
                let allowed = rows.start + min_size..=rows.end - min_size;
                let leaps: Vec<usize> =
                    self.leaps.iter().copied().filter(|leap| allowed.contains(leap)).collect();
                self.sides(rows, &leaps, |place, head, tail| {
                    let here = total(place, head, tail);
                    if here < best.1 {
                        best = (place, here);
                    }
                });
                return Some(best);
            }
            (low, high) =
                (low.max(best.0.saturating_sub(2 * stride)), high.min(best.0 + 2 * stride));
        }
    }
}

/// In order. There are none for weak autocorrelation.
fn leaps(track: &Track<'_>, autocorrelation: f64) -> Vec<usize> {
    let mut largest = [(0.0, 0); LEAPS];
    for row in (1..track.len()).take_while(|_| autocorrelation > 0.5) {
        let square = (track.values[row] - track.values[row - 1]).powi(2) * track.weights[row];
        if square > largest[0].0 {
            largest[0] = (square, row);
            largest.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
    let mut rows: Vec<usize> =
        largest.into_iter().map(|(_, row)| row).filter(|&row| row > 0).collect();
    rows.sort_unstable();
    rows
}
