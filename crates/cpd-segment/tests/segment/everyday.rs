//! auto on what people bring: calendars, cycles, bursts, counts, gaps and many columns.
//!
//! The rates on many draws of such kinds are claims of an experiment. These tests pin what each answer says.

use std::f64::consts::TAU;

use cpd_core::{Missing, Segmentation, Settings};
use cpd_segment::{Auto, ChangeKind, Error};

use super::*;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

fn dated(series: Series, step: f64) -> Series {
    let times: Vec<f64> = (0..series.len()).map(|row| 1.7e9 + row as f64 * step).collect();
    series.with_dates(times).unwrap()
}

fn detect(series: &Series) -> Segmentation {
    Auto::new().segment(series).unwrap()
}

/// Most of ten draws must give these changes and no others. Gives the result of the first that does.
#[track_caller]
fn mostly(
    expected: &[usize],
    tolerance: usize,
    draw: impl Fn(&mut Random) -> Series,
) -> Segmentation {
    let results: Vec<Segmentation> = (0..10).map(|seed| detect(&draw(&mut random(seed)))).collect();
    let found: Vec<_> = results.iter().map(Segmentation::indices).collect();
    let mut right =
        results.into_iter().filter(|result| are_near(&result.indices(), expected, tolerance));
    assert!(right.clone().count() >= 8, "{found:?}");
    right.next().unwrap()
}

/// Every five minutes.
fn office_load(row: usize) -> f64 {
    if (108..216).contains(&(row % 288)) { 80.0 } else { 20.0 }
}

#[test]
fn office_hours_are_a_season_and_one_weak_day_is_two_changes() {
    let draw = |weak: f64| {
        move |rng: &mut Random| {
            let level =
                |row: usize| if (2988..3096).contains(&row) { weak } else { office_load(row) };
            dated(series(14 * 288, |row| level(row) * (1.0 + 0.05 * gauss(rng))), 300.0)
        }
    };
    let steady = mostly(&[], 0, draw(80.0));
    let [season] = steady.seasons[..] else { panic!("{:?}", steady.seasons) };
    assert!(season.period == DAY && season.is_proportional);
    let fitted = steady.seasonal_fits[0].values.iter().enumerate();
    assert!(fitted.into_iter().all(|(row, value)| (value / office_load(row) - 1.0).abs() < 0.08));
    mostly(&[2988, 3096], 0, draw(40.0));
}

#[test]
fn a_step_in_proportion_is_told_in_the_data_s_units() {
    let found = mostly(&[700], 1, |rng| {
        let level = |row: usize| office_load(row) * if row < 700 { 1.0 } else { 1.5 };
        dated(series(4 * 288, |row| level(row) * (1.0 + 0.03 * gauss(rng))), 300.0)
    });
    let (before, after) = (found.changes[0].before[0].level, found.changes[0].after[0].level);
    assert!(
        (before - 42.5).abs() < 1.0 && (after / before - 1.5).abs() < 0.03,
        "{before}, {after}"
    );
}

#[test]
fn without_seasons_each_step_of_a_pattern_is_a_change() {
    let load = dated(noisy(5 * 288, 1, office_load), 300.0);
    assert_eq!(detect(&load).indices(), [0; 0]);
    let steps: Vec<usize> = (0..5).flat_map(|day| [288 * day + 108, 288 * day + 216]).collect();
    assert_eq!(places(&Auto::builder().seasons(false).build().unwrap(), &load), steps);
    // With no dates, five cycles are too few to be a season, unless their length is given.
    let undated = noisy(5 * 288, 1, office_load);
    assert_eq!(detect(&undated).indices(), steps);
    assert_eq!(places(&Auto::builder().season_length(288).build().unwrap(), &undated), [0; 0]);
}

#[test]
fn a_season_s_length_is_read_in_rows_or_in_time_and_checked() {
    let load = dated(noisy(21 * 24, 2, |row| (row % 24) as f64), HOUR);
    let periods = |length: cpd_core::Value, series: &Series| {
        let found = Auto::builder().season_length(length).build()?.segment(series)?;
        Ok::<_, Error>(found.seasons.iter().map(|season| season.period).collect::<Vec<_>>())
    };
    for length in ["1d,1w".into(), "1 week, 24 hours".into(), vec![24, 168].into()] {
        assert_eq!(periods(length, &load), Ok(vec![DAY, 7.0 * DAY]));
    }
    for bad in ["soon", "1", "-1d", "1h", "1 month", ""] {
        assert_eq!(periods(bad.into(), &load).unwrap_err().key(), Some("season_length"), "{bad}");
    }
    assert_eq!(
        periods("1d".into(), &noisy(99, 2, |_| 0.0)).unwrap_err().key(),
        Some("season_length")
    );
    assert!(matches!(periods("2w".into(), &load), Err(Error::TooFewRows { needed: 672, .. })));
    let both = Settings::new().with("seasons", false).with("season_length", 24);
    assert_eq!(Auto::METHOD.segmenter(&both).unwrap_err().key(), Some("season_length"));
}

