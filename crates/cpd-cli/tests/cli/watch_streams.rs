//! `watch` on streams with seasons, gaps and spikes, and on states of the first release.

use std::time::Duration;

use super::*;

/// Twelve days of an hourly load that rises by 8 at row 220, with each row's time spelt by `time`.
fn hourly(time: impl Fn(usize, usize) -> String) -> String {
    let line = |(row, value): (usize, f64)| {
        let load = value + if (8..18).contains(&(row % 24)) { 70.0 } else { 20.0 };
        format!("{},{load}\n", time(row / 24, row % 24))
    };
    // Rows are missing, so that only their times keep the season in step.
    let rows =
        levels(&[(220, 0.0), (68, 8.0)]).into_iter().enumerate().filter(|(row, _)| row % 29 != 5);
    ["time,load\n".into()].into_iter().chain(rows.map(line)).collect()
}

#[test]
fn a_season_goes_by_the_time_however_that_is_spelt() {
    let spellings: [fn(usize, usize) -> String; 5] = [
        |day, hour| format!("2024-03-{:02} {hour:02}:00", day + 1),
        |day, hour| format!("03/{:02}/2024 {hour:02}:00", day + 7),
        |day, hour| format!("{}000", 1_704_067_200 + 3600 * (24 * day + hour)),
        |day, hour| format!("{}", 24 * day + hour),
        |_, hour| format!("{hour:02}:00:00"),
    ];
    for time in spellings {
        let output = Desk::new().pipe(&hourly(time), "watch --train 200 --format json");
        let alarms = output.json();
        assert!(output.err.contains("is taken out of \"load\""), "{output:?}");
        assert!(
            alarms.len() == 1 && alarms[0]["onset"] == 212 && alarms[0]["kind"] == "level",
            "{output:?}"
        );
    }
}

/// `b` starts at row 100, and steps at 700. `remark` is empty until it holds text.
fn late() -> Vec<String> {
    let line = |(row, value): (usize, &[f64])| {
        let b = value[1] + if row < 700 { 0.0 } else { 6.0 };
        let (b, remark) = (
            if row < 100 { String::new() } else { b.to_string() },
            if row < 600 { "" } else { "hot" },
        );
        format!("{},{b},{remark}\n", value[0])
    };
    ["a,b,remark\n".into()]
        .into_iter()
        .chain(levels(&[(1600, 0.0)]).chunks(2).enumerate().map(line))
        .collect()
}

#[test]
fn a_late_column_is_used_however_the_pipe_is_timed() {
    let (desk, lines) = (Desk::new().with("log", late().concat()), late());
    let whole = desk.run("watch log --format json");
    assert!(whole.json().len() == 1 && whole.json()[0]["columns"][0] == "b", "{whole:?}");
    assert!(whole.err.lines().count() < 25, "{}", whole.err);
    for cut in [5, 30, 150] {
        let mut child = desk.command("watch --format json").spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(lines[..cut].concat().as_bytes()).unwrap();
        std::thread::sleep(Duration::from_millis(150));
        stdin.write_all(lines[cut..].concat().as_bytes()).unwrap();
        drop(stdin);
        assert_eq!(String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap(), whole.out);
    }
}

#[test]
fn a_dead_column_costs_its_rows_only_under_skip() {
    let values = levels(&[(1400, 0.0), (200, 6.0)]);
    let line = |(row, pair): (usize, &[f64])| match row {
        ..550 => format!("{},{}\n", pair[0], pair[1]),
        _ => format!("{},\n", pair[0]),
    };
    let desk = Desk::new().with(
        "log",
        "a,b\n".to_owned() + &values.chunks(2).enumerate().map(line).collect::<String>(),
    );
    let output = desk.run("watch log");
    assert!(
        output.out.contains("a rose from index 700")
            && output.err.contains("\"b\" has had no value"),
        "{output:?}"
    );
    let skipping = desk.run("watch log --missing skip");
    assert!(skipping.out.is_empty() && skipping.err.contains("250 skipped"), "{skipping:?}");
    desk.run("watch log --missing error").is_refusal("line 552");
}

#[test]
fn an_outlier_is_a_warning_that_fails_nothing() {
    let desk = Desk::new().with("log", column(levels(&[(600, 0.0), (1, 15.0), (100, 0.0)])));
    let output = desk.run("watch log --outliers --fail-on-change");
    assert!(
        output.code == 0 && output.out.starts_with("warning at index 600: x has a high outlier"),
        "{output:?}"
    );
    assert_eq!(desk.run("watch log").out, "");
    desk.run("watch log --outliers --method sensor-array").is_refusal("`outliers`");
}

#[test]
fn a_setting_of_glr_still_means_glr_with_no_season() {
    let desk =
        Desk::new().with("log", hourly(|day, hour| format!("2024-03-{:02} {hour:02}:00", day + 1)));
    for (flags, has_season) in [
        ("--set window=50", false),
        ("--threshold 12", false),
        ("--threshold 12 --set season_length=1d", true),
    ] {
        let output = desk.run(&format!("watch log --train 200 --state s {flags}"));
        assert!(
            desk.read("s").contains("\"method\":\"glr\"")
                && output.err.contains("taken out") == has_season
        );
        std::fs::remove_file(desk.path("s")).unwrap();
    }
}

/// The first release saved watch-default-1.json under `watch --state s`, after the first 600 of these rows. It then
/// raised this alarm.
#[test]
fn a_default_state_of_version_1_goes_on_with_its_glr_and_its_threshold() {
    let rows: String = (600..800)
        .map(|t: i32| format!("{:.3}\n", f64::from(t * t).sin() + f64::from(t >= 700) * 2.0))
        .collect();
    let desk = Desk::new().with("s", include_str!("watch-default-1.json"));
    let alarms = desk.pipe(&rows, "watch --state s --format json").json();
    let numbers =
        ["index", "onset", "score", "threshold"].map(|field| alarms[0][field].as_f64().unwrap());
    assert_eq!((alarms.len(), numbers), (1, [702.0, 699.0, 9.045927414489661, 7.831184644174599]));
    assert_eq!(desk.pipe("2.1\n", "watch --state s").code, 0);
}

#[test]
fn an_uptime_raises_no_alarm_until_it_restarts() {
    let uptime = |row: u32| f64::from(if row < 3000 { 3333 + 10 * row } else { 10 * (row - 3000) });
    let output = Desk::new().pipe(&crate::column((0..3020).map(uptime)), "watch --format json");
    let alarms: Vec<_> =
        output.json().iter().map(|alarm| alarm["index"].as_u64().unwrap()).collect();
    assert!(matches!(alarms[..], [3000..3005]), "{alarms:?}");
}
