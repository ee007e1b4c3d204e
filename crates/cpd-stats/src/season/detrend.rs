//! Takes the level and the outliers out of a column, so that its season can be seen.

use std::ops::Range;

use crate::robust::{QUARTILE, median, sampled_quantile};

/// The level is taken over whole cycles, and over at least so many rows.
const LEAST_ROWS: usize = 7;
/// A value is pulled in to so many standard deviations from the median of its phase.
const LIMIT: f64 = 3.5;
/// A column whose usual noise is below this share of its mean deviation is mostly one value.
const SPARSE: f64 = 0.05;
/// The upper quartile of the size of a standard Gaussian.
const UPPER_QUARTILE: f64 = 1.15;

/// Cuts down any jump from one row to the next that is far larger than all but `rare` of them. A season's jumps
/// recur, so this takes out the worst steps and spikes and spares the season. Jumps across gaps are left alone.
pub(super) fn cut_rare_jumps(values: &mut [f64], times: &[f64], step: f64, rare: usize) {
    let is_adjacent = |row: usize| times[row] - times[row - 1] <= 1.5 * step;
    let mut largest = vec![0.0; rare + 1];
    for row in 1..values.len() {
        let size = (values[row] - values[row - 1]).abs();
        if size > largest[0] && is_adjacent(row) {
            largest[0] = size;
            largest.sort_unstable_by(f64::total_cmp);
        }
    }
    let limit = 2.0 * largest[0];
    if largest[rare] <= limit {
        return;
    }
    let mut previous = values[0];
    for row in 1..values.len() {
        let jump = values[row] - std::mem::replace(&mut previous, values[row]);
        values[row] =
            values[row - 1] + if is_adjacent(row) { jump.clamp(-limit, limit) } else { jump };
    }
}

/// Whole cycles, joined until they have enough rows. A short last one joins the one before.
pub(super) fn windows(cycles: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut windows: Vec<Range<usize>> = Vec::new();
    for (index, cycle) in cycles.iter().enumerate() {
        let is_short_last =
            |previous: usize| index + 1 == cycles.len() && 2 * cycle.len() < previous;
        match windows.last_mut() {
            Some(last) if last.len() < LEAST_ROWS || is_short_last(last.len()) => {
                last.end = cycle.end
            }
            _ => windows.push(cycle.clone()),
        }
    }
    windows
}

/// The values less a line through the `level` of each window, at that window's middle.
pub fn less_level(
    times: &[f64],
    values: &[f64],
    windows: &[Range<usize>],
    mut level: impl FnMut(Range<usize>) -> f64,
) -> Vec<f64> {
    let knot = |rows: &Range<usize>| {
        (times[rows.start].midpoint(times[rows.end - 1]), level(rows.clone()))
    };
    let knots: Vec<(f64, f64)> = windows.iter().map(knot).collect();
    let mut left = Vec::with_capacity(values.len());
    for (index, &(time, level)) in knots.iter().enumerate().take(knots.len().max(2) - 1) {
        let (next_time, next_level) = knots.get(index + 1).copied().unwrap_or((time, level));
        let slope = if next_time > time { (next_level - level) / (next_time - time) } else { 0.0 };
        let is_last = index + 2 >= knots.len();
        let rows = (left.len()..values.len()).take_while(|&row| is_last || times[row] < next_time);
        left.extend(rows.map(|row| values[row] - level - slope * (times[row] - time)));
    }
    left
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// The rows, sorted into groups of neighbouring bins with a few rows each.
pub(super) struct Groups {
    of_row: Vec<u32>,
    starts: Vec<usize>,
}

impl Groups {
    pub(super) fn new(bin_of_row: &[u32], bins: usize) -> Self {
        let count = bins.min(2 * bin_of_row.len() / 5).max(1);
        let of_bin: Vec<u32> = (0..bins).map(|bin| (bin * count / bins) as u32).collect();
        let of_row: Vec<u32> = bin_of_row.iter().map(|&bin| of_bin[bin as usize]).collect();
        let mut starts = vec![0; count + 1];
        of_row.iter().for_each(|&group| starts[group as usize + 1] += 1);
        (0..count).for_each(|group| starts[group + 1] += starts[group]);
        Self { of_row, starts }
    }

    /// For each row, the median of its group.
    fn medians(&self, values: &[f64]) -> Vec<f64> {
        let (mut sorted, mut next) = (vec![0.0; values.len()], self.starts.clone());
        for (&group, &value) in self.of_row.iter().zip(values) {
            sorted[next[group as usize]] = value;
            next[group as usize] += 1;
        }
        let of_group = |ends: &[usize]| {
            let group = &mut sorted[ends[0]..ends[1]];
            // Many rows have as good a median in an even sample.
            let stride = group.len().div_ceil(64).max(1);
            let taken = group.len().div_ceil(stride);
            (1..taken).for_each(|index| group[index] = group[index * stride]);
            median(&mut group[..taken])
        };
        let medians: Vec<f64> = self.starts.windows(2).map(of_group).collect();
        self.of_row.iter().map(|&group| medians[group as usize]).collect()
    }
}

/// A column less its level.
pub(super) struct Detrended {
    pub(super) values: Vec<f64>,
    /// With outliers pulled in.
    pub(super) winsorised: Vec<f64>,
}

/// Medians by phase and by cycle take turns, as in Tukey's median polish.
pub(super) fn by_medians(
    times: &[f64],
    values: &[f64],
    windows: &[Range<usize>],
    groups: &Groups,
) -> Detrended {
    let season = groups.medians(&less_level(times, values, windows, |rows| mean(&values[rows])));
    let values = less_median_level(times, values, windows, &season);
    let season = groups.medians(&values);
    winsorise(values, &season, groups)
}

/// With a first estimate of the season at each row.
pub(super) fn about(
    times: &[f64],
    values: &[f64],
    windows: &[Range<usize>],
    groups: &Groups,
    season: &[f64],
) -> Detrended {
    winsorise(less_median_level(times, values, windows, season), season, groups)
}

fn less_median_level(
    times: &[f64],
    values: &[f64],
    windows: &[Range<usize>],
    season: &[f64],
) -> Vec<f64> {
    let mut sample = Vec::new();
    less_level(times, values, windows, |rows| {
        let stride = rows.len().div_ceil(256) | 1;
        sample.clear();
        sample.extend(rows.step_by(stride).map(|row| values[row] - season[row]));
        median(&mut sample)
    })
}

fn winsorise(values: Vec<f64>, season: &[f64], groups: &Groups) -> Detrended {
    let sizes: Vec<f64> =
        values.iter().zip(season).map(|(value, usual)| (value - usual).abs()).collect();
    let overall = sampled_quantile(&sizes, 0.75) / UPPER_QUARTILE;
    // In a column that is mostly one value, the others are its signal. Nor are many values all outliers.
    let far = sizes.iter().filter(|&&size| size > 2.0 * LIMIT * overall).count();
    if overall <= SPARSE * mean(&sizes) || 6 * far > sizes.len() {
        return Detrended { winsorised: values.clone(), values };
    }
    let pull_in = |((value, usual), size): ((&f64, &f64), f64)| {
        let limit = LIMIT * overall.max(size / QUARTILE);
        value.clamp(usual - limit, usual + limit)
    };
    Detrended {
        winsorised: values.iter().zip(season).zip(groups.medians(&sizes)).map(pull_in).collect(),
        values,
    }
}
