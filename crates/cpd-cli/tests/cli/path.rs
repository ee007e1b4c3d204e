//! `cpd path`.

use super::*;

fn readings() -> String {
    let values = levels(&[(100, 0.0), (100, 8.0), (100, 9.2)]);
    let lines = values.iter().enumerate().map(|(row, value)| match row {
        10..20 => format!("{},\n", 1700 + row),
        _ => format!("{},{:?}\n", 1700 + row, 1000.0 * value),
    });
    format!("year,x\n{}", String::from_iter(lines))
}

#[test]
fn each_segmentation_is_what_pelt_gives_for_its_number_of_changes() {
    let desk = Desk::new().with("a.csv", readings());
    let path = &desk.run("path a.csv --format json --set low=3 --set high=1e5").json()[0];
    let steps = path["segmentations"].as_array().unwrap();
    assert!(steps.len() > 4 && steps[0]["penalty_low"] == 3.0 && path["rows"] == 300, "{path}");
    for pair in steps.windows(2) {
        assert_eq!(pair[0]["penalty_high"], pair[1]["penalty_low"]);
        let found =
            detect(&readings(), &format!("--method pelt --set changes={}", pair[0]["changes"]));
        assert_eq!(pair[0]["indices"], Value::from(found));
    }
    let one = &steps[steps.len() - 2];
    assert!(one["indices"][0] == 100 && one["times"][0] == "1800", "{one}");
    let csv = desk.run("path a.csv --format csv --set low=3 --set high=1e5").out;
    assert!(csv.starts_with("group,changes,cost,penalty_low,penalty_high,indices,times\n"));
    assert_eq!(csv.lines().count(), steps.len() + 1);
}

#[test]
fn the_table_marks_the_default_and_the_plot_has_a_panel_for_each_group() {
    let rows = step()
        .into_iter()
        .enumerate()
        .map(|(row, value)| format!("{row},<a>,{value}\n{row},b,{}\n", -value));
    let desk = Desk::new().with("a.csv", format!("t,unit,x\n{}3,c,1\n", String::from_iter(rows)));
    let output = desk.run("path a.csv --group unit --plot path.svg");
    assert_eq!(output.out.matches("1 (default)").count(), 2, "{output:?}");
    output.is_refusal("too few rows");
    assert!(desk.read("path.svg").contains("&lt;a&gt;"));
}

#[test]
fn a_bad_range_or_setting_is_refused() {
    let desk = Desk::new().with("a.csv", column(levels(&[(20_000, 0.0)])));
    desk.run("path a.csv --set low=9 --set high=3").is_refusal("at most `high`");
    desk.run("path a.csv --set penalty=9").is_refusal("takes `low` and `high`");
    desk.run("path a.csv --set hihg=9").is_refusal("the nearest is `high`");
    desk.run("path a.csv --set low=0.001").is_refusal("5000 at most");
    desk.run("path a.csv --plot a.csv").is_refusal("overwrite");
}
