//! auto through the command: everyday series, dates, gaps, and all that it reports beside the changes.

use serde_json::{Value, json};

use crate::{Desk, column, detect, levels};

const GAPS: &str = include_str!("cases/gap-in-other-column.csv");

#[track_caller]
fn assert_changes(text: &str, expected: &[u64], margin: u64) {
    let found = detect(text, "");
    let is_near = found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= margin);
    assert!(found.len() == expected.len() && is_near, "{found:?}");
}

#[track_caller]
fn record(text: &str, flags: &str) -> Value {
    let output = Desk::new().pipe(text, &format!("detect - --format json {flags}"));
    assert_eq!(output.code, 0, "{output:?}");
    output.json().remove(0)
}

/// Four weeks of hours, which are busy by day. `time` spells an hour.
fn office_hours(time: impl Fn(usize) -> String) -> String {
    let line = |(hour, noise): (usize, f64)| {
        format!(
            "{},{}\n",
            time(hour),
            noise + if (9..17).contains(&(hour % 24)) { 20.0 } else { 0.0 }
        )
    };
    "time,load\n".to_owned()
        + &levels(&[(672, 0.0)]).into_iter().enumerate().map(line).collect::<String>()
}

fn date(hour: usize) -> String {
    format!("2024-01-{:02} {:02}:00", 1 + hour / 24, hour % 24)
}

#[test]
fn an_error_rate_rises_from_1_to_10_percent() {
    assert_changes(include_str!("cases/error-rate-1-to-10.csv"), &[1000], 40);
}

#[test]
fn the_last_four_runs_are_slower() {
    assert_changes(include_str!("cases/regression-last-4-runs.csv"), &[40], 0);
}

#[test]
fn a_season_on_uneven_dates_steps() {
    assert_changes(include_str!("cases/uneven-season-step.csv"), &[109], 2);
}

#[test]
fn daily_traffic_halves() {
    assert_changes(include_str!("cases/daily-traffic-halves.csv"), &[244], 5);
}

#[test]
fn a_frequency_changes_back_and_forth() {
    assert_changes(include_str!("cases/frequency-ABABA.csv"), &[500, 1000, 1500, 2000], 25);
}

#[test]
fn two_steady_modes_are_no_change() {
    assert_changes(include_str!("cases/bimodal-steady.csv"), &[], 0);
}

#[test]
fn a_gap_in_one_column_hides_no_change_in_another() {
    assert_changes(GAPS, &[70], 0);
    let found = record(GAPS, "");
    assert_eq!(found["changes"][0]["columns"], json!(["target"]));
    assert!(found["notes"].to_string().contains("left out the missing values"), "{found}");
    for flags in ["--missing skip", "--method pelt"] {
        let notes = record(GAPS, &format!("--columns target,foo {flags}"))["notes"].to_string();
        assert!(notes.contains("rows with a missing value"), "{flags}: {notes}");
    }
}

#[test]
fn a_mostly_empty_column_is_searched_on_its_own_rows() {
    let line = |(row, value): (usize, &f64)| match row % 10 {
        0 => format!("{},{}\n", row * 7 % 11, value),
        _ => format!("{},\n", row * 7 % 11),
    };
    let lines: String = levels(&[(200, 0.0), (200, 30.0)]).iter().enumerate().map(line).collect();
    let change = &record(&format!("often,rare\n{lines}"), "")["changes"][0];
    assert_eq!((&change["index"], &change["columns"]), (&json!(200), &json!(["rare"])));
}

#[test]
fn what_cannot_take_gaps_refuses_per_column() {
    let desk = Desk::new().with("a.csv", GAPS);
    for command in ["detect a.csv --method pelt", "score a.csv --method glr", "compare a.csv a.csv"]
    {
        desk.run(&format!("{command} --missing per-column")).is_refusal("cannot take gaps");
    }
}

#[test]
fn a_season_is_named_by_the_calendar_only_where_there_are_dates() {
    let epoch =
        |unit: usize| office_hours(|hour| (unit * (1_704_067_200 + 3600 * hour)).to_string());
    let day = json!([{
        "column": "load", "length": "1 day", "period_rows": 24.0, "period_seconds": 86_400.0, "proportional": false
    }]);
    for text in [office_hours(date), epoch(1), epoch(1000)] {
        let found = record(&text, "");
        assert_eq!((&found["seasons"], &found["changes"]), (&day, &json!([])));
        assert!(found["notes"].to_string().contains("a season of 1 day was taken out of"));
    }
    let season =
        &record(&office_hours(|hour| hour.to_string()), "--set season_length=24")["seasons"][0];
    assert_eq!((&season["length"], &season["period_seconds"]), (&json!("24 rows"), &Value::Null));
}

