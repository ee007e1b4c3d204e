//! kcd against reference answers and cold starts. What all scorers share is tested through the registry.

use cpd_core::Error;
use cpd_kernel::{Builder, Kcd, Kernel, Scorer, Segmenter, Series};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use serde_json::Value;

/// Two columns, whose means move at the given rows.
fn steps(len: usize, levels: &[(usize, f64)], stream: u64) -> Series {
    let level = |mean| Gaussian::uncorrelated(&[mean; 2], &[1.0; 2]).unwrap();
    let generator = levels.iter().fold(Piecewise::new(level(0.0)), |so_far, &(at, mean)| {
        so_far.then(at, level(mean)).unwrap()
    });
    generator.generate(len, &mut Stream::new(4, stream)).unwrap().series
}

fn values(settings: &Builder, series: &Series) -> Vec<f64> {
    let scores = settings.build(series.columns()).unwrap().update_all(series).unwrap();
    scores.into_iter().flatten().map(|score| score.value).collect()
}

fn places(settings: &Builder, series: &Series) -> Vec<usize> {
    settings
        .segmenter()
        .unwrap()
        .segment(series)
        .unwrap()
        .changes
        .iter()
        .map(|change| change.index)
        .collect()
}

#[test]
fn the_reference_answers_match() {
    let reference: Value = serde_json::from_str(include_str!("kernel.json")).unwrap();
    let rows: Vec<Vec<f64>> = serde_json::from_value(reference["series"].clone()).unwrap();
    let [m, gamma, nu] = ["m", "gamma", "nu"].map(|key| reference[key].as_f64().unwrap());
    let mut scorer =
        Kcd::builder().window(m as usize).gamma(gamma).nu(nu).tolerance(1e-9).build(2).unwrap();
    let scores: Vec<_> = scorer
        .update_all(&Series::from_rows(&rows).unwrap())
        .unwrap()
        .into_iter()
        .flatten()
        .collect();
    assert_eq!(scores.len(), reference["kcd"].as_array().unwrap().len());
    for (index, score) in scores.iter().enumerate() {
        assert_eq!(reference["h"][index], score.onset);
        assert!(
            (score.value - reference["kcd"][index].as_f64().unwrap()).abs() < 1e-4,
            "{score:?}"
        );
    }
}

#[test]
fn warm_and_cold_starts_agree_along_ten_thousand_samples() {
    let series = steps(10_000, &[(3000, 1.0), (6011, -30.0)], 0);
    let settings = Kcd::builder().window(22).gamma(0.3).tolerance(1e-9);
    for (start, warm) in values(&settings, &series).into_iter().enumerate() {
        // A fresh scorer solves both of its first windows from cold.
        let cold = values(&settings, &series.slice(start..start + 44))[0];
        assert!((warm - cold).abs() < 1e-6, "at {start}: {warm} and {cold}");
    }
}

#[test]
fn with_nu_of_one_the_descriptions_are_plain_means_under_any_kernel() {
    #[derive(Debug)]
    struct Cauchy;
    impl Kernel for Cauchy {
        fn name(&self) -> &'static str {
            "cauchy"
        }
        fn apply(&self, values: &mut [f64]) {
            values.iter_mut().for_each(|value| *value = 1.0 / (1.0 + *value));
        }
    }
    let settings = Kcd::builder().window(2).gamma(1.0).nu(1.0);
    let cauchy = settings.clone().kernel(Cauchy);
    // Within a window the kernel is 1/2; across, it is 1/5, 1/10, 1/2 and 1/5.
    let expected = (1.0_f64 / 3.0).acos() / (2.0 * (1.5 / 3_f64.sqrt()).acos());
    assert!(
        (values(&cauchy, &Series::from_slice(&[0.0, 1.0, 2.0, 3.0]).unwrap())[0] - expected).abs()
            < 1e-12
    );
    assert!(cauchy.build(1).unwrap().restore(&settings.build(1).unwrap().save()).is_err());
}

#[test]
fn each_peak_is_one_change_and_noise_has_few() {
    let series = steps(600, &[(150, 4.0), (300, 0.0), (450, 4.0)], 0);
    for settings in [Kcd::builder(), Kcd::builder().threshold(0.5)] {
        let found = places(&settings, &series);
        assert!(
            found.len() == 3 && found.iter().zip([150, 300, 450]).all(|(a, b)| a.abs_diff(b) <= 3),
            "{found:?}"
        );
    }
    let settings = Kcd::builder().window(15).alpha(0.2);
    let alarms =
        (0..200).filter(|&stream| !places(&settings, &steps(90, &[], stream)).is_empty()).count();
    // 40 are expected, give or take 6.
    assert!((22..=58).contains(&alarms), "{alarms}");
}

