//! Claims and drift.

use cpd_core::{Method, Settings};
use cpdkit::memory::{MbGt, MbKs};

use super::*;

/// The broken claims and the drift, when `damaged` stands in for mb-gt after the results are stored.
fn check_with(damaged: Method) -> (Vec<String>, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    run(&parse(SMALL).unwrap()).write(&folder).unwrap();
    let experiment =
        Experiment::parse(Path::new("test.toml"), SMALL, &[damaged, MbKs::METHOD]).unwrap();
    let outcome = run(&experiment);
    (outcome.broken_claims(), outcome.drift_from(&folder))
}

#[test]
fn a_damaged_detector_fails_the_check() {
    assert_eq!(check_with(MbGt::METHOD), (vec![], vec![]));

    let forgetful = Method::of_scorer("mb-gt", "", MbGt::METHOD.settings(), |_, columns| {
        MbGt::METHOD.scorer(&Settings::new().with("window", 2), columns)
    });
    let (broken, drift) = check_with(forgetful);
    assert!(broken[0].contains("A large shift is found") && !drift.is_empty(), "{broken:?}");

    // No claim is fine enough to see this one.
    let off_by_one =
        Method::of_scorer("mb-gt", "", MbGt::METHOD.settings(), |settings, columns| {
            let window = settings.count("window")?.unwrap() - 1;
            MbGt::METHOD.scorer(&settings.clone().with("window", window), columns)
        });
    let (broken, drift) = check_with(off_by_one);
    assert!(broken.is_empty() && drift[0].contains("summary.csv: line"), "{drift:?}");
}

#[test]
fn edited_or_missing_results_are_drift() {
    let (experiment, folder) = (parse(SMALL).unwrap(), tempfile::tempdir().unwrap());
    let outcome = run(&experiment);
    assert_eq!(outcome.drift_from(&folder).len(), 1);
    outcome.write(&folder).unwrap();
    let curve = folder.path().join("roc-paper.csv");
    let text = std::fs::read_to_string(&curve).unwrap();
    std::fs::write(&curve, text.trim_end().rsplit_once('\n').unwrap().0).unwrap();
    std::fs::remove_file(folder.path().join("roc-paper.svg")).unwrap();
    let drift = outcome.drift_from(&folder).join("\n");
    assert!(
        drift.contains("roc-paper.svg: it is missing") && drift.contains("roc-paper.csv: it had")
    );
}

#[test]
fn each_kind_of_claim_can_pass_and_fail() {
    // With no shift, the pooled AUC is 0.5 ± 0.065; with a shift of 3, it is 1.
    let cases = [
        ("at = { shift = 0 }\nvalues = { mb-gt = 0.5 }\nwithin_errors = 3", "holds", 2),
        ("at = { shift = 0 }\nvalues = { mb-gt = 0.9 }\nwithin_errors = 3", "BROKEN", 2),
        (
            "at = { shift = 0 }\nvalues = { mb-gt = 0.9 }\nwithin_errors = 3\nreference_runs = 4",
            "holds",
            2,
        ),
        (
            "at = { shift = 0 }\nvalues = { mb-gt = 0.9 }\nwithin_errors = 3\nreference_error = 0.2",
            "holds",
            2,
        ),
        ("values = { mb-ks = 1 }\nwithin = 0.05", "BROKEN", 2),
        ("values = { mb-ks = 1 }\nwithin = 0.05\nholds = false", "does not hold", 2),
        ("values = { mb-ks = 1 }\nwithin = 0.9\nholds = false", "BROKEN, as it now holds", 2),
        ("at = { shift = 3 }\nclose = ['mb-gt', 'mb-ks']\nwithin = 0.05", "holds", 2),
        (
            "at = { shift = 3 }\nclose = ['mb-ks', { method = 'mb-ks', shift = 0 }]\nwithin = 0.05",
            "BROKEN",
            1,
        ),
        (
            "at = { shift = 3 }\nhigher = 'mb-ks'\nlower = { method = 'mb-gt', shift = 0 }\nby_errors = 2",
            "holds",
            2,
        ),
        (
            "at = { shift = 3 }\nhigher = 'mb-ks'\nlower = 0\nminus = { shift = 0 }\nby = 0.25",
            "holds",
            1,
        ),
        (
            "at = { shift = 3 }\nhigher = 'mb-ks'\nlower = 0\nminus = { shift = 0 }\nby = 0.75",
            "BROKEN",
            1,
        ),
        ("at = { shift = 0 }\nhigher = 0.75\nlower = 'mb-ks'", "holds", 1),
        ("higher = 0.75\nlower = 'mb-ks'", "BROKEN", 2),
    ];
    let claim = |body: &str| {
        format!("[[claims]]\nsays = 's'\nsource = 's'\nmetric = 'auc_pooled'\n{body}\n")
    };
    let text = cases.iter().fold(SMALL.to_owned(), |text, case| text + &claim(case.0));
    let experiment = parse(&text).unwrap();
    let [verdicts, _] = run(&experiment).verdicts();
    for ((body, status, comparisons), verdict) in cases.into_iter().zip(&verdicts[1..]) {
        assert_eq!((verdict.status(), verdict.findings.len()), (status, comparisons), "{body}");
    }
}

#[test]
fn a_claim_that_needs_a_missing_standard_error_is_broken_either_way() {
    for holds in [true, false] {
        let text = edited("runs = 40", "runs = 1") + &format!("by_errors = 2\nholds = {holds}");
        let experiment = parse(&text).unwrap();
        assert!(run(&experiment).broken_claims()[0].contains("without a standard error"));
    }
}

#[test]
fn the_size_for_ci_has_its_own_results_and_claims() {
    let ci = "[ci]\nruns = 10\n[[ci.claims]]\nsays = 'small'\nsource = 's'\nmetric = 'auc_paper'\nhigher = 'mb-ks'\nlower = 2";
    let (experiment, folder) =
        (parse(&format!("{SMALL}{ci}")).unwrap(), tempfile::tempdir().unwrap());
    let whole = run(&experiment);
    whole.write(&folder).unwrap();
    let small = experiment.run(&Options::new().ci_size(true)).unwrap();
    assert_eq!((whole.claim_count(), small.claim_count()), (2, 1));
    assert!(small.broken_claims()[0].contains("small") && small.drift_from(&folder).is_empty());
    assert!(small.write(&folder).is_err());
    std::fs::copy(folder.path().join("summary.csv"), folder.path().join("summary-ci.csv")).unwrap();
    assert_eq!(small.drift_from(&folder).len(), 1);
}
