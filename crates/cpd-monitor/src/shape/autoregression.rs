//! An autoregression of the order that the Bayesian information criterion (BIC) chooses, by Burg's method. It is always stable.

/// The most lags, and the fewest values for each.
pub(crate) const MOST_LAGS: usize = 32;
const VALUES_PER_LAG: usize = 6;
/// The least variance of an innovation, for standardised values. A waveform with no noise is taken to have this much.
pub(super) const LEAST_VARIANCE: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(super) struct Autoregression {
    pub(super) mean: f64,
    /// From lag 1 up.
    pub(super) coefficients: Vec<f64>,
    /// Of the errors on the values that it was fitted to.
    pub(super) variance: f64,
}

impl Autoregression {
    /// There are at least two values.
    pub(super) fn fit(values: &[f64]) -> Self {
        let len = values.len();
        let mean = values.iter().sum::<f64>() / len as f64;
        let mut forward: Vec<f64> = values.iter().map(|value| value - mean).collect();
        let mut backward = forward.clone();
        let variance = forward.iter().map(|gap| gap * gap).sum::<f64>() / len as f64;
        let mut model =
            Self { mean, coefficients: Vec::new(), variance: variance.max(LEAST_VARIANCE) };
        let mut best = model.clone();
        for order in 1..=MOST_LAGS.min(len / VALUES_PER_LAG) {
            let (ahead, behind) = (&mut forward[order..], &mut backward[..len - order]);
            let (product, squares) = ahead
                .iter()
                .zip(&*behind)
                .fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a * b, sums.1 + a * a + b * b));
            let reflection = 2.0 * product / (squares + 2.0 * LEAST_VARIANCE * len as f64);
            for (a, b) in ahead.iter_mut().zip(behind) {
                (*a, *b) = (*a - reflection * *b, *b - reflection * *a);
            }
            let mirrored = model.coefficients.iter().zip(model.coefficients.iter().rev());
            model.coefficients =
                mirrored.map(|(a, b)| a - reflection * b).chain([reflection]).collect();
            model.variance = (model.variance * (1.0 - reflection * reflection)).max(LEAST_VARIANCE);
            if model.criterion(len) < best.criterion(len) {
                best = model.clone();
            }
        }
        best
    }

    /// The BIC on so many values, less a constant.
    pub(super) fn criterion(&self, len: usize) -> f64 {
        len as f64 * self.variance.ln() + self.coefficients.len() as f64 * (len as f64).ln()
    }

    /// The next value, after these. They are newest first, and any that are absent count as the mean.
    #[inline]
    pub(super) fn predict<'a>(&self, past: impl Iterator<Item = &'a f64>) -> f64 {
        let terms = self.coefficients.iter().zip(past);
        terms.fold(self.mean, |sum, (coefficient, value)| sum + coefficient * (value - self.mean))
    }

    /// The error of predicting each value from the index `first` on.
    pub(super) fn errors(&self, values: &[f64], first: usize) -> impl Iterator<Item = f64> {
        (first..values.len()).map(move |at| values[at] - self.predict(values[..at].iter().rev()))
    }
}

/// How much larger a variance is on new values than on the `len` that so many parameters were fitted to: Akaike's final
/// prediction error.
pub(super) fn optimism(len: usize, parameters: usize) -> f64 {
    (len + parameters) as f64 / len.saturating_sub(parameters).max(len / 2) as f64
}
