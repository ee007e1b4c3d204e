//! Page's cusum against its definition.

use cpd_chart::{Cusum, Density, Scorer, Series};
use cpd_core::{Direction, Settings};

fn wiggle(len: usize, offset: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..len).map(|t| offset(t) + (t as f64 * 2.4).sin()).collect()
}

/// Checks each score against the best sum of `ratio` over a suffix.
fn assert_is_best_suffix(settings: &Settings, series: &Series, ratio: impl Fn(&[f64]) -> f64) {
    let scores =
        Cusum::METHOD.scorer(settings, series.columns()).unwrap().update_all(series).unwrap();
    let ratios: Vec<f64> = series.iter().map(ratio).collect();
    for (t, score) in scores.into_iter().flatten().enumerate() {
        let sum_from = |onset: usize| ratios[onset..=t].iter().sum::<f64>();
        let best = (0..=t).map(sum_from).fold(0.0, f64::max);
        assert!((score.value - best).abs() < 1e-9, "at {t}: {score:?}, not {best}");
        assert!((sum_from(score.onset as usize).max(0.0) - best).abs() < 1e-9);
    }
    assert!(ratios[..30].iter().sum::<f64>() < 0.0 && ratios[30..].iter().sum::<f64>() > 0.0);
}

#[test]
fn a_change_of_mean_and_deviation() {
    let series = Series::from_slice(&wiggle(60, |t| if t < 30 { 0.0 } else { 2.0 })).unwrap();
    let settings = Settings::new().with("mean_after", 1).with("deviation_after", 2);
    assert_is_best_suffix(&settings, &series, |x| {
        x[0].powi(2) / 2.0 - (x[0] - 1.0).powi(2) / 8.0 - 2_f64.ln()
    });
}

#[test]
fn a_change_of_correlation() {
    let first = wiggle(60, |_| 0.0);
    let second: Vec<f64> = (0..60).map(|t| if t < 30 { -first[t] } else { first[t] }).collect();
    let series = Series::from_columns(&[first, second]).unwrap();
    let settings = Settings::new().with("covariance_after", vec![vec![1.0, 0.6], vec![0.6, 1.0]]);
    assert_is_best_suffix(&settings, &series, |x| {
        let squares = x[0] * x[0] + x[1] * x[1];
        (squares - (squares - 1.2 * x[0] * x[1]) / 0.64 - 0.64_f64.ln()) / 2.0
    });
}

#[test]
fn a_change_of_exponential_mean() {
    let series = Series::from_slice(&wiggle(60, |t| if t < 30 { 1.0 } else { 4.0 })).unwrap();
    let settings = Settings::new().with("family", "exponential").with("mean_after", 4);
    assert_is_best_suffix(&settings, &series, |x| 0.75 * x[0] - 4_f64.ln());
}

#[test]
fn estimates_survive_constant_and_duplicated_columns() {
    let series = |level: f64| {
        let signal = wiggle(50, |_| level);
        Series::from_columns(&[signal.clone(), signal, vec![0.1; 50]]).unwrap()
    };
    let (before, after) = Density::estimate(&series(0.0), &series(5.0)).unwrap();
    assert!((after.mean()[1] - 5.0).abs() < 0.05);
    let mut chart = Cusum::new(before, after).unwrap();
    assert!(
        chart.update_all(&series(0.0)).unwrap().iter().all(|score| score.unwrap().value == 0.0)
    );
    let last = chart.update_all(&series(5.0)).unwrap()[49].unwrap();
    // Each sample adds about 5²/(2 × 0.5), for the sine's variance is a half.
    assert!(last.onset == 50 && (last.value / 1250.0 - 1.0).abs() < 0.05, "{last:?}");
}

#[test]
fn a_fall_has_its_direction() {
    let [before, after] = [0.0, -1.0].map(|mean| Density::normal(mean, 1.0).unwrap());
    let mut chart = Cusum::new(before, after).unwrap();
    assert_eq!(chart.update(&[1.0]).unwrap().unwrap().direction, None);
    assert_eq!(chart.update(&[-2.0]).unwrap().unwrap().direction, Some(Direction::Down));
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let shifted = || Settings::new().with("mean_after", 2);
    let exponential = || shifted().with("family", "exponential");
    let refused = [
        (Settings::new().with("family", "exponential"), "mean_after"),
        (shifted().with("shift", 1), "shift"),
        (Settings::new().with("mean_after", 0), "mean_after"),
        (Settings::new().with("mean_after", vec![1, 2]), "mean_after"),
        (shifted().with("family", "cauchy"), "family"),
        (shifted().with("deviation_before", 0), "deviation_before"),
        (shifted().with("covariance_after", vec![vec![-1]]), "covariance_after"),
        (
            shifted().with("covariance_after", vec![vec![1]]).with("deviation_after", 1),
            "deviation_after",
        ),
        (exponential().with("mean_before", 0), "mean_before"),
        (exponential().with("deviation_after", 1), "deviation_after"),
    ];
    for (settings, key) in refused {
        assert_eq!(
            Cusum::METHOD.scorer(&settings, 1).unwrap_err().key(),
            Some(key),
            "{settings:?}"
        );
    }
}

#[test]
fn a_huge_reading_does_not_cancel() {
    for reading in [1e12, 1e17, 9.9e37, 1e100] {
        let mut chart = Cusum::METHOD.scorer(&Settings::new().with("mean_after", 1), 1).unwrap();
        assert_eq!(chart.update(&[reading]).unwrap().unwrap().value, reading - 0.5);
    }
}
