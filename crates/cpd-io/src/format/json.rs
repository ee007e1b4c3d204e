//! JSON as one document: arrays, pandas' orients, and the answers of metric stores. A row's line is its number.

use std::borrow::Cow;
use std::collections::HashMap;

use encoding_rs::{Encoding, UTF_8};
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use crate::cell::notation::Kind;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::limits::MAX_COLUMNS;
use crate::options::Options;
use crate::record::Record;
use crate::split::json::{cell_text, flatten, with_null_for_nan};

type Object = Map<String, Value>;

/// Tables may lie so deep in a document.
const MAX_DEPTH: usize = 6;
/// Under these keys, a metric store gives a series as pairs of a time and a value.
const POINTS: [&str; 5] = ["values", "datapoints", "pointlist", "points", "data"];

#[derive(Default)]
struct Found {
    /// If there are none, the first row may be a header.
    names: Option<Vec<String>>,
    rows: Vec<Record>,
    /// Whether the last column names each row's series.
    has_series: bool,
    /// The keys that lead to it.
    path: Vec<String>,
    /// The other keys that hold tables.
    others: Vec<String>,
}

fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    encoding.decode_without_bom_handling(&bytes[mark..]).0
}

/// Whether a file that starts so may be one document, and no JSON Lines or other text.
pub(super) fn may_be_document(start: &[u8]) -> bool {
    let text = decoded(start);
    let text = text.trim();
    if !text.starts_with(['{', '[']) {
        return false;
    }
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    let first = with_null_for_nan(first);
    match serde_json::from_str::<IgnoredAny>(&first) {
        Ok(_) => rest.is_empty(),
        // The start may end in the middle of a word or a character.
        Err(error) => error.is_eof() || (rest.is_empty() && error.column() + 16 > first.len()),
    }
}

/// `None` if the file is text of another kind after all.
pub(super) fn read(bytes: &[u8], options: &Options) -> Option<Result<Grid, Error>> {
    let text = decoded(bytes);
    let text = with_null_for_nan(&text);
    let mut values = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
    let mut document = values.next()?;
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    if let (Ok(first), Some(second)) = (&mut document, values.next()) {
        if serde_json::from_str::<IgnoredAny>(first_line).is_ok() {
            return None;
        }
        // jq writes one value after another, each over several lines.
        let all = [Ok(first.take()), second].into_iter().chain(values);
        document = all.collect::<Result<_, _>>().map(Value::Array);
    }
    let damaged = |error: serde_json::Error| {
        Error::new(ErrorKind::Layout, Some(error.line()), format!("this JSON is damaged: {error}"))
    };
    Some(document.map_err(damaged).and_then(|document| grid_of(&document, options)))
}

fn grid_of(document: &Value, options: &Options) -> Result<Grid, Error> {
    let Some(Found { names, mut rows, has_series, path, others }) = find(document, 0) else {
        let message = match document.get("error").filter(|error| error.is_string()) {
            Some(error) => format!("this JSON holds no table, but the error {error}"),
            None => "this JSON holds no table of numbers".into(),
        };
        return Err(Error::new(ErrorKind::Layout, None, message));
    };
    for (row, line) in rows.iter_mut().zip(1..) {
        row.line = line;
        row.mask(&options.missing_values);
    }
    let header = names.map(Record::from_iter);
    let mut grid = Grid::of_records(header, rows, options)?;
    grid.series_column = grid.columns.len().checked_sub(1).filter(|_| has_series);
    if !path.is_empty() {
        let others =
            if others.is_empty() { String::new() } else { format!(", and not {others:?}") };
        grid.layout.notes.push(format!("reading the table under {:?}{others}", path.join(".")));
    }
    Ok(grid)
}

fn is_scalar(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

fn row_of<'a>(values: impl IntoIterator<Item = &'a Value>) -> Record {
    values.into_iter().map(cell_text).collect()
}

fn table(names: Vec<String>, rows: Vec<Record>) -> Option<Found> {
    (!rows.is_empty()).then(|| Found { names: Some(names), rows, ..Found::default() })
}

fn find(value: &Value, depth: usize) -> Option<Found> {
    match value {
        Value::Array(items) => of_series(items).or_else(|| match &items[..] {
            [only] if !is_scalar(only) => inside(only, depth).or_else(|| of_array(items)),
            _ => of_array(items),
        }),
        Value::Object(object) => of_split(object)
            .or_else(|| of_lists(object))
            .or_else(|| of_mappings(object))
            .or_else(|| of_largest(object, depth))
            .or_else(|| {
                of_objects(&[(None, value)])
                    .filter(|_| depth == 0 && object.values().any(Value::is_number))
            }),
        _ => None,
    }
}

