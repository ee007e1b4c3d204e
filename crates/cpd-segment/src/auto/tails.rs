//! What shocks that are not Gaussian take from the evidence.

/// Cramér's expansion overshoots where a few outliers make the moments.
const MAX_MOMENT: f64 = 2.0;

/// The shape of the shocks, beyond what sampling error explains.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tails {
    skewness: f64,
    excess_kurtosis: f64,
}

impl Tails {
    /// From shocks of equal variance. Gaussian noise of the variance `blur` is imagined on top.
    pub(super) fn of(shocks: impl Iterator<Item = f64>, blur: f64) -> Self {
        let [len, second, third, fourth] =
            shocks.fold([0.0; 4], |[len, second, third, fourth], shock| {
                let square = shock * shock;
                [len + 1.0, second + square, third + square * shock, fourth + square * square]
            });
        let (own, variance) = (second / len, second / len + blur);
        Self {
            skewness: ((third / len / variance.powf(1.5)).abs() - (6.0 / len).sqrt()).max(0.0),
            excess_kurtosis: ((fourth / len - 3.0 * own * own) / (variance * variance)
                - (24.0 / len).sqrt())
            .max(0.0),
        }
    }

    /// The mean of few such shocks strays further than a Gaussian one. By Cramér's expansion, a deviance g over
    /// m rows is too large by g·(skewness/3·√(g/m) + excess kurtosis/12·g/m). These are the factors of 1/√m and 1/m,
    /// for each of the two changes that bound a segment.
    pub(super) fn prices(&self, deviance: f64) -> [f64; 2] {
        let (skewness, kurtosis) =
            (self.skewness.min(MAX_MOMENT), self.excess_kurtosis.min(MAX_MOMENT));
        [deviance.powf(1.5) * skewness / 3.0, deviance * deviance * kurtosis / 12.0]
            .map(|price| price / 2.0)
    }

    /// How much less one shock of this standardised square tells than it would as one of `len` Gaussian ones, if
    /// the tails are Student's. That matters in a column that wanders, where a step is a single shock.
    pub(super) fn allowance(&self, square: f64, len: usize) -> f64 {
        let freedom = 3.0 + 6.0 / self.excess_kurtosis.max(1e-6);
        let gaussian = len as f64 * (square / len as f64).ln_1p();
        (gaussian - freedom * (square / (freedom - 2.0)).ln_1p()).max(0.0)
    }
}
