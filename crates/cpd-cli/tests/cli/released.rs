//! Holds the command to what was released: commands, flags, methods, setting keys, exit codes and
//! output fields.
//!
//! Each line of released.txt is a fact that was read from a released `cpd`. The same facts are read
//! from this build, which may have more, but must have those. To add a release's facts to the list,
//! run this test with `CPD_RECORD_RELEASE` set to the absolute path of that release's `cpd`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::{Desk, levels};

/// Each is run with `--format json` and with `--format csv`.
const OUTPUTS: [&str; 14] = [
    "detect step.csv",
    "detect step.csv --method cusum --set train=100 --set false_alarm_every=10000",
    "detect groups.csv --group unit",
    "detect step.csv absent.csv",
    "watch step.csv --train 100",
    "watch groups.csv --train 100 --group unit",
    "score step.csv --method cusum",
    "score step.csv --method cusum --train 100",
    "score groups.csv --method cusum --group unit",
    "compare before.csv after.csv",
    "compare before.csv after.csv --method hotelling",
    "compare before.csv after.csv --fail-on-change",
    "methods",
    "methods pelt",
];

/// Exit codes, and the values and keys that no help or listing enumerates.
const CALLS: [&str; 6] = [
    "detect step.csv --fail-on-change",
    "detect before.csv --fail-on-change",
    "detect tabs.txt --delimiter tab",
    "detect spaces.txt --delimiter space",
    "detect step.csv --method cusum --set train=100 --set threshold=20",
    "detect step.csv --set seed=1",
];

/// Fields whose values are words that a program may match on.
const ENUMERATED: [&str; 3] = [".kinds[]", ".level", ".direction"];

/// Reads the facts from one build of the command.
struct Survey<'a> {
    program: &'a Path,
    desk: Desk,
    facts: BTreeSet<String>,
}

impl<'a> Survey<'a> {
    fn facts_of(program: &'a Path) -> BTreeSet<String> {
        let mut survey = Self { program, desk: inputs(), facts: BTreeSet::new() };
        survey.read_help("cpd");
        survey.read_methods();
        for arguments in OUTPUTS {
            survey.read_output(arguments);
        }
        for arguments in CALLS {
            survey.read_exit_code(arguments);
        }
        survey.facts
    }

    fn run(&self, arguments: &str) -> std::process::Output {
        let mut command = Command::new(self.program);
        command.args(arguments.split_whitespace()).current_dir(self.desk.path(""));
        command.output().unwrap()
    }

    fn text(&self, arguments: &str) -> String {
        String::from_utf8(self.run(arguments).stdout).unwrap()
    }

    fn json(&self, arguments: &str) -> Vec<Value> {
        let text = self.text(&format!("{arguments} --format json"));
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// A command's flags with their short forms and values, and then those of its subcommands.
    fn read_help(&mut self, command: &str) {
        let help = self.text(&format!("{} -h", command.trim_start_matches("cpd")));
        let mut section = "";
        let mut subject = String::new();
        for line in help.lines().filter(|line| !line.trim().is_empty()) {
            let entry = line.trim_start();
            let indent = line.len() - entry.len();
            let head = entry.split("  ").next().unwrap();
            match section {
                _ if indent == 0 => section = line,
                "Commands:" if indent == 2 && head != "help" => {
                    self.read_help(&format!("{command} {head}"));
                }
                "Arguments:" if indent == 2 => subject = format!("argument of {command}"),
                // A description on a line of its own is indented further.
                _ if indent <= 6 && head.starts_with('-') => {
                    subject = self.read_flag(command, head);
                }
                _ => {}
            }
            if let Some(values) = bracketed(line, "[possible values: ") {
                let allowed = values.split(", ").map(|value| format!("{subject}: allows {value}"));
                self.facts.extend(allowed);
                let default = bracketed(line, "[default: ");
                self.facts.extend(default.map(|value| format!("{subject}: defaults to {value}")));
            }
        }
    }

    /// From such a text as `-m, --method <NAME>`. Returns the subject of facts about the flag.
    fn read_flag(&mut self, command: &str, usage: &str) -> String {
        let long = usage.split(' ').find(|word| word.starts_with("--")).unwrap_or(usage);
        let subject = format!("flag {command} {long}");
        let takes = if usage.contains('<') { "a value" } else { "no value" };
        self.facts.insert(format!("{subject}: takes {takes}"));
        if let Some((short, _)) = usage.split_once(", ") {
            self.facts.insert(format!("{subject}: is also {short}"));
        }
        subject
    }

    /// Each method's commands and setting keys, and the settings that `detect` reports for it.
    fn read_methods(&mut self) {
        for method in self.json("methods") {
            let name = method["name"].as_str().unwrap_or_default();
            for command in method["commands"].as_array().into_iter().flatten() {
                self.facts.insert(format!("method {name}: works under {command}"));
            }
            for setting in method["settings"].as_array().into_iter().flatten() {
                self.facts.insert(format!("method {name}: has the setting {}", setting["key"]));
            }
            // A fixed threshold spares a scorer's monitor its calibration.
            let is_scorer = method["commands"].as_array().unwrap().contains(&"watch".into());
            let monitor = if is_scorer { "--set train=120 --set threshold=1e9" } else { "" };
            for found in self.json(&format!("detect sensors.csv --method {name} {monitor}")) {
                if found["error"].is_null() {
                    let path = format!("json detect --method {name}: .settings");
                    self.read_fields(&path, &found["settings"]);
                }
            }
        }
    }

    /// A CSV column keeps its place, as some programs read by position.
    fn read_output(&mut self, arguments: &str) {
        self.read_exit_code(arguments);
        for record in self.json(arguments) {
            self.read_fields(&format!("json {arguments}: "), &record);
        }
        let csv = self.text(&format!("{arguments} --format csv"));
        let header = csv.lines().next().unwrap_or_default();
        for (place, name) in header.split(',').enumerate() {
            self.facts.insert(format!("csv {arguments}: column {place:02} is {name}"));
        }
    }

    fn read_exit_code(&mut self, arguments: &str) {
        let code = self.run(arguments).status.code().unwrap();
        self.facts.insert(format!("exit {arguments}: {code}"));
    }

    /// A field that was null need only be there. Any other also keeps its type.
    fn read_fields(&mut self, path: &str, value: &Value) {
        self.facts.insert(path.into());
        let kind = match value {
            Value::Null => return,
            Value::Bool(_) => "a boolean",
            Value::Number(number) if number.is_f64() => "a number",
            Value::Number(_) => "a whole number",
            Value::String(word) => {
                if ENUMERATED.iter().any(|field| path.ends_with(field)) {
                    self.facts.insert(format!("{path} can be {word}"));
                }
                "text"
            }
            Value::Array(items) => {
                items.iter().for_each(|item| self.read_fields(&format!("{path}[]"), item));
                "a list"
            }
            Value::Object(fields) => {
                for (key, field) in fields {
                    self.read_fields(&format!("{path}.{key}"), field);
                }
                "an object"
            }
        };
        self.facts.insert(format!("{path} is {kind}"));
    }
}

fn bracketed<'a>(line: &'a str, opening: &str) -> Option<&'a str> {
    let (_, rest) = line.split_once(opening)?;
    rest.split(']').next()
}

