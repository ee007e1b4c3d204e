//! Fitting and segmenting through the public API. Error rates are claims of the experiments.

use std::ops::ControlFlow;

use cpd_core::{Context, Settings};
use cpd_multivariate::{CovCusum, CovLrt, Error, Segmenter, Series, Varima};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream, Varma};

const AR: [f64; 4] = [0.5, 0.2, -0.1, 0.3];

/// A VAR(1) whose noise takes each covariance from the given row on.
fn regimes(len: usize, covariances: &[(usize, [f64; 4])]) -> Series {
    let regime = |covariance: &[f64]| {
        Varma::new(Gaussian::new(&[3.0, -1.0], covariance).unwrap(), vec![AR.into()], vec![])
            .unwrap()
    };
    let first = Piecewise::new(regime(&covariances[0].1));
    let generator = covariances[1..]
        .iter()
        .fold(first, |so_far, (at, covariance)| so_far.then(*at, regime(covariance)).unwrap());
    generator.generate(len, &mut Stream::new(6, 0)).unwrap().series
}

fn scaled(a: f64, b: f64) -> [f64; 4] {
    [a * a, 0.0, 0.0, b * b]
}

fn map(series: &Series, row: impl Fn(&[f64]) -> Vec<f64>) -> Series {
    Series::from_rows(&series.iter().map(row).collect::<Vec<_>>()).unwrap()
}

fn places(segmenter: &dyn Segmenter, series: &Series) -> Vec<usize> {
    segmenter.segment(series).unwrap().changes.iter().map(|change| change.index).collect()
}

fn all_forms() -> [Box<dyn Segmenter>; 5] {
    let (lrt, cusum) = (CovLrt::builder().alpha(0.001), CovCusum::builder().alpha(0.001));
    [
        Box::new(lrt.build().unwrap()),
        Box::new(lrt.clone().robust(false).build().unwrap()),
        Box::new(lrt.refit(true).build().unwrap()),
        Box::new(cusum.build().unwrap()),
        Box::new(cusum.robust(false).build().unwrap()),
    ]
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?}"
    );
}

#[track_caller]
fn assert_places(found: &[usize], expected: &[usize], tolerance: usize) {
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= tolerance),
        "{found:?}"
    );
}

#[test]
fn varma_coefficients_and_orders_are_recovered() {
    let (ma, noise) =
        ([0.4, 0.0, 0.3, 0.5], || Gaussian::new(&[3.0, -1.0], &[1.0, 0.3, 0.3, 2.0]).unwrap());
    let simulate = |ar, ma| {
        Piecewise::new(Varma::new(noise(), ar, ma).unwrap())
            .twin(100_000, &mut Stream::new(6, 1))
            .unwrap()
    };
    let series = simulate(vec![AR.into()], vec![ma.into()]);
    let summed = series.iter().scan([0.0; 2], |sum, row| {
        *sum = [sum[0] + row[0], sum[1] + row[1]];
        Some(*sum)
    });
    let integrated = Series::from_rows(&summed.collect::<Vec<_>>()).unwrap();
    for (model, series) in
        [(Varima::new(), &series), (Varima::new().order(1).difference(1), &integrated)]
    {
        let fit = model.ma_order(1).fit(series).unwrap();
        assert_near(&fit.ar().concat(), &AR, 0.02);
        assert_near(&fit.ma().concat(), &ma, 0.02);
        assert_near(fit.intercept(), &[1.7, -0.4], 0.08);
    }
    for order in [0, 1, 3] {
        let lags = vec![vec![0.2, 0.0, 0.1, -0.2]; order];
        assert_eq!(
            Varima::new().fit(&simulate(lags, vec![]).slice(0..3000)).unwrap().ar().len(),
            order
        );
    }
}

#[test]
fn several_changes_are_found_whatever_the_offset_units_or_company() {
    let series = regimes(
        2000,
        &[
            (0, scaled(1.0, 1.0)),
            (400, scaled(4.0, 4.0)),
            (900, scaled(1.0, 1.0)),
            (1500, scaled(5.0, 5.0)),
        ],
    );
    for segmenter in all_forms() {
        let found = places(segmenter.as_ref(), &series);
        assert_places(&found, &[400, 900, 1500], 10);
        assert_eq!(
            places(segmenter.as_ref(), &map(&series, |x| vec![x[1] * 1e-6, x[0] + 1e9])),
            found
        );
        assert_eq!(
            places(segmenter.as_ref(), &map(&series, |x| vec![x[0] * 1e90, 0.1, x[1], x[1]])),
            found
        );
    }
}

