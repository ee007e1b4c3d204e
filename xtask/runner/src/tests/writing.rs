//! The results folder.

use std::fs;

use super::*;

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = entries.collect();
    names.sort();
    names
}

#[test]
fn the_summary_has_a_column_for_each_variable() {
    let files = crate::output::csv_files(&run(&parse(SMALL).unwrap()));
    let lines: Vec<&str> = files[0].1.lines().collect();
    assert_eq!((files[0].0.as_str(), lines.len()), ("summary.csv", 1 + 6 * 3));
    assert_eq!(lines[0], "scenario,method,metric,value,std_error,shift,window");
    assert!(lines[1].starts_with("gaussian,mb-gt,auc_paper,0.") && lines[1].ends_with(",0,20"));
    assert!(lines[18].starts_with("gaussian,mb-ks,auc_pooled,") && lines[18].ends_with(",3,"));
}

#[test]
fn threshold_averaging_gives_the_papers_curves_thresholds() {
    let thresholds = |text: &str| {
        let experiment = parse(text).unwrap();
        let curve = run(&experiment).whole[0].curves[2].clone();
        curve.points().iter().filter_map(|point| point.threshold).count()
    };
    assert_eq!(thresholds(SMALL), 0);
    assert_eq!(thresholds(&edited("[sweep]", "[protocol]\naveraging = 'threshold'\n[sweep]")), 39);
}

#[test]
fn new_results_replace_the_old_and_spare_other_files() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("deep/out");
    run(&parse(SMALL).unwrap()).write(&folder).unwrap();
    fs::write(folder.join("notes.txt"), "mine").unwrap();
    let without_claims = parse(SMALL.split_once("[[claims]]").unwrap().0).unwrap();
    run(&without_claims).write(&folder).unwrap();
    assert!(!folder.join("claims.csv").exists() && folder.join("roc-pooled.svg").exists());
    assert_eq!(fs::read_to_string(folder.join("notes.txt")).unwrap(), "mine");
    assert_eq!(names_in(folder.parent().unwrap()), ["out"]);

    // A write that fails once its files are staged leaves everything as it was.
    fs::write(folder.join("claims.csv"), "mine").unwrap();
    let before = (names_in(&folder), fs::read(folder.join("README.md")).unwrap());
    assert!(
        run(&parse(SMALL).unwrap()).write(&folder).unwrap_err().to_string().contains("in the way")
    );
    assert_eq!((names_in(&folder), fs::read(folder.join("README.md")).unwrap()), before);
    assert_eq!(names_in(folder.parent().unwrap()), ["out"]);
}

#[test]
fn a_folder_of_other_files_or_newer_results_is_left_alone() {
    let experiment = parse(SMALL).unwrap();
    for (name, content, words) in [
        ("README.md", "mine", "empty folder"),
        ("manifest.txt", "cpdkit results, format 2", "newer"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), content).unwrap();
        assert!(run(&experiment).write(&folder).unwrap_err().to_string().contains(words));
        assert_eq!(names_in(folder.path()), [name]);
    }
}

#[test]
fn names_stay_text_in_every_file() {
    let name = "=1+<b>|[x](../y),*";
    let text = edited("length = 120", &format!("length = 120\nname = '{name}'\nnote = '# <b>'"))
        + &format!(
            "[[sources]]\ngenerator = 'air-conditioner'\nlength = 50\n[[methods]]\nmethod = 'mb-gt'\nlabel = '{name}'"
        );
    for (file, content) in crate::output::all_files(&run(&parse(&text).unwrap())).unwrap() {
        assert!(file.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c)), "{file}");
        let expected = match file.rsplit_once('.').unwrap().1 {
            _ if file == "claims.csv" => continue,
            "csv" => format!("\"'{name}\",\"'{name}\""),
            "svg" => "=1+&lt;b&gt;|".into(),
            _ => r"| =1+\<b\>\|\[x\](../y),\* |".into(),
        };
        assert!(content.contains(&expected), "{file}");
        assert!(file.ends_with(".csv") || !content.contains("<b>"), "{file}");
    }
}
