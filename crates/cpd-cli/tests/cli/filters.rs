//! Sizes, ranks and filters, and the tables that show them.

use serde_json::{Value, json};

use crate::{Desk, column, detect, levels};

/// Commits that look like numbers. `a` rose 20% long ago. At row 73, `a` fell by half and `b` rose 10%.
fn benchmarks() -> Desk {
    let a = levels(&[(30, 500.0), (43, 600.0), (7, 300.0)]);
    let b = levels(&[(7, 0.0), (73, 200.0), (7, 220.0)]);
    let row = |row: usize| format!("0{row}e1,{},{}\n", a[row], b[row + 7]);
    Desk::new().with("bench.csv", "commit,a,b\n".to_owned() + &(0..80).map(row).collect::<String>())
}

fn near(value: &Value, expected: f64) -> bool {
    (value.as_f64().unwrap() / expected - 1.0).abs() < 0.05
}

#[test]
fn every_method_gives_sizes_and_ranks() {
    let desk = Desk::new().with("x.csv", column(levels(&[(600, 90.0), (300, 96.0), (300, 24.0)])));
    for method in ["auto", "pelt", "binseg", "regression", "omnibus", "glr"] {
        let found =
            &desk.run(&format!("detect x.csv --method {method} --top 1 --format json")).json()[0];
        let [change] = &found["changes"].as_array().unwrap()[..] else {
            panic!("{method}: {found}")
        };
        assert!(
            near(&change["size"], -72.0) && near(&change["relative_size"], -0.75),
            "{method}: {change}"
        );
        assert_eq!([&change["direction"], &change["rank"]], [&json!("down"), &json!(1)]);
        assert_eq!(change["effects"]["x"]["size"], change["size"]);
        assert!(found["filtered_out"].as_u64() >= Some(1), "{method}");
    }
}

#[test]
fn a_gate_fails_for_a_new_regression_and_no_other() {
    let desk = benchmarks();
    let gate = |flags: &str| {
        desk.run(&format!("detect bench.csv --label commit --fail-on-change {flags}"))
    };
    let failed = gate("--last 10 --direction up --min-change 5% --format markdown");
    assert_eq!(failed.code, 1);
    assert!(failed.out.contains("| `073e1` | `b` | +1"), "{}", failed.out);
    for (flags, code) in [
        ("--last 10 --direction up --min-change 15%", 0),
        ("--last 7 --direction up --min-change 15", 1),
        ("--last 6", 0),
        ("--since 073e1 --direction up", 1),
        ("--since 074e1", 0),
        ("--since 30 --direction up --min-change 15%", 1),
        ("--kind spread,slope", 0),
    ] {
        assert_eq!(gate(flags).code, code, "{flags}");
    }
    let csv = gate("--last 10 --direction up --format csv").out;
    let lines: Vec<&str> = csv.lines().collect();
    assert!(lines[0].ends_with(",end,size,relative_size,direction,rank,label"));
    assert!(lines[1].ends_with(",up,1,073e1") && lines[2].ends_with(",down,1,073e1"), "{csv}");
}

#[test]
fn a_gate_blames_each_column_on_its_own_commit() {
    let (a, b) =
        (levels(&[(49, 100.0), (11, 160.0)]), levels(&[(60, 0.0), (51, 100.0), (9, 130.0)]));
    let row = |row: usize| format!("{row:02}c{},{},{}\n", "f".repeat(37), a[row], b[row + 60]);
    let desk = Desk::new()
        .with("x.csv", "commit,a,b\n".to_owned() + &(0..60).map(row).collect::<String>());
    let gate =
        |flags: &str| desk.run(&format!("detect x.csv --label commit --fail-on-change {flags}"));
    let failed = gate("--last 10 --format markdown");
    assert!(failed.code == 1 && failed.out.contains("| `51cfffffff` | `b` |"), "{failed:?}");
    assert_eq!([gate("--since 51cffff").code, gate("--since 52cffff").code], [1, 0]);
}

