//! How likely the residuals are as ARMA(1, 1) noise: r − φ·r′ = ε − θ·ε′, where the prime marks the row before.
//!
//! That covers white noise, AR(1), a random walk, and any of them seen through white noise. For each θ of a grid,
//! u = r + θ·u′ is AR(1), so three sums of it give the best φ. The sums add over segments, in each of which the
//! noise starts afresh.

use std::array::from_fn;
use std::ops::Range;

use cpd_numeric::lanes::{load, splat};
use cpd_numeric::{Level, Simd, dispatch};

use super::track::{Curve, Track};

const THETAS: [f64; LANES] = [0.0, -0.5, 0.3, 0.55, 0.72, 0.85, 0.93, 0.975];
const LANES: usize = 8;

/// The filter's start is worked out backwards from at most this many rows.
const BACKCAST: usize = 128;

/// What φ and θ each cost in deviance, as in AIC. More would favour changes over dependence.
const PARAMETER: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sums {
    /// By θ: the weighted sums of u², u·u′ and u′².
    products: [[f64; LANES]; 3],
    /// The weighted squares of the segments' first residuals.
    firsts: f64,
    weight: f64,
    segments: f64,
    pub(crate) slopes: f64,
    /// Of 1/√m and 1/m, for segments of m rows.
    pub(crate) shortness: [f64; 2],
}

/// The best noise model.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arma {
    pub(crate) phi: f64,
    pub(crate) theta: f64,
    /// Of ε, at a weight of 1.
    pub(crate) variance: f64,
    /// −2 times the log-likelihood, less a constant, with the cost of φ and θ.
    pub(crate) deviance: f64,
}

fn residual(track: &Track<'_>, curve: &Curve, row: usize) -> f64 {
    track.values[row] - curve.at(track.times[row])
}

fn backcast(track: &Track<'_>, curve: &Curve, rows: &Range<usize>, theta: f64) -> f64 {
    let early = rows.start..rows.end.min(rows.start + BACKCAST);
    early.rev().fold(0.0, |later, row| residual(track, curve, row) + theta * later)
}

/// By θ, the weighted sums of u², u·u′ and u′²; and the total weight.
#[inline(always)]
fn products<S: Simd>(
    simd: S,
    track: &Track<'_>,
    curve: &Curve,
    rows: Range<usize>,
) -> ([[f64; LANES]; 3], f64) {
    let (slope, halves) = (curve.slope(), THETAS.as_chunks().0);
    let [times, values, weights] =
        [track.times, track.values, track.weights].map(|all| &all[rows.clone()]);
    let residual =
        |row: usize| values[row] - curve.line.value - slope * (times[row] - curve.line.time);
    let thetas = [load(simd, &halves[0]), load(simd, &halves[1])];
    let [mut before, mut lagged, mut mixed] = [[splat(simd, 0.0); 2]; 3];
    for row in (0..rows.len().min(BACKCAST)).rev() {
        for half in 0..2 {
            before[half] = thetas[half] * before[half] + residual(row);
        }
    }
    // As u = r + θ·u′, the sums of r², r·u′ and u′² give all three.
    let (mut plain, mut total) = (0.0, 0.0);
    for (row, &weight) in weights.iter().enumerate() {
        let latest = residual(row);
        for half in 0..2 {
            let weighted = before[half] * weight;
            mixed[half] += weighted * latest;
            lagged[half] += weighted * before[half];
            before[half] = thetas[half] * before[half] + latest;
        }
        (plain, total) = (plain + weight * latest * latest, total + weight);
    }
    let mut sums = [[0.0; LANES]; 3];
    for (lane, theta) in THETAS.iter().enumerate() {
        let (mixed, lagged) = (mixed[lane / 4][lane % 4], lagged[lane / 4][lane % 4]);
        let crossed = mixed + theta * lagged;
        sums[0][lane] = plain + theta * (mixed + crossed);
        (sums[1][lane], sums[2][lane]) = (crossed, lagged);
    }
    (sums, total)
}

