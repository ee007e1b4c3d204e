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
        ("'kcd'\nthreshold = 1e6", "'pelt'\nmonitor = {}", "scores a stream"),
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

#[test]
fn an_exact_run_has_the_kind_and_the_column_expected() {
    let text = "runs = 4\n[protocol]\nkind = 'changes'\ntolerance = 0\nmetrics = ['exact', 'intervals', 'changes']\n\
                [[sources]]\ngenerator = 'gaussian'\nlength = 200\ncolumns = 2\nexpect = { kind = 'level', column = 1 }\n\
                changes = [{ at = 90, shift = [0, 20] }]\n[[methods]]\nmethod = 'auto'\n[[methods]]\nbaseline = 'zero'";
    let figures = |text: &str, metric| values(&run(&parse(text).unwrap()), metric);
    assert_eq!(figures(text, Metric::Exact), [1.0, 0.0]);
    assert_eq!(figures(text, Metric::Changes), [1.0, 0.0]);
    assert_eq!(figures(text, Metric::Intervals)[0], 1.0);
    for (from, to) in [("'level'", "'spread'"), ("column = 1", "column = 0")] {
        assert_eq!(figures(&text.replace(from, to), Metric::Exact), [0.0, 0.0]);
    }
}

#[test]
fn labelled_json_keeps_its_rows_across_nulls_and_names_its_faults() {
    let folder = tempfile::tempdir().unwrap();
    let value = |row: i32| match row {
        5..10 => "null".into(),
        _ => (f64::from(row * row).sin() + if row < 40 { 0.0 } else { 20.0 }).to_string(),
    };
    let raw = (0..80).map(value).collect::<Vec<_>>().join(",");
    let series =
        format!(r#"{{"name": "a", "n_obs": 80, "series": [{{"label": "x", "raw": [{raw}]}}]}}"#);
    let text = "[protocol]\nkind = 'labelled'\ntolerance = 0\n[[methods]]\nmethod = 'auto'\n\
                [[sources]]\nfiles = 'a.json'\nannotations = 'labels.json'";
    let covering = |series: &str, labels: &str| {
        std::fs::write(folder.path().join("a.json"), series).unwrap();
        std::fs::write(folder.path().join("labels.json"), labels).unwrap();
        let experiment = Experiment::parse(&folder.path().join("e.toml"), text, cpdkit::methods())?;
        experiment.run(&Options::new()).map(|outcome| values(&outcome, Metric::Covering))
    };
    let labels = r#"{"a": {"1": [40]}}"#;
    assert_eq!(covering(&series, labels).unwrap(), [1.0]);
    for (series, labels, words) in [
        (&series[..100], labels, "not JSON"),
        (&series.replace("80,", "81,"), labels, "has 80 values, not 81"),
        (&series.replacen("null", "\"NA\"", 1), labels, "at row 5"),
        (&series, r#"{"a": {"1": [80]}}"#, "rows below 80"),
        (&series, r#"{"b": {"1": []}}"#, "nobody has annotated"),
    ] {
        let error = covering(series, labels).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_scorer_finds_changes_through_a_monitor() {
    let experiment =
        parse(&MANY.replace("'kcd'\nthreshold = 1e6\ntransforms = { covariance = 5 }", "'mb-gt'"))
            .unwrap();
    assert_eq!(values(&run(&experiment), Metric::Recall)[1], 1.0);
}

#[test]
fn alarms_give_a_run_length_and_a_delay() {
    let text = "runs = 20\n[protocol]\nkind = 'alarms'\nreuse = 5\nmetrics = ['run_length', 'delay', 'exact']\n\
                [[sources]]\ngenerator = 'gaussian'\nlength = 500\nchanges = [{ at = 20, shift = 50 }]\n\
                [[methods]]\nmethod = 'glr'\nmonitor = { false_alarm_every = 100 }\n\
                [[methods]]\nmethod = 'cusum'\nscenarios = 'gaussian'\nmonitor = { threshold = 24 }";
    let experiment = parse(text).unwrap();
    let outcome = run(&experiment);
    let lengths = values(&outcome, Metric::RunLength);
    assert!((70.0..140.0).contains(&lengths[0]) && lengths[1] == 10_000.0, "{lengths:?}");
    // A clipped residual adds 2.5 to the sum.
    assert!((9.0..=10.0).contains(&values(&outcome, Metric::Delay)[1]));
    assert_eq!(values(&outcome, Metric::Exact)[1], 1.0);
    for (from, to, words) in [
        ("= 100 }", "= 1 }", "line 12: `false_alarm_every` is 1"),
        ("scenarios = 'gaussian'", "scenarios = 'gausian'", "the nearest is `gaussian`"),
    ] {
        let error = parse(&text.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_long_table_is_set_side_by_side_and_scored_by_its_labels() {
    let folder = tempfile::tempdir().unwrap();
    let row = |(id, t): (i32, i32)| {
        let is_faulty = id == 2 && t >= 200;
        format!(
            "{},{id},{},{}\n",
            2 * t,
            f64::from((t + id).pow(2)).sin() + 9.0 * f64::from(is_faulty),
            u8::from(is_faulty)
        )
    };
    let rows: String =
        [1, 2].into_iter().flat_map(|id| (0..300 + id).map(move |t| (id, t))).map(row).collect();
    std::fs::write(folder.path().join("a.csv"), format!("time,id,x,fault\n{rows}")).unwrap();
    let text = "[protocol]\nkind = 'labelled'\ntolerance = 0\nmetrics = ['nab', 'recall']\nnab = { window = 120 }\n\
                [[methods]]\nmethod = 'glr'\n[[sources]]\nfiles = 'a.csv'\ncolumns = 'x'\nlabel = 'fault'\n\
                side_by_side = { column = 'id', values = [1, 2] }";
    let experiment =
        Experiment::parse(&folder.path().join("e.toml"), text, cpdkit::methods()).unwrap();
    let outcome = run(&experiment);
    assert!(values(&outcome, Metric::Nab)[0] > 98.0 && values(&outcome, Metric::Recall) == [1.0]);
    assert_eq!(outcome.whole[0].found[0].columns, ["x 2"]);
}

#[test]
fn a_list_labels_plain_tables_and_a_short_one_may_count_as_unchanged() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("long.txt", &["0.5\n".repeat(40), "7.5\n".repeat(60)].concat());
    write("short.txt", &["0.5\n".repeat(10), "7.5\n".repeat(10)].concat());
    let text = r#"
        protocol = { kind = "labelled", tolerance = 0, metrics = "covering" }
        sources = { files = "*.txt", annotations = "changes.list" }
        methods = { method = "e-divisive", allow_short = true }
    "#;
    let covering = |text: &str, list: &str| {
        write("changes.list", list);
        write("listed.toml", text);
        let experiment = Experiment::load(folder.path().join("listed.toml")).unwrap();
        let outcome = experiment.run(&Options::new()).map_err(|error| error.to_string())?;
        Ok::<_, String>(values(&outcome, Metric::Covering))
    };
    let list = "short,5,10\nlong,5,40\n";
    assert_eq!(covering(text, list), Ok(vec![(1.0 + 0.5) / 2.0]));
    assert!(covering(&text.replace("true", "false"), list).unwrap_err().contains("too few rows"));
    assert!(covering(text, "long,5,40\n").unwrap_err().contains("no line starts with \"short\""));
    assert!(covering(text, "short,5\nlong,5,100\n").unwrap_err().contains("line 2 holds \"100\""));
}
