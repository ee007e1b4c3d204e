//! The hierarchy of splits, and the permutation test that ends it.

use std::ops::Range;

use cpd_core::{Context, Result};
use cpd_stats::parallel::Workers;
use cpd_stats::resample::{Shuffler, reaches};
use cpd_stats::rows::Rows;
use cpd_stats::split::{Split, first_highest};

use super::Ends;
use super::pairs::Pairs;
use super::sorted::Sorted;

/// The shuffles are drawn in batches of so many, each from a stream of its own. So the result does not depend on the threads.
const BATCH: usize = 5;
/// A test may stop after so many batches.
const ROUND: usize = 4;
/// A shuffle with about so many steps is worth a thread.
const HEAVY: usize = 50_000;

/// The settings that define Q.
#[derive(Debug, Clone, Copy)]
pub(super) struct Form {
    pub(super) min_size: usize,
    pub(super) exponent: f64,
    pub(super) ends: Ends,
}

impl Form {
    pub(super) fn is_quadratic(self, columns: usize) -> bool {
        columns > 1 || self.exponent != 1.0 || self.ends == Ends::All
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Test {
    pub(super) alpha: f64,
    pub(super) permutations: usize,
    pub(super) seed: u64,
}

/// The largest Q of a segment, and its h and e.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Best {
    pub(super) statistic: f64,
    pub(super) at: usize,
    pub(super) end: usize,
}

impl Best {
    pub(super) const NONE: Self = Self { statistic: f64::NEG_INFINITY, at: 0, end: 0 };

    /// Takes the best of the Q of one end, for each h from `min_size` on, if `highest` is no worse. Ties go to the earliest.
    #[inline]
    pub(super) fn update(&mut self, highest: f64, statistics: &[f64], min_size: usize, end: usize) {
        if highest >= self.statistic {
            let at = min_size
                + statistics.iter().position(|&statistic| statistic == highest).unwrap_or(0);
            if highest > self.statistic || (at, end) < (self.at, self.end) {
                *self = Self { statistic: highest, at, end };
            }
        }
    }
}

/// The rows of one segment, ready to be scanned in any order.
pub(super) enum Scanner {
    Sorted(Sorted),
    Pairs(Pairs),
}

impl Scanner {
    pub(super) fn new(form: Form, rows: Rows<'_>) -> Self {
        match form.is_quadratic(rows.columns) {
            true => Self::Pairs(Pairs::new(form, rows)),
            false => Self::Sorted(Sorted::new(form, rows.values)),
        }
    }

    /// The best split of the rows as they are, or with a `shuffler`, of each of so many shuffles.
    pub(super) fn scan(
        &self,
        shuffler: Option<Shuffler>,
        count: usize,
        workers: &Workers<'_>,
    ) -> Result<Vec<Best>> {
        match self {
            Self::Sorted(sorted) => sorted.scan(shuffler, count, workers),
            Self::Pairs(pairs) => pairs.scan(shuffler, count, workers),
        }
    }
}

/// A segment that is long enough to split.
struct Segment {
    rows: Range<usize>,
    scanner: Scanner,
    best: Best,
    /// The largest Q of each shuffle so far. A segment's shuffles are independent of the others', so they serve every test until
    /// it is split.
    null: Vec<f64>,
}

pub(super) struct Search<'a> {
    form: Form,
    rows: Rows<'a>,
    context: &'a Context<'a>,
    /// In order.
    open: Vec<Segment>,
    splits: Vec<Split>,
    /// The rows scanned.
    work: u64,
}

impl<'a> Search<'a> {
    pub(super) fn new(form: Form, rows: Rows<'a>, context: &'a Context<'a>) -> Result<Self> {
        let mut search =
            Self { form, rows, context, open: Vec::new(), splits: Vec::new(), work: 0 };
        search.open = search.segments([0, rows.len()].as_slice())?;
        Ok(search)
    }

