//! Each generator against the moments and periods known from theory.

use cpd_core::Series;
use cpd_sim::*;

const LONG: usize = 100_000;

fn generate(generator: &dyn Generator, len: usize) -> Run {
    generator.generate(len, &mut Stream::new(1, 0)).unwrap()
}

fn mean(series: &Series, column: usize) -> f64 {
    series.column(column).sum::<f64>() / series.len() as f64
}

/// Between column `a` now and column `b` `lag` rows earlier.
fn covariance(series: &Series, a: usize, b: usize, lag: usize) -> f64 {
    let products = series.column(a).skip(lag).zip(series.column(b)).map(|(a, b)| a * b);
    products.sum::<f64>() / (series.len() - lag) as f64 - mean(series, a) * mean(series, b)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[test]
fn each_gaussian_regime_has_its_moments() {
    let first = Gaussian::uncorrelated(&[0.0, 0.0], &[1.0, 2.0]).unwrap();
    let second = Gaussian::new(&[3.0, -1.0], &[1.0, -0.7, -0.7, 2.0]).unwrap();
    let series = generate(&Piecewise::new(first).then(LONG, second).unwrap(), 2 * LONG).series;
    let (before, after) = (series.slice(0..LONG), series.slice(LONG..2 * LONG));
    assert_near(covariance(&before, 1, 1, 0), 4.0, 0.08);
    assert_near(covariance(&before, 0, 1, 0), 0.0, 0.03);
    assert_near(mean(&after, 0), 3.0, 0.02);
    assert_near(covariance(&after, 0, 1, 0), -0.7, 0.02);
    assert_near(covariance(&after, 1, 1, 0), 2.0, 0.04);
}

#[test]
fn a_change_is_the_first_row_of_its_regime() {
    let level = |mean| Gaussian::normal(mean, 1e-9).unwrap();
    let generator =
        Piecewise::new(level(0.0)).then(2, level(1.0)).unwrap().then(3, level(2.0)).unwrap();
    let levels = |series: Series| series.column(0).map(f64::round).collect::<Vec<_>>();
    assert_eq!(levels(generate(&generator, 5).series), [0.0, 0.0, 1.0, 2.0, 2.0]);
    assert_eq!(levels(generator.twin(5, &mut Stream::new(1, 0)).unwrap()), [0.0; 5]);
}

#[test]
fn streams_repeat_and_differ() {
    let generator = Piecewise::new(Gaussian::normal(0.0, 1.0).unwrap());
    let draw = |seed, index| generator.twin(5, &mut Stream::new(seed, index)).unwrap();
    assert_eq!(draw(1, 2), draw(1, 2));
    assert_ne!(draw(1, 2), draw(1, 3));
    assert_ne!(draw(1, 2), draw(2, 2));
}

#[test]
fn an_exponential_has_its_mean_as_deviation() {
    let series = generate(&Piecewise::new(Exponential::new(&[0.25]).unwrap()), LONG).series;
    assert_near(mean(&series, 0), 0.25, 0.004);
    assert_near(covariance(&series, 0, 0, 0).sqrt(), 0.25, 0.005);
}

#[test]
fn arma_has_the_autocovariances_of_theory() {
    let noise = Gaussian::normal(5.0, 1.0).unwrap();
    let arma = Varma::new(noise, vec![vec![0.5]], vec![vec![0.4]]).unwrap();
    let series = generate(&Piecewise::new(arma), LONG).series;
    assert_near(mean(&series, 0), 5.0, 0.04);
    assert_near(covariance(&series, 0, 0, 0), (1.0 + 0.4 + 0.16) / 0.75, 0.05);
    assert_near(covariance(&series, 0, 0, 1), 1.2 * 0.9 / 0.75, 0.05);
}

#[test]
fn a_matrix_row_says_what_drives_a_column_and_the_order_can_change() {
    let noise = || Gaussian::uncorrelated(&[0.0; 2], &[1.0; 2]).unwrap();
    let white = Varma::new(noise(), vec![], vec![]).unwrap();
    let driven = Varma::new(noise(), vec![vec![0.0; 4], vec![0.0, 0.8, 0.0, 0.0]], vec![]).unwrap();
    let series = generate(&Piecewise::new(white).then(1, driven).unwrap(), LONG).series;
    assert_near(covariance(&series, 0, 1, 2), 0.8, 0.02);
    assert_near(covariance(&series, 1, 0, 2), 0.0, 0.02);
}

#[test]
fn the_oscillator_counts_in_radians_and_keeps_its_amplitude() {
    let [slow, fast] = [3.0, 3.5].map(|frequency| Oscillator::new(frequency, 0.0).unwrap());
    let series = generate(&Piecewise::new(slow).then(314, fast).unwrap(), 630).series;
    for (t, x) in series.column(0).enumerate() {
        let phase = 0.02 * (3.0 * (t as f64 + 1.5) + 0.5 * (t as f64 - 312.5).max(0.0));
        assert_near(x, 10.0 * phase.cos(), 0.1);
    }
}

#[test]
fn the_air_conditioner_cools_from_the_given_row_and_then_cycles() {
    for (index, first_change) in [1, 120, 300, 2000].into_iter().cycle().take(40).enumerate() {
        let generator = AirConditioner::new(first_change).unwrap();
        let stream = || Stream::new(1, index as u64);
        let Run { series, changes, .. } = generator.generate(8000, &mut stream()).unwrap();
        assert_eq!(changes[0], first_change);
        assert!(changes.len() > 8 && changes[1] > first_change + 300, "{changes:?}");
        assert!(
            changes[1..].windows(2).all(|pair| (300..=900).contains(&(pair[1] - pair[0]))),
            "{changes:?}"
        );

        let twin = generator.twin(8000, &mut stream()).unwrap();
        assert_eq!(twin.slice(0..first_change), series.slice(0..first_change));
        let later = first_change + 100;
        assert!(series.row(later).unwrap()[0] < twin.row(later).unwrap()[0] - 5.0);
    }
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let normal = || Gaussian::normal(0.0, 1.0).unwrap();
    let step = Piecewise::new(normal()).then(10, normal()).unwrap();
    let refused = [
        (Gaussian::normal(f64::NAN, 1.0).err(), "mean"),
        (Gaussian::normal(0.0, 0.0).err(), "deviation"),
        (Gaussian::new(&[0.0; 2], &[1.0, 2.0, 2.0, 1.0]).err(), "covariance"),
        (Exponential::new(&[-1.0]).err(), "mean"),
        (Oscillator::new(100.0, 1.0).err(), "frequency"),
        (Oscillator::new(1.0, f64::NAN).err(), "noise"),
        (Varma::new(normal(), vec![vec![0.5], vec![0.5]], vec![]).err(), "ar"),
        (Varma::new(normal(), vec![], vec![vec![0.1, 0.2]]).err(), "ma"),
        (AirConditioner::new(0).err(), "change_at"),
        (step.clone().then(10, normal()).err(), "at"),
        (step.generate(10, &mut Stream::new(0, 0)).err(), "length"),
        (step.twin(usize::MAX, &mut Stream::new(0, 0)).err(), "length"),
    ];
    for (error, key) in refused {
        assert_eq!(error.as_ref().and_then(|error| error.key()), Some(key));
    }
}

#[test]
fn heavy_tails_keep_the_variance() {
    let noise = Varma::new(Gaussian::normal(0.0, 2.0).unwrap(), vec![], vec![]).unwrap();
    let series = generate(&Piecewise::new(noise.with_heavy_tails(5.0).unwrap()), LONG).series;
    assert_near(covariance(&series, 0, 0, 0), 4.0, 0.15);
    // 1.17% of t(5) lies beyond three standard deviations, against 0.27% of a Gaussian.
    assert_near(
        series.column(0).filter(|x| x.abs() > 6.0).count() as f64 / LONG as f64,
        0.0117,
        0.002,
    );
}

#[test]
fn a_random_var_changes_only_what_it_is_told_to() {
    let levels = |generator: RandomVar| {
        let run = generate(&generator, 3000);
        assert_eq!(run.changes, [1000, 2000]);
        (mean(&run.series.slice(0..1000), 0) - mean(&run.series.slice(1000..2000), 0)).abs()
    };
    assert!(
        levels(RandomVar::of_covariances(10, 2).unwrap()) < 2.0
            && levels(RandomVar::of_means(10, 2).unwrap()) > 2.0
    );
}

#[test]
fn counts_are_whole_with_a_variance_equal_to_their_mean() {
    let series = generate(&Piecewise::new(Poisson::new(&[2.0]).unwrap()), LONG).series;
    assert!(series.column(0).all(|count| count >= 0.0 && count.fract() == 0.0));
    assert_near(mean(&series, 0), 2.0, 0.02);
    assert_near(covariance(&series, 0, 0, 0), 2.0, 0.05);
    assert!(Poisson::new(&[-1.0]).is_err());
}

#[test]
fn a_change_of_slope_leaves_no_jump_and_keeps_the_wave() {
    let regime = |slope| {
        let noiseless = Gaussian::normal(0.0, 1e-9).unwrap();
        Trending::new(noiseless, slope).unwrap().with_wave(4.0, 10.0).unwrap()
    };
    let run = generate(&Piecewise::new(regime(1.0)).then(3, regime(-2.0)).unwrap(), 6);
    for (value, expected) in run.series.column(0).zip([0.0, 11.0, 2.0, -7.0, 1.0, 9.0]) {
        assert_near(value, expected, 1e-6);
    }
}