#[test]
fn a_change_has_its_size_its_columns_and_the_users_row() {
    let series = regimes(6000, &[(0, scaled(1.0, 1.0)), (3000, scaled(1.0, 30.0))]);
    let series = series.with_row_numbers((10..6010).collect::<Vec<_>>()).unwrap();
    let result = CovLrt::builder()
        .alpha(0.001)
        .model(Varima::new().order(3))
        .build()
        .unwrap()
        .segment(&series)
        .unwrap();
    let [change] = &result.changes[..] else { panic!("{result:?}") };
    assert_eq!((change.index, &change.columns[..]), (3010, &[1][..]));
    assert_near(change.covariance_change.as_ref().unwrap(), &[0.0, 0.0, 0.0, 29.0], 3.0);
    assert!(change.statistic > Some(1000.0) && change.p_value < Some(1e-100));
    assert_eq!(
        CovLrt::METHOD.segmenter(&result.settings).unwrap().segment(&series).unwrap(),
        result
    );
}

#[test]
fn only_the_ratio_sees_a_correlation_change_sign() {
    let series = regimes(600, &[(0, [1.0, 0.7, 0.7, 1.0]), (300, [1.0, -0.7, -0.7, 1.0])]);
    let [lrt, _, _, cusum, _] = all_forms();
    assert_places(&places(lrt.as_ref(), &series), &[300], 10);
    assert_eq!(places(cusum.as_ref(), &series), [0; 0]);
}

#[test]
fn hard_inputs_get_their_answers() {
    let noise: Vec<f64> = regimes(1000, &[(0, scaled(1.0, 1.0))]).column(0).collect();
    let series = |values: Vec<f64>| Series::from_slice(&values).unwrap();
    let mut spiked = noise.clone();
    spiked[500] = 30.0;
    let quiet = [
        vec![0.1; 1000],
        (0..200).map(|t| f64::from(2 * t)).collect(),
        noise.iter().map(|x| (x * 10.0).round() / 10.0).collect(),
    ];
    for (index, segmenter) in all_forms().iter().enumerate() {
        let robust = [0, 2, 3].contains(&index).then(|| spiked.clone());
        for values in quiet.iter().cloned().chain(robust) {
            assert_eq!(places(segmenter.as_ref(), &series(values)), [0; 0], "form {index}");
        }
    }
    let stuck: Vec<f64> = (0..180).map(|t| if t >= 120 { 0.0 } else { noise[t] - 3.0 }).collect();
    assert_places(&places(all_forms()[0].as_ref(), &series(stuck)), &[120], 3);
}

#[test]
fn bad_settings_short_series_and_cancelling_are_errors() {
    let series = regimes(100, &[(0, scaled(1.0, 1.0))]);
    for method in [CovLrt::METHOD, CovCusum::METHOD] {
        let with = |key, value: f64| method.segmenter(&Settings::new().with(key, value));
        for (key, value) in [
            ("alpha", 0.0),
            ("alpha", f64::NAN),
            ("order", 1e6),
            ("difference", 9.0),
            ("ma_order", -1.0),
            ("min_size", 3.0),
            ("robust", 1.0),
        ] {
            assert_eq!(
                with(key, value)
                    .and_then(|segmenter| segmenter.segment(&series))
                    .unwrap_err()
                    .key(),
                Some(key)
            );
        }
        let segmenter = with("min_size", 10.0).unwrap();
        for rows in [0, 1, 5] {
            let error = segmenter.segment(&series.slice(0..rows)).unwrap_err();
            assert!(matches!(error, Error::TooFewRows { needed: 20, found, .. } if found == rows));
        }
        assert!(matches!(
            with("order", 60.0).unwrap().segment(&series),
            Err(Error::TooFewRows { .. })
        ));
        let stop = |_: u64, _: u64| ControlFlow::Break(());
        assert_eq!(
            segmenter.segment_with(&series, &Context::new().on_progress(&stop)),
            Err(Error::Cancelled)
        );
        // Every length is either refused or answered.
        for (rows, lags) in (0..40).flat_map(|rows| [(rows, 0.0), (rows, 2.0)]) {
            let result = with("ma_order", lags).unwrap().segment(&series.slice(0..rows));
            assert!(matches!(result, Ok(_) | Err(Error::TooFewRows { .. })));
        }
    }
    assert!(CovCusum::METHOD.segmenter(&Settings::new().with("refit", true)).is_err());
}

