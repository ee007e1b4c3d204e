//! Takes out excursions too short to be segments.

use crate::scale::QUARTILE;

/// Excursions of up to this many rows can be spikes.
const WIDEST: usize = 3;
/// A value is pulled in to this many deviations from the median of its neighbours,
const LIMIT: f64 = 3.5;
/// and beyond this many it is replaced by that median.
const WILD: f64 = 7.0;
/// The deviation is taken in blocks of so many rows, as the spread may change.
const BLOCK: usize = 48;

/// `grid` is the variance of the values' rounding, so that single counts are not spikes.
pub(super) fn without_spikes(values: &[f64], min_size: usize, grid: f64) -> Vec<f64> {
    let (len, reach) = (values.len(), WIDEST.min(min_size - 1));
    if len <= 2 * reach + 1 {
        return values.to_vec();
    }
    let mut moves: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let median =
        |block: &mut [f64]| *block.select_nth_unstable_by(block.len() / 2, f64::total_cmp).1;
    let medians: Vec<f64> = moves.chunks_mut(BLOCK).map(median).collect();
    let mut calm = values.to_vec();
    for (block, rows) in calm.chunks_mut(BLOCK).enumerate() {
        let near = &medians[block.saturating_sub(1)..medians.len().min(block + 2)];
        let own = near.iter().copied().fold((12.0 * grid).sqrt() / 2.0, f64::max);
        let deviation = own / QUARTILE / std::f64::consts::SQRT_2;
        for (row, value) in (block * BLOCK..).zip(rows) {
            let start = row.saturating_sub(reach).min(len - 2 * reach - 1);
            let window = &values[start..=start + 2 * reach];
            // The median is within the limit unless most of the window is beyond it on one side.
            let beyond = |sign: f64| {
                window.iter().filter(|&&other| sign * (*value - other) > LIMIT * deviation).count()
            };
            if beyond(1.0).max(beyond(-1.0)) <= reach {
                continue;
            }
            let mut sorted = [0.0; 2 * WIDEST + 1];
            sorted[..window.len()].copy_from_slice(window);
            let middle = median(&mut sorted[..window.len()]);
            // At an end the window is off centre, and a trend moves its median.
            let slack = own * row.abs_diff(start + reach) as f64;
            *value = match (*value - middle).abs() > WILD * deviation + slack {
                true => middle,
                false => value
                    .clamp(middle - LIMIT * deviation - slack, middle + LIMIT * deviation + slack),
            };
        }
    }
    calm
}
