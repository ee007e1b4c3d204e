//! A change in one column's curve: its kind, and its exact place.

use std::ops::Range;

use cpd_core::ChangeKind;

use super::profile::Profile;
use super::trend::Trend;
use super::whitened::{Curve, Track, Whitened};
use crate::line::Line;

/// A jump or a turn is named if it gains this much deviance, which allows for its place having been chosen.
const NAMED: f64 = 10.0;

/// A random walk's long-run variance has no bound, and would leave every place as good as any other.
const MAX_INFLATION: f64 = 25.0;

#[derive(Debug, Clone)]
pub(super) struct Finding {
    pub(super) kinds: Vec<ChangeKind>,
    pub(super) gain: f64,
    pub(super) profile: Profile,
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
pub(super) fn jump_error(left: &Curve, right: &Curve, time: f64) -> f64 {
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

/// Describes each change of a trend, and moves it to its best place.
pub(super) fn of_trend(track: &Track<'_>, trend: &mut Trend) -> Vec<Finding> {
    if trend.gains.is_empty() {
        return Vec::new();
    }
    let whitened = Whitened::new(*track, trend.memory);
    let variance = trend
        .noise
        .long_run_variance(trend.memory)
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
        let leap = (track.values[at]
            - track.values[at - 1]
            - left.curve.slope() * (track.times[at] - track.times[at - 1]))
            .powi(2)
            * track.weights[at];
        let is_leap = trend.memory > 0.5 && leap > NAMED * 1.5 * trend.noise.variance;
        let bend = (left.curve.is_sloped || right.curve.is_sloped)
            .then(|| whitened.best_split(rows.clone(), joined))
            .flatten();
        let turns = turn_error(&left.curve, &right.curve) > NAMED * variance;
        let (kinds, profile) = match bend
            .filter(|bend| !is_leap && bend.1 - lowest < NAMED * variance)
        {
            Some((place, _)) => {
                (vec![ChangeKind::Slope], profile(&whitened, rows.clone(), place, variance, joined))
            }
            None => {
                let kinds =
                    [ChangeKind::Level, ChangeKind::Slope][..1 + usize::from(turns)].to_vec();
                // The place of a leap is told by one shock, which dependence does not blur.
                let variance = if is_leap { variance.min(trend.noise.variance) } else { variance };
                (kinds, profile(&whitened, rows.clone(), at, variance, free))
            }
        };
        for (piece, rows) in trend.pieces[change..]
            .iter_mut()
            .zip([rows.start..profile.best, profile.best..rows.end])
        {
            (piece.curve.line, piece.rows) = (whitened.stretch(rows.clone()), rows);
        }
        findings.push(Finding { kinds, gain, profile });
    }
    findings
}

/// The profile round a place, in a window that is widened until its ends are ruled out.
fn profile(
    whitened: &Whitened<'_>,
    rows: Range<usize>,
    near: usize,
    variance: f64,
    error: impl Fn(usize, Line, Line) -> f64,
) -> Profile {
    let (low, high) = (rows.start + whitened.track.min_size, rows.end - whitened.track.min_size);
    let mut reach = 64;
    loop {
        let places: Vec<usize> =
            (near.saturating_sub(reach).max(low)..=(near + reach).min(high)).collect();
        let mut deviances = Vec::new();
        whitened.sides(rows.clone(), &places, |place, head, tail| {
            deviances.push(error(place, head, tail) / variance)
        });
        let profile = Profile::new(places[0], &deviances);
        let (first, last) = profile.places().into_inner();
        if (first + reach / 2 > near && last < near + reach / 2) || reach > high - low {
            return profile;
        }
        reach *= 4;
    }
}