fn inside(value: &Value, depth: usize) -> Option<Found> {
    find(value, depth + 1).filter(|_| depth < MAX_DEPTH)
}

/// The table with the most rows among an object's values.
fn of_largest(object: &Object, depth: usize) -> Option<Found> {
    let under = |(key, value): (&String, &Value)| Some((key.clone(), inside(value, depth)?));
    let mut all: Vec<(String, Found)> = object.iter().filter_map(under).collect();
    all.sort_by_key(|(_, found)| std::cmp::Reverse(found.rows.len()));
    let mut all = all.into_iter();
    let (key, mut found) = all.next()?;
    let rivals = all.filter(|(_, other)| 10 * other.rows.len() > found.rows.len());
    found.others.extend(rivals.map(|(key, _)| key).collect::<Vec<_>>());
    found.path.insert(0, key);
    Some(found)
}

fn of_array(items: &[Value]) -> Option<Found> {
    match items.iter().find(|item| !item.is_null())? {
        Value::Object(_) => of_objects(&items.iter().map(|item| (None, item)).collect::<Vec<_>>()),
        Value::Array(_) => {
            let rows =
                items.iter().map(|item| item.as_array().map_or_else(|| row_of([item]), row_of));
            Some(Found { rows: rows.collect(), ..Found::default() })
        }
        _ => table(vec!["value".into()], items.iter().map(|item| row_of([item])).collect()),
    }
}

/// A row for each object, after its key if it has one.
fn of_objects(objects: &[(Option<&String>, &Value)]) -> Option<Found> {
    let mut names: Vec<String> = objects.first()?.0.map(|_| "index".into()).into_iter().collect();
    let mut places: HashMap<String, usize> = HashMap::new();
    for (_, object) in objects.iter().filter(|(_, object)| object.is_object()) {
        flatten("", object, &mut |key, _| {
            if !places.contains_key(key) && names.len() <= MAX_COLUMNS {
                places.insert(key.into(), names.len());
                names.push(key.into());
            }
        });
    }
    // Objects that share hardly any key are no table.
    let keys: usize =
        objects.iter().filter_map(|(_, object)| object.as_object()).map(Map::len).sum();
    if names.len() * objects.len() > (100 * keys).max(1 << 20) {
        return None;
    }
    let row = |&(key, object): &(Option<&String>, &Value)| {
        let mut cells = vec![String::new(); names.len()];
        key.into_iter().for_each(|key| cells[0].clone_from(key));
        flatten("", object, &mut |key, value| {
            places.get(key).into_iter().for_each(|&place| cells[place] = cell_text(value).into())
        });
        cells.into_iter().collect()
    };
    let rows = objects.iter().map(row).collect();
    table(names, rows)
}

/// Prometheus' and Graphite's: objects that each have a series' labels and its points.
fn of_series(items: &[Value]) -> Option<Found> {
    let is_pair = |point: &Value| {
        point.as_array().is_some_and(|pair| pair.len() == 2 && pair.iter().all(is_scalar))
    };
    let points = |item: &'_ Value| {
        let has_points = |key: &&str| {
            item.get(key).and_then(Value::as_array).is_some_and(|all| all.iter().all(is_pair))
        };
        POINTS.into_iter().find(has_points).filter(|_| item.get("columns").is_none())
    };
    let mut rows = Vec::new();
    for (place, item) in items.iter().enumerate() {
        let (key, name) =
            (points(item)?, series_name(item).unwrap_or_else(|| format!("series {}", place + 1)));
        // Graphite alone puts the value first.
        let (time, value) = if key == "datapoints" { (1, 0) } else { (0, 1) };
        let row = |point: &Value| {
            [cell_text(&point[time]), cell_text(&point[value]), name.as_str().into()]
                .into_iter()
                .collect()
        };
        rows.extend(item[key].as_array()?.iter().map(row));
    }
    let names = ["time", "value", "series"].map(String::from).into();
    table(names, rows).map(|found| Found { has_series: true, ..found })
}

/// As Prometheus writes it, such as `latency{instance="a"}`.
fn series_name(item: &Value) -> Option<String> {
    let Some(labels) = item.get("metric").and_then(Value::as_object) else {
        return ["target", "name", "expression", "metric", "label"]
            .iter()
            .find_map(|key| Some(item.get(key)?.as_str()?.into()));
    };
    let name = labels.get("__name__").map(cell_text).unwrap_or_default();
    let pairs = labels
        .iter()
        .filter(|(key, _)| *key != "__name__")
        .map(|(key, value)| format!("{key}={value}"));
    Some(format!("{name}{{{}}}", pairs.collect::<Vec<_>>().join(",")))
}

