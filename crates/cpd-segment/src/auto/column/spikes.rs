//! Takes out excursions too short to be segments, by a Hampel filter.

use cpd_stats::robust::{QUARTILE, median};

/// Excursions of up to this many rows can be spikes.
pub(super) const WIDEST: usize = 4;
/// A value is pulled in to this many standard deviations from the median of its neighbours. Beyond the second
/// it is listed as an outlier, and beyond the third it is replaced by that median.
const LIMIT: f64 = 3.5;
const OUTLYING: f64 = 5.5;
const WILD: f64 = 7.0;
/// A value that most of so many rows on one side are near is no spike.
const SIDE: usize = 7;
/// The standard deviation is taken in blocks of so many rows, as it may change.
const BLOCK: usize = 48;

pub(crate) struct Despiked {
    pub(crate) values: Vec<f64>,
    pub(crate) outliers: Vec<usize>,
}

/// The median size of the weighted first differences of each block.
fn block_differences(values: &[f64], weights: &[f64]) -> Vec<f64> {
    let of_block = |start: usize| {
        let rows = start..values.len().min(start + BLOCK + 1);
        // Squares are in the order of their bits, which are quicker to compare.
        let mut squares = [0; BLOCK];
        let pairs = values[rows.clone()].windows(2).zip(weights[rows.clone()].windows(2));
        for (bits, (pair, weights)) in squares.iter_mut().zip(pairs) {
            *bits = ((pair[1] - pair[0]).powi(2) * weights[0].min(weights[1])).to_bits();
        }
        let count = rows.len() - 1;
        f64::from_bits(*squares[..count].select_nth_unstable(count / 2).1).sqrt()
    };
    (0..values.len() - 1).step_by(BLOCK).map(of_block).collect()
}

/// `quantisation` is the variance of the values' rounding, so that single counts are not spikes.
pub(crate) fn despike(
    values: &[f64],
    weights: &[f64],
    min_size: usize,
    quantisation: f64,
) -> Despiked {
    let (len, reach) = (values.len(), WIDEST.min(min_size - 1));
    let mut despiked = Despiked { values: values.to_vec(), outliers: Vec::new() };
    if len <= 2 * reach + 1 {
        return despiked;
    }
    let differences = block_differences(values, weights);
    let half_quantum = (12.0 * quantisation).sqrt() / 2.0;
    for block in 0..len.div_ceil(BLOCK) {
        let near = &differences[block.saturating_sub(1)..differences.len().min(block + 2)];
        let difference = near.iter().copied().fold(half_quantum, f64::max);
        let unit_deviation = difference / QUARTILE / std::f64::consts::SQRT_2;
        for row in block * BLOCK..len.min((block + 1) * BLOCK) {
            let start = row.saturating_sub(reach).min(len - 2 * reach - 1);
            let (value, window) = (values[row], &values[start..=start + 2 * reach]);
            // The median is within the limit unless most of the window is beyond it.
            let limit = (LIMIT * unit_deviation).powi(2);
            let beyond = |window: &[f64]| {
                window
                    .iter()
                    .filter(|&&other| (value - other).powi(2) * weights[row] > limit)
                    .count()
            };
            // The usual length is known when compiling.
            let usual = window.first_chunk::<{ 2 * WIDEST + 1 }>();
            if usual.map_or_else(|| beyond(window), |window| beyond(window)) <= reach {
                continue;
            }
            let mut sorted = [0.0; 2 * WIDEST + 1];
            sorted[..window.len()].copy_from_slice(window);
            let middle = median(&mut sorted[..window.len()]);
            // At an end the window is off centre, and a trend moves its median.
            let slack = difference * row.abs_diff(start + reach) as f64;
            let allowed =
                |deviations: f64| deviations * unit_deviation / weights[row].sqrt() + slack;
            let distance = (value - middle).abs();
            // Beside a step, one spike is enough to move the median to the far side.
            let goes_on = |side: Option<&[f64]>| {
                side.is_some_and(|side| {
                    side.iter().filter(|&&other| (value - other).abs() < allowed(LIMIT)).count()
                        > WIDEST
                })
            };
            let before = row.checked_sub(SIDE).map(|start| &values[start..row]);
            if goes_on(before) || goes_on(values.get(row + 1..=row + SIDE)) {
                continue;
            }
            despiked.outliers.extend((distance > allowed(OUTLYING)).then_some(row));
            despiked.values[row] = match distance > allowed(WILD) {
                true => middle,
                false => value.clamp(middle - allowed(LIMIT), middle + allowed(LIMIT)),
            };
        }
    }
    despiked
}
