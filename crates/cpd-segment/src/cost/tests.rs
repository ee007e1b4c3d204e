//! What every cost in the table must do.

use std::ops::Range;

use cpd_core::{Context, Series, Settings};
use cpd_numeric::squared_distance;
use cpd_stats::columns::whitened_ranks;
use cpd_stats::robust::median;
use cpd_stats::split::segments;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::reference::{answers, numbers, series_of};
use crate::scale::elapsed;
use crate::search::{Data, Goal, Problem, Search, path};

/// Values that are not negative, whose level and variance jump now and then. Some series have outliers, and some ties.
fn regimes(seed: u64, len: usize, columns: usize) -> Series {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (mut level, mut width, mut values) = (5.0, 2.0, Vec::new());
    for _ in 0..len {
        if rng.gen_bool(4.5 / len as f64) {
            (level, width) = (rng.gen_range(-3.0..10.0), rng.gen_range(1.0..9.0));
        }
        for _ in 0..columns {
            let outlier = if seed.is_multiple_of(3) && rng.gen_bool(0.05) {
                rng.gen_range(0.0..40.0)
            } else {
                0.0
            };
            let value = f64::max(level + rng.gen_range(0.0..width) + outlier, 0.0);
            values.push(if seed % 4 == 2 { value.round() } else { value });
        }
    }
    Series::from_row_major(values, columns).unwrap()
}

/// Gives `test` a search of the values as they are, and the settings that the cost chose.
fn with_searches(
    cost: &dyn AnyCost,
    series: &Series,
    test: impl FnOnce(&dyn Fn(Search, Goal, usize) -> crate::search::Solution, &Settings),
) {
    let (mut settings, context) = (Settings::new(), &Context::new());
    let data = Data {
        series,
        values: series.as_row_major(),
        columns: series.columns(),
        times: &elapsed(series),
    };
    let least_size = cost.describe(series.columns(), &settings).least_size;
    let prepared = cost.prepare(data, &mut settings).unwrap();
    let solve = |search, goal, extra| {
        let problem = Problem {
            len: series.len(),
            min_size: least_size + extra,
            least_size,
            goal,
            search,
            context,
        };
        let mut solution = prepared.solve(&problem).unwrap();
        solution.cost += prepared.offset();
        solution
    };
    test(&solve, &settings);
}

#[test]
fn each_has_its_name() {
    for (name, make) in NamedCost::NAMED {
        assert_eq!(make.0().describe(1, &Settings::new()).name, *name);
    }
}

#[test]
fn pruning_loses_nothing_and_a_greedy_search_is_never_better() {
    for (name, make) in NamedCost::NAMED {
        for seed in 0..24 {
            let (columns, len) = if seed % 5 == 1 { (2, 100) } else { (1, 130) };
            let description = make.0().describe(columns, &Settings::new());
            let penalty = description.default_penalty(len) * [0.2, 1.0, 3.0][seed as usize / 2 % 3];
            with_searches(make.0().as_ref(), &regimes(seed, len, columns), |solve, _| {
                let (goal, penalty) = if seed % 7 < 5 {
                    (Goal::Penalty(penalty), penalty)
                } else {
                    (Goal::Changes(2), 0.0)
                };
                let extra = [0, 1, 2, 0, 19][seed as usize / 3 % 5];
                let [exact, unpruned, binary, seeded] =
                    [Search::Exact, Search::Unpruned, Search::Binary, Search::Seeded]
                        .map(|search| solve(search, goal, extra))
                        .map(|solution| {
                            solution.cost + penalty * solution.change_points.len() as f64
                        });
                assert!((exact - unpruned).abs() < 1e-6, "{name}, {seed}: {exact}, not {unpruned}");
                assert!(
                    binary.min(seeded) > exact - 1e-6,
                    "{name}, {seed}: {binary} or {seeded} is below {exact}"
                );
            });
        }
    }
}

#[test]
fn the_dual_test_loses_nothing_over_long_segments() {
    for (seed, cost) in (0..16).zip([&Poisson as &dyn AnyCost, &Variance].into_iter().cycle()) {
        with_searches(cost, &regimes(seed / 2, 1200, 1), |solve, _| {
            for goal in [Goal::Penalty(20.0), Goal::Changes(1)] {
                let [exact, unpruned] = [Search::Exact, Search::Unpruned]
                    .map(|search| solve(search, goal, seed as usize % 5));
                assert_eq!(exact.change_points, unpruned.change_points, "{cost:?}, {seed}");
            }
        });
    }
}

#[test]
fn a_penalty_that_gives_a_number_of_changes_gives_the_best_of_that_number() {
    let mut reached = 0;
    for seed in 0..10 {
        with_searches(&Mean, &regimes(seed, 300, 1), |solve, _| {
            for changes in 0..12 {
                let found = path::with_count(changes, 100.0, |penalty| {
                    Ok(solve(Search::Exact, Goal::Penalty(penalty), 1))
                });
                if let Some(found) = found.unwrap() {
                    let best = solve(Search::Exact, Goal::Changes(changes), 1);
                    assert!(
                        found.change_points.len() == changes
                            && (found.cost - best.cost).abs() < 1e-6
                    );
                    reached += 1;
                }
            }
        });
    }
    assert!(reached > 60, "{reached}");
}

