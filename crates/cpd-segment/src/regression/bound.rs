//! Lower bounds on the cost of every head or tail of a segment, at a fixed price per row.
//!
//! No model's error is below the residual sum of the largest model, which Givens rotations give row by row. That
//! is loose by a few variances, within which lie ever more splits of a longer curve. But leverages only rise as rows
//! are taken away. So least squares with the weights 1/(1 − h)² of a slightly longer stretch bounds each model's
//! leave-one-out error closely.

use super::Form;
use super::fit::{Design, Fitter};

/// The bound on the cost of the design's first 1, 2, 3 … rows, or of its last if `from_end`.
pub(super) fn loose(form: &Form, design: Design<'_>, from_end: bool, floors: &[f64]) -> Vec<f64> {
    costs(form, &running_errors(design, design.width, from_end, |_| 1.0), floors)
}

/// The same, for the leave-one-out error only. It is close for the longest stretches.
pub(super) fn tight(
    form: &Form,
    fitter: &mut Fitter,
    design: Design<'_>,
    from_end: bool,
    floors: &[f64],
) -> Vec<f64> {
    let mut lowest = vec![f64::INFINITY; design.values.len()];
    fitter.each_inflation(form, design, |size, weights| {
        let errors = running_errors(design, size, from_end, |row| weights[row]);
        lowest.iter_mut().zip(errors).for_each(|(lowest, own)| *lowest = lowest.min(own));
    });
    costs(form, &lowest, floors)
}

fn costs(form: &Form, errors: &[f64], floors: &[f64]) -> Vec<f64> {
    let cost = |(len, errors): (usize, &[f64])| {
        // Less a little for rounding.
        errors
            .iter()
            .zip(floors)
            .map(|(error, &floor)| form.noise.cost(error * (1.0 - 1e-11), len, floor))
            .sum()
    };
    (1..).zip(errors.chunks_exact(floors.len())).map(cost).collect()
}

/// Each column's weighted residual sum after each row, under the first `size` functions.
fn running_errors(
    design: Design<'_>,
    size: usize,
    from_end: bool,
    weight: impl Fn(usize) -> f64,
) -> Vec<f64> {
    let Design { columns, width, .. } = design;
    let (stride, len) = (size + columns, design.values.len() / columns);
    // Gentleman's form, which needs no square root: a unit triangle, and a weight for each of its rows.
    let (mut triangle, mut weights) = (vec![0.0; size * stride], vec![0.0; size]);
    let (mut row, mut sums, mut errors) =
        (vec![0.0; stride], vec![0.0; columns], Vec::with_capacity(len * columns));
    for index in (0..len).map(|count| if from_end { len - 1 - count } else { count }) {
        let numbers = design.functions[index * width..][..size]
            .iter()
            .chain(&design.values[index * columns..][..columns]);
        row.iter_mut().zip(numbers).for_each(|(slot, &number)| *slot = number);
        let mut weight = weight(index);
        for (function, (kept, own)) in
            triangle.chunks_exact_mut(stride).zip(&mut weights).enumerate()
        {
            let lead = row[function];
            let grown = *own + weight * lead * lead;
            if grown < 1e-200 {
                continue;
            }
            let (cosine, sine) = (*own / grown, weight * lead / grown);
            (*own, weight) = (grown, weight * cosine);
            for (kept, value) in kept[function + 1..].iter_mut().zip(&mut row[function + 1..]) {
                (*kept, *value) = (cosine * *kept + sine * *value, *value - lead * *kept);
            }
        }
        errors.extend(sums.iter_mut().zip(&row[size..]).map(|(sum, left)| {
            *sum += weight * left * left;
            *sum
        }));
    }
    errors
}
