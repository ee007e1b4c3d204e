//! Lower bounds on the cost of every head or tail of a segment, at a fixed price per row.
//!
//! No model's error is below the residual sum of the largest model, which Givens rotations give row by row. That
//! is loose by a few variances, within which lie ever more splits of a longer curve. But leverages only rise as rows
//! are taken away. So least squares with the weights 1/(1 − h)² of a slightly longer stretch bounds each model's
//! leave-one-out error closely.

use super::Form;
use super::fit::{Design, Fitter};
use super::stretch::Stretch;

/// Visits each count of rows from 1 up, with the bound on the cost of that many of the stretch's first rows, or of its
/// last if it goes from its end.
pub(super) fn loose(stretch: &mut Stretch<'_>, floors: &[f64], visit: impl FnMut(usize, f64)) {
    let (form, from_end) = (stretch.form, stretch.from_end);
    let (mut fit, mut errors) = (RunningFit::new(form.width(), floors.len()), Vec::new());
    let mut costs = costs(form, floors, visit);
    stretch.each_block(|design| {
        errors.clear();
        errors.resize(design.values.len(), f64::INFINITY);
        fit.add(design, from_end, |_| 1.0, &mut errors);
        costs(&errors);
    });
}

/// The same, for the leave-one-out error only. It is close for the largest counts.
pub(super) fn tight(
    stretch: &mut Stretch<'_>,
    fitter: &mut Fitter,
    floors: &[f64],
    visit: impl FnMut(usize, f64),
) {
    let (form, from_end) = (stretch.form, stretch.from_end);
    let sizes = form.sizes_for(stretch.len());
    let mut fits: Vec<_> = sizes.iter().map(|&size| RunningFit::new(size, floors.len())).collect();
    let (mut costs, mut lowest) = (costs(form, floors, visit), Vec::new());
    fitter.each_inflation(stretch, |design, rank, weights| {
        lowest.resize(design.values.len(), f64::INFINITY);
        fits[rank].add(design, from_end, |row| weights[row], &mut lowest);
        if rank + 1 == sizes.len() {
            costs(&lowest);
            lowest.clear();
        }
    });
}

/// Takes the errors of block after block, and visits each row's count and cost.
fn costs(form: &Form, floors: &[f64], mut visit: impl FnMut(usize, f64)) -> impl FnMut(&[f64]) {
    let mut count = 0;
    move |errors| {
        for row in errors.chunks_exact(floors.len()) {
            count += 1;
            // Less a little for rounding.
            let cost =
                |(error, &floor): (&f64, _)| form.noise.cost(error * (1.0 - 1e-11), count, floor);
            visit(count, row.iter().zip(floors).map(cost).sum());
        }
    }
}

/// Weighted least squares under the first `size` functions, row by row.
struct RunningFit {
    size: usize,
    room: Vec<f64>,
}

impl RunningFit {
    fn new(size: usize, columns: usize) -> Self {
        Self { size, room: vec![0.0; room(size, columns)] }
    }

    /// Takes in a block, and lowers `lowest` to each column's residual sum after each row.
    fn add(
        &mut self,
        design: Design<'_>,
        from_end: bool,
        weight: impl Fn(usize) -> f64,
        lowest: &mut [f64],
    ) {
        // Sizes that are known when compiling let one column's triangle stay in registers.
        macro_rules! fixed {
            ($size:literal) => {{
                let mut on_stack = [0.0; room($size, 1)];
                on_stack.copy_from_slice(&self.room);
                rotate(design, [$size, 1], from_end, weight, &mut on_stack, lowest);
                self.room.copy_from_slice(&on_stack);
            }};
        }
        match (design.columns, self.size) {
            (1, 1) => fixed!(1),
            (1, 2) => fixed!(2),
            (1, 3) => fixed!(3),
            (1, 4) => fixed!(4),
            (columns, size) => {
                rotate(design, [size, columns], from_end, weight, &mut self.room, lowest);
            }
        }
    }
}

/// The numbers that [`rotate`] works in, which start as zeros.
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
    lowest: &mut [f64],
) {
    let (width, stride, len) = (design.width, size + columns, design.values.len() / columns);
    // Gentleman's form, which needs no square root: a unit triangle, and a weight for each of its rows.
    let (triangle, rest) = room.split_at_mut(size * stride);
    let (row, rest) = rest.split_at_mut(stride);
    let (weights, sums) = rest.split_at_mut(size);
    for (count, lowest) in lowest.chunks_exact_mut(columns).enumerate() {
        let index = if from_end { len - 1 - count } else { count };
        row[..size].copy_from_slice(&design.functions[index * width..][..size]);
        row[size..].copy_from_slice(&design.values[index * columns..][..columns]);
        let mut weight = weight(index);
        for function in 0..size {
            let (lead, diagonal) = (row[function], weights[function]);
            let grown = diagonal + weight * lead * lead;
            if grown < 1e-200 {
                continue;
            }
            let (cosine, sine) = (diagonal / grown, weight * lead / grown);
            (weights[function], weight) = (grown, weight * cosine);
            for at in function + 1..stride {
                let kept = &mut triangle[function * stride + at];
                (*kept, row[at]) = (cosine * *kept + sine * row[at], row[at] - lead * *kept);
            }
        }
        for ((sum, left), lowest) in sums.iter_mut().zip(&row[size..]).zip(lowest) {
            *sum += weight * left * left;
            *lowest = lowest.min(*sum);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Regression;
    use crate::regression::stretch::BLOCK;

    #[test]
    fn bounds_hold_and_stay_close_across_blocks() {
        let (form, len) = (&Regression::builder().build().unwrap().form, 3 * BLOCK + 100);
        let times: Vec<f64> = (0..len).map(|row| row as f64).collect();
        for (columns, from_end) in [(1, false), (1, true), (2, false), (2, true)] {
            let value = |at: usize| ((at * at) as f64).sin() + (at as f64 / 900.0).cos();
            let values: Vec<f64> = (0..len * columns).map(value).collect();
            let (floors, fitter) = (&vec![0.0; columns], &mut Fitter::default());
            let [mut low, mut close] = [vec![0.0; len + 1], vec![0.0; len + 1]];
            for count in [len, len - 1, 2 * BLOCK + 1, BLOCK + 100, BLOCK, 101, 100, 50] {
                let rows = if from_end { len - count..len } else { 0..count };
                let mut stretch = Stretch {
                    form,
                    values: &values[rows.start * columns..rows.end * columns],
                    times: &times[rows.clone()],
                    origin: times[rows.start],
                    from_end,
                    functions: &mut Vec::new(),
                };
                if count == len {
                    loose(&mut stretch, floors, |count, cost| low[count] = cost);
                    tight(&mut stretch, fitter, floors, |count, cost| close[count] = cost);
                }
                let (cost, bounds) =
                    (fitter.cost_of(&mut stretch, floors), [low[count], close[count]]);
                let slack = if count >= len - 1 { [5e-3, 1e-5] } else { [0.2; 2] };
                for (bound, slack) in bounds.into_iter().zip(slack) {
                    assert!(
                        (cost * (1.0 - slack)..=cost).contains(&bound),
                        "{columns} columns, {rows:?}: {bounds:?} for {cost}"
                    );
                }
            }
        }
    }
}
