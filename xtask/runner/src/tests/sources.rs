//! Generators, files and transforms, as an experiment describes them.

use cpd_core::Series;

use super::*;
use crate::Error;

const DATA: &str = "[[methods]]\nbaseline = 'data'\ndirection = 'up'\ncolumn = 0\n";

fn first_run(source: &str) -> Series {
    let experiment = parse(&format!("{DATA}[[sources]]\n{source}")).unwrap();
    let [changed, _] = experiment.sources[0].open(Path::new("")).unwrap().trials(0, 0).unwrap();
    changed.raw
}

#[test]
fn a_regime_keeps_what_it_does_not_set_and_a_run_ends_at_its_second_change() {
    let series = first_run(
        "generator = 'gaussian'\nlength = 9\ncolumns = 2\nmean = [1, 2]\ndeviation = 1e-9\nshift = [1e9, 0]\n\
         changes = [{ at = 1, shift = 3e9 }, { at = 3, mean = 0 }]",
    );
    let rounded: Vec<f64> = series.iter().flatten().map(|value| value.round()).collect();
    assert_eq!(rounded, [2.0, 2.0, 5.0, 5.0, 5.0, 5.0]);
}

#[test]
fn a_number_stands_for_a_diagonal_lag_matrix() {
    let varma = |ar| {
        first_run(&format!(
            "generator = 'varma'\nlength = 9\ncolumns = 2\nar = {ar}\nchanges = [{{ at = 4, ma = 0.3 }}]"
        ))
    };
    assert_eq!(varma("0.5"), varma("[[[0.5, 0], [0, 0.5]]]"));
    assert_ne!(varma("0.5"), varma("[0.5, 0.1]"));
}

#[test]
fn results_do_not_depend_on_the_number_of_threads_but_on_the_seed() {
    let files = |text: &str, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| crate::output::all_files(&run(&parse(text).unwrap())).unwrap())
    };
    assert_eq!(files(SMALL, 1), files(SMALL, 2));
    assert_ne!(files(SMALL, 2)[0], files(&edited("seed = 7", "seed = 8"), 2)[0]);
}

#[test]
fn a_run_can_be_cancelled() {
    let stop = |_: u64, _: u64| std::ops::ControlFlow::Break(());
    let options = Options::new().context(cpd_core::Context::new().on_progress(&stop));
    assert_eq!(parse(SMALL).unwrap().run(&options).err(), Some(Error::Cancelled));
}

