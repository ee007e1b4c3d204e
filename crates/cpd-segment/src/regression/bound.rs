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
    costs(form, running_errors(design, design.width, from_end, |_| 1.0), floors)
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
    costs(form, lowest, floors)
}

/// Sums each row's errors, in the same memory.
fn costs(form: &Form, mut errors: Vec<f64>, floors: &[f64]) -> Vec<f64> {
    let rows = errors.len() / floors.len();
    for row in 0..rows {
        // Less a little for rounding.
        let cost =
            |(error, &floor): (&f64, _)| form.noise.cost(error * (1.0 - 1e-11), row + 1, floor);
        errors[row] = errors[row * floors.len()..].iter().zip(floors).map(cost).sum();
    }
    errors.truncate(rows);
    errors
}

/// Each column's weighted residual sum after each row, under the first `size` functions.
fn running_errors(
    design: Design<'_>,
    size: usize,
    from_end: bool,
    weight: impl Fn(usize) -> f64,
) -> Vec<f64> {
    // Sizes that are known when compiling let one column's triangle stay in registers.
    match (design.columns, size) {
        (1, 1) => rotate(design, [1, 1], from_end, weight, &mut [0.0; room(1, 1)]),
        (1, 2) => rotate(design, [2, 1], from_end, weight, &mut [0.0; room(2, 1)]),
        (1, 3) => rotate(design, [3, 1], from_end, weight, &mut [0.0; room(3, 1)]),
        (1, 4) => rotate(design, [4, 1], from_end, weight, &mut [0.0; room(4, 1)]),
        (columns, _) => {
            rotate(design, [size, columns], from_end, weight, &mut vec![0.0; room(size, columns)])
        }
    }
}

/// The zeros that [`rotate`] works in.
const fn room(size: usize, columns: usize) -> usize {
    (size + 2) * (size + columns)
}

#[inline(always)]
fn rotate(
    design: Design<'_>,
    [size, columns]: [usize; 2],
    from_end: bool,
    weight: impl Fn(usize) -> f64,
    room: &mut [f64],
) -> Vec<f64> {
    let (width, stride, len) = (design.width, size + columns, design.values.len() / columns);
    // Gentleman's form, which needs no square root: a unit triangle, and a weight for each of its rows.
    let (triangle, rest) = room.split_at_mut(size * stride);
    let (row, rest) = rest.split_at_mut(stride);
    let (weights, sums) = rest.split_at_mut(size);
    let mut errors = Vec::with_capacity(len * columns);
    for index in (0..len).map(|count| if from_end { len - 1 - count } else { count }) {
        row[..size].copy_from_slice(&design.functions[index * width..][..size]);
        row[size..].copy_from_slice(&design.values[index * columns..][..columns]);
        let mut weight = weight(index);
        for function in 0..size {
            let (lead, own) = (row[function], weights[function]);
            let grown = own + weight * lead * lead;
            if grown < 1e-200 {
                continue;
            }
            let (cosine, sine) = (own / grown, weight * lead / grown);
            (weights[function], weight) = (grown, weight * cosine);
            for at in function + 1..stride {
                let kept = &mut triangle[function * stride + at];
                (*kept, row[at]) = (cosine * *kept + sine * row[at], row[at] - lead * *kept);
            }
        }
        for (sum, left) in sums.iter_mut().zip(&row[size..]) {
            *sum += weight * left * left;
            errors.push(*sum);
        }
    }
    errors
}
