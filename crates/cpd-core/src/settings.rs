use std::collections::BTreeMap;
use std::fmt;

use crate::{Error, Result};

/// The value of one setting.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// True or false.
    Bool(bool),
    /// A number, whole or not.
    Number(f64),
    /// A word.
    Text(String),
    /// A list, such as one number per column, or the rows of a matrix.
    List(Vec<Value>),
}

/// Settings by key: the form in which TOML and other front ends reach a method.
///
/// The typed getters give `None` for a key that is not set, and fail on a value of another type.
///
/// ```
/// use cpd_core::Settings;
///
/// let settings = Settings::new().with("window", 50).with("splits", "equal");
/// assert_eq!(settings.count("window")?, Some(50));
/// assert_eq!(settings.count("min_size")?, None);
/// assert!(settings.count("splits").is_err());
/// # Ok::<(), cpd_core::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings(BTreeMap<String, Value>);

impl Settings {
    /// No settings, so that a method takes its defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `key`, replacing any earlier value.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.into(), value.into());
        self
    }

    /// Leaves `key` out.
    #[must_use]
    pub fn without(mut self, key: &str) -> Self {
        self.0.remove(key);
        self
    }

    /// The value of `seed`, which every method takes beside its own settings: 0 unless set.
    pub fn seed(&self) -> Result<u64> {
        Ok(self.count("seed")?.unwrap_or(0) as u64)
    }

    /// The value of `key`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    /// Every key and value, in the order of the keys.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value))
    }

    /// A finite number.
    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.read(key, "a finite number", Value::finite)
    }

    /// True or false.
    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.read(key, "true or false", |value| match value {
            Value::Bool(flag) => Some(*flag),
            _ => None,
        })
    }

    /// Fails if any of `keys` is set. `reason` completes the phrase "it must be left out".
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<()> {
        match self.iter().find(|(key, _)| keys.contains(key)) {
            Some((key, value)) => Err(Error::invalid(key, value, format!("left out {reason}"))),
            None => Ok(()),
        }
    }

    /// A whole number that is not negative.
    pub fn count(&self, key: &str) -> Result<Option<usize>> {
        self.read(key, "a whole number from 0 to 4294967295", |value| {
            let fits = |n: &f64| n.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(n);
            value.finite().filter(fits).map(|n| n as usize)
        })
    }

    /// One finite number per column. A single number stands for every column.
    pub fn per_column(&self, key: &str, columns: usize) -> Result<Option<Vec<f64>>> {
        self.read(key, &format!("a number, or a list of {columns}"), |value| {
            value.finite().map(|n| vec![n; columns]).or_else(|| value.vector(columns))
        })
    }

    /// A square matrix, given as a list of rows and returned row after row.
    pub fn matrix(&self, key: &str, size: usize) -> Result<Option<Vec<f64>>> {
        self.read(
            key,
            &format!("a list of rows, {size} by {size} to match the number of columns"),
            |value| {
                let rows = value.items(size)?.iter().map(|row| row.vector(size));
                Some(rows.collect::<Option<Vec<_>>>()?.concat())
            },
        )
    }

    /// The option whose name the value spells.
    pub fn choice<T: Copy>(&self, key: &str, options: &[(&str, T)]) -> Result<Option<T>> {
        let names: Vec<String> = options.iter().map(|(name, _)| format!("{name:?}")).collect();
        self.read(key, &names.join(" or "), |value| {
            let spelled = |name: &str| matches!(value, Value::Text(text) if text == name);
            options.iter().find(|(name, _)| spelled(name)).map(|&(_, option)| option)
        })
    }

    fn read<T>(
        &self,
        key: &str,
        allowed: &str,
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let convert = |value| convert(value).ok_or_else(|| Error::invalid(key, value, allowed));
        self.get(key).map(convert).transpose()
    }
}

impl Value {
    pub(crate) fn finite(&self) -> Option<f64> {
        match self {
            Self::Number(number) if number.is_finite() => Some(*number),
            _ => None,
        }
    }

    fn items(&self, len: usize) -> Option<&[Value]> {
        match self {
            Self::List(items) if items.len() == len => Some(items),
            _ => None,
        }
    }

    fn vector(&self, len: usize) -> Option<Vec<f64>> {
        self.items(len)?.iter().map(Self::finite).collect()
    }
}

/// Writes the value as TOML would.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Number(n) if *n == 0.0 || (1e-6..1e16).contains(&n.abs()) => write!(f, "{n}"),
            Self::Number(n) => write!(f, "{n:e}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::List(items) => {
                let items: Vec<String> = items.iter().map(Self::to_string).collect();
                write!(f, "[{}]", items.join(", "))
            }
        }
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        Self::Number(number as f64)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_whole_and_not_negative() {
        for bad in [-1.0, 2.5, f64::NAN, f64::INFINITY, 1e30] {
            let error = Settings::new().with("window", bad).count("window").unwrap_err();
            assert_eq!(error.key(), Some("window"), "{bad}");
        }
        assert_eq!(Settings::new().with("window", 7.0).count("window"), Ok(Some(7)));
    }

    #[test]
    fn one_number_stands_for_every_column() {
        let settings = Settings::new().with("a", 2).with("b", vec![1, 2]);
        assert_eq!(settings.per_column("a", 3), Ok(Some(vec![2.0; 3])));
        assert_eq!(settings.per_column("b", 2), Ok(Some(vec![1.0, 2.0])));
        assert_eq!(
            settings.per_column("b", 3).unwrap_err().to_string(),
            "`b` is [1, 2], but it must be a number, or a list of 3"
        );
    }

    #[test]
    fn a_ragged_matrix_is_refused() {
        let matrix = |rows: Vec<Vec<i32>>| Settings::new().with("m", rows).matrix("m", 2);
        assert_eq!(matrix(vec![vec![1, 2], vec![3, 4]]), Ok(Some(vec![1.0, 2.0, 3.0, 4.0])));
        assert!(matrix(vec![vec![1, 2, 3], vec![4]]).is_err());
    }

    #[test]
    fn a_wrong_choice_lists_the_options() {
        let error = Settings::new().with("form", "x").choice("form", &[("a", 1), ("b", 2)]);
        assert_eq!(error.unwrap_err().to_string(), r#"`form` is "x", but it must be "a" or "b""#);
    }
}
