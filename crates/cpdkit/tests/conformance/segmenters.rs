//! What every segmenter must do.

use std::ops::ControlFlow;

use cpd_core::Placement;
use cpdkit::{Context, Error, Missing, Segmentation, Series};

use crate::cases::{Case, Kind};
use crate::data::{UNITS, constant, extremes, map_values, noise, plain_change, rotated};

/// The row of the plain change.
const AT: usize = 120;

fn cases() -> impl Iterator<Item = Case> {
    Kind::Segmenter.cases()
}

fn plain(case: &Case, columns: usize) -> Series {
    case.counted(plain_change(case.capabilities().finds, AT, case.width(columns)))
}

/// Also holds the result to its contract.
fn segment(case: &Case, series: &Series) -> Segmentation {
    let found = case.segment(series).unwrap_or_else(|error| panic!("{case:?}: {error}"));
    assert_contract(case, series, &found);
    found
}

fn assert_contract(case: &Case, series: &Series, found: &Segmentation) {
    let indices = found.indices();
    assert!(indices.is_sorted_by(|a, b| a < b), "{case:?}: {indices:?}");
    for change in &found.changes {
        let row = series.position(change.index);
        let is_sound = row > 0
            && series.row_number(row) == Some(change.index)
            && change.statistic.is_none_or(f64::is_finite)
            && change.p_value.is_none_or(|p| (0.0..=1.0).contains(&p))
            && change.interval.as_ref().is_none_or(|rows| rows.contains(&change.index))
            && change.reported_at.is_none_or(|row| row >= change.index)
            && change.columns.iter().all(|&column| column < series.columns());
        assert!(is_sound, "{case:?}: {change:?}");
    }
    let is_row = |index: usize| series.row_number(series.position(index)) == Some(index);
    for change in found.changes.iter().chain(&found.possible) {
        let has_sound_end = change.end.is_none_or(|end| end > change.index && is_row(end));
        assert!(is_row(change.index) && has_sound_end, "{case:?}: {change:?}");
    }
    for outlier in &found.outliers {
        assert!(is_row(outlier.index) && outlier.expected.is_finite(), "{case:?}: {outlier:?}");
    }
    assert!(found.seasonal_fits.iter().all(|fit| fit.values.len() == series.len()), "{case:?}");
    assert!(found.cost.is_none_or(f64::is_finite), "{case:?}");
    if let [_, later @ ..] = &found.segments[..] {
        assert!(later.iter().map(|segment| segment.rows.start).eq(indices), "{case:?}");
    }
}

/// Some change is as near to the plain one as the method declares, and there are few others.
fn assert_placed(case: &Case, rows: &[usize]) {
    let Placement::Within(error) = case.capabilities().placement else { return };
    let is_placed = rows.iter().any(|row| row.abs_diff(AT) <= error);
    assert!(is_placed && rows.len() <= 3, "{case:?}: {rows:?}");
}

#[test]
fn a_plain_change_is_found_and_placed() {
    for case in cases() {
        for columns in [1, 3] {
            assert_placed(&case, &segment(&case, &plain(&case, columns)).indices());
        }
    }
}

