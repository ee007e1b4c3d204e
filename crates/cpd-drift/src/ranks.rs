//! Rank tests, on the counts of two samples' distinct numbers in rising order.

use crate::counts::{Count, shares, total};

/// The largest gap between the two empirical distribution functions.
pub(crate) fn kolmogorov_distance(counts: &[Count]) -> f64 {
    let (total, mut below) = (total(counts), [0; 2]);
    let gap = |count: &Count| {
        below = [below[0] + count[0], below[1] + count[1]];
        let [earlier, later] = shares(below, total);
        (earlier - later).abs()
    };
    counts.iter().map(gap).fold(0.0, f64::max)
}

/// The Kolmogorov–Smirnov test, by its asymptotic distribution. Ties make it cautious.
pub(crate) fn kolmogorov_smirnov(counts: &[Count]) -> f64 {
    let [m, n] = total(counts).map(|count| count as f64);
    let square = m * n / (m + n) * kolmogorov_distance(counts).powi(2);
    if square < 0.04 {
        return 1.0;
    }
    let term = |k: i32| (-1_f64).powi(k - 1) * (-2.0 * f64::from(k * k) * square).exp();
    (2.0 * (1..40).map(term).sum::<f64>()).clamp(0.0, 1.0)
}

/// Lepage's test: the sum of the squared standardised statistics of Wilcoxon, for location, and of Mood, for scale, which is χ²
/// on 2 degrees of freedom. Ties take their mean rank. They correlate the two scores, so Mood's is made orthogonal to Wilcoxon's.
///
/// There must be three distinct numbers.
pub(crate) fn lepage(counts: &[Count]) -> f64 {
    let [m, n] = total(counts).map(|count| count as f64);
    let weights: Vec<f64> = counts.iter().map(|&[a, b]| (a + b) as f64 / (m + n)).collect();
    let mean = |score: &dyn Fn(usize) -> f64| -> f64 {
        weights.iter().enumerate().map(|(place, weight)| weight * score(place)).sum()
    };
    let mut below = -0.5;
    let mid_rank = |weight: &f64| {
        below += weight;
        below - weight / 2.0
    };
    let ranks: Vec<f64> = weights.iter().map(mid_rank).collect();
    let variance = mean(&|place| ranks[place].powi(2));
    let slope = mean(&|place| ranks[place].powi(3)) / variance;
    let squared_z = |score: &dyn Fn(usize) -> f64| {
        let sum: f64 =
            counts.iter().enumerate().map(|(place, count)| count[1] as f64 * score(place)).sum();
        sum * sum / (m * n / (m + n - 1.0) * mean(&|place| score(place).powi(2)))
    };
    let location = squared_z(&|place| ranks[place]);
    let scale = squared_z(&|place| ranks[place].powi(2) - variance - slope * ranks[place]);
    (-(location + scale) / 2.0).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Distinct numbers, each from the sample that its digit names.
    fn untied(order: &str) -> Vec<Count> {
        order.chars().map(|sample| if sample == '0' { [1, 0] } else { [0, 1] }).collect()
    }

    #[test]
    fn lepages_statistic_has_the_textbook_moments() {
        let counts = untied("1100010001");
        // The later sample has the ranks 1, 2, 6 and 10.
        let wilcoxon = (19.0 - 22.0_f64).powi(2) / (6.0 * 4.0 * 11.0 / 12.0);
        let mood = (53.0 - 4.0 * 99.0 / 12.0_f64).powi(2) / (6.0 * 4.0 * 11.0 * 96.0 / 180.0);
        assert!((-2.0 * lepage(&counts).ln() - wilcoxon - mood).abs() < 1e-9);
    }

    #[test]
    fn on_three_values_lepages_test_is_chi_squared() {
        let statistic = -2.0 * lepage(&[[30, 10], [10, 30], [6, 6]]).ln();
        assert!((statistic - 20.0 * 91.0 / 92.0).abs() < 1e-9);
    }

    #[test]
    fn kolmogorovs_critical_value_has_its_level() {
        // 1.358 is the tabled value for 5%.
        let counts = [[10_000 + 272, 10_000], [10_000 - 272, 10_000]];
        assert!((kolmogorov_distance(&counts) - 0.0136).abs() < 1e-12);
        assert!((kolmogorov_smirnov(&counts) - 0.05).abs() < 0.001);
    }
}
