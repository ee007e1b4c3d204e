//! Bursts that keep recurring. They are no changes of level: the baseline is searched without them, and their
//! rate by itself.

use std::ops::Range;

use cpd_core::Result;
use cpd_stats::robust::{QUARTILE, median};

use super::frequencies;
use super::sample::{Sample, Task, runs};
use super::spikes::WIDEST;
use crate::auto::finding::ColumnFit;

/// So many bursts, well apart, make a pattern.
pub(super) const RECURRENCES: usize = 8;
/// A burst gets this many standard deviations from the baseline, and lasts while it is beyond the second.
const PEAK: f64 = 5.0;
const FOOT: f64 = 2.0;
/// As a share of the rows.
const MANY: f64 = 0.04;
/// The rows over which the baseline is taken, and the most that are looked at.
const WINDOWS: std::ops::RangeInclusive<usize> = 32..=256;
const LOOKED_AT: usize = 64;
/// How often the baselines are taken again without the bursts.
const REFITS: usize = 2;
/// The fewest rows for that.
const LEAST_CALM: usize = 8;

#[derive(Clone, Copy)]
struct Baseline {
    level: f64,
    /// At a weight of 1.
    deviation: f64,
}

/// Of the rows that are not `known` to be bursts, if there are enough.
fn baseline(sample: &Sample, rows: Range<usize>, known: &[bool], least_deviation: f64) -> Baseline {
    // An odd stride does not keep step with an alternation.
    let rows = rows.clone().step_by(rows.len().div_ceil(LOOKED_AT) | 1);
    let is_calm = |row: usize| known.get(row) != Some(&true);
    let has_calm = rows.clone().filter(|&row| is_calm(row)).count() >= LEAST_CALM;
    let rows = rows.filter(|&row| !has_calm || is_calm(row));
    let mut values: Vec<f64> = rows.clone().map(|row| sample.values[row]).collect();
    let level = median(&mut values);
    for (size, row) in values.iter_mut().zip(rows) {
        *size = (sample.values[row] - level).powi(2) * sample.weights[row];
    }
    Baseline { level, deviation: (median(&mut values).sqrt() / QUARTILE).max(least_deviation) }
}

/// Every excursion that stands out from the baselines before it, at it and after it, as the far side of a step
/// does not.
fn excursions(sample: &Sample, known: &[bool], least_deviation: f64) -> Vec<Range<usize>> {
    let len = sample.len();
    let count = (len / (len / 8).clamp(*WINDOWS.start(), *WINDOWS.end())).max(1);
    let window = |index: usize| index * len / count..(index + 1) * len / count;
    let baselines: Vec<_> =
        (0..count).map(|index| baseline(sample, window(index), known, least_deviation)).collect();
    let mut found: Vec<Range<usize>> = Vec::new();
    for index in 0..count {
        let near = &baselines[index.saturating_sub(1)..count.min(index + 2)];
        let is_beyond = |row: usize, sign: f64, deviations: f64| {
            let (value, scale) = (sample.values[row], sample.weights[row].sqrt());
            near.iter()
                .all(|base| sign * (value - base.level) * scale > deviations * base.deviation)
        };
        let Baseline { level, deviation } = baselines[index];
        for row in window(index) {
            let gap = sample.values[row] - level;
            let taken = found.last().map_or(0, |last| last.end);
            if gap * gap * sample.weights[row] <= (PEAK * deviation).powi(2)
                || row < taken
                || !is_beyond(row, gap.signum(), PEAK)
            {
                continue;
            }
            let is_inside = |&other: &usize| is_beyond(other, gap.signum(), FOOT);
            let start = (taken..row).rev().take_while(is_inside).last().unwrap_or(row);
            let end = (row..len).take_while(is_inside).last().unwrap_or(row) + 1;
            found.push(start..end);
        }
    }
    found
}

