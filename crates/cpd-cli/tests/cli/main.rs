//! The command, from a file to its output and its exit code.

mod auto;
mod commands;
mod drift;
mod exports;
mod filters;
mod fuzz;
mod hard_inputs;
mod path;
mod released;
mod rotation;
mod watch;
mod watch_streams;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use serde_json::Value;

/// A folder to work in.
struct Desk(tempfile::TempDir);

#[derive(Debug)]
struct Output {
    code: i32,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cpd"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn pipe(&self, input: &str, arguments: &str) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_owned());
        std::thread::spawn(move || stdin.write_all(input.as_bytes()));
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Output { code: output.status.code().unwrap(), out, err }
    }

    fn run(&self, arguments: &str) -> Output {
        self.pipe("", arguments)
    }
}

impl Output {
    fn json(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    fn is_refusal(&self, words: &str) {
        assert!(self.code == 2 && self.err.contains(words), "{self:?}");
    }
}

/// The folder of files as tools export them.
fn exports() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/exports")
}

/// Gaussian noise about each level in turn, for so many rows.
fn levels(parts: &[(usize, f64)]) -> Vec<f64> {
    let means = parts.iter().flat_map(|&(rows, mean)| std::iter::repeat_n(mean, rows));
    let noise = Piecewise::new(Gaussian::normal(0.0, 1.0).unwrap())
        .twin(means.clone().count(), &mut Stream::new(0, 0));
    noise.unwrap().column(0).zip(means).map(|(noise, mean)| noise + mean).collect()
}

fn step() -> Vec<f64> {
    levels(&[(100, 0.0), (100, 8.0)])
}

fn column(values: impl IntoIterator<Item = f64>) -> String {
    values.into_iter().fold("x\n".into(), |text, value| text + &format!("{value:?}\n"))
}

/// The indices that `detect` finds in a text.
#[track_caller]
fn detect(text: &str, flags: &str) -> Vec<u64> {
    let output = Desk::new().pipe(text, &format!("detect - --format json {flags}"));
    assert_eq!(output.code, 0, "{flags}: {output:?}");
    output.json()[0]["changes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|change| change["index"].as_u64().unwrap())
        .collect()
}
