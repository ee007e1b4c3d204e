use super::*;

const NILE: &str = include_str!("../../../../examples/nile.csv");

#[test]
fn the_nile_fell_in_1899() {
    let desk = Desk::new().with("nile.csv", NILE);
    let output = desk.run("detect nile.csv");
    assert!(
        output.out.contains("1 change")
            && output.out.contains("1899  28     volume  -23%  level fell"),
        "{output:?}"
    );
    assert!(
        output.code == 0
            && output.err.contains("the time is \"year\"")
            && !output.out.contains('\x1b')
    );
    assert_eq!(desk.run("detect nile.csv --fail-on-change").code, 1);
    let change = &desk.run("detect nile.csv --format json").json()[0]["changes"][0];
    assert_eq!((&change["time"], &change["line"]), (&"1899".into(), &30.into()));
    assert_eq!(change["before"]["volume"]["level"].as_f64().unwrap().round(), 1098.0);
}

/// The files hold the same dated step, as pandas writes it.
#[test]
fn workbooks_and_parquet_give_the_answer_of_the_text() {
    let desk = Desk::new()
        .with("a.csv", include_bytes!("step.csv"))
        .with("a.xlsx", include_bytes!("step.xlsx"))
        .with("a.parquet", include_bytes!("step.parquet"))
        .with("cut.xlsx", &include_bytes!("step.xlsx")[..2000])
        .with("cut.parquet", &include_bytes!("step.parquet")[..900]);
    let found = desk.run("detect a.csv a.xlsx a.parquet --format json").json();
    for key in ["index", "time", "before", "columns"] {
        assert!(
            found.iter().all(|series| series["changes"][0][key] == found[0]["changes"][0][key]),
            "{found:?}"
        );
    }
    assert_eq!(found[2]["changes"][0]["time"], "2024-01-02 06:00:00");
    desk.run("detect cut.xlsx").is_refusal("workbook");
    desk.run("detect cut.parquet").is_refusal("Parquet");
    desk.run("detect a.xlsx --sheet none").is_refusal("no sheet");
}

#[test]
fn every_method_works_in_each_command_that_it_lists() {
    let (calm, moved) = (levels(&[(600, 0.0)]), levels(&[(200, 0.0), (100, 12.0)]));
    let lines = |rows: std::ops::Range<usize>| {
        rows.map(|at| format!("{},{},{}\n", calm[300 + at], calm[599 - at], moved[at]))
            .collect::<String>()
    };
    let desk = Desk::new()
        .with("all", lines(0..300))
        .with("a", lines(100..200))
        .with("b", lines(200..300));
    let methods = desk.run("methods --format json").json();
    assert_eq!(methods.len(), cpdkit::methods().len());
    for method in methods {
        let name = method["name"].as_str().unwrap();
        for command in method["commands"].as_array().unwrap() {
            let arguments = match command.as_str().unwrap() {
                "detect" if cpdkit::method(name).unwrap().is_segmenter() => "detect all",
                "detect" => "detect all --set train=150 --set false_alarm_every=200",
                "watch" => "watch all --train 150 --false-alarm-every 200",
                "score" => "score all",
                _ => "compare a b",
            };
            let small = match name {
                "regression-online" => "--set window=20",
                "clasp" => "--columns 3",
                _ => "",
            };
            let output = desk.run(&format!("{arguments} --method {name} --format json {small}"));
            assert!(
                output.code == 0 && !output.json().is_empty(),
                "{arguments} {name}: {output:?}"
            );
        }
    }
    desk.run("watch all --method auto").is_refusal("scores a stream");
}

#[test]
fn a_bad_series_does_not_lose_the_others() {
    let row = |(at, value): (usize, f64)| {
        format!("a,{value}\nb,{}\n", if at == 7 { "oops".into() } else { value.to_string() })
    };
    let desk =
        Desk::new().with("long.csv", step().into_iter().enumerate().map(row).collect::<String>());
    let output = desk.run("detect long.csv absent.csv --group 1 --format json --fail-on-change");
    output.is_refusal("line 16");
    let found = output.json();
    assert_eq!((&found[0]["group"], &found[0]["changes"][0]["index"]), (&"a".into(), &100.into()));
    assert!(
        found[0]["error"].is_null()
            && found[1]["error"].is_string()
            && found[2]["error"].is_string()
    );
}

#[test]
fn names_stay_text_and_a_long_plot_stays_small_with_its_spike() {
    let mut values = levels(&[(100_000, 0.0), (100_000, 8.0)]);
    values[31_415] = 900.0;
    let desk = Desk::new().with("a.csv", column(values).replacen('x', "=<script>\x1b[2J&", 1));
    let (table, csv) = (
        desk.run("detect a.csv --plot a.svg --report a.html"),
        desk.run("detect a.csv --format csv"),
    );
    assert!(
        csv.out.contains(",'=<script>")
            && !format!("{}{}{}", table.out, table.err, csv.out).contains('\x1b')
    );
    let (plot, page) = (desk.read("a.svg"), desk.read("a.html"));
    assert!(plot.contains("&lt;script&gt;") && !plot.contains("<script") && plot.len() < 50_000);
    // The page's one script is its own, and it keeps enough points to zoom in on.
    assert!(
        page.contains("&lt;script&gt;")
            && page.matches("<script").count() == 1
            && page.len() < 250_000
    );
    assert!(plot.contains("\n800\n") && page.contains(">800<"), "the axis reaches the spike");
    desk.run("detect a.csv --plot a.csv").is_refusal("overwrite");
}