#[test]
fn changes_go_by_the_original_row_numbers() {
    for case in cases() {
        let numbers: Vec<usize> =
            (0..2 * AT).map(|row| 1000 + row + 5 * usize::from(row >= AT / 2)).collect();
        let series = plain(&case, 1).with_row_numbers(numbers).unwrap();
        let indices = segment(&case, &series).indices();
        assert_placed(
            &case,
            &indices.iter().map(|&index| series.position(index)).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn offset_scale_and_the_order_of_columns_do_not_matter() {
    for case in cases() {
        let series = plain(&case, 2);
        let expected = segment(&case, &series).indices();
        if !case.capabilities().depends_on_column_order {
            assert_eq!(segment(&case, &rotated(&series)).indices(), expected, "{case:?}");
        }
        for (scale, offset) in UNITS.into_iter().filter(|_| case.capabilities().is_unit_free) {
            let converted = map_values(&series, |_, value| value * scale + offset);
            assert_eq!(
                segment(&case, &converted).indices(),
                expected,
                "{case:?} × {scale} + {offset}"
            );
        }
    }
}

#[test]
fn gaps_are_taken_just_where_that_is_declared_and_else_refused() {
    for case in cases() {
        let whole = plain(&case, 2);
        let mut values = whole.as_row_major().to_vec();
        // Were the straight line across this gap taken for data, its ends would be changes.
        (AT - 40..AT + 40).for_each(|row| values[row * whole.columns()] = f64::NAN);
        let series = Missing::PerColumn.series(values, whole.columns(), None).unwrap();
        // A row of one column that has no value is skipped, and leaves no gap.
        if !series.has_gaps() {
            continue;
        }
        let result = cpdkit::detect(case.method.name(), &case.settings, &series, &Context::new());
        if case.capabilities().takes_gaps {
            assert_placed(&case, &result.unwrap().indices());
        } else {
            assert_eq!(result.unwrap_err().key(), Some("missing"), "{case:?}");
        }
    }
}

#[test]
fn score_and_compare_refuse_gaps() {
    let whole = noise(100, 2, 0);
    let mut values = whole.as_row_major().to_vec();
    values[7] = f64::NAN;
    let gappy = Missing::PerColumn.series(values, 2, None).unwrap();
    let (settings, context) = (cpdkit::Settings::new(), Context::new());
    let errors = [
        cpdkit::score(Some("glr"), &settings, &gappy, None, &context).err(),
        cpdkit::score(None, &settings, &whole, Some(&gappy), &context).err(),
        cpdkit::compare(None, &settings, &whole, &gappy).err(),
        cpdkit::compare(Some("kl"), &settings, &gappy, &whole).err(),
    ];
    assert_eq!(errors.each_ref().map(|error| error.as_ref()?.key()), [Some("missing"); 4]);
}

#[test]
fn a_constant_has_no_change() {
    for case in cases() {
        for value in [0.0, 0.1, -1e100] {
            assert_eq!(
                segment(&case, &case.counted(constant(value, 2 * AT, case.width(2)))).changes,
                [],
                "{case:?} at {value}"
            );
        }
    }
}

#[test]
fn extreme_values_give_a_sound_result() {
    for case in cases() {
        for columns in case.width(1)..=case.width(2) {
            segment(&case, &case.counted(extremes(400 * columns, columns)));
        }
    }
}

#[test]
fn a_short_series_is_answered_or_refused() {
    for case in cases() {
        let whole = plain(&case, 2);
        for len in (0..=12).chain([25, 99, 100, 101]) {
            let series = whole.slice(AT - len / 2..AT - len / 2 + len);
            match case.segment(&series) {
                Ok(found) if len > 0 => assert_contract(&case, &series, &found),
                Err(Error::TooFewRows { needed, found, .. }) => {
                    assert!(found == len && needed > len, "{case:?} on {len} rows")
                }
                result => panic!("{case:?} on {len} rows: {result:?}"),
            }
        }
    }
}

#[test]
fn the_reported_settings_give_the_same_changes() {
    for case in cases() {
        let series = plain(&case, 2);
        let found = segment(&case, &series);
        let again = segment(&case.with_only(found.settings.clone()), &series);
        assert_eq!(again.indices(), found.indices(), "{case:?}");
        assert_eq!(again.settings, found.settings, "{case:?}");
    }
}

#[test]
fn a_seed_repeats_and_matters_just_where_that_is_declared() {
    // In sparse flags a split is often of doubtful significance, so that a few shuffles decide.
    for case in cases() {
        let flags = |draw| {
            map_values(&noise(2 * AT, case.width(3), draw), |_, value| f64::from(value > 1.6))
        };
        let series = plain(&case, 2);
        assert_eq!(segment(&case, &series), segment(&case.seeded(0), &series), "{case:?}");
        let differs = |series: Series| segment(&case, &series) != segment(&case.seeded(1), &series);
        match case.capabilities().is_seeded {
            true => assert!((0..500).map(flags).any(differs), "{case:?}"),
            false => assert!(![series, flags(0)].into_iter().any(differs), "{case:?}"),
        }
    }
}

#[test]
fn it_reports_progress_and_can_be_cancelled() {
    let carry_on = |done: u64, total: u64| {
        if done <= total { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let stop = |_: u64, _: u64| ControlFlow::Break(());
    for case in cases() {
        let series = plain(&case, 1);
        let segmenter = case.method.segmenter(&case.settings).unwrap();
        let observed = segmenter.segment_with(&series, &Context::new().on_progress(&carry_on));
        assert_eq!(observed, Ok(segment(&case, &series)), "{case:?}");
        let stopped = segmenter.segment_with(&series, &Context::new().on_progress(&stop));
        assert_eq!(stopped, Err(Error::Cancelled), "{case:?}");
    }
}
