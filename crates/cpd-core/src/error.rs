use std::fmt;

use crate::MAX_MAGNITUDE;

/// The result of a call that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused. Each message names the offending value and what is allowed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or of the wrong type.
    #[non_exhaustive]
    InvalidSetting {
        /// The setting's key.
        key: String,
        /// The value given.
        value: String,
        /// What the value must be.
        allowed: String,
    },
    /// A setting that has no default was not given.
    #[non_exhaustive]
    MissingSetting {
        /// The method's name.
        method: String,
        /// The setting's key.
        key: String,
    },
    /// The method has no setting of this name.
    #[non_exhaustive]
    UnknownSetting {
        /// The method's name.
        method: String,
        /// The key given.
        key: String,
        /// The method's keys.
        known: Vec<String>,
    },
    /// No method has this name.
    #[non_exhaustive]
    UnknownMethod {
        /// The name given.
        name: String,
        /// The names of all methods.
        known: Vec<String>,
    },
    /// A value is NaN, infinite, or larger in size than [`MAX_MAGNITUDE`].
    #[non_exhaustive]
    BadValue {
        /// The index of its row.
        row: u64,
        /// The index of its column.
        column: usize,
        /// The value.
        value: f64,
    },
    /// Something has the wrong length, such as a sample with too few columns.
    #[non_exhaustive]
    WrongLength {
        /// What was counted.
        what: String,
        /// The count needed.
        expected: usize,
        /// The count given.
        found: usize,
    },
    /// There is too little data.
    #[non_exhaustive]
    TooFewRows {
        /// The fewest rows that would do.
        needed: usize,
        /// The rows given.
        found: usize,
        /// Why so many are needed, where that is not plain.
        reason: Option<String>,
    },
    /// A saved state does not fit the scorer that it was given to.
    #[non_exhaustive]
    BadState {
        /// How it does not fit.
        reason: String,
    },
    /// The caller cancelled through a [`Context`](crate::Context).
    Cancelled,
}

impl Error {
    /// An [`Error::InvalidSetting`]. `allowed` completes the phrase "it must be".
    pub fn invalid(key: &str, value: impl fmt::Display, allowed: impl Into<String>) -> Self {
        Self::InvalidSetting { key: key.into(), value: value.to_string(), allowed: allowed.into() }
    }

    /// An [`Error::MissingSetting`].
    pub fn missing(method: &str, key: &str) -> Self {
        Self::MissingSetting { method: method.into(), key: key.into() }
    }

    /// An [`Error::UnknownMethod`].
    pub fn unknown_method<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self::UnknownMethod {
            name: name.into(),
            known: known.into_iter().map(Into::into).collect(),
        }
    }

    /// An [`Error::WrongLength`]. `what` is a plural, such as "column names".
    pub fn wrong_length(what: impl Into<String>, expected: usize, found: usize) -> Self {
        Self::WrongLength { what: what.into(), expected, found }
    }

    /// An [`Error::TooFewRows`].
    pub fn too_few_rows(needed: usize, found: usize) -> Self {
        Self::TooFewRows { needed, found, reason: None }
    }

    /// An [`Error::TooFewRows`] that says why.
    pub fn too_few_rows_because(needed: usize, found: usize, reason: impl Into<String>) -> Self {
        Self::TooFewRows { needed, found, reason: Some(reason.into()) }
    }

    /// An [`Error::BadState`].
    pub fn bad_state(reason: impl Into<String>) -> Self {
        Self::BadState { reason: reason.into() }
    }

    /// The key of the setting at fault, if the error is about one.
    pub fn key(&self) -> Option<&str> {
        match self {
            Self::InvalidSetting { key, .. }
            | Self::MissingSetting { key, .. }
            | Self::UnknownSetting { key, .. } => Some(key),
            _ => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidSetting { key, value, allowed } => {
                write!(f, "`{key}` is {value}, but it must be {allowed}")
            }
            Self::MissingSetting { method, key } => write!(f, "{method} needs the setting `{key}`"),
            Self::UnknownSetting { method, key, known } => {
                write!(f, "{method} has no setting `{key}`")?;
                suggest(f, key, known)
            }
            Self::UnknownMethod { name, known } => {
                write!(f, "there is no method `{name}`")?;
                suggest(f, name, known)
            }
            Self::BadValue { row, column, value } => write!(
                f,
                "row {row}, column {column} holds {value:e}, but values must be numbers \
                 within ±{MAX_MAGNITUDE:e}"
            ),
            Self::WrongLength { what, expected, found } => {
                write!(f, "wrong number of {what}: expected {expected}, found {found}")
            }
            Self::TooFewRows { needed, found, reason } => {
                write!(f, "too few rows: {needed} needed, {found} found")?;
                reason.iter().try_for_each(|reason| write!(f, "; {reason}"))
            }
            Self::BadState { reason } => write!(f, "cannot restore the state: {reason}"),
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

impl std::error::Error for Error {}

/// The candidate that is spelled most like `word`, or `None` if there are no candidates.
///
/// ```
/// assert_eq!(cpd_core::nearest("widnow", ["min_size", "window"]), Some("window"));
/// ```
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance = |candidate: &str| -strsim::jaro_winkler(&word, &candidate.to_lowercase());
    candidates.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

fn suggest(f: &mut fmt::Formatter<'_>, word: &str, known: &[String]) -> fmt::Result {
    match nearest(word, known.iter().map(String::as_str)) {
        Some(best) => write!(f, "; the nearest is `{best}` (valid: {})", known.join(", ")),
        None => Ok(()),
    }
}
