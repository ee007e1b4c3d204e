//! Each method at its defaults, in a monitor and on hard inputs.

use cpdkit::monitor::{AlarmKind, decode, encode};
use cpdkit::{Context, Segmentation, Series};

use crate::{Rows, noise, settings};

const OF_LEVEL: [&str; 11] = [
    "adwin",
    "page-hinkley",
    "np-cusum",
    "focus",
    "bocpd",
    "changefinder",
    "rulsif",
    "kliep",
    "mmd",
    "kdq",
    "density-test",
];
const OF_SHAPE: [&str; 4] = ["sst", "subspace", "rulsif", "kliep"];

fn series(rows: &Rows) -> Series {
    Series::from_rows(rows).unwrap()
}

fn detect(method: &str, given: &str, rows: &Rows) -> Segmentation {
    cpdkit::detect(method, &settings(given), &series(rows), &Context::new()).unwrap()
}

#[track_caller]
fn assert_finds(method: &str, given: &str, rows: &Rows, changes: &[usize], tolerance: usize) {
    let found = detect(method, given, rows).indices();
    let is_near = |(found, change): (&usize, &usize)| found.abs_diff(*change) <= tolerance;
    assert!(
        found.len() == changes.len() && found.iter().zip(changes).all(is_near),
        "{method} {given}: {found:?}"
    );
}

/// A wave in a little noise, whose frequency changes at each of these rows, and back.
fn wave(len: usize, changes: &[usize]) -> Vec<Vec<f64>> {
    noise(len, 1, 2, |row, value| {
        let frequency = [0.3, 0.8][changes.partition_point(|&change| change <= row) % 2];
        20.0 + 3.0 * (frequency * row as f64).sin() + 0.5 * value
    })
}

#[test]
fn a_step_is_found_in_any_unit_and_company() {
    let forms: [fn(f64) -> Vec<f64>; 3] =
        [|x| vec![x + 1e9], |x| vec![x * -1e-6], |x| vec![x * 1e6, 0.1, x]];
    for (method, form) in OF_LEVEL.into_iter().flat_map(|method| forms.map(|form| (method, form))) {
        // In a short reference, one outlying centre can cover all that clipping leaves of a step. Its page says so.
        let at = if method == "density-test" { 1000 } else { 100 };
        let step = noise(2 * at, 1, 0, |row, value| value + if row < at { 0.0 } else { 8.0 });
        let rows: Vec<_> = step.iter().map(|row| form(row[0])).collect();
        assert_finds(method, "", &rows, &[at], 0);
    }
}

#[test]
fn a_step_and_its_return_are_one_alarm_each() {
    let rows = noise(2400, 1, 1, |row, value| value + 5.0 * f64::from((400..800).contains(&row)));
    for method in OF_LEVEL {
        assert_finds(method, "train=100 false_alarm_every=1000000", &rows, &[400, 800], 1);
    }
}

#[test]
fn a_change_of_correlation_is_placed_and_the_reference_renewed() {
    let mut rows = noise(1600, 2, 5, |_, value| value);
    for (index, row) in rows.iter_mut().enumerate() {
        row[1] = if (600..1300).contains(&index) { -0.9 } else { 0.9 } * row[0] + 0.44 * row[1];
    }
    for method in ["kdq", "density-test"] {
        assert_finds(method, "", &rows, &[600, 1300], 5);
        assert!(detect(method, "", &rows).notes.concat().contains("become a new one"));
    }
}

#[test]
fn each_change_of_frequency_is_one_alarm() {
    for method in OF_SHAPE {
        assert_finds(method, "train=200", &wave(850, &[300, 700]), &[300, 700], 3);
    }
}

#[test]
fn a_constant_column_does_not_blind_a_scorer_of_shape() {
    let rows: Vec<_> = wave(400, &[300]).into_iter().map(|row| vec![1.0, row[0]]).collect();
    for method in ["sst", "subspace"] {
        assert_finds(method, "train=200", &rows, &[300], 3);
    }
}

#[test]
fn thinning_does_not_alias_with_a_cycle() {
    let [before, after] = [0, 1].map(|phase| {
        series(&noise(2000, 1, phase as u64, |row, value| 0.1 * value + ((row + phase) % 2) as f64))
    });
    for method in ["mmd", "rulsif", "kliep"] {
        let test = cpdkit::window_test(method, &settings("")).unwrap();
        assert!(test.evidence(&before, &after).unwrap() < 0.1, "{method}");
    }
}

#[test]
fn kdq_cuts_even_a_short_window() {
    let [before, after] =
        [0.0, 100.0].map(|shift| series(&noise(20, 1, 0, |_, value| value + shift)));
    let test = cpdkit::window_test("kdq", &settings("")).unwrap();
    assert!(test.compare(&before, &after).unwrap().p_value < Some(0.01));
}

#[test]
fn a_monitor_of_shape_names_the_kind_and_resumes_at_every_stage() {
    let rows = series(&wave(900, &[260]));
    let build = || {
        cpdkit::monitor(
            Some("sst"),
            &settings("train=250 window=20 embedding=10 false_alarm_every=5000"),
            1,
        )
        .unwrap()
    };
    let (mut unbroken, mut broken) = (build(), build());
    let alarms = unbroken.update_all(&rows).unwrap();
    assert!(matches!(&alarms[..], [only] if only.kind == AlarmKind::Pattern), "{alarms:?}");
    let mut again = Vec::new();
    for start in (0..900).step_by(9) {
        again.extend(broken.update_all(&rows.slice(start..start + 9)).unwrap());
        let state = encode(&broken.save());
        broken = build();
        broken.restore(&decode(state.as_bytes()).unwrap()).unwrap();
    }
    assert_eq!((again, broken.save()), (alarms, unbroken.save()));
}

#[test]
fn counts_and_flags_are_watched_as_they_come() {
    let raised = |row: usize| f64::from((1000..1500).contains(&row));
    let flags = noise(2000, 1, 3, |row, value| f64::from(value > 2.0 - 1.5 * raised(row)));
    assert_finds("focus", "family=bernoulli", &flags, &[1000, 1500], 20);
    assert_finds("focus", "family=poisson", &flags, &[1000, 1500], 20);

    let mut monitor = cpdkit::monitor(Some("focus"), &settings("family=poisson"), 1).unwrap();
    monitor.update(&[3.0]).unwrap();
    let error = monitor.update(&[-2.0]).unwrap_err().to_string();
    assert!(error.contains("row 1, column 0 holds -2") && monitor.seen() == 1, "{error}");
}

#[test]
fn a_series_too_short_to_score_says_so() {
    let found = detect("sst", "", &wave(100, &[50]));
    assert!(found.changes.is_empty() && found.notes.concat().contains("nothing was tested"));
    assert!(detect("sst", "", &wave(300, &[])).notes.is_empty());
}

#[test]
fn large_windows_take_no_square_matrix() {
    let [before, after] =
        [0.0, 0.5].map(|shift| series(&noise(50_000, 1, 4, |_, value| value + shift)));
    for method in ["mmd", "rulsif", "kliep", "kdq", "density-test"] {
        let test = cpdkit::window_test(method, &settings("permutations=19")).unwrap();
        let counted = allocation_counter::measure(|| {
            assert!(test.compare(&before, &after).unwrap().p_value <= Some(0.1), "{method}");
        });
        assert!(counted.bytes_max < 100 << 20, "{method}: {counted:?}");
    }
}
