//! Large steps that take a few rows. Each is one change, and the rows on its way belong to neither side.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use cpd_stats::robust::noise_deviation;

use super::sample::runs;
use crate::auto::piecewise::{Piece, Track, Trend};

/// The most rows on the way, and the most as a share of either side.
const LONGEST: usize = 30;
const SHARE: f64 = 0.5;
/// In standard deviations: the least step, and the least distance from both sides of a row that is on its way.
const LARGE: f64 = 8.0;
const BETWEEN: f64 = 3.0;
/// A row beside those is still on its way if it is this far from its side.
const UNSETTLED: f64 = 2.0;
/// A step that makes this share of its way in one row is made there.
const AT_ONCE: f64 = 0.72;
const MOST_OF_RANGE: f64 = 0.6;
/// The most that a step overshoots, as a share of itself.
const OVERSHOOT: f64 = 1.0;
/// So many rows at one level between the sides are a segment.
const PLATEAU: usize = 5;

/// The rows on the way of each such step, in order.
pub(super) fn find(track: &Track<'_>, pieces: &[Piece]) -> Vec<Range<usize>> {
    let (mut ramps, mut left) = (Vec::<Range<usize>>::new(), 0);
    while left + 1 < pieces.len() {
        let is_in_reach = |&right: &usize| {
            let between = pieces[right].rows.start - pieces[left].rows.end;
            between <= LONGEST
                && between as f64
                    <= SHARE * pieces[left].rows.len().min(pieces[right].rows.len()) as f64
        };
        let last = pieces.len().min(left + LONGEST / 3);
        let found = (left + 1..last)
            .rev()
            .filter(is_in_reach)
            .find_map(|right| Some((right, ramp(track, &pieces[left..=right])?)));
        left = found.as_ref().map_or(left + 1, |(right, _)| *right);
        ramps.extend(found.map(|(_, rows)| rows));
    }
    ramps
}

/// The rows on the way of a run of large first differences that crosses most of the track's range, if there is one.
pub(super) fn by_differences(track: &Track<'_>) -> Option<Range<usize>> {
    let values = track.values;
    let (least, most) = values
        .iter()
        .fold((f64::MAX, f64::MIN), |(least, most), &value| (value.min(least), value.max(most)));
    let (large, deviation) = (MOST_OF_RANGE * (most - least), noise_deviation(values));
    if large < LARGE * deviation {
        return None;
    }
    [1.0, -1.0].into_iter().find_map(|sign: f64| {
        let is_large = |pair: &[f64]| sign * (pair[1] - pair[0]) > BETWEEN * SQRT_2 * deviation;
        let moves = runs(&values.windows(2).map(is_large).collect::<Vec<_>>());
        let crosses = |run: &Range<usize>| sign * (values[run.end] - values[run.start]) > large;
        let mut crossings = moves.into_iter().filter(crosses);
        let only = crossings.next().filter(|_| crossings.next().is_none())?;
        (2..=LONGEST).contains(&only.len()).then_some(only.start + 1..only.end)
    })
}

