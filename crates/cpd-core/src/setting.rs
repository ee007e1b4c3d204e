//! The one declaration of a setting, from which its help, default, range, parsing and echo follow.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use crate::{Error, Result, Settings, Value};

const LEAST_POSITIVE: f64 = f64::from_bits(1);

/// The description of one setting, for help texts.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct SettingInfo {
    /// Its key.
    pub key: &'static str,
    /// Its default, in words.
    pub default: &'static str,
    /// What it controls.
    pub meaning: &'static str,
    domain: Domain,
}

/// Descriptions are equal if they read the same.
impl PartialEq for SettingInfo {
    fn eq(&self, other: &Self) -> bool {
        (self.key, self.default, self.meaning) == (other.key, other.default, other.meaning)
    }
}

impl Eq for SettingInfo {}

/// The values that a setting may take. Bounds are included.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub enum Domain {
    /// Whatever its method accepts.
    Any,
    /// True or false.
    Flag,
    /// A whole number.
    Count { low: usize, high: usize },
    /// A number.
    Number { low: f64, high: f64 },
    /// A number for all columns, or a list with one for each.
    PerColumn { low: f64, high: f64 },
    /// A number, or a list of 1 to `max_len`.
    List { low: f64, high: f64, max_len: usize },
    /// A square matrix with a row for each column.
    Matrix,
    /// One of some names, which this gives by index.
    Choice(fn(usize) -> Option<&'static str>),
}

impl SettingInfo {
    /// Describes a setting.
    pub const fn new(key: &'static str, default: &'static str, meaning: &'static str) -> Self {
        Self { key, default, meaning, domain: Domain::Any }
    }

    /// The values that it may take.
    #[doc(hidden)]
    pub const fn domain(&self) -> Domain {
        self.domain
    }

    /// The default, unless that is a rule in words.
    #[doc(hidden)]
    pub fn default_value(&self) -> Option<Value> {
        match self.domain {
            Domain::Flag => self.default.parse().ok().map(Value::Bool),
            Domain::Count { .. } | Domain::Number { .. } | Domain::PerColumn { .. } => {
                self.default.parse().ok().map(Value::Number)
            }
            Domain::Choice(name_at) => {
                (0..).map_while(name_at).find(|&name| name == self.default).map(Value::from)
            }
            Domain::List { .. } => {
                let items = self.default.strip_prefix('[')?.strip_suffix(']')?.split(", ");
                items.map(|item| item.parse().ok()).collect::<Option<Vec<f64>>>().map(Value::from)
            }
            Domain::Any | Domain::Matrix => None,
        }
    }

    /// Refuses a value of the wrong type, or out of range. The length of a list is checked when it is read.
    fn check(&self, value: &Value) -> Result<()> {
        let is_within = |value: &Value, low: f64, high: f64| {
            value.finite().is_some_and(|number| (low..=high).contains(&number))
        };
        let is_allowed = match (self.domain, value) {
            (Domain::Any | Domain::Matrix, _) | (Domain::Flag, Value::Bool(_)) => true,
            (Domain::Count { low, high }, Value::Number(number)) => {
                number.fract() == 0.0 && is_within(value, low as f64, high as f64)
            }
            (Domain::PerColumn { low, high }, Value::List(items)) => {
                items.iter().all(|item| is_within(item, low, high))
            }
            (Domain::List { low, high, max_len }, Value::List(items)) => {
                (1..=max_len).contains(&items.len())
                    && items.iter().all(|item| is_within(item, low, high))
            }
            (
                Domain::Number { low, high }
                | Domain::PerColumn { low, high }
                | Domain::List { low, high, .. },
                _,
            ) => is_within(value, low, high),
            (Domain::Choice(name_at), Value::Text(text)) => {
                (0..).map_while(name_at).any(|name| name == text)
            }
            _ => false,
        };
        if is_allowed { Ok(()) } else { Err(Error::invalid(self.key, value, self.allowed())) }
    }

    /// Completes the phrase "it must be".
    fn allowed(&self) -> String {
        let number = |low: f64, high: f64| match (low, high) {
            (f64::MIN, f64::MAX) => "a finite number".into(),
            (LEAST_POSITIVE, _) => format!("above 0 and at most {}", Value::from(high)),
            _ => format!("from {} to {}", Value::from(low), Value::from(high)),
        };
        match self.domain {
            Domain::Any | Domain::Matrix => "valid".into(),
            Domain::Flag => "true or false".into(),
            Domain::Count { low, high } => format!("a whole number from {low} to {high}"),
            Domain::Number { low, high } => number(low, high),
            Domain::PerColumn { low, high } => format!("{}, or a list of such", number(low, high)),
            Domain::List { low, high, max_len } => {
                format!("1 to {max_len} numbers, each {}", number(low, high))
            }
            Domain::Choice(name_at) => {
                let names: Vec<_> =
                    (0..).map_while(name_at).map(|name| format!("{name:?}")).collect();
                names.join(" or ")
            }
        }
    }
}