#[test]
fn a_long_file_is_grouped_by_its_labels_and_a_new_benchmark_fails_no_gate() {
    let times = levels(&[(55, 100.0), (5, 130.0)]);
    let commit = |row: usize| {
        let new = if row > 57 { format!("c{row},new,7\n") } else { String::new() };
        format!("c{row},parse,{}\nc{row},query,50\n{new}", times[row])
    };
    let desk = Desk::new()
        .with("x.csv", "commit,test,ms\n".to_owned() + &(0..60).map(commit).collect::<String>());
    let gate =
        |flags: &str| desk.run(&format!("detect x.csv --label commit --fail-on-change {flags}"));
    let failed = gate("--last 10 --format markdown");
    assert!(failed.code == 1 && failed.out.contains("| `new` | not searched |"), "{failed:?}");
    assert_eq!([gate("--last 3").code, gate("").code], [0, 2]);
}

#[test]
fn the_return_from_a_short_excursion_is_no_change() {
    assert!(detect(&column(levels(&[(53, 100.0), (4, 70.0), (3, 100.0)])), "").is_empty());
    assert_eq!(
        detect(&column(levels(&[(52, 100.0), (5, 70.0), (3, 100.0)])), "").first(),
        Some(&52)
    );
}

#[test]
fn a_bad_filter_is_refused() {
    let desk = benchmarks();
    for (flags, words) in [
        ("--min-change -5%", "--direction gives the sign"),
        ("--last 0", "a whole number from 1"),
        ("--kind mean", "level, slope, spread"),
        ("--label commit --since yesterday", "an index or a --label"),
        ("--label sha", "sha"),
        ("--report nowhere/page.html", "there is no such folder"),
    ] {
        desk.run(&format!("detect bench.csv {flags}")).is_refusal(words);
    }
}

#[test]
fn a_change_of_spread_has_the_size_of_the_standard_deviation() {
    let noise = levels(&[(600, 0.0)]);
    let text = column((0..600).map(|row| 100.0 + noise[row] * if row < 300 { 1.0 } else { 4.0 }));
    assert_eq!(detect(&text, "--kind spread --direction up --min-change 200%").len(), 1);
    assert!(
        detect(&text, "--min-change 400%").is_empty() && detect(&text, "--kind level").is_empty()
    );
}

#[test]
fn a_table_fits_a_terminal_and_shows_the_largest_twenty() {
    let parts: Vec<(usize, f64)> =
        (0..26).map(|part| (40, f64::from(100 + part % 2 * (20 + part)))).collect();
    let row = |(row, value): (usize, &f64)| {
        format!("2024-01-01T{:02}:{:02}:00+01:00,{value},5\n", row / 60, row % 60)
    };
    let rows: String = levels(&parts).iter().enumerate().map(row).collect();
    let desk = Desk::new().with("x.csv", format!("time,{},other\n{rows}", "long_name_".repeat(8)));
    let table = desk.run("detect x.csv --method pelt").out;
    assert!(table.lines().all(|line| line.chars().count() <= 100), "{table}");
    assert_eq!(table.matches("+01:00  ").count(), 20, "{table}");
    assert!(
        table.contains("\n1 *   2024-01-01T16:40") && table.contains("--top 25 shows all 25"),
        "{table}"
    );
    assert_eq!(desk.run("detect x.csv --method pelt --top 25").out.matches("+01:00  ").count(), 25);
    assert_eq!(desk.run("detect x.csv --method pelt --format csv").out.lines().count(), 26);
}

#[test]
fn many_groups_end_with_the_worst_first() {
    let group = |group: usize| {
        let after = [100.0, 110.0, 30.0].get(group).copied().unwrap_or(100.0);
        let values = levels(&[(50, 100.0), (50, after)]);
        values.iter().map(|value| format!("g{group},{value}\n")).collect::<String>()
    };
    let desk =
        Desk::new().with("x.csv", "host,x\n".to_owned() + &(0..40).map(group).collect::<String>());
    let table = desk.run("detect x.csv --group host").out;
    let summary: Vec<&str> = table.split_once("\n\n").unwrap().1.lines().collect();
    assert_eq!(summary[0], "2 of 40 series changed; worst first");
    assert!(summary[2].starts_with("g2 ") && summary[3].starts_with("g1 "), "{summary:?}");
    assert!(summary[4].contains("about 2 false findings"), "{summary:?}");
    let markdown = desk.run("detect x.csv --group host --method pelt --format markdown").out;
    assert!(!markdown.contains("g3") && markdown.contains("no false-alarm rate"), "{markdown}");
}