#[test]
fn a_service_that_shuts_for_five_weeks_has_both_changes_whatever_the_weather() {
    let found = mostly(&[1300, 1337], 0, |rng| {
        let mut weather = 0.0;
        let riders = |day: usize| {
            weather = 0.7 * weather + 0.1 * gauss(rng) - f64::from(rng.gen_bool(0.03));
            let season = 0.4 * (TAU * day as f64 / 365.25).sin() - 0.3 * f64::from(day % 7 > 4);
            if (1300..1337).contains(&day) { 0.0 } else { (9.0 + season + weather).exp().round() }
        };
        dated(series(2000, riders), DAY)
    });
    assert!(found.changes.iter().all(|change| change.kinds.contains(&ChangeKind::Level)));
    assert_eq!((found.changes[0].after[0].level, found.changes[1].before[0].level), (0.0, 0.0));
}

#[test]
fn a_job_of_varying_length_is_steady_and_one_that_moves_is_a_change_of_pattern() {
    mostly(&[], 0, |rng| {
        let jobs: Vec<_> = (0..16).map(|_| rng.gen_range(24..30)..rng.gen_range(36..46)).collect();
        dated(
            series(16 * 288, |row| {
                10.0 + gauss(rng) + 60.0 * f64::from(jobs[row / 288].contains(&(row % 288)))
            }),
            300.0,
        )
    });
    let moved = mostly(&[10 * 288], 288, |rng| {
        let start = |row: usize| if row < 10 * 288 { 24 } else { 72 };
        dated(
            series(16 * 288, |row| {
                gauss(rng) + 60.0 * f64::from((start(row)..start(row) + 12).contains(&(row % 288)))
            }),
            300.0,
        )
    });
    assert_eq!(moved.changes[0].kinds, [ChangeKind::Pattern]);
}

#[test]
fn a_heap_is_steady_until_it_fills_faster() {
    let heap = |speed: f64| {
        move |rng: &mut Random| {
            let (mut used, mut limit) = (0.0, 1.0);
            series(5000, |row| {
                used += rng.gen_range(0.0..0.04) * if row < 3000 { 1.0 } else { speed };
                if used > limit {
                    (used, limit) = (0.0, rng.gen_range(0.8..1.2));
                }
                used
            })
        }
    };
    assert!(mostly(&[], 0, heap(1.0)).notes[0].contains("uneven cycles"));
    assert!(mostly(&[3000], 100, heap(2.0)).changes[0].kinds.contains(&ChangeKind::Pattern));
}

/// Off at 10, and on at 60 until row 4000. From there it has this level when on, and this mean holding time.
fn pump(rng: &mut Random, on: f64, holding_time: f64) -> Series {
    let mut is_on = false;
    series(7000, |row| {
        let (on, holding_time) = if row < 4000 { (60.0, 60.0) } else { (on, holding_time) };
        is_on ^= rng.gen_bool(1.0 / holding_time);
        gauss(rng) + if is_on { on } else { 10.0 }
    })
}

#[test]
fn a_machine_that_switches_at_random_is_steady_until_a_state_or_its_pace_changes() {
    let steady = mostly(&[], 0, |rng| pump(rng, 60.0, 60.0));
    assert!(steady.notes[0].contains("switches among 2 levels"), "{:?}", steady.notes);
    for (on, holding_time, kind) in [
        (75.0, 60.0, ChangeKind::Distribution),
        (61.5, 60.0, ChangeKind::Level),
        (60.0, 12.0, ChangeKind::Pattern),
    ] {
        let found = mostly(&[4000], 400, |rng| pump(rng, on, holding_time));
        assert_eq!(found.changes[0].kinds, [kind]);
    }
    let every_step = Auto::builder().seasons(false).build().unwrap();
    assert!(places(&every_step, &pump(&mut random(0), 60.0, 60.0)).len() > 80);
}

