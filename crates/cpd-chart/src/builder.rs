use std::marker::PhantomData;
use std::ops::RangeInclusive;

use cpd_core::{Error, Result, Settings, Value};

/// The settings of a chart. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct ChartBuilder<M> {
    pub(crate) settings: Settings,
    method: PhantomData<M>,
}

impl<M> ChartBuilder<M> {
    pub(crate) fn new() -> Self {
        Self { settings: Settings::new(), method: PhantomData }
    }

    pub(crate) fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }
}

/// A number that must lie in a range, if it is set.
pub(crate) fn number_in(
    settings: &Settings,
    key: &str,
    range: RangeInclusive<f64>,
) -> Result<Option<f64>> {
    match settings.number(key)? {
        Some(value) if !range.contains(&value) => {
            let [value, low, high] = [value, *range.start(), *range.end()].map(Value::from);
            Err(Error::invalid(key, value, format!("from {low} to {high}")))
        }
        value => Ok(value),
    }
}

/// A whole number that must lie in a range, if it is set.
pub(crate) fn count_in(
    settings: &Settings,
    key: &str,
    range: RangeInclusive<usize>,
) -> Result<Option<usize>> {
    number_in(settings, key, *range.start() as f64..=*range.end() as f64)?;
    settings.count(key)
}
