//! The `serde` feature. The manifest turns it on for the tests.

use std::fmt::Debug;

use cpdkit::monitor::Alarm;
use cpdkit::{
    AlarmLevel, Change, ChangeKind, Comparison, Context, Direction, Outlier, Regime, Score, Season,
    SeasonalFit, Segmentation, Series, Settings, Value,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

/// The text is pinned, as what one release wrote must open in the next.
#[track_caller]
fn assert_round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T, text: &str) {
    assert_eq!(serde_json::to_string(value).unwrap(), text);
    assert_eq!(&serde_json::from_str::<T>(text).unwrap(), value);
}

/// A rise of 10 at row 150, in a little noise.
fn step() -> Series {
    let noise =
        |row: u32| f64::from(row.wrapping_mul(row).wrapping_mul(2_654_435_761) >> 22) / 1024.0;
    let values: Vec<f64> =
        (0..300).map(|row| noise(row) + if row < 150 { 0.0 } else { 10.0 }).collect();
    Series::from_slice(&values).unwrap()
}

#[test]
fn a_change_round_trips() {
    let mut change = Change::at(7);
    change.interval = Some(6..=9);
    change.statistic = Some(0.1 + 0.2);
    change.p_value = Some(1e-300);
    change.columns = vec![2];
    change.kinds = vec![ChangeKind::Level];
    change.before = vec![Regime::new(1.0, 0.0, 0.5)];
    change.after = vec![Regime::new(3.0, -0.25, 0.5)];
    change.reported_at = Some(11);
    change.covariance_change = Some(vec![1.0]);
    change.end = Some(10);
    change.effects = vec![cpdkit::Effect::new(2, ChangeKind::Level)];
    change.rank = Some(1);
    let text = concat!(
        r#"{"index":7,"interval":{"start":6,"end":9},"statistic":0.30000000000000004,"p_value":1e-300,"#,
        r#""columns":[2],"kinds":["level"],"before":[{"level":1.0,"slope":0.0,"spread":0.5}],"#,
        r#""after":[{"level":3.0,"slope":-0.25,"spread":0.5}],"reported_at":11,"covariance_change":[1.0],"#,
        r#""end":10,"effects":[{"column":2,"kind":"level","size":null,"relative_size":null,"index":null}],"rank":1}"#
    );
    assert_round_trip(&change, text);
    let earlier: Change =
        serde_json::from_str(&format!("{}}}", text.rsplit_once(r#","end""#).unwrap().0)).unwrap();
    assert_eq!((earlier.end, earlier.effects.len(), earlier.rank), (None, 0, None));
}

#[test]
fn the_small_results_round_trip() {
    assert_round_trip(
        &Season::new(1, 24.0),
        r#"{"column":1,"period":24.0,"is_proportional":false}"#,
    );
    let earlier: Season = serde_json::from_str(r#"{"column":1,"period":24.0}"#).unwrap();
    assert_eq!(earlier, Season::new(1, 24.0));
    assert_round_trip(
        &Outlier::new(5, 1, 9.0, 2.0),
        r#"{"index":5,"column":1,"value":9.0,"expected":2.0}"#,
    );
    assert_round_trip(&SeasonalFit::new(1, vec![0.5]), r#"{"column":1,"values":[0.5]}"#);
    assert_round_trip(&Comparison::new(2.5, None), r#"{"statistic":2.5,"p_value":null}"#);
    let mut score = Score::new(4.5, 3);
    score.direction = Some(Direction::Down);
    score.alarm = Some(AlarmLevel::Warning);
    assert_round_trip(&score, r#"{"value":4.5,"onset":3,"direction":"down","alarm":"warning"}"#);
}

#[test]
fn a_variant_is_written_as_its_name() {
    use ChangeKind::{Correlation, Distribution, Level, Slope, Spread};
    for kind in [Level, Slope, Spread, Correlation, Distribution] {
        assert_round_trip(&kind, &format!("{:?}", kind.name()));
    }
    for direction in [Direction::Up, Direction::Down] {
        assert_round_trip(&direction, &format!("{:?}", direction.name()));
    }
    for level in [AlarmLevel::Warning, AlarmLevel::Change] {
        assert_round_trip(&level, &format!("{:?}", level.name()));
    }
}

#[test]
fn settings_are_bare_values_and_refuse_null_and_objects() {
    let settings = Settings::new()
        .with("window", 50)
        .with("alpha", 0.05)
        .with("cost", "trend")
        .with("seasons", false)
        .with("matrix", vec![vec![1.0, 0.5], vec![-2.0, 1.0]]);
    let text =
        r#"{"alpha":0.05,"cost":"trend","matrix":[[1,0.5],[-2,1]],"seasons":false,"window":50}"#;
    assert_round_trip(&settings, text);
    for bad in ["null", "{}", "[1, null]"] {
        let error = serde_json::from_str::<Value>(bad).unwrap_err().to_string();
        assert!(error.starts_with("a setting must be"), "{bad}: {error}");
    }
}

#[test]
fn fields_may_be_absent_or_unknown_but_for_the_index() {
    let change: Change = serde_json::from_str(r#"{"index":7,"of_a_later_release":[1]}"#).unwrap();
    assert_eq!(change, Change::at(7));
    let error = serde_json::from_str::<Change>("{}").unwrap_err();
    assert!(error.to_string().contains("missing field `index`"), "{error}");
}

#[test]
fn an_alarm_round_trips() {
    let settings = Settings::new().with("train", 100).with("threshold", 50);
    let alarms = cpdkit::monitor(None, &settings, 1).unwrap().update_all(&step()).unwrap();
    let score = json!(alarms[0].score);
    let text = format!(
        r#"{{"index":{},"onset":150,"level":"change","score":{score},"threshold":50.0,"direction":"up","columns":[0],"kind":"level"}}"#,
        alarms[0].index
    );
    let earlier: Alarm = serde_json::from_str(&text.replace(r#","kind":"level""#, "")).unwrap();
    assert_eq!((earlier.onset, earlier.kind.name()), (150, "distribution"));
    assert_round_trip::<Alarm>(&alarms[0], &text);
}

#[test]
fn a_segmentation_is_written_with_its_models() {
    let settings = Settings::new().with("changes", 1);
    let found: Segmentation = cpdkit::detect("pelt", &settings, &step(), &Context::new()).unwrap();
    let segment = |at: usize, start: usize, end: usize| {
        let model = &found.segments[at].models[0];
        let model = json!({
            "basis": model.basis.name(),
            "origin": model.origin,
            "scale": model.scale,
            "coefficients": model.coefficients,
            "spread": model.spread,
        });
        json!({"rows": {"start": start, "end": end}, "models": [model]})
    };
    let expected = json!({
        "changes": found.changes,
        "settings": found.settings,
        "segments": [segment(0, 0, 150), segment(1, 150, 300)],
        "cost": found.cost,
        "seasons": [],
        "notes": found.notes,
        "possible": [],
        "outliers": [],
        "seasonal_fits": [],
        "filtered_out": [],
    });
    assert_eq!(json!(found), expected);
}
