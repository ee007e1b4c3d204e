//! What every registered scorer must do.

use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use cpdkit::monitor::{decode, encode};
use cpdkit::{Error, Score, Scorer, Series, Settings, Value};

#[derive(Debug)]
struct Case {
    name: &'static str,
    settings: Settings,
}

impl Case {
    fn build(&self, columns: usize) -> Box<dyn Scorer> {
        cpdkit::scorer(self.name, &self.settings, columns).unwrap()
    }

    fn scores(&self, series: &Series) -> Vec<Option<Score>> {
        self.build(series.columns()).update_all(series).unwrap()
    }

    /// The onset of the highest score.
    fn onset(&self, series: &Series) -> u64 {
        let scores = self.scores(series).into_iter().flatten();
        scores.max_by(|a, b| a.value.total_cmp(&b.value)).unwrap().onset
    }

    fn has_two_windows(&self) -> bool {
        self.name == "kcd" || cpdkit::method(self.name).unwrap().is_window_test()
    }

    fn is_told_the_levels(&self) -> bool {
        self.settings.get("mean_after").is_some()
    }

    /// It takes the mean to be 0 and the deviation 1, and has its own tests.
    fn is_chart(&self) -> bool {
        let settings = cpdkit::method(self.name).unwrap().settings();
        !self.is_told_the_levels() && settings.iter().any(|info| info.key == "mean_before")
    }

    /// The fewest columns that it takes.
    fn least(&self) -> usize {
        1 + usize::from(self.name == "sensor-array")
    }
}

/// Each method at its defaults, as far as it has them.
fn defaults() -> impl Iterator<Item = Case> {
    cpdkit::methods().iter().filter(|method| method.is_scorer()).map(|method| Case {
        name: method.name(),
        settings: match method.name() {
            "cusum" => Settings::new().with("mean_after", 8),
            _ => Settings::new(),
        },
    })
}

/// The defaults, and the settings that lead to other code.
fn cases() -> impl Iterator<Item = Case> {
    let case = |name, key, value: Value| Case { name, settings: Settings::new().with(key, value) };
    defaults().chain([
        case("mb-cusum", "form", "exact".into()),
        case("mb-gt", "splits", "equal".into()),
        case("mb-tstat", "splits", "equal".into()),
        case("mb-ks", "splits", "equal".into()),
        case("cusum", "shift", 2.into()),
        case("mcusum", "inflation", 2.into()),
        case("glr", "before", "window".into()),
        case("sensor-array", "rule", "printed".into()),
        case("regression-online", "noise", "heteroscedastic".into()),
    ])
}

/// Those that find a step at any level in one column.
fn adaptive() -> impl Iterator<Item = Case> {
    cases().filter(|case| case.least() == 1 && (case.name == "glr" || !case.is_chart()))
}

/// N(0, 1) before row `at`, then N(8, 1) for 100 rows.
fn step(at: usize, columns: usize) -> Series {
    let level = |mean| Gaussian::uncorrelated(&vec![mean; columns], &vec![1.0; columns]).unwrap();
    let generator = Piecewise::new(level(0.0)).then(at, level(8.0)).unwrap();
    generator.generate(at + 100, &mut Stream::new(1, 0)).unwrap().series
}

fn map(series: &Series, row: impl Fn(&[f64]) -> Vec<f64>) -> Series {
    Series::from_rows(&series.iter().map(row).collect::<Vec<_>>()).unwrap()
}

#[test]
fn a_step_is_placed_exactly_whatever_its_offset_scale_or_company() {
    let plain = step(100, 1);
    let clean = Series::from_slice(&[&[0.0; 23][..], &[8.0; 77]].concat()).unwrap();
    // Eq. 6 gains from any left part that is far from the new samples, even one that ends early.
    for case in adaptive().filter(|case| case.settings.get("form").is_none()) {
        // kl sees only counts, whose gap depends also on how large the clusters happen to be.
        let place = case.onset(&plain);
        assert!(place.abs_diff(100) <= if case.name == "kl" { 5 } else { 0 }, "{case:?}: {place}");
        // Two windows of 50 cannot meet at row 23.
        assert!(case.has_two_windows() || case.onset(&clean) == 23, "{case:?}");
        if case.is_told_the_levels() {
            continue;
        }
        for (scale, offset) in [(1.0, 1e9), (1e-6, 0.0), (1e6, 0.0), (-1.0, 0.0)] {
            let moved = map(&plain, |x| vec![x[0] * scale + offset]);
            assert_eq!(case.onset(&moved), place, "{case:?} × {scale} + {offset}");
        }
        assert_eq!(case.onset(&map(&plain, |x| vec![x[0], 0.1, x[0]])), place, "{case:?}");
    }
}

