//! What pandas notes in a Parquet or Arrow file: which whole numbers are periods or durations.

use std::collections::HashMap;

use serde::Deserialize;

use crate::stamps::{Origin, Stamps, days_to_month};
use crate::typed::Cells;

pub(super) const KEY: &str = "pandas";
const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];
const WEEKDAYS: [&str; 7] = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"];

#[derive(Deserialize)]
struct Metadata {
    columns: Vec<ColumnMetadata>,
}

#[derive(Deserialize)]
struct ColumnMetadata {
    field_name: Option<String>,
    numpy_type: Option<String>,
}

/// By a column's name, its type in NumPy's words.
pub(super) fn types(metadata: Option<&str>) -> HashMap<String, String> {
    let metadata = metadata.and_then(|text| serde_json::from_str::<Metadata>(text).ok());
    let columns = metadata.into_iter().flat_map(|metadata| metadata.columns);
    columns.filter_map(|column| column.field_name.zip(column.numpy_type)).collect()
}

/// A column of whole numbers of this type, with [`Stamps::MISSING`] in its gaps.
pub(super) fn cells(counts: Vec<i64>, numpy_type: Option<&String>) -> Cells {
    let inside = |start: &str| numpy_type?.strip_prefix(start)?.strip_suffix(']');
    if let Some(unit) = inside("timedelta64[").and_then(Stamps::unit_named) {
        return Cells::Stamps(Stamps { counts, unit, origin: Origin::Zero });
    }
    let Some(frequency) = inside("period[") else { return Cells::of_integers(&counts) };
    // A period is counted in its unit, however many of them it spans.
    let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
    let (name, last) = frequency.split_once('-').unwrap_or((frequency, ""));
    let last_month = MONTHS.iter().position(|month| *month == last).unwrap_or(11) as i64;
    let last_day = WEEKDAYS.iter().position(|day| *day == last).unwrap_or(6) as i64;
    let month = |count: i64, months: i64| {
        days_to_month(count.checked_mul(months)?.checked_add(last_month - 11)?)
    };
    let first_day = |count: i64| match name {
        "Y" | "A" => month(count, 12),
        "Q" => month(count, 3),
        "M" => month(count, 1),
        // 1970 began on a Thursday.
        "W" => count.checked_mul(7)?.checked_add((last_day + 1) % 7 - 10),
        _ => count.checked_add(2 * count.checked_add(3)?.div_euclid(5)),
    };
    match Stamps::unit_named(name).filter(|_| name != "W") {
        Some(unit) => Cells::Stamps(Stamps { counts, unit, origin: Origin::Local }),
        None if ["Y", "A", "Q", "M", "W", "B"].contains(&name) => {
            Cells::Stamps(Stamps::of_days(&counts, first_day))
        }
        None => Cells::of_integers(&counts),
    }
}
