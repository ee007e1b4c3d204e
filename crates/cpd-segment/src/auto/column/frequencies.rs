//! Changes in how often each of a few symbols comes, by the multinomial likelihood ratio.
//!
//! Each row has a context, such as the row before or the time of day, and each context has frequencies of its own.
//! So runs and seasons are part of the model.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::seeded::SeededSearch;
use cpd_stats::split::segments;

use super::blocks::Blocks;
use super::sample::{Sample, Task};
use crate::auto::finding::{Finding, Test};
use crate::auto::location::Location;
use crate::auto::significance::{Significance, as_one_degree};

/// The shortest intervals that are searched, and the most of them.
const SHORTEST: usize = 16;
const INTERVALS: usize = 16_384;
/// So many changes may be the noise of a slower rhythm, which the means of this many blocks would show.
const MANY_CHANGES: usize = 4;
const BLOCKS: usize = 64;

/// By row, how many of each symbol have come before it in each context.
struct Counts {
    totals: Vec<u32>,
    symbols: usize,
    cells: usize,
}

fn x_ln_x(count: u32) -> f64 {
    if count > 1 { f64::from(count) * f64::from(count).ln() } else { 0.0 }
}

impl Counts {
    fn new(symbols: &[u8], contexts: &[u8]) -> Self {
        let kinds = |of: &[u8]| usize::from(of.iter().copied().max().unwrap_or(0)) + 1;
        let (symbol_count, cells) = (kinds(symbols), kinds(symbols) * kinds(contexts));
        let mut totals = vec![0; cells];
        for (row, (&symbol, &context)) in symbols.iter().zip(contexts).enumerate() {
            totals.extend_from_within(row * cells..);
            totals
                [(row + 1) * cells + usize::from(context) * symbol_count + usize::from(symbol)] +=
                1;
        }
        Self { totals, symbols: symbol_count, cells }
    }

    fn before(&self, row: usize) -> &[u32] {
        &self.totals[row * self.cells..][..self.cells]
    }

    /// Each row's symbol, less the mean symbol in its context. They are uncorrelated if the contexts explain the runs.
    fn surprises(&self, symbols: &[u8], contexts: &[u8]) -> Vec<f64> {
        let mean = |counts: &[u32]| {
            let sum: f64 = (0..)
                .zip(counts)
                .map(|(symbol, &count)| f64::from(symbol) * f64::from(count))
                .sum();
            sum / f64::from(counts.iter().sum::<u32>().max(1))
        };
        let means: Vec<f64> = self.before(symbols.len()).chunks(self.symbols).map(mean).collect();
        symbols
            .iter()
            .zip(contexts)
            .map(|(&symbol, &context)| f64::from(symbol) - means[usize::from(context)])
            .collect()
    }

    /// Twice the log-likelihood ratio of a split, and its degrees of freedom.
    fn ratio(&self, rows: &Range<usize>, at: usize) -> (f64, f64) {
        let [start, middle, end] = [rows.start, at, rows.end].map(|row| self.before(row));
        let (mut ratio, mut freedom) = (0.0, 0.0);
        let saving = |left: u32, right: u32| match left.min(right) {
            0 => 0.0,
            _ => x_ln_x(left) + x_ln_x(right) - x_ln_x(left + right),
        };
        for context in (0..self.cells).step_by(self.symbols) {
            let (mut all_left, mut all_right, mut used) = (0, 0, 0_u8);
            for cell in context..context + self.symbols {
                let (left, right) = (middle[cell] - start[cell], end[cell] - middle[cell]);
                ratio += saving(left, right);
                all_left += left;
                all_right += right;
                used += u8::from(left + right > 0);
            }
            ratio -= saving(all_left, all_right);
            freedom += if all_left.min(all_right) > 0 { f64::from(used - 1) } else { 0.0 };
        }
        (2.0 * ratio, freedom)
    }
}

pub(super) struct FrequencyChange {
    pub(super) gain: f64,
    pub(super) location: Location,
    pub(super) significance: Significance,
}

