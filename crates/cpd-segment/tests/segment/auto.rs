//! What auto reports, and what must not fool it.

use std::f64::consts::TAU;

use cpd_core::Settings;
use cpd_segment::{Auto, Change, ChangeKind};
use rand_distr::{LogNormal, Poisson, StudentT};

use super::*;

fn only_change(series: &Series) -> Change {
    let result = Auto::new().segment(series).unwrap();
    assert_eq!(result.changes.len(), 1, "{:?}", result.changes);
    result.changes[0].clone()
}

fn wandering(len: usize, memory: f64, mut shock: impl FnMut() -> f64) -> Series {
    let mut last = 0.0;
    series(len, |_| {
        last = memory * last + shock();
        last
    })
}

#[test]
fn each_kind_is_named_with_its_values_before_and_after() {
    let level = only_change(&noisy(400, 1, |t| if t < 150 { 10.0 } else { 7.0 }));
    assert!(
        level.kinds == [ChangeKind::Level]
            && level.interval.unwrap().contains(&150)
            && level.p_value < Some(1e-6)
    );
    assert!(
        (level.before[0].level - 10.0).abs() < 0.3
            && (level.after[0].level - 7.0).abs() < 0.3
            && level.after[0].slope == 0.0
    );

    let hourly: Vec<f64> = (0..400).map(|t| 1.7e9 + 3600.0 * f64::from(t)).collect();
    let slope = only_change(
        &noisy(400, 2, |t| 0.1 * t.saturating_sub(200) as f64).with_times(hourly).unwrap(),
    );
    assert!(
        slope.kinds == [ChangeKind::Slope]
            && slope.index.abs_diff(200) < 10
            && (slope.after[0].slope * 3600.0 - 0.1).abs() < 0.005
    );

    let mut rng = random(3);
    let spread = only_change(&series(400, |t| gauss(&mut rng) * if t < 200 { 2.0 } else { 8.0 }));
    assert!(spread.kinds == [ChangeKind::Spread] && spread.interval.unwrap().contains(&200));
    assert!(
        (spread.before[0].spread - 2.0).abs() < 0.3 && (spread.after[0].spread - 8.0).abs() < 1.2
    );
}

#[test]
fn one_event_in_several_columns_is_one_change_and_names_them_in_order() {
    let mut rng = random(4);
    let row = |t: usize| {
        let (late, later) = (f64::from(t >= 200), f64::from(t >= 400));
        [
            (2.0 * late, 1.0),
            (0.0, 1.0),
            (-9.0 * late, 1.0),
            (4.0 * later, 1.0),
            (0.0, 1.0 + 4.0 * late),
        ]
        .map(|(mean, spread)| mean + spread * gauss(&mut rng))
    };
    let result = Auto::new()
        .segment(&Series::from_rows(&(0..600).map(row).collect::<Vec<_>>()).unwrap())
        .unwrap();
    let [first, second] = &result.changes[..] else { panic!("{:?}", result.changes) };
    assert_eq!(
        (first.index, first.columns[0], first.columns.len(), &first.kinds[..]),
        (200, 2, 3, &[ChangeKind::Level, ChangeKind::Spread][..])
    );
    assert!(
        second.index.abs_diff(400) <= 2
            && second.columns == [3]
            && result.segments[2].rows.end == 600
    );
}

#[test]
fn noise_of_many_kinds_is_seldom_a_change() {
    type Maker = fn(&mut Random) -> Series;
    let makers: [(&str, Maker); 9] = [
        ("a spike of 30", |rng| series(300, |t| gauss(rng) + f64::from(t == 120) * 30.0)),
        ("spikes at the ends", |rng| series(300, |t| gauss(rng) + f64::from(t % 299 == 0) * 1e12)),
        ("a random walk", |rng| wandering(1000, 1.0, || gauss(rng))),
        ("a slow drift in noise", |rng| {
            let drift = wandering(1000, 0.95, || gauss(rng));
            series(1000, |t| drift.row(t).unwrap()[0] + 3.0 * gauss(rng))
        }),
        ("rare counts", |rng| series(1000, |_| rng.sample(Poisson::new(0.05).unwrap()))),
        ("skewed noise", |rng| series(1000, |_| rng.sample(LogNormal::new(0.0, 1.0).unwrap()))),
        ("weekends", |rng| series(365, |t| gauss(rng) + f64::from(t % 7 > 4) * 5.0)),
        ("a slow wave", |rng| series(1000, |t| gauss(rng) + 3.0 * (TAU * t as f64 / 288.0).sin())),
        ("twenty rows", |rng| series(20, |_| gauss(rng))),
    ];
    for (name, make) in makers {
        let alarms = (0..60)
            .filter(|&seed| !places(&Auto::new(), &make(&mut random(seed))).is_empty())
            .count();
        // At most 3 are expected, give or take 2.
        assert!(alarms <= 6, "{name}: {alarms}");
    }
}

