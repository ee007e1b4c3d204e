//! A second opinion from block means, where noise has more than one time scale.
//!
//! Weather moves a whole day, and a batch of jobs a whole afternoon. No model of neighbouring rows expects that, and
//! it takes each for two changes. A search of block means sees them as its noise.

use std::ops::Range;

use cpd_core::Result;
use cpd_stats::robust::{QUARTILE, absolute_differences, median, sampled_quantile};
use cpd_stats::split::segments;

use super::spikes::despike;
use crate::auto::piecewise::{Penalties, Piece, Track, Trend};
use crate::auto::significance::{Budget, Significance};
use crate::line::Line;

/// Blocks are made shorter until there are so many.
const LEAST_COUNT: usize = 20;
/// Fewer rows than this make no blocks.
pub(super) const LEAST_ROWS: usize = 3 * LEAST_COUNT;
/// The fewest blocks in a segment.
const MIN_SIZE: usize = 3;
/// Block means that vary this many times more than independent rows explain have noise of their own.
const OVERDISPERSED: f64 = 3.0;
/// In standard deviations.
const HUBER: f64 = 1.5;
/// A shorter excursion stays if it is this many standard deviations from the blocks round it, and this many times
/// as far as the third furthest elsewhere.
const EXTREME: f64 = 8.0;
const UNRIVALLED: f64 = 3.0;

/// The changes that the block means bear out.
pub(super) struct Confirmed {
    /// The rows of each segment, and whether it is sloped.
    pub(super) segments: Vec<(Range<usize>, bool)>,
    pub(super) gains: Vec<f64>,
    pub(super) significance: Significance,
    /// The rows in a block.
    pub(super) block: usize,
}

/// The blocks of one track.
pub(super) struct Blocks<'a> {
    track: Track<'a>,
    size: usize,
    /// The change points that the rows suggest.
    candidates: &'a [usize],
    rows: Vec<Range<usize>>,
    lines: Vec<Line>,
}

fn line(track: &Track<'_>, rows: Range<usize>) -> Line {
    Line::of_few(
        rows.map(|row| Line::point(track.times[row], track.values[row], track.weights[row])),
    )
}

impl<'a> Blocks<'a> {
    /// Blocks of about `size` rows. They break at the candidates, the strongest first, so that none straddles a
    /// step. `None` if they would be single rows.
    pub(super) fn new(
        track: Track<'a>,
        size: usize,
        candidates: &'a [usize],
        gains: &[f64],
    ) -> Option<Self> {
        let size = Some(size.min(track.len() / LEAST_COUNT)).filter(|&size| size > 2)?;
        let mut order: Vec<usize> = (0..candidates.len()).collect();
        order.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
        let mut edges = std::collections::BTreeSet::from([0, track.len()]);
        for at in order.into_iter().map(|index| candidates[index]) {
            if edges.range(at.saturating_sub(size / 2)..=at + size / 2).next().is_none() {
                edges.insert(at);
            }
        }
        let edges: Vec<usize> = edges.into_iter().collect();
        let cut = |pair: &[usize]| {
            let (start, len) = (pair[0], pair[1] - pair[0]);
            let count = ((len + size / 2) / size).max(1);
            (0..count)
                .map(move |index| start + index * len / count..start + (index + 1) * len / count)
        };
        let rows: Vec<Range<usize>> = edges.windows(2).flat_map(cut).collect();
        let lines = rows.iter().map(|rows| line(&track, rows.clone())).collect();
        Some(Self { track, size, candidates, rows, lines })
    }

    /// The squared standardised differences of neighbouring blocks with no candidate between them, and what
    /// independent rows would give on average.
    fn contrasts(&self) -> (Vec<f64>, f64) {
        let Track { values, weights, nugget, .. } = self.track;
        let contrast = |a: f64, b: f64, weights: [f64; 2]| {
            (a - b).powi(2) * weights[0] * weights[1] / (weights[0] + weights[1])
        };
        let of_row =
            |row: usize| contrast(values[row], values[row - 1], [weights[row], weights[row - 1]]);
        let inside = segments(self.candidates, values.len())
            .into_iter()
            .flat_map(|rows| rows.start + 1..rows.end);
        let of_rows = inside.map(of_row).sum::<f64>() / values.len() as f64;
        let pairs = self.lines.windows(2).zip(&self.rows[1..]);
        let plain = pairs.filter(|(_, rows)| self.candidates.binary_search(&rows.start).is_err());
        (
            plain
                .map(|(pair, _)| {
                    contrast(pair[0].value, pair[1].value, [pair[0].weight, pair[1].weight])
                })
                .collect(),
            of_rows + nugget,
        )
    }

