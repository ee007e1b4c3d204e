//! e-divisive against its definition.

use std::cmp::Reverse;

use cpd_core::Segmenter;
use cpd_numeric::squared_distance;
use cpd_stats::parallel::Workers;
use cpd_stats::rows::Rows;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::search::{Best, Scanner};
use super::*;
use crate::reference::{answers, assert_close, counts, series_of, settings_of};

fn plain_statistic(rows: Rows<'_>, exponent: f64, at: usize, end: usize) -> f64 {
    let mean = |a: std::ops::Range<usize>, b: std::ops::Range<usize>| {
        let pairs = a.flat_map(|i| b.clone().map(move |j| (i, j))).filter(|(i, j)| i != j);
        let each: Vec<f64> = pairs
            .map(|(i, j)| squared_distance(rows.row(i), rows.row(j)).powf(exponent / 2.0))
            .collect();
        each.iter().sum::<f64>() / each.len() as f64
    };
    (at * (end - at)) as f64 / end as f64
        * (2.0 * mean(0..at, at..end) - mean(0..at, 0..at) - mean(at..end, at..end))
}

fn scan(form: Form, rows: Rows<'_>) -> Best {
    Scanner::new(form, rows).scan(None, 1, &Workers::new(&Context::new(), 0, false)).unwrap()[0]
}

#[test]
fn both_scanners_find_the_largest_statistic_of_the_definition() {
    for seed in 0..90 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (len, columns) = (
            rng.gen_range(12..if seed % 9 == 1 { 90 } else { 35 }),
            1 + usize::from(seed % 5 == 0),
        );
        // Half of the series have ties.
        let value = |_| {
            1e6 + if seed % 2 == 0 {
                rng.gen_range(0.0..9.0)
            } else {
                f64::from(rng.gen_range(0..5))
            }
        };
        let values: Vec<f64> = (0..len * columns).map(value).collect();
        let (rows, exponent) = (
            Rows { values: &values, columns },
            [1.0, 0.3, 1.0, 2.0, 1.0, 1.0, 1.0][seed as usize % 7],
        );
        let form = Form {
            min_size: rng.gen_range(2..=6),
            exponent,
            ends: Ends::NAMED[seed as usize % 3].1,
        };
        let splits = form
            .ends
            .of(len, form.min_size)
            .into_iter()
            .flat_map(|end| (form.min_size..=end - form.min_size).map(move |at| (at, end)));
        let highest = splits
            .map(|(at, end)| plain_statistic(rows, exponent, at, end))
            .fold(f64::MIN, f64::max);
        let best = scan(form, rows);
        for statistic in [best.statistic, plain_statistic(rows, exponent, best.at, best.end)] {
            assert!((statistic - highest).abs() < 1e-9, "seed {seed}: {statistic}, not {highest}");
        }
    }
}

#[test]
fn the_reference_answers_match() {
    for case in answers("e_divisive").as_array().unwrap() {
        let (series, settings) =
            (series_of(case), settings_of(case, &["min_size", "changes", "ends", "exponent"]));
        let mut expected = case["in_order_found"].as_array().unwrap().clone();
        let form = Form {
            min_size: 10,
            exponent: EXPONENT.get(&settings).unwrap(),
            ends: ENDS.get(&settings).unwrap(),
        };
        assert_eq!([scan(form, (&series).into()).end], counts(&expected[0]["end"])[..]);
        expected.sort_by_key(|change| Reverse(counts(&change["index"])));
        let found = EDivisive::METHOD.segmenter(&settings).unwrap().segment(&series).unwrap();
        assert_eq!(found.changes.len(), expected.len());
        for (change, expected) in found.changes.iter().rev().zip(expected) {
            assert_eq!([change.index], counts(&expected["index"])[..]);
            assert_close(&[change.statistic.unwrap()], &expected["statistic"]);
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let values: Vec<f64> =
        (0..8000).map(|row| f64::from(row / 2000 % 2) * 0.035 + rng.gen_range(0.0..1.0)).collect();
    let (series, method) =
        (Series::from_slice(&values).unwrap(), EDivisive::builder().alpha(0.5).build().unwrap());
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| method.segment(&series))
    };
    let found = method.segment(&series).unwrap();
    assert!(found.changes.iter().any(|change| change.p_value > Some(0.01)));
    assert_eq!([on(1), on(3)], [Ok(found.clone()), Ok(found)]);
}
