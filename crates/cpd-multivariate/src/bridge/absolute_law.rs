//! The distribution of the supremum of d absolute Brownian bridges summed, by simulation.

use std::collections::VecDeque;
use std::f64::consts::{LN_2, TAU};
use std::sync::{Arc, Mutex, PoisonError};

use cpd_core::{Context, Result};
use cpd_stats::laws::OVERSHOOT;
use cpd_stats::parallel::Workers;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const DRAWS: usize = 10_000;
/// The draws of one random stream.
const BATCH: usize = 100;
/// The points of each bridge.
const GRID: usize = 500;

/// The latest simulations, by degrees and seed. They are kept since many series share them, and each takes 30 ms a degree.
static KEPT: Mutex<VecDeque<((usize, u64), Draws)>> = Mutex::new(VecDeque::new());
const MOST_KEPT: usize = 32;

/// In order.
type Draws = Arc<[f64]>;

/// What the supremum on so many points falls short by.
fn shortfall(degrees: usize, points: usize) -> f64 {
    OVERSHOOT * (degrees as f64 / points as f64).sqrt()
}

/// The p-value of the statistic of so many rows. One that is surely above a half is given as 1.
pub(super) fn p_value(
    statistic: f64,
    degrees: usize,
    rows: usize,
    seed: u64,
    context: &Context<'_>,
) -> Result<f64> {
    let (x, d) = (statistic + shortfall(degrees, rows), degrees as f64);
    // The sum is the largest of 2^d signed sums, each of which is a bridge with d times the variance.
    let bound = (d * LN_2 - 2.0 * x * x / d).exp().max(f64::MIN_POSITIVE);
    if bound < 1.0 / (DRAWS + 1) as f64 {
        return Ok(bound);
    }
    // That is the mean of the sum at the midpoint alone.
    if x < d / TAU.sqrt() {
        return Ok(1.0);
    }
    let draws = draws(degrees, seed, context)?;
    let reached = DRAWS - draws.partition_point(|&draw| draw < x);
    Ok((1 + reached) as f64 / (1 + DRAWS) as f64)
}

pub(super) fn draws(degrees: usize, seed: u64, context: &Context<'_>) -> Result<Draws> {
    let kept = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, draws)) = kept().iter().find(|(key, _)| *key == (degrees, seed)) {
        return Ok(draws.clone());
    }
    let workers = Workers::new(context, DRAWS as u64, true);
    let batches = workers.map(DRAWS / BATCH, |batch| {
        workers.tick()?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(batch as u64);
        workers.count(BATCH as u64);
        Ok([(); BATCH].map(|()| draw(degrees, &mut rng)))
    })?;
    let mut draws = batches.concat();
    draws.sort_unstable_by(f64::total_cmp);
    let (draws, mut kept) = (Draws::from(draws), kept());
    kept.truncate(MOST_KEPT - 1);
    kept.push_front(((degrees, seed), draws.clone()));
    Ok(draws)
}

fn draw(degrees: usize, rng: &mut ChaCha8Rng) -> f64 {
    let (mut sums, mut walk) = ([0.0; GRID], [0.0; GRID]);
    for _ in 0..degrees {
        let mut position = 0.0;
        for point in &mut walk {
            position += rng.sample::<f64, _>(StandardNormal);
            *point = position;
        }
        let drift = position / GRID as f64;
        for ((sum, point), steps) in sums.iter_mut().zip(walk).zip(1_u32..) {
            *sum += (point - drift * f64::from(steps)).abs();
        }
    }
    sums.into_iter().fold(0.0, f64::max) / (GRID as f64).sqrt() + shortfall(degrees, GRID)
}
