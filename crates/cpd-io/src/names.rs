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
/// These outweigh a word of time, as in `cpu_seconds_total`.
const COUNTER_WORDS: &str = "total count counter sum bytes octets packets requests events energy kwh wh rx tx size offset odometer memory rss used";
const DURATION_WORDS: &str = "duration dur dauer durée duración latency runtime length took wait delay lap pace uptime downtime cpu wall response build run finish avg";
const CLOCK_WORDS: &str = "clock hour hours hora heure uhrzeit ora tijd utc gmt local hh at start started end ended begin stop sunrise sunset";
/// The names of each part of a date, from the year down. The first is its own.
pub(crate) const CALENDAR_NAMES: [&str; 6] = [
    "year yr yyyy yy jahr année año",
    "month mn mo mon mm mth monat mois mes",
    "day dy dd tag jour día",
    "hour hr hh stunde heure hora",
    "minute min mn mi mm",
    "second sec ss",
];
/// So many names are spelled out in a note.
const LISTED: usize = 12;

fn has_word<'a>(name: &str, words: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_listed = |word: &str| words.clone().any(|listed| listed == word);
    name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(is_listed)
}

pub(crate) fn is_time_name(name: &str) -> bool {
    has_word(name, TIME_WORDS.into_iter())
}

pub(crate) fn is_counter_name(name: &str) -> bool {
    has_word(name, COUNTER_WORDS.split(' '))
}

pub(crate) fn is_duration_name(name: &str) -> bool {
    has_word(name, DURATION_WORDS.split(' ')) && !has_word(name, CLOCK_WORDS.split(' '))
}

/// Whether it names a time of day.
pub(crate) fn is_clock_name(name: &str) -> bool {
    (is_time_name(name) || has_word(name, CLOCK_WORDS.split(' '))) && !is_duration_name(name)
}

/// Whether it is one of these names, in any case.
pub(crate) fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|listed| name.eq_ignore_ascii_case(listed))
}

pub(crate) fn is_calendar_name(name: &str) -> bool {
    CALENDAR_NAMES.iter().any(|names| is_among(name, names))
}

pub(crate) fn quoted(names: &[String], columns: impl IntoIterator<Item = usize>) -> String {
    let all: Vec<String> =
        columns.into_iter().map(|column| format!("{:?}", names[column])).collect();
    list(all.into_iter())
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
