//! Results go to standard output, and notes to standard error. Only a terminal gets colour and progress.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use cpd_plot::{TextLine, Weight, printable};
use indicatif::{ProgressBar, ProgressStyle};

/// Whoever read the output has gone, as `head` does.
#[derive(Debug)]
pub(crate) struct Closed;

impl Display for Closed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the output is closed")
    }
}

impl std::error::Error for Closed {}

/// Writes and flushes.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Closed.into()),
        written => written.context("cannot write the output"),
    }
}

pub(crate) fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "note: {}", printable(&text.to_string()));
}

pub(crate) fn note_on(subject: impl Display, text: impl Display) {
    note(format_args!("{subject}: {text}"));
}

pub(crate) fn error(text: impl Display) {
    let _ = writeln!(io::stderr(), "error: {}", printable(&text.to_string()));
}

/// An error, with the group that it is about, if any.
pub(crate) fn in_group(error: impl Display, group: Option<&str>) -> String {
    group.map_or_else(|| error.to_string(), |group| format!("{error} (group {group:?})"))
}

pub(crate) fn is_terminal() -> bool {
    io::stdout().is_terminal()
}

#[derive(Clone, Copy)]
pub(crate) enum Style {
    Bold = 1,
    Dim = 2,
    Red = 31,
    Yellow = 33,
}

pub(crate) fn styled(style: Style, text: &str) -> String {
    let is_off = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    if is_terminal() && !is_off {
        format!("\x1b[{}m{text}\x1b[0m", style as u8)
    } else {
        text.into()
    }
}

/// Each in its style, with its line end.
pub(crate) fn lines(lines: impl IntoIterator<Item = TextLine>) -> String {
    let line = |TextLine { text, weight }| match weight {
        Weight::Faint => styled(Style::Dim, &text),
        Weight::Plain => text,
        Weight::Strong => styled(Style::Bold, &text),
    };
    lines.into_iter().map(|each| line(each) + "\n").collect()
}

/// A bar on standard error, which counts to `len`.
pub(crate) fn progress(len: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent}% {elapsed}");
    ProgressBar::new(len).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Refuses a path for `--report` that could cost the user a file, or that has no folder to go in.
pub(crate) fn check_report(path: Option<&Path>, inputs: &[impl AsRef<Path>]) -> Result<()> {
    check_destination("--report", path, &["html", "htm"], inputs)
}

/// The same for any flag, whose file has one of these extensions or none.
pub(crate) fn check_destination(
    flag: &str,
    path: Option<&Path>,
    extensions: &[&str],
    inputs: &[impl AsRef<Path>],
) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    let is_input = path.canonicalize().is_ok_and(|output| {
        inputs.iter().any(|file| file.as_ref().canonicalize().is_ok_and(|file| file == output))
    });
    ensure!(!is_input, "{flag} would overwrite the input {}", path.display());
    // `--plot *.csv` must not cost a file.
    let fits = path.extension().is_none_or(|extension| {
        extensions.iter().any(|wanted| extension.eq_ignore_ascii_case(wanted))
    });
    ensure!(
        fits,
        "{flag} writes {}, so name a file that ends in .{}, not {}",
        extensions[0].to_uppercase(),
        extensions[0],
        path.display()
    );
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    ensure!(
        folder.is_none_or(Path::is_dir),
        "cannot write {}: there is no such folder",
        path.display()
    );
    Ok(())
}

/// Replaces a file whole or not at all, even if the process is killed.
pub(crate) fn replace_file(path: &Path, content: &str) -> Result<()> {
    let write = || {
        // A device or a pipe cannot be replaced, and a link must stay one.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return std::fs::write(path, content);
        }
        let path = path.canonicalize().unwrap_or(path.into());
        let draft = path.with_added_extension("cpd-draft");
        let mut file = File::create(&draft)?;
        file.write_all(content.as_bytes())?;
        file.sync_all()?;
        std::fs::rename(&draft, path)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// What follows "no change found", if these columns were not searched.
pub(crate) fn not_looked_at(columns: &[String]) -> String {
    const NAMED: usize = 5;
    let named: Vec<String> = columns.iter().take(NAMED).map(|name| format!("{name:?}")).collect();
    match (named.join(", "), columns.len().saturating_sub(NAMED)) {
        _ if columns.is_empty() => String::new(),
        (named, 0) => format!("; not looked at: {named}"),
        (named, more) => format!("; not looked at: {named} and {more} more"),
    }
}
