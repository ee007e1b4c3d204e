//! The answers of offline.json, which come from plain definitions. These tests are inside the crate because they read whole curves.

use cpd_core::{Settings, WindowTest};
use serde_json::Value;

use crate::rank::Bridge;
use crate::search::intervals;
use crate::{Crops, Pelt, RankTest, Seeded, Segmenter, Series};

pub(crate) fn answers(key: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("offline.json")).unwrap()[key].take()
}

pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || vec![value.as_f64().unwrap()],
        |items| items.iter().flat_map(numbers).collect(),
    )
}

pub(crate) fn counts(value: &Value) -> Vec<usize> {
    numbers(value).into_iter().map(|number| number as usize).collect()
}

pub(crate) fn series_of(case: &Value) -> Series {
    let rows = &answers("series")[case["series"].as_str().unwrap()];
    Series::from_row_major(numbers(rows), numbers(&rows[0]).len()).unwrap()
}

/// Those of these keys that the case has.
pub(crate) fn settings_of(case: &Value, keys: &[&str]) -> Settings {
    keys.iter().fold(Settings::new(), |settings, &key| match &case[key] {
        Value::Null => settings,
        Value::String(word) => settings.with(key, word.as_str()),
        number => settings.with(key, number.as_f64().unwrap()),
    })
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &Value) {
    let expected = numbers(expected);
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-8 * expected.abs(), "{found}, not {expected}");
    }
}

#[test]
fn each_cost_gives_the_same_changes_at_its_defaults() {
    for case in answers("costs").as_array().unwrap() {
        let (series, given) = (series_of(case), settings_of(case, &["cost"]));
        let run = |settings: &Settings| {
            Pelt::METHOD.segmenter(settings).unwrap().segment(&series).unwrap()
        };
        let defaults = run(&given).settings;
        for key in ["penalty", "min_size", "clip", "gamma", "order"] {
            match defaults.number(key).unwrap() {
                Some(used) => assert_close(&[used], &case[key]),
                None => assert!(case[key].is_null()),
            }
        }
        let deviations = defaults.per_column("deviation", series.columns()).unwrap();
        if !case["estimated_deviation"].is_null() {
            assert_close(&deviations.as_ref().unwrap()[..1], &case["estimated_deviation"]);
        }
        let given = deviations.iter().fold(given, |given, _| given.with("deviation", 1));
        let found = run(&given);
        assert_eq!(found.indices(), counts(&case["by_penalty"]), "{}", case["cost"]);
        // The answer for `variance` has no floor, whose own part is 1e-8 a row.
        let floor = if case["floor"].is_null() { 0.0 } else { 1e-5 };
        let expected = case["total_cost"].as_f64().unwrap();
        assert!(
            (found.cost.unwrap() - expected).abs() <= 1e-8 * expected.abs() + floor,
            "{}",
            case["cost"]
        );
        for (changes, expected) in case["by_changes"].as_object().unwrap() {
            let given = given.clone().with("changes", changes.parse::<usize>().unwrap());
            assert_eq!(run(&given).indices(), counts(expected), "{}", case["cost"]);
        }
    }
}

#[test]
fn the_rank_tests_match() {
    let test = RankTest::builder().build().unwrap();
    let is_p_value =
        |found: f64, case: &Value| (found - case["p_value"].as_f64().unwrap()).abs() < 1e-10;
    for case in answers("rank_two_windows").as_array().unwrap() {
        let [first, second] = ["first", "second"]
            .map(|key| counts(&case[key]))
            .map(|rows| series_of(case).slice(rows[0]..rows[1]));
        let found = test.compare(&first, &second).unwrap();
        assert_close(&[found.statistic], &case["statistic"]);
        assert!(is_p_value(found.p_value.unwrap(), case));
    }
    for case in answers("rank").as_array().unwrap() {
        let series = series_of(case);
        let bridge = Bridge::new((&series).into());
        assert_close(&bridge.squares[10..=series.len() - 10], &case["curve"]);
        let split = bridge.best_split(10).unwrap();
        assert_close(&[split.statistic], &case["statistic"]);
        assert_eq!(
            [split.at, bridge.degrees],
            [counts(&case["index"])[0], counts(&case["degrees"])[0]]
        );
        assert!(is_p_value(split.p_value, case));
        assert_eq!(test.segment(&series).unwrap().indices(), counts(&case["changes"]));
    }
}

#[test]
fn the_penalty_path_matches() {
    let case = answers("penalty_path");
    let crops = Crops::from_settings(
        &settings_of(&case, &["cost", "min_size", "low", "high"]).with("deviation", 1),
    );
    let path = crops.unwrap().path(&series_of(&case)).unwrap();
    let expected = case["path"].as_array().unwrap();
    assert_eq!(path.segmentations.len(), expected.len());
    for (step, expected) in path.segmentations.iter().zip(expected) {
        assert_eq!(step.indices, counts(&expected["changes"]));
        assert_close(&[step.cost], &expected["cost"]);
        assert_close(&[*step.penalties.start()], &expected["from"]);
        assert_close(&[*step.penalties.end()], &expected["to"]);
    }
}

#[test]
fn seeded_has_the_same_intervals_and_takes_them_in_the_same_order() {
    let case = answers("seeded");
    let series = series_of(&case);
    let edges: std::collections::BTreeSet<_> =
        intervals(series.len(), 2).map(|rows| [rows.start, rows.end]).collect();
    assert_eq!(Vec::from_iter(edges).concat(), counts(&case["intervals"]));
    let seeded = || Seeded::builder().deviation(&[1.0]);
    let mut so_far = Vec::new();
    for change in case["in_order_found"].as_array().unwrap() {
        so_far.extend(counts(&change["index"]));
        so_far.sort_unstable();
        assert_eq!(
            seeded().changes(so_far.len()).build().unwrap().segment(&series).unwrap().indices(),
            so_far
        );
    }
    let found = seeded().build().unwrap().segment(&series).unwrap();
    assert_eq!(found.indices(), so_far);
    assert_close(&[found.settings.number("penalty").unwrap().unwrap()], &case["penalty"]);
}
