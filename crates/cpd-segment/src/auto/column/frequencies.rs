//! Changes in how often each of a few symbols comes, by the multinomial likelihood ratio.
//!
//! Each row has a context, such as the row before or the time of day, and each context has frequencies of its own.
//! So runs and seasons are part of the model.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::seeded::SeededSearch;
use cpd_stats::split::segments;

use super::blocks::Blocks;
use super::sample::{Sample, Task, Tested, runs};
use crate::auto::finding::{Finding, Test};
use crate::auto::location::Location;
use crate::auto::piecewise::Track;
use crate::auto::significance::as_one_degree;

/// A context is the state of the row before, plus this times the part of the season.
pub(super) const STATES: u8 = 2;

/// The shortest intervals that are searched, and the most of them.
const SHORTEST: usize = 16;
const INTERVALS: usize = 16_384;
/// So many changes may be the noise of a slower rhythm, which the means of this many blocks would show.
const MANY_CHANGES: usize = 4;
const BLOCKS: usize = 64;

/// Runs are bursts if they last this many times as long as independent rows would make them.
const CLUSTERED: f64 = 2.0;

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

/// The changes in order, each at least `min_size` from the next.
pub(super) fn search(
    sample: &Sample,
    symbols: &[u8],
    contexts: &[u8],
    task: &Task<'_>,
) -> Result<Vec<Tested>> {
    let (len, min_size, counts) =
        (symbols.len(), task.options.min_size, Counts::new(symbols, contexts));
    let mut significance = task.budget.among(len);
    let search = |dispersion: f64| {
        let gain = |rows: Range<usize>, at: usize| {
            let (ratio, freedom) = counts.ratio(&rows, at);
            as_one_degree(ratio / dispersion, freedom)
        };
        SeededSearch {
            len,
            min_size,
            shortest: SHORTEST.max(len / INTERVALS),
            critical: significance.critical,
            gain,
        }
        .run()
    };
    (task.tick)()?;
    let mut found = search(1.0);
    if let Some(strongest) = found.iter().max() {
        let dispersion = dispersion(symbols, contexts, strongest.at, counts.symbols);
        if dispersion > 1.0 {
            (task.tick)()?;
            found = search(dispersion);
        }
    }
    if found.is_empty() {
        return Ok(Vec::new());
    }
    let suggested: Vec<usize> = found.iter().map(|change| change.at).collect();
    let mut gains: Vec<f64> = found.iter().map(|change| change.gain).collect();

    let ones = vec![1.0; len];
    let blocks = |scores| {
        let track =
            Track { times: &sample.times, values: scores, weights: &ones, nugget: 1e-6, min_size };
        Blocks::new(track, len / BLOCKS, &suggested, &gains)
    };
    // If the contexts explain the runs, what they leave within each segment is uncorrelated.
    let within =
        |rows: Range<usize>| less_means(&symbols[rows.clone()], contexts[rows].iter().copied());
    let surprises: Vec<f64> = segments(&suggested, len).into_iter().flat_map(within).collect();
    let is_clustered =
        has_uneven_runs(symbols, &suggested) && contexts.iter().any(|context| context % STATES > 0);
    let is_doubtful = is_clustered
        || found.len() >= MANY_CHANGES
        || blocks(&surprises).is_some_and(|blocks| blocks.are_overdispersed());
    let scores = less_means(symbols, contexts.iter().map(|context| context / STATES));
    let mut change_points = suggested.clone();
    if let Some(blocks) = blocks(&scores).filter(|_| is_doubtful) {
        let confirmed = blocks.confirm(!is_clustered, task.budget, task.tick)?;
        change_points = confirmed.segments[1..].iter().map(|(rows, _)| rows.start).collect();
        (gains, significance) = (confirmed.gains, confirmed.significance);
    }

    let mut changes: Vec<Tested> = Vec::new();
    for (sides, gain) in segments(&change_points, len).windows(2).zip(gains) {
        let start = changes.last().map_or(0, |previous| previous.location.best);
        let location =
            locate(&counts, symbols, contexts, [start, sides[1].start, sides[1].end], min_size);
        changes.push(Tested { gain, location, significance });
    }
    Ok(changes)
}

