//! Tests on how often each value comes in two samples.

use statrs::distribution::{ChiSquared, ContinuousCDF};
use statrs::function::factorial::ln_binomial;

/// How often one value comes in the earlier sample, and in the later.
pub(crate) type Count = [u64; 2];

/// χ² holds where each cell expects so many rows. A category with fewer in all is too rare to test by itself.
const LEAST_EXPECTED: f64 = 5.0;

pub(crate) fn total(counts: &[Count]) -> Count {
    counts.iter().fold([0; 2], |[a, b], count| [a + count[0], b + count[1]])
}

pub(crate) fn shares(count: Count, total: Count) -> [f64; 2] {
    [0, 1].map(|side| count[side] as f64 / total[side].max(1) as f64)
}

/// Fisher's exact test of whether `count` is the same share of each sample: twice the mid-p-value of the nearer tail. The plain
/// p-value would be far too cautious with few rows.
pub(crate) fn fisher(count: Count, total: Count) -> f64 {
    let [earlier, later] = shares(count, total);
    // The tail runs down from the count of the sample with the smaller share.
    let (low, high) = if earlier <= later { (0, 1) } else { (1, 0) };
    let (all, mut here) = (count[0] + count[1], count[low]);
    let mut term = (ln_binomial(total[low], here) + ln_binomial(total[high], all - here)
        - ln_binomial(total[0] + total[1], all))
    .exp();
    let mut tail = term / 2.0;
    while here > 0 && all - here < total[high] && term > 1e-17 * tail {
        let there = all - here;
        term *= here as f64 / (total[low] - here + 1) as f64;
        term *= (total[high] - there) as f64 / (there + 1) as f64;
        tail += term;
        here -= 1;
    }
    (2.0 * tail).min(1.0)
}

/// Pearson's χ² test of homogeneity, with the rare categories pooled. `None` if that leaves fewer than three.
fn chi_squared(counts: &[Count], total: Count) -> Option<f64> {
    let rows = (total[0] + total[1]) as f64;
    let expected =
        |count: &Count, side: usize| (count[0] + count[1]) as f64 * total[side] as f64 / rows;
    let is_common = |count: &Count| expected(count, 0).min(expected(count, 1)) >= LEAST_EXPECTED;
    let (mut cells, rare): (Vec<Count>, Vec<Count>) = counts.iter().partition(|c| is_common(c));
    cells.extend(Some(self::total(&rare)).filter(is_common));
    let residual = |count: &Count, side: usize| {
        (count[side] as f64 - expected(count, side)).powi(2) / expected(count, side)
    };
    let statistic: f64 = cells.iter().map(|count| residual(count, 0) + residual(count, 1)).sum();
    let freedom = cells.len().checked_sub(1).filter(|&freedom| freedom > 1)?;
    Some(ChiSquared::new(freedom as f64).ok()?.sf(statistic))
}

/// The p-value of two samples of categories. χ² sees many small moves, and the categories' own tests one that is new or gone.
pub(crate) fn categories(counts: &[Count]) -> Option<f64> {
    let total = total(counts);
    match counts {
        [] | [_] => return None,
        &[first, _] => return Some(fisher(first, total)),
        _ => {}
    }
    let testable = counts.iter().filter(|count| (count[0] + count[1]) as f64 >= LEAST_EXPECTED);
    let each: Vec<f64> = testable.map(|&count| fisher(count, total)).collect();
    let any = each.iter().copied().reduce(f64::min).map(|least| least * each.len() as f64);
    combined(chi_squared(counts, total), any)
}

/// Two tests as one, by a weighted Bonferroni correction. They mostly reject together, so an even split would waste half of the
/// false-alarm rate. The `second` is for what the `main` one is blind to, and has a fifth.
pub(crate) fn combined(main: Option<f64>, second: Option<f64>) -> Option<f64> {
    let both = main.zip(second).map(|(main, second)| (main / 0.8).min(second / 0.2));
    both.or(main).or(second).map(|p_value| p_value.min(1.0))
}

/// The total variation distance.
pub(crate) fn total_variation(counts: &[Count]) -> f64 {
    let total = total(counts);
    counts.iter().map(|&count| shares(count, total)).map(|[a, b]| (a - b).abs() / 2.0).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fishers_test_sums_the_nearer_tail() {
        // The lady tasting tea: 3 of 4 right has the chance 16/70, and 4 of 4 has 1/70.
        assert!((fisher([1, 3], [4, 4]) - 2.0 * (8.0 + 1.0) / 70.0).abs() < 1e-12);
        assert!((fisher([3, 1], [4, 4]) - 18.0 / 70.0).abs() < 1e-12);
        assert!((fisher([50, 50], [100, 100]) - 1.0).abs() < 1e-9);
        assert_eq!(fisher([0, 900_000], [1_000_000, 1_000_000]), 0.0);
    }

    #[test]
    fn chi_squared_pools_rare_categories() {
        let counts = [[30, 10], [10, 30], [4, 2], [2, 4]];
        // The statistic is 20, on 2 degrees of freedom.
        let p_value = chi_squared(&counts, total(&counts)).unwrap();
        assert!((p_value / (-10_f64).exp() - 1.0).abs() < 1e-9);
    }

    #[test]
    fn one_new_category_among_many_is_found() {
        let mut counts = vec![[100, 100]; 50];
        assert_eq!(categories(&counts), Some(1.0));
        counts.push([0, 20]);
        assert!(categories(&counts) < Some(0.001));
    }
}
