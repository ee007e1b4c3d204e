use std::marker::PhantomData;

use cpd_core::{Settings, Value};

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
