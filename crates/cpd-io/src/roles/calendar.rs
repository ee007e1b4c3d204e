//! A date that is spread over columns named year, month, day and so on.

use std::fmt::Write;

use crate::grid::Grid;

use crate::names::{CALENDAR_NAMES, is_among};

/// Each part's least and greatest value, and what is written before it.
const PARTS: [(f64, f64, &str); 6] = [
    (1000.0, 9999.0, ""),
    (1.0, 12.0, "-"),
    (1.0, 31.0, "-"),
    (0.0, 24.0, " "),
    (0.0, 59.0, ":"),
    (0.0, 60.0, ":"),
];

/// Whether the name can mean nothing else, as `mm` and `hr` can.
pub(crate) fn is_part(name: &str) -> bool {
    is_among(name, CALENDAR_NAMES[0])
        || is_among(name, "quarter month week weekday day hour minute second")
}

/// The columns from the year down, as far as each is free and in range; none without a month.
pub(crate) fn find(grid: &Grid, is_free: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut parts = Vec::new();
    for (names, (low, high, _)) in CALENDAR_NAMES.into_iter().zip(PARTS) {
        let fits =
            |value: f64| value.is_nan() || (value.fract() == 0.0 && (low..=high).contains(&value));
        let is_this_part = |column: &usize| {
            is_among(&grid.layout.names[*column], names)
                && is_free(*column)
                && !parts.contains(column)
                && grid.counts(*column).good > 0
                && (0..grid.lines.len() as u32).all(|row| fits(grid.number(row, *column)))
        };
        let Some(column) = (0..grid.columns.len()).find(is_this_part) else { break };
        parts.push(column);
    }
    if parts.len() < 2 { Vec::new() } else { parts }
}

/// As in ISO 8601, or empty if a part is missing.
pub(crate) fn spell(parts: impl ExactSizeIterator<Item = f64>) -> String {
    let (mut text, ends_in_hour) = (String::new(), parts.len() == 4);
    for (value, (.., mark)) in parts.zip(PARTS) {
        if value.is_nan() {
            return String::new();
        }
        let _ = write!(text, "{mark}{value:02}");
    }
    if ends_in_hour { text + ":00" } else { text }
}
