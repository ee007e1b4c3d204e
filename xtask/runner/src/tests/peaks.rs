//! The protocol of peaks.

use super::*;

const PEAKS: &str = "runs = 3
[protocol]
kind = 'peaks'
[[sources]]
generator = 'liu'
set = 'switching-covariance'
length = 1500
transforms = [{ difference = 1 }]
[[methods]]
method = 'mmd'
[[methods]]
method = 'hotelling'
";

#[test]
fn a_scorer_that_sees_the_changes_is_far_ahead_of_one_that_cannot() {
    let experiment = parse(PEAKS).unwrap();
    let areas = values(&run(&experiment), Metric::Auc);
    assert!(areas[0] > 0.8 && areas[1] < 0.5, "{areas:?}");
}

#[test]
fn a_run_needs_its_length_a_score_and_a_change() {
    let error = parse(&PEAKS.replace("1500", "5001")).unwrap_err().to_string();
    assert!(error.contains("line 7") && error.contains("5000"), "{error}");
    let failure = |text: &str| parse(text).unwrap().run(&Options::new()).err().unwrap().to_string();
    assert!(failure(&format!("{PEAKS}window = 900")).contains("no score"));
    let steady = PEAKS.replace("'liu'\nset = 'switching-covariance'", "'gaussian'");
    assert!(failure(&steady).contains("`changes`"));
}
