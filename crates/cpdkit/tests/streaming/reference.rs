//! streaming.json holds answers from plain NumPy definitions.

use cpdkit::chart::{Adwin, Bocpd};
use cpdkit::{Scorer, Series, Settings};
use serde::Deserialize;
use serde_json::{Value, from_value};

use crate::is_close;
use crate::recursions::focus_ratios;

fn reference() -> Value {
    serde_json::from_str(include_str!("streaming.json")).unwrap()
}

fn series(rows: &Value) -> Series {
    Series::from_rows(&Vec::<Vec<f64>>::deserialize(rows).unwrap()).unwrap()
}

/// Each scorer's case, with its settings and its series.
fn scorers() -> Vec<(Value, Settings, Series)> {
    let all = reference();
    let case = |case: &Value| {
        let rows = series(&all["series"][case["series"].as_str().unwrap()]);
        (case.clone(), from_value(case["settings"].clone()).unwrap(), rows)
    };
    all["scorers"].as_array().unwrap().iter().map(case).collect()
}

#[test]
fn every_score_and_onset_matches() {
    let cases = scorers();
    assert_eq!(cases.len(), 29);
    for (case, settings, series) in cases {
        let method = case["method"].as_str().unwrap();
        let mut scorer = cpdkit::scorer(method, &settings, series.columns()).unwrap();
        for (row, found) in scorer.update_all(&series).unwrap().into_iter().enumerate() {
            let (value, onset) = (case["scores"][row].as_f64(), case["onsets"][row].as_u64());
            // In counts, two onsets may tie exactly.
            let ties = |onset: u64, value: f64| {
                let (Some(family), Ok(known)) =
                    (case["settings"]["family"].as_str(), settings.number("mean_before"))
                else {
                    return false;
                };
                is_close(
                    focus_ratios(&series.as_row_major()[..=row], family, known)[onset as usize],
                    value,
                )
            };
            let matches = match (found, value) {
                (Some(found), Some(value)) => {
                    is_close(found.value, value)
                        && (value == 0.0 || Some(found.onset) == onset || ties(found.onset, value))
                }
                (found, value) => found.is_none() && value.is_none(),
            };
            assert!(
                matches,
                "{method} {settings:?}, row {row}: {found:?}, not {value:?} at {onset:?}"
            );
        }
    }
}

#[test]
fn adwin_has_the_same_alarms_and_widths() {
    for (case, given, series) in scorers().into_iter().filter(|case| case.0["method"] == "adwin") {
        let count = |key| given.count(key).unwrap().unwrap();
        let builder = Adwin::builder().buckets(count("buckets")).clock(count("clock"));
        let builder =
            builder.min_size(count("min_size")).risk(given.number("risk").unwrap().unwrap());
        let mut adwin = builder.restart(given.flag("restart").unwrap().unwrap()).build(1).unwrap();
        let mut alarms = Vec::new();
        for (row, sample) in series.iter().enumerate() {
            alarms.extend(adwin.update(sample).unwrap().and_then(|score| score.alarm).map(|_| row));
            assert_eq!(adwin.width(0), case["widths"][row].as_u64());
        }
        assert_eq!(Value::from(alarms), case["alarms"]);
    }
}

#[test]
fn bocpd_has_the_same_posterior() {
    for (case, given, series) in scorers().into_iter().filter(|case| case.0["method"] == "bocpd") {
        let number = |key| given.number(key).unwrap().unwrap();
        let builder = Bocpd::builder().hazard(number("hazard")).window(number("window") as usize);
        let builder =
            builder.prior_weight(number("prior_weight")).prior_shape(number("prior_shape"));
        let mut bocpd = builder.build(series.columns()).unwrap();
        bocpd.update_all(&series).unwrap();
        let (starts, chances): (Vec<u64>, Vec<f64>) = bocpd.posterior().into_iter().unzip();
        assert_eq!(Value::from(starts), case["last_starts"]);
        let expected = Vec::<f64>::deserialize(&case["last_probabilities"]).unwrap();
        assert!(
            chances.iter().zip(expected).all(|(found, expected)| is_close(found / expected, 1.0))
        );
    }
}

#[test]
fn every_statistic_matches() {
    let (all, mut compared) = (reference(), 0);
    for case in all["tests"].as_array().unwrap() {
        let method = cpdkit::method(case["method"].as_str().unwrap()).unwrap();
        let mut settings: Settings = from_value(case["settings"].clone()).unwrap();
        if method.settings().iter().any(|setting| setting.key == "symmetric") {
            settings = settings.with("symmetric", false);
        }
        let test = method.window_test(&settings).unwrap();
        let [a, b] =
            [0, 1].map(|side| series(&all["windows"][case["windows"][side].as_str().unwrap()]));
        for (key, first, second) in
            [("statistic", &a, &b), ("w1_over_w2", &a, &b), ("w2_over_w1", &b, &a)]
        {
            let Some(expected) = case[key].as_f64() else { continue };
            let found = test.evidence(first, second).unwrap();
            assert!(
                is_close(found, expected),
                "{} {settings:?}: {found}, not {expected}",
                method.name()
            );
            compared += 1;
        }
    }
    assert_eq!(compared, 11);
}