#[test]
fn an_uneven_timetable_is_a_season() {
    let found = mostly(&[], 0, |rng| {
        let is_on =
            |row: usize| [12..24, 36..72, 156..162].iter().any(|job| job.contains(&(row % 288)));
        dated(series(14 * 288, |row| gauss(rng) + if is_on(row) { 60.0 } else { 10.0 }), 300.0)
    });
    assert_eq!(found.seasons[0].period, DAY);
}

#[test]
fn one_strict_period_that_gives_way_to_another_is_one_change() {
    for at in [1525, 1830, 2100] {
        mostly(&[at], 50, |rng| {
            let mut phase = 0.0_f64;
            series(3000, |row| {
                phase += if row < at { 1.0 / 37.0 } else { 1.0 / 23.0 };
                (TAU * phase).sin().signum() + 0.15 * gauss(rng)
            })
        });
    }
}

#[test]
fn a_jump_at_the_end_of_a_walk_that_often_jumps_is_no_change() {
    mostly(&[], 0, |rng| {
        let mut level = 0.0;
        series(500, |row| {
            level += if row == 497 {
                12.0
            } else {
                gauss(rng) * if rng.gen_bool(0.1) { 6.0 } else { 1.0 }
            };
            level
        })
    });
}

#[test]
fn bursts_hide_no_step_and_a_change_of_their_rate_is_one_of_pattern() {
    let draw = |step: f64, rate: f64| {
        move |rng: &mut Random| {
            let mut left = 0;
            series(6000, |row| {
                let starts = rng.gen_bool(if row < 4000 { 0.005 } else { rate });
                left = if starts { rng.gen_range(2..9) } else { (left - 1).max(0) };
                gauss(rng) + 40.0 * f64::from(left > 0) + step * f64::from(row >= 4000)
            })
        }
    };
    assert_eq!(mostly(&[4000], 10, draw(3.0, 0.005)).changes[0].kinds, [ChangeKind::Level]);
    assert_eq!(mostly(&[4000], 250, draw(0.0, 0.03)).changes[0].kinds, [ChangeKind::Pattern]);
}

#[test]
fn flags_give_their_rates_and_two_modes_are_steady_until_they_move() {
    let flags = mostly(&[1000], 60, |rng| {
        series(2000, |row| f64::from(rng.gen_bool(if row < 1000 { 0.01 } else { 0.15 })))
    });
    let change = &flags.changes[0];
    assert!(
        change.kinds == [ChangeKind::Level]
            && change.before[0].level < 0.02
            && change.after[0].level > 0.11
    );
    let modes = |factor: f64| {
        move |rng: &mut Random| {
            series(200, |row| {
                [530.0, 20_700.0][rng.gen_range(0..2)]
                    * (1.0 + 0.005 * gauss(rng))
                    * if row < 120 { 1.0 } else { factor }
            })
        }
    };
    mostly(&[], 0, modes(1.0));
    mostly(&[120], 6, modes(1.2));
}

#[test]
fn a_history_of_benchmarks_keeps_its_steps_in_place_and_lists_its_outlier() {
    let found = mostly(&[15, 71, 95], 0, |rng| {
        let level = |row: usize| match row {
            10 => -60.0,
            0..15 => 0.0,
            15..71 => -15.0,
            71..95 => 8.0,
            _ => 1.0 + 0.02 * (row - 95) as f64,
        };
        series(300, |row| level(row) + gauss(rng))
    });
    let [outlier] = found.outliers[..] else { panic!("{:?}", found.outliers) };
    assert!(
        outlier.index == 10 && outlier.value < -50.0 && outlier.expected.abs() < 2.0,
        "{outlier:?}"
    );
}

#[test]
fn three_rows_are_enough_at_the_end_unless_min_size_is_set() {
    let slower = |rows: usize| noisy(44, 3, move |row| 30.0 * f64::from(row >= 44 - rows));
    assert_eq!((detect(&slower(4)).indices(), detect(&slower(3)).indices()), (vec![40], vec![41]));
    let two = detect(&slower(2));
    assert!(
        two.changes.is_empty() && two.outliers.iter().map(|outlier| outlier.index).eq([42, 43])
    );
    let bound = Auto::builder().min_size(5).build().unwrap();
    assert!(
        [3, 4].into_iter().all(|rows| places(&bound, &slower(rows)).iter().all(|&at| at <= 39))
    );
    let found = detect(&slower(3));
    assert_eq!(
        Auto::METHOD.segmenter(&found.settings).unwrap().segment(&slower(3)).unwrap(),
        found
    );
    for at in 3..=7 {
        mostly(&[at], 0, |rng| series(10, |row| gauss(rng) + 25.0 * f64::from(row >= at)));
    }
}

