//! The cost `mean`.

use cpd_core::{ChangeKind, Result, Series};

use super::properties::{Properties, Scaling};
use super::running::{Cost, Running};
use super::single::SingleColumn;
use crate::search::{Data, Problem, Solution, functional};

/// The squared error about each column's mean: for changes of level.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mean;

/// It is public only as the trait's type, and cannot be named.
#[derive(Debug, Clone)]
pub struct Means {
    rows: f64,
    squares: f64,
    means: Vec<f64>,
}

impl Cost for Mean {
    type Summary = Means;

    fn name(&self) -> &'static str {
        "mean"
    }

    fn parameters(&self, columns: usize) -> usize {
        columns
    }

    fn empty(&self, series: &Series) -> Means {
        Means { rows: 0.0, squares: 0.0, means: vec![0.0; series.columns()] }
    }

    #[inline]
    fn add(&self, summary: &mut Means, _: f64, row: &[f64]) {
        let (share, mut squares) = (1.0 / (summary.rows + 1.0), 0.0);
        for (mean, value) in summary.means.iter_mut().zip(row) {
            let gap = value - *mean;
            *mean += share * gap;
            squares += gap * gap;
        }
        summary.squares += squares * summary.rows * share;
        summary.rows += 1.0;
    }

    fn cost(&self, summary: &Means) -> f64 {
        summary.squares
    }

    fn properties(&self, _: usize) -> Properties {
        Properties {
            kinds: &[ChangeKind::Level],
            scaling: Scaling::Standardised,
            uses_time: false,
            ..Properties::default()
        }
    }

    fn solve(&self, data: Data<'_>, problem: &Problem<'_>) -> Result<Solution> {
        if data.columns > 1 {
            return problem.solve(&Running::new(self, data));
        }
        problem.solve_with(&SingleColumn::<false>(data), |entry, pass| {
            functional::pass(data.values, problem.min_size, entry, pass)
        })
    }
}
