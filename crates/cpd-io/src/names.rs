//! Columns' names: finding one, telling that of a time, and listing them in a message.

use cpd_core::nearest;

use crate::error::{Error, ErrorKind};

const TIME_WORDS: [&str; 22] = [
    "time",
    "date",
    "datetime",
    "timestamp",
    "epoch",
    "unixtime",
    "year",
    "t",
    "ts",
    "seconds",
    "elapsed",
    "created",
    "updated",
    "recorded",
    "day",
    "week",
    "month",
    "zeit",
    "datum",
    "jahr",
    "fecha",
    "année",
];
/// So many names are spelled out in a note.
const LISTED: usize = 12;

pub(crate) fn is_time_name(name: &str) -> bool {
    name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| TIME_WORDS.contains(&word))
}

/// The column of this name, in any case if need be; or else at this place, counted from 1.
pub(crate) fn find(names: &[String], wanted: &str) -> Result<usize, Error> {
    let (wanted, lower) = (wanted.trim(), wanted.trim().to_lowercase());
    let found = (names.iter().position(|name| name == wanted))
        .or_else(|| names.iter().position(|name| name.to_lowercase() == lower))
        .or_else(|| {
            wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&place| place < names.len())
        });
    found.ok_or_else(|| {
        let best = nearest(wanted, names.iter().map(String::as_str)).unwrap_or_default();
        let message = format!(
            "there is no column {wanted:?}; the nearest is {best:?}, among {}",
            list(names.iter().map(|name| format!("{name:?}")))
        );
        Error::new(ErrorKind::Column, None, message)
    })
}

pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().checked_sub(LISTED + 1).map(|more| format!("and {} more", more + 1));
    items.take(LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
