//! How settings and methods are serialised. The result types derive theirs where they are defined.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Method, Settings, Value};

/// A value is written bare, as in TOML: `true`, `50`, `"equal"` or `[1, 2]`.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Value", untagged)]
#[serde(expecting = "a setting must be true, false, a number, a string or a list of those")]
enum BareValue {
    Bool(bool),
    Number(#[serde(serialize_with = "serialize_number")] f64),
    Text(String),
    List(Vec<Value>),
}

/// A whole number is written as one.
fn serialize_number<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if number.fract() == 0.0 && number.abs() < 1e15 {
        serializer.serialize_i64(*number as i64)
    } else {
        serializer.serialize_f64(*number)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        BareValue::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BareValue::deserialize(deserializer)
    }
}

impl Serialize for Settings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = BTreeMap::<String, Value>::deserialize(deserializer)?;
        Ok(values
            .into_iter()
            .fold(Self::new(), |settings, (key, value)| settings.with(&key, value)))
    }
}

#[derive(Serialize)]
struct MethodRecord {
    name: &'static str,
    purpose: &'static str,
    commands: Vec<&'static str>,
    settings: Vec<SettingRecord>,
}

#[derive(Serialize)]
struct SettingRecord {
    key: &'static str,
    default: &'static str,
    meaning: &'static str,
}

/// As `cpd methods --format json` prints it.
impl Serialize for Method {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let settings = self.settings().iter().map(|setting| SettingRecord {
            key: setting.key,
            default: setting.default,
            meaning: setting.meaning,
        });
        let record = MethodRecord {
            name: self.name(),
            purpose: self.purpose(),
            commands: self.commands(),
            settings: settings.collect(),
        };
        record.serialize(serializer)
    }
}