    /// Whether the blocks differ more than independent rows explain.
    pub(super) fn are_overdispersed(&self) -> bool {
        let (contrasts, expected) = self.contrasts();
        2 * contrasts.len() < self.rows.len()
            || contrasts.iter().sum::<f64>() > OVERDISPERSED * expected * contrasts.len() as f64
    }

    /// The same by their median, which steps do not affect.
    fn are_typically_overdispersed(&self) -> bool {
        let (mut contrasts, expected) = self.contrasts();
        median(&mut contrasts) > 2.0 * OVERDISPERSED * QUARTILE * QUARTILE * expected
    }

    /// Searches the block means. With `keeps_extremes`, an excursion that is too short for that stays if it is far out.
    pub(super) fn confirm(
        &self,
        keeps_extremes: bool,
        budget: Budget,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Confirmed> {
        let times: Vec<f64> = self.lines.iter().map(|line| line.time).collect();
        let means: Vec<f64> = self.lines.iter().map(|line| line.value).collect();
        let weights: Vec<f64> =
            self.rows.iter().map(|rows| rows.len() as f64 / self.size as f64).collect();
        let min_size = MIN_SIZE.max(self.track.min_size.div_ceil(self.size));
        let nugget = self.track.nugget.max(1e-3 * self.row_variance() / self.size as f64);
        let values = winsorised(&despike(&means, &weights, min_size, 0.0).values, min_size);
        let significance = budget.among(means.len());
        let track = Track { times: &times, values: &values, weights: &weights, nugget, min_size };
        let trend = Trend::fit(
            track,
            Penalties::new(significance.cautious(means.len()), means.len()),
            tick,
        )?;

        let starts = trend.pieces[1..].iter().map(|piece| self.rows[piece.rows.start].start);
        let mut changes: Vec<(usize, f64)> = starts.zip(trend.gains.iter().copied()).collect();
        let extremes = keeps_extremes.then(|| self.extreme_edges(&means, significance.critical));
        for (at, gain) in extremes.into_iter().flatten() {
            // A short excursion draws the search's changes a block or two off their places.
            changes.retain(|&(other, _)| {
                other.abs_diff(at) >= min_size * self.size || self.candidates.contains(&other)
            });
            if changes.iter().all(|&(other, _)| other.abs_diff(at) >= self.track.min_size) {
                changes.push((at, gain));
            }
        }
        changes.sort_by_key(|change| change.0);
        let (change_points, gains): (Vec<usize>, Vec<f64>) = changes.into_iter().unzip();
        let describe = |rows: Range<usize>| {
            let is_long = rows.len() > min_size * self.size;
            let block = self.block_of(rows.start.midpoint(rows.end));
            (rows, is_long && trend.piece_at(block).curve.is_sloped)
        };
        let segments =
            segments(&change_points, self.track.len()).into_iter().map(describe).collect();
        Ok(Confirmed { segments, gains, significance, block: self.size })
    }

    fn block_of(&self, row: usize) -> usize {
        self.rows.partition_point(|rows| rows.end <= row)
    }

    fn row_variance(&self) -> f64 {
        self.lines.iter().map(Line::flat_error).sum::<f64>() / self.track.len() as f64
    }

    /// The edges of the candidate segments that are too short for the search, and far beyond any others.
    fn extreme_edges(&self, means: &[f64], critical: f64) -> Vec<(usize, f64)> {
        let level = |block: usize| {
            median(
                &mut means
                    [block.saturating_sub(2 * MIN_SIZE)..means.len().min(block + 2 * MIN_SIZE + 1)]
                    .to_vec(),
            )
        };
        let sizes: Vec<f64> =
            (0..means.len()).map(|block| (means[block] - level(block)).abs()).collect();
        let deviation = (median(&mut sizes.clone()) / QUARTILE)
            .max((self.row_variance() / self.size as f64).sqrt());
        let mut furthest: Vec<usize> = (0..means.len()).collect();
        furthest.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        let mut edges = Vec::new();
        for rows in segments(self.candidates, self.track.len())
            .into_iter()
            .filter(|rows| rows.len() < MIN_SIZE * self.size)
        {
            let block = self.block_of(rows.start.midpoint(rows.end));
            let share = (rows.len() as f64 / self.size as f64).min(1.0);
            let distance =
                (line(&self.track, rows.clone()).value - level(block)).abs() * share.sqrt();
            let third = furthest
                .iter()
                .filter(|other| other.abs_diff(block) > MIN_SIZE)
                .nth(2)
                .map_or(0.0, |&other| sizes[other]);
            let least = (EXTREME * deviation).max(UNRIVALLED * third);
            if distance > least {
                let gain = critical * (distance / least).powi(2).min(1e6);
                edges.extend(
                    [rows.start, rows.end]
                        .into_iter()
                        .filter(|&at| at > 0 && at < self.track.len())
                        .map(|at| (at, gain)),
                );
            }
        }
        edges
    }
}

/// Odd blocks are far commoner than in Gaussian noise, as holidays and storms are. So each is pulled in to Huber's
/// distance from the median of those round it.
fn winsorised(means: &[f64], reach: usize) -> Vec<f64> {
    let limit = HUBER * sampled_quantile(&absolute_differences(means), 0.5)
        / QUARTILE
        / std::f64::consts::SQRT_2;
    let drift = median(&mut means.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>());
    let pull_in = |block: usize| {
        let start = block.saturating_sub(reach).min(means.len().saturating_sub(2 * reach + 1));
        let level = median(&mut means[start..means.len().min(start + 2 * reach + 1)].to_vec());
        // At an end the window is off centre, and a trend moves its median.
        let level = level + drift * (block as f64 - (start + reach) as f64);
        means[block].clamp(level - limit, level + limit)
    };
    (0..means.len()).map(pull_in).collect()
}

/// The time scale of a track's noise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Rows,
    /// It may also vary from one cycle of so many rows to the next.
    Cycle(usize),
    /// Only blocks of so many rows can tell its noise from its changes.
    Flood(usize),
}

