//! Changes in the size of a column's innovations.
//!
//! The logarithm of the mean square of a few innovations has the same noise at any spread, and light tails whatever
//! the innovations' own. So it is searched for levels and lines like any other track, which also allows for spells of
//! volatility and for a spread that grows steadily. A jump is then placed to the row.

use cpd_core::Result;
use cpd_stats::robust::absolute_differences;

use super::blocks::{Judged, Scale, fit_trend};
use super::sample::{Task, Tested};
use super::spikes::despike;
use crate::auto::location::Location;
use crate::auto::piecewise::{Curve, Penalties, Track, jump_error};

const BLOCK: usize = 4;
/// Of the logarithm of a block's mean square, under Gaussian noise: the trigamma function at 2.
const GAUSSIAN_VARIANCE: f64 = 0.645;
const LEAST_BLOCKS: usize = 3;
/// Jumps are placed by the likelihood of Student's t with this freedom, so that an outlier does not draw them.
const FREEDOM: f64 = 6.0;
/// Volatility comes in spells if the long-run variance of its logarithm is this many times the innovations'. A loud
/// spell is no change, but its rows then weigh less, by the mean of so many blocks on either side.
const SPELLS: f64 = 4.0;
const SPELL_REACH: usize = 3;
/// Of two standard deviations.
const PLAIN_RATIO: f64 = 2.0;
/// No variance counts as less than this share of the mean.
const FLOOR: f64 = 1e-4;

#[derive(Default)]
pub(super) struct Spread {
    pub(super) changes: Vec<Tested>,
    /// 1 over each row's variance as a share of the mean; `None` if it is steady.
    pub(super) weights: Option<Vec<f64>>,
}

/// `weights` are those of the seasons.
pub(super) fn fit(
    track: &Track<'_>,
    innovations: &[f64],
    weights: &[f64],
    scale: Scale,
    task: &Task<'_>,
) -> Result<Spread> {
    let len = innovations.len();
    let min_size = track.min_size.div_ceil(BLOCK).max(LEAST_BLOCKS);
    if len / BLOCK < 2 * min_size {
        return Ok(Spread::default());
    }
    let square =
        |(innovation, weight): (&f64, &f64)| innovation * innovation * weight + track.nugget;
    let squares: Vec<f64> = innovations.iter().zip(weights).map(square).collect();
    let logs: Vec<f64> = squares
        .chunks_exact(BLOCK)
        .map(|block| (block.iter().sum::<f64>() / BLOCK as f64).ln())
        .collect();
    let times: Vec<f64> = (0..logs.len()).map(|block| block as f64).collect();
    let weights = vec![1.0; logs.len()];
    let values = despike(&logs, &weights, min_size, 0.0).values;
    // Sparse counts vary less than Gaussian noise most of the time, and then far more.
    let nugget = (GAUSSIAN_VARIANCE
        - absolute_differences(&values).iter().map(|size| size * size).sum::<f64>()
            / (2 * values.len()) as f64)
        .max(0.01);
    let blocks = Track { times: &times, values: &values, weights: &weights, nugget, min_size };
    let significance = task.budget.among(len);
    let penalties = Penalties { change: significance.critical, slope: significance.critical };
    let Judged { mut trend, significance, reach, .. } =
        fit_trend(blocks, penalties, scale.divided(BLOCK), task.budget, significance, task.tick)?;
    // A slope must not stand in for a jump, but once those are found it is cheap, and makes for better weights.
    let slope_penalty =
        2.0 * (logs.len() as f64).ln() * trend.noise.long_run_variance(trend.autocorrelation);
    let is_sloped: Vec<bool> = trend.pieces.iter().map(|piece| piece.curve.is_sloped).collect();
    for piece in &mut trend.pieces {
        piece.curve.is_sloped |= Curve::best(piece.curve.line, slope_penalty).is_sloped;
    }
    // The innovations of a smooth column are mostly its misfit, and no volatility.
    let is_noisy = 10.0 * track.nugget * (len as f64) < squares.iter().sum::<f64>();
    let has_spells = is_noisy && trend.noise.long_run_variance(0.0) > SPELLS * trend.noise.variance;
    if !has_spells && trend.pieces.len() == 1 && !trend.pieces[0].curve.is_sloped {
        return Ok(Spread::default());
    }

    let variance = |piece: usize, row: usize| {
        let piece = &trend.pieces[piece];
        piece.curve.at((row / BLOCK).clamp(piece.rows.start, piece.rows.end - 1) as f64).exp()
    };
    let (mut changes, mut variances) = (Vec::new(), Vec::with_capacity(len));
    for (change, (pair, &gain)) in trend.pieces.windows(2).zip(&trend.gains).enumerate() {
        let (start, at) = (variances.len(), pair[1].rows.start);
        let end = pair[1].rows.end * BLOCK;
        let is_jump = !(is_sloped[change] || is_sloped[change + 1])
            || jump_error(&pair[0].curve, &pair[1].curve, at as f64 - 0.5)
                > penalties.change * trend.noise.long_run_variance(trend.autocorrelation);
        let mut edge = (at * BLOCK).max(start);
        // Where cycles differ in their weather, so do they in their noise, and only a plain change of it is news.
        let ratio = variance(change + 1, at * BLOCK) / variance(change, at * BLOCK);
        let is_plain = reach == usize::MAX
            || (ratio.ln().abs() > 2.0 * PLAIN_RATIO.ln()
                && pair.iter().all(|piece| piece.rows.len() >= 2 * reach));
        if is_jump && is_plain && end >= start + 2 * track.min_size {
            let loss = |piece: usize, row: usize| {
                let variance = variance(piece, row);
                variance.ln() + (FREEDOM + 1.0) * (squares[row] / variance / FREEDOM).ln_1p()
            };
            let first = start + track.min_size;
            let steps =
                (first..end - track.min_size).map(|row| loss(change, row) - loss(change + 1, row));
            let location = Location::from_steps(first, steps);
            edge = location.best;
            changes.push(Tested { gain, location, significance });
        }
        variances.extend((start..edge).map(|row| variance(change, row)));
    }
    variances.extend((variances.len()..len).map(|row| variance(trend.pieces.len() - 1, row)));
    if has_spells {
        let excess: Vec<f64> = (0..logs.len())
            .map(|block| values[block] - trend.piece_at(block).curve.at(block as f64))
            .collect();
        for (block, variances) in variances.chunks_mut(BLOCK).enumerate() {
            let near =
                &excess[block.saturating_sub(SPELL_REACH)..logs.len().min(block + SPELL_REACH + 1)];
            let factor = (near.iter().sum::<f64>() / near.len() as f64).exp().max(1.0);
            variances.iter_mut().for_each(|variance| *variance *= factor);
        }
    }
    // A loud row that is taken for a quiet one would look like a change of level.
    for change in &changes {
        let doubtful = change.location.interval();
        let near = &mut variances[doubtful.start() - 1..=*doubtful.end()];
        let loudest = near.iter().copied().fold(0.0, f64::max);
        near.fill(loudest);
    }
    let mean = variances.iter().sum::<f64>() / len as f64;
    Ok(Spread {
        changes,
        weights: Some(variances.iter().map(|variance| mean / variance.max(FLOOR * mean)).collect()),
    })
}
