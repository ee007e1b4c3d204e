//! From JSON's values to cells.

use std::borrow::Cow;

use serde_json::Value;

/// Python writes NaN, which JSON lacks. Its infinities become texts, which are then named as bad cells.
pub(crate) fn with_null_for_nan(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let (mut mended, mut is_in_text, mut is_escaped) = (String::new(), false, false);
    for piece in text.split_inclusive('"') {
        match is_in_text {
            true => {
                mended += piece;
                is_escaped = piece
                    .trim_end_matches('"')
                    .bytes()
                    .rev()
                    .take_while(|&byte| byte == b'\\')
                    .count()
                    % 2
                    == 1;
            }
            false => {
                mended += &piece
                    .replace("NaN", "null")
                    .replace("-Infinity", "\"-inf\"")
                    .replace("Infinity", "\"inf\"")
            }
        }
        is_in_text = !is_in_text || is_escaped;
    }
    mended.into()
}

pub(super) fn parse(line: &str) -> serde_json::Result<Value> {
    serde_json::from_str(line)
        .or_else(|error| serde_json::from_str(&with_null_for_nan(line)).map_err(|_| error))
}

pub(crate) fn cell_text(value: &Value) -> Cow<'_, str> {
    value.as_str().map_or_else(|| value.to_string().into(), Into::into)
}

/// Visits each value under its keys, joined by dots.
pub(crate) fn flatten(path: &str, value: &Value, visit: &mut dyn FnMut(&str, &Value)) {
    match value {
        Value::Object(fields) if path.is_empty() => {
            fields.iter().for_each(|(key, field)| flatten(key, field, visit))
        }
        Value::Object(fields) => {
            fields.iter().for_each(|(key, field)| flatten(&format!("{path}.{key}"), field, visit))
        }
        _ => visit(path, value),
    }
}
