//! The protocol of Liu, Yamada, Collier and Sugiyama, for a score over a series with many changes. It is recalled, and was not
//! checked against their paper.

use std::collections::BTreeSet;

use cpd_core::{Error, Result, Score};

/// The area under the curve of the share of changes found against the share of alarms that are wrong, as the threshold falls.
///
/// The alarms are the onsets of the local maxima. They are kept from the highest down, if they are `separation` rows or more from
/// any kept. One within `tolerance` rows of a change that is not yet found is right. The curve runs from (0, 0) to (1, 1), and may
/// turn back, so its trapezoids are signed. Chance is not 0.5.
///
/// ```
/// use cpd_eval::cpd_core::Score;
///
/// let scores: Vec<_> = [0.0, 1.0, 0.0, 5.0, 0.0].into_iter().zip(0..).map(|(value, row)| Some(Score::new(value, row))).collect();
/// assert_eq!(cpd_eval::peaks::auc(&scores, &[3], 0, 2)?, 1.0);
/// assert_eq!(cpd_eval::peaks::auc(&scores, &[1], 0, 2)?, 0.25);
/// assert_eq!(cpd_eval::peaks::auc(&scores, &[1], 0, 3)?, 0.0);
/// # Ok::<(), cpd_eval::cpd_core::Error>(())
/// ```
///
/// # Errors
/// If there is no change.
pub fn auc(
    scores: &[Option<Score>],
    changes: &[usize],
    tolerance: usize,
    separation: usize,
) -> Result<f64> {
    if changes.is_empty() {
        return Err(Error::invalid("changes", 0, "at least 1"));
    }
    let scores: Vec<&Score> = scores.iter().flatten().collect();
    let is_peak =
        |three: &&[&Score]| three[0].value < three[1].value && three[1].value >= three[2].value;
    let mut peaks: Vec<&Score> = scores.windows(3).filter(is_peak).map(|three| three[1]).collect();
    peaks.sort_by(|a, b| b.value.total_cmp(&a.value));

    let (mut kept, mut found) = (BTreeSet::new(), BTreeSet::new());
    let mut curve = vec![(0.0, 0.0)];
    for onset in peaks.iter().map(|peak| peak.onset as usize) {
        let neighbours =
            kept.range(..=onset).next_back().into_iter().chain(kept.range(onset..).next());
        if neighbours.into_iter().any(|&other: &usize| other.abs_diff(onset) < separation.max(1)) {
            continue;
        }
        kept.insert(onset);
        let is_near =
            |change: &&usize| change.abs_diff(onset) <= tolerance && !found.contains(*change);
        found.extend(changes.iter().find(is_near).copied());
        let right = found.len() as f64;
        curve.push((1.0 - right / kept.len() as f64, right / changes.len() as f64));
    }
    curve.push((1.0, 1.0));
    let trapezoid = |pair: &[(f64, f64)]| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0;
    Ok(curve.windows(2).map(trapezoid).sum())
}