impl Scale {
    /// For a track with one point for so many rows.
    pub(super) fn divided(self, by: usize) -> Self {
        match self {
            Self::Rows => self,
            Self::Cycle(rows) => Self::Cycle(rows.div_ceil(by)),
            Self::Flood(rows) => Self::Flood(rows.div_ceil(by)),
        }
    }
}

/// A trend, with the scale at which it was judged.
pub(super) struct Judged {
    pub(super) trend: Trend,
    /// The pieces that the rows alone suggest.
    pub(super) suggested: Vec<Piece>,
    pub(super) significance: Significance,
    /// How far a change may be from its place.
    pub(super) reach: usize,
}

/// Fits a track. Where its noise has a longer time scale, the block means have the last word.
pub(super) fn fit_trend(
    track: Track<'_>,
    penalties: Penalties,
    scale: Scale,
    budget: Budget,
    significance: Significance,
    tick: &dyn Fn() -> Result<()>,
) -> Result<Judged> {
    // Where even the typical cycle differs from the next, a full search of the rows would be thrown away.
    let is_plainly_slow = match scale {
        Scale::Rows => false,
        Scale::Cycle(size) => Blocks::new(track, size, &[], &[])
            .is_some_and(|blocks| blocks.are_typically_overdispersed()),
        Scale::Flood(_) => true,
    };
    let trend = if is_plainly_slow {
        Trend::rough(track, penalties)
    } else {
        Trend::fit(track, penalties, tick)?
    };
    let candidates: Vec<usize> = trend.pieces[1..].iter().map(|piece| piece.rows.start).collect();
    let blocks = match scale {
        Scale::Rows => None,
        Scale::Cycle(size) | Scale::Flood(size) => {
            Blocks::new(track, size, &candidates, &trend.gains)
        }
    };
    let blocks = blocks.filter(|blocks| is_plainly_slow || blocks.are_overdispersed());
    let Some(blocks) = blocks else {
        return Ok(Judged {
            suggested: trend.pieces.clone(),
            trend,
            significance,
            reach: usize::MAX,
        });
    };
    let Confirmed { segments, gains, significance, block } =
        blocks.confirm(matches!(scale, Scale::Cycle(_)), budget, tick)?;
    Ok(Judged {
        trend: Trend::given(track, segments, gains, trend.autocorrelation),
        suggested: trend.pieces,
        significance,
        reach: block,
    })
}
