//! A typed record as a line of JSON or of CSV. Its fields keep the order in which they are declared.

use cpd_plot::{inert, printable};
use serde::Serialize;
use serde_json::{Value, json};

/// The version of the command's JSON.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    record: T,
}

/// A line of JSON, with nothing in it that a terminal would act on.
pub(crate) fn json_line(record: &impl Serialize) -> String {
    let mut text = serde_json::to_string(record).expect("every key of a record is a string");
    if text.contains(char::is_control) {
        let escaped =
            |c: char| if c.is_control() { format!("\\u{:04x}", c as u32) } else { c.into() };
        text = text.chars().map(escaped).collect();
    }
    text + "\n"
}

/// A line of JSON whose first field is `version`.
pub(crate) fn versioned_json_line(record: &impl Serialize) -> String {
    json_line(&Versioned { version: VERSION, record })
}

/// The names of a record's fields, as a line of CSV.
pub(crate) fn csv_header<T: Serialize + Default>() -> String {
    csv_cells(fields(&T::default()).keys())
}

/// A record's fields as a line of CSV. Numbers are spelled as in JSON, `None` is an empty cell, and a list is joined by
/// commas.
pub(crate) fn csv_line(record: &impl Serialize) -> String {
    csv_cells(fields(record).values().map(cell))
}

/// A line of CSV, with nothing in it that a terminal or a spreadsheet would act on.
pub(crate) fn csv_cells(cells: impl IntoIterator<Item: AsRef<str>>) -> String {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(cells.into_iter().map(|cell| inert(&printable(cell.as_ref()))));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

fn fields(record: &impl Serialize) -> serde_json::Map<String, Value> {
    match json!(record) {
        Value::Object(fields) => fields,
        _ => unreachable!("a record is a struct with named fields"),
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        _ => value.to_string(),
    }
}