/// pandas' orient `split`, and the like: the names, and the rows as arrays.
fn of_split(object: &Object) -> Option<Found> {
    let data = ["data", "values", "rows"].iter().find_map(|&key| object.get(key)?.as_array())?;
    let index =
        object.get("index").and_then(Value::as_array).filter(|index| index.len() == data.len());
    let name = |column: &Value| cell_text(column.get("name").unwrap_or(column)).into_owned();
    let columns: Vec<String> = match object.get("columns").and_then(Value::as_array) {
        Some(columns) if data.iter().all(Value::is_array) => columns.iter().map(name).collect(),
        None if index.is_some() && data.iter().all(is_scalar) => {
            vec![object.get("name").and_then(Value::as_str).unwrap_or("value").into()]
        }
        _ => return None,
    };
    let row = |(at, cells): (usize, &Value)| {
        let cells = cells.as_array().map_or(std::slice::from_ref(cells), Vec::as_slice);
        row_of(index.map(|index| &index[at]).into_iter().chain(cells))
    };
    let names = index.map(|_| "index".into()).into_iter().chain(columns).collect();
    table(names, data.iter().enumerate().map(row).collect())
}

/// A list for each column. Shorter lists beside them are taken for no columns.
fn of_lists(object: &Object) -> Option<Found> {
    let lists = object.iter().filter_map(|(key, value)| Some((key, value.as_array()?)));
    let len = lists.clone().map(|(_, list)| list.len()).max()?;
    let (columns, others): (Vec<_>, Vec<_>) =
        lists.partition(|(_, list)| list.len() == len && list.iter().all(is_scalar));
    let has_values = |(_, list): &(&String, &Vec<Value>)| {
        list.iter().any(|value| value.is_boolean() || Kind::of(&cell_text(value)) == Kind::Number)
    };
    if !columns.iter().any(has_values)
        || others.iter().any(|(_, list)| 10 * list.len() > len) && columns.len() == 1
    {
        return None;
    }
    let rows = (0..len).map(|row| row_of(columns.iter().map(|(_, list)| &list[row]))).collect();
    let found = table(columns.iter().map(|(key, _)| key.to_string()).collect(), rows)?;
    Some(Found { others: others.iter().map(|(key, _)| key.to_string()).collect(), ..found })
}

fn is_index(object: &Object) -> bool {
    !object.is_empty()
        && object.keys().take(20).all(|key| matches!(Kind::of(key), Kind::Number | Kind::Date))
}

/// Values by their times or rows: pandas' orients `index` and `columns`, and a series.
fn of_mappings(object: &Object) -> Option<Found> {
    if is_index(object) && object.values().all(is_scalar) {
        let row =
            |(key, value): (&String, &Value)| [key.into(), cell_text(value)].into_iter().collect();
        return table(vec!["index".into(), "value".into()], object.iter().map(row).collect());
    }
    let inner: Vec<&Object> = object.values().map(Value::as_object).collect::<Option<_>>()?;
    let longest = inner.iter().max_by_key(|inner| inner.len())?;
    let is_flat = inner.iter().all(|inner| inner.values().all(is_scalar));
    let is_by_rows = match (is_index(object), is_index(longest)) {
        (true, false) => true,
        (false, true) => false,
        _ => object.len() >= longest.len(),
    };
    if is_by_rows {
        let rows: Vec<_> = object.iter().map(|(key, row)| (Some(key), row)).collect();
        return of_objects(&rows).filter(|_| is_flat || is_index(object));
    }
    let mut seen = std::collections::HashSet::new();
    let keys: Vec<&String> = longest
        .keys()
        .chain(inner.iter().flat_map(|inner| inner.keys()))
        .filter(|key| seen.insert(*key))
        .collect();
    let cells: usize = inner.iter().map(|inner| inner.len()).sum();
    if !is_flat || keys.len() * inner.len() > (100 * cells).max(1 << 20) {
        return None;
    }
    let row = |key: &&String| {
        let cells = inner.iter().map(|column| column.get(*key).map(cell_text).unwrap_or_default());
        [key.as_str().into()].into_iter().chain(cells).collect()
    };
    table(
        ["index".into()].into_iter().chain(object.keys().cloned()).collect(),
        keys.iter().map(row).collect(),
    )
}
