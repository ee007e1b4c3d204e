use std::fmt;
use std::path::{Path, PathBuf};

/// Why a file could not be read, and where.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    line: Option<usize>,
}

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system could not read the file.
    Unreadable,
    /// The file is not text in a known encoding.
    Encoding,
    /// There is no table, or a row does not match it.
    Layout,
    /// There is no row of numbers.
    Empty,
    /// A column that was asked for is missing, or there twice.
    Column,
    /// A cell does not hold what its column needs.
    Cell,
    /// A value is missing, and that is not allowed.
    Missing,
    /// The file can be read in more than one way. The message names the flag that settles it.
    Ambiguous,
    /// The file is past a limit.
    Limit,
}

impl Error {
    /// What kind of fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub(crate) fn new(kind: ErrorKind, line: Option<usize>, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), path: None, line }
    }

    /// An input that unpacks another passes its own errors on inside the system's.
    pub(crate) fn unreadable(error: std::io::Error) -> Self {
        error
            .downcast()
            .unwrap_or_else(|error| Self::new(ErrorKind::Unreadable, None, error.to_string()))
    }

    pub(crate) fn damaged(what: &str, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Encoding, None, format!("this is no {what} that can be read: {cause}"))
    }

    pub(crate) fn no_rows() -> Self {
        Self::new(ErrorKind::Empty, None, "there is no row of numbers")
    }

    pub(crate) fn too_many_lines(line: usize) -> Self {
        let message = format!("there are more lines than the limit of {}", u32::MAX);
        Self::new(ErrorKind::Limit, Some(line), message)
    }

    /// With no file and no line.
    #[doc(hidden)]
    pub fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn in_file(self, path: Option<&Path>) -> Self {
        Self { path: path.map(Into::into), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(f, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
