//! The protocols for segmenters.

use super::*;

const MANY: &str = "runs = 6
[protocol]
kind = 'changes'
tolerance = 3
metrics = ['f1', 'precision', 'recall', 'false_alarms']
[[sources]]
generator = 'gaussian'
length = 300
changes = [{ at = 100, deviation = 30 }, { at = 200, deviation = 600 }]
transforms = { difference = 1 }
[[methods]]
method = 'cov-lrt'
order = 0
alpha = 1e-6
robust = false
[[methods]]
method = 'kcd'
threshold = 1e6
transforms = { covariance = 5 }
";

#[test]
fn every_change_counts_at_its_row_in_the_source() {
    let experiment = parse(MANY).unwrap();
    let outcome = run(&experiment);
    assert_eq!(values(&outcome, Metric::Recall), [1.0, 0.0]);
    assert_eq!(values(&outcome, Metric::Precision), [1.0, 1.0]);
    assert_eq!(values(&outcome, Metric::FalseAlarms), [0.0, 0.0]);
    for (from, to, words) in [
        ("'kcd'\nthreshold = 1e6", "'mb-gt'", "segments a whole series"),
        ("tolerance = 3", "horizon = 1", "no key `horizon`"),
        ("generator = 'gaussian'", "files = 'a.csv'", "needs a `generator`"),
    ] {
        assert!(parse(&MANY.replace(from, to)).unwrap_err().to_string().contains(words), "{to}");
    }
}

#[test]
fn a_survey_lists_the_times_of_the_changes_in_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut price = 1.0;
    let row = |day: i32| {
        price *= (f64::from(day * day).sin() * if day < 151 { 1e-4 } else { 0.1 }).exp();
        format!("{},{price},{}\n", 1000 + 2 * day, 2.0 + f64::from(day * day).cos())
    };
    std::fs::write(
        folder.path().join("a.csv"),
        format!("time,price,other\n{}", (0..300).map(row).collect::<String>()),
    )
    .unwrap();
    let text = "[protocol]\nkind = 'survey'\n[[methods]]\nmethod = 'cov-lrt'\norder = 0\nalpha = 1e-6\n\
                [[sources]]\nfiles = 'a.csv'\ntransforms = [{ log = true }, { difference = 1 }]";
    let experiment =
        Experiment::parse(&folder.path().join("e.toml"), text, cpdkit::methods()).unwrap();
    let outcome = run(&experiment);
    assert_eq!(values(&outcome, Metric::Changes), [1.0]);
    let files = crate::output::all_files(&outcome).unwrap();
    let listed = &files.iter().find(|file| file.0 == "changes.csv").unwrap().1;
    assert!(listed.contains("files,cov-lrt,a,151,1302,price,"), "{listed}");
    assert!(parse(&format!("runs = 2\n{text}")).unwrap_err().to_string().contains("no runs"));
}