/// The rows on the way from the first of some pieces to the last.
fn ramp(track: &Track<'_>, pieces: &[Piece]) -> Option<Range<usize>> {
    let (left, right) = (&pieces[0], &pieces[pieces.len() - 1]);
    let residual = |piece: &Piece, row: usize| track.values[row] - piece.curve.at(track.times[row]);
    let middle = track.times[left.rows.end.midpoint(right.rows.start)];
    let step = right.curve.at(middle) - left.curve.at(middle);
    let deviation = |piece: &Piece, rows: Range<usize>| {
        let mut sizes: Vec<f64> = rows.map(|row| residual(piece, row).abs()).collect();
        let typical = cpd_stats::robust::quantile(&mut sizes, 0.68);
        (typical * typical + track.nugget).sqrt()
    };
    let (first, last) = (
        left.rows.end - left.rows.len().min(2 * LONGEST),
        right.rows.start + right.rows.len().min(2 * LONGEST),
    );
    let (left_deviation, right_deviation) =
        (deviation(left, first..left.rows.end), deviation(right, right.rows.start..last));
    if step.abs() < LARGE * left_deviation.max(right_deviation) {
        return None;
    }
    let has_left = |row: usize, deviations: f64| {
        step.signum() * residual(left, row) > deviations * left_deviation
    };
    let is_short_of = |row: usize, deviations: f64| {
        -step.signum() * residual(right, row) > deviations * right_deviation
    };
    // A step that overshoots is on its way until it has fallen back, as a plateau does not.
    let middle_rows = left.rows.end..right.rows.start;
    let overshoot = |row: usize| residual(right, row) / step;
    let peak = middle_rows.clone().map(overshoot).fold(0.0, f64::max);
    if (BETWEEN * right_deviation / step.abs()..OVERSHOOT).contains(&peak)
        && overshoot(middle_rows.end - 1) < peak - 2.0 * BETWEEN * right_deviation / step.abs()
        && let Some(start) = middle_rows.clone().find(|&row| has_left(row, UNSETTLED))
        && (start..middle_rows.end).all(|row| has_left(row, UNSETTLED))
    {
        let before = (left.rows.end - left.rows.len() / 3..start).rev();
        let start = before.take_while(|&row| has_left(row, BETWEEN)).last().unwrap_or(start);
        return Some(start..middle_rows.end);
    }

    let earliest = left.rows.end - left.rows.len() / 3;
    let latest = right.rows.start + right.rows.len() / 3;
    let mut rows = left.rows.end..right.rows.start;
    rows.start = (earliest..rows.start)
        .rev()
        .take_while(|&row| has_left(row, UNSETTLED))
        .last()
        .unwrap_or(rows.start);
    rows.end = (rows.end..latest)
        .take_while(|&row| is_short_of(row, UNSETTLED))
        .last()
        .map_or(rows.end, |row| row + 1);
    rows.start = rows.clone().find(|&row| {
        has_left(row, UNSETTLED) && (row + 1 == rows.end || has_left(row + 1, UNSETTLED))
    })?;
    rows.end = rows.clone().rfind(|&row| {
        is_short_of(row, UNSETTLED) && (row == rows.start || is_short_of(row - 1, UNSETTLED))
    })? + 1;

    let noise = BETWEEN * left_deviation.max(right_deviation);
    let is_between = |row: usize| has_left(row, BETWEEN) && is_short_of(row, BETWEEN);
    let slack = noise.max(0.15 * step.abs());
    let stays_inside = |row: usize| {
        step.signum() * residual(left, row) > -slack && step.signum() * residual(right, row) < slack
    };
    let is_plateau = |piece: &Piece| {
        let rise = track.values[piece.rows.end - 1] - track.values[piece.rows.start];
        piece.rows.len() >= PLATEAU && rise.abs() < noise && piece.rows.clone().all(is_between) && {
            let height = residual(left, piece.rows.start) / step;
            (0.1..0.9).contains(&height)
        }
    };
    let is_ramp = rows.len() <= LONGEST
        && rows.clone().any(is_between)
        && (rows.start..=rows.end)
            .all(|row| (track.values[row] - track.values[row - 1]) / step < AT_ONCE)
        && rows.clone().all(stays_inside)
        && !pieces[1..pieces.len() - 1].iter().any(is_plateau);
    is_ramp.then_some(rows)
}

/// Marks the changes inside each short excursion that is no plateau, such as a dip. Its two ends say enough.
pub(super) fn inside_excursions(track: &Track<'_>, trend: &Trend) -> Vec<bool> {
    let pieces = &trend.pieces;
    let mut is_inside = vec![false; trend.gains.len()];
    for left in 0..pieces.len() {
        let is_short = |&right: &usize| pieces[right].rows.start - pieces[left].rows.end <= LONGEST;
        let is_excursion = |&right: &usize| {
            let (between, time) = (&pieces[left + 1..right], track.times[pieces[left].rows.end]);
            let (before, after) = (pieces[left].curve.at(time), pieces[right].curve.at(time));
            let depth = between
                .iter()
                .map(|piece| (piece.curve.line.value - before).abs())
                .fold(0.0, f64::max);
            between.iter().any(|piece| piece.curve.is_sloped)
                && (after - before).abs() < 0.3 * depth
        };
        if let Some(right) = (left + 3..pieces.len()).take_while(is_short).find(is_excursion) {
            is_inside[left + 1..right - 1].fill(true);
        }
    }
    is_inside
}
