//! What every scorer must do.

use cpd_core::{Placement, Preparation};
use cpdkit::monitor::{decode, encode};
use cpdkit::{Error, Score, Series};

use crate::cases::{Case, Kind};
use crate::data::{UNITS, extremes, map, rotated, step, step_lasting};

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
    let clean = Series::from_slice(&[&[0.0; 23][..], &[8.0; 77]].concat()).unwrap();
    for case in adaptive() {
        let capabilities = case.capabilities();
        let Placement::Within(rows) = capabilities.placement else { continue };
        let plain = case.step(1);
        let place = onset(&case, &plain);
        assert!(place.abs_diff(case.ready()) <= rows, "{case:?}: {place}");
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
    for case in cases().filter(|case| !case.capabilities().depends_on_column_order) {
        let series = case.step(3);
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
    for case in adaptive() {
        let (scores, most) = (case.scores(&constant), case.capabilities().on_constant);
        assert!(
            scores[999].is_some() && scores.iter().flatten().all(|s| s.value.abs() < most),
            "{case:?}"
        );
        let most = match case.capabilities().placement {
            Placement::Unspecified => continue,
            // A subsequence that straddles the step is like neither side.
            Placement::Within(rows)
                if case.scorer(1).preparation() == Preparation::Standardised =>
            {
                rows
            }
            _ => 0,
        };
        let two_levels = [0.0, 9.0].map(|level| vec![level; case.ready()]).concat();
        let place = onset(&case, &Series::from_slice(&two_levels).unwrap());
        assert!(place.abs_diff(case.ready()) <= most, "{case:?}: {place}");
    }
}

#[test]
fn extreme_values_give_finite_scores() {
    for case in cases() {
        for columns in case.capabilities().min_columns..=case.capabilities().min_columns.max(2) {
            let scores = case.scores(&case.adapt(&extremes(2000 / columns * columns, columns)));
            let may_be_silent = case.capabilities().restarts;
            let is_sound = |score: &Option<Score>| {
                score.map_or(may_be_silent, |score| score.value.is_finite())
            };
            assert!(scores[case.ready()..].iter().all(is_sound), "{case:?}");
        }
    }
}

#[test]
fn a_refused_sample_changes_nothing_and_is_named() {
    for case in cases() {
        let series = case.step(2);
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
    for case in cases() {
        let [first, second] = [50, 30].map(|at| step_lasting(at, case.ready(), 2));
        let [first, second] =
            [map(&first, |x| vec![x[0] * 1e12, x[1]]), second].map(|rows| case.adapt(&rows));
        let mut scorer = case.scorer(2);
        scorer.update_all(&first).unwrap();
        scorer.reset();
        assert_eq!(scorer.update_all(&second).unwrap(), case.scores(&second), "{case:?}");
    }
}

#[test]
fn resuming_gives_exactly_the_scores_of_an_unbroken_run() {
    for case in cases() {
        let ready = case.ready();
        let series = case.adapt(&step(ready + 50, 2));
        let unbroken = case.scores(&series);
        for cut in [0, 1, 50, ready - 1, ready, ready + 1, ready + 63, ready + 141] {
            let (mut first, mut second) = (case.scorer(2), case.scorer(2));
            first.update_all(&series.slice(0..cut)).unwrap();
            second.update_all(&case.adapt(&step(7, 2))).unwrap();
            second.restore(&decode(encode(&first.save()).as_bytes()).unwrap()).unwrap();
            assert_eq!(
                second.update_all(&series.slice(cut..series.len())).unwrap(),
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
    for case in cases() {
        let series = case.step(2);
        let mut scorer = case.scorer(2);
        let scores = scorer.update_all(&series).unwrap();
        let again = case.with_only(scorer.settings());
        assert_eq!(again.scores(&series)[99..], scores[99..], "{case:?}");
    }
}

#[test]
fn only_a_seeded_scorer_depends_on_the_seed() {
    for case in cases() {
        let series = case.step(2);
        let again = if case.capabilities().is_seeded { 1 } else { 2 };
        assert_eq!(case.seeded(1).scores(&series), case.seeded(again).scores(&series), "{case:?}");
    }
}

#[test]
fn no_sample_allocates() {
    for case in cases().filter(|case| !case.capabilities().allocates) {
        let series = case.adapt(&step(400, 3));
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