#[test]
fn a_step_that_takes_a_few_rows_is_one_change_with_its_end() {
    let found = mostly(&[300], 1, |rng| {
        series(500, |row| gauss(rng) - 15.0 * (row as f64 - 299.0).clamp(0.0, 4.0))
    });
    let change = &found.changes[0];
    assert_eq!((&change.kinds[..], change.end), (&[ChangeKind::Level][..], Some(303)));
    assert!((change.after[0].level - change.before[0].level + 60.0).abs() < 0.5);
}

#[test]
fn a_gradual_step_is_one_change_in_a_season_too() {
    let every_day = Auto::builder().season_length("1d").build().unwrap();
    for (seed, rows) in (0..12).zip([3.0, 4.0, 5.0, 6.0].into_iter().cycle()) {
        let signal = |row: usize| {
            3.0 * (TAU * row as f64 / 24.0).sin()
                + 100.0 * ((row as f64 - 99.0) / rows).clamp(0.0, 1.0)
        };
        let series = dated(noisy(240, seed, signal), HOUR);
        for auto in [&Auto::new(), &every_day] {
            assert!(
                are_near(&places(auto, &series), &[100], 1),
                "{seed}: {:?}",
                places(auto, &series)
            );
        }
    }
}

#[test]
fn a_step_that_overshoots_is_one_change() {
    let found = mostly(&[500], 0, |rng| {
        let response = |since: f64| 20.0 + 15.0 * (-since / 4.0).exp();
        series(800, |row| {
            0.5 * gauss(rng) + if row < 500 { 0.0 } else { response(row as f64 - 500.0) }
        })
    });
    assert!(found.changes[0].end.is_some_and(|end| end > 503));
}

#[test]
fn bursts_that_die_away_are_no_changes() {
    mostly(&[], 0, |rng| {
        let mut load = 0.0;
        series(5000, |_| {
            load = 0.85 * load
                + if rng.gen_bool(1.0 / 80.0) { rng.gen_range(20.0..60.0) } else { 0.0 };
            load + gauss(rng)
        })
    });
}

#[test]
fn a_column_is_searched_on_its_own_rows_whatever_the_others_lack() {
    let mut rng = random(4);
    let row = |row: usize| {
        [
            gauss(&mut rng) + 8.0 * f64::from(row >= 70),
            if (50..90).contains(&row) { f64::NAN } else { gauss(&mut rng) },
            f64::NAN,
        ]
    };
    let gappy = Missing::PerColumn.series((0..120).flat_map(row).collect(), 3, None).unwrap();
    let found = detect(&gappy);
    assert_eq!((found.indices(), &found.changes[0].columns[..]), (vec![70], &[0][..]));
    let pelt = cpd_segment::Pelt::builder().build().unwrap();
    assert_eq!(pelt.segment(&gappy).unwrap_err().key(), Some("missing"));
}

#[test]
fn columns_that_come_to_move_together_are_one_change_of_correlation() {
    let found = mostly(&[600], 25, |rng| {
        let row = |row: usize| {
            let (common, share) = (gauss(rng), if row < 600 { 0.0 } else { 0.8_f64 });
            [share, share, share, 0.0]
                .map(|share| share * common + (1.0 - share * share).sqrt() * gauss(rng))
        };
        Series::from_rows(&(0..1000).map(row).collect::<Vec<_>>()).unwrap()
    });
    let change = &found.changes[0];
    assert!(
        change.kinds == [ChangeKind::Correlation]
            && change.columns.len() == 3
            && !change.columns.contains(&3)
    );
}

#[test]
fn a_faint_step_in_many_columns_is_found_alike_on_any_number_of_threads() {
    let draw = |rng: &mut Random| {
        let cell = |cell: usize| {
            gauss(rng)
                + f64::from(cell / 50 >= 180) * if cell.is_multiple_of(2) { 0.35 } else { -0.35 }
        };
        Series::from_row_major((0..300 * 50).map(cell).collect::<Vec<_>>(), 50).unwrap()
    };
    let change = &mostly(&[180], 5, draw).changes[0];
    let moves = change.columns.iter().zip(change.before.iter().zip(&change.after));
    assert!(
        change.columns.len() > 25
            && moves.into_iter().all(|(column, (before, after))| (after.level > before.level)
                == column.is_multiple_of(2))
    );
    let series = draw(&mut random(0));
    let alone =
        rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| detect(&series));
    assert_eq!(alone, detect(&series));
}

