//! A state as text. docs/formats.md describes the format.

use std::collections::BTreeMap;

use cpd_core::{Error, Result, Settings, State, Value};
use serde_json::value::RawValue;
use serde_json::{Map, Value as Json, json};

const FORMAT: &str = "cpdkit-state";
const VERSION: u64 = 1;

/// The state of any scorer or monitor as one line of JSON, which later releases will read too.
pub fn encode(state: &State) -> String {
    let body = to_json(state).to_string();
    let checksum = crc32fast::hash(body.as_bytes());
    format!(
        "{{\"format\":\"{FORMAT}\",\"version\":{VERSION},\"crc32\":{checksum},\"state\":{body}}}\n"
    )
}

/// Reads what [`encode`] wrote.
///
/// # Errors
/// If it is something else, is cut off or damaged, or comes from a newer release.
pub fn decode(bytes: &[u8]) -> Result<State> {
    let fields: BTreeMap<String, &RawValue> = serde_json::from_slice(bytes).map_err(|error| {
        Error::bad_state(
            match error.is_eof()
                || (bytes.starts_with(b"{") && !bytes.trim_ascii_end().ends_with(b"}"))
            {
                true => "it is cut off".into(),
                false => format!("it is damaged, or not a saved state: {error}"),
            },
        )
    })?;
    let field = |key: &str| fields.get(key).map_or("", |raw| raw.get());
    if field("format").trim_matches('"') != FORMAT {
        return Err(Error::bad_state("it is not a saved state"));
    }
    if let Some(version) = field("version").parse::<u64>().ok().filter(|&own| own > VERSION) {
        let reason =
            format!("it has version {version}, and needs a newer cpdkit; this one reads {VERSION}");
        return Err(Error::bad_state(reason));
    }
    let body = field("state");
    let is_sound = field("version").parse() == Ok(VERSION)
        && field("crc32").parse() == Ok(crc32fast::hash(body.as_bytes()));
    let state =
        serde_json::from_str(body).ok().filter(|_| is_sound).and_then(|json| from_json(&json));
    state.ok_or_else(|| Error::bad_state("it is damaged, or has been edited"))
}

fn to_json(state: &State) -> Json {
    let numbers = state.entries().map(|(name, numbers)| (name.into(), numbers.into()));
    let parts = state.parts().map(|(name, part)| (name.into(), to_json(part)));
    json!({
        "method": state.method(),
        "columns": state.columns(),
        "seen": state.seen(),
        "settings": Json::from(state.settings()),
        "numbers": numbers.collect::<Map<_, _>>(),
        "parts": parts.collect::<Map<_, _>>(),
    })
}

fn from_json(json: &Json) -> Option<State> {
    let mut settings = Settings::new();
    for (key, value) in json["settings"].as_object()? {
        settings = settings.with(key, Value::from_json(value)?);
    }
    let columns = usize::try_from(json["columns"].as_u64()?).ok()?;
    let seen = json["seen"].as_u64().filter(|&seen| seen < u64::MAX / 2)?;
    let mut state = State::new(json["method"].as_str()?, settings, columns, seen);
    for (name, numbers) in json["numbers"].as_object()? {
        state =
            state.with(name, numbers.as_array()?.iter().map(Json::as_f64).collect::<Option<_>>()?);
    }
    for (name, part) in json["parts"].as_object()? {
        state = state.with_part(name, from_json(part)?);
    }
    Some(state)
}
