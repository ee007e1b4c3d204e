//! One column of a reference, and the form that its features take: its usual value, its range and its tails.

use cpd_stats::robust::{median, sampled_quantile};

use super::bank::Bank;
use super::charts::Features;
use super::tuning::{COARSE, Huber, Tuning};
use crate::prepare::filter::CLIP;
use crate::prepare::{Cell, Fitted, Seasonality};

/// A filter brings the variance of its residuals to 1. If a reference's is outside these, it could not.
const FOLLOWED: std::ops::RangeInclusive<f64> = 0.75..=1.33;
/// A column has a usual value if this share of it is at its least or its greatest, or the larger share is anywhere.
const USUAL_AT_AN_END: f64 = 0.2;
const USUAL: f64 = 0.8;
/// The share of the values beyond the outer edge of the range, at each end.
const TAIL: f64 = 0.05;
/// In each third of a reference.
const CROSSINGS: usize = 4;
const HUBER_LIMITS: [f64; 2] = [0.75, 1.25];
const MOST_SCALE: f64 = 4.0;

/// One column of a reference.
pub(crate) struct Lesson {
    pub(crate) cells: Vec<Cell>,
    /// Whether it teaches only the relations, as the column keeps what it knew.
    pub(crate) is_known: bool,
    /// Whether a step could hide in its residuals, so that its range is watched too.
    pub(crate) is_jumpy: bool,
    pub(crate) seasonality: Seasonality,
}

impl Lesson {
    /// From what a column has learned, or else of so many rows that it has no values in.
    pub(crate) fn new(fitted: Option<&Fitted>, rows: usize, is_known: bool) -> Self {
        match fitted {
            Some(&Fitted { ref cells, is_jumpy, seasonality, .. }) => {
                Self { cells: cells.clone(), is_known, is_jumpy, seasonality }
            }
            None => Self::plain(vec![Cell::NONE; rows]),
        }
    }

    pub(super) fn plain(cells: Vec<Cell>) -> Self {
        Self { cells, is_known: false, is_jumpy: false, seasonality: Seasonality::None }
    }

    /// Clips and centres the residuals, and scales them as the filter will. Says whether it can.
    pub(super) fn standardise(&mut self) -> bool {
        self.cells.iter_mut().for_each(|cell| cell.residual = cell.residual.clamp(-CLIP, CLIP));
        let present =
            || self.cells.iter().map(|cell| cell.residual).filter(|residual| !residual.is_nan());
        let count = present().count().max(1) as f64;
        let mean = present().sum::<f64>() / count;
        let variance = present().map(|residual| (residual - mean).powi(2)).sum::<f64>() / count;
        let scale = if FOLLOWED.contains(&variance) { variance.sqrt().recip() } else { 1.0 };
        for cell in self.cells.iter_mut().filter(|cell| cell.residual.abs() < CLIP) {
            cell.residual = ((cell.residual - mean) * scale).clamp(-CLIP, CLIP);
        }
        FOLLOWED.contains(&variance)
    }

    /// The features of its cells but for the `unexplained`, and the tuning by which they were read.
    pub(super) fn features(&self) -> (Vec<Features>, Tuning) {
        let present = |of: fn(&Cell) -> f64| -> Vec<f64> {
            self.cells.iter().map(of).filter(|value| !value.is_nan()).collect()
        };
        let values = present(|cell| cell.value);
        let has_season = self.seasonality != Seasonality::None;
        let usual = if has_season { f64::NAN } else { usual_value(&values) };
        let mut moves: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        moves.retain(|&size| size > 0.0);
        let (repeats, grid) = (
            values.len().saturating_sub(moves.len() + 1),
            moves.iter().copied().fold(f64::MAX, f64::min),
        );
        // A value that is held for several rows, and not merely rounded, moves only by jumps.
        let is_held = usual.is_nan()
            && !has_season
            && 2 * repeats > values.len()
            && median(&mut moves) > 3.0 * grid;
        let edges = match self.is_jumpy || is_held {
            true => edges(&values),
            false => [f64::NAN; 4],
        };
        // Where values repeat, the residuals have no density to go by.
        let is_coarse = !usual.is_nan() || repeats as f64 > COARSE * values.len() as f64;
        let huber = if is_coarse { Huber::NONE } else { huber(&present(|cell| cell.residual)) };
        let mut reader = Bank::new(Tuning { usual, edges, huber, ..*Tuning::gaussian() });
        (self.cells.iter().map(|&cell| reader.read(cell)).collect(), reader.tuning())
    }
}

/// The value that a column has most of the time, or NaN.
fn usual_value(values: &[f64]) -> f64 {
    let share =
        |of: f64| values.iter().filter(|&&value| value == of).count() as f64 / values.len() as f64;
    let median = sampled_quantile(values, 0.5);
    let least = values.iter().copied().fold(f64::MAX, f64::min);
    let greatest = values.iter().copied().fold(f64::MIN, f64::max);
    let end = if share(least) >= share(greatest) { least } else { greatest };
    match share(median) {
        of_median if of_median >= USUAL => median,
        _ if share(end) >= USUAL_AT_AN_END => end,
        _ => f64::NAN,
    }
}

/// The edges of the zones of a column that keeps going from below its lower quartile to above its upper one, all through
/// these values; else NaN.
fn edges(values: &[f64]) -> [f64; 4] {
    let edges = [TAIL, 0.25, 0.75, 1.0 - TAIL].map(|share| sampled_quantile(values, share));
    let is_crossed = |part: &[f64]| {
        let sides = part.iter().filter(|&&value| value <= edges[1] || value > edges[2]);
        let sides: Vec<bool> = sides.map(|&value| value > edges[2]).collect();
        let high = sides.iter().filter(|&&is_high| is_high).count();
        let is_even = 8 * high.min(sides.len() - high) >= part.len();
        is_even && sides.windows(2).filter(|pair| pair[0] != pair[1]).count() >= CROSSINGS
    };
    let is_kept = values.chunks(values.len().div_ceil(3).max(1)).all(is_crossed);
    if is_kept { edges } else { [f64::NAN; 4] }
}

/// The limit at which Huber's score tells a small shift of these residuals best, if that is plainly better than none.
fn huber(residuals: &[f64]) -> Huber {
    let len = residuals.len() as f64;
    let fit = |limit: f64| {
        let clipped = || residuals.iter().map(|residual| residual.clamp(-limit, limit));
        let mean = clipped().sum::<f64>() / len;
        let variance = clipped().map(|value| (value - mean).powi(2)).sum::<f64>() / len;
        let slope = residuals.iter().filter(|residual| residual.abs() < limit).count() as f64 / len;
        let huber = Huber { limit: limit as f32, scale: (slope / variance).min(MOST_SCALE) as f32 };
        (slope * slope / variance, huber)
    };
    let least = fit(CLIP).0 * (1.0 + 3.0 / len.sqrt());
    let better = HUBER_LIMITS.map(fit).into_iter().filter(|(efficacy, _)| *efficacy > least);
    better.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Huber::NONE, |(_, huber)| huber)
}
