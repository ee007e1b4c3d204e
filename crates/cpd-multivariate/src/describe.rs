//! The size of a change, and the columns most involved, from the residuals on either side of it.

use cpd_core::ChangeKind;
use cpd_numeric::linalg::Cholesky;

use crate::residuals::products;

/// The share of a column's variance on both sides that is added on each, so that a constant or
/// dependent column still has a factor.
const RIDGE: f64 = 1e-10;

/// A column is named if its part in the change is at least this share of the largest.
const INVOLVED: f64 = 0.25;

/// L_after·L_before⁻¹ − I row after row, the columns, most involved first, and what changed.
pub(crate) fn describe(
    before: &[f64],
    after: &[f64],
    columns: usize,
) -> (Option<Vec<f64>>, Vec<usize>, Vec<ChangeKind>) {
    let [mut before, mut after] = [before, after].map(|values| {
        let rows = (values.len() / columns) as f64;
        products(values, columns).into_iter().map(|sum| sum / rows).collect::<Vec<f64>>()
    });
    for at in (0..before.len()).step_by(columns + 1) {
        let both = before[at] + after[at];
        let ridge = if both > 1e-290 { RIDGE * both } else { 1.0 };
        (before[at], after[at]) = (before[at] + ridge, after[at] + ridge);
    }
    let (named, kinds) = involved(&before, &after, columns);
    (size(&before, &after, columns), named, kinds)
}

fn size(before: &[f64], after: &[f64], columns: usize) -> Option<Vec<f64>> {
    let (before, after) = (Cholesky::new(before, columns)?, Cholesky::new(after, columns)?);
    let mut matrix = vec![0.0; columns * columns];
    for column in 0..columns {
        let mut image: Vec<f64> = (0..columns).map(|row| f64::from(row == column)).collect();
        before.whiten(&mut image);
        after.colour(&mut image);
        image[column] -= 1.0;
        matrix[column..]
            .iter_mut()
            .step_by(columns)
            .zip(image)
            .for_each(|(entry, value)| *entry = value);
    }
    Some(matrix)
}

/// A column's part is the sum of the squared changes of its log variance and of its correlations' Fisher
/// transforms, each on the scale of its sampling error. A correlation's is shared by its two columns.
fn involved(before: &[f64], after: &[f64], columns: usize) -> (Vec<usize>, Vec<ChangeKind>) {
    let figure = |matrix: &[f64], a: usize, b: usize| {
        let deviation = |column: usize| matrix[column * (columns + 1)].sqrt();
        match a == b {
            true => 2.0 * deviation(a).ln(),
            false => (matrix[a * columns + b] / (deviation(a) * deviation(b)))
                .clamp(-0.999, 0.999)
                .atanh(),
        }
    };
    let term = |a: usize, b: usize| (figure(after, a, b) - figure(before, a, b)).powi(2) / 2.0;
    let part = |a: usize| (0..columns).map(|b| term(a, b)).sum();
    let parts: Vec<f64> = (0..columns).map(part).collect();
    let largest = parts.iter().copied().fold(0.0, f64::max);
    let mut named: Vec<usize> =
        (0..columns).filter(|&column| parts[column] >= INVOLVED * largest).collect();
    named.sort_by(|&a, &b| parts[b].total_cmp(&parts[a]));
    let mut strongest = [0.0_f64; 2];
    for (a, b) in (0..columns).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let kind = usize::from(a != b);
        strongest[kind] = strongest[kind].max(term(a, b) * (1 + kind) as f64);
    }
    let kinds = [ChangeKind::Spread, ChangeKind::Correlation].into_iter().zip(strongest);
    let kinds =
        kinds.filter(|&(_, strength)| strength >= INVOLVED * strongest[0].max(strongest[1]));
    (named, kinds.map(|(kind, _)| kind).collect())
}
