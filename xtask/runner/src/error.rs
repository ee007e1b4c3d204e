use std::fmt;
use std::path::{Path, PathBuf};

/// Why an experiment could not be loaded, run or written.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// There is a mistake in the experiment file.
    #[non_exhaustive]
    Invalid {
        /// The experiment file.
        path: PathBuf,
        /// The line at fault, counted from 1.
        line: usize,
        /// What is wrong.
        message: String,
    },
    /// A data set that is kept outside the project is not there.
    #[non_exhaustive]
    MissingData {
        /// The files looked for.
        pattern: PathBuf,
        /// How to get them, in the experiment's words.
        advice: String,
    },
    /// A file could not be read.
    Input(cpd_io::Error),
    /// The results could not be written. Any earlier ones are as they were.
    #[non_exhaustive]
    Output {
        /// The results folder.
        path: PathBuf,
        /// What went wrong.
        message: String,
    },
    /// The caller cancelled the run.
    Cancelled,
}

impl Error {
    pub(crate) fn output(path: &Path, message: impl fmt::Display) -> Self {
        Self::Output { path: path.into(), message: message.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid { path, line, message } => {
                write!(f, "{}, line {line}: {message}", path.display())
            }
            Self::MissingData { pattern, advice } => write!(
                f,
                "no data at {}. {advice} The data folder is $CPD_DATA if that is set.",
                pattern.display()
            ),
            Self::Input(error) => error.fmt(f),
            Self::Output { path, message } => {
                write!(f, "cannot write the results to {}: {message}", path.display())
            }
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

impl std::error::Error for Error {}

impl From<cpd_io::Error> for Error {
    fn from(error: cpd_io::Error) -> Self {
        Self::Input(error)
    }
}
