use std::fmt::Debug;

use cpd_numeric::lanes::LANES;
use cpd_numeric::{Level, dispatch, exp_in_place};

/// A positive definite kernel that depends only on the distance between two samples.
///
/// It must be 1 at a distance of 0, and from 0 to 1 elsewhere, as kcd measures angles on a sphere.
pub trait Kernel: Debug + Send + Sync {
    /// A name that tells it from other kernels in a saved state.
    fn name(&self) -> &'static str;

    /// Replaces each value, which is `gamma` times a squared distance, by the kernel there.
    fn apply(&self, values: &mut [f64]);
}

/// The kernel exp(−`gamma`·‖x − y‖²).
#[derive(Debug, Clone, Copy, Default)]
pub struct Gaussian;

impl Kernel for Gaussian {
    fn name(&self) -> &'static str {
        "gaussian"
    }

    fn apply(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = -*value);
        let (vectors, rest) = values.split_at_mut(values.len() / LANES * LANES);
        dispatch!(Level::new(), simd => exp_in_place(simd, vectors, vectors.len()));
        rest.iter_mut().for_each(|value| *value = value.exp());
    }
}