impl Sums {
    pub(crate) fn of(track: &Track<'_>, curve: &Curve, rows: Range<usize>) -> Self {
        let Range { start, end } = rows;
        let (products, total) =
            dispatch!(Level::new(), simd => products(simd, track, curve, start..end));
        Self {
            products,
            firsts: track.weights[start] * residual(track, curve, start).powi(2),
            weight: total,
            segments: 1.0,
            slopes: f64::from(curve.is_sloped),
            shortness: [((end - start) as f64).sqrt(), (end - start) as f64].map(f64::recip),
        }
    }

    /// These sums, and `sign` times the others.
    #[must_use]
    pub(crate) fn plus(&self, sign: f64, other: &Self) -> Self {
        Self {
            products: from_fn(|sum| {
                from_fn(|lane| self.products[sum][lane] + sign * other.products[sum][lane])
            }),
            firsts: self.firsts + sign * other.firsts,
            weight: self.weight + sign * other.weight,
            segments: self.segments + sign * other.segments,
            slopes: self.slopes + sign * other.slopes,
            shortness: from_fn(|power| self.shortness[power] + sign * other.shortness[power]),
        }
    }

    pub(crate) fn weight(&self) -> f64 {
        self.weight
    }

    pub(crate) fn changes(&self) -> f64 {
        self.segments - 1.0
    }

    /// The residuals' correlation with the row before, from 0 up.
    pub(crate) fn autocorrelation(&self, track: &Track<'_>) -> f64 {
        ((self.products[1][0] - self.firsts) / (self.products[0][0] + track.nugget * self.weight))
            .max(0.0)
    }

    /// φ is at least θ and 0: noise that alternates more than white noise is a sign of too many changes.
    pub(crate) fn fit(&self, track: &Track<'_>) -> Arma {
        let len = track.len() as f64;
        let model = |lane: usize, is_white: bool| {
            let theta = THETAS[lane];
            let nugget = track.nugget * self.weight / (1.0 - theta * theta);
            let [squares, crossed, lagged] = self.products.map(|sums| sums[lane]);
            let (squares, crossed, lagged) =
                (squares + nugget, crossed + theta * nugget, lagged + nugget);
            // With θ = 0 the backcast repeats the first residual, where the exact likelihood has (1 − φ²)·r².
            let firsts = if lane == 0 { self.firsts } else { 0.0 };
            let best = (crossed - firsts) / (lagged - 2.0 * firsts).max(f64::MIN_POSITIVE);
            let phi = if is_white { 0.0 } else { best.min(1.0 - 1.0 / len).max(theta).max(0.0) };
            let error = squares - 2.0 * phi * crossed
                + phi * phi * lagged
                + 2.0 * phi * (1.0 - phi) * firsts;
            let variance = error.max(1e-14 * squares).max(track.nugget * self.weight) / len;
            let start =
                ((1.0 - phi * theta).powi(2) / ((1.0 - phi * phi) * (1.0 - theta * theta))).ln();
            let parameters = f64::from(!is_white) + f64::from(lane > 0);
            Arma {
                phi,
                theta,
                variance,
                deviance: len * variance.ln() + self.segments * start + PARAMETER * parameters,
            }
        };
        let better =
            |best: Arma, next: Arma| if next.deviance < best.deviance { next } else { best };
        (0..LANES).map(|lane| model(lane, false)).fold(model(0, true), better)
    }
}

impl Arma {
    /// ε for each row of a segment.
    pub(crate) fn innovations<'a>(
        &self,
        track: &'a Track<'_>,
        curve: &'a Curve,
        rows: Range<usize>,
    ) -> impl Iterator<Item = f64> + 'a {
        let (Self { phi, theta, .. }, start) = (*self, backcast(track, curve, &rows, self.theta));
        rows.scan(start, move |before, row| {
            let now = residual(track, curve, row) + theta * *before;
            Some(now - phi * std::mem::replace(before, now))
        })
    }

    /// The variance that a mean feels, in a fit that has already allowed for AR(1) noise of this `autocorrelation`.
    pub(crate) fn long_run_variance(&self, autocorrelation: f64) -> f64 {
        self.variance * ((1.0 - self.theta) * (1.0 - autocorrelation) / (1.0 - self.phi)).powi(2)
    }
}
