//! A log that is rotated, rewritten or exported again gives the alarms of one unbroken file.

use std::ops::Range;

use super::*;

const WATCH: &str = "watch --train 100 --false-alarm-every 1000000 --format json";
const HEADER: &str = "time,x\n";

fn rows(range: Range<usize>) -> String {
    let values = levels(&[(200, 0.0), (100, 8.0), (100, 0.0), (300, 8.0)]);
    range.map(|row| format!("{},{:.3}\n", 1_700_000_000 + row, values[row])).collect()
}

fn file(range: Range<usize>) -> String {
    HEADER.to_owned() + &rows(range)
}

fn indices(output: &Output) -> Vec<u64> {
    output.json().iter().map(|alarm| alarm["index"].as_u64().unwrap()).collect()
}

fn unbroken() -> Vec<u64> {
    let alarms = indices(&Desk::new().pipe(&file(0..700), WATCH));
    assert_eq!(alarms.len(), 3);
    alarms
}

/// Follows a log of 250 rows, lets `rotate` bring the rest once those have raised their alarm, and waits for the others.
#[cfg(unix)]
fn follow(rotate: impl FnOnce(&Desk)) {
    use std::io::{BufRead, BufReader};

    let desk = Desk::new().with("log", file(0..250));
    let mut child = desk.command(&format!("{WATCH} log --follow")).spawn().unwrap();
    let (sender, alarms) = std::sync::mpsc::channel();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
    let next = || {
        let line = alarms.recv_timeout(std::time::Duration::from_secs(60)).ok()?;
        serde_json::from_str::<Value>(&line).ok()?["index"].as_u64()
    };
    let first = next();
    rotate(&desk);
    let found = [first, next(), next()];
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(found.map(Option::unwrap_or_default)[..], unbroken());
}

#[cfg(unix)]
#[test]
fn a_writer_may_lag_a_rotation() {
    follow(|desk| {
        let mut old = std::fs::File::options().append(true).open(desk.path("log")).unwrap();
        std::fs::rename(desk.path("log"), desk.path("log.1")).unwrap();
        std::fs::write(desk.path("log"), HEADER).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(600));
        old.write_all(rows(250..350).as_bytes()).unwrap();
        std::fs::write(desk.path("log"), file(350..700)).unwrap();
    });
}

#[cfg(unix)]
#[test]
fn a_log_may_be_overwritten_or_replaced() {
    let hole = "\0".repeat(5000) + &rows(250..700);
    for text in [file(250..700), file(0..700), file(190..700), hole] {
        follow(|desk| std::fs::write(desk.path("log"), &text).unwrap());
        follow(|desk| {
            std::fs::write(desk.path("new"), &text).unwrap();
            std::fs::rename(desk.path("new"), desk.path("log")).unwrap();
        });
    }
}

#[test]
fn exports_may_overlap() {
    let undated = |text: String| {
        text.lines().map(|line| line.split_once(',').unwrap().1.to_owned() + "\n").collect()
    };
    for (input, has_dates) in [("log", true), ("log", false), ("-", true)] {
        let (desk, mut alarms) = (Desk::new(), Vec::new());
        for range in [0..250, 150..350, 150..350, 330..700] {
            let text = if has_dates { file(range) } else { undated(file(range)) };
            std::fs::write(desk.path("log"), &text).unwrap();
            alarms.extend(indices(&desk.pipe(&text, &format!("{WATCH} {input} --state s"))));
        }
        assert_eq!(alarms, unbroken(), "{input} {has_dates}");
    }
}

#[test]
fn other_rows_under_old_dates_are_not_lost() {
    for input in ["log", "-"] {
        let (desk, command) = (Desk::new(), format!("{WATCH} {input} --state s"));
        let again = file(250..700).replace("\n1700000", "\n1600000");
        let run = |text: &String| {
            std::fs::write(desk.path("log"), text).unwrap();
            indices(&desk.pipe(text, &command))
        };
        let joined = indices(&desk.pipe(&(file(0..250) + &again), WATCH));
        assert_eq!([file(0..250), again].iter().flat_map(run).collect::<Vec<_>>(), joined);
        assert_eq!(joined.len(), 3);
    }
}

#[test]
fn a_state_from_the_first_few_rows_fixes_no_guess() {
    let line = |(row, x): (usize, f64)| match row {
        ..30 => format!("{{\"a\": {}}}\n", row % 7),
        _ => format!("{{\"a\": {}, \"b\": {x}}}\n", row % 7),
    };
    let lines: Vec<String> =
        levels(&[(300, 0.0), (50, 8.0)]).into_iter().enumerate().map(line).collect();
    let (desk, command) =
        (Desk::new().with("log", lines[..7].concat()), format!("{WATCH} log --state s"));
    assert_eq!(desk.run(&command).code, 0);
    let alarms = desk.with("log", lines.concat()).run(&command).json();
    assert_eq!((alarms.len(), &alarms[0]["columns"][0]), (1, &"b".into()));
}
