//! A change in one column's curve: its kind, and its exact place.

use std::ops::Range;

use cpd_core::ChangeKind;

use super::gls::Gls;
use super::track::{Curve, Track};
use super::trend::{Piece, Trend};
use crate::auto::location::Location;
use crate::line::Line;

/// A jump or a turn is named if it gains this much deviance, which allows for its place having been chosen.
const NAMED: f64 = 10.0;

/// A random walk's long-run variance has no bound, and would leave every place as good as any other.
const MAX_INFLATION: f64 = 25.0;

/// In rows.
const LEAP_REACH: usize = 8;

/// A change of a trend.
pub(crate) struct Placed {
    pub(crate) kinds: Vec<ChangeKind>,
    pub(crate) gain: f64,
    pub(crate) location: Location,
}

/// The variance of a curve's value at a time, in units of the noise's.
fn variance_at(curve: &Curve, time: f64) -> f64 {
    let from_slope = if curve.is_sloped {
        (time - curve.line.time).powi(2) * curve.line.slope_variance()
    } else {
        0.0
    };
    1.0 / curve.line.weight + from_slope
}

/// What it adds to the error to make two curves meet at a time.
pub(crate) fn jump_error(left: &Curve, right: &Curve, time: f64) -> f64 {
    (right.at(time) - left.at(time)).powi(2) / (variance_at(left, time) + variance_at(right, time))
}

/// What it adds to the error to give two curves one slope.
fn turn_error(left: &Curve, right: &Curve) -> f64 {
    let variance = left.line.slope_variance() + right.line.slope_variance();
    if left.is_sloped || right.is_sloped {
        (right.line.slope() - left.line.slope()).powi(2) / variance
    } else {
        0.0
    }
}

/// Describes each change of a trend, and moves it to its best place within `reach` rows.
pub(crate) fn place(track: &Track<'_>, trend: &mut Trend, reach: usize) -> Vec<Placed> {
    if trend.gains.is_empty() {
        return Vec::new();
    }
    let gls = Gls::new(*track, trend.autocorrelation);
    let variance = trend
        .noise
        .long_run_variance(trend.autocorrelation)
        .clamp(trend.noise.variance / 4.0, trend.noise.variance * MAX_INFLATION);
    let mut findings = Vec::new();
    for (change, &gain) in trend.gains.iter().enumerate() {
        let [left, right] = [0, 1].map(|side| trend.pieces[change + side].clone());
        let rows = left.rows.start..right.rows.end;
        let curves = |head: Line, tail: Line| {
            [Curve { line: head, ..left.curve }, Curve { line: tail, ..right.curve }]
        };
        let free = |_: usize, head: Line, tail: Line| {
            curves(head, tail).iter().map(Curve::error).sum::<f64>()
        };
        let joined = |place: usize, head: Line, tail: Line| {
            let [head, tail] = curves(head, tail);
            head.error() + tail.error() + jump_error(&head, &tail, track.times[place])
        };
        let at = right.rows.start;
        let lowest = free(at, left.curve.line, right.curve.line);
        let is_leap = is_leap(track, trend, [&left, &right]);
        let bend = (left.curve.is_sloped || right.curve.is_sloped)
            .then(|| gls.best_split(rows.clone(), joined))
            .flatten()
            .filter(|bend| bend.0.abs_diff(at) <= reach);
        let turns = turn_error(&left.curve, &right.curve) > NAMED * variance;
        let (kinds, location) = match bend
            .filter(|bend| !is_leap && bend.1 - lowest < NAMED * variance)
        {
            Some((place, _)) => (
                vec![ChangeKind::Slope],
                location(&gls, rows.clone(), place, reach, variance, joined),
            ),
            None => {
                let kinds =
                    [ChangeKind::Level, ChangeKind::Slope][..1 + usize::from(turns)].to_vec();
                // The place of a leap is told by one innovation, which dependence does not nugget.
                let variance = if is_leap { variance.min(trend.noise.variance) } else { variance };
                // Nor may least squares draw it off to where the noise has wandered.
                let reach =
                    if is_leap && trend.noise.phi > 0.5 { reach.min(LEAP_REACH) } else { reach };
                (kinds, location(&gls, rows.clone(), at, reach, variance, free))
            }
        };
        for (piece, rows) in trend.pieces[change..]
            .iter_mut()
            .zip([rows.start..location.best, location.best..rows.end])
        {
            (piece.curve.line, piece.rows) = (gls.stretch(rows.clone()), rows);
        }
        findings.push(Placed { kinds, gain, location });
    }
    findings
}

/// Whether the values themselves jump where two pieces meet, which no bend does. Under strong autocorrelation only
/// the rows on either side can tell.
fn is_leap(track: &Track<'_>, trend: &Trend, [left, right]: [&Piece; 2]) -> bool {
    let (at, is_strong) = (right.rows.start, trend.autocorrelation > 0.5);
    let count = if is_strong { 1 } else { left.rows.len().min(right.rows.len()).min(3) };
    let level = |piece: &Piece, rows: Range<usize>| {
        let carried = |row: usize| {
            track.values[row] + piece.curve.slope() * (track.times[at] - track.times[row])
        };
        rows.map(carried).sum::<f64>() / count as f64
    };
    let leap = level(right, at..at + count) - level(left, at - count..at);
    let variance = if is_strong { 1.0 } else { 2.0 / count as f64 } * trend.noise.variance;
    leap * leap * track.weights[at] > 1.5 * NAMED * variance
}

/// The likelihood round a place, in a window that is widened until its ends are ruled out.
fn location(
    gls: &Gls<'_>,
    rows: Range<usize>,
    near: usize,
    most_reach: usize,
    variance: f64,
    error: impl Fn(usize, Line, Line) -> f64,
) -> Location {
    let low = (rows.start + gls.track.min_size).min(near);
    let high = rows.end.saturating_sub(gls.track.min_size).max(near);
    let mut reach = most_reach.min(64);
    loop {
        let places: Vec<usize> =
            (near.saturating_sub(reach).max(low)..=(near + reach).min(high)).collect();
        let mut deviances = Vec::new();
        gls.sides(rows.clone(), &places, |place, head, tail| {
            deviances.push(error(place, head, tail) / variance)
        });
        let location = Location::new(places[0], &deviances);
        let (first, last) = location.places().into_inner();
        if (first + reach / 2 > near && last < near + reach / 2)
            || reach >= most_reach.min(high - low + 1)
        {
            return location;
        }
        reach = most_reach.min(4 * reach);
    }
}
