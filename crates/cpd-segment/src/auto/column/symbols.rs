//! Columns whose noise is no bell, and the few symbols that stand for their values.

use cpd_stats::robust::{median, quantisation_variance, sampled_quantile};

use super::sample::runs;
use super::spikes::WIDEST;

/// A column that leaves its usual value more often than this has a rhythm, and not so many changes,
const MANY_RUNS: usize = 10;
/// unless it stays away so many rows at a time.
pub(super) const LONG_PLATEAU: usize = 100;
/// Modes are looked for in windows of so many rows, and in at most so many windows.
const WINDOW: usize = 20;
const WINDOWS: usize = 64;
/// Two modes leave at most this share of a window's variance, and three this share. A bell leaves 0.36 and 0.19.
const LEFT_BY_MODES: [f64; 2] = [0.08, 0.02];
/// Symbols closer than this share of the range cannot be told apart in a plot.
const INDISTINCT: f64 = 0.02;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// Mostly this one value: flags, sparse counts, an idle disk.
    Sparse(f64),
    /// It hops between a few modes.
    Modes,
}

/// The value that at least this share of a column has, if it is among its deciles.
pub(super) fn common_value(values: &[f64], share: f64) -> Option<f64> {
    let stride = (values.len() / 2048) | 1;
    let mut sample: Vec<f64> = values.iter().step_by(stride).copied().collect();
    sample.sort_unstable_by(f64::total_cmp);
    let longest = sample.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
    (longest.len() as f64 >= share * sample.len() as f64).then_some(longest[0])
}

impl Shape {
    /// `None` for a bell, or for clean steps. Without `has_patterns`, long runs are always steps.
    pub(super) fn of(values: &[f64], has_patterns: bool) -> Option<Self> {
        let sparse =
            common_value(values, 0.35).filter(|&usual| is_sparse(values, usual, has_patterns));
        sparse.map(Self::Sparse).or_else(|| has_modes(values).then_some(Self::Modes))
    }

    /// The symbol of each value. They are in the order of the values, but that a sparse column's usual one is 0.
    pub(super) fn symbols(self, values: &[f64]) -> Vec<u8> {
        let symbol = |cuts: &[f64], value: f64| cuts.partition_point(|&cut| cut <= value) as u8;
        match self {
            Self::Sparse(usual) => {
                let others: Vec<f64> =
                    values.iter().copied().filter(|&value| value != usual).collect();
                let cuts = cuts(&others, (others.len() / 30).clamp(1, 3));
                values
                    .iter()
                    .map(|&value| if value == usual { 0 } else { 1 + symbol(&cuts, value) })
                    .collect()
            }
            Self::Modes => {
                let cuts = cuts(values, (values.len() / 8).clamp(4, 12));
                values.iter().map(|&value| symbol(&cuts, value)).collect()
            }
        }
    }
}

fn is_sparse(values: &[f64], usual: f64, has_patterns: bool) -> bool {
    let is_away: Vec<bool> = values.iter().map(|&value| value != usual).collect();
    let away = runs(&is_away);
    let away_rows: usize = away.iter().map(|rows| rows.len()).sum();
    // One long run of the usual value is a stuck sensor, unless the rest is sparse too.
    let longest_rest = is_away.split(|&is_away| is_away).map(<[bool]>::len).max().unwrap_or(0);
    let longest_away = away.iter().map(|rows| rows.len()).max().unwrap_or(0);
    let usual_rows = values.len() - away_rows - longest_rest;
    let typical =
        median(&mut away.iter().map(|rows| rows.len() as f64).collect::<Vec<_>>()) as usize;
    let recurs = match typical {
        ..=WIDEST => away.len() >= 3,
        _ => has_patterns && away.len() > MANY_RUNS && typical < LONG_PLATEAU,
    };
    let has_two_values = || {
        values.iter().filter(|&&value| value != usual).all(|&value| value == values[away[0].start])
    };
    // Noise on a coarse grid strays to both sides, and is still a bell.
    let above = values.iter().filter(|&&value| value > usual).count();
    let is_one_sided = 10 * above.min(away_rows - above) < away_rows;
    recurs && is_one_sided && (3 * usual_rows >= 2 * (away_rows - longest_away) || has_two_values())
}

fn has_modes(values: &[f64]) -> bool {
    let Some(last) = values.len().checked_sub(WINDOW) else { return false };
    let count = (2 * last / WINDOW + 1).min(WINDOWS);
    let floor = 3.0 * quantisation_variance(&values[..values.len().min(4096)]);
    let window = |index: usize| &values[index * last / (count - 1).max(1)..][..WINDOW];
    2 * (0..count).filter(|&index| hops_between_modes(window(index), floor)).count() >= count
}

/// Whether two or three tight clusters explain a window, and its rows go back and forth between them.
fn hops_between_modes(window: &[f64], least_variance: f64) -> bool {
    let mut sorted = window.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut sums = vec![(0.0, 0.0)];
    for value in sorted.iter().map(|value| value - sorted[0]) {
        let (sum, squares) = sums[sums.len() - 1];
        sums.push((sum + value, squares + value * value));
    }
    let error = |a: usize, b: usize| {
        sums[b].1 - sums[a].1 - (sums[b].0 - sums[a].0).powi(2) / (b - a) as f64
    };
    let len = window.len();
    let hops = |cut: usize| {
        window.windows(2).filter(|pair| (pair[0] < sorted[cut]) != (pair[1] < sorted[cut])).count()
    };
    let is_tight =
        |left: f64, share: f64| left + least_variance * (len as f64) < share * error(0, len);
    let two =
        |cut: usize| is_tight(error(0, cut) + error(cut, len), LEFT_BY_MODES[0]) && hops(cut) >= 4;
    let three = |low: usize, high: usize| {
        is_tight(error(0, low) + error(low, high) + error(high, len), LEFT_BY_MODES[1])
            && hops(low).min(hops(high)) >= 3
    };
    (3..=len - 3).any(|low| two(low) || (low + 3..=len - 3).any(|high| three(low, high)))
}

/// The least value of each of about `count` equal bins but the first. Each cut moves to the widest gap near it.
fn cuts(values: &[f64], count: usize) -> Vec<f64> {
    let mut sorted: Vec<f64> = values.iter().step_by((values.len() / 8192) | 1).copied().collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let len = sorted.len();
    let least_gap =
        INDISTINCT * (sampled_quantile(&sorted, 0.98) - sampled_quantile(&sorted, 0.02));
    let edge = |halves: usize| (halves * len / (2 * count)).clamp(1, len - 1);
    let mut cuts = Vec::new();
    for bin in 1..count {
        let near = edge(2 * bin - 1)..=edge(2 * bin + 1);
        let gap = |at: &usize| sorted[*at] - sorted[at - 1];
        let is_distinct = sorted[*near.end()] - sorted[near.start() - 1] > least_gap;
        cuts.extend(
            near.max_by(|a, b| gap(a).total_cmp(&gap(b)))
                .filter(|_| is_distinct)
                .map(|at| sorted[at].midpoint(sorted[at - 1])),
        );
    }
    cuts.dedup();
    cuts
}
