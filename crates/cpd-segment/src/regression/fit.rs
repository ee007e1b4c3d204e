//! The cost of one segment: each column's best model, by leave-one-out error.
//!
//! With residuals e and leverages h, that error is Σ (e/(1 − h))². The models are nested, so one Gram–Schmidt
//! pass over the functions gives e and h for all of them.

use std::ops::Range;

use cpd_core::Model;

use super::{Criterion, Form, Noise};

/// A function adds nothing if less than this share of its square is left by those before it.
const DEPENDENT: f64 = 1e-18;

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

#[derive(Debug, Clone, Copy)]
struct Choice {
    size: usize,
    left_out: f64,
    residual: f64,
}

/// Room to fit in, so that fitting allocates nothing once it has seen its longest segment.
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
    choices: Vec<Choice>,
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
    vector.iter_mut().zip(axis).for_each(|(value, axis)| *value -= part * axis);
    part
}

impl Fitter {
    pub(super) fn with_room(rows: usize, columns: usize, width: usize) -> Self {
        Self {
            axes: Vec::with_capacity(rows * width),
            residuals: Vec::with_capacity(rows * columns),
            freedom: Vec::with_capacity(rows),
            inflation: Vec::with_capacity(rows),
            parts: Vec::with_capacity((width + columns) * width),
            choices: Vec::with_capacity(columns),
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
        let len = rows.len();
        self.choose(form, design, rows);
        let each = self.choices.iter().zip(floors).map(|(choice, &floor)| {
            let error = match form.criterion {
                Criterion::LeaveOneOut => choice.left_out,
                Criterion::Residual => choice.residual,
            };
            form.noise.cost(error, len, floor)
        });
        each.sum()
    }

    /// The coefficients of the first column's best model, and the deviation about it.
    pub(super) fn model(
        &mut self,
        form: &Form,
        design: Design<'_>,
        rows: Range<usize>,
        origin: f64,
        scale: f64,
    ) -> Model {
        let (len, width) = (rows.len(), design.width);
        self.choose(form, design, rows);
        let Choice { size, residual, .. } = self.choices[0];
        let mut weights = self.parts[width * width..][..size].to_vec();
        for function in (0..size).rev() {
            let parts = &self.parts[function * width..][..=function];
            let weight =
                if parts[function] > 0.0 { weights[function] / parts[function] } else { 0.0 };
            weights.iter_mut().zip(parts).for_each(|(rest, part)| *rest -= weight * part);
            weights[function] = weight;
        }
        let spread = (residual / len.saturating_sub(size).max(1) as f64).sqrt();
        Model::new(form.basis.clone(), origin, scale, weights, spread)
    }

    /// Visits each model's size, with 1/(1 − h)² for every row of the design.
    pub(super) fn each_inflation(
        &mut self,
        form: &Form,
        design: Design<'_>,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        self.each_model(form, design, 0..design.values.len() / design.columns, |own, size| {
            visit(size, &own.inflation)
        });
    }

    fn choose(&mut self, form: &Form, design: Design<'_>, rows: Range<usize>) {
        self.each_model(form, design, rows, Self::judge);
    }

    /// Fits each model in turn, and visits it by its size.
    fn each_model(
        &mut self,
        form: &Form,
        design: Design<'_>,
        rows: Range<usize>,
        mut visit: impl FnMut(&mut Self, usize),
    ) {
        let (len, Design { columns, width, .. }) = (rows.len(), design);
        let sizes = form.sizes_for(len);
        let gather = |into: &mut Vec<f64>, from: &[f64], stride: usize, count: usize| {
            into.clear();
            let own = &from[rows.start * stride..rows.end * stride];
            (0..count)
                .for_each(|index| into.extend(own.chunks_exact(stride).map(|row| row[index])));
        };
        let largest = sizes[sizes.len() - 1];
        gather(&mut self.axes, design.functions, width, largest);
        gather(&mut self.residuals, design.values, columns, columns);
        self.floors.clear();
        self.floors.extend(self.residuals.chunks_exact(len).map(|own| EXACT * dot(own, own)));
        self.freedom.clear();
        self.freedom.resize(len, 1.0);
        self.parts.clear();
        self.parts.resize((width + columns) * width, 0.0);
        self.choices.clear();
        self.choices.resize(columns, Choice { size: 0, left_out: f64::INFINITY, residual: 0.0 });
        for function in 0..largest {
            self.add_function(function, len, width);
            if sizes.contains(&(function + 1)) {
                self.inflation.clear();
                self.inflation.extend(
                    self.freedom.iter().map(|own| (own * own).max(PINNED * PINNED).recip()),
                );
                visit(self, function + 1);
            }
        }
    }

    fn add_function(&mut self, function: usize, len: usize, width: usize) {
        let (earlier, own) = self.axes[..(function + 1) * len].split_at_mut(function * len);
        let whole = dot(own, own);
        for (index, axis) in earlier.chunks_exact(len).enumerate() {
            self.parts[function * width + index] = project_out(own, axis);
        }
        let left = dot(own, own);
        if left <= DEPENDENT * whole {
            return own.fill(0.0);
        }
        self.parts[function * width + function] = left.sqrt();
        let factor = left.sqrt().recip();
        for (value, freedom) in own.iter_mut().zip(&mut self.freedom) {
            *value *= factor;
            *freedom -= *value * *value;
        }
        for (column, residuals) in self.residuals.chunks_exact_mut(len).enumerate() {
            self.parts[(width + column) * width + function] = project_out(residuals, own);
        }
    }

    /// Lets each column take the model of this size, if it is the best so far.
    fn judge(&mut self, size: usize) {
        if self.choices[0].size > 0
            && self.freedom.iter().fold(false, |any, &own| any | (own < PINNED))
        {
            return;
        }
        let each = self.residuals.chunks_exact(self.freedom.len()).zip(&self.floors);
        for (choice, (residuals, &floor)) in self.choices.iter_mut().zip(each) {
            let settled = |error: f64| if error <= floor { 0.0 } else { error };
            let left_out =
                settled(sum_of(residuals, &self.inflation, |error, factor| error * error * factor));
            if left_out < choice.left_out {
                *choice = Choice { size, left_out, residual: settled(dot(residuals, residuals)) };
            }
        }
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
