//! The everyday kinds as sources, means over scenarios, and possible changes.

use cpd_core::{Change, Context, Method, Segmentation, Segmenter, Series, Settings};

use super::*;

const KINDS: &str = "runs = 4
[protocol]
kind = 'changes'
metrics = ['exact', 'false_alarms']
[[sources]]
generator = 'everyday'
kind = 'newest-runs'
picture = true
[[sources]]
generator = 'everyday'
kind = 'patchy'
[[methods]]
method = 'pelt'
[[methods]]
baseline = 'zero'
";

#[test]
fn a_kind_brings_its_name_tolerance_lengths_dates_and_gaps() {
    let experiment = parse(KINDS).unwrap();
    assert_eq!(experiment.scenarios(), ["newest-runs", "patchy"]);
    let tolerances = |experiment: &Experiment| -> Vec<_> {
        experiment.sources.iter().filter_map(|source| source.expected.tolerance).collect()
    };
    assert_eq!(tolerances(&experiment), [0, 10]);
    let stricter = parse(&KINDS.replace("'patchy'", "'patchy'\nexpect = { tolerance = 2 }"));
    assert_eq!(tolerances(&stricter.unwrap()), [0, 2]);

    let supply = experiment.sources[1].open(Path::new("")).unwrap();
    let [changed, twin] = supply.trials(0, 0).unwrap();
    assert_eq!((changed.changes.len(), twin.changes.len()), (1, 0));
    assert_ne!(changed.raw.len(), twin.raw.len());
    assert!(changed.transformed.has_dates() && changed.transformed.has_gaps());
}

#[test]
fn a_method_that_cannot_take_gaps_runs_and_a_picture_is_drawn_where_asked() {
    let experiment = parse(KINDS).unwrap();
    let files = crate::output::all_files(&run(&experiment)).unwrap();
    let content = |name: &str| &files.iter().find(|file| file.0 == name).unwrap().1;
    assert_eq!(files.iter().filter(|file| file.0.contains("example")).count(), 2);
    let picture = content("1-newest-runs-example-1.svg");
    assert!(picture.contains("with a change at") && picture.contains("with no change"));
    let report = content("README.md");
    assert!(report.contains("(1-newest-runs-example-2.svg)"));
    assert!(report.contains("Tolerance in rows: 10."), "{report}");
}

#[test]
fn each_mistake_has_its_line() {
    let gaussian = "generator = 'gaussian'\nlength = 50";
    for (from, to, words) in [
        (
            "'patchy'",
            "'pachy'",
            "line 11: there is no `kind` named `pachy`; the nearest is `patchy`",
        ),
        ("'patchy'", "'patchy'\nlength = 9", "line 12: there is no key `length`"),
        ("picture = true", "picture = 1", "line 8: `picture` is 1"),
        (
            "'changes'\nmetrics = ['exact', 'false_alarms']",
            "'stream'",
            "line 5: this generator needs",
        ),
        ("generator = 'everyday'\nkind = 'patchy'", gaussian, "line 2: `tolerance` is missing"),
        ("'pelt'", "'pelt'\npossible = 'yes'", "line 14: `possible` is"),
        ("'pelt'", "'glr'\n[methods.monitor]\ntrain = 5", "line 15: `train` is 5"),
        ("'pelt'", "'glr'\n[methods.monitor]\nthreshold = 'x'", "line 15: `threshold` is"),
        (
            "'pelt'",
            "'glr'\n[methods.monitor]\nfalse_alarm_every = 99.5",
            "line 15: `false_alarm_every` is",
        ),
    ] {
        let error = parse(&KINDS.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let error = parse(&edited("length = 120", "length = 120\npicture = true")).unwrap_err();
    assert!(error.to_string().contains("`picture` needs"), "{error}");
}

#[test]
fn a_claim_may_be_of_the_mean_over_scenarios() {
    // The baseline is exact on the two sources with no change, and never on the third.
    let text = "runs = 2\n[protocol]\nkind = 'changes'\ntolerance = 0\nmetrics = 'exact'\n[sweep]\nrows = [20, 30]\n\
                [[sources]]\nname = 'a'\ngenerator = 'gaussian'\nlength = 20\n\
                [[sources]]\nname = 'b'\ngenerator = 'gaussian'\nlength = '$rows'\n\
                [[sources]]\ngenerator = 'everyday'\nkind = 'newest-runs'\n[[methods]]\nbaseline = 'zero'\n\
                [[claims]]\nsays = 'Most'\nsource = 'None'\nmetric = 'exact'\nhigher = 'zero'\nlower = 0.6\n";
    let broken = |more: &str| parse(&format!("{text}{more}")).map(|it| run(&it).broken_claims());
    assert_eq!(broken("").unwrap().len(), 1);
    assert!(broken("mean_over = 'scenario'").unwrap().is_empty());
    let of_two =
        broken("mean_over = 'scenario'\nat = { scenario = ['b', 'newest-runs'] }").unwrap();
    assert!(of_two[0].contains("mean over 2 scenarios, rows = 20) is 0.5000"), "{of_two:?}");
    assert!(broken("mean_over = 'rows'").unwrap_err().to_string().contains("`scenario`"));
}

/// Finds a change at row 20, and a possible one at row 10.
#[derive(Debug)]
struct Hesitant;

impl Segmenter for Hesitant {
    fn segment_with(&self, _: &Series, _: &Context<'_>) -> cpd_core::Result<Segmentation> {
        let mut found = Segmentation::new(vec![Change::at(20)], Settings::new());
        found.possible.push(Change::at(10));
        Ok(found)
    }
}

#[test]
fn possible_changes_count_only_where_asked() {
    let text = "runs = 1\n[protocol]\nkind = 'changes'\ntolerance = 0\n[[sources]]\ngenerator = 'gaussian'\n\
                length = 30\nchanges = [{ at = 10, shift = 1 }, { at = 20, shift = 1 }]\n\
                [[methods]]\nmethod = 'hesitant'\n[[methods]]\nmethod = 'hesitant'\nlabel = 'both'\npossible = true";
    let registry = [Method::of_segmenter("hesitant", "", &[], |_| Ok(Box::new(Hesitant)))];
    let experiment = Experiment::parse(Path::new("test.toml"), text, &registry).unwrap();
    assert_eq!(values(&run(&experiment), Metric::Recall), [0.5, 1.0]);
}