#[test]
fn one_outlier_among_several_columns_is_no_change() {
    let noise = Piecewise::new(Gaussian::uncorrelated(&[0.0; 3], &[1.0; 3]).unwrap());
    let alarms = (0..100).filter(|&run| {
        let series = noise.twin(500, &mut Stream::new(7, run)).unwrap();
        let mut rows: Vec<Vec<f64>> = series.iter().map(Vec::from).collect();
        rows[100] = vec![100.0; 3];
        !places(&CovLrt::builder().build().unwrap(), &Series::from_rows(&rows).unwrap()).is_empty()
    });
    assert!(alarms.count() <= 12);
}

#[test]
fn sparse_counts_and_wild_tails_keep_to_alpha() {
    use rand::{Rng, SeedableRng};
    use rand_distr::{Cauchy, LogNormal, Poisson};
    type Random = rand_chacha::ChaCha8Rng;
    let draws: [fn(&mut Random) -> f64; 4] = [
        |rng| rng.sample(Poisson::new(0.05).unwrap()),
        |rng| rng.sample(Poisson::new(0.2).unwrap()),
        |rng| rng.sample(LogNormal::new(0.0, 1.0).unwrap()),
        |rng| rng.sample(Cauchy::new(0.0, 1.0).unwrap()),
    ];
    let (mut rng, segmenter) = (Random::seed_from_u64(8), CovLrt::builder().build().unwrap());
    for (draw, columns) in draws.iter().flat_map(|draw| [(draw, 1), (draw, 3)]) {
        let alarms = (0..200).filter(|_| {
            let values: Vec<f64> = (0..500 * columns).map(|_| draw(&mut rng)).collect();
            !places(&segmenter, &Series::from_row_major(values, columns).unwrap()).is_empty()
        });
        // At most 10 are expected, give or take 3.
        let alarms = alarms.count();

        assert!(alarms <= 20, "{alarms} with {columns} columns");
    }
}

#[test]
fn a_huge_step_of_level_is_seldom_a_change_of_covariance() {
    let level = |mean| Gaussian::uncorrelated(&[mean; 2], &[1.0; 2]).unwrap();
    let generator = Piecewise::new(level(0.0)).then(250, level(100.0)).unwrap();
    let segmenter = CovLrt::builder().build().unwrap();
    let found: Vec<_> = (0..50)
        .map(|run| {
            places(&segmenter, &generator.generate(500, &mut Stream::new(9, run)).unwrap().series)
        })
        .collect();
    assert!(found.iter().filter(|found| !found.is_empty()).count() <= 8, "{found:?}");
}

#[test]
fn the_seed_sets_the_shuffles_of_cov_lrt() {
    // In sparse counts the shuffled copies often match a split, and so decide its p-value.
    let mut stream = Stream::new(10, 0);
    let mut sparse_counts = || {
        let counts: Vec<f64> = (0..600).map(|_| f64::from(stream.pick(0..=19) == 0)).collect();
        Series::from_row_major(counts, 3).unwrap()
    };
    let samples: Vec<Series> = (0..30).map(|_| sparse_counts()).collect();
    let results = |segmenter: &dyn Segmenter| -> Vec<_> {
        samples.iter().map(|series| segmenter.segment(series).unwrap()).collect()
    };
    let built = |seed| results(&CovLrt::builder().alpha(0.5).seed(seed).build().unwrap());
    let registered =
        CovLrt::METHOD.segmenter(&Settings::new().with("alpha", 0.5).with("seed", 7)).unwrap();
    assert_eq!(results(&CovLrt::builder().alpha(0.5).build().unwrap()), built(0));
    assert_eq!(results(registered.as_ref()), built(7));
    assert_ne!(built(7), built(0));
    assert_ne!(built(1 << 40), built(0));
}
