//! The cost of one segment: each column's best model, by leave-one-out error.
//!
//! With residuals e and leverages h, that error is Σ (e/(1 − h))². The models are nested, so one Gram–Schmidt
//! pass over the functions gives e and h for all of them.

mod blocks;

use std::ops::Range;

use cpd_core::Model;

use super::stretch::Stretch;
use super::{Criterion, Form, Noise};

/// A function adds nothing if less than this share of its square is left by those before it.
const DEPENDENT: f64 = 1e-18;

/// Squares below this have lost digits to underflow.
const TINY: f64 = 1e-280;

/// A model that leaves a row less than this of its own error cannot be judged without that row.
const PINNED: f64 = 1e-9;

/// Errors count as 0 below this share of the column's sum of squares.
const EXACT: f64 = 1e-22;

/// Rows of samples, with the basis' functions at their times.
#[derive(Clone, Copy)]
pub(super) struct Design<'a> {
    pub(super) values: &'a [f64],
    pub(super) columns: usize,
    pub(super) functions: &'a [f64],
    pub(super) width: usize,
}

/// A model, by its rank among the sizes, and its errors on one column.
#[derive(Debug, Clone, Copy)]
struct Choice {
    rank: usize,
    left_out: f64,
    residual: f64,
}

/// Room to fit in, so that fitting allocates nothing once it has seen its longest block.
#[derive(Debug, Clone, Default)]
pub(super) struct Fitter {
    /// Function after function, made orthonormal.
    axes: Vec<f64>,
    /// Column after column.
    residuals: Vec<f64>,
    /// 1 − h, and then its inverse square.
    freedom: Vec<f64>,
    inflation: Vec<f64>,
    /// By function, its parts along the axes; by column, the same.
    parts: Vec<f64>,
    /// By model and then column, the leave-one-out error and the residual sum.
    errors: Vec<[f64; 2]>,
    /// How many of the models can be judged.
    usable: usize,
    /// By column, the error that counts as 0.
    floors: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// In four lanes, which the compiler may not form by itself.
#[inline]
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    a.iter().zip(b).for_each(|(a, b)| (0..4).for_each(|lane| sums[lane] += term(a[lane], b[lane])));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum::<f64>()
}

/// Takes the part along an axis out of a vector, and gives its size.
fn project_out(vector: &mut [f64], axis: &[f64]) -> f64 {
    let part = dot(vector, axis);
    take_part(vector, axis, part);
    part
}

fn take_part(vector: &mut [f64], axis: &[f64], part: f64) {
    vector.iter_mut().zip(axis).for_each(|(value, axis)| *value -= part * axis);
}

/// Divides an axis by its length, and takes its leverage off each row's freedom.
fn make_unit(axis: &mut [f64], length: f64, freedom: &mut [f64]) {
    let factor = length.recip();
    for (value, freedom) in axis.iter_mut().zip(freedom) {
        *value *= factor;
        *freedom -= *value * *value;
    }
}

impl Fitter {
    pub(super) fn with_room(rows: usize, columns: usize, width: usize) -> Self {
        Self {
            axes: Vec::with_capacity(rows * width),
            residuals: Vec::with_capacity(rows * columns),
            freedom: Vec::with_capacity(rows),
            inflation: Vec::with_capacity(rows),
            parts: Vec::with_capacity((width + columns) * width),
            errors: Vec::with_capacity(columns * width),
            usable: 0,
            floors: Vec::with_capacity(columns),
        }
    }

    /// L, or under heteroscedastic noise the sum of m·ln(L/m + floor) over the columns.
    pub(super) fn cost(
        &mut self,
        form: &Form,
        design: Design<'_>,
        rows: Range<usize>,
        floors: &[f64],
    ) -> f64 {
        let (sizes, Design { columns, width, .. }) = (form.sizes_for(rows.len()), design);
        let values = &design.values[rows.start * columns..rows.end * columns];
        let functions = &design.functions[rows.start * width..rows.end * width];
        self.reset(sizes, columns, width);
        self.each_model(Design { values, functions, ..design }, sizes, false, |fitter, rank| {
            fitter.judge(rank, form.criterion)
        });
        self.total(form, rows.len(), floors)
    }

    /// The same, of a stretch.
    pub(super) fn cost_of(&mut self, stretch: &mut Stretch<'_>, floors: &[f64]) -> f64 {
        let form = stretch.form;
        self.each_model_by_block(stretch, |fitter, _, rank| fitter.judge(rank, form.criterion));
        self.total(form, stretch.len(), floors)
    }

    fn total(&self, form: &Form, len: usize, floors: &[f64]) -> f64 {
        let each = floors.iter().enumerate().map(|(column, &floor)| {
            let error = match form.criterion {
                Criterion::LeaveOneOut => self.choice(column).left_out,
                Criterion::Residual => self.choice(column).residual,
            };
            form.noise.cost(error, len, floor)
        });
        each.sum()
    }

    /// The coefficients of the first column's best model, and the deviation about it.
    pub(super) fn model(&mut self, stretch: &mut Stretch<'_>) -> Model {
        let (form, width) = (stretch.form, stretch.form.width());
        self.each_model_by_block(stretch, |fitter, _, rank| {
            fitter.judge(rank, Criterion::Residual)
        });
        let Choice { rank, residual, .. } = self.choice(0);
        let size = form.basis.sizes()[rank];
        let mut weights = self.parts[width * width..][..size].to_vec();
        for function in (0..size).rev() {
            let parts = &self.parts[function * width..][..=function];
            let weight =
                if parts[function] > 0.0 { weights[function] / parts[function] } else { 0.0 };
            weights.iter_mut().zip(parts).for_each(|(rest, part)| *rest -= weight * part);
            weights[function] = weight;
        }
        let spread = (residual / stretch.len().saturating_sub(size).max(1) as f64).sqrt();
        Model::new(form.basis.clone(), stretch.origin, stretch.scale(), weights, spread)
    }

