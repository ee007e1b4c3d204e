//! Whole columns: their ranks, their standard scores, and which of them are independent.

use crate::rows::Rows;

/// A column is dependent if the earlier ones leave less than this share of its variance.
const DEPENDENT: f64 = 1e-10;

/// The indices of the values, from the lowest value to the highest. Equal values keep their order.
pub fn ascending_order(values: &[f64]) -> Vec<usize> {
    let mut pairs: Vec<(f64, usize)> = values.iter().map(|value| value + 0.0).zip(0..).collect();
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    pairs.into_iter().map(|(_, index)| index).collect()
}

/// Each value's rank less the mean rank. Ties share the mean of theirs.
pub fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let (mut ranks, mut below) = (vec![0.0; values.len()], 0);
    for ties in ascending_order(values).chunk_by(|&a, &b| values[a] == values[b]) {
        let rank = ((2 * below + ties.len()) as f64 - values.len() as f64) / 2.0;
        ties.iter().for_each(|&index| ranks[index] = rank);
        below += ties.len();
    }
    ranks
}

/// The values with a mean of 0 and a mean square of 1, unless they are all equal.
pub fn standard_scores(values: impl Iterator<Item = f64> + Clone) -> Option<Vec<f64>> {
    let first = values.clone().next()?;
    // In this unit no square overflows or underflows.
    let unit = values.clone().fold(0.0, |most: f64, value| most.max((value - first).abs()));
    if unit == 0.0 {
        return None;
    }
    let mut scores: Vec<f64> = values.map(|value| (value - first) / unit).collect();
    let mean = scores.iter().sum::<f64>() / scores.len() as f64;
    scores.iter_mut().for_each(|score| *score -= mean);
    let deviation = mean_product(&scores, &scores).sqrt();
    scores.iter_mut().for_each(|score| *score /= deviation);
    Some(scores)
}

/// The mean of the products.
pub fn mean_product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64
}

/// Uncorrelated columns with a mean square of 1, by Gram and Schmidt's method.
#[derive(Debug, Default)]
struct Orthonormal(Vec<Vec<f64>>);

impl Orthonormal {
    /// Adds what is new in a column, and says whether there was any.
    fn extend(&mut self, mut column: Vec<f64>) -> bool {
        let whole = mean_product(&column, &column);
        for earlier in &self.0 {
            let weight = mean_product(&column, earlier);
            column.iter_mut().zip(earlier).for_each(|(value, part)| *value -= weight * part);
        }
        let left = mean_product(&column, &column);
        let is_new = left > DEPENDENT * whole;
        if is_new {
            let factor = left.sqrt().recip();
            column.iter_mut().for_each(|value| *value *= factor);
            self.0.push(column);
        }
        is_new
    }
}

/// The [`standard_scores`] of each column that is neither constant nor a combination of earlier ones.
pub fn independent_scores(rows: Rows<'_>) -> Vec<Vec<f64>> {
    let mut basis = Orthonormal::default();
    let scores = (0..rows.columns).filter_map(|column| standard_scores(rows.column(column)));
    scores.filter(|scores| basis.extend(scores.clone())).collect()
}

/// The columns' [`centred_ranks`], combined so that their covariance is the identity. There are as many as that covariance's
/// rank. Any two ways to whiten differ by a rotation, which keeps the length of each sum of rows.
pub fn whitened_ranks(rows: Rows<'_>) -> Vec<Vec<f64>> {
    let mut basis = Orthonormal::default();
    for column in 0..rows.columns {
        basis.extend(centred_ranks(&rows.column(column).collect::<Vec<_>>()));
    }
    basis.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_share_their_ranks_and_zero_has_no_sign() {
        assert_eq!(centred_ranks(&[5.0, -0.0, 9.0, 0.0, 5.0]), [0.5, -1.5, 2.0, -1.5, 0.5]);
    }

    #[test]
    fn constant_and_dependent_columns_are_dropped() {
        let row = |t: i32| {
            let (a, b) = (f64::from(t).sin(), f64::from(t * t).sin());
            [a, 7.0, 1e-200 * b, 3.0 * a - b + 1e3, a.exp()]
        };
        let values: Vec<f64> = (0..50).flat_map(row).collect();
        let rows = Rows { values: &values, columns: 5 };
        assert_eq!(independent_scores(rows).len(), 3);
        // The ranks of a sum are new, and those of a rising function are not.
        let ranks = whitened_ranks(rows);
        assert_eq!(ranks.len(), 3);
        for (a, b) in [(0, 0), (0, 1), (1, 2), (2, 2)] {
            assert!((mean_product(&ranks[a], &ranks[b]) - f64::from(a == b)).abs() < 1e-12);
        }
    }
}