#[test]
fn a_column_that_moves_by_jumps_has_no_change_at_each() {
    let quiet = (0..20).filter(|&seed| {
        let mut rng = random(seed);
        places(&Auto::new(), &wandering(500, 1.0, || rng.sample(StudentT::new(1.5).unwrap()))).len()
            <= 2
    });
    assert!(quiet.count() >= 15);
}

#[test]
fn a_step_is_found_under_a_season_even_across_gaps() {
    let kept: Vec<usize> = (0..900).filter(|t| !(100..133).contains(t) && t % 41 != 7).collect();
    let mut rng = random(5);
    let value = |t: usize| {
        10.0 * (TAU * t as f64 / 30.4).sin() + f64::from(t >= 500) * 2.0 + gauss(&mut rng)
    };
    let times: Vec<f64> = kept.iter().map(|&t| 60.0 * t as f64).collect();
    let series = Series::from_slice(&kept.iter().copied().map(value).collect::<Vec<_>>()).unwrap();
    let series = series.with_row_numbers(kept).unwrap().with_times(times).unwrap();
    let result = Auto::new().segment(&series).unwrap();
    assert!(
        are_near(&result.indices(), &[500], 5)
            && (result.seasons[0].period / 60.0 - 30.4).abs() < 0.1,
        "{result:?}"
    );
    assert!(
        Auto::builder()
            .seasons(false)
            .build()
            .unwrap()
            .segment(&series)
            .unwrap()
            .seasons
            .is_empty()
    );
}

#[test]
fn evenly_spaced_steps_are_changes_and_not_a_season() {
    for (len, level) in [
        (1000, (|t| 4.0 * (t / 50 % 2) as f64) as fn(usize) -> f64),
        (20_000, |t| 5.0 * (t / 50) as f64),
    ] {
        let expected: Vec<usize> = (1..len / 50).map(|step| 50 * step).collect();
        let result = Auto::new().segment(&noisy(len, 6, level)).unwrap();
        assert!(
            are_near(&result.indices(), &expected, 5),
            "{:?} {:?}",
            result.seasons,
            result.indices()
        );
    }
}

#[test]
fn a_huge_step_does_not_hide_a_small_one() {
    let series = noisy(600, 7, |t| f64::from(t >= 200) * 1e4 + f64::from(t >= 400) * 3.0);
    assert!(are_near(&places(&Auto::new(), &series), &[200, 400], 3));
}

#[test]
fn a_clean_bend_is_one_change_of_slope() {
    let change = only_change(&series(1000, |t| t.min(600) as f64));
    assert!(change.kinds == [ChangeKind::Slope] && change.index.abs_diff(600) <= 1, "{change:?}");
}

#[test]
fn alpha_and_min_size_matter_and_are_checked() {
    let series = noisy(400, 8, |t| f64::from((200..212).contains(&t)) * 4.0);
    let result = Auto::new().segment(&series).unwrap();
    assert!(
        are_near(&result.indices(), &[200, 212], 1)
            && result.changes.iter().all(|change| change.p_value <= Some(0.05))
    );
    assert!(places(&Auto::builder().alpha(1e-30).build().unwrap(), &series).is_empty());
    assert!(
        places(&Auto::builder().min_size(40).build().unwrap(), &series)
            .windows(2)
            .all(|pair| pair[1] - pair[0] >= 40)
    );
    for (key, value) in
        [("alpha", 0.0), ("alpha", 0.6), ("alpha", f64::NAN), ("min_size", 1.0), ("seasons", 1.0)]
    {
        assert_eq!(
            Auto::METHOD.segmenter(&Settings::new().with(key, value)).unwrap_err().key(),
            Some(key)
        );
    }
}
