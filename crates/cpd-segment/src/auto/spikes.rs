//! Takes out excursions too short to be segments.

use cpd_stats::robust::QUARTILE;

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
    let median_move = |start: usize| {
        let own = &values[start..len.min(start + BLOCK + 1)];
        // Sizes are in the order of their bits, which are quicker to compare.
        let mut moves = [0; BLOCK];
        for (bits, pair) in moves.iter_mut().zip(own.windows(2)) {
            *bits = (pair[1] - pair[0]).abs().to_bits();
        }
        f64::from_bits(*moves[..own.len() - 1].select_nth_unstable((own.len() - 1) / 2).1)
    };
    let medians: Vec<f64> = (0..len - 1).step_by(BLOCK).map(median_move).collect();
    let mut calm = values.to_vec();
    for (block, rows) in calm.chunks_mut(BLOCK).enumerate() {
        let near = &medians[block.saturating_sub(1)..medians.len().min(block + 2)];
        let own = near.iter().copied().fold((12.0 * grid).sqrt() / 2.0, f64::max);
        let deviation = own / QUARTILE / std::f64::consts::SQRT_2;
        for (row, value) in (block * BLOCK..).zip(rows) {
            let start = row.saturating_sub(reach).min(len - 2 * reach - 1);
            let window = &values[start..=start + 2 * reach];
            // The median is within the limit unless most of the window is beyond it on one side.
            let count = |window: &[f64]| {
                let beyond = |sign: f64| {
                    window
                        .iter()
                        .filter(|&&other| sign * (*value - other) > LIMIT * deviation)
                        .count()
                };
                beyond(1.0).max(beyond(-1.0))
            };
            // The usual length is known when compiling.
            if window
                .first_chunk::<{ 2 * WIDEST + 1 }>()
                .map_or_else(|| count(window), |own| count(own))
                <= reach
            {
                continue;
            }
            let mut sorted = [0.0; 2 * WIDEST + 1];
            sorted[..window.len()].copy_from_slice(window);
            let middle = *sorted[..window.len()].select_nth_unstable_by(reach, f64::total_cmp).1;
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
