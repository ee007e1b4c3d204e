//! Inputs that broke other change detectors, for the robust, kernel, count and regression costs, and the tests of a whole series.

use cpdkit::{ChangeKind, Context, Error, Segmentation, Series, Settings};

use crate::data::{map, map_values, noise, step};

const COSTS: [&str; 7] = ["median", "biweight", "rank", "rbf", "poisson", "ar", "linear"];

fn detect(method: &str, settings: &Settings, series: &Series) -> Result<Segmentation, Error> {
    cpdkit::detect(method, settings, series, &Context::new())
}

fn cost(name: &str) -> Settings {
    Settings::new().with("cost", name)
}

/// All that see a change of level. At its default level, e-divisive would split one noisy stretch in twenty.
fn cases() -> Vec<(&'static str, Settings)> {
    let searches = ["pelt", "binseg", "seeded"]
        .into_iter()
        .flat_map(|method| COSTS.map(|name| (method, cost(name))));
    let others = [
        ("seeded", Settings::new()),
        ("rank", Settings::new()),
        ("e-divisive", Settings::new().with("min_size", 10).with("alpha", 0.005)),
    ];
    searches.chain(others).collect()
}

fn column(parts: &[Vec<f64>]) -> Series {
    Series::from_slice(&parts.concat()).unwrap()
}

fn near(level: f64, rows: usize, draw: u64) -> Vec<f64> {
    noise(rows, 1, draw).column(0).map(|value| level + value).collect()
}

#[test]
fn stuck_and_clean_stretches_are_placed_exactly() {
    let inputs = [
        (column(&[vec![0.1; 1000]]), vec![]),
        (column(&[near(10.0, 60, 0), vec![0.0; 60], near(10.0, 60, 1)]), vec![60, 120]),
        (column(&[near(500.0, 20, 0), vec![0.0; 80]]), vec![20]),
        (column(&[vec![0.0; 23], vec![9.0; 77]]), vec![23]),
        (map(&step(100, 1), |row| vec![row[0] + 9.0, 0.1]), vec![100]),
    ];
    let mut faults = Vec::new();
    for ((method, settings), (series, expected)) in
        cases().iter().flat_map(|case| inputs.iter().map(move |input| (case, input)))
    {
        let found = detect(method, settings, series).unwrap().indices();
        // The ranks of noise are spread widely, so a greedy first split may miss a stuck stretch by a few rows.
        let is_greedy = *method == "binseg" && *settings == cost("rank");
        let is_near = |(a, b): (&usize, &usize)| a.abs_diff(*b) <= if is_greedy { 5 } else { 0 };
        if found.len() != expected.len() || !found.iter().zip(expected).all(is_near) {
            faults.push(format!("{method} {settings:?}: {found:?}, not {expected:?}"));
        }
    }
    assert_eq!(faults, [""; 0]);
}

/// A copy of a column doubles the evidence of its noise too, which now and then adds a change. So this counts the right series.
#[test]
fn a_step_twice_beside_a_constant_is_one_change() {
    let twice = |draw| {
        let step = map_values(&noise(200, 1, draw), |row, value| {
            value + if row < 100 { 9.0 } else { 17.0 }
        });
        map(&step, |row| vec![row[0], 0.1, row[0]])
    };
    for (method, settings) in cases() {
        // A copy of the response explains it wholly, so `linear` rightly sees no change.
        let expected = if settings == cost("linear") { &[][..] } else { &[100] };
        let right = (0..20)
            .filter(|&draw| detect(method, &settings, &twice(draw)).unwrap().indices() == expected)
            .count();
        // rank tests each side at a level of 5%.
        assert!(
            right >= if method == "rank" { 15 } else { 18 },
            "{method} {settings:?}: {right} of 20"
        );
    }
}

#[test]
fn rounded_noise_holds_no_change_of_variance() {
    for deviation in [0.05, 1.0] {
        let rounded =
            map_values(&noise(1000, 2, 5), |_, value| (10.0 * deviation * value).round() / 10.0);
        let one = map(&rounded, |row| vec![row[0]]);
        assert_eq!(detect("pelt", &cost("variance"), &one).unwrap().changes, []);
        for (method, settings) in [
            ("seeded", cost("variance")),
            ("cov-aue", Settings::new()),
            ("corr-cusum", Settings::new()),
        ] {
            assert_eq!(detect(method, &settings, &rounded).unwrap().changes, [], "{method}");
        }
    }
}

#[test]
fn outliers_of_any_size_move_neither_a_robust_change_nor_its_levels() {
    for size in [30.0, 1e9, 1e100] {
        let spiked =
            map_values(&step(100, 1), |row, value| if row % 37 == 5 { size } else { value });
        let robust = [
            ("pelt", cost("biweight")),
            ("seeded", cost("biweight")),
            ("pelt", cost("rank")),
            ("rank", Settings::new()),
        ];
        for (method, settings) in robust {
            let found = detect(method, &settings, &spiked).unwrap();
            assert_eq!(found.indices(), [100], "{method} {settings:?} with {size}");
            assert!((found.changes[0].effect().unwrap().size.unwrap() - 8.0).abs() < 0.6);
        }
    }
}

