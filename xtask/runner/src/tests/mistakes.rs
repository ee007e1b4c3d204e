//! Mistakes in an experiment file.

use super::*;
use crate::Error;

#[test]
fn each_mistake_is_reported_with_its_line() {
    let mistakes = [
        ("seed = 7", "sead = 7", 2, "the nearest is `seed`"),
        ("seed = 7", "seed = ", 2, "not valid TOML"),
        ("seed = 7", "seed = 9007199254740993", 2, "too large"),
        ("version = 1", "version = 2\nnew_key = 1", 1, "newer cpdkit"),
        ("runs = 40", "runs = 0", 3, "`runs` is 0"),
        ("runs = 40", "runs = '40'", 3, "a whole number"),
        ("[sweep]", "[protocol]\naveraging = 'vertcal'\n[sweep]", 6, "the nearest is `vertical`"),
        ("[0, 3]", "[3, 3]", 6, "twice"),
        ("[0, 3]", "[]", 6, "at least one"),
        ("[20, 30]", "[20, 30]\nmin_size = [1, 2]", 8, "nothing uses `min_size`"),
        ("[20, 30]", "[20, 30]\nvalue = [1]", 8, "cannot be named"),
        ("[20, 30]", "[20, 1]", 16, "`window` is 1"),
        ("[[sources]]", "[[source]]", 9, "the nearest is `sources`"),
        ("generator =", "generater =", 10, "the nearest is `generator`"),
        ("\"gaussian\"", "\"gausian\"", 10, "the nearest is `gaussian`"),
        ("length = 120\n", "", 9, "`length` is missing"),
        ("length = 120", "length = 120\ndeviation = -1", 12, "`deviation` is -1"),
        (
            "length = 120",
            "length = 120\ntransforms = [{ diference = 1 }]",
            12,
            "the nearest is `difference`",
        ),
        ("length = 120", "length = 120\ntransforms = [{ standardize = 61 }]", 12, "from 2 to 60"),
        (", shift = \"$shift\"", "", 12, "changes nothing"),
        ("lower = 0.9", "lower = 0.9\nminus = { shift = 3 }", 23, "from itself"),
        ("lower = 0.9", "lower = 0.9\nreference_runs = 3", 30, "without `by_errors`"),
        ("lower = 0.9", "lower = 0.9\n[ci]\nruns = 3", 30, "no claim"),
        ("at = 60", "at = 120", 12, "from 1 to 119"),
        ("shift = \"$shift\"", "shfit = 1", 12, "the nearest is `shift`"),
        ("\"$shift\"", "\"$shfit\"", 12, "the nearest is `shift`"),
        ("method = \"mb-gt\"", "methd = \"mb-gt\"", 15, "the nearest is `method`"),
        ("\"mb-gt\"", "\"mbgt\"", 15, "the nearest is `mb-gt`"),
        ("method = \"mb-ks\"", "method = \"mb-gt\"", 18, "set `label`"),
        ("min_size = 1", "minsize = 1", 21, "the nearest is `min_size`"),
        ("min_size = 1", "min_size = 11", 21, "from 1 to 10"),
        ("min_size = 1", "bandwidth = 1", 21, "no key `bandwidth`"),
        ("auc_pooled", "auc_poled", 26, "the nearest is `auc_pooled`"),
        ("{ shift = 3 }", "{ shift = 4 }", 27, "one of [0, 3]"),
        ("\"mb-ks\"]", "\"mb-k\"]", 28, "the nearest is `mb-ks`"),
        ("lower = 0.9", "lower = 'mb-ks'", 23, "with itself"),
        ("lower = 0.9", "lower = 0.9\nwithin = 1", 30, "no key `within`"),
        (
            "higher = [\"mb-gt\", \"mb-ks\"]\nlower = 0.9",
            "values = { mb-gt = 1 }",
            23,
            "needs a tolerance",
        ),
        (
            "higher = [\"mb-gt\", \"mb-ks\"]\nlower = 0.9",
            "values = {}\nwithin = 1",
            23,
            "compares nothing",
        ),
    ];
    for (from, to, expected_line, words) in mistakes {
        let Err(Error::Invalid { line, message, .. }) = parse(&edited(from, to)) else {
            panic!("{to} was accepted");
        };
        assert!(line == expected_line && message.contains(words), "{to}: line {line}: {message}");
    }
}

#[test]
fn a_method_that_never_scores_is_an_error() {
    let experiment =
        parse(&edited("window = 20\nmin_size = 1", "window = 400\nmin_size = 56")).unwrap();
    let error = experiment.run(&Options::new()).unwrap_err().to_string();
    assert!(error.contains("line 18") && error.contains("no score up to row 109"), "{error}");
}

#[test]
fn no_cut_or_odd_value_causes_a_panic() {
    let odd = ["nan", "-1", "1e308", "0.5", "[]", "[[]]", "{}", "''", "true", "1979-05-27", "'$'"];
    let lines: Vec<&str> = SMALL.lines().collect();
    let mut texts: Vec<String> = (0..SMALL.len()).map(|end| SMALL[..end].into()).collect();
    for (index, (key, _)) in
        lines.iter().enumerate().filter_map(|(at, line)| Some((at, line.split_once('=')?)))
    {
        let with = |value| {
            [&lines[..index], &[&format!("{key}= {value}")], &lines[index + 1..]]
                .concat()
                .join("\n")
        };
        texts.extend(odd.map(with));
    }
    let outcomes = texts.iter().map(|text| {
        parse(&text.replace("runs = 40", "runs = 2"))?.run(&Options::new()).map(|o| o.table())
    });
    let refused = outcomes.filter(Result::is_err).count();
    assert!(texts.len() / 2 < refused && refused < texts.len());
}