#[test]
fn score_prints_every_row_and_is_the_unit_of_the_threshold() {
    let desk = Desk::new().with("a", "x\n1\nNA\n3\n").with("step", column(step()));
    assert_eq!(
        desk.run("score a --method cusum").out,
        "index,score,onset\n0,0.5,0\n1,,\n2,3.0,0\n"
    );
    let scores = desk.run("score step --train 50 --format json").json();
    let first = scores.iter().find(|row| row["score"].as_f64() > Some(20.0)).unwrap();
    let alarm = &desk.run("watch step --train 50 --threshold 20 --format json").json()[0];
    assert_eq!((&alarm["index"], &alarm["score"]), (&first["index"], &first["score"]));
}

#[test]
fn compare_sees_a_mean_and_a_spread() {
    let noise = levels(&[(400, 0.0)]);
    let desk = Desk::new().with("a", column(noise[..200].to_vec()));
    for (scale, offset, code) in [(1.0, 0.0, 0), (1.0, 0.6, 1), (0.4, 0.0, 1)] {
        let later = column(noise[200..].iter().map(|value| value * scale + offset));
        assert_eq!(
            desk.pipe(&later, "compare a - --fail-on-change").code,
            code,
            "{scale} {offset}"
        );
    }
    desk.pipe("y\n1\n5\n2\n", "compare a -")
        .is_refusal(r#"a has the column "x", but standard input has not"#);
}

#[test]
fn a_closed_pipe_is_quiet() {
    let desk = Desk::new().with("a", column(levels(&[(100_000, 0.0)])));
    let mut child = desk.command("score a --method glr").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"));
}

#[test]
fn an_experiment_runs_anywhere_and_shells_get_completions() {
    let text = "runs = 5\n[[sources]]\ngenerator = 'gaussian'\nlength = 50\nchanges = [{ at = 25, shift = 3 }]\n[[methods]]\nmethod = 'glr'";
    let desk = Desk::new().with("small.toml", text);
    assert_eq!(desk.run("run small.toml").code, 0);
    assert!(desk.read("results/small/summary.csv").contains("gaussian,glr,auc_pooled,1,"));
    assert!(desk.run("completions bash").out.contains("--false-alarm-every"));
}

#[test]
fn the_command_finds_what_the_library_finds() {
    let values = levels(&[(200, 0.0), (100, 12.0)]);
    let rows: Vec<[f64; 2]> =
        values.iter().zip(values[..150].repeat(2)).map(|(&a, b)| [a, b]).collect();
    let text: String = rows.iter().map(|[a, b]| format!("{a},{b}\n")).collect();
    for method in cpdkit::methods() {
        let (settings, flags) = match method.is_segmenter() {
            true => (cpdkit::Settings::new(), ""),
            false => (
                cpdkit::Settings::new().with("false_alarm_every", 200),
                "--set false_alarm_every=200",
            ),
        };
        let (series, flags) = match method.capabilities(&settings).max_columns {
            1 => (cpdkit::Series::from_slice(&values), "--columns 1"),
            _ => (cpdkit::Series::from_rows(&rows), flags),
        };
        let found = cpdkit::segmenter(method.name(), &settings).unwrap().segment(&series.unwrap());
        let expected: Vec<u64> =
            found.unwrap().indices().into_iter().map(|index| index as u64).collect();
        assert_eq!(detect(&text, &format!("--method {} {flags}", method.name())), expected);
    }
}

#[test]
fn a_monitor_refuses_a_chart_that_is_set_in_the_units_of_the_data() {
    let desk = Desk::new().with("a", column(step()));
    desk.run("detect a --method glr --set mean_before=100").is_refusal("`mean_before` is 100");
    desk.run("watch a --method cusum --set mean_after=115").is_refusal("in deviations");
    for set in ["family=gaussian", "mean_after=2"] {
        assert_eq!(detect(&column(step()), &format!("--method cusum --set {set}")), [100]);
    }
}

/// Each has 60 rows, and a step in `x` at the 30th.
#[test]
fn workbooks_and_parquet_are_read_with_their_kinds_of_time() {
    let files: [(&[u8], &str); 4] = [
        // Behind a chart sheet and a hidden one.
        (include_bytes!("durations.xlsx"), "30:00:00"),
        // A clock in nanoseconds.
        (include_bytes!("clock.parquet"), "07:30:00"),
        // With a data frame's index, which has gaps.
        (include_bytes!("zoned.parquet"), "2024-01-02 05:00:00Z"),
        // The times start at midnight, beside a duration that is no part of them.
        (include_bytes!("laps.parquet"), "2024-01-02 06:00:00"),
    ];
    for (bytes, time) in files {
        let output = Desk::new().with("a", bytes).run("detect a --format json");
        let found = &output.json()[0];
        let mut signals = found["columns"].as_array().unwrap().iter();
        assert!(signals.all(|name| name == "x" || name == "lap"), "{output:?}");
        assert!(found["changes"][0]["index"] == 30, "{output:?}");
        assert_eq!(found["changes"][0]["time"], time);
    }
}
