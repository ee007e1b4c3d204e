//! Files as tools export them: each is read rightly, or refused for what it is.

use super::*;

fn in_exports(arguments: &str) -> Output {
    let desk = Desk::new();
    let output = desk.command(arguments).current_dir(exports()).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Output { code: output.status.code().unwrap(), out, err }
}

#[test]
fn each_case_has_its_answer() {
    let cases = std::fs::read_to_string(exports().join("cases.txt")).unwrap();
    for case in cases.lines().filter(|line| !line.starts_with('#')) {
        let [command, indices, text] = case.split('|').map(str::trim).collect::<Vec<_>>()[..]
        else {
            panic!("{case}");
        };
        let output = in_exports(&format!("{command} --format json"));
        assert!(
            output.code == 0 && (output.out.clone() + &output.err).contains(text),
            "{case}: {output:?}"
        );
        if indices != "any" {
            let changes = output
                .json()
                .into_iter()
                .flat_map(|series| series["changes"].as_array().unwrap().clone());
            let mut found: Vec<String> =
                changes.map(|change| change["index"].to_string()).collect();
            found.dedup();
            assert_eq!(found.join(" "), indices, "{case}");
        }
    }
}

#[test]
fn what_would_fill_the_memory_is_refused() {
    in_exports("detect far-cell.xls").is_refusal("stray cell");
    in_exports("detect many-rows.parquet").is_refusal("200000000 values");
    // A zstd frame of blocks that each repeat one byte 128 Ki times.
    let mut bomb = b"\x28\xb5\x2f\xfd\x00\x58".to_vec();
    (0..8000).for_each(|_| bomb.extend(b"\x02\x00\x10["));
    Desk::new().with("bomb", bomb).run("detect bomb").is_refusal("swells past the limit");
}

#[test]
fn what_cannot_be_read_is_named() {
    for (bytes, words) in [
        (&b"BZh91AY&SY\0"[..], "bzip2"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\n<!DOCTYPE html><p>404", "web page"),
        (b"SQLite format 3\0", "SQLite"),
        (b"{\"status\": \"error\", \"error\": \"bad query\"}", "bad query"),
        (b"[{\"a\": 1},\n{\"a\":", "JSON is damaged"),
    ] {
        Desk::new().with("file", bytes).run("detect file").is_refusal(words);
    }
    in_exports("watch step.csv.gz").is_refusal("gzip -dc");
    in_exports("watch wide-dates.csv").is_refusal("across the header");
    in_exports("detect cp1252-units.csv --encoding klingon").is_refusal("no encoding");
    assert_eq!(
        Desk::new().with("file", "").run("detect file").err,
        "error: file: the file is empty\n"
    );
}

#[test]
fn no_change_is_said_with_what_was_not_looked_at() {
    let text = levels(&[(100, 0.0)])
        .iter()
        .fold("state,x\n".to_owned(), |text, x| text + &format!("fine,{x}\n"));
    assert!(Desk::new().pipe(&text, "detect -").out.contains("not looked at: \"state\""));
    assert!(Desk::new().pipe(&text, "watch --train 50").err.contains("not looked at: \"state\""));
}

#[test]
fn a_watch_finds_groups_and_keeps_them_in_its_state() {
    let text = std::fs::read_to_string(exports().join("long-same-times.csv")).unwrap();
    let (first, rest) = text.split_at(text.match_indices('\n').nth(120).unwrap().0 + 1);
    let (desk, command) = (Desk::new(), "watch --train 50 --state s --format json");
    assert!(desk.pipe(first, command).err.contains("grouped by \"metric\""));
    let alarms = desk.pipe(rest, command).json();
    assert_eq!((&alarms[0]["group"], &alarms[0]["onset"]), (&"flow".into(), &70.into()));
}
