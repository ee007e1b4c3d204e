use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Nearly Gaussian, with a variance of 1.
fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || (0..12).map(|_| rng.gen_range(-0.5..0.5)).sum()
}

fn search(times: &[f64], periods: Periods<'_>, value: impl FnMut(f64) -> f64) -> Rhythms {
    let values: Vec<f64> = times.iter().copied().map(value).collect();
    SeasonSearch { times, values: &values, periods, jumps: &[] }.run()
}

fn every(step: f64, count: u32) -> Vec<f64> {
    (0..count).map(|row| f64::from(row) * step).collect()
}

fn periods(rhythms: &Rhythms) -> Vec<f64> {
    rhythms.model.iter().flat_map(SeasonalModel::seasons).map(|season| season.period).collect()
}

#[test]
fn a_working_week_is_forecast_in_proportion_beyond_the_data() {
    let load = |time: f64| {
        if (8.0..18.0).contains(&(time % DAY / HOUR)) && time % WEEK < 5.0 * DAY {
            80.0
        } else {
            20.0
        }
    };
    let (times, mut noise) = (every(HOUR / 2.0, 48 * 42), noise(1));
    let found = search(&times, Periods::CalendarFirst, |time| load(time) * (1.0 + 0.03 * noise()));
    assert_eq!(periods(&found), [DAY, WEEK]);
    let model = found.model.unwrap();
    assert_eq!(model.transform(), Transform::Log { offset: 0.0 });
    let level = model.adjust(0.0, 2.0 * load(0.0));
    for time in every(HOUR / 2.0, 48 * 7).into_iter().map(|time| time + 10.0 * WEEK) {
        assert!((model.forecast(time, level) / (2.0 * load(time)) - 1.0).abs() < 0.08, "{time}");
    }
}

#[test]
fn a_smooth_season_on_scattered_days_is_fitted_more_closely_than_its_noise() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let times: Vec<f64> = every(DAY, 365 * 6).into_iter().filter(|_| rng.gen_bool(0.1)).collect();
    let (wave, mut noise) = (|time: f64| 10.0 * (TAU * time / YEAR).sin(), noise(2));
    let found = search(&times, Periods::CalendarFirst, |time| wave(time) + noise());
    assert_eq!(periods(&found), [YEAR]);
    let model = found.model.unwrap();
    let error = |time: f64| model.effect(time) - model.effect(0.0) - wave(time);
    assert!(every(DAY, 365).into_iter().all(|time| error(time).abs() < 0.8));
}

#[test]
fn a_season_of_the_spread_alone_is_found() {
    let (times, mut noise) = (every(600.0, 144 * 10), noise(3));
    let deviation = |time: f64| if time % DAY < DAY / 2.0 { 1.0 } else { 4.0 };
    let model =
        search(&times, Periods::CalendarFirst, |time| deviation(time) * noise()).model.unwrap();
    let ratio = model.relative_deviation(0.75 * DAY) / model.relative_deviation(0.25 * DAY);
    assert!((2.5..6.0).contains(&ratio), "{ratio}");
}

#[test]
fn periods_that_nobody_named_are_found_and_whole_ones_exactly() {
    let (times, mut noise) = (every(1.0, 3000), noise(4));
    let found = search(&times, Periods::Any, |time| {
        20.0 * f64::from(time % 150.0 < 6.0) + 3.0 * (TAU * time / 17.3).sin() + noise()
    });
    let [wave, pulse] = periods(&found)[..] else { panic!("{:?}", periods(&found)) };
    assert!((wave - 17.3).abs() < 0.01 && pulse == 150.0, "{wave}, {pulse}");
    let quarterly = search(&every(60.0, 3000), Periods::CalendarFirst, |time| {
        9.0 * f64::from(time % 900.0 < 120.0) + noise()
    });
    assert_eq!(periods(&quarterly), [900.0]);
}

#[test]
fn a_cycle_that_keeps_no_time_is_no_season() {
    let (mut phase, mut noise) = (0.0, noise(5));
    let found = search(&every(1.0, 4000), Periods::Any, |_| {
        phase += (1.0 + 1.5 * noise()) / 40.0;
        (TAU * phase).sin()
    });
    assert!(
        found.model.is_none() && (80.0..125.0).contains(&found.cycle.unwrap().count),
        "{found:?}"
    );
}

#[test]
fn noise_a_random_walk_and_bursts_seldom_have_a_rhythm() {
    type Next = fn(f64, f64) -> f64;
    let kinds: [Next; 3] = [
        |_, draw| draw,
        |last, draw| last + draw,
        |last, draw| if draw > 2.0 { 50.0 } else { (last / 3.0).floor() },
    ];
    for (kind, next) in kinds.into_iter().enumerate() {
        let has_rhythm = |seed: &u64| {
            let (mut last, mut noise) = (0.0, noise(*seed));
            let found = search(&every(HOUR, 24 * 22), Periods::CalendarFirst, |_| {
                last = next(last, noise());
                last
            });
            found.model.is_some() || found.cycle.is_some()
        };
        let count = (0..100).filter(has_rhythm).count();
        assert!(count <= 5, "kind {kind}: {count} of 100");
    }
}
