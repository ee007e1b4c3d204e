//! The protocol of window pairs, and references.

use super::*;
use crate::Error;

const PAIRS: &str = "runs = 4
[protocol]
kind = 'pairs'
pairs = 30
[sweep]
scaled = [false, true]
clusters = [2, 3]
[[sources]]
files = '*.csv'
window = 40
change = 'swap-columns'
standardize = '$scaled'
[[methods]]
method = 'hotelling'
[[methods]]
method = 'spll'
clusters = '$clusters'
[[references]]
name = 'guess'
metric = 'auc'
columns = ['scaled', 'clusters', 'hotelling', 'spll']
rows = [[false, 2, 0.65, 0.65], [false, 3, 0.65, 0.65]]
[[claims]]
says = 'Near the guess'
source = 'A guess'
metric = 'auc'
matches = 'guess'
within = [0, 0.2]
";

/// In `apart` the columns differ in their means alone, and in `alike` not at all.
fn with_tables<T>(text: &str, test: impl FnOnce(Result<Outcome<'_>>) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let mut stream = cpd_sim::Stream::new(0, 0);
    for (name, rows, gap) in [("alike", 2000, 0), ("apart", 61, 10_000)] {
        let mut row = |_| format!("{},{}\n", stream.pick(0..=999), gap + stream.pick(0..=999));
        let rows: String = (0..rows).map(&mut row).collect();
        std::fs::write(folder.path().join(format!("{name}.csv")), format!("a,b\n{rows}")).unwrap();
    }
    match Experiment::parse(&folder.path().join("e.toml"), text, cpdkit::methods()) {
        Ok(experiment) => test(experiment.run(&Options::new())),
        Err(error) => test(Err(error)),
    }
}

#[test]
fn a_swap_is_seen_only_where_the_columns_differ() {
    with_tables(PAIRS, |outcome| {
        let outcome = outcome.unwrap();
        let [raw, scaled] = [0, 3].map(|cell| {
            outcome.whole[cell].by_part[0].1.iter().map(|auc| auc.value).collect::<Vec<_>>()
        });
        // Windows that use up a standardised table have opposite means, which a swap brings closer.
        assert!(
            raw[1] == 1.0
                && scaled[1] < 0.5
                && [raw[0], scaled[0]].iter().all(|auc| (auc - 0.5).abs() < 0.12),
            "{raw:?} {scaled:?}"
        );
        assert!((values(&outcome, Metric::Auc)[0] - (raw[0] + 1.0) / 2.0).abs() < 1e-12);

        let files = crate::output::all_files(&outcome).unwrap();
        let file = |name: &str| &files.iter().find(|file| file.0 == name).unwrap().1;
        assert!(
            file("winners.csv")
                .contains("files,hotelling,apart,false,3\nfiles,spll,apart,false,3\n")
        );
        assert!(
            file("README.md").contains("| hotelling | hotelling, guess | spll | spll, guess |")
        );
        assert!(
            file("README.md").contains("| apart | hotelling = spll |")
                && file("auc-by-file.svg").contains("apart")
        );
        assert_eq!(
            (file("references.csv").lines().count(), file("by-file.csv").lines().count()),
            (5, 13)
        );
    });
}

#[test]
fn a_tolerance_can_differ_below_and_above() {
    for (within, status) in [("[0, 0.2]", "holds"), ("[0.2, 0]", "BROKEN")] {
        with_tables(&PAIRS.replace("[0, 0.2]", within), |outcome| {
            let [verdicts, _] = outcome.unwrap().verdicts();
            assert_eq!((verdicts[0].status(), verdicts[0].findings.len()), (status, 4));
        });
    }
}

#[test]
fn false_rejections_follow_alpha_on_any_number_of_threads() {
    let text = "runs = 10\n[protocol]\nkind = 'pairs'\nalpha = 0.3\n[[methods]]\nmethod = 'hotelling'\n\
                [[sources]]\ngenerator = 'gaussian'\nlength = 30\nchanges = [{ at = 20, shift = 5 }]";
    let experiment = parse(text).unwrap();
    let [one, two] = [1, 2].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| run(&experiment))
    });
    assert_eq!(crate::output::csv_files(&one), crate::output::csv_files(&two));
    assert_eq!(values(&one, Metric::Auc), [1.0]);
    assert!((values(&one, Metric::FalseRejections)[0] - 0.3).abs() < 0.06);
}

#[test]
fn each_mistake_is_reported_with_its_line() {
    for (from, to, expected_line, words) in [
        ("pairs = 30", "horizon = 30", 4, "no key `horizon`"),
        ("pairs = 30", "alpha = 1", 4, "below 1"),
        ("window = 40", "length = 40", 10, "no key `length`"),
        ("window = 40", "window = 2", 15, "on alike: too few rows"),
        ("window = 40", "window = 40\ncolumns = 'a'", 8, "two columns to swap"),
        ("method = 'hotelling'", "method = 'mb-gt'", 14, "compares two windows"),
        ("method = 'hotelling'", "method = 'hotelling'\nwindow = 9", 15, "left out"),
        ("metric = 'auc'", "metric = 'auc_pooled'", 20, "the nearest is `auc`"),
        ("'hotelling', 'spll']", "'hotelling', 'spl']", 21, "the nearest is `spll`"),
        ("[false, 3, 0.65, 0.65]", "[false, 3, 0.65]", 22, "a list of 4"),
        ("[false, 3, 0.65, 0.65]", "[false, 4, 0.65, 0.65]", 22, "one of [2, 3]"),
        ("matches = 'guess'", "matches = 'gues'", 27, "the nearest is `guess`"),
    ] {
        with_tables(&PAIRS.replacen(from, to, 1), |outcome| {
            let Err(Error::Invalid { line, message, .. }) = outcome else {
                panic!("{to} was accepted")
            };
            assert!(
                line == expected_line && message.contains(words),
                "{to}: line {line}: {message}"
            );
        });
    }
}
