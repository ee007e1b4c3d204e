//! The JSON files of the Turing Change Point Dataset.

use std::path::Path;

use cpd_core::Series;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use crate::error::{Error, ErrorKind};
use crate::text::read_text;

/// One series of the Turing Change Point Dataset.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TuringSeries {
    /// The name under which it is annotated.
    pub name: String,
    /// The rows with no null, under their original numbers.
    pub series: Series,
    /// The number of rows, with those that hold a null.
    pub len: usize,
    /// Each row's time as the file spells it; none if it has only an index.
    pub times: Vec<String>,
}

/// A series' file. A field of the wrong type counts as absent, and the reader then says what it needs.
#[derive(Default, Deserialize)]
#[serde(default)]
struct SeriesRecord {
    #[serde(deserialize_with = "or_default")]
    name: Option<String>,
    #[serde(deserialize_with = "or_default")]
    n_obs: Option<usize>,
    #[serde(deserialize_with = "or_default")]
    time: ColumnRecord,
    #[serde(deserialize_with = "or_default")]
    series: Vec<ColumnRecord>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ColumnRecord {
    #[serde(deserialize_with = "or_default")]
    label: Option<String>,
    /// Any JSON, so that an error can name the row of a bad value.
    #[serde(deserialize_with = "or_default")]
    raw: Option<Vec<Value>>,
}

/// By series, and then by annotator. Only the series that is asked for has to be sound.
type Annotations = Map<String, Value>;

fn or_default<'de, D: Deserializer<'de>, T: DeserializeOwned + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(T::deserialize(Value::deserialize(deserializer)?).unwrap_or_default())
}

/// The default, if the file is JSON of another shape.
fn read_json<T: DeserializeOwned + Default>(path: &Path) -> Result<T, Error> {
    let fault = |error: serde_json::Error| {
        Error::new(ErrorKind::Layout, Some(error.line()), format!("this is not JSON: {error}"))
    };
    let json: Value = serde_json::from_str(read_text(path)?.trim_start_matches('\u{feff}'))
        .map_err(|error| fault(error).in_file(Some(path)))?;
    Ok(T::deserialize(json).unwrap_or_default())
}

impl TuringSeries {
    /// Reads a series' file.
    ///
    /// # Errors
    /// If it is not JSON with a `name`, and `series` of equal length whose `raw` values are numbers or null.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_record(read_json(path)?)
            .map_err(|message| Error::new(ErrorKind::Layout, None, message).in_file(Some(path)))
    }

    fn from_record(file: SeriesRecord) -> Result<Self, String> {
        let name = file.name.ok_or("`name` is missing")?;
        if file.series.is_empty() {
            return Err("`series` is missing or empty".into());
        }
        let mut names = Vec::new();
        let mut values: Vec<Vec<Value>> = Vec::new();
        for (index, column) in file.series.into_iter().enumerate() {
            let label = column.label.unwrap_or_else(|| index.to_string());
            let raw = column.raw.ok_or(format!("series {label:?} has no list `raw`"))?;
            if let Some(row) = raw.iter().position(|value| !value.is_null() && !value.is_number()) {
                return Err(format!(
                    "series {label:?} holds {:.60} at row {row}, but needs a number or null",
                    raw[row].to_string()
                ));
            }
            let expected = file.n_obs.or(values.first().map(Vec::len));
            if let Some(expected) = expected.filter(|&expected| expected != raw.len()) {
                return Err(format!("series {label:?} has {} values, not {expected}", raw.len()));
            }
            names.push(label);
            values.push(raw);
        }
        let len = values[0].len();
        let kept: Vec<usize> =
            (0..len).filter(|&row| values.iter().all(|column| !column[row].is_null())).collect();
        let numbers: Vec<f64> = kept
            .iter()
            .flat_map(|&row| values.iter().filter_map(move |column| column[row].as_f64()))
            .collect();
        let series = Series::from_row_major(numbers, names.len())
            .and_then(|series| series.with_names(names)?.with_row_numbers(kept));
        let times = file.time.raw.iter().flatten();
        let times =
            times.map(|time| time.as_str().map_or_else(|| time.to_string(), Into::into)).collect();
        Ok(Self { name, series: series.map_err(|error| error.to_string())?, len, times })
    }

    /// Reads this series' changes, person by person, from the set's annotations.json.
    ///
    /// # Errors
    /// If the file does not list people for this series, each with rows that it has.
    pub fn annotations(&self, path: impl AsRef<Path>) -> Result<Vec<Vec<usize>>, Error> {
        let (path, Self { name, len, .. }) = (path.as_ref(), self);
        let fault =
            |message: String| Error::new(ErrorKind::Layout, None, message).in_file(Some(path));
        let file: Annotations = read_json(path)?;
        let people = file.get(name).and_then(Value::as_object).filter(|people| !people.is_empty());
        let person = |(person, rows): (&String, &Value)| {
            let rows = Vec::<usize>::deserialize(rows).ok();
            let rows = rows.filter(|rows| rows.iter().all(|row| row < len));
            rows.ok_or_else(|| {
                fault(format!(
                    "the changes of {name:?} by {person:?} must be a list of rows below {len}"
                ))
            })
        };
        people
            .ok_or_else(|| fault(format!("nobody has annotated {name:?}")))?
            .iter()
            .map(person)
            .collect()
    }
}