#[test]
fn a_run_of_fill_values_costs_the_median_no_digit_elsewhere() {
    let series =
        column(&[near(0.0, 200, 0), vec![9.99e37; 8], near(0.0, 200, 1), near(8.0, 200, 2)]);
    assert_eq!(detect("pelt", &cost("median"), &series).unwrap().indices(), [200, 208, 408]);
}

#[test]
fn a_quadratic_method_refuses_a_long_series_before_it_starts() {
    let stop = |_: u64, _: u64| std::ops::ControlFlow::Break(());
    let all = Settings::new().with("ends", "all");
    for (method, settings, most) in [
        ("pelt", cost("rbf"), 200_000),
        ("e-divisive", all, 20_000),
        ("clasp", Settings::new().with("window", 10), 500_000),
    ] {
        let error = |rows| {
            cpdkit::detect(
                method,
                &settings,
                &noise(rows, 1, 0),
                &Context::new().on_progress(&stop),
            )
            .unwrap_err()
        };
        assert_eq!(error(most), Error::Cancelled);
        let message = error(most + 1).to_string();
        assert!(
            message.contains(&format!("at most {most}")) && message.contains("quadratic"),
            "{message}"
        );
    }
}

#[test]
fn data_that_a_method_cannot_take_is_refused_by_its_place() {
    let counts = column(&[vec![1.0; 30], vec![-2.0]]).with_names(["errors"]).unwrap();
    let message = detect("pelt", &cost("poisson"), &counts).unwrap_err().to_string();
    assert!(message.ends_with("column \"errors\" has -2.0 at index 30"), "{message}");
    for (method, columns) in [("clasp", 2), ("corr-cusum", 1), ("cov-aue", 33)] {
        assert_eq!(
            detect(method, &Settings::new(), &noise(200, columns, 0)).unwrap_err().key(),
            Some("columns")
        );
    }
    let too_few = Settings::new().with("alpha", 0.001);
    assert_eq!(detect("e-divisive", &too_few, &counts).unwrap_err().key(), Some("permutations"));
}

#[test]
fn a_broken_assumption_gets_a_note() {
    let wave = map_values(&noise(600, 1, 0), |row, value| {
        value + 3.0 * (row as f64 / 8.0).sin() + row as f64 / 99.0
    });
    let overflowed =
        map_values(&step(100, 1), |row, value| if row == 30 { 4294967295.0 } else { value });
    let lopsided = map(&step(100, 2), |row| vec![row[0], 1e3 * row[1]]);
    let lumpy = map_values(&step(100, 1), |_, value| 20.0 * value.abs().round());
    let inputs = [
        ("rank", Settings::new(), &wave, "autocorrelated"),
        ("e-divisive", Settings::new(), &lopsided, "column 1 hides changes in column 0"),
        ("pelt", Settings::new(), &overflowed, "swamps the penalty"),
        ("pelt", cost("rbf"), &lopsided, "like scales"),
        ("pelt", cost("poisson"), &lumpy, "times the variance of Poisson counts"),
        ("cov-aue", Settings::new(), &noise(200, 10, 0), "55 as its degrees"),
    ];
    let plain = map_values(&step(100, 2), |_, value| value.abs().round());
    for (method, settings, series, note) in inputs {
        assert!(
            detect(method, &settings, series).unwrap().notes.concat().contains(note),
            "{method}"
        );
        assert_eq!(detect(method, &settings, &plain).unwrap().notes, [""; 0], "{method}");
    }
}

#[test]
fn a_regression_names_the_column_whose_model_changed() {
    let (draws, mut last) = (noise(600, 2, 0), 0.0);
    let turning = draws.iter().enumerate().map(|(row, noise)| {
        last = if row < 300 { 0.8 } else { -0.8 } * last + noise[1];
        [noise[0], last]
    });
    let turning = Series::from_rows(&turning.collect::<Vec<_>>()).unwrap();
    let coupled = draws
        .iter()
        .enumerate()
        .map(|(row, noise)| [noise[0] + if row < 300 { 2.0 } else { -2.0 } * noise[1], noise[1]]);
    let coupled = Series::from_rows(&coupled.collect::<Vec<_>>()).unwrap();
    for (name, series, column, kind) in
        [("ar", turning, 1, ChangeKind::Pattern), ("linear", coupled, 0, ChangeKind::Correlation)]
    {
        let [change] = &detect("pelt", &cost(name), &series).unwrap().changes[..] else {
            panic!("{name}")
        };
        assert!(
            change.index.abs_diff(300) <= 3 && change.columns == [column] && change.kinds == [kind],
            "{change:?}"
        );
    }
}

#[test]
fn rank_places_both_ends_of_a_stuck_stretch() {
    let is_right = |&draw: &u64| {
        let series =
            column(&[near(10.0, 60, 2 * draw), vec![0.0; 60], near(10.0, 60, 2 * draw + 1)]);
        let found = detect("rank", &Settings::new(), &series).unwrap().indices();
        found.contains(&60) && found.contains(&120)
    };
    assert!((0..60).filter(is_right).count() >= 54);
}

#[test]
fn more_lags_than_rows_raise_no_false_alarms() {
    for method in ["cov-aue", "corr-cusum"] {
        let changes = |draw| {
            detect(method, &Settings::new().with("lags", 1000), &noise(200, 2, draw))
                .unwrap()
                .changes
        };
        assert!((0..20).filter(|&draw| !changes(draw).is_empty()).count() <= 4, "{method}");
    }
}
