//! A check of cov-lrt's p-value against shuffled copies of the residuals.
//!
//! The robust form gives residuals Gaussian lengths, but not Gaussian directions. Those of sparse counts, or of
//! independent heavy-tailed columns, crowd along the axes, and the ratio then runs far above its theory.

use cpd_stats::resample::Shuffler;
use cpd_stats::split::Split;

use crate::lrt::{best_split, curve};
use crate::residuals::Whitened;

const MAX_COPIES: usize = 999;

/// The check ends early once this many copies have all stayed below this share of the statistic.
const FEW: usize = 3;
const FAR_BELOW: f64 = 1.0 / 3.0;
/// But not for a split within so many `min_size` of an end, where a few equal rows can give any statistic.
const NEAR_END: usize = 5;

/// The best split. If it is significant in theory and yet copies match it, its p-value is their share.
pub(crate) fn checked_split(
    mut whitened: Whitened,
    min_size: usize,
    alpha: f64,
    seed: u64,
) -> Split {
    let mut split = best_split(&whitened, min_size);
    let copies = ((2.0 / alpha).ceil() as usize - 1).min(MAX_COPIES);
    let mut shuffler = Shuffler::new(seed, 0);
    let mut highest = 0.0_f64;
    let mut matched = 0;
    let is_inside = split.at.min(whitened.len() - split.at) > NEAR_END * min_size;
    for copy in 0..copies {
        if split.p_value > alpha
            || (is_inside && copy >= FEW && highest < FAR_BELOW * split.statistic)
        {
            break;
        }
        shuffler.shuffle(&mut whitened.values, whitened.columns);
        let statistic = curve(&whitened, min_size).into_iter().fold(0.0, f64::max);
        highest = highest.max(statistic);
        if statistic >= split.statistic {
            matched += 1;
            split.p_value = split.p_value.max(f64::from(matched + 1) / (copies + 1) as f64);
        }
    }
    split
}