    /// The total is not known in advance, so it stays so many scans of the series ahead.
    fn workers(&self, scans_ahead: usize, len: usize) -> Workers<'a> {
        let steps =
            if self.form.is_quadratic(self.rows.columns) { len * len / 8 } else { 16 * len };
        let total = self.work + (scans_ahead * self.rows.len()) as u64;
        let workers = Workers::new(self.context, total, steps >= HEAVY);
        workers.count(self.work);
        workers
    }

    fn segments(&self, edges: &[usize]) -> Result<Vec<Segment>> {
        let long = edges
            .windows(2)
            .map(|pair| pair[0]..pair[1])
            .filter(|rows| rows.len() >= 2 * self.form.min_size);
        let segment = |rows: Range<usize>| {
            let scanner = Scanner::new(self.form, self.rows.slice(rows.clone()));
            let best = scanner.scan(None, 1, &self.workers(200, rows.len()))?[0];
            Ok(Segment { rows, scanner, best, null: Vec::new() })
        };
        long.map(segment).collect()
    }

    /// The index of the segment with the largest Q, and that Q.
    fn candidate(&self) -> Option<(usize, f64)> {
        first_highest(self.open.iter().map(|segment| segment.best.statistic))
    }

    fn split(&mut self, index: usize, p_value: f64) -> Result<()> {
        let Segment { rows, best, .. } = &self.open[index];
        let at = rows.start + best.at;
        self.splits.push(Split { at, statistic: best.statistic, p_value });
        let sides = self.segments(&[rows.start, at, rows.end])?;
        self.open.splice(index..=index, sides);
        Ok(())
    }

    fn finish(mut self) -> Vec<Split> {
        self.splits.sort_by_key(|split| split.at);
        self.splits
    }

    /// So many splits in order, with no test; or fewer, if no segment is left to split.
    pub(super) fn take(mut self, changes: usize) -> Result<Vec<Split>> {
        while let Some((index, _)) = self.candidate().filter(|_| self.splits.len() < changes) {
            self.split(index, 1.0)?;
        }
        Ok(self.finish())
    }

    /// The significant splits, in order.
    pub(super) fn test(mut self, test: Test) -> Result<Vec<Split>> {
        while let Some((index, statistic)) = self.candidate() {
            match self.p_value(statistic, test)? {
                Some(p_value) => self.split(index, p_value)?,
                None => break,
            }
        }
        Ok(self.finish())
    }

    /// `None` as soon as it must exceed `alpha`.
    fn p_value(&mut self, statistic: f64, test: Test) -> Result<Option<f64>> {
        let p_value = |reached: usize| (1 + reached) as f64 / (1 + test.permutations) as f64;
        let mut reached = 0;
        for first in (0..test.permutations).step_by(ROUND * BATCH) {
            let shuffles = first..test.permutations.min(first + ROUND * BATCH);
            for index in 0..self.open.len() {
                if self.open[index].null.len() < shuffles.end {
                    self.shuffle(index, shuffles.clone(), test)?;
                }
            }
            let is_reached = |&shuffle: &usize| {
                self.open.iter().any(|segment| reaches(segment.null[shuffle], statistic))
            };
            reached += shuffles.filter(is_reached).count();
            if p_value(reached) > test.alpha {
                return Ok(None);
            }
        }
        Ok(Some(p_value(reached)))
    }

    fn shuffle(&mut self, index: usize, shuffles: Range<usize>, test: Test) -> Result<()> {
        let Segment { rows, scanner, .. } = &self.open[index];
        let workers = self.workers(test.permutations, rows.len());
        // No two segments have the same ends.
        let seed = test.seed
            ^ ((rows.start as u64) << 32 | rows.end as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let batches = workers.map(shuffles.len().div_ceil(BATCH), |batch| {
            let first = shuffles.start + batch * BATCH;
            scanner.scan(
                Some(Shuffler::new(seed, first as u64)),
                BATCH.min(shuffles.end - first),
                &workers,
            )
        })?;
        self.work += (shuffles.len() * rows.len()) as u64;
        self.open[index].null.extend(batches.into_iter().flatten().map(|best| best.statistic));
        Ok(())
    }
}