#[test]
fn the_order_of_columns_does_not_matter() {
    let series = step(100, 3);
    for case in cases() {
        let turned = case.scores(&map(&series, |x| vec![x[2], x[0], x[1]]));
        for (a, b) in case.scores(&series).into_iter().zip(turned) {
            let [a, b] = [a, b].map(|score| score.map_or(-1.0, |score| score.value));
            // kcd's solver stops short of the optimum, wherever the last bits have led it.
            let tolerance = if case.name == "kcd" { 1e-3 } else { 1e-9 };
            assert!((a - b).abs() <= tolerance * a.abs().max(1.0), "{case:?}: {a} and {b}");
        }
    }
}

#[test]
fn a_constant_scores_nothing_and_a_step_between_constants_is_found() {
    let constant = Series::from_slice(&[0.1; 1000]).unwrap();
    let two_levels = Series::from_slice(&[[0.0; 100], [9.0; 100]].concat()).unwrap();
    for case in adaptive() {
        let scores = case.scores(&constant);
        assert!(
            scores[999].is_some() && scores.iter().flatten().all(|s| s.value.abs() < 1e-12),
            "{case:?}"
        );
        assert_eq!(case.onset(&two_levels), 100, "{case:?}");
    }
}

#[test]
fn extreme_values_give_finite_scores() {
    let extremes = [1e100, -1e100, 0.0, 5e-324, 1e-200, 1.0];
    let mut stream = Stream::new(2, 0);
    let spells = (0..60).flat_map(|_| vec![extremes[stream.pick(0..=5)]; stream.pick(1..=90)]);
    let values: Vec<f64> = spells.take(2000).collect();
    for mut scorer in cases().flat_map(|case| (case.least()..=2).map(move |c| case.build(c))) {
        let series = Series::from_row_major(values.clone(), scorer.columns()).unwrap();
        let scores = scorer.update_all(&series).unwrap();
        assert!(
            scores[100..].iter().all(|s| s.is_some_and(|s| s.value.is_finite())),
            "{:?}",
            scorer.settings()
        );
    }
}

#[test]
fn a_refused_sample_changes_nothing_and_is_named() {
    let series = step(100, 2);
    for case in cases() {
        let mut scorer = case.build(2);
        for (index, (sample, expected)) in series.iter().zip(case.scores(&series)).enumerate() {
            let error = scorer.update(&[0.0, f64::NAN]).unwrap_err();
            assert!(matches!(error, Error::BadValue { row, column: 1, .. } if row == index as u64));
            assert!(matches!(scorer.update(&[0.0]), Err(Error::WrongLength { .. })));
            assert!(scorer.update(&[f64::MAX, 0.0]).is_err() && scorer.learn(&step(9, 1)).is_err());
            assert_eq!(scorer.update(sample).unwrap(), expected, "{case:?}");
        }
    }
}

#[test]
fn a_reset_scorer_is_as_good_as_new() {
    let (first, second) = (map(&step(50, 2), |x| vec![x[0] * 1e12, x[1]]), step(30, 2));
    for case in cases() {
        let mut scorer = case.build(2);
        scorer.update_all(&first).unwrap();
        scorer.reset();
        assert_eq!(scorer.update_all(&second).unwrap(), case.scores(&second), "{case:?}");
    }
}

#[test]
fn resuming_gives_exactly_the_scores_of_an_unbroken_run() {
    let series = step(150, 2);
    for case in cases() {
        let unbroken = case.scores(&series);
        for cut in [0, 1, 50, 99, 100, 101, 163] {
            let (mut first, mut second) = (case.build(2), case.build(2));
            first.update_all(&series.slice(0..cut)).unwrap();
            second.update_all(&step(7, 2)).unwrap();
            second.restore(&decode(encode(&first.save()).as_bytes()).unwrap()).unwrap();
            assert_eq!(
                second.update_all(&series.slice(cut..250)).unwrap(),
                unbroken[cut..],
                "{case:?}"
            );
        }
    }
}