/// The changes in order, each at least `min_size` from the next.
pub(super) fn search(
    sample: &Sample,
    symbols: &[u8],
    contexts: &[u8],
    task: &Task<'_>,
) -> Result<Vec<FrequencyChange>> {
    let (len, min_size, counts) =
        (symbols.len(), task.options.min_size, Counts::new(symbols, contexts));
    let mut significance = task.budget.among(len);
    let gain = |rows: Range<usize>, at: usize| {
        let (ratio, freedom) = counts.ratio(&rows, at);
        as_one_degree(ratio, freedom)
    };
    (task.tick)()?;
    let shortest = SHORTEST.max(len / INTERVALS);
    let found =
        SeededSearch { len, min_size, shortest, critical: significance.critical, gain }.run();
    let mut change_points: Vec<usize> = found.iter().map(|change| change.at).collect();
    let mut gains: Vec<f64> = found.iter().map(|change| change.gain).collect();

    let scores = counts.surprises(symbols, contexts);
    let ones = vec![1.0; len];
    let track =
        crate::auto::piecewise::Track { weights: &ones, ..sample.track(&scores, 1e-6, min_size) };
    let blocks =
        Blocks::new(track, len / BLOCKS, &change_points, &gains).filter(|_| !found.is_empty());
    if let Some(blocks) =
        blocks.filter(|blocks| found.len() >= MANY_CHANGES || blocks.are_overdispersed())
    {
        let confirmed = blocks.confirm(task.budget, task.tick)?;
        change_points = confirmed.segments[1..].iter().map(|(rows, _)| rows.start).collect();
        (gains, significance) = (confirmed.gains, confirmed.significance);
    }

    let mut changes: Vec<FrequencyChange> = Vec::new();
    for (sides, gain) in segments(&change_points, len).windows(2).zip(gains) {
        let start = changes.last().map_or(0, |previous| previous.location.best);
        let location =
            locate(&counts, symbols, contexts, [start, sides[1].start, sides[1].end], min_size);
        changes.push(FrequencyChange { gain, location, significance });
    }
    Ok(changes)
}

/// The likelihood of each place for the middle one of three edges, with the frequencies on both sides held fixed.
fn locate(
    counts: &Counts,
    symbols: &[u8],
    contexts: &[u8],
    edges: [usize; 3],
    min_size: usize,
) -> Location {
    let ln_shares = |start: usize, end: usize| -> Vec<f64> {
        let seen = counts
            .before(end)
            .iter()
            .zip(counts.before(start))
            .map(|(end, start)| f64::from(end - start));
        let seen: Vec<f64> = seen.collect();
        let of_symbol =
            |symbol: usize| seen[symbol..].iter().step_by(counts.symbols).sum::<f64>() + 0.5;
        let overall: Vec<f64> = (0..counts.symbols).map(of_symbol).collect();
        let total: f64 = overall.iter().sum();
        // A context that a side has hardly seen takes that side's overall shares.
        let of_context = |seen: &[f64]| {
            let rows: f64 = seen.iter().sum();
            seen.iter()
                .zip(&overall)
                .map(|(count, prior)| ((count + prior / total) / (rows + 1.0)).ln())
                .collect::<Vec<_>>()
        };
        seen.chunks(counts.symbols).flat_map(of_context).collect()
    };
    let [start, at, end] = edges;
    let (before, after) = (ln_shares(start, at), ln_shares(at, end));
    let rows = (start + min_size).min(at)..end.saturating_sub(min_size).max(at);
    let cell = |row: usize| usize::from(contexts[row]) * counts.symbols + usize::from(symbols[row]);
    Location::from_steps(rows.start, rows.map(|row| 2.0 * (after[cell(row)] - before[cell(row)])))
}

/// Whether the row before was other than symbol 0.
pub(super) fn previous_states(symbols: &[u8]) -> Vec<u8> {
    [0].into_iter().chain(symbols.iter().map(|&symbol| symbol.min(1))).take(symbols.len()).collect()
}

/// Changes in how often bursts come, and how long they last.
pub(super) fn of_bursts(sample: &Sample, marks: &[bool], task: &Task<'_>) -> Result<Vec<Finding>> {
    let symbols: Vec<u8> = marks.iter().map(|&is_burst| u8::from(is_burst)).collect();
    let describe = |change: FrequencyChange| {
        sample.finding(
            Test::Frequencies,
            vec![ChangeKind::Pattern],
            change.gain,
            &change.location,
            change.significance,
        )
    };
    Ok(search(sample, &symbols, &previous_states(&symbols), task)?
        .into_iter()
        .map(describe)
        .collect())
}
