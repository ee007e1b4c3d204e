//! A date that is spread over columns named year, month, day and so on.

use std::fmt::Write;

use crate::grid::Grid;

/// Each part's name, its least and greatest value, and what is written before it.
const PARTS: [(&str, f64, f64, &str); 6] = [
    ("year", 1000.0, 9999.0, ""),
    ("month", 1.0, 12.0, "-"),
    ("day", 1.0, 31.0, "-"),
    ("hour", 0.0, 24.0, " "),
    ("minute", 0.0, 59.0, ":"),
    ("second", 0.0, 60.0, ":"),
];

pub(crate) fn is_part(name: &str) -> bool {
    let mut names = PARTS.iter().map(|part| part.0).chain(["quarter", "week", "weekday"]);
    names.any(|part| name.eq_ignore_ascii_case(part))
}

/// The columns from the year down, as far as each is free and in range; none without a month.
pub(crate) fn find(grid: &Grid, is_free: impl Fn(usize) -> bool) -> Vec<usize> {
    let column = |&(name, low, high, _): &(&str, f64, f64, &str)| {
        let column =
            grid.layout.names.iter().position(|header| header.eq_ignore_ascii_case(name))?;
        let mut values = (0..grid.lines.len() as u32).map(|row| grid.number(row, column));
        let fits =
            |value: f64| value.is_nan() || (value.fract() == 0.0 && (low..=high).contains(&value));
        (is_free(column) && grid.counts(column).good > 0 && values.all(fits)).then_some(column)
    };
    let parts: Vec<usize> = PARTS.iter().map_while(column).collect();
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
