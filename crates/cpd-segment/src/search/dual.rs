//! A pass of the exact search for one column, under a cost m·g(ȳ) with a concave g, as of an exponential family with one parameter.
//!
//! It prunes by the dual test of Runge, Truong and Querné's DUST. A start s matters only at those values of the parameter at which it
//! beats both an earlier start r and the newcomer t. Let ȳ and q be the mean of the rows and the rise of `entry` for each row from s to t,
//! and ȳ′ and q′ the same from r to s. By weak duality there is no such value if, for any x ≥ 0,
//!
//! ```text
//! g(ȳ + x·(ȳ − ȳ′)) > q + x·(q − q′)
//! ```
//!
//! At x = 0 that is PELT's test. At the best x it leaves about ln n starts where there is no change.

use cpd_core::Result;
use cpd_numeric::lanes::{LANES, Lanes, chunks, chunks_mut, load, max_of, padded};
use cpd_numeric::prelude::*;
use cpd_numeric::{Level, Simd, dispatch};

use super::exact::{Entry, Pass, Table};

/// The starts are tested after so many rows.
const PRUNE_EVERY: usize = 16;
/// Bounds on x, which keep the rounding of the test small: by itself, and by how near to 0 it takes the mean.
const MOST_WEIGHT: f64 = 1e6;
const LEAST_SHARE: f64 = 1e-4;
/// The test must hold by this share of the terms compared.
const SLACK: f64 = 1e-13;

/// The function g, of means that are not negative.
pub(crate) trait Family: Copy {
    /// The cost for each row of a segment with this mean.
    fn cost(self, mean: f64) -> f64;

    /// The same of several means.
    fn costs<S: Simd>(self, means: Lanes<S>) -> Lanes<S>;

    /// The mean at which g has this slope. It is infinite if g is steeper everywhere.
    fn mean_at_slope(self, slope: f64) -> f64;
}

/// The live starts, earliest first. The vectors of numbers have room for whole lanes.
#[derive(Default)]
struct Starts {
    rows: Vec<usize>,
    /// The row from which each can no longer win.
    expires: Vec<usize>,
    /// The sum of the values from each to the next.
    links: Vec<f64>,
    entries: Vec<f64>,
    counts: Vec<f64>,
    sums: Vec<f64>,
    /// Less than 0 by each total.
    savings: Vec<f64>,
}

/// The rows from one start to a later one.
#[derive(Clone, Copy)]
struct Span {
    mean: f64,
    /// Of `entry`, for each row.
    rise: f64,
    /// How much of the rise may be rounding.
    slack: f64,
}

impl Span {
    fn new(rows: f64, sum: f64, [from, to]: [f64; 2]) -> Self {
        let share = rows.recip();
        Self {
            mean: sum * share,
            rise: (to - from) * share,
            slack: SLACK * (from.abs() + to.abs()) * share,
        }
    }

    fn is_beaten(self, earlier: Option<Self>, family: impl Family) -> bool {
        let earlier = earlier.unwrap_or(self);
        let (drift, gap) = (self.mean - earlier.mean, self.rise - earlier.rise);
        let weight = match drift == 0.0 {
            true => f64::from(gap < 0.0) * MOST_WEIGHT,
            false => {
                let mean = family.mean_at_slope(gap / drift).max(LEAST_SHARE * self.mean);
                ((mean - self.mean) / drift).clamp(0.0, MOST_WEIGHT)
            }
        };
        let cost = family.cost(self.mean + weight * drift);
        let slack = (1.0 + weight) * (self.slack + SLACK * cost.abs()) + weight * earlier.slack;
        cost > self.rise + weight * gap + slack
    }
}

