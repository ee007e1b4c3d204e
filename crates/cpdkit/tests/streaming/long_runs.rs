//! Each method reuses work from step to step, and must still agree with its plain definition after 100,000 samples.

use crate::windows::{self, subsequences};
use crate::{Rows, is_close, noise, recursions, scores};

const LEN: usize = 100_000;

/// Noise and a wave, at a level that moves every 700 rows. With `spikes`, some values are a billion times too large.
fn stream(len: usize, columns: usize, spikes: bool) -> Vec<Vec<f64>> {
    noise(len, columns, 0, |row, value| match spikes && row % 1000 == 789 {
        true => 1e9 * value,
        false => value + (row as f64 / 3.0).sin() + (row / 700 % 3) as f64,
    })
}

/// Compares the scores at these numbers of rows before the end.
#[track_caller]
fn assert_agrees(
    method: &str,
    given: &str,
    rows: &Rows,
    ago: &[usize],
    plain: impl Fn(&Rows) -> f64,
) {
    let found = scores(method, given, rows);
    for end in ago.iter().map(|ago| rows.len() - ago) {
        let (found, expected) = (found[end - 1].unwrap().value, plain(&rows[..end]));
        assert!(is_close(found, expected), "{method} {given} after {end}: {found}, not {expected}");
    }
}

/// Rows at every stage between two renewals of a short window.
const LATEST: [usize; 13] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];

#[test]
fn the_running_summaries_agree() {
    let rows = stream(LEN, 1, false);
    let check = |method, given, plain: &dyn Fn(&[f64]) -> f64| {
        assert_agrees(method, given, &rows, &[0], |rows| plain(&rows.concat()));
    };
    check("adwin", "restart=false", &recursions::adwin);
    check("page-hinkley", "", &recursions::page_hinkley);
    check("np-cusum", "feature=spread", &recursions::np_cusum);
    check("bocpd", "window=10", &|values| recursions::bocpd(values, 10));
    check("changefinder", "", &recursions::changefinder);
}

#[test]
fn focus_agrees_in_every_family() {
    let check = |family: &str, map: fn(f64) -> f64, known: f64| {
        let rows = noise(LEN, 1, 1, |_, value| map(value));
        for (given, known) in [(String::new(), None), (format!("mean_before={known}"), Some(known))]
        {
            let plain = |rows: &Rows| recursions::focus(&rows.concat(), family, known);
            assert_agrees(
                "focus",
                &format!("family={family} {given}"),
                &rows,
                &[0, 777, 99_000],
                plain,
            );
        }
    };
    check("gaussian", |value| value, 0.0);
    check("poisson", |value| (value * value).round(), 0.95);
    check("bernoulli", |value| f64::from(value > 1.0), 0.16);
}

#[test]
fn focus_stays_small_and_close_on_a_smooth_trend() {
    let rows: Vec<Vec<f64>> = (0..20_000).map(|row| vec![f64::from(row) * 1e-4]).collect();
    let mut focus = cpdkit::scorer("focus", &crate::settings(""), 1).unwrap();
    let found = rows.iter().filter_map(|row| focus.update(row).unwrap()).last().unwrap().value;
    let exact = recursions::focus(&rows.concat(), "gaussian", None);
    assert!((0.99 * exact..=exact * (1.0 + 1e-9)).contains(&found), "{found} and {exact}");
    assert!(focus.save().entries().map(|(_, numbers)| numbers.len()).sum::<usize>() < 600);
}

#[test]
fn sst_agrees_whichever_side_it_decomposes() {
    for (len, columns, embedding, window, rank) in
        [(LEN, 1, 6, 12, 3), (1000, 1, 20, 50, 3), (1000, 3, 7, 10, 6), (1000, 2, 5, 13, 5)]
    {
        let given = format!("embedding={embedding} window={window} rank={rank} lag=9");
        assert_agrees("sst", &given, &stream(len, columns, true), &LATEST, |rows| {
            let [earlier, latest] = [9, 0].map(|ago| subsequences(rows, embedding, window, ago));
            windows::sst(&earlier, &latest, rank)
        });
    }
}

#[test]
fn subspace_agrees_and_two_clean_sinusoids_score_nothing() {
    for (len, columns, embedding, rank) in [(LEN, 1, 4, 2), (1000, 3, 5, 5)] {
        let given = format!("embedding={embedding} window=30 rank={rank} lag=9");
        assert_agrees("subspace", &given, &stream(len, columns, true), &LATEST, |rows| {
            let windows = [9 + embedding, 9, 0].map(|ago| subsequences(rows, embedding, 30, ago));
            windows::subspace(windows.each_ref().map(Vec::as_slice), rank, 0.1)
        });
    }
    let waves = noise(300, 1, 0, |row, _| (row as f64 / 3.0).sin() + (1.3 * row as f64).cos());
    assert!(
        scores("subspace", "rank=4", &waves)[118..]
            .iter()
            .all(|score| score.unwrap().value < 1e-12)
    );
}

#[test]
fn the_density_ratios_agree() {
    let rows = stream(LEN, 2, true);
    let both_ways = |rows: &Rows, one_way: &dyn Fn(&Rows, &Rows) -> f64| {
        let [earlier, latest] = [10, 0].map(|ago| subsequences(rows, 3, 10, ago));
        one_way(&earlier, &latest) + one_way(&latest, &earlier)
    };
    let given = "window=10 embedding=3 bandwidth=2";
    assert_agrees("rulsif", &format!("{given} ridge=0.01"), &rows, &LATEST, |rows| {
        both_ways(rows, &|n, d| windows::rulsif(n, d, 0.125, 0.01))
    });
    let kliep = |rows: &Rows| both_ways(rows, &|n, d| windows::kliep(n, d, 0.125, 1e-9));
    assert_agrees("kliep", &format!("{given} tolerance=1e-9"), &rows[..1000], &LATEST, kliep);
    let found = scores("kliep", given, &rows);
    for end in LATEST.map(|ago| LEN - ago) {
        let shortfall = kliep(&rows[..end]) - found[end - 1].unwrap().value;
        assert!((-1e-8..=0.02).contains(&shortfall), "{shortfall}");
    }
}

#[test]
fn the_window_tests_agree() {
    let rows = stream(LEN, 2, true);
    let column: Vec<Vec<f64>> = rows.iter().map(|row| row[..1].to_vec()).collect();
    for (against, len) in [("reference", LEN), ("previous", 1000)] {
        let check = |method, given: &str, rows: &Rows, plain: &dyn Fn(&Rows, &Rows) -> f64| {
            assert_agrees(
                method,
                &format!("window=30 against={against} {given}"),
                rows,
                &LATEST,
                |rows| {
                    let (earlier, latest) = rows.split_at(rows.len() - 30);
                    plain(
                        if against == "reference" {
                            &earlier[..30]
                        } else {
                            &earlier[earlier.len() - 30..]
                        },
                        latest,
                    )
                },
            );
        };
        check("mmd", "gamma=0.3", &rows, &|first, second| windows::mmd(first, second, 0.3));
        check("kdq", "leaf_size=4", &rows[..len], &|first, second| windows::kdq(first, second, 4));
        check("density-test", "iterations=2", &column[..len], &|first, second| {
            windows::density_test(&first.concat(), &second.concat(), 2)
        });
    }
}