/// Files with one plain step, so that no fact depends on a close call.
fn inputs() -> Desk {
    let values = levels(&[(150, 0.0), (50, 8.0)]);
    let table = |header: &str, rows: std::ops::Range<usize>, line: &dyn Fn(usize) -> String| {
        rows.fold(format!("{header}\n"), |text, row| text + &line(row) + "\n")
    };
    let timed = |row: usize| format!("2024-01-01 {:02}:{:02},{}", row / 60, row % 60, values[row]);
    let step = table("time,x", 0..200, &timed);
    let grouped = |row: usize| format!("a,{}\nb,{}", timed(row), timed(row));
    let noise = levels(&[(900, 0.0)]);
    let sensors = |row: usize| format!("{},{},{}", noise[row], noise[300 + row], noise[600 + row]);
    let pair = |row: usize| format!("{} {}", values[row], noise[300 + row]);
    Desk::new()
        .with("tabs.txt", step.replace(',', "\t"))
        .with("spaces.txt", table("x y", 0..200, &pair))
        .with("step.csv", step)
        .with("before.csv", table("time,x", 0..150, &timed))
        .with("after.csv", table("time,x", 150..200, &timed))
        .with("groups.csv", table("unit,time,x", 0..200, &grouped))
        .with("sensors.csv", table("x,y,z", 0..300, &sensors))
}

/// Adds a release's facts to the list, less those that another implies.
fn record(program: &Path, list: &Path) {
    let mut facts = Survey::facts_of(program);
    facts.extend(std::fs::read_to_string(list).unwrap().lines().map(String::from));
    let is_implied =
        |fact: &str| facts.iter().any(|other| other.starts_with(&format!("{fact} is ")));
    let lines = facts.iter().filter(|fact| !is_implied(fact)).map(|fact| format!("{fact}\n"));
    std::fs::write(list, lines.collect::<String>()).unwrap();
}

#[test]
fn all_that_was_released_is_still_there() {
    let list = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/cli/released.txt");
    if let Some(program) = std::env::var_os("CPD_RECORD_RELEASE") {
        record(Path::new(&program), &list);
    }
    let released = std::fs::read_to_string(list).unwrap();
    for kind in ["flag ", "argument ", "method ", "json ", "csv ", "exit "] {
        assert!(released.lines().any(|fact| fact.starts_with(kind)), "the list has no {kind}");
    }
    let facts = Survey::facts_of(Path::new(env!("CARGO_BIN_EXE_cpd")));
    let lost: Vec<&str> = released.lines().filter(|fact| !facts.contains(*fact)).collect();
    assert!(lost.is_empty(), "released, and no longer true:\n{}", lost.join("\n"));
}
