//! A large change in the last few rows, which are too few for a segment elsewhere.

use cpd_stats::robust::{median, noise_deviation};

use super::sample::{Sample, Task};

/// The noise is taken from so many rows before.
const RECENT: usize = 200;
/// The level before is the median of so many.
const BEFORE: usize = 3;

pub(super) struct LastRows {
    pub(super) start: usize,
    pub(super) gain: f64,
}

/// The rows must all have left the level before, and at once. Their distance is held against the first
/// differences by Student's t, which holds for white noise and a random walk alike.
pub(super) fn find(sample: &Sample, task: &Task<'_>) -> Option<LastRows> {
    let (len, options) = (sample.len(), task.options);
    let judge = |count: usize| {
        let start =
            len.checked_sub(count).filter(|&start| start >= options.min_size.max(2 * BEFORE))?;
        let level = median(&mut sample.values[start - BEFORE..start].to_vec());
        let distance = median(&mut sample.values[start..].to_vec()) - level;
        let share = |row: usize| (sample.values[row] - level) / distance;
        if !((start..len).all(|row| share(row) > 0.5) && share(start) - share(start - 1) > 0.5) {
            return None;
        }
        // Rows that come back from an excursion too short for a segment are no change.
        let longer = start.saturating_sub(2 * options.min_size - 1)..start;
        if (median(&mut sample.values[longer].to_vec()) - level) / distance > 0.5 {
            return None;
        }
        let recent = start.saturating_sub(RECENT)..start;
        let freedom = 0.75 * (recent.len() - 1) as f64;
        let quietest = sample.weights[start - 1..].iter().copied().fold(1.0, f64::min);
        let variance = (2.0 * noise_deviation(&sample.values[recent.clone()]).powi(2)
            + sample.rounding)
            / quietest;
        // An earlier excursion as long and half as far makes this one nothing new.
        let reaches =
            |rows: &[f64]| rows[1..].iter().all(|value| (value - rows[0]) / distance > 0.5);
        let returns = |rows: &[f64]| ((rows[rows.len() - 1] - rows[0]) / distance).abs() < 0.25;
        let is_known = |width: usize| {
            sample.values[recent.clone()]
                .windows(width + 2)
                .any(|rows| reaches(&rows[..=width]) && returns(rows))
        };
        if (count..options.min_size).any(is_known) || walks_as_far(&sample.values[recent], distance)
        {
            return None;
        }
        Some(LastRows { start, gain: freedom * (distance * distance / variance / freedom).ln_1p() })
    };
    let best = (options.min_last_size..options.min_size)
        .filter_map(judge)
        .max_by(|a, b| a.gain.total_cmp(&b.gain));
    best.filter(|best| best.gain > task.budget.among(len).critical)
}

/// Whether the values wander, and have moved half as far in one row. In a random walk every large innovation stays.
fn walks_as_far(values: &[f64], distance: f64) -> bool {
    let moves = |lag: usize| values.iter().zip(&values[lag..]).map(|(a, b)| (b - a).abs());
    let typical = |lag: usize| median(&mut moves(lag).collect::<Vec<_>>());
    // Over four rows, a random walk goes twice as far as over one, and white noise no further.
    moves(1).any(|size| size > 0.5 * distance.abs()) && typical(4) > 1.5 * typical(1)
}