/// A type whose values are chosen by name.
#[doc(hidden)]
pub trait Choice: Copy + 'static {
    /// Each value, under its name.
    const NAMED: &'static [(&'static str, Self)];

    /// The name of this value.
    fn spelling(self) -> &'static str
    where
        Self: PartialEq,
    {
        Self::NAMED.iter().find(|(_, value)| *value == self).map_or("", |(name, _)| name)
    }
}

/// A type that one [`Value`] can hold.
#[doc(hidden)]
pub trait Scalar: Sized {
    /// `None` for a value of another type.
    fn from_value(value: &Value) -> Option<Self>;
}

impl Scalar for bool {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Bool(flag) = value { Some(*flag) } else { None }
    }
}

impl Scalar for f64 {
    fn from_value(value: &Value) -> Option<Self> {
        value.finite()
    }
}

impl Scalar for usize {
    fn from_value(value: &Value) -> Option<Self> {
        value.finite().map(|number| number as Self)
    }
}

impl Scalar for Vec<f64> {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::List(items) => items.iter().map(Value::finite).collect(),
            _ => value.finite().map(|number| vec![number]),
        }
    }
}

impl Scalar for Value {
    fn from_value(value: &Value) -> Option<Self> {
        Some(value.clone())
    }
}

impl<T: Choice> Scalar for T {
    fn from_value(value: &Value) -> Option<Self> {
        let Value::Text(text) = value else { return None };
        Self::NAMED.iter().find(|(name, _)| name == text).map(|&(_, choice)| choice)
    }
}

/// A setting whose values are of the type `T`: its key, its default, what it means, and its range.
///
/// The default is written once, as the help shows it. If that spells a value, [`get`](Self::get) falls back on it.
/// If it is a rule in words, the method applies the rule when [`given`](Self::given) has nothing.
///
/// ```
/// use cpd_core::{Setting, Settings};
///
/// const NU: Setting<f64> = Setting::number("nu", "0.5", "the share of outliers").within(0.001, 1.0);
///
/// assert_eq!(NU.get(&Settings::new())?, 0.5);
/// assert_eq!(Settings::new().resolve(&[NU.info()])?, Settings::new().with("nu", 0.5));
/// let error = NU.get(&Settings::new().with("nu", 2)).unwrap_err();
/// assert_eq!(error.to_string(), "`nu` is 2, but it must be from 0.001 to 1");
/// # Ok::<(), cpd_core::Error>(())
/// ```
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Setting<T> {
    info: SettingInfo,
    value: PhantomData<fn() -> T>,
}

/// Marks a [`Setting`] that has a number for each column.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct PerColumn;

/// Marks a [`Setting`] that is a square matrix.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Matrix;

type Text = &'static str;

impl<T> Setting<T> {
    const fn declare(key: Text, default: Text, meaning: Text, domain: Domain) -> Self {
        Self { info: SettingInfo { key, default, meaning, domain }, value: PhantomData }
    }

    const fn over(mut self, domain: Domain) -> Self {
        self.info.domain = domain;
        self
    }

    /// Its key.
    pub const fn key(&self) -> &'static str {
        self.info.key
    }

    /// Its entry in a method's list of settings.
    pub const fn info(&self) -> SettingInfo {
        self.info
    }

    /// The same setting for a method that has another default.
    #[must_use]
    pub const fn with_default(mut self, default: Text) -> Self {
        self.info.default = default;
        self
    }

    /// The same setting for a method that explains it otherwise.
    #[must_use]
    pub const fn with_meaning(mut self, meaning: Text) -> Self {
        self.info.meaning = meaning;
        self
    }

    /// Whether it is set, to whatever value.
    pub fn is_set(&self, settings: &Settings) -> bool {
        settings.get(self.key()).is_some()
    }

    /// The checked value that is set.
    fn checked<'a>(&self, settings: &'a Settings) -> Result<Option<&'a Value>> {
        settings.get(self.key()).map(|value| self.info.check(value).map(|()| value)).transpose()
    }
}

impl<T: Scalar> Setting<T> {
    /// The value that is set, if one is.
    ///
    /// # Errors
    /// If it is of the wrong type, or out of range.
    pub fn given(&self, settings: &Settings) -> Result<Option<T>> {
        Ok(self.checked(settings)?.and_then(T::from_value))
    }