#[test]
fn a_state_fits_only_the_scorer_that_saved_it() {
    for (a, saver) in cases().enumerate() {
        let state = saver.build(2).save();
        assert!(saver.build(3).restore(&state).is_err());
        for (b, other) in cases().enumerate() {
            assert_eq!(other.build(2).restore(&state).is_ok(), a == b, "{saver:?} and {other:?}");
        }
    }
}

#[test]
fn the_reported_settings_build_the_same_scorer() {
    let series = step(100, 2);
    for case in cases() {
        let mut scorer = case.build(2);
        let scores = scorer.update_all(&series).unwrap();
        let again = Case { name: case.name, settings: scorer.settings() };
        assert_eq!(again.scores(&series)[99..], scores[99..], "{case:?}");
    }
}

#[test]
fn every_setting_changes_the_output_or_is_refused() {
    for case in defaults() {
        let series = step(100 * case.least(), case.least());
        for info in cpdkit::method(case.name).unwrap().settings() {
            let value: Value = match info.key {
                "splits" => "equal".into(),
                "form" if case.name == "kl" => "categorical".into(),
                "form" => "exact".into(),
                "against" => "reference".into(),
                "symmetric" | "log_scale" => true.into(),
                "nu" | "tolerance" | "alpha" => 0.1.into(),
                "lambda" | "quantile" => 0.9999.into(),
                "before" => "window".into(),
                "rule" => "printed".into(),
                "family" => "exponential".into(),
                "basis" => "fourier".into(),
                "criterion" => "residual".into(),
                "noise" => "heteroscedastic".into(),
                "degree" => 0.into(),
                "delta" => 0.1.into(),
                "window" => 30.into(),
                key if key.starts_with("covariance_") => vec![vec![7]].into(),
                _ => 7.into(),
            };
            let changed =
                Case { name: case.name, settings: case.settings.clone().with(info.key, value) };
            match cpdkit::scorer(case.name, &changed.settings, case.least()) {
                Ok(_) => assert_ne!(changed.scores(&series), case.scores(&series), "{changed:?}"),
                Err(error) if info.key == "basis" => assert_eq!(error.key(), Some("period")),
                Err(error) => assert!(
                    [
                        "permutations",
                        "threshold",
                        "alpha",
                        "covariance",
                        "log_scale",
                        "period",
                        "harmonics",
                        "shift"
                    ]
                    .contains(&info.key)
                        && error.key() == Some(info.key),
                    "{error}"
                ),
            }
            let nan = case.settings.clone().with(info.key, f64::NAN);
            assert_eq!(
                cpdkit::scorer(case.name, &nan, case.least()).unwrap_err().key(),
                Some(info.key)
            );
            assert!(!["method", "columns", "time", "group", "missing", "seed"].contains(&info.key));
        }
    }
    let inapplicable = cpdkit::scorer("mb-gt", &Settings::new().with("bandwidth", 1), 1);
    assert!(matches!(inapplicable, Err(Error::UnknownSetting { .. })));
    assert!(cpdkit::method("mb_ks").unwrap_err().to_string().contains("the nearest is `mb-ks`"));
}

#[test]
fn no_sample_allocates() {
    let series = step(400, 3);
    let wide =
        |name| Case { name, settings: Settings::new().with("window", 3000).with("min_size", 240) };
    // k-means allocates, and cpd-likelihood tests that nothing else in it does.
    let cases = cases().filter(|case| !["kl", "spll"].contains(&case.name));
    for case in cases.chain(["mb-gt", "mb-tstat", "mb-ks"].map(wide)) {
        let mut scorer = case.build(3);
        if scorer.needs_raw_values() {
            scorer.learn(&series).unwrap();
        }
        let counted = allocation_counter::measure(|| {
            for sample in series.iter() {
                scorer.update(sample).unwrap();
            }
        });
        assert_eq!(counted.count_total, 0, "{case:?}");
    }
}
