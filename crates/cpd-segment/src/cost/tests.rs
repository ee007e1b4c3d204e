//! What every cost in the table must do.

use std::ops::Range;

use cpd_core::{Context, Series};
use cpd_stats::robust::median;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::scale::elapsed;
use crate::search::{Data, Goal, Problem, Search};

/// The absolute error about each column's median, which stands for the costs that are no running summary.
#[derive(Debug)]
struct AbsoluteError;

impl RangeCost for AbsoluteError {
    fn name(&self) -> &'static str {
        "absolute"
    }

    fn parameters(&self, columns: usize) -> usize {
        columns
    }

    fn prepare<'a>(&'a self, data: Data<'a>) -> impl Fn(Range<usize>) -> f64 + 'a {
        move |rows| {
            let error = |column: usize| {
                let mut values: Vec<f64> = rows.clone().map(|row| data.row(row)[column]).collect();
                let centre = median(&mut values);
                values.iter().map(|value| (value - centre).abs()).sum::<f64>()
            };
            (0..data.columns).map(error).sum()
        }
    }
}

/// Positive values, whose level and variance jump now and then.
fn regimes(seed: u64, columns: usize) -> Series {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (mut level, mut width, mut values) = (5.0, 2.0, Vec::new());
    for _ in 0..150 {
        if rng.gen_bool(0.03) {
            (level, width) = (rng.gen_range(0.0..10.0), rng.gen_range(1.0..6.0));
        }
        values.extend((0..columns).map(|_| level + rng.gen_range(0.0..width)));
    }
    Series::from_row_major(values, columns).unwrap()
}

#[test]
fn each_has_its_name() {
    for (name, make) in NamedCost::NAMED {
        assert_eq!(make.0().describe(1).name, *name);
    }
}

#[test]
fn pruning_loses_nothing_and_binary_segmentation_is_never_better() {
    let stand_in: Arc<dyn AnyCost> = Arc::new(ByRange(AbsoluteError));
    for cost in NamedCost::NAMED.iter().map(|(_, make)| make.0()).chain([stand_in]) {
        for seed in 0..12 {
            let columns = 1 + seed as usize % 2;
            let series = regimes(seed, columns);
            let Description { name, parameters, least_size, .. } = cost.describe(columns);
            let (values, times) = (series.as_row_major(), &elapsed(&series));
            let data = Data { series: &series, values, columns, times };
            let penalty = 6.0 * parameters as f64;
            for (goal, penalty) in [(Goal::Penalty(penalty), penalty), (Goal::Changes(2), 0.0)] {
                let [exact, unpruned, binary] = [Search::Exact, Search::Unpruned, Search::Binary]
                    .map(|search| {
                        let min_size = least_size + seed as usize % 3;
                        let context = &Context::new();
                        let problem = Problem { data, min_size, least_size, goal, search, context };
                        let solution = cost.run(&problem).unwrap();
                        solution.cost + penalty * solution.change_points.len() as f64
                    });
                assert!((exact - unpruned).abs() < 1e-6, "{name}, {seed}: {exact}, not {unpruned}");
                assert!(binary > exact - 1e-6, "{name}, {seed}: {binary} is below {exact}");
            }
        }
    }
}
