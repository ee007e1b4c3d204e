//! What innovations that are not Gaussian take from the evidence.

/// Cramér's expansion overshoots where a few outliers make the moments.
const MAX_MOMENT: f64 = 2.0;

/// The shape of the innovations, beyond what sampling error explains.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tails {
    skewness: f64,
    excess_kurtosis: f64,
}

impl Tails {
    /// From innovations of equal variance. Gaussian noise of the variance `nugget` is imagined on top.
    pub(crate) fn of(innovations: impl Iterator<Item = f64>, nugget: f64) -> Self {
        let [len, second, third, fourth] =
            innovations.fold([0.0; 4], |[len, second, third, fourth], innovation| {
                let square = innovation * innovation;
                [len + 1.0, second + square, third + square * innovation, fourth + square * square]
            });
        let (observed, variance) = (second / len, second / len + nugget);
        Self {
            skewness: ((third / len / variance.powf(1.5)).abs() - (6.0 / len).sqrt()).max(0.0),
            excess_kurtosis: ((fourth / len - 3.0 * observed * observed) / (variance * variance)
                - (24.0 / len).sqrt())
            .max(0.0),
        }
    }

    /// The mean of few such innovations strays further than a Gaussian one. By Cramér's expansion, a deviance g over
    /// m rows is too large by g·(skewness/3·√(g/m) + excess kurtosis/12·g/m). These are the factors of 1/√m and 1/m,
    /// for each of the two changes that bound a segment.
    pub(crate) fn penalties(&self, deviance: f64) -> [f64; 2] {
        let (skewness, kurtosis) =
            (self.skewness.min(MAX_MOMENT), self.excess_kurtosis.min(MAX_MOMENT));
        [deviance.powf(1.5) * skewness / 3.0, deviance * deviance * kurtosis / 12.0]
            .map(|penalty| penalty / 2.0)
    }

    /// How much less one innovation of this standardised square tells than it would as one of `len` Gaussian ones, if
    /// the tails are Student's. That matters in a column that wanders, where a step is a single innovation.
    pub(crate) fn allowance(&self, square: f64, len: usize) -> f64 {
        let freedom = 3.0 + 6.0 / self.excess_kurtosis.max(1e-6);
        let gaussian = len as f64 * (square / len as f64).ln_1p();
        (gaussian - freedom * (square / (freedom - 2.0)).ln_1p()).max(0.0)
    }
}
