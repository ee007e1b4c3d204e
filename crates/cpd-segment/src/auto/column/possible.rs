//! Turns that a person would point to in a plot, although chance could explain them.
//!
//! The column is reduced to about as many points as a plot shows, and searched at a lenient level. Of what that
//! finds, only the turns that stand out to the eye are kept.

use std::ops::Range;

use cpd_core::{ChangeKind, Regime, Result};

use super::sample::{Sample, Task, Tested, without};
use crate::auto::finding::{Test, Turn};
use crate::auto::piecewise::{Penalties, Piece, Placed, Track, Trend, place};
use crate::auto::significance::Budget;
use crate::line::Line;

const POINTS: usize = 700;
/// Bonferroni's bound is loose, so that fewer than a tenth of white-noise series have a turn at this level.
const LENIENT_ALPHA: f64 = 0.5;
/// A turn must explain this share of the variance about a straight line.
const VISIBLE: f64 = 0.05;
/// With more turns than this, or none in a column that wanders, least squares chooses them. Each must then explain
/// this share of the variance.
const MANY: usize = 12;
const DOMINANT: f64 = 0.2;
/// Noise wanders if it returns to its mean fewer times than this.
const RETURNS: f64 = 20.0;

/// `values` are the sample's, without spikes.
pub(super) fn turns(
    sample: &Sample,
    values: &[f64],
    nugget: f64,
    has_changes: bool,
    task: &Task<'_>,
) -> Result<Vec<Turn>> {
    let size = sample.len().div_ceil(POINTS);
    let means = |values: &[f64]| -> Vec<f64> {
        values.chunks_exact(size).map(|block| block.iter().sum::<f64>() / size as f64).collect()
    };
    let (times, points, weights) = (means(&sample.times), means(values), means(&sample.weights));
    let min_size = task.options.min_size.div_ceil(size).max(task.options.min_size.min(5));
    if points.len() < 2 * min_size {
        return Ok(Vec::new());
    }
    let track = Track { times: &times, values: &points, weights: &weights, nugget, min_size };
    let lenient = Budget { alpha: LENIENT_ALPHA, ..task.budget }.among(points.len());
    let mut trend =
        Trend::fit(track, Penalties::new(lenient.cautious(points.len()), points.len()), task.tick)?;
    let wanders = trend.noise.phi - trend.noise.theta > 0.2
        && (1.0 - trend.noise.phi) * (points.len() as f64) < RETURNS
        && trend.noise.phi > 0.7;
    if trend.gains.len() > MANY || (trend.gains.is_empty() && !has_changes && wanders) {
        trend = Trend::least_squares(track, DOMINANT * line(&track, 0..track.len()).flat_error());
    }
    let mut placed = place(&track, &mut trend, usize::MAX);
    let is_invisible = invisible(&track, &trend);
    if is_invisible.contains(&true) {
        // A bend is now elsewhere between its new neighbours, but a step stays where it is.
        let turns = without(placed, &is_invisible);
        let is_step: Vec<bool> =
            turns.iter().map(|turn| turn.kinds.contains(&ChangeKind::Level)).collect();
        let (starts, gains) = turns.iter().map(|turn| (turn.location.best, turn.gain)).unzip();
        trend = Trend::settled(
            track,
            starts,
            &is_step,
            gains,
            VISIBLE / 3.0 * line(&track, 0..track.len()).sloped_error(),
        );
        placed = place(&track, &mut trend, min_size);
    }

    let regime = |piece: &Piece, time: f64| {
        let rows = piece.rows.start * size..piece.rows.end * size;
        let residual = |row: usize| {
            sample.units.to_data(values[row])
                - sample.units.to_data(piece.curve.at(sample.times[row]))
        };
        let residuals = Line::through(rows.step_by(size).map(|row| (0.0, residual(row))));
        let deviation = (residuals.flat_error() / (residuals.weight - 1.0).max(1.0)).sqrt();
        Regime::new(
            sample.units.to_data(piece.curve.at(time)),
            sample.units.slope(&piece.curve, time),
            deviation,
        )
    };
    let turn = |(placed, sides): (Placed, &[Piece])| {
        let location = placed.location.in_blocks_of(size);
        Turn {
            before: regime(&sides[0], sample.times[location.best - 1]),
            after: regime(&sides[1], sample.times[location.best]),
            finding: sample.finding(
                Test::Level,
                placed.kinds,
                &Tested {
                    gain: placed.gain,
                    location,
                    significance: task.budget.among(sample.len()),
                },
            ),
        }
    };
    Ok(placed.into_iter().zip(trend.pieces.windows(2)).map(turn).collect())
}

fn line(track: &Track<'_>, rows: Range<usize>) -> Line {
    Line::through(rows.map(|row| (track.times[row], track.values[row])))
}

/// Marks the changes that lines fit nearly as well without, the least useful first.
fn invisible(track: &Track<'_>, trend: &Trend) -> Vec<bool> {
    let mut is_invisible = vec![false; trend.gains.len()];
    // Each segment, with the change at its end.
    let mut segments: Vec<(usize, Line)> =
        trend.pieces.iter().map(|piece| line(track, piece.rows.clone())).enumerate().collect();
    let least = VISIBLE * line(track, 0..track.len()).sloped_error();
    let saving = |pair: &[(usize, Line)]| {
        pair[0].1.and(pair[1].1).sloped_error()
            - pair[0].1.sloped_error()
            - pair[1].1.sloped_error()
    };
    while let Some((at, _)) = segments
        .windows(2)
        .map(saving)
        .enumerate()
        .filter(|&(_, saving)| saving < least)
        .min_by(|a, b| a.1.total_cmp(&b.1))
    {
        let (change, left) = segments.remove(at);
        is_invisible[change] = true;
        segments[at].1 = left.and(segments[at].1);
    }
    is_invisible
}
