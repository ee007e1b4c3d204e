//! The JSON files of the Turing Change Point Dataset.

use std::path::Path;

use cpd_core::Series;
use serde_json::Value;

use crate::{Error, ErrorKind, read_text};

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

fn json(path: &Path) -> Result<Value, Error> {
    let fault = |error: serde_json::Error| {
        Error::new(ErrorKind::Layout, Some(error.line()), format!("this is not JSON: {error}"))
    };
    serde_json::from_str(read_text(path)?.trim_start_matches('\u{feff}'))
        .map_err(|error| fault(error).in_file(Some(path)))
}

impl TuringSeries {
    /// Reads a series' file.
    ///
    /// # Errors
    /// If it is not JSON with a `name`, and `series` of equal length whose `raw` values are numbers or null.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_json(&json(path)?)
            .map_err(|message| Error::new(ErrorKind::Layout, None, message).in_file(Some(path)))
    }

    fn from_json(file: &Value) -> Result<Self, String> {
        let name = file["name"].as_str().ok_or("`name` is missing")?;
        let columns = file["series"]
            .as_array()
            .filter(|list| !list.is_empty())
            .ok_or("`series` is missing or empty")?;
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for (index, column) in columns.iter().enumerate() {
            let label = column["label"].as_str().map_or_else(|| index.to_string(), Into::into);
            let raw =
                column["raw"].as_array().ok_or(format!("series {label:?} has no list `raw`"))?;
            if let Some(row) = raw.iter().position(|value| !value.is_null() && !value.is_number()) {
                return Err(format!(
                    "series {label:?} holds {:.60} at row {row}, but needs a number or null",
                    raw[row].to_string()
                ));
            }
            let expected = file["n_obs"]
                .as_u64()
                .map(|len| len as usize)
                .or(values.first().map(|first: &&Vec<_>| first.len()));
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
        let times = file["time"]["raw"].as_array().into_iter().flatten();
        let times =
            times.map(|time| time.as_str().map_or_else(|| time.to_string(), Into::into)).collect();
        Ok(Self {
            name: name.into(),
            series: series.map_err(|error| error.to_string())?,
            len,
            times,
        })
    }

    /// Reads this series' changes, person by person, from the set's annotations.json.
    ///
    /// # Errors
    /// If the file does not list people for this series, each with rows that it has.
    pub fn annotations(&self, path: impl AsRef<Path>) -> Result<Vec<Vec<usize>>, Error> {
        let (path, Self { name, len, .. }) = (path.as_ref(), self);
        let fault =
            |message: String| Error::new(ErrorKind::Layout, None, message).in_file(Some(path));
        let file = json(path)?;
        let people = file[name].as_object().filter(|people| !people.is_empty());
        let person = |(person, rows): (&String, &Value)| {
            let row =
                |row: &Value| row.as_u64().filter(|&row| row < *len as u64).map(|row| row as usize);
            let rows = rows.as_array().and_then(|rows| rows.iter().map(row).collect());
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
