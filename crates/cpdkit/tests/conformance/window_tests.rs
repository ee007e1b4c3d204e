//! What every test between two windows must do.

use cpd_core::Placement;
use cpdkit::{Comparison, Error, Series};

use crate::cases::{Case, Kind};
use crate::data::{UNITS, constant, extremes, map_values, noise, plain_change, rotated};

const ROWS: usize = 30;

fn cases() -> impl Iterator<Item = Case> {
    Kind::WindowTest.cases()
}

/// The first `ROWS` rows, and the rest.
fn windows(series: &Series) -> (Series, Series) {
    (series.slice(0..ROWS), series.slice(ROWS..series.len()))
}

fn evidence(case: &Case, series: &Series) -> f64 {
    let (before, after) = windows(series);
    case.window_test().evidence(&before, &after).unwrap()
}

/// Also holds the result to its contract.
fn compare(case: &Case, series: &Series) -> Comparison {
    let (before, after) = windows(series);
    let result = case.window_test().compare(&before, &after).unwrap();
    assert!(is_sound(result), "{case:?}: {result:?}");
    result
}

fn is_sound(result: Comparison) -> bool {
    result.statistic.is_finite() && result.p_value.is_none_or(|p| p > 0.0 && p <= 1.0)
}

#[test]
fn a_plain_change_is_significant() {
    for case in cases() {
        let capabilities = case.capabilities();
        let unchanged = constant(0.1, 2 * ROWS, 2);
        let step = map_values(&unchanged, |row, value| if row < ROWS { value } else { 9.0 });
        let mut pairs = vec![(step, unchanged)];
        if capabilities.placement != Placement::WithoutNoise {
            pairs.push((plain_change(capabilities.finds, ROWS, 2), noise(2 * ROWS, 2, 0)));
        }
        for (changed, unchanged) in pairs {
            assert!(evidence(&case, &changed) > evidence(&case, &unchanged), "{case:?}");
            let p_value = compare(&case, &changed).p_value;
            assert!(p_value.is_none_or(|p| p <= 0.01), "{case:?}: {p_value:?}");
        }
    }
}

#[test]
fn noise_is_seldom_significant() {
    for case in cases() {
        let p_values =
            (0..20).filter_map(|draw| compare(&case, &noise(ROWS + 17, 2, draw)).p_value);
        // A valid test exceeds this once in 400.
        assert!(p_values.filter(|&p| p <= 0.05).count() <= 4, "{case:?}");
    }
}

#[test]
fn offset_scale_and_the_order_of_columns_do_not_matter() {
    // On this grid an offset of 1e9 costs the values no digit.
    let series = map_values(&noise(ROWS + 17, 3, 1), |_, value| (value * 4096.0).round() / 4096.0);
    for case in cases() {
        let capabilities = case.capabilities();
        let expected = evidence(&case, &series);
        let units = UNITS.iter().filter(|_| capabilities.is_unit_free);
        let converted =
            units.map(|(scale, offset)| map_values(&series, |_, value| value * scale + offset));
        let turned = (!capabilities.depends_on_column_order).then(|| rotated(&series));
        for (index, same) in turned.into_iter().chain(converted).enumerate() {
            let found = evidence(&case, &same);
            let tolerance = capabilities.precision * expected.abs().max(1.0);
            assert!(
                (found - expected).abs() <= tolerance,
                "{case:?}, form {index}: {found}, not {expected}"
            );
        }
    }
}

#[test]
fn equal_constants_are_no_change() {
    for case in cases() {
        let result = compare(&case, &constant(0.1, 2 * ROWS, 2));
        assert!(
            result.statistic.abs() < case.capabilities().on_constant
                && result.p_value.is_none_or(|p| p == 1.0),
            "{case:?}: {result:?}"
        );
    }
}

#[test]
fn extreme_values_give_finite_evidence() {
    let wild = extremes(2400, 2);
    for case in cases() {
        for start in (0..wild.len()).step_by(2 * ROWS) {
            assert!(
                evidence(&case, &wild.slice(start..start + 2 * ROWS)).is_finite(),
                "{case:?} from {start}"
            );
        }
        compare(&case, &wild.slice(0..2 * ROWS));
    }
}

#[test]
fn short_windows_are_answered_or_refused_and_unequal_widths_refused() {
    let [first, second] = [1, 2].map(|draw| noise(6, 2, draw));
    for case in cases() {
        let test = case.window_test();
        for (before, after) in (0..=5).flat_map(|rows| [(rows, rows), (rows, 6), (6, rows)]) {
            match test.compare(&first.slice(0..before), &second.slice(0..after)) {
                Ok(result) => {
                    assert!(before.min(after) > 0 && is_sound(result), "{case:?}: {result:?}")
                }
                Err(Error::TooFewRows { needed, found, .. }) => assert!(found < needed, "{case:?}"),
                Err(error) => panic!("{case:?}: {error}"),
            }
        }
        let wider = noise(6, 3, 0);
        assert!(matches!(test.compare(&first, &wider), Err(Error::WrongLength { .. })), "{case:?}");
        assert!(
            matches!(test.evidence(&wider, &first), Err(Error::WrongLength { .. })),
            "{case:?}"
        );
    }
}

#[test]
fn a_seed_repeats_and_matters_just_where_that_is_declared() {
    let series = map_values(&noise(2 * ROWS, 2, 3), |_, value| value.round());
    for case in cases() {
        let result = |seed| compare(&case.seeded(seed), &series);
        let first = result(0);
        assert_eq!(compare(&case, &series), first, "{case:?}");
        assert_eq!(
            (1..5).any(|seed| result(seed) != first),
            case.capabilities().is_seeded,
            "{case:?}"
        );
    }
}
