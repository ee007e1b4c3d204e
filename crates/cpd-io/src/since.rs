//! From a time that a user gives to the first row at or after it.

use crate::cell::date::{self, DateOrder};
use crate::cell::number;
use crate::epoch;
use crate::error::{Error, ErrorKind};

/// How far the clock that a date is written in runs ahead of UTC, in seconds, if the text says.
pub fn utc_offset(text: &str) -> Option<f64> {
    let text = text.trim();
    let stamp = date::parse_any(text).filter(|stamp| stamp.has_clock)?;
    if text.ends_with(['Z', 'z']) || text.ends_with("UTC") {
        return Some(0.0);
    }
    let sign = text.rfind(['+', '-']).filter(|&sign| text[..sign].contains(':'))?;
    Some(date::parse_any(text[..sign].trim_end())?.seconds - stamp.seconds)
}

/// The first of the labels that is this text, or else the first hash that starts with it, as git abbreviates one.
pub fn find_label<'a>(
    mut labels: impl Iterator<Item = &'a str> + Clone,
    text: &str,
) -> Option<usize> {
    let is_hex = |text: &str| text.len() >= 7 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let whole = labels.clone().position(|label| label == text);
    whole.or_else(|| {
        labels.position(|label| is_hex(text) && label.len() >= 40 && label.starts_with(text))
    })
}

/// The times of a series' rows, by index.
pub struct Timeline<'a> {
    /// The number of rows.
    pub len: usize,
    /// They rise, but for the NaN of a row with none.
    pub time: &'a dyn Fn(usize) -> f64,
    /// As the user spells them.
    pub spelling: &'a dyn Fn(usize) -> Option<String>,
    /// Whether they are seconds since 1970.
    pub are_dates: bool,
    /// The order of day and month in the spellings.
    pub order: Option<DateOrder>,
}

impl std::fmt::Debug for Timeline<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Timeline").field("len", &self.len).finish_non_exhaustive()
    }
}

impl Timeline<'_> {
    /// The first index at or after a time, which is `len` if all are before it. A date with no offset is on the rows' own clock.
    ///
    /// # Errors
    /// If the text is no time of the rows' kind.
    pub fn first_since(&self, text: &str) -> Result<usize, Error> {
        let text = text.trim();
        let first = |least: f64| (0..self.len).position(|row| (self.time)(row) >= least);
        let Some(last) = (0..self.len).rfind(|&row| !(self.time)(row).is_nan()) else {
            return Ok(0);
        };
        let latest = (self.time)(last);
        let per_second = epoch::units_per_second(latest, latest).filter(|_| !self.are_dates);
        let per_second = per_second.or(self.are_dates.then_some(1.0));
        let example = (self.spelling)(last).unwrap_or_else(|| latest.to_string());
        let refusal = || {
            let message = format!("--since is {text:?}, but it must be a time such as {example:?}");
            Error::new(ErrorKind::Cell, None, message)
        };
        let (seconds, unit) = match (number::parse_any(text), per_second) {
            (Some(number), None) => (number, 1.0),
            (Some(number), Some(unit)) => (number_as_date(number).ok_or_else(refusal)?, unit),
            (None, unit) => {
                let stamp = self.stamp(text)?.ok_or_else(refusal)?;
                // A time of day is the latest such, as is a day with no year.
                let laps = |cycle: f64| {
                    cycle * ((latest / unit.unwrap_or(1.0) - stamp.seconds) / cycle).floor()
                };
                if unit.is_none() && stamp.cycle.is_none() {
                    return Err(refusal());
                }
                (stamp.seconds + stamp.cycle.map_or(0.0, laps), unit.unwrap_or(1.0))
            }
        };
        // The offset changes with the seasons, so the one that counts is that of a row near the time.
        let near = first(seconds * unit).unwrap_or(last);
        let of_rows = (self.spelling)(near).and_then(|spelt| utc_offset(&spelt));
        let offset = of_rows.filter(|_| utc_offset(text).is_none()).unwrap_or(0.0);
        Ok(first((seconds - offset) * unit).unwrap_or(self.len))
    }

    fn stamp(&self, text: &str) -> Result<Option<date::Stamp>, Error> {
        let orders = DateOrder::NAMED.map(|(_, order)| order).into_iter();
        let orders = orders.filter(|&order| self.order.is_none_or(|known| known == order));
        let stamps: Vec<_> = orders.filter_map(|order| date::parse(text, order)).collect();
        if stamps.iter().any(|stamp| stamp.seconds != stamps[0].seconds) {
            let message = format!(
                "--since is {text:?}, which can be read in more than one order; write it as YYYY-MM-DD"
            );
            return Err(Error::new(ErrorKind::Ambiguous, None, message));
        }
        Ok(stamps.into_iter().next())
    }
}

/// In seconds since 1970, from a year, such as 20240131, or an epoch time.
fn number_as_date(number: f64) -> Option<f64> {
    let of_year = || date::of_digits(number * 1e4 + 101.0).filter(|_| number.fract() == 0.0);
    let of_epoch = || Some(number / epoch::units_per_second(number, number)?);
    date::of_digits(number).or_else(of_year).or_else(of_epoch)
}

#[cfg(test)]
mod tests {
    use crate::Reader;

    fn first(times: &[&str], since: &str) -> Result<usize, String> {
        let rows =
            times.iter().enumerate().map(|(row, time)| format!("{time},c{row}e,{}\n", row % 2));
        let text = format!("time,commit,x\n{}", rows.collect::<String>());
        let table = Reader::new().label("commit").read_from(text.as_bytes()).unwrap();
        table.into_readings().unwrap().first_since(since).map_err(|error| error.to_string())
    }

    #[test]
    fn a_time_is_read_as_the_rows_times_are() {
        let days = ["30/12/2023", "31/12/2023", "01/01/2024", "02/01/2024", "03/01/2024"];
        for (since, index) in [
            ("02/01/2024", 3),
            ("2024-01-01 12:00", 3),
            ("2024", 2),
            ("20231231", 1),
            ("2030-01-01", 5),
            ("c1e", 1),
        ] {
            assert_eq!(first(&days, since), Ok(index), "{since}");
        }
        assert!(first(&days, "soon").unwrap_err().contains(r#"a time such as "03/01/2024""#));
        assert_eq!(first(&["1898", "1899", "1901"], "1900"), Ok(2));
        assert!(first(&["1.5", "2.5", "4"], "2024-01-01").is_err());
        assert_eq!(
            first(&["1704067199000", "1704067200000", "1704067201000"], "2024-01-01"),
            Ok(1)
        );
        assert_eq!(first(&["23:00:00", "23:30:00", "00:00:00", "00:30:00"], "00:00"), Ok(2));
    }

    #[test]
    fn a_date_with_no_offset_is_on_the_rows_clock() {
        let hours = ["08", "09", "10", "11"].map(|hour| format!("2024-06-01T{hour}:00:00+02:00"));
        let hours = hours.each_ref().map(String::as_str);
        assert_eq!(first(&hours, "2024-06-01 09:00"), Ok(1));
        assert_eq!(first(&hours, "2024-06-01T09:00:00Z"), Ok(3));
        assert_eq!(super::utc_offset("2024-06-01 08:00:00-05:30"), Some(-19_800.0));
        assert_eq!(super::utc_offset("2024-06-01 08:00:00"), None);
    }
}