/// How many rows count as one, as in quasi-likelihood. It is the most that any symbol repeats itself beyond what the
/// contexts explain. A repeat is held against one a little further on, so that changes do not count as repeats.
fn dispersion(symbols: &[u8], contexts: &[u8], change_point: usize, symbol_count: usize) -> f64 {
    const FURTHER: usize = 8;
    let autocorrelation = |symbol: usize| {
        let is_symbol: Vec<u8> =
            symbols.iter().map(|&other| u8::from(usize::from(other) == symbol)).collect();
        let within = |rows: Range<usize>| {
            less_means(&is_symbol[rows.clone()], contexts[rows].iter().copied())
        };
        let left: Vec<f64> =
            segments(&[change_point], symbols.len()).into_iter().flat_map(within).collect();
        let at_lag =
            |lag: usize| left.iter().zip(left.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>();
        (at_lag(1) - at_lag(FURTHER).max(0.0)) / at_lag(0).max(1.0)
    };
    let highest = (0..symbol_count).map(autocorrelation).fold(0.0, f64::max);
    let beyond_chance = (highest - 2.5 / (symbols.len() as f64).sqrt()).clamp(0.0, 0.9);
    (1.0 + beyond_chance) / (1.0 - beyond_chance)
}

/// Each symbol, less the mean of those in its group.
fn less_means(symbols: &[u8], groups: impl Iterator<Item = u8> + Clone) -> Vec<f64> {
    let (mut sums, mut counts) = ([0.0; 256], [0.0; 256]);
    for (&symbol, group) in symbols.iter().zip(groups.clone()) {
        sums[usize::from(group)] += f64::from(symbol);
        counts[usize::from(group)] += 1.0;
    }
    symbols
        .iter()
        .zip(groups)
        .map(|(&symbol, group)| {
            f64::from(symbol) - sums[usize::from(group)] / counts[usize::from(group)]
        })
        .collect()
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

/// Whether the runs of symbol 0, and of the others, vary far more in length than a Markov chain's do. A coarse
/// sensor that wanders between two values gives such runs.
fn has_uneven_runs(symbols: &[u8], change_points: &[usize]) -> bool {
    let (mut count, mut squares) = (0.0, 0.0);
    for rows in segments(change_points, symbols.len()) {
        for is_usual in [true, false] {
            let marks: Vec<bool> =
                symbols[rows.clone()].iter().map(|&symbol| (symbol == 0) == is_usual).collect();
            let lengths: Vec<f64> = runs(&marks).iter().map(|run| run.len() as f64).collect();
            let mean = lengths.iter().sum::<f64>() / lengths.len() as f64;
            count += lengths.len().saturating_sub(1) as f64;
            squares += lengths.iter().map(|length| (length / mean - 1.0).powi(2)).sum::<f64>();
        }
    }
    // Geometric lengths have a squared coefficient of variation below 1.
    squares > 1.2 * count && comes_in_bursts(symbols)
}

/// Whether the symbols other than 0 come in runs.
pub(super) fn comes_in_bursts(symbols: &[u8]) -> bool {
    let bursts = runs(&symbols.iter().map(|&symbol| symbol > 0).collect::<Vec<_>>());
    let rows = bursts.iter().map(Range::len).sum::<usize>() as f64;
    bursts.len() > 2 && rows / bursts.len() as f64 * (1.0 - rows / symbols.len() as f64) > CLUSTERED
}

/// Whether the row before was other than symbol 0.
pub(super) fn previous_states(symbols: &[u8]) -> Vec<u8> {
    [0].into_iter().chain(symbols.iter().map(|&symbol| symbol.min(1))).take(symbols.len()).collect()
}

/// Changes in how often bursts come, and how long they last.
pub(super) fn of_bursts(sample: &Sample, marks: &[bool], task: &Task<'_>) -> Result<Vec<Finding>> {
    let symbols: Vec<u8> = marks.iter().map(|&is_burst| u8::from(is_burst)).collect();
    let describe =
        |change: Tested| sample.finding(Test::Frequencies, vec![ChangeKind::Pattern], &change);
    Ok(search(sample, &symbols, &previous_states(&symbols), task)?
        .into_iter()
        .map(describe)
        .collect())
}
