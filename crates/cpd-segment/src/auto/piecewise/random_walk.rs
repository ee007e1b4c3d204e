//! A last alternative to a segmentation: a random walk whose steps have heavy tails.
//!
//! A price or a bank balance moves by jumps all the time. Under Gaussian noise each is a change, given the others.
//! So both sides are scored once more, each by the Student's t that suits its innovations best.

use std::f64::consts::TAU;

use cpd_stats::robust::sampled_quantile;
use statrs::function::gamma::ln_gamma;

use super::track::Track;
use crate::line::Line;

/// Beyond this AR coefficient, a walk that is drawn back to its centre is tried too, at this cost in deviance.
pub(super) const STRONG: f64 = 0.7;
const PARAMETERS: f64 = 2.0;
const FREEDOMS: [f64; 4] = [1.0, 2.0, 4.0, 8.0];
/// Rounds of expectation and maximisation for the scale, on this many innovations at most.
const ROUNDS: usize = 8;
const SAMPLE: usize = 8192;

/// Whether the walk's tails are heavy, by more than the `critical` value, and it beats a segmentation with
/// these innovations and penalties.
pub(crate) fn wins(
    track: &Track<'_>,
    phi: f64,
    innovations: impl FnOnce() -> Vec<f64>,
    penalties: f64,
    critical: f64,
) -> bool {
    let gaps = || track.times.windows(2).map(|pair| pair[1] - pair[0]);
    let differences: Vec<f64> = track.values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let drift = sampled_quantile(&differences, 0.5)
        / sampled_quantile(&gaps().collect::<Vec<_>>(), 0.5).max(1e-9);
    let steps = differences.iter().zip(gaps()).map(|(difference, gap)| difference - drift * gap);
    let [plain, mut walk] = deviances(track, steps);
    if plain - walk <= critical {
        return false;
    }
    if phi > STRONG {
        let centre = sampled_quantile(track.values, 0.5);
        let line = Line::through(track.values.windows(2).map(|pair| (pair[0], pair[1])));
        let innovations = track
            .values
            .windows(2)
            .map(|pair| pair[1] - centre - line.slope() * (pair[0] - centre));
        walk = walk.min(deviances(track, innovations)[1] + PARAMETERS);
    }
    walk < deviances(track, innovations()[1..].iter().copied())[1] + penalties
}

/// Of the innovations from the second row on: as Gaussian, and at best.
fn deviances(track: &Track<'_>, innovations: impl Iterator<Item = f64>) -> [f64; 2] {
    let squares: Vec<f64> = innovations
        .zip(&track.weights[1..])
        .map(|(innovation, weight)| (innovation * innovation + track.nugget) * weight)
        .collect();
    let len = squares.len() as f64;
    let sample: Vec<f64> =
        squares.iter().step_by(squares.len().div_ceil(SAMPLE)).copied().collect();
    let student = |freedom: f64| {
        let refine = |scale: f64, _| {
            let shares =
                sample.iter().map(|square| square * (freedom + 1.0) / (freedom + square / scale));
            shares.sum::<f64>() / sample.len() as f64
        };
        let scale = (0..ROUNDS).fold(sampled_quantile(&sample, 0.5), refine);
        let constant = 2.0 * (ln_gamma(freedom / 2.0) - ln_gamma(freedom / 2.0 + 0.5))
            + (freedom * TAU / 2.0 * scale).ln();
        // Two rows to a logarithm cannot overflow.
        let factor = (scale * freedom).recip();
        let logs = squares
            .chunks(2)
            .map(|pair| pair.iter().map(|square| 1.0 + square * factor).product::<f64>().ln());
        len * constant + (freedom + 1.0) * logs.sum::<f64>()
    };
    let gaussian = len * ((TAU * squares.iter().sum::<f64>() / len).ln() + 1.0);
    [gaussian, FREEDOMS.into_iter().map(student).fold(gaussian, f64::min)]
}
