use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};
use std::time::{Duration, Instant};

use super::*;

#[path = "../../src/watch/saving.rs"]
mod saving;
use saving::{Schedule, Unsaved};

const FLAGS: &str = "--train 100 --threshold 15 --format json";

/// A dated log with a step every 150 rows.
fn log(steps: usize) -> Vec<String> {
    let values = levels(&(0..=steps).map(|at| (150, 6.0 * (at % 2) as f64)).collect::<Vec<_>>());
    let rows = values
        .into_iter()
        .enumerate()
        .map(|(at, value)| format!("{},{value}\n", 1_700_000_000 + 2 * at));
    ["time,x\n".into()].into_iter().chain(rows).collect()
}

fn unbroken(log: &[String]) -> Vec<Value> {
    Desk::new().pipe(&log.concat(), &format!("watch {FLAGS}")).json()
}

fn without_lines(mut alarms: Vec<Value>) -> Vec<Value> {
    alarms.iter_mut().for_each(|alarm| alarm["line"] = Value::Null);
    alarms
}

#[test]
fn an_alarm_comes_while_the_input_is_still_open() {
    let (desk, log) = (Desk::new(), log(1));
    let mut child = desk.command(&format!("watch {FLAGS}")).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(log[..160].concat().as_bytes()).unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(line.contains("\"onset\":150") && line.contains("\"columns\":[\"x\"]"), "{line}");
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_bad_line_is_reported_and_counts() {
    let mut log = log(1);
    (log[30], log[120]) = ("1700000058,oops\n".into(), "\"\n".into());
    let output = Desk::new().pipe(&log.concat(), &format!("watch {FLAGS}"));
    assert!(
        output.code == 0
            && output.err.contains("line 31: column \"x\" holds \"oops\"")
            && output.err.contains("line 121")
    );
    assert_eq!(output.json()[0]["onset"], 150);
}

#[test]
fn a_growing_file_or_a_new_input_carries_on() {
    let (log, arguments) = (log(3), format!("--state s {FLAGS}"));
    let (mut grown, piped, mut alarms) = (Desk::new(), Desk::new(), [Vec::new(), Vec::new()]);
    for cuts in [0, 1, 40, 152, 155, 400, log.len()].windows(2) {
        // The line after the cut is half written.
        let half = log.get(cuts[1]).map_or("", |line| &line[..14]);
        grown = grown.with("log", log[..cuts[1]].concat() + half);
        alarms[0].extend(grown.run(&format!("watch log {arguments}")).json());
        let header = if cuts[0] == 1 { &log[0][..] } else { "" };
        alarms[1].extend(
            piped
                .pipe(
                    &(header.to_owned() + &log[cuts[0]..cuts[1]].concat()),
                    &format!("watch {arguments}"),
                )
                .json(),
        );
    }
    assert_eq!(unbroken(&log).len(), 3);
    assert_eq!(alarms[0], unbroken(&log));
    assert_eq!(without_lines(alarms[1].clone()), without_lines(unbroken(&log)));
}

#[test]
fn a_kill_at_any_moment_loses_no_alarm() {
    let log = log(100);
    let (desk, arguments) =
        (Desk::new().with("log", log.concat()), format!("watch log --state s {FLAGS}"));
    let (mut seen, mut stream, mut kills) = (BTreeSet::new(), Stream::new(0, 0), 0);
    while kills < 30 {
        let mut child = desk.command(&format!("{arguments} --follow")).spawn().unwrap();
        std::thread::sleep(Duration::from_micros(stream.pick(0..=30_000) as u64));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(!String::from_utf8_lossy(&output.stderr).contains("error"));
        seen.extend(String::from_utf8(output.stdout).unwrap().lines().map(String::from));
        kills += 1;
    }
    seen.extend(desk.run(&arguments).out.lines().map(String::from));
    assert_eq!(seen, unbroken(&log).iter().map(Value::to_string).collect());
}

#[cfg(unix)]
#[test]
fn a_signal_saves_the_state() {
    for signal in ["INT", "TERM"] {
        let (desk, log, arguments) = (Desk::new(), log(2), format!("watch --state s {FLAGS}"));
        let mut child = desk.command(&arguments).spawn().unwrap();
        let (mut stdin, mut out) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        // It is one write, so the rows after the alarm have been read too.
        stdin.write_all(log[..200].concat().as_bytes()).unwrap();
        out.read_line(&mut String::new()).unwrap();
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        assert!(child.wait().unwrap().success());
        assert_eq!(
            without_lines(desk.pipe(&log[200..].concat(), &arguments).json()),
            without_lines(unbroken(&log))[1..]
        );
    }
}

#[test]
fn a_second_watcher_of_a_state_is_refused_until_the_first_ends() {
    for is_killed in [false, true] {
        let (desk, log, arguments) = (Desk::new(), log(1), format!("watch --state s {FLAGS}"));
        let mut first = desk.command(&arguments).spawn().unwrap();
        first.stdin.as_mut().unwrap().write_all(log[..160].concat().as_bytes()).unwrap();
        BufReader::new(first.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        // A refusal must leave the lock as it was.
        for _ in 0..2 {
            desk.pipe(&log[160..].concat(), &arguments).is_refusal("s is in use by another");
        }
        if is_killed {
            first.kill().unwrap();
        }
        first.wait().unwrap();
        assert_eq!(desk.pipe(&log[160..].concat(), &arguments).code, 0);
        assert!(!desk.path("s.cpd-lock").exists());
    }
}

#[test]
fn a_slow_save_puts_off_the_next() {
    let (mut schedule, start) = (Schedule::new(), Instant::now());
    let at = |milliseconds| start + Duration::from_millis(milliseconds);
    for (cost, unsaved, due) in [
        (1, Unsaved::Alarm, 10),
        (1, Unsaved::Rows, 1_001),
        (500, Unsaved::Alarm, 5_000),
        (500, Unsaved::Rows, 5_000),
    ] {
        schedule.saved(start, at(cost));
        assert!(!schedule.has_unsaved() && !schedule.is_due(at(60_000)));
        schedule.mark(unsaved);
        schedule.mark(Unsaved::Rows);
        assert!(!schedule.is_due(at(due - 1)) && schedule.is_due(at(due)), "{cost} {unsaved:?}");
    }
}

/// This monitor would take minutes to learn.
#[cfg(unix)]
#[test]
fn a_signal_stops_the_learning() {
    let text = column(levels(&[(400, 0.0)]));
    for source in ["--train 300", "--reference log"] {
        let desk = Desk::new().with("log", &text);
        let flags = "--method regression-online --false-alarm-every 30000 --state s";
        let mut child = desk.command(&format!("watch log {source} {flags}")).spawn().unwrap();
        while !desk.path("s.cpd-lock").exists() {
            std::thread::sleep(Duration::from_millis(5));
        }
        std::thread::sleep(Duration::from_millis(500));
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        let mut notes = String::new();
        child.stderr.take().unwrap().read_to_string(&mut notes).unwrap();
        assert!(child.wait().unwrap().success() && !notes.contains("learned"), "{notes}");
    }
}

#[test]
fn a_state_that_does_not_fit_is_refused_and_left_alone() {
    let desk =
        Desk::new().with("log", log(1).concat()).with("other", log(1).concat().replace("x", "y"));
    desk.run(&format!("watch log --state s {FLAGS}"));
    let saved = desk.read("s");
    for (arguments, words) in [
        (format!("log {FLAGS} --method ewma"), "method glr, not ewma"),
        (format!("log {FLAGS} --set window=50"), "`window` 100, not 50"),
        ("log --train 100".into(), "`threshold` 15"),
        (format!("other {FLAGS}"), "the state is of"),
    ] {
        desk.run(&format!("watch {arguments} --state s")).is_refusal(words);
        assert_eq!(desk.read("s"), saved);
    }
    let desk = desk.with("s", &saved[..100]);
    desk.run(&format!("watch log --state s {FLAGS}")).is_refusal("cut off");
    assert_eq!(desk.read("s"), saved[..100]);
}

/// watch-1.json was saved after the first 200 lines of the log.
#[test]
fn a_state_of_version_1_still_opens() {
    let desk = Desk::new().with("log", log(2).concat()).with("s", include_str!("watch-1.json"));
    let alarms = desk.run(&format!("watch log --state s {FLAGS}")).json();
    assert_eq!((alarms.len(), &alarms[0]["onset"]), (1, &300.into()));
}

#[test]
fn each_group_has_a_monitor_that_starts_from_the_reference() {
    let rows = levels(&[(600, 0.0)]).into_iter().enumerate();
    let text: String = rows
        .map(|(at, value)| {
            format!(
                "{},{}\n",
                ["a", "b"][at % 2],
                value + if at % 2 == 1 && at > 100 { 6.0 } else { 0.0 }
            )
        })
        .collect();
    let desk = Desk::new().with("healthy", column(levels(&[(300, 0.0)])));
    let alarms = desk
        .pipe(
            &format!("id,x\n{text}"),
            "watch --group id --reference healthy --threshold 15 --format json",
        )
        .json();
    assert_eq!(
        (alarms.len(), &alarms[0]["group"], &alarms[0]["onset"]),
        (1, &"b".into(), &50.into())
    );
}

#[test]
fn a_resumed_run_keeps_the_decimal_mark_and_takes_other_keys() {
    let (arguments, values) = (format!("watch --state s {FLAGS}"), levels(&[(300, 10.0)]));
    let thousands = |value: &f64| match (100.0 * value) as u32 {
        whole @ 1000.. => format!("a;1.{:03}\n", whole - 1000),
        whole => format!("a;{whole}\n"),
    };
    let desk = Desk::new();
    desk.pipe(&values.iter().map(thousands).collect::<String>(), &arguments);
    let output = desk.pipe(&"a;1.010\n".repeat(20), &arguments);
    assert!(output.code == 0 && output.out.is_empty(), "{output:?}");

    let desk = Desk::new();
    desk.pipe(
        &values.iter().map(|value| format!("{{\"x\": {value}, \"y\": 1}}\n")).collect::<String>(),
        &arguments,
    );
    let output = desk.pipe(&"{\"message\": \"hot\", \"y\": 1, \"x\": 30}\n".repeat(20), &arguments);
    assert_eq!(output.json()[0]["columns"], serde_json::json!(["x"]));
    let output =
        desk.pipe(&"{\"x\": 30, \"y\": null}\n".repeat(20), &format!("{arguments} --missing skip"));
    assert!(output.err.contains("\"y\" has no value; the last 10 rows"), "{output:?}");
}
