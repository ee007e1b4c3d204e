//! The costs that are m·g(ȳ) in each column, for the mean ȳ of some values that are not negative.

use cpd_core::Result;

use crate::search::dual::{self, Family};
use crate::search::{Problem, Solution, Summaries};

pub(super) struct OfMeans<F> {
    /// Each column's g, and its values y.
    pub(super) columns: Vec<(F, Vec<f64>)>,
}

#[derive(Clone)]
pub(super) struct Sums {
    rows: f64,
    sums: Vec<f64>,
}

impl<F: Family> OfMeans<F> {
    pub(super) fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        let [(family, values)] = &self.columns[..] else { return problem.solve(self) };
        problem.solve_with(self, |entry, pass| {
            dual::pass(*family, values, problem.min_size, entry, pass)
        })
    }
}

impl<F: Family> Summaries for OfMeans<F> {
    type Summary = Sums;

    fn empty(&self) -> Sums {
        Sums { rows: 0.0, sums: vec![0.0; self.columns.len()] }
    }

    #[inline]
    fn add(&self, summary: &mut Sums, row: usize) {
        summary.rows += 1.0;
        summary
            .sums
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(sum, (_, values))| *sum += values[row]);
    }

    #[inline]
    fn cost(&self, Sums { rows, sums }: &Sums) -> f64 {
        let each = sums.iter().zip(&self.columns).map(|(sum, (family, _))| family.cost(sum / rows));
        rows * each.sum::<f64>()
    }
}
