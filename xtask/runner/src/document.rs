//! A TOML document in which every value knows its line, so that every mistake can be placed.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use cpd_core::{Settings, Value, nearest};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{Error, Result};

/// Whole numbers above this would be rounded, as all numbers are held as floats.
pub(crate) const MAX_WHOLE: u64 = 1 << 53;

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub(crate) content: Content,
    /// The key of this value, or of the list that it is in.
    pub(crate) key: String,
    path: Arc<Path>,
    line: usize,
}

#[derive(Debug, Clone)]
pub(crate) enum Content {
    Scalar(Value),
    List(Vec<Node>),
    Table(Vec<Node>),
}

impl Node {
    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
        let root = Self {
            content: Content::Table(vec![]),
            key: String::new(),
            path: path.into(),
            line: 1,
        };
        let table = DeTable::parse(text).map_err(|error| {
            let line = error.span().map_or(1, |span| line_of(span.start));
            Self { line, ..root.clone() }
                .error(format!("this is not valid TOML: {}", error.message()))
        })?;
        root.convert("", &Spanned::new(0..0, DeValue::Table(table.into_inner())), &line_of)
    }

    fn convert(
        &self,
        key: &str,
        value: &Spanned<DeValue<'_>>,
        line_of: &dyn Fn(usize) -> usize,
    ) -> Result<Self> {
        let node = Self { key: key.into(), line: line_of(value.span().start), ..self.clone() };
        let number = |number: Option<f64>| match number {
            Some(number) => Ok(Content::Scalar(number.into())),
            None => Err(node.error(format!("`{key}` is too large; whole numbers go up to 2^53"))),
        };
        let content = match value.get_ref() {
            DeValue::String(text) => Content::Scalar(text.as_ref().into()),
            DeValue::Boolean(flag) => Content::Scalar((*flag).into()),
            DeValue::Datetime(time) => Content::Scalar(time.to_string().as_str().into()),
            DeValue::Float(float) => number(float.as_str().parse().ok())?,
            DeValue::Integer(whole) => {
                let whole = i64::from_str_radix(whole.as_str(), whole.radix()).ok();
                number(
                    whole
                        .filter(|whole| whole.unsigned_abs() <= MAX_WHOLE)
                        .map(|whole| whole as f64),
                )?
            }
            DeValue::Array(items) => Content::List(
                items.iter().map(|item| self.convert(key, item, line_of)).collect::<Result<_>>()?,
            ),
            DeValue::Table(entries) => {
                let entries =
                    entries.iter().map(|(key, value)| self.convert(key.get_ref(), value, line_of));
                Content::Table(entries.collect::<Result<_>>()?)
            }
        };
        Ok(Self { content, ..node })
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::Invalid {
            path: self.path.to_path_buf(),
            line: self.line,
            message: message.to_string(),
        }
    }

    /// `allowed` completes the phrase "it must be".
    pub(crate) fn refuse(&self, allowed: impl Display) -> Error {
        let found = self.value().map_or("a table".into(), |value| value.to_string());
        self.error(format!("`{}` is {found}, but it must be {allowed}", self.key))
    }

    /// Places a library's error at the entry of this table that it is about, or else at the table.
    pub(crate) fn place(&self, error: cpd_core::Error) -> Error {
        error.key().and_then(|key| self.get(key)).unwrap_or(self).error(&error)
    }

    /// The error for a `word` here that is not one of `known`. `what` says what it should have been.
    pub(crate) fn unknown(&self, what: &str, word: &str, known: &[&str]) -> Error {
        let hint = nearest(word, known.iter().copied())
            .map(|best| format!("; the nearest is `{best}` (valid: {})", known.join(", ")));
        self.error(format!(
            "there is no {what} `{}`{}",
            word.escape_debug(),
            hint.unwrap_or_default()
        ))
    }

    pub(crate) fn entries(&self) -> Result<&[Self]> {
        match &self.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.refuse("a table")),
        }
    }

    /// Checks that this is a table with no other keys than these.
    pub(crate) fn allow(&self, keys: &[&str]) -> Result<()> {
        match self.entries()?.iter().find(|entry| !keys.contains(&entry.key.as_str())) {
            Some(entry) => Err(entry.unknown("key", &entry.key, keys)),
            None => Ok(()),
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        match &self.content {
            Content::Table(entries) => entries.iter().find(|entry| entry.key == key),
            _ => None,
        }
    }

    /// This table, less one entry.
    pub(crate) fn without(&self, key: &str) -> Self {
        let mut node = self.clone();
        if let Content::Table(entries) = &mut node.content {
            entries.retain(|entry| entry.key != key);
        }
        node
    }

    pub(crate) fn need(&self, key: &str) -> Result<&Self> {
        self.get(key).ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    /// The entry for `key`, read by `read`, if there is one.
    pub(crate) fn read<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The items of a list. Anything else counts as a list of itself.
    pub(crate) fn items(&self) -> &[Self] {
        match &self.content {
            Content::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// As [`Self::items`], for a list that must not be empty.
    pub(crate) fn some_items(&self) -> Result<&[Self]> {
        Some(self.items())
            .filter(|items| !items.is_empty())
            .ok_or_else(|| self.refuse("at least one item"))
    }

    /// The items under `key`; none, if it is missing.
    pub(crate) fn list(&self, key: &str) -> &[Self] {
        self.get(key).map_or(&[], Self::items)
    }

    pub(crate) fn value(&self) -> Result<Value> {
        match &self.content {
            Content::Scalar(value) => Ok(value.clone()),
            Content::List(items) => {
                items.iter().map(Self::value).collect::<Result<_>>().map(Value::List)
            }
            Content::Table(_) => Err(self.error(format!("`{}` cannot be a table", self.key))),
        }
    }

    /// The entries of this table, but for some, as settings.
    pub(crate) fn settings(&self, except: &[&str]) -> Result<Settings> {
        let mut wanted =
            self.entries()?.iter().filter(|entry| !except.contains(&entry.key.as_str()));
        wanted.try_fold(Settings::new(), |settings, entry| {
            Ok(settings.with(&entry.key, entry.value()?))
        })
    }

    pub(crate) fn text(&self) -> Result<&str> {
        match &self.content {
            Content::Scalar(Value::Text(text)) => Ok(text),
            _ => Err(self.refuse("text in quotes")),
        }
    }

    /// Text that fits on one line of a table or a terminal.
    pub(crate) fn name(&self) -> Result<&str> {
        let fits = |text: &&str| !text.trim().is_empty() && !text.contains(char::is_control);
        Some(self.text()?).filter(fits).ok_or_else(|| self.refuse("one line of text"))
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        match self.content {
            Content::Scalar(Value::Bool(flag)) => Ok(flag),
            _ => Err(self.refuse("true or false")),
        }
    }

    pub(crate) fn number(&self) -> Result<f64> {
        match self.content {
            Content::Scalar(Value::Number(number)) if number.is_finite() => Ok(number),
            _ => Err(self.refuse("a finite number")),
        }
    }

    pub(crate) fn non_negative(&self) -> Result<f64> {
        self.number()
            .ok()
            .filter(|&number| number >= 0.0)
            .ok_or_else(|| self.refuse("a number, 0 or more"))
    }

    pub(crate) fn count(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let whole = self.number().ok().filter(|number| number.fract() == 0.0 && *number >= 0.0);
        whole.map(|number| number as usize).filter(|count| range.contains(count)).ok_or_else(|| {
            self.refuse(format!("a whole number from {} to {}", range.start(), range.end()))
        })
    }

    /// The option that this text names.
    pub(crate) fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let word = self.text()?;
        options.iter().find(|(name, _)| *name == word).map(|&(_, option)| option).ok_or_else(|| {
            let names: Vec<&str> = options.iter().map(|(name, _)| *name).collect();
            self.unknown(&format!("`{}` named", self.key), word, &names)
        })
    }
}
