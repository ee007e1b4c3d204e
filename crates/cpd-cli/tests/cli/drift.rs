//! `compare` as a check for drift.

use serde_json::json;

use crate::{Desk, Output, levels};

/// Two tables of 300 rows. `row` gets whether it is of the later one, its number, and two draws of noise. The later one has the
/// same draws in reverse, so that nothing drifts by chance.
fn tables(header: &str, row: impl Fn(bool, usize, [f64; 2]) -> String) -> Desk {
    let noise = levels(&[(600, 0.0)]);
    let table = |is_later: bool| {
        let line = |at: usize| {
            let start = 2 * if is_later { 299 - at } else { at };
            row(is_later, at, [noise[start], noise[start + 1]]) + "\n"
        };
        format!("{header}\n{}", (0..300).map(line).collect::<String>())
    };
    Desk::new().with("a.csv", table(false)).with("b.csv", table(true))
}

fn compare(desk: &Desk, flags: &str) -> Output {
    desk.run(&format!("compare a.csv b.csv --fail-on-change {flags}"))
}

#[test]
fn missing_values_and_categories_drift_and_the_worst_is_first() {
    let desk = tables("age,income,plan", |is_later, row, [age, income]| {
        let income = if is_later && row % 5 < 2 { String::new() } else { income.to_string() };
        let plan = if row % 10 < if is_later { 8 } else { 1 } { "pro" } else { "free" };
        format!("{age},{income},{plan}")
    });
    let result = &compare(&desk, "--format json").json()[0];
    assert_eq!(result["drifted"], json!(["plan", "income"]));
    assert_eq!(result["columns"][0]["description"], r#""pro" rose from 10% to 80%"#);
    assert_eq!(result["columns"][1]["description"], "missing rose from 0% to 40%");
    assert_eq!(result["columns"][2]["drifted"], false);
    assert!(compare(&desk, "--format csv").out.ends_with(",\"plan, income\"\n"));
    assert!(compare(&desk, "--format markdown").out.contains("| `plan` | 0.70 |"));
    assert_eq!(compare(&desk, "--report drift.html").code, 1);
    assert!(desk.read("drift.html").contains("&quot;pro&quot; rose from 10% to 80%"));

    assert_eq!(compare(&desk, "--columns plan").code, 1);
    assert_eq!(compare(&desk, "--columns age").code, 0);
    compare(&desk, "--missing error").is_refusal("b.csv, line 2");
    let by_method = compare(&desk, "--method hotelling --format json");
    assert_eq!((by_method.code, by_method.json()[0].as_object().unwrap().len()), (0, 4));
}

#[test]
fn a_broken_correlation_is_named() {
    let desk = tables("x,y", |is_later, _, [a, b]| {
        format!("{a},{}", if is_later { b } else { 0.9 * a + 0.436 * b })
    });
    let output = compare(&desk, "");
    assert!(
        output.code == 1 && output.out.contains(r#"correlation of "x" and "y" fell from 0."#),
        "{output:?}"
    );
}

#[test]
fn new_times_identifiers_and_units_are_no_drift() {
    let desk = tables("day,user_id,key,wait", |is_later, row, [wait, _]| {
        let (year, id) = if is_later { (2025, 9000) } else { (2024, 0) };
        let wait = if is_later {
            format!("{} s", 2.0 + 0.1 * wait)
        } else {
            format!("{} ms", 2000.0 + 100.0 * wait)
        };
        format!("{year}-01-{:02},{},k{year}x{row},{wait}", 1 + row / 12, id + row * 7 % 300)
    });
    let output = compare(&desk, "");
    assert_eq!(output.code, 0, "{output:?}");
    assert!(
        output.err.contains(r#""user_id" (identifiers)"#) && output.err.contains("hardly repeat")
    );
}

#[test]
fn a_column_that_is_lost_drifts_and_one_of_another_type_is_refused() {
    let lost =
        tables("x,kind", |is_later, _, [x, _]| format!("{x},{}", if is_later { "" } else { "a" }));
    assert!(compare(&lost, "").out.contains("missing rose from 0% to 100%"));
    let texts =
        tables("id,kind", |is_later, row, _| format!("{row},{}", if is_later { "b" } else { "a" }));
    assert!(compare(&texts, "").out.contains("1 of 1 column drifted"));
    for (header, other) in [("kind", ""), ("kind;town", ";Saint Ives")] {
        let words = tables(header, |is_later, _, _| {
            format!("{}{other}", if is_later { "b c" } else { "a" })
        });
        assert_eq!(compare(&words, "--format json").json()[0]["drifted"], json!(["kind"]));
    }
    let retyped = tables("x,y", |is_later, _, [x, y]| {
        format!("{x},{}", if is_later { "a".into() } else { y.to_string() })
    });
    compare(&retyped, "").is_refusal("numbers, then text");
}

#[test]
fn how_a_table_was_written_is_no_drift_but_lost_dates_are() {
    let desk = tables("rate,member,shipped", |is_later, row, _| {
        let rate = [0.19, 0.07][row % 2];
        let rate = if is_later { f64::from(rate as f32) } else { rate };
        let member = if is_later || row % 3 == 0 { "f" } else { "t" };
        let shipped = if is_later && row % 5 < 2 {
            String::new()
        } else {
            format!("2024-01-{:02}", 1 + row % 28)
        };
        format!("{rate},{member},{shipped}")
    });
    assert_eq!(compare(&desk, "--format json").json()[0]["drifted"], json!(["member", "shipped"]));
    assert_eq!(compare(&desk, "--columns shipped").code, 1);
}
