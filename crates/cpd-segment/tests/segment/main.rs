//! The crate through its public API. auto's error rates are claims of the experiments too.

mod auto;
mod everyday;
mod hard_inputs;
mod regression;
mod search;

use cpd_segment::{Segmenter, Series};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Random = ChaCha8Rng;

fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

fn gauss(rng: &mut Random) -> f64 {
    rng.sample(rand_distr::StandardNormal)
}

fn series(len: usize, value: impl FnMut(usize) -> f64) -> Series {
    Series::from_slice(&(0..len).map(value).collect::<Vec<_>>()).unwrap()
}

/// A signal in unit Gaussian noise.
fn noisy(len: usize, seed: u64, signal: impl Fn(usize) -> f64) -> Series {
    let mut rng = random(seed);
    series(len, |t| signal(t) + gauss(&mut rng))
}

fn map(series: &Series, row: impl Fn(&[f64]) -> Vec<f64>) -> Series {
    Series::from_rows(&series.iter().map(row).collect::<Vec<_>>()).unwrap()
}

fn places(segmenter: &dyn Segmenter, series: &Series) -> Vec<usize> {
    segmenter.segment(series).unwrap().indices()
}

fn are_near(found: &[usize], expected: &[usize], tolerance: usize) -> bool {
    found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= tolerance)
}

fn reference() -> serde_json::Value {
    serde_json::from_str(include_str!("segment.json")).unwrap()
}

fn numbers(value: &serde_json::Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}