/// The residual sum of squares, by projecting out one regressor after another.
fn plain_residual_squares(mut columns: Vec<Vec<f64>>) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    while columns.len() > 1 {
        let regressor = columns.remove(0);
        let square = dot(&regressor, &regressor);
        for column in columns.iter_mut().filter(|_| square > 1e-12) {
            let weight = dot(column, &regressor) / square;
            column.iter_mut().zip(&regressor).for_each(|(value, part)| *value -= weight * part);
        }
    }
    dot(&columns[0], &columns[0])
}

/// Each cost as it is defined. `floored` says whether `variance` has its D.
fn plain_cost(name: &str, series: &Series, rows: Range<usize>, gamma: f64, floored: bool) -> f64 {
    let columns: Vec<Vec<f64>> =
        (0..series.columns()).map(|column| series.column(column).collect()).collect();
    let (m, ones) = (rows.len() as f64, |len| vec![1.0; len]);
    let about_mean =
        |values: &[f64]| plain_residual_squares(vec![ones(values.len()), values.to_vec()]);
    let of_column = |whole: &Vec<f64>| {
        let mut values = whole[rows.clone()].to_vec();
        let (sum, centre) = (values.iter().sum::<f64>(), median(&mut values));
        values.sort_by(f64::total_cmp);
        match name {
            "median" => values.iter().map(|value| (value - centre).abs()).sum(),
            "biweight" => {
                let runs = (0..values.len())
                    .flat_map(|start| (start + 1..=values.len()).map(move |end| start..end));
                let narrow = runs.filter(|run| values[run.end - 1] - values[run.start] <= 7.0);
                narrow
                    .map(|run| 9.0 * (m - run.len() as f64) + about_mean(&values[run]))
                    .fold(f64::MAX, f64::min)
            }
            "poisson" => -2.0 * sum * (sum / m).max(1e-300).ln(),
            "variance" => {
                let mean = whole.iter().sum::<f64>() / whole.len() as f64;
                let floor = if floored { gaussian::variance_floor(whole) } else { 0.0 };
                m * (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / m + floor)
                    .ln()
            }
            _ => {
                let lagged = |lag: usize| whole[rows.start.max(2) - lag..rows.end - lag].to_vec();
                plain_residual_squares(vec![ones(lagged(0).len()), lagged(1), lagged(2), lagged(0)])
            }
        }
    };
    match name {
        "rank" => {
            whitened_ranks(series.into()).iter().map(|ranks| about_mean(&ranks[rows.clone()])).sum()
        }
        "rbf" => {
            let part = series.slice(rows);
            let kernels = part
                .iter()
                .flat_map(|a| part.iter().map(|b| (-gamma * squared_distance(a, b)).exp()));
            m - kernels.sum::<f64>() / m
        }
        "linear" => {
            let reversed = columns.iter().rev().map(|column| column[rows.clone()].to_vec());
            plain_residual_squares([ones(rows.len())].into_iter().chain(reversed).collect())
        }
        _ => columns.iter().map(of_column).sum(),
    }
}

#[test]
fn the_definitions_give_the_reference_costs() {
    for case in answers("costs").as_array().unwrap() {
        for span in case["spans"].as_array().unwrap().iter().map(numbers) {
            let (name, gamma) =
                (case["cost"].as_str().unwrap(), case["gamma"].as_f64().unwrap_or_default());
            let found = plain_cost(
                name,
                &series_of(case),
                span[0] as usize..span[1] as usize,
                gamma,
                false,
            );
            assert!(
                (found - span[2]).abs() <= 1e-8 * span[2].abs(),
                "{name}: {found}, not {span:?}"
            );
        }
    }
}

#[test]
fn every_search_reports_the_cost_of_the_definition() {
    for (name, make) in &NamedCost::NAMED[3..] {
        for seed in 0..9 {
            let series = regimes(seed, 260, 1 + seed as usize % 2);
            with_searches(make.0().as_ref(), &series, |solve, settings| {
                let gamma = settings.number("gamma").unwrap().unwrap_or_default();
                let search = [Search::Exact, Search::Binary, Search::Seeded][seed as usize / 3];
                let found = solve(search, Goal::Changes(seed as usize % 3), 2);
                let each = segments(&found.change_points, series.len()).into_iter();
                let expected: f64 =
                    each.map(|rows| plain_cost(name, &series, rows, gamma, true)).sum();
                assert!(
                    (found.cost - expected).abs() <= 1e-9 * expected.abs(),
                    "{name}, {seed}: {}, not {expected}",
                    found.cost
                );
            });
        }
    }
}
