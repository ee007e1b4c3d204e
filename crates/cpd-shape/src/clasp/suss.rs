//! SuSS (summary statistics subsequence): the shortest window whose mean, standard deviation and range are like the whole series'.

use std::collections::VecDeque;

/// The shortest window that it gives.
pub(super) const LEAST: usize = 10;
/// A window passes once it has come this share of the way from a single row to the whole series.
const THRESHOLD: f64 = 0.89;

/// Of a series with at least 3 rows.
pub(super) fn window(values: &[f64]) -> usize {
    let Some(scaled) = Scaled::new(values) else { return LEAST };
    let (worst, best) = (scaled.distance(1), scaled.distance(values.len() - 1));
    let passes = |window: usize| {
        window + 1 >= values.len() || (worst - scaled.distance(window)) / (worst - best) > THRESHOLD
    };
    let mut first = 16;
    while !passes(first) {
        first *= 2;
    }
    let (mut low, mut high) = (LEAST.max(first / 2), first + 1);
    while low <= high {
        match low.midpoint(high) {
            middle if passes(middle) => high = middle - 1,
            middle => low = middle + 1,
        }
    }
    low
}

/// A series with a range of 1, about its mean.
struct Scaled {
    values: Vec<f64>,
    deviation: f64,
}

impl Scaled {
    fn new(values: &[f64]) -> Option<Self> {
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let range =
            values.iter().map(|value| value - low).reduce(f64::max).filter(|&range| range > 0.0)?;
        let shares = values.iter().map(|value| (value - low) / range);
        let mean = shares.clone().sum::<f64>() / values.len() as f64;
        let values: Vec<f64> = shares.map(|share| share - mean).collect();
        Some(Self { deviation: cpd_stats::columns::mean_product(&values, &values).sqrt(), values })
    }

    /// The mean distance of the windows' statistics from the series', over √`window`. The first window is left out.
    fn distance(&self, window: usize) -> f64 {
        let (mut sum, mut squares, mut total) = (0.0, 0.0, 0.0);
        let (mut highs, mut lows) = (Extremes::default(), Extremes::default());
        for (row, &value) in self.values.iter().enumerate() {
            let gone = row.checked_sub(window).map_or(0.0, |old| self.values[old]);
            sum += value - gone;
            squares += value * value - gone * gone;
            let range = highs.push(row, value, window) + lows.push(row, -value, window);
            if row >= window {
                let mean = sum / window as f64;
                let deviation = (squares / window as f64 - mean * mean).max(0.0).sqrt().min(range);
                total +=
                    (mean * mean + (deviation - self.deviation).powi(2) + (range - 1.0).powi(2))
                        .sqrt();
            }
        }
        total / (self.values.len() - window) as f64 / (window as f64).sqrt()
    }
}

/// A monotone queue of rows and their values.
#[derive(Default)]
struct Extremes(VecDeque<(usize, f64)>);

impl Extremes {
    /// Gives the highest value in the window that ends at this row.
    fn push(&mut self, row: usize, value: f64, window: usize) -> f64 {
        while self.0.back().is_some_and(|&(_, earlier)| earlier <= value) {
            self.0.pop_back();
        }
        self.0.push_back((row, value));
        if self.0[0].0 + window <= row {
            self.0.pop_front();
        }
        self.0[0].1
    }
}
