//! Peak picking, which turns a curve of scores into change points.

/// The places above `threshold` that no score less than `reach` away exceeds. Of equal scores, the first.
///
/// ```
/// let scores = [0.0, 3.0, 3.0, 1.0, 0.0, 2.0, 0.0, 0.5];
/// assert!(cpd_stats::peaks::peaks(&scores, 0.7, 2).eq([1, 5]));
/// assert!(cpd_stats::peaks::peaks(&scores, 0.7, 4).eq([1]));
/// ```
pub fn peaks(scores: &[f64], threshold: f64, reach: usize) -> impl Iterator<Item = usize> {
    let neighbours = reach.saturating_sub(1);
    (0..scores.len()).filter(move |&at| {
        let before = scores[..at].iter().rev();
        let after = scores[at + 1..].iter();
        scores[at] > threshold
            && before.take(neighbours).all(|&other| other < scores[at])
            && after.take(neighbours).all(|&other| other <= scores[at])
    })
}