    /// The value that is set, or else the default.
    ///
    /// # Errors
    /// As [`given`](Self::given), or if it is not set and its default is no value.
    pub fn get(&self, settings: &Settings) -> Result<T> {
        let default = || self.info.default_value().as_ref().and_then(T::from_value);
        self.given(settings)?
            .or_else(default)
            .ok_or_else(|| Error::missing("the method", self.key()))
    }
}

impl Setting<bool> {
    /// True or false.
    pub const fn flag(key: Text, default: Text, meaning: Text) -> Self {
        Self::declare(key, default, meaning, Domain::Flag)
    }
}

impl Setting<usize> {
    /// A whole number that is not negative.
    pub const fn count(key: Text, default: Text, meaning: Text) -> Self {
        Self::declare(key, default, meaning, Domain::Count { low: 0, high: u32::MAX as usize })
    }

    /// Sets its range. A method may narrow it again where it depends on the data, or on other settings.
    #[must_use]
    pub const fn within(self, low: usize, high: usize) -> Self {
        self.over(Domain::Count { low, high })
    }
}

impl Setting<f64> {
    /// A finite number.
    pub const fn number(key: Text, default: Text, meaning: Text) -> Self {
        Self::declare(key, default, meaning, Domain::Number { low: f64::MIN, high: f64::MAX })
    }

    /// Sets its range.
    #[must_use]
    pub const fn within(self, low: f64, high: f64) -> Self {
        self.over(Domain::Number { low, high })
    }

    /// Sets a range that is open at 0.
    #[must_use]
    pub const fn positive_up_to(self, high: f64) -> Self {
        self.within(LEAST_POSITIVE, high)
    }

    /// Its range, to which a value chosen from data must keep too.
    pub const fn range(&self) -> RangeInclusive<f64> {
        match self.info.domain {
            Domain::Number { low, high } => low..=high,
            _ => f64::MIN..=f64::MAX,
        }
    }
}

impl Setting<Vec<f64>> {
    /// A number, or a list of up to `max_len`, each within a range.
    pub const fn list(
        key: Text,
        default: Text,
        meaning: Text,
        range: RangeInclusive<f64>,
        max_len: usize,
    ) -> Self {
        Self::declare(
            key,
            default,
            meaning,
            Domain::List { low: *range.start(), high: *range.end(), max_len },
        )
    }
}

impl<T: Choice> Setting<T> {
    /// One of the names of `T`.
    pub const fn choice(key: Text, default: Text, meaning: Text) -> Self {
        let name_at = |index: usize| T::NAMED.get(index).map(|&(name, _)| name);
        Self::declare(key, default, meaning, Domain::Choice(name_at))
    }
}

impl Setting<Value> {
    /// A value that its method parses.
    pub const fn any(key: Text, default: Text, meaning: Text) -> Self {
        Self::declare(key, default, meaning, Domain::Any)
    }
}

impl Setting<PerColumn> {
    /// A finite number for all columns, or a list with one for each.
    pub const fn per_column(key: Text, default: Text, meaning: Text) -> Self {
        Self::declare(key, default, meaning, Domain::PerColumn { low: f64::MIN, high: f64::MAX })
    }

    /// Sets the range of each number.
    #[must_use]
    pub const fn within(self, low: f64, high: f64) -> Self {
        self.over(Domain::PerColumn { low, high })
    }

    /// Holds numbers that come from elsewhere, such as a saved state, to its range.
    ///
    /// # Errors
    /// Names the first that is outside.
    pub fn check_each(&self, numbers: &[f64]) -> Result<()> {
        let domain = match self.info.domain {
            Domain::PerColumn { low, high } => Domain::Number { low, high },
            other => other,
        };
        let single = SettingInfo { domain, ..self.info };
        numbers.iter().try_for_each(|&number| single.check(&number.into()))
    }

    /// The number of each column, if it is set.
    ///
    /// # Errors
    /// If one is out of range, or a list has another length.
    pub fn each(&self, settings: &Settings, columns: usize) -> Result<Option<Vec<f64>>> {
        let numbers = settings.per_column(self.key(), columns)?;
        self.checked(settings).map(|_| numbers)
    }
}

impl Setting<Matrix> {
    /// A square matrix, as a list of rows.
    pub const fn matrix(key: Text, default: Text, meaning: Text) -> Self {
        Self::declare(key, default, meaning, Domain::Matrix)
    }

    /// The entries row after row, if it is set.
    ///
    /// # Errors
    /// Unless it is `size` by `size`, and finite.
    pub fn entries(&self, settings: &Settings, size: usize) -> Result<Option<Vec<f64>>> {
        settings.matrix(self.key(), size)
    }
}

