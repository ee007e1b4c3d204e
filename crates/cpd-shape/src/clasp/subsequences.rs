//! A series' windows, and the products of two windows about their means.
//!
//! Along a diagonal, such a product follows from the one before, as in Zimmerman and others' SCAMP:
//! P(i, j) = P(i − 1, j − 1) + f(i)·g(j) + f(j)·g(i).

use std::ops::Range;

use cpd_numeric::dense::Vectors;
use cpd_stats::robust::sampled_quantile;

/// A window whose standard deviation is below this is flat, and is not scaled up. A series whose own is below 1 is scaled up first.
const FLAT: f64 = 0.001;
/// A product is summed afresh at a window whose scale is so many times below an earlier one's, whose rounding would swamp it.
const FALL: f64 = 1e3;

pub(super) struct Subsequences {
    pub(super) window: usize,
    values: Vec<f64>,
    /// The rest go by a window's first row.
    means: Vec<f64>,
    /// A product times both windows' weights is their correlation.
    pub(super) weights: Vec<f64>,
    /// f and g.
    half_steps: Vec<f64>,
    centred_ends: Vec<f64>,
    /// The windows at which products are summed afresh, in order.
    fresh: Vec<usize>,
    pub(super) vectors: Vectors,
}

impl Subsequences {
    pub(super) fn new(values: &[f64], window: usize) -> Self {
        let (median, rows) = (sampled_quantile(values, 0.5), window as f64);
        let mut values: Vec<f64> = values.iter().map(|value| value - median).collect();
        let unit = mean_and_deviation(&values).1.clamp(1e-100, 1.0);
        values.iter_mut().for_each(|value| *value /= unit);
        let (means, deviations): (Vec<f64>, Vec<f64>) =
            values.windows(window).map(mean_and_deviation).unzip();
        let scales: Vec<f64> = deviations
            .iter()
            .map(|&deviation| if deviation < FLAT { 1.0 } else { deviation })
            .collect();
        let (mut half_steps, mut centred_ends) = (vec![0.0; means.len()], vec![0.0; means.len()]);
        let (mut fresh, mut largest) =
            (Vec::new(), deviations.first().copied().unwrap_or_default());
        for start in 1..means.len() {
            let (gone, new) = (values[start - 1], values[start + window - 1]);
            half_steps[start] = (new - gone) / 2.0;
            centred_ends[start] = (new - means[start]) + (gone - means[start - 1]);
            largest = largest.max(deviations[start]).max(half_steps[start].abs());
            if largest > FALL * scales[start] {
                fresh.push(start);
                largest = deviations[start];
            }
        }
        let weights = scales.iter().map(|scale| (scale * rows.sqrt()).recip()).collect();
        Self {
            window,
            values,
            means,
            weights,
            half_steps,
            centred_ends,
            fresh,
            vectors: Vectors::default(),
        }
    }

    /// Sums the products of one window with each of those from `first` on.
    #[inline(always)]
    pub(super) fn sum_products(&self, start: usize, first: usize, products: &mut [f64]) {
        products.fill(0.0);
        for (step, value) in self.values[start..start + self.window].iter().enumerate() {
            let (centred, others) = (
                value - self.means[start],
                self.values[first + step..].iter().zip(&self.means[first..]),
            );
            products
                .iter_mut()
                .zip(others)
                .for_each(|(product, (other, mean))| *product += centred * (other - mean));
        }
    }

    /// Moves the products of the window before `start` with those from `first` − 1 on, each one step down its diagonal.
    #[inline(always)]
    pub(super) fn advance(&self, start: usize, first: usize, products: &mut [f64]) {
        if !self.fresh_among(start..start + 1).is_empty() {
            return self.sum_products(start, first, products);
        }
        let (half_step, centred_end) = (self.half_steps[start], self.centred_ends[start]);
        let others = self.half_steps[first..].iter().zip(&self.centred_ends[first..]);
        for (product, (other_step, other_end)) in products.iter_mut().zip(others) {
            *product += half_step * other_end + other_step * centred_end;
        }
        for &other in self.fresh_among(first..first + products.len()) {
            self.sum_products(start, other, &mut products[other - first..][..1]);
        }
    }

    #[inline(always)]
    fn fresh_among(&self, starts: Range<usize>) -> &[usize] {
        let [from, to] = [starts.start, starts.end]
            .map(|edge| self.fresh.partition_point(|&start| start < edge));
        &self.fresh[from..to]
    }
}

/// The standard deviation divides by the count.
fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let (gaps, count) = (values.iter().map(|value| value - values[0]), values.len() as f64);
    let mean_gap = gaps.clone().sum::<f64>() / count;
    (values[0] + mean_gap, (gaps.map(|gap| (gap - mean_gap).powi(2)).sum::<f64>() / count).sqrt())
}
