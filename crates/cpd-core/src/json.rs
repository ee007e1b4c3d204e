//! Settings and methods as JSON.

use serde_json::{Value as Json, json};

use crate::{Method, Settings, Value};

/// A whole number is written as one.
impl From<&Value> for Json {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(flag) => (*flag).into(),
            Value::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                (*number as i64).into()
            }
            Value::Number(number) => (*number).into(),
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => items.iter().map(Self::from).collect(),
        }
    }
}

impl From<&Settings> for Json {
    fn from(settings: &Settings) -> Self {
        settings.iter().map(|(key, value)| (key, Self::from(value))).collect()
    }
}

impl From<&Method> for Json {
    fn from(method: &Method) -> Self {
        let settings = method
            .settings()
            .iter()
            .map(|own| json!({"key": own.key, "default": own.default, "meaning": own.meaning}));
        json!({"name": method.name(), "purpose": method.purpose(), "commands": method.commands(), "settings": settings.collect::<Self>()})
    }
}

impl Value {
    /// The value that some JSON spells, unless that holds a null or an object.
    pub fn from_json(json: &Json) -> Option<Self> {
        Some(match json {
            Json::Bool(flag) => (*flag).into(),
            Json::String(text) => text.as_str().into(),
            Json::Array(items) => {
                Self::List(items.iter().map(Self::from_json).collect::<Option<_>>()?)
            }
            _ => json.as_f64()?.into(),
        })
    }
}