/// Whether bursts stand well clear of the noise. If not, they are its tail, and how many there are depends on
/// where the line is drawn.
fn stand_clear(sample: &Sample, marks: &[bool], least_deviation: f64) -> bool {
    let (bursts, mut heights) = (runs(marks), Vec::new());
    for rows in bursts.iter().step_by(bursts.len().div_ceil(LOOKED_AT).max(1)).cloned() {
        let near = rows.start.saturating_sub(*WINDOWS.end() / 2)
            ..sample.len().min(rows.end + *WINDOWS.end() / 2);
        let Baseline { level, deviation } = baseline(sample, near, &[], least_deviation);
        let height = |row: usize| {
            (sample.values[row] - level).abs() * sample.weights[row].sqrt() / deviation
        };
        heights.push(rows.map(height).fold(0.0, f64::max));
    }
    median(&mut heights) > 2.0 * PEAK
}

/// The rows of recurring bursts, if there are any.
pub(super) fn recurring(sample: &Sample, least_deviation: f64) -> Option<Vec<bool>> {
    let mut marks = mark(sample, &[], least_deviation)?;
    // Where bursts crowd, they raise the baseline and hide their own tails.
    if are_many(&marks) && stand_clear(sample, &marks, least_deviation) {
        for _ in 0..REFITS {
            let again = mark(sample, &marks, least_deviation).unwrap_or_default();
            for rows in runs(&again) {
                if marks[rows.clone()].contains(&true) {
                    marks[rows].fill(true);
                }
            }
        }
    }
    Some(marks)
}

fn are_many(marks: &[bool]) -> bool {
    marks.iter().filter(|&&is_burst| is_burst).count() as f64 > MANY * marks.len() as f64
}

/// The rows of the excursions that recur. One that is far longer than those is none of them.
fn mark(sample: &Sample, known: &[bool], least_deviation: f64) -> Option<Vec<bool>> {
    let excursions = excursions(sample, known, least_deviation);
    // Of excursions that come close together, only the longest counts.
    let apart = sample.len().div_ceil(5 * RECURRENCES);
    let longest = |group: &[Range<usize>]| group.iter().map(Range::len).max().unwrap_or(0);
    let mut lengths: Vec<usize> =
        excursions.chunk_by(|a, b| a.start / apart == b.start / apart).map(longest).collect();
    lengths.sort_unstable_by(|a, b| b.cmp(a));
    let most = 3 * lengths.get(RECURRENCES - 1)?;
    let mut marks = vec![false; sample.len()];
    excursions
        .into_iter()
        .filter(|rows| rows.len() <= most)
        .for_each(|rows| marks[rows].fill(true));
    Some(marks)
}

/// A sample, and the rows of its recurring bursts.
pub(super) struct Bursts {
    sample: Sample,
    marks: Vec<bool>,
    stand_clear: bool,
}

impl Bursts {
    pub(super) fn new(sample: Sample, marks: Vec<bool>, least_deviation: f64) -> Self {
        Self { stand_clear: stand_clear(&sample, &marks, least_deviation), sample, marks }
    }

    /// Whether they are tall, and a main feature of the column.
    pub(super) fn are_many(&self) -> bool {
        self.stand_clear && are_many(&self.marks)
    }

    /// The rows of the longest, unless they are all little more than spikes.
    pub(super) fn longest(&self) -> Option<usize> {
        runs(&self.marks).iter().map(Range::len).max().filter(|&rows| rows > 4 * WIDEST)
    }

    /// Records the changes of their rate. Unless they are many, the short ones are also outliers.
    pub(super) fn record(&self, task: &Task<'_>, fit: &mut ColumnFit) -> Result<()> {
        if !self.are_many() {
            let spikes =
                runs(&self.marks).into_iter().filter(|rows| rows.len() <= WIDEST).flatten();
            fit.outliers.extend(spikes.map(|row| self.sample.indices[row]));
        }
        if self.stand_clear {
            fit.findings.extend(frequencies::of_bursts(&self.sample, &self.marks, task)?);
        }
        Ok(())
    }
}