impl Starts {
    #[inline(always)]
    fn push(&mut self, row: usize, entry: f64) {
        let index = self.rows.len();
        if index == self.sums.len() {
            for numbers in [&mut self.entries, &mut self.counts, &mut self.sums, &mut self.savings]
            {
                numbers.resize(index + LANES, 1.0);
            }
        }
        (self.entries[index], self.counts[index], self.sums[index]) = (entry, 0.0, 0.0);
        self.rows.push(row);
        self.expires.push(usize::MAX);
        self.links.push(0.0);
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, value: f64) {
        let len = self.rows.len();
        for (count, sum) in
            chunks_mut(&mut self.counts, len).iter_mut().zip(chunks_mut(&mut self.sums, len))
        {
            (load(simd, count) + 1.0).store_array(count);
            (load(simd, sum) + value).store_array(sum);
        }
        if let Some(link) = self.links.last_mut() {
            *link += value;
        }
    }

    /// The lowest total of the first `len` starts, and the earliest start that has it.
    #[inline(always)]
    fn best<S: Simd>(&mut self, simd: S, family: impl Family, len: usize) -> (f64, usize) {
        let [entries, counts, sums] =
            [&self.entries, &self.counts, &self.sums].map(|all| chunks(all, len));
        let savings = chunks_mut(&mut self.savings, len);
        let most = max_of(
            simd,
            len,
            #[inline(always)]
            |k| {
                let count = load(simd, &counts[k]);
                let saving =
                    -(load(simd, &entries[k]) + count * family.costs(load(simd, &sums[k]) / count));
                saving.store_array(&mut savings[k]);
                saving
            },
        );
        let index = self.savings[..padded(len)].iter().position(|&saving| saving == most);
        (-most, self.rows[index.unwrap_or(0)])
    }

    /// Drops the starts that have expired by `end`. Those that the newcomer has beaten expire once it may end a segment itself.
    fn prune(&mut self, family: impl Family, end: usize, newcomer: f64, min_size: usize) {
        let (len, mut kept) = (self.rows.len(), 0);
        // The last start that stays, with the sum of the values from it on to this one.
        let mut earlier: Option<(usize, f64)> = None;
        for index in 0..len {
            let (row, entry, link) = (self.rows[index], self.entries[index], self.links[index]);
            if self.expires[index] == usize::MAX {
                let span = Span::new(self.counts[index], self.sums[index], [entry, newcomer]);
                let before = earlier.map(|(other, sum)| {
                    Span::new((row - self.rows[other]) as f64, sum, [self.entries[other], entry])
                });
                if span.is_beaten(before, family) {
                    self.expires[index] = end + min_size;
                }
            }
            earlier = match self.expires[index] {
                usize::MAX => Some((kept, link)),
                _ => earlier.map(|(other, sum)| (other, sum + link)),
            };
            if self.expires[index] > end + 1 {
                (self.rows[kept], self.expires[kept]) = (row, self.expires[index]);
                (self.entries[kept], self.links[kept]) = (entry, link);
                (self.counts[kept], self.sums[kept]) = (self.counts[index], self.sums[index]);
                kept += 1;
            } else if kept > 0 {
                self.links[kept - 1] += link;
            }
        }
        self.rows.truncate(kept);
        self.expires.truncate(kept);
        self.links.truncate(kept);
    }
}

pub(crate) fn pass(
    family: impl Family,
    values: &[f64],
    min_size: usize,
    entry: Entry<'_>,
    pass: &Pass<'_>,
) -> Result<Table> {
    let (mut table, mut starts, level) =
        (Table::new(values.len()), Starts::default(), Level::new());
    for first in (0..values.len()).step_by(PRUNE_EVERY) {
        if first.is_multiple_of(64 * PRUNE_EVERY) {
            pass.report(first, values.len())?;
        }
        let end = values.len().min(first + PRUNE_EVERY);
        dispatch!(level, simd => {
            for (row, &value) in (first..).zip(&values[first..end]) {
                let cost = entry.at(row, &table.best);
                if cost.is_finite() {
                    starts.push(row, cost);
                }
                starts.add(simd, value);
                let young = starts.rows.iter().rev().take_while(|&&start| start + min_size > row + 1);
                if let ready @ 1.. = starts.rows.len() - young.count() {
                    (table.best[row + 1], table.start[row + 1]) = starts.best(simd, family, ready);
                }
            }
        });
        let newcomer = entry.at(end, &table.best);
        if newcomer.is_finite() {
            starts.prune(family, end, newcomer, min_size);
        }
    }
    Ok(table)
}
