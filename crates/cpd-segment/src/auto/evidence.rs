//! From a likelihood ratio to a p-value that allows for the search, by Bonferroni's bound.

use statrs::function::erf::{erfc, erfc_inv};

/// A search among so many places, at a level.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bar {
    tests: f64,
    /// The least gain in deviance that is significant.
    pub(super) gain: f64,
}

impl Bar {
    pub(super) fn new(tests: f64, alpha: f64) -> Self {
        Self { tests, gain: 2.0 * erfc_inv(alpha / tests).powi(2) }
    }

    pub(super) fn p_value(&self, gain: f64) -> f64 {
        (self.tests * erfc((gain.max(0.0) / 2.0).sqrt())).clamp(f64::MIN_POSITIVE, 1.0)
    }
}
