//! Monitors on whole files with windows, and on everyday series.

use super::*;

/// 200 hours that step by 20 at each of these rows.
fn log(steps: &[usize]) -> String {
    let line = |row: usize| {
        let level = 20.0 * steps.iter().filter(|&&step| row >= step).count() as f64;
        format!(
            "2024-01-{:02} {:02}:00,{}\n",
            row / 24 + 1,
            row % 24,
            level + ((row * row) as f64).sin()
        )
    };
    "time,x\n".to_owned() + &(0..200).map(line).collect::<String>()
}

fn figures(source: &str, protocol: &str) -> Result<Vec<f64>> {
    let folder = tempfile::tempdir().unwrap();
    let windows = r#"{"set/a.csv": [["2024-01-06 00:00:00.000000", "2024-01-06 19:00:00.000000"]], "b.csv": [], "c.csv": [["2024-01-07", "2024-01-08"]]}"#;
    let turned: Vec<String> = (0..60).map(|row| f64::from(row * row).sin().to_string()).collect();
    let files = [
        ("a.csv", log(&[120])),
        ("b.csv", log(&[90])),
        ("c.csv", log(&[])),
        ("w.json", windows.into()),
        ("r.dat", turned.join(" ")),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let text = format!(
        "[protocol]\nkind = 'incidents'\nmetrics = ['missed', 'other_alarms', 'delay', 'nab']\n{protocol}\n\
         [[sources]]\nfiles = '*.csv'\n{source}\n[[methods]]\nmethod = 'glr'\nmonitor = {{ threshold = 15 }}"
    );
    let experiment = Experiment::parse(&folder.path().join("test.toml"), &text, cpdkit::methods())?;
    let outcome = experiment.run(&Options::new())?;
    Ok([Metric::Missed, Metric::OtherAlarms, Metric::Delay, Metric::Nab]
        .map(|metric| values(&outcome, metric)[0])
        .into())
}

#[test]
fn windows_come_from_dates_or_from_a_row() {
    // One window is hit at its fourth row, one of 25 rows is missed, and one alarm is outside.
    let by_dates = figures("windows = 'w.json'\ntrain_share = 0.3", "").unwrap();
    assert_eq!(by_dates[..3], [1.0, 1.0, (3.0 + 25.0) / 2.0]);
    assert!((45.0..47.25).contains(&by_dates[3]), "{by_dates:?}");
    let fault = "fault_at = 100\nhealthy = 'c'\nreference = 'r.dat'\ntransposed_reference = true";
    assert_eq!(figures(fault, "").unwrap()[..3], [1.0, 1.0, (23.0 + 100.0) / 2.0]);
    assert_eq!(figures(fault, "deadline = 10").unwrap()[..3], [2.0, 1.0, 10.0]);
}

#[test]
fn mistakes_in_a_source_of_incidents_are_named() {
    for (source, words) in [
        ("", "exactly one of `windows` and `fault_at`"),
        ("windows = 'w.json'\nhealthy = 'c'", "`healthy` goes with `fault_at`"),
        ("fault_at = 9\nhealthy = 'd'", "one of the files"),
        ("fault_at = 900", "`fault_at` is 900"),
        ("fault_at = 9\ntrain_share = 2", "`train_share` is 2"),
        ("windows = 'a.csv'", "line 7"),
    ] {
        let error = figures(source, "").unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_monitor_trains_on_a_third_of_an_everyday_series() {
    let text = "runs = 4\n[protocol]\nkind = 'alarms'\nmetrics = ['in_time', 'run_length']\n[[sources]]\n\
                generator = 'everyday'\nkind = 'stuck-sensor'\n[[methods]]\nmethod = 'omnibus'\n\
                monitor = { false_alarm_every = 1e7 }\n[[methods]]\nmethod = 'glr'\nmonitor = { threshold = 1e9 }";
    let experiment = parse(text).unwrap();
    let outcome = run(&experiment);
    assert_eq!(values(&outcome, Metric::InTime), [1.0, 0.0]);
    assert_eq!(values(&outcome, Metric::RunLength), [4.0 * 1600.0; 2]);
    for (from, to, words) in [
        ("stuck-sensor", "newest-runs", "too short"),
        ("threshold = 1e9", "train = 50", "first third"),
    ] {
        assert!(parse(&text.replace(from, to)).unwrap_err().to_string().contains(words));
    }
}
