//! From a likelihood ratio to a p-value that allows for the search, by Bonferroni's bound.

use statrs::function::erf::{erfc, erfc_inv};

/// A level of significance, shared by some searches.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    pub(super) alpha: f64,
    /// How many searches share it.
    pub(super) searches: f64,
}

/// One search, among a number of places.
#[derive(Debug, Clone, Copy)]
pub(super) struct Significance {
    tests: f64,
    /// The least gain in deviance that is significant.
    pub(super) critical: f64,
}

impl Budget {
    pub(super) fn among(self, places: usize) -> Significance {
        let tests = self.searches * places.max(1) as f64;
        Significance { tests, critical: 2.0 * erfc_inv(self.alpha / tests).powi(2) }
    }

    /// For each of so many searches in the place of one.
    pub(super) fn divided(self, parts: f64) -> Self {
        Self { searches: self.searches * parts, ..self }
    }
}

impl Significance {
    /// The critical value for a track of so many rows, raised as in Bartlett's correction. A short one tells too
    /// little of its autocorrelation, and a change soaks up much of what there is.
    pub(super) fn cautious(&self, len: usize) -> f64 {
        self.cautious_given(len, 0.0)
    }

    /// The same, where an autocorrelation φ is known to be left. The bias of its estimate grows as 1 + 3φ
    /// (Kendall, 1954).
    pub(super) fn cautious_given(&self, len: usize, autocorrelation: f64) -> f64 {
        const SMALL_SAMPLE: f64 = 5.0;
        self.critical * (1.0 + SMALL_SAMPLE * (1.0 + 3.0 * autocorrelation.max(0.0)) / len as f64)
    }

    pub(super) fn p_value(&self, gain: f64) -> f64 {
        (self.tests * erfc((gain.max(0.0) / 2.0).sqrt())).clamp(f64::MIN_POSITIVE, 1.0)
    }
}

/// The gain of one parameter that is as unlikely as this chi-square, by Barndorff-Nielsen's r*.
pub(super) fn as_one_degree(chi_square: f64, freedom: f64) -> f64 {
    if freedom <= 1.0 {
        return chi_square;
    }
    let excess = chi_square - freedom;
    if excess <= freedom.sqrt() {
        return (chi_square / (freedom + freedom.sqrt())).max(0.0);
    }
    let root = (excess - freedom * (chi_square / freedom).ln()).sqrt();
    let one_sided = root + (excess / (2.0 * freedom).sqrt() / root).ln() / root;
    // A gain is two-sided.
    one_sided * one_sided + 2.0 * std::f64::consts::LN_2
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF};

    use super::*;

    #[test]
    fn a_chi_square_keeps_its_tail() {
        for (chi_square, freedom) in [(20.0, 2.0), (30.0, 7.0), (90.0, 7.0), (130.0, 60.0)] {
            let exact = ChiSquared::new(freedom).unwrap().sf(chi_square);
            let found = erfc((as_one_degree(chi_square, freedom) / 2.0).sqrt());
            assert!((found / exact - 1.0).abs() < 0.1, "{freedom}: {found}, not {exact}");
        }
    }
}