#[test]
fn a_walk_has_turns_to_point_to_and_white_noise_seldom_has() {
    let with_turns = |coefficient: f64| {
        let has_turns = |seed: &u64| {
            let (mut rng, mut last) = (random(*seed), 0.0);
            let found = detect(&series(200, |_| {
                last = coefficient * last + gauss(&mut rng);
                last
            }));
            assert!(
                found.possible.iter().all(|turn| turn.p_value.is_none_or(|p_value| p_value > 0.05)
                    && turn.before.len() == 1)
            );
            !found.possible.is_empty()
        };
        (0..100).filter(has_turns).count()
    };
    assert!(with_turns(1.0) >= 50 && with_turns(0.0) <= 10);
}

#[test]
fn tiny_values_change_as_any_others_do() {
    let plain = noisy(200, 5, |row| 8.0 * f64::from(row >= 100));
    for unit in [1e-170, 1e-300] {
        let found = detect(&map(&plain, |row| vec![row[0] * unit]));
        assert_eq!(found.indices(), [100]);
        let after = found.changes[0].after[0];
        assert!((after.level / unit - 8.0).abs() < 0.3 && (after.spread / unit - 1.0).abs() < 0.2);
    }
}

/// Regimes of every kind at once, with odd times and gaps, must give a well-formed result.
#[test]
fn any_mixture_gives_a_sound_result() {
    for seed in 0..400 {
        let rng = &mut random(seed);
        let (len, columns) =
            ([12, 40, 150, 900][seed as usize % 4] + rng.gen_range(0..30), rng.gen_range(1..4));
        let (mut kind, mut period, mut scale, mut values) = (0, 1, 1.0, Vec::new());
        let gaps = [0.0, 0.0, 0.1, 0.8][rng.gen_range(0..4)];
        for row in 0..len {
            if row == 0 || rng.gen_bool(2.0 / len as f64) {
                (kind, period, scale) = (
                    rng.gen_range(0..7),
                    rng.gen_range(2..30),
                    [1.0, 50.0, 1e-200, 1e90][rng.gen_range(0..4)],
                );
            }
            for _ in 0..columns {
                let phase = (row % period) as f64;
                let value = [
                    0.0,
                    gauss(rng),
                    phase,
                    f64::from(rng.gen_bool(0.1)),
                    phase * gauss(rng).exp(),
                    (phase - 5.0).max(0.0) * (9.0 + gauss(rng)),
                    row as f64,
                ][kind];
                values.push(if rng.gen_bool(gaps) { f64::NAN } else { scale * value });
            }
        }
        let steps =
            [&[HOUR][..], &[0.0, HOUR], &[DAY, DAY, 30.0 * DAY], &[1e-9, 1e9]][rng.gen_range(0..4)];
        let times = (0..len).scan(0.0, |time, _| {
            Some(std::mem::replace(time, *time + steps[rng.gen_range(0..steps.len())]))
        });
        let times: Vec<f64> = times.collect();
        let series = Missing::PerColumn.series(values, columns, Some(times)).unwrap();
        let series = if seed % 3 > 0 {
            series.clone().with_dates(series.times().unwrap()).unwrap()
        } else {
            series
        };
        let min_size = [None, Some(2), Some(9)][rng.gen_range(0..3)];
        let auto = min_size
            .into_iter()
            .fold(Auto::builder(), |builder, rows| builder.min_size(rows))
            .build()
            .unwrap();
        let found = match auto.segment(&series) {
            Err(Error::TooFewRows { .. }) => continue,
            other => other.unwrap(),
        };
        let text = format!("{found:?}");
        assert!(!text.contains("NaN") && !text.contains("inf"), "seed {seed}");
        for changes in [&found.changes, &found.possible] {
            let places = changes.iter().map(|change| series.position(change.index));
            let edges: Vec<usize> = [0].into_iter().chain(places).chain([series.len()]).collect();
            assert!(
                edges.windows(2).all(|pair| pair[1] >= pair[0] + min_size.unwrap_or(3)),
                "seed {seed}: {edges:?}"
            );
            assert!(
                changes.iter().all(|change| change.before.len() == change.columns.len()),
                "seed {seed}"
            );
            assert!(
                changes.iter().all(|change| change
                    .interval
                    .as_ref()
                    .unwrap()
                    .contains(&change.index)),
                "seed {seed}"
            );
        }
        assert!(
            found.changes.iter().all(|change| change.p_value <= Some(0.05)),
            "seed {seed}: {:?}",
            found.changes
        );
    }
}
