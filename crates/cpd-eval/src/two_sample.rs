//! The ROC curve of any scores for cases with a change, the positives, and without, the negatives.

use cpd_core::{Error, Result};

use crate::estimate::Group;
use crate::{Curve, Estimate, Point, check_some, spread_out};

/// The chance that a positive outscores a negative, with ties counting half, and DeLong's standard
/// error.
///
/// ```
/// assert_eq!(cpd_eval::two_sample::auc(&[3.0, 1.0], &[1.0, 0.0])?.value, 0.875);
/// # Ok::<(), cpd_core::Error>(())
/// ```
///
/// # Errors
/// If either kind of score is missing, or one is NaN.
pub fn auc(positives: &[f64], negatives: &[f64]) -> Result<Estimate> {
    let [positives, negatives] = [positives, negatives]
        .map(|scores| scores.iter().map(|&score| (score, None)).collect::<Vec<_>>());
    grouped_auc(&positives, &negatives)
}

pub(crate) fn grouped_auc(
    positives: &[(f64, Group)],
    negatives: &[(f64, Group)],
) -> Result<Estimate> {
    let [high, low] =
        [positives, negatives].map(|cases| sorted(cases.iter().map(|case| case.0).collect()));
    let (high, low) = (high?, low?);
    // DeLong's placement value: the share of the other class that a score beats, with ties as half.
    let placement = |score: f64, others: &[f64]| {
        let ranks =
            others.partition_point(|&x| x < score) + others.partition_point(|&x| x <= score);
        ranks as f64 / (2 * others.len()) as f64
    };
    let wins: Vec<_> =
        positives.iter().map(|&(score, group)| (placement(score, &low), group)).collect();
    let losses: Vec<_> =
        negatives.iter().map(|&(score, group)| (1.0 - placement(score, &high), group)).collect();
    Ok(Estimate::from_parts(&[&wins, &losses]))
}

/// The ROC curve, with a point for every finite score as the threshold.
///
/// # Errors
/// If either kind of score is missing, or one is NaN.
pub fn roc(positives: &[f64], negatives: &[f64]) -> Result<Curve> {
    let (positives, negatives) = (sorted(positives.to_vec())?, sorted(negatives.to_vec())?);
    let reaching = |scores: &[f64], threshold: f64| {
        (scores.len() - scores.partition_point(|&score| score < threshold)) as f64
            / scores.len() as f64
    };
    let thresholds = spread_out([&positives[..], &negatives[..]].concat(), usize::MAX);
    let point = |at: f64| Point::new(reaching(&negatives, at), reaching(&positives, at), Some(at));
    Ok(Curve::roc(thresholds.into_iter().map(point), None))
}

fn sorted(mut scores: Vec<f64>) -> Result<Vec<f64>> {
    check_some(&scores)?;
    if let Some(index) = scores.iter().position(|score| score.is_nan()) {
        return Err(Error::invalid("scores", format!("NaN at index {index}"), "numbers"));
    }
    scores.sort_by(f64::total_cmp);
    Ok(scores)
}