/// Two logs that climb by 1 a row, and by 10 while they are labelled as faulty, from row 50 to 79.
fn with_logs<T>(source: &str, test: impl FnOnce(&Experiment, &Options<'_>) -> T) -> T {
    let folder = tempfile::Builder::new().prefix("odd [name]").tempdir().unwrap();
    let mut log = String::from("time;level;state;mark\n");
    for row in 0..100_i32 {
        let state = if (50..80).contains(&row) { "fault" } else { "fine" };
        log += &format!(
            "{row};{};{state};{}\n",
            row + 9 * (row - 49).clamp(0, 30),
            i32::from(row == 50)
        );
    }
    for name in ["a.csv", "b.csv"] {
        std::fs::write(folder.path().join(name), &log).unwrap();
    }
    let methods = "[[methods]]\nmethod = 'mb-gt'\nwindow = 2\n[[methods]]\nbaseline = 'velocity'\ndirection = 'up'\n";
    let text = format!("runs = 6\n[protocol]\nhorizon = 1\n{methods}[[sources]]\n{source}");
    let experiment =
        Experiment::parse(&folder.path().join("e.toml"), &text, cpdkit::methods()).unwrap();
    test(&experiment, &Options::new().data_folder(folder.path()))
}

#[test]
fn a_change_keeps_its_row_through_cutting_and_differencing() {
    let common =
        "columns = 'level'\nlength = 30\nchange_at = [5, 25]\ntransforms = [{ difference = 1 }]";
    for labels in [
        "files = '*.csv'\nlabel = 'state'\nchange_to = 'fault'",
        "data = ['a.csv', 'b.csv']\nget = ''\nlabel = 'mark'\nlabels_mark = 'changes'",
    ] {
        with_logs(&format!("{labels}\n{common}"), |experiment, options| {
            // With a horizon of one row, a slip of one row either way would give 0.5.
            let outcome = experiment.run(options).unwrap();
            assert_eq!(values(&outcome, Metric::Pooled), [1.0, 1.0]);
            assert_eq!(values(&outcome, Metric::Paper), [1.0, 1.0]);
            assert!(outcome.accounts[0].ends_with("Changes: 2. Columns: level."));
        });
    }
}

#[test]
fn files_that_cannot_give_runs_say_why() {
    let outcome = |source: &str| {
        with_logs(source, |experiment, options| experiment.run(options).map(|o| o.table()))
    };
    let error = |source: &str| outcome(source).unwrap_err().to_string();
    let good = "files = '*.csv'\nlabel = 'state'\ncolumns = 'level'\nlength = 40";
    assert!(
        outcome(good)
            .unwrap()
            .contains(r#""fault" × 60, "fine" × 140. Changes: 4, of which 2 are used"#)
    );
    assert!(error(&good.replace("40", "60")).contains("lower `length`"));
    assert!(error(&good.replace("*.csv", "*.tsv")).contains("no file matches"));
    assert!(error(&good.replace("'level'", "'levl'")).contains("the nearest is \"level\""));
    assert!(error(&format!("{good}\nchange_to = 'off'")).contains("marks no such change"));
    assert!(error(&good.replace("'level'", "['level', 'mark']")).contains("`column` is missing"));
    assert!(
        error(&good.replace("'state'", "'mark'").replace("'level'", "'state'"))
            .contains("a.csv, line 2")
    );

    let absent = outcome(&good.replace("files = '*.csv'", "data = 'x/*.csv'\nget = 'Ask for it.'"))
        .unwrap_err();
    assert!(
        matches!(absent, Error::MissingData { .. }) && absent.to_string().contains("Ask for it.")
    );
}

#[test]
fn a_cusum_knows_the_densities_only_of_an_untransformed_generator() {
    let oracle = |kind: &str| {
        format!("[[methods]]\nmethod = 'cusum'\nlabel = '{kind}'\ndensities = '{kind}'\n")
    };
    let source = "[[sources]]\ngenerator = 'gaussian'\nlength = 200\nmean = 5\ndeviation = 2\nchanges = [{ at = 100, shift = -0.5 }]\n";
    let by_hand =
        "[[methods]]\nmethod = 'cusum'\nmean_before = 5\nmean_after = 4\ndeviation_before = 2\n";
    let text = [by_hand, &oracle("known"), &oracle("estimated"), &oracle("local"), source].concat();
    let experiment = parse(&text).unwrap();
    let outcome = run(&experiment);
    let [by_hand, known, estimated, _] = values(&outcome, Metric::Pooled)[..] else { panic!() };
    assert!(known == by_hand && known > 0.9 && (estimated - known).abs() < 0.02);
    // Fitting each run on either side of the true place finds a change there even in a twin.
    let no_change = values(&outcome, Metric::PaperNoChange);
    assert!(no_change[3] > no_change[1] + 0.05, "{no_change:?}");
    assert!(
        parse(&(text + "transforms = { difference = 1 }"))
            .unwrap_err()
            .to_string()
            .contains("line 9")
    );
}

#[test]
fn only_real_signals_are_taken_and_each_file_once() {
    let folder = tempfile::tempdir().unwrap();
    let rows = |extra: &str| -> String {
        (0..60).map(|t| format!("{t},{},{}{extra}\n", t * t % 7, t / 40)).collect()
    };
    std::fs::write(folder.path().join("a.csv"), format!(",x,state\n{}", rows(""))).unwrap();
    std::fs::write(folder.path().join("b.csv"), format!(",x,state,y\n{}", rows(",1"))).unwrap();
    let account = |source: &str| -> Result<String> {
        let text = format!("{DATA}[[sources]]\nlabel = 'state'\nlength = 20\n{source}");
        let experiment =
            Experiment::parse(&folder.path().join("e.toml"), &text, cpdkit::methods())?;
        Ok(experiment.run(&Options::new())?.accounts.remove(0))
    };
    let once = account("files = ['a.csv', './a.csv']").unwrap();
    assert!(once.starts_with("Files: 1.") && once.ends_with("Columns: x."), "{once}");
    for (source, words) in [
        ("files = '*.csv'", "choose some with `columns`"),
        ("files = 'a.csv'\ncolumns = ['x', 'state']", "is the label"),
        ("files = 'a.csv'\nget = 'Ask.'", "goes with `data`"),
    ] {
        assert!(account(source).unwrap_err().to_string().contains(words), "{source}");
    }
}
