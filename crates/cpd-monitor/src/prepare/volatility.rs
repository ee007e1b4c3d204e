//! Spells of calm and of turbulence that keep recurring, as in a GARCH model.

use super::filter::CLIP;

/// The weight of the latest squared residual in their moving average.
const RATE: f64 = 0.1;
/// The t statistic from which that average is taken to predict the next square.
const SIGNIFICANT: f64 = 2.0;
const MOST_LOADING: f64 = 0.9;
/// Spells are expected to be up to this many times stormier than any in the reference, in variance. Beyond that the
/// noise has changed.
const STORMIER: f64 = 4.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Volatility {
    /// How far the variance follows the average; 0 in a column that has no spells.
    loading: f64,
    /// The average, less 1, in units of the long-run variance; and the most that it may be.
    excess: f64,
    most: f64,
}

impl Volatility {
    /// From residuals, by regressing each square on the average of those before.
    pub(super) fn fit(residuals: &[f64]) -> Self {
        let square = |residual: &f64| residual.clamp(-CLIP, CLIP).powi(2);
        let mean = residuals.iter().map(square).sum::<f64>() / residuals.len() as f64;
        let (mut excess, mut most) = (0.0_f64, 0.0_f64);
        let (mut product, mut of_averages, mut of_squares) = (0.0, f64::MIN_POSITIVE, 0.0);
        for residual in residuals {
            let surprise = square(residual) - mean;
            product += excess * surprise;
            of_averages += excess * excess;
            of_squares += surprise * surprise;
            excess += RATE * (surprise - excess);
            most = most.max(excess);
        }
        let statistic = product / (of_averages * of_squares / residuals.len() as f64).sqrt();
        // A column that hardly moves has events, not spells.
        if mean < 0.75 || statistic.is_nan() || statistic < SIGNIFICANT {
            return Self::default();
        }
        let loading = (product / of_averages).min(MOST_LOADING);
        Self { loading, excess: 0.0, most: STORMIER * (1.0 + most) - 1.0 }
    }

    #[inline]
    pub(super) fn is_present(&self) -> bool {
        self.loading > 0.0
    }

    /// The variance now, as a multiple of the long-run one.
    #[inline]
    pub(super) fn factor(&self) -> f64 {
        1.0 + self.loading * self.excess
    }

    /// Takes a clipped residual, which was standardised by the factor.
    #[inline]
    pub(super) fn follow(&mut self, residual: f64) {
        let surprise = residual * residual * self.factor() - 1.0;
        self.excess = (self.excess + RATE * (surprise - self.excess)).min(self.most);
    }

    pub(super) fn calm(&mut self) {
        self.excess = self.excess.min(0.0);
    }

    /// Keeps what an `earlier`, longer reference showed.
    pub(super) fn heed(&mut self, earlier: &Self) {
        (self.loading, self.most) =
            (self.loading.max(earlier.loading), self.most.max(earlier.most));
    }

    pub(super) fn save(&self) -> Vec<f64> {
        if self.is_present() { vec![self.loading, self.excess, self.most] } else { Vec::new() }
    }

    pub(super) fn restored(numbers: &[f64]) -> Self {
        let &[loading, excess, most] = numbers else { return Self::default() };
        Self {
            loading: loading.clamp(0.0, MOST_LOADING),
            excess: excess.max(-1.0),
            most: most.clamp(0.0, 1e3),
        }
    }
}
