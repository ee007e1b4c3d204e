//! What every scorer must do.

use cpd_core::Placement;
use cpdkit::monitor::{decode, encode};
use cpdkit::{Error, Series};

use crate::cases::{Case, Kind};
use crate::data::{UNITS, extremes, map, rotated, step};

fn cases() -> impl Iterator<Item = Case> {
    Kind::Scorer.cases()
}

/// Those that find a step at any level in one column.
fn adaptive() -> impl Iterator<Item = Case> {
    cases().filter(|case| {
        case.capabilities().min_columns == 1 && !case.capabilities().assumes_standard_noise
    })
}

/// The onset of the highest score.
fn onset(case: &Case, series: &Series) -> usize {
    let scores = case.scores(series).into_iter().flatten();
    scores.max_by(|a, b| a.value.total_cmp(&b.value)).unwrap().onset as usize
}

#[test]
fn a_step_is_placed_exactly_whatever_its_offset_scale_or_company() {
    let plain = step(100, 1);
    let clean = Series::from_slice(&[&[0.0; 23][..], &[8.0; 77]].concat()).unwrap();
    for case in adaptive() {
        let capabilities = case.capabilities();
        let Placement::Within(rows) = capabilities.placement else { continue };
        let place = onset(&case, &plain);
        assert!(place.abs_diff(100) <= rows, "{case:?}: {place}");
        // Two windows of 50 cannot meet at row 23.
        assert!(capabilities.has_two_windows || onset(&case, &clean) == 23, "{case:?}");
        if !capabilities.is_unit_free {
            continue;
        }
        for (scale, offset) in UNITS {
            let moved = map(&plain, |x| vec![x[0] * scale + offset]);
            assert_eq!(onset(&case, &moved), place, "{case:?} × {scale} + {offset}");
        }
        assert_eq!(onset(&case, &map(&plain, |x| vec![x[0], 0.1, x[0]])), place, "{case:?}");
    }
}

#[test]
fn the_order_of_columns_does_not_matter() {
    let series = step(100, 3);
    for case in cases() {
        let turned = case.scores(&rotated(&series));
        for (a, b) in case.scores(&series).into_iter().zip(turned) {
            let [a, b] = [a, b].map(|score| score.map_or(-1.0, |score| score.value));
            let tolerance = case.capabilities().precision;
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
        if case.capabilities().placement != Placement::Unspecified {
            assert_eq!(onset(&case, &two_levels), 100, "{case:?}");
        }
    }
}

#[test]
fn extreme_values_give_finite_scores() {
    for case in cases() {
        for columns in case.capabilities().min_columns..=case.capabilities().min_columns.max(2) {
            let scores = case.scores(&extremes(2000 / columns * columns, columns));
            assert!(
                scores[100..].iter().all(|s| s.is_some_and(|s| s.value.is_finite())),
                "{case:?}"
            );
        }
    }
}

#[test]
fn a_refused_sample_changes_nothing_and_is_named() {
    let series = step(100, 2);
    for case in cases() {
        let mut scorer = case.scorer(2);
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
        let mut scorer = case.scorer(2);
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
            let (mut first, mut second) = (case.scorer(2), case.scorer(2));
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
        let state = saver.scorer(2).save();
        assert!(saver.scorer(3).restore(&state).is_err());
        for (b, other) in cases().enumerate() {
            assert_eq!(other.scorer(2).restore(&state).is_ok(), a == b, "{saver:?} and {other:?}");
        }
    }
}

#[test]
fn the_reported_settings_build_the_same_scorer() {
    let series = step(100, 2);
    for case in cases() {
        let mut scorer = case.scorer(2);
        let scores = scorer.update_all(&series).unwrap();
        let again = case.with_only(scorer.settings());
        assert_eq!(again.scores(&series)[99..], scores[99..], "{case:?}");
    }
}

#[test]
fn only_a_seeded_scorer_depends_on_the_seed() {
    let series = step(100, 2);
    for case in cases() {
        let again = if case.capabilities().is_seeded { 1 } else { 2 };
        assert_eq!(case.seeded(1).scores(&series), case.seeded(again).scores(&series), "{case:?}");
    }
}

#[test]
fn no_sample_allocates() {
    let series = step(400, 3);
    for case in cases().filter(|case| !case.capabilities().allocates) {
        let mut scorer = case.scorer(3);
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
