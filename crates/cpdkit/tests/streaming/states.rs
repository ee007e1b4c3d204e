//! states-1.jsonl has a sample of each method's state in version 1 of the format, and of a monitor of shape that has paused.

use cpdkit::Series;
use cpdkit::monitor::{decode, encode};

use crate::{is_close, noise, settings};

const SAVED_AT: usize = 130;
const METHODS: [(&str, &str); 13] = [
    ("adwin", ""),
    ("page-hinkley", ""),
    ("np-cusum", "feature=spread"),
    ("focus", ""),
    ("bocpd", "window=10"),
    ("changefinder", ""),
    ("sst", "window=10 embedding=5"),
    ("subspace", "window=10 embedding=5"),
    ("rulsif", "window=10 embedding=3"),
    ("kliep", "window=10 embedding=3"),
    ("mmd", "window=10"),
    ("kdq", "window=10 leaf_size=3"),
    ("density-test", "window=10"),
];

#[test]
fn states_of_version_1_still_open_and_carry_on() {
    let rows = noise(250, 1, 6, |row, value| {
        0.2 * value + (row as f64 * if row < 110 { 0.5 } else { 1.5 }).sin()
    });
    let series = Series::from_rows(&rows).unwrap();
    let (before, after) = (series.slice(0..SAVED_AT), series.slice(SAVED_AT..250));
    let given = settings("window=10 embedding=5 train=100 threshold=0.5");
    let [mut unbroken, mut resumed] =
        [(); 2].map(|()| cpdkit::monitor(Some("sst"), &given, 1).unwrap());
    assert_eq!(unbroken.update_all(&before).unwrap().len(), 1);
    let mut states =
        include_str!("states-1.jsonl").lines().map(|line| decode(line.as_bytes()).unwrap());
    resumed.restore(&states.next().unwrap()).unwrap();
    assert_eq!(resumed.update_all(&after).unwrap(), unbroken.update_all(&after).unwrap());
    assert!(is_close(resumed.score().unwrap().value, unbroken.score().unwrap().value));

    for (method, given) in METHODS {
        let build = || cpdkit::scorer(method, &settings(given), 1).unwrap();
        let (mut resumed, state) = (build(), states.next().unwrap());
        resumed.restore(&state).unwrap();
        assert_eq!(encode(&resumed.save()), encode(&state));
        let found = resumed.update_all(&after).unwrap()[20].unwrap().value;
        let expected = build().update_all(&series).unwrap()[SAVED_AT + 20].unwrap().value;
        assert!(is_close(found, expected), "{method}: {found}, not {expected}");
    }
}
