//! Quantiles, and estimates of noise that changes of level do not disturb.

/// The upper quartile of a standard Gaussian, which is also its median absolute deviation.
pub const QUARTILE: f64 = 0.674_489_75;

/// [`sampled_quantile`] looks at about this many values.
pub const SAMPLE: usize = 4096;

/// With fewer differences than this straight after another, a column is clean steps, and they are not noise.
const FEW_DIFFERENCES: usize = 10;

/// The value with `rank` others below it. It reorders the values.
fn order_statistic(values: &mut [f64], rank: usize) -> f64 {
    *values.select_nth_unstable_by(rank.min(values.len() - 1), f64::total_cmp).1
}

/// The value that has ⌊`share`·n⌋ others below it, or 0 of none. It reorders the values.
pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    order_statistic(values, (values.len() as f64 * share) as usize)
}

/// The middle value, or the upper of two, or 0 of none. It reorders the values.
pub fn median(values: &mut [f64]) -> f64 {
    quantile(values, 0.5)
}

/// Hazen's quantile, which puts the i-th of n sorted values at (i − 0.5)/n, or 0 of none. It reorders the values.
pub fn interpolated_quantile(values: &mut [f64], share: f64) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    let rank = (share * values.len() as f64 - 0.5).clamp(0.0, (values.len() - 1) as f64);
    let below = order_statistic(values, rank as usize);
    let above = order_statistic(values, rank.ceil() as usize);
    below + (above - below) * rank.fract()
}

/// As [`quantile`], but of a systematic sample if there are more than [`SAMPLE`] values.
pub fn sampled_quantile(values: &[f64], share: f64) -> f64 {
    // Each value is taken from a different place in its stratum, lest the stride match a season.
    let stride = values.len().div_ceil(SAMPLE).max(1);
    let pick = |(index, stratum): (usize, &[f64])| stratum[index * 7919 % 10_007 % stratum.len()];
    let mut sample: Vec<f64> = values.chunks(stride).enumerate().map(pick).collect();
    quantile(&mut sample, share)
}

/// The sizes of the first differences, less any steady drift.
pub fn absolute_differences(values: &[f64]) -> Vec<f64> {
    let mut differences: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // The median of an even number of steps up and down is not one of either.
    let has_drift =
        sampled_quantile(&differences, 0.25) > 0.0 || sampled_quantile(&differences, 0.75) < 0.0;
    let drift = if has_drift { sampled_quantile(&differences, 0.5) } else { 0.0 };
    differences.iter_mut().for_each(|difference| *difference = (*difference - drift).abs());
    differences
}

/// Whether a column with these [`absolute_differences`] is more than clean steps.
pub fn has_noise(sizes: &[f64]) -> bool {
    let consecutive = sizes.windows(2).filter(|pair| pair[0] > 0.0 && pair[1] > 0.0);
    consecutive.take(FEW_DIFFERENCES).count() == FEW_DIFFERENCES
}

/// The standard deviation of independent noise, from the winsorised squares of the first differences. Repeated
/// values are left out, as a stuck sensor says nothing of the noise. Always positive.
pub fn noise_deviation(values: &[f64]) -> f64 {
    let mut sizes = absolute_differences(values);
    if has_noise(&sizes) && sizes.contains(&0.0) {
        sizes.retain(|&size| size > 0.0);
    }
    let limit = match sampled_quantile(&sizes, 0.5) {
        0.0 => sizes.iter().copied().fold(0.0, f64::max),
        median => 4.0 * median / QUARTILE,
    };
    let least = rounding_deviation(values).max(1e-140);
    if limit == 0.0 {
        return least;
    }
    let squares: f64 = sizes.iter().map(|size| (size.min(limit) / limit).powi(2)).sum();
    (limit * (squares / (2 * sizes.len()) as f64).sqrt()).max(least)
}

/// The noise that floating-point errors can imitate, in the values and in a sum of their squares.
pub fn rounding_deviation(values: &[f64]) -> f64 {
    let (low, high) = (sampled_quantile(values, 0.05), sampled_quantile(values, 0.95));
    (1e-8 * (values.len() as f64).sqrt() * (high - low)).max(1e-15 * high.max(-low))
}

/// The variance of quantisation to the grid on which the values lie, such as whole numbers. It is 0 if they
/// show none.
pub fn quantisation_variance(values: &[f64]) -> f64 {
    let (mut repeats, mut finest) = (0, f64::INFINITY);
    for pair in values.windows(2) {
        match (pair[1] - pair[0]).abs() {
            0.0 => repeats += 1,
            size => finest = finest.min(size),
        }
    }
    let has_grid = repeats > 0 && values.len() > repeats + FEW_DIFFERENCES / 2;
    if has_grid { finest * finest / 12.0 } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn quantiles_follow_their_definitions() {
        let values = [40.0, 10.0, 30.0, 20.0];
        let each = |of: fn(&mut [f64], f64) -> f64| {
            [0.0, 0.25, 0.5, 1.0].map(|share| of(&mut values.clone(), share))
        };
        assert_eq!(each(quantile), [10.0, 20.0, 30.0, 40.0]);
        assert_eq!(each(interpolated_quantile), [10.0, 15.0, 25.0, 40.0]);
        assert_eq!([median(&mut []), interpolated_quantile(&mut [], 0.5)], [0.0; 2]);
    }

    #[test]
    fn a_sample_is_not_misled_by_a_season_as_long_as_its_stride() {
        let sawtooth: Vec<f64> = (0..10 * SAMPLE).map(|row| (row % 10) as f64).collect();
        assert_eq!(sampled_quantile(&sawtooth, 0.75), 7.0);
    }

    #[test]
    fn steps_and_a_trend_leave_the_noise_as_it_is() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let value = |row: u32| f64::from(1000 * (row / 1000) + 3 * row) + rng.gen_range(0.0..1.0);
        let values: Vec<f64> = (0..4000).map(value).collect();
        assert!((noise_deviation(&values) * 12_f64.sqrt() - 1.0).abs() < 0.05);
        assert_eq!(quantisation_variance(&values), 0.0);
        let halves: Vec<f64> = (0..40).map(|row| f64::from(row / 2) / 2.0).collect();
        assert_eq!(quantisation_variance(&halves), 0.25 / 12.0);
    }
}
