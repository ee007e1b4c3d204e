//! What every setting must do, in a method of any kind.

use std::collections::BTreeSet;

use cpd_core::Domain;
use cpdkit::{
    ChangeKind, Comparison, Error, Score, Segmentation, Series, SettingInfo, Settings, Value,
};

use crate::cases::{Case, Kind, does_not_apply, methods};
use crate::data::{map_values, noise, plain_change, step};

/// The keys that the front ends keep for themselves.
const RESERVED: [&str; 6] = ["method", "columns", "time", "group", "missing", "seed"];

#[derive(PartialEq)]
enum Output {
    Scores(Vec<Option<Score>>),
    Comparison(Comparison),
    /// Without its echo of the settings.
    Segmentation(Box<Segmentation>),
}

/// Series on one of which any setting should show.
fn probes(case: &Case) -> Vec<Series> {
    let columns = case.capabilities().min_columns;
    let shaped = |shape: fn(usize) -> f64| {
        map_values(&noise(240, columns, 1), |row, value| value + shape(row))
    };
    match case.kind {
        Kind::Scorer => vec![step(100 * columns, columns), case.step(columns.max(2))],
        Kind::WindowTest => {
            vec![noise(60, 2, 0), map_values(&noise(60, 2, 1), |_, value| value.round())]
        }
        Kind::Segmenter => vec![
            plain_change(case.capabilities().finds, 120, columns),
            // Steps of growing size, two seasons, and two changes of variance.
            shaped(|row| (row / 20 % 2 * row) as f64 / 60.0),
            shaped(|row| 5.0 * (row as f64 / 3.0).sin() + f64::from(row > 130) * 2.0),
            shaped(|row| (3 * (row % 5)) as f64),
            map_values(&plain_change(ChangeKind::Spread, 120, columns), |row, value| {
                if row < 60 { 0.2 * value } else { value }
            }),
            // A large step in the last two rows.
            shaped(|row| f64::from(row >= 238) * 40.0),
        ]
        .into_iter()
        .map(|series| case.counted(series))
        .collect(),
    }
}

/// `None` if the series is too short for the settings, or a scorer's are for another width.
fn output(case: &Case, series: &Series) -> Option<Output> {
    let output = match case.kind {
        Kind::Scorer => {
            let mut scorer = case.method.scorer(&case.settings, series.columns()).ok()?;
            scorer.update_all(&case.adapt(series)).map(Output::Scores)
        }
        Kind::WindowTest => case
            .window_test()
            .compare(&series.slice(0..30), &series.slice(30..60))
            .map(Output::Comparison),
        Kind::Segmenter => case.segment(series).map(|mut found| {
            found.settings = Settings::new();
            Output::Segmentation(Box::new(found))
        }),
    };
    match output {
        Ok(output) => Some(output),
        Err(Error::TooFewRows { .. }) => None,
        Err(Error::InvalidSetting { allowed, .. }) if allowed.ends_with("left to split") => None,
        Err(error) => panic!("{case:?}: {error}"),
    }
}

/// Whether some value of the setting changes the output. `None` if the case refuses it as not applying.
fn matters(case: &Case, info: &SettingInfo) -> Option<bool> {
    let trials = case.trial_values(info).into_iter();
    let trials = trials.filter(|value| {
        Some(value) != case.settings.get(info.key).or(info.default_value().as_ref())
    });
    let trials: Vec<_> = trials.map(|value| case.with(info.key, value).completed()).collect();
    let is_ruled_out = |error: &Error| {
        let names_a_cause =
            error.key().is_some_and(|key| key == info.key || case.settings.get(key).is_some());
        does_not_apply(error) && names_a_cause
    };
    if trials.iter().all(|trial| trial.as_ref().is_err_and(is_ruled_out)) {
        return None;
    }
    Some(probes(case).iter().any(|series| {
        let before = output(case, series);
        assert!(before.is_some() || case.kind != Kind::Scorer, "{case:?}");
        trials
            .iter()
            .flatten()
            .filter_map(|trial| output(trial, series))
            .any(|after| Some(after) != before)
    }))
}

#[test]
fn every_setting_changes_the_output_or_is_refused() {
    let mut shown = BTreeSet::new();
    for default in Kind::ALL.into_iter().flat_map(Kind::defaults) {
        for case in [vec![default.clone()], default.variants()].concat() {
            for info in case.method.settings() {
                let matters = matters(&case, info);
                assert_ne!(matters, Some(false), "`{}` does nothing in {case:?}", info.key);
                shown.extend(matters.map(|_| (case.method.name(), info.key)));
            }
        }
    }
    // One that is refused at the defaults must matter under some choice.
    for method in methods() {
        for info in
            method.settings().iter().filter(|info| !shown.contains(&(method.name(), info.key)))
        {
            let cases = Kind::ALL.into_iter().flat_map(Kind::cases);
            let mut cases = cases.filter(|case| case.method.name() == method.name());
            assert!(
                cases.any(|case| matters(&case, info) == Some(true)),
                "`{}` does nothing in {}",
                info.key,
                method.name()
            );
        }
    }
}

fn outside(domain: Domain) -> Vec<Value> {
    let numbers = match domain {
        Domain::Count { low, high } => vec![low as f64 - 1.0, low as f64 + 0.5, high as f64 + 1.0],
        Domain::Number { low, high }
        | Domain::PerColumn { low, high }
        | Domain::List { low, high, .. } => {
            vec![low.next_down(), high.next_up()]
        }
        Domain::Flag | Domain::Choice(_) | Domain::Matrix => vec![1.0],
        Domain::Any => vec![],
    };
    numbers.into_iter().chain([f64::NAN]).map(Value::from).chain(["no such thing".into()]).collect()
}

#[test]
fn a_value_outside_its_domain_is_refused_by_name() {
    for case in Kind::ALL.into_iter().flat_map(Kind::defaults) {
        for info in case.method.settings() {
            for bad in outside(info.domain()).into_iter().map(|value| case.with(info.key, value)) {
                assert_eq!(
                    bad.check().err().as_ref().and_then(Error::key),
                    Some(info.key),
                    "{bad:?}"
                );
            }
        }
    }
}

#[test]
fn a_key_is_declared_once_and_no_other_is_taken() {
    let keys: BTreeSet<_> =
        methods().flat_map(|method| method.settings()).map(|info| info.key).collect();
    assert!(RESERVED.iter().all(|key| !keys.contains(key)));
    for case in Kind::ALL.into_iter().flat_map(Kind::defaults) {
        for key in &keys {
            match case.method.settings().iter().filter(|info| info.key == *key).count() {
                0 => assert!(
                    matches!(case.with(key, 1).check(), Err(Error::UnknownSetting { .. })),
                    "{case:?}: {key}"
                ),
                count => assert_eq!(count, 1, "{case:?}: {key}"),
            }
        }
    }
}

#[test]
fn a_misspelled_method_gets_the_nearest_name() {
    for name in
        cpdkit::methods().iter().map(|method| method.name()).filter(|name| name.contains('-'))
    {
        let error = cpdkit::method(&name.replace('-', "_")).unwrap_err().to_string();
        assert!(error.contains(&format!("the nearest is `{name}`")), "{error}");
    }
}