#[test]
fn mostly_constant_data_is_segmented_and_resumed() {
    let values: Vec<f64> =
        steps(20, &[], 0).column(0).map(|x| x + 500.0).chain([0.0; 80]).collect();
    assert_eq!(places(&Kcd::builder().window(10), &Series::from_slice(&values).unwrap()), [20]);
    assert_eq!(places(&Kcd::builder(), &Series::from_slice(&[0.1; 1000]).unwrap()), [0; 0]);

    let build = || Kcd::builder().window(7).build(1).unwrap();
    let (mut unbroken, mut resumed) = (build(), build());
    for value in values.into_iter().rev() {
        let state = resumed.save();
        resumed = build();
        resumed.restore(&state).unwrap();
        assert_eq!(resumed.update(&[value]), unbroken.update(&[value]));
    }
}

#[test]
fn memory_depends_on_the_window_alone() {
    let peak = |rows: usize| {
        let series = steps(rows, &[], 0);
        let counted = allocation_counter::measure(|| {
            let mut scorer = Kcd::builder().window(10).build(2).unwrap();
            assert!(series.iter().all(|row| scorer.update(row).is_ok()));
        });
        counted.bytes_total
    };
    assert_eq!(peak(100), peak(100_000));
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let new = Kcd::builder;
    let refused = [
        (new().window(1).build(1).err(), "window"),
        (new().window(2049).segmenter().err(), "window"),
        (new().gamma(0.0).build(1).err(), "gamma"),
        (new().nu(1.5).build(1).err(), "nu"),
        (new().tolerance(f64::NAN).build(1).err(), "tolerance"),
        (new().threshold(1.0).build(1).err(), "threshold"),
        (new().log_scale(true).segmenter().err(), "log_scale"),
        (new().alpha(0.0).segmenter().err(), "alpha"),
        (new().alpha(0.1).threshold(1.0).segmenter().err(), "alpha"),
    ];
    for (error, key) in refused {
        assert_eq!(error.as_ref().and_then(Error::key), Some(key));
    }
    let short = new().segmenter().unwrap().segment(&steps(5, &[], 0));
    assert!(matches!(short, Err(Error::TooFewRows { needed: 100, found: 5, .. })));
}

#[test]
fn rolling_covariances_show_a_change_of_correlation_and_keep_to_alpha() {
    let regime = |r: f64| Gaussian::new(&[0.0; 2], &[1.0, r, r, 1.0]).unwrap();
    let generator = Piecewise::new(regime(0.9)).then(300, regime(-0.9)).unwrap();
    let series = generator.generate(600, &mut Stream::new(4, 0)).unwrap().series;
    let found = places(&Kcd::builder().window(100).covariance(20), &series);
    assert!(found.len() == 1 && found[0].abs_diff(300) <= 25, "{found:?}");

    let settings = Kcd::builder().window(20).covariance(15).alpha(0.2);
    let alarms =
        (0..200).filter(|&stream| !places(&settings, &steps(100, &[], stream)).is_empty()).count();
    assert!((22..=58).contains(&alarms), "{alarms}");
}

#[test]
fn a_tenfold_deviation_is_placed_whatever_the_units() {
    let regime = |deviation| Gaussian::uncorrelated(&[0.0; 2], &[deviation; 2]).unwrap();
    let settings = Kcd::builder().covariance(30);
    for (before, after) in [(1.0, 10.0), (1e61, 1e60)] {
        let generator = Piecewise::new(regime(before)).then(200, regime(after)).unwrap();
        let series = |run| generator.generate(400, &mut Stream::new(4, run)).unwrap().series;
        let found: Vec<_> = (0..20).map(|run| places(&settings, &series(run))).collect();
        let right = found.iter().filter(|found| found.len() == 1 && found[0].abs_diff(200) <= 30);
        assert!(right.count() >= 16, "{found:?}");
    }
    let huge = Series::from_slice(&[3e60; 200]).unwrap();
    let error = settings.log_scale(false).segmenter().unwrap().segment(&huge).unwrap_err();
    assert!(error.to_string().contains("3e60"), "{error}");
}

#[test]
fn a_clean_step_is_found_at_the_smallest_windows() {
    let values: Vec<f64> = (0..200).map(|t| f64::from(t >= 23)).collect();
    for window in [2, 5, 10] {
        let series = Series::from_slice(&values).unwrap();
        assert_eq!(places(&Kcd::builder().window(window), &series), [23]);
    }
}

#[test]
fn a_large_step_in_noise_is_found_at_small_windows() {
    for window in [5, 10] {
        let found = |run| places(&Kcd::builder().window(window), &steps(200, &[(100, 30.0)], run));
        let right = (0..40).filter(|&run| found(run) == [100]).count();
        assert!(right >= 34, "{right} at {window}");
    }
}