    /// Visits each block with each model's rank in turn, and 1/(1 − h)² for every row of the block.
    pub(super) fn each_inflation(
        &mut self,
        stretch: &mut Stretch<'_>,
        mut visit: impl FnMut(Design<'_>, usize, &[f64]),
    ) {
        self.each_model_by_block(stretch, |fitter, design, rank| {
            visit(design, rank, &fitter.inflation)
        });
    }

    fn reset(&mut self, sizes: &[usize], columns: usize, width: usize) {
        self.parts.clear();
        self.parts.resize((width + columns) * width, 0.0);
        self.errors.clear();
        self.errors.resize(sizes.len() * columns, [0.0; 2]);
        self.floors.clear();
        self.floors.resize(columns, 0.0);
        self.usable = sizes.len();
    }

    /// Gathers the first `largest` functions and every column, each below `stacked` of its parts. Gives their length.
    fn load(&mut self, design: Design<'_>, largest: usize, stacked: usize) -> usize {
        let Design { columns, width, .. } = design;
        let gather = |into: &mut Vec<f64>, from: &[f64], [stride, count, first]: [usize; 3]| {
            into.clear();
            for index in 0..count {
                into.extend(&self.parts[(first + index) * width..][..stacked]);
                into.extend(from.chunks_exact(stride).map(|row| row[index]));
            }
        };
        gather(&mut self.axes, design.functions, [width, largest, 0]);
        gather(&mut self.residuals, design.values, [columns, columns, width]);
        let len = self.residuals.len() / columns;
        self.freedom.clear();
        self.freedom.resize(len, 1.0);
        len
    }

    /// Fits each model in turn, and visits it by its rank. Unless the parts are known, the design has all the rows.
    fn each_model(
        &mut self,
        design: Design<'_>,
        sizes: &[usize],
        are_parts_known: bool,
        mut visit: impl FnMut(&mut Self, usize),
    ) {
        let largest = sizes[sizes.len() - 1];
        let len = self.load(design, largest, 0);
        for (floor, residuals) in self.floors.iter_mut().zip(self.residuals.chunks_exact(len)) {
            *floor += EXACT * dot(residuals, residuals);
        }
        for function in 0..largest {
            match are_parts_known {
                true => self.replay_function(function, len, design.width),
                false => self.add_function(function, len, design.width, DEPENDENT),
            }
            if let Some(rank) = sizes.iter().position(|&size| size == function + 1) {
                self.inflation.clear();
                self.inflation.extend(
                    self.freedom.iter().map(|share| (share * share).max(PINNED * PINNED).recip()),
                );
                visit(self, rank);
            }
        }
    }

    fn add_function(&mut self, function: usize, len: usize, width: usize, dependent: f64) {
        let (earlier, new_axis) = self.axes[..(function + 1) * len].split_at_mut(function * len);
        let whole = dot(new_axis, new_axis);
        for (index, axis) in earlier.chunks_exact(len).enumerate() {
            self.parts[function * width + index] = project_out(new_axis, axis);
        }
        let left = dot(new_axis, new_axis);
        if left <= (dependent * whole).max(TINY) {
            return new_axis.fill(0.0);
        }
        self.parts[function * width + function] = left.sqrt();
        make_unit(new_axis, left.sqrt(), &mut self.freedom);
        for (column, residuals) in self.residuals.chunks_exact_mut(len).enumerate() {
            self.parts[(width + column) * width + function] = project_out(residuals, new_axis);
        }
    }

    /// Adds these rows' errors to those of a model; the residual sum only if it is the criterion.
    fn judge(&mut self, rank: usize, criterion: Criterion) {
        if rank > 0 && self.freedom.iter().fold(false, |any, &share| any | (share < PINNED)) {
            self.usable = self.usable.min(rank);
        }
        let errors = &mut self.errors[rank * self.floors.len()..];
        for (residuals, [left_out, residual]) in
            self.residuals.chunks_exact(self.freedom.len()).zip(errors)
        {
            *left_out += sum_of(residuals, &self.inflation, |error, factor| error * error * factor);
            if criterion == Criterion::Residual {
                *residual += dot(residuals, residuals);
            }
        }
    }

    /// A column's best model; of equals, the smallest.
    fn choice(&self, column: usize) -> Choice {
        let choice = |rank: usize| {
            let [left_out, residual] = self.errors[rank * self.floors.len() + column]
                .map(|error| if error <= self.floors[column] { 0.0 } else { error });
            Choice { rank, left_out, residual }
        };
        let better =
            |best: Choice, next: Choice| if next.left_out < best.left_out { next } else { best };
        (1..self.usable).map(choice).fold(choice(0), better)
    }
}

impl Noise {
    /// The cost of one column of `len` rows with this error. It rises with the error.
    #[inline]
    pub(super) fn cost(self, error: f64, len: usize, floor: f64) -> f64 {
        match self {
            Self::Homoscedastic => error + len as f64 * floor,
            Self::Heteroscedastic => len as f64 * (error / len as f64 + floor).ln(),
        }
    }

    /// ln(L before ÷ L after), where L is the mean error of `values` values: arithmetic, or else geometric.
    pub(super) fn ln_ratio(self, before: f64, after: f64, values: usize) -> f64 {
        match self {
            Self::Homoscedastic => before.ln() - after.ln(),
            Self::Heteroscedastic => (before - after) / values as f64,
        }
    }
}
