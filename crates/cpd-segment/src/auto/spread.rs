//! Changes in the size of a column's shocks.
//!
//! The logarithm of the mean square of a few shocks has the same noise at any spread, and light tails whatever
//! the shocks' own. So it is searched for levels and lines like any other track, which also allows for spells of
//! volatility and for a spread that grows steadily. A jump is then placed to the row.

use cpd_core::{ChangeKind, Result};

use super::finding::{Finding, jump_error};
use super::profile::Profile;
use super::spikes::without_spikes;
use super::trend::Trend;
use super::whitened::Track;
use cpd_stats::robust::absolute_differences;

const BLOCK: usize = 4;
/// Of the logarithm of a block's mean square, under Gaussian noise: the trigamma function at 2.
const GAUSSIAN_VARIANCE: f64 = 0.645;
const LEAST_BLOCKS: usize = 3;
/// Jumps are placed by the likelihood of Student's t with this freedom, so that an outlier does not draw them.
const FREEDOM: f64 = 6.0;
/// No variance counts as less than this share of the mean.
const FLOOR: f64 = 1e-4;

pub(super) struct Spread {
    pub(super) findings: Vec<Finding>,
    /// 1 over each row's variance as a share of the mean; `None` if it is steady.
    pub(super) weights: Option<Vec<f64>>,
}

pub(super) fn fit(
    track: &Track<'_>,
    shocks: &[f64],
    bar: f64,
    tick: &dyn Fn() -> Result<()>,
) -> Result<Spread> {
    let (len, min_size) = (shocks.len(), track.min_size.div_ceil(BLOCK).max(LEAST_BLOCKS));
    if len / BLOCK < 2 * min_size {
        return Ok(Spread { findings: Vec::new(), weights: None });
    }
    let squares: Vec<f64> = shocks.iter().map(|shock| shock * shock + track.blur).collect();
    let logs: Vec<f64> = squares
        .chunks_exact(BLOCK)
        .map(|block| (block.iter().sum::<f64>() / BLOCK as f64).ln())
        .collect();
    let times: Vec<f64> = (0..logs.len()).map(|block| block as f64).collect();
    let (values, weights) = (without_spikes(&logs, min_size, 0.0), vec![1.0; logs.len()]);
    // Sparse counts vary less than Gaussian noise most of the time, and then far more.
    let blur = (GAUSSIAN_VARIANCE
        - absolute_differences(&values).iter().map(|size| size * size).sum::<f64>()
            / (2 * values.len()) as f64)
        .max(0.01);
    let blocks = Track { times: &times, values: &values, weights: &weights, blur, min_size };
    let trend = Trend::fit(blocks, bar, bar, tick)?;
    if trend.pieces.len() == 1 && !trend.pieces[0].curve.is_sloped {
        return Ok(Spread { findings: Vec::new(), weights: None });
    }

    let variance = |piece: usize, row: usize| {
        let own = &trend.pieces[piece];
        own.curve.at((row / BLOCK).clamp(own.rows.start, own.rows.end - 1) as f64).exp()
    };
    let (mut findings, mut variances) = (Vec::new(), Vec::with_capacity(len));
    for (change, (pair, &gain)) in trend.pieces.windows(2).zip(&trend.gains).enumerate() {
        let (start, at) = (variances.len(), pair[1].rows.start);
        let end = pair[1].rows.end * BLOCK;
        let is_jump = !(pair[0].curve.is_sloped || pair[1].curve.is_sloped)
            || jump_error(&pair[0].curve, &pair[1].curve, at as f64 - 0.5)
                > bar * trend.noise.long_run_variance(trend.memory);
        let mut edge = (at * BLOCK).max(start);
        if is_jump && end >= start + 2 * track.min_size {
            let loss = |piece: usize, row: usize| {
                let own = variance(piece, row);
                own.ln() + (FREEDOM + 1.0) * (squares[row] / own / FREEDOM).ln_1p()
            };
            let first = start + track.min_size;
            let steps = (first..end - track.min_size).scan(0.0, |sum, row| {
                *sum += loss(change, row) - loss(change + 1, row);
                Some(*sum)
            });
            let profile = Profile::new(first, &[0.0].into_iter().chain(steps).collect::<Vec<_>>());
            edge = profile.best;
            findings.push(Finding { kinds: vec![ChangeKind::Spread], gain, profile });
        }
        variances.extend((start..edge).map(|row| variance(change, row)));
    }
    variances.extend((variances.len()..len).map(|row| variance(trend.pieces.len() - 1, row)));
    // A loud row that is taken for a quiet one would look like a change of level.
    for finding in &findings {
        let doubtful = finding.profile.interval();
        let own = &mut variances[doubtful.start() - 1..=*doubtful.end()];
        let loudest = own.iter().copied().fold(0.0, f64::max);
        own.fill(loudest);
    }
    let mean = variances.iter().sum::<f64>() / len as f64;
    Ok(Spread {
        findings,
        weights: Some(variances.iter().map(|own| mean / own.max(FLOOR * mean)).collect()),
    })
}
