//! Inputs that broke other change detectors.

use super::*;

const NONE: [u64; 0] = [];
const SEGMENTERS: [&str; 4] =
    ["", "--method pelt", "--method binseg", "--method pelt --set cost=gaussian"];

fn alarms(text: &str, flags: &str) -> Vec<Value> {
    Desk::new().pipe(text, &format!("watch --format json {flags}")).json()
}

#[test]
fn a_constant_has_no_change_no_alarm_and_finite_scores() {
    let text = column([0.1; 1000]);
    for flags in SEGMENTERS.into_iter().chain([
        "--method regression",
        "--method cov-lrt",
        "--method kcd",
        "--method glr",
    ]) {
        assert_eq!(detect(&text, flags), NONE);
    }
    assert!(alarms(&text, "").is_empty());
    assert!(
        Desk::new()
            .pipe(&text, "score - --method mb-cusum")
            .out
            .lines()
            .last()
            .unwrap()
            .starts_with("999,0.0,")
    );
}

#[test]
fn stuck_and_clean_stretches_are_placed_exactly() {
    let stuck = |values: Vec<f64>, rows: std::ops::Range<usize>| {
        column(
            values
                .into_iter()
                .enumerate()
                .map(|(at, value)| if rows.contains(&at) { 0.0 } else { value }),
        )
    };
    for flags in SEGMENTERS {
        assert_eq!(detect(&stuck(levels(&[(180, 10.0)]), 60..120), flags), [60, 120]);
        assert_eq!(detect(&stuck(levels(&[(100, 500.0)]), 20..100), flags), [20]);
        assert_eq!(detect(&stuck(vec![1.0; 100], 0..23), flags), [23]);
        assert_eq!(detect("0\n0\n0\n9\n9\n9\n", &format!("{flags} --set min_size=3")), [3]);
    }
}

#[test]
fn rounding_a_line_and_a_spike_are_no_change() {
    let noise = levels(&[(1000, 0.0)]);
    for flags in [SEGMENTERS[0], SEGMENTERS[3]] {
        assert_eq!(detect(&column(noise.iter().map(|value| value.round() / 10.0)), flags), NONE);
    }
    for flags in ["", "--method pelt --set cost=trend", "--method regression"] {
        assert_eq!(detect(&column((0..500).map(|t| 2.0 * f64::from(t))), flags), NONE);
    }
    let spiked =
        column(noise.iter().enumerate().map(|(at, &value)| if at == 700 { 30.0 } else { value }));
    assert!(detect(&spiked, "").is_empty() && alarms(&spiked, "").is_empty());
}

#[test]
fn offsets_units_company_and_blanks_do_not_move_a_step() {
    let line = |(at, value): (usize, f64)| {
        if (10..20).contains(&at) { "\n".into() } else { format!("{value}\n") }
    };
    let blanks = step().into_iter().enumerate().map(line).collect::<String>();
    for flags in SEGMENTERS.into_iter().chain(["--method glr"]) {
        for (scale, offset) in [(1.0, 1e9), (1e-6, 0.0), (1e6, 0.0)] {
            assert_eq!(
                detect(&column(step().into_iter().map(|value| value * scale + offset)), flags),
                [100]
            );
        }
        assert_eq!(
            detect(
                &step().iter().map(|value| format!("{value},0.1,{value}\n")).collect::<String>(),
                flags
            ),
            [100]
        );
        assert_eq!(detect(&blanks, flags), [100]);
    }
    assert!(Desk::new().pipe(&blanks, "detect -").err.contains("skipped 10 rows"));
    Desk::new().pipe(&blanks, "detect - --missing error").is_refusal("line 11");
}

#[test]
fn too_few_rows_are_counted() {
    for rows in [1, 5] {
        let output =
            Desk::new().pipe(&column(levels(&[(rows, 0.0)])), "detect - --set min_size=10");
        output.is_refusal(&format!("20 needed, {rows} found"));
    }
    Desk::new().pipe("x\n", "detect - --set min_size=10").is_refusal("20 needed, 0 found");
}

#[test]
fn pruning_respects_the_minimum_length() {
    assert_eq!(detect("2\n5\n2\n2\n5\n", "--method pelt --set min_size=2 --set penalty=0.9"), NONE);
}

#[test]
fn each_step_is_one_alarm_with_its_direction() {
    assert_eq!(
        alarms(&column(levels(&[(600, 0.0), (2000, 8.0)])), "--false-alarm-every 1000000").len(),
        1
    );
    for (level, directions) in [(5.0, ["up", "down"]), (-5.0, ["down", "up"])] {
        let text = column(levels(&[(200, 0.0), (100, level), (100, 0.0)]));
        assert_eq!(detect(&text, ""), [200, 300]);
        assert_eq!(
            alarms(&text, "--train 150")
                .iter()
                .map(|alarm| alarm["direction"].clone())
                .collect::<Vec<_>>(),
            directions
        );
    }
}

#[test]
fn a_kernel_method_takes_100_000_rows() {
    let text = column(levels(&[(50_000, 0.0), (50_000, 8.0)]));
    let found = detect(&text, "--method kcd --set window=20 --set threshold=1.3");
    assert!(matches!(found[..], [49_997..50_004]), "{found:?}");
}

#[test]
fn one_series_leaves_nothing_behind_for_the_next() {
    let desk = [("a", 50), ("b", 30)].iter().fold(Desk::new(), |desk, &(name, at)| {
        desk.with(name, column(levels(&[(at, 0.0), (50, 8.0)])))
    });
    let found = desk.run("detect a b --format json").json();
    assert_eq!([&found[0]["changes"][0]["index"], &found[1]["changes"][0]["index"]], [50, 30]);
}

#[test]
fn a_setting_matters_or_is_refused() {
    assert_eq!(detect(&column(step()), "--method pelt --set penalty=1e6"), NONE);
    Desk::new().run("detect - --set penalty=1").is_refusal("auto has no setting `penalty`");
    Desk::new().run("watch --set windw=50").is_refusal("the nearest is `window`");
    Desk::new().run("watch --set window=4000000000").is_refusal("`window` is 4000000000");
}
