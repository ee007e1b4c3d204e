//! Settings and methods as values of serde_json.

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::{Method, Settings, Value};

/// A whole number is written as one.
impl From<&Value> for Json {
    fn from(value: &Value) -> Self {
        json!(value)
    }
}

impl From<&Settings> for Json {
    fn from(settings: &Settings) -> Self {
        json!(settings)
    }
}

impl From<&Method> for Json {
    fn from(method: &Method) -> Self {
        json!(method)
    }
}

impl Value {
    /// The value that some JSON spells, unless that holds a null or an object.
    pub fn from_json(json: &Json) -> Option<Self> {
        Self::deserialize(json).ok()
    }
}