impl Settings {
    /// Refuses a key that is neither declared nor `seed`, and a bad seed.
    ///
    /// # Errors
    /// If there is one. The error names the `method`.
    #[doc(hidden)]
    pub fn check_keys(&self, method: &str, declared: &[SettingInfo]) -> Result<()> {
        let known = || declared.iter().map(|info| info.key);
        self.seed()?;
        match self.iter().find(|(key, _)| *key != "seed" && known().all(|known| known != *key)) {
            Some((key, _)) => Err(Error::UnknownSetting {
                method: method.into(),
                key: key.into(),
                known: known().map(Into::into).collect(),
            }),
            None => Ok(()),
        }
    }

    /// The declared settings alone, each checked, with the defaults that are values filled in. This is what a
    /// method reports, once it has added what it chose from the data.
    ///
    /// # Errors
    /// If one is of the wrong type, or out of range.
    #[doc(hidden)]
    pub fn resolve(&self, declared: &[SettingInfo]) -> Result<Self> {
        let mut resolved = Self::new();
        for info in declared {
            if let Some(value) = self.get(info.key).cloned().or_else(|| info.default_value()) {
                info.check(&value)?;
                resolved = resolved.with(info.key, value);
            }
        }
        Ok(resolved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, Clone, Copy, PartialEq)]
    enum Side {
        Left,
        Right,
    }

    impl Choice for Side {
        const NAMED: &[(&str, Self)] = &[("left", Self::Left), ("right", Self::Right)];
    }

    const SIDE: Setting<Side> = Setting::choice("side", "right", "");
    const WINDOW: Setting<usize> = Setting::count("window", "50", "").within(2, 100);
    const GAMMA: Setting<f64> = Setting::number("gamma", "from the data", "");
    const ROBUST: Setting<bool> = Setting::flag("robust", "true", "");
    const SCALE: Setting<PerColumn> =
        Setting::per_column("scale", "estimated", "").within(1.0, 9.0);

    #[test]
    fn the_default_in_the_help_is_the_one_used_and_reported() {
        let none = Settings::new();
        assert_eq!((SIDE.get(&none), WINDOW.get(&none)), (Ok(Side::Right), Ok(50)));
        assert_eq!((ROBUST.get(&none), GAMMA.given(&none)), (Ok(true), Ok(None)));
        assert_eq!(GAMMA.get(&none).unwrap_err().key(), Some("gamma"));
        let given = Settings::new().with("side", Side::Left.spelling()).with("other", 1);
        assert_eq!(
            given.resolve(&[SIDE.info(), WINDOW.info(), GAMMA.info()]),
            Ok(Settings::new().with("side", "left").with("window", 50))
        );
    }

    #[test]
    fn a_refusal_says_what_is_allowed() {
        let refusal = |info: SettingInfo, value: Value| {
            Settings::new().with(info.key, value).resolve(&[info]).unwrap_err().to_string()
        };
        for bad in [1.0, 2.5, 101.0, f64::NAN] {
            assert!(refusal(WINDOW.info(), bad.into()).ends_with("a whole number from 2 to 100"));
        }
        assert!(refusal(SIDE.info(), "up".into()).ends_with(r#""left" or "right""#));
        assert!(refusal(GAMMA.info(), f64::INFINITY.into()).ends_with("a finite number"));
        assert!(refusal(ROBUST.info(), 1.into()).ends_with("true or false"));
        assert!(refusal(SCALE.info(), vec![2, 10].into()).contains("from 1 to 9"));
    }

    #[test]
    fn a_list_has_a_default_a_range_and_a_longest() {
        let shifts = Setting::list("shifts", "[0.5, 2]", "", 0.1..=9.0, 2);
        let get = |value: Value| shifts.get(&Settings::new().with("shifts", value));
        assert_eq!(shifts.get(&Settings::new()), Ok(vec![0.5, 2.0]));
        assert_eq!(get(3.into()), Ok(vec![3.0]));
        for bad in [vec![], vec![1, 10], vec![1, 2, 3]] {
            assert!(
                get(bad.into())
                    .unwrap_err()
                    .to_string()
                    .ends_with("1 to 2 numbers, each from 0.1 to 9")
            );
        }
    }

    #[test]
    fn a_list_must_fit_the_columns() {
        let settings = Settings::new().with("scale", vec![2, 3]);
        assert_eq!(SCALE.each(&settings, 2), Ok(Some(vec![2.0, 3.0])));
        assert!(SCALE.each(&settings, 3).is_err());
    }
}
