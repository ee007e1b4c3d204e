//! Turns that a person would point to in a plot, although chance could explain them.
//!
//! The column is reduced to about as many points as a plot shows, and searched at a lenient level.

use cpd_core::{Regime, Result};

use super::sample::{Sample, Task};
use crate::auto::finding::{Test, Turn};
use crate::auto::knob;
use crate::auto::location::Location;
use crate::auto::piecewise::{Penalties, Piece, Track, Trend, place};
use crate::auto::significance::Budget;
use crate::line::Line;

const POINTS: usize = 700;
/// Bonferroni's bound is loose, so that fewer than a tenth of white-noise series have a turn at this level.
const LENIENT_ALPHA: f64 = 0.5;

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
    let lenient = Budget { alpha: knob(4, LENIENT_ALPHA), ..task.budget }.among(points.len());
    let mut trend = Trend::fit(track, Penalties::new(lenient.critical, points.len()), task.tick)?;
    let whole = Line::through(times.iter().copied().zip(points.iter().copied()));
    if trend.gains.len() > knob(1, 10.0) as usize
        || (trend.gains.is_empty() && !has_changes && wanders(&trend, points.len()))
    {
        trend = Trend::least_squares(track, knob(2, 0.2) * whole.flat_error());
    }
    let placed = place(&track, &mut trend, usize::MAX);
    let is_visible = |sides: &[Piece]| {
        let rows = sides[0].rows.start..sides[1].rows.end;
        let error = |rows: std::ops::Range<usize>| {
            Line::through(rows.map(|row| (times[row], points[row]))).sloped_error()
        };
        let saving = error(rows) - error(sides[0].rows.clone()) - error(sides[1].rows.clone());
        saving > knob(3, 0.003) * whole.flat_error()
    };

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
    let turn = |(placed, sides): (crate::auto::piecewise::Placed, &[Piece])| {
        let location: Location = placed.location.in_blocks_of(size);
        let row = location.best;
        let finding = sample.finding(
            Test::Level,
            placed.kinds,
            placed.gain,
            &location,
            task.budget.among(sample.len()),
        );
        Turn {
            finding,
            before: regime(&sides[0], sample.times[row - 1]),
            after: regime(&sides[1], sample.times[row]),
        }
    };
    Ok(placed
        .into_iter()
        .zip(trend.pieces.windows(2))
        .filter(|(_, sides)| is_visible(sides))
        .map(turn)
        .collect())
}

/// Whether the noise stays away from its mean for a good part of the series.
fn wanders(trend: &Trend, len: usize) -> bool {
    trend.noise.phi > 0.5 && (1.0 - trend.noise.phi) * (len as f64) < knob(5, 20.0)
}
