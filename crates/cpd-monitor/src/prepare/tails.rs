//! How large an innovation is to be expected, beyond those that were seen.

use cpd_stats::robust::{QUARTILE, absolute_differences, sampled_quantile};

use super::filter::CLIP;

/// The tail is the largest twentieth of the values, within these counts.
const TAIL: std::ops::RangeInclusive<usize> = 10..=100;

/// In standard deviations of the first differences.
const JUMP: f64 = 10.0;
/// No innovation is expected to be more than this many times the largest so far.
const FURTHER: f64 = 3.0;
const LEAST_JUMPS: usize = 4;

/// The reach of a filter whose innovations had these sizes: the size that comes once in `rarity` of them, by Hill's
/// estimate of a Pareto tail and Weissman's extrapolation. That overstates a light tail, to about 7 for a Gaussian.
pub(super) fn reach(mut sizes: Vec<f64>, rarity: f64) -> f64 {
    if sizes.is_empty() {
        return 0.0;
    }
    let count = (sizes.len() / 20).clamp(*TAIL.start(), *TAIL.end()).min(sizes.len() - 1);
    let share = count as f64 / sizes.len() as f64;
    let (tail, &mut edge, _) = sizes.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    // The column hardly moves, and its events are no tail of its noise.
    if edge < 0.5 {
        return 0.0;
    }
    let index = tail.iter().map(|size| (size / edge).ln()).sum::<f64>() / count as f64;
    let expected = edge * (share * rarity).max(1.0).powf(index);
    let largest = tail.iter().copied().fold(edge, f64::max);
    // A jump just beyond the reach is within it a clipped step later, and too short a run for an alarm.
    (expected.min(FURTHER * largest) - CLIP).clamp(0.0, 1e4)
}

/// Whether these values have jumps that last and recur, as between the states of a machine. The tail of some noise has
/// too few, and a spike does not last.
pub(super) fn keeps_jumping(values: &[f64]) -> bool {
    let limit = JUMP * sampled_quantile(&absolute_differences(values), 0.5) / QUARTILE;
    let is_jump = |near: &&[f64]| {
        [(1, 2), (0, 2), (1, 3)].iter().all(|&(a, b)| (near[a] - near[b]).abs() > limit)
    };
    limit > 0.0 && values.windows(4).filter(is_jump).count() >= LEAST_JUMPS.max(values.len() / 200)
}