#[test]
fn season_length_is_a_time_a_list_or_rows() {
    let text = office_hours(date);
    for length in ["1d", "24", "1d,1w", "24,168", "24,1w"] {
        let found = record(&text, &format!("--set season_length={length}"));
        assert_eq!(found["seasons"][0]["length"], "1 day", "{length}");
    }
    Desk::new().pipe(&text, "detect - --set season_length=soon").is_refusal("`season_length`");
}

#[test]
fn a_gradual_step_has_an_end_and_a_spike_is_an_outlier() {
    let mut values = levels(&[(60, 0.0), (1, 25.0), (1, 50.0), (1, 75.0), (60, 100.0)]);
    values[20] = 40.0;
    let text = column(values);
    let found = record(&text, "");
    assert_eq!(found["changes"][0]["index"], 60);
    // Noise may make the first settled row look like a part of the step.
    let end = found["changes"][0]["end"].as_u64().unwrap();
    assert!((63..=64).contains(&end), "{end}");
    let outlier = &found["outliers"][0];
    assert_eq!(
        (&outlier["index"], &outlier["line"], &outlier["value"]),
        (&json!(20), &json!(22), &json!(40.0))
    );
    assert!(outlier["expected"].as_f64().unwrap().abs() < 1.0);
    let desk = Desk::new();
    let table = desk.pipe(&text, "detect - --report a.html").out;
    for shown in [table, desk.read("a.html")] {
        assert!(shown.contains(&format!("settled at index {end}")), "{shown}");
        assert!(shown.contains("1 outlier set aside: 40.0 at index 20"), "{shown}");
    }
    let csv = desk.pipe(&text, "detect - --format csv").out;
    assert!(csv.contains(",end,") && csv.contains(&format!(",{end},")), "{csv}");
}

#[test]
fn a_possible_change_is_listed_apart_and_fails_nothing() {
    let text = column(levels(&[(30, 0.0), (30, 3.0)]));
    let flags = "--set alpha=1e-100 --fail-on-change";
    let found = record(&text, flags);
    assert_eq!((&found["changes"], &found["possible"][0]["index"]), (&json!([]), &json!(30)));
    let table = Desk::new().pipe(&text, &format!("detect - {flags}")).out;
    assert!(
        table
            .contains("no change found in 60 rows\n1 possible change, which chance could explain:"),
        "{table}"
    );
}

#[test]
fn many_groups_take_a_line_each() {
    let mut values = levels(&[(120, 0.0)]);
    values.iter_mut().step_by(4).for_each(|value| *value += 15.0);
    values[50] = 90.0;
    let group = |unit| values.iter().map(move |value| format!("unit {unit},{value}\n"));
    let text = "unit,x\n".to_owned() + &(0..30).flat_map(group).collect::<String>();
    let output = Desk::new().pipe(&text, "detect - --group unit --set season_length=4");
    assert_eq!(output.out.lines().filter(|line| line.ends_with("; 1 outlier")).count(), 30);
    assert_eq!(
        (
            output.out.lines().take_while(|line| !line.is_empty()).count(),
            output.err.lines().count()
        ),
        (30, 12),
        "{output:?}"
    );
}

#[test]
fn tiny_values_are_printed_and_drawn() {
    let text = column(levels(&[(50, 20.0), (50, 50.0)]).into_iter().map(|value| value * 1e-171));
    let desk = Desk::new();
    let table = desk.pipe(&text, "detect - --plot a.svg").out;
    assert!(table.contains("level rose from 2.02e-170 to 5.00e-170"), "{table}");
    assert!(desk.read("a.svg").contains("3.000e-170"));
}

#[test]
fn a_plot_shows_no_value_in_a_gap() {
    let cell = |row: usize| {
        if (40..60).contains(&row) { String::new() } else { (row * 5 % 7).to_string() }
    };
    let noise = levels(&[(100, 0.0)]);
    let lines: String = (0..100).map(|row| format!("{},{}\n", noise[row], cell(row))).collect();
    let desk = Desk::new();
    desk.pipe(&format!("a,b\n{lines}"), "detect - --plot a.svg");
    let svg = desk.read("a.svg");
    let grey = svg.lines().filter(|line| line.starts_with("<polyline") && line.contains("#7D7D7D"));
    // The axes and their ticks are grey too, and have two points each.
    let points: Vec<usize> =
        grey.map(|line| line.matches(',').count()).filter(|&count| count > 2).collect();
    assert_eq!(points, [100, 40, 40]);
}
