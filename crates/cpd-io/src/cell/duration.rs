//! From the text of a duration to seconds.

use super::date::DAY;
use super::number::{self, Decimal};

const UNITS: [(&str, f64); 8] = [
    ("ns nsec nanosecond", 1e-9),
    ("us µs μs usec microsecond", 1e-6),
    ("ms msec millisecond", 1e-3),
    ("s sec second", 1.0),
    ("m min minute", 60.0),
    ("h hr hour", 3600.0),
    ("d day", DAY),
    ("w wk week", 7.0 * DAY),
];

fn seconds_in(unit: &str) -> Option<f64> {
    let singular = unit.strip_suffix('s').filter(|rest| rest.len() > 1 && rest.is_ascii());
    let is_named = |name: &str| name == unit || Some(name) == singular;
    UNITS.iter().find(|(names, _)| names.split(' ').any(is_named)).map(|&(_, seconds)| seconds)
}

/// Such as `1:05:08.5`, or `5:08` in minutes and seconds.
fn of_clock(text: &str, decimal: Decimal) -> Option<f64> {
    let (start, last) = text.rsplit_once(':')?;
    let (hours, minutes) = start.split_once(':').unwrap_or(("0", start));
    let [hours, minutes] = [hours, minutes].map(|digits| digits.parse::<u32>().ok());
    let is_digits = last.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b','));
    let seconds = number::parse(last, decimal).or_else(|| number::parse_any(last));
    let seconds = seconds.filter(|&seconds| is_digits && seconds <= 60.0)?;
    Some(3600.0 * f64::from(hours?) + 60.0 * f64::from(minutes?) + seconds)
}

/// Such as `850 ms`, `1h30m`, `PT5M8S`, `00:05:08` or `2 days, 0:05:08`.
pub(crate) fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let (sign, text) = text.strip_prefix(['-', '−']).map_or((1.0, text), |rest| (-1.0, rest));
    if let Some(iso) = text.strip_prefix('P') {
        // Before the T, an M is a month, which has no one length.
        let (days, clock) = iso.split_once('T').unwrap_or((iso, ""));
        let terms = format!("{days}{clock}").to_lowercase();
        return sum_of_terms(&terms, decimal).filter(|_| !days.contains('M')).map(|sum| sign * sum);
    }
    if !text.contains(':') {
        return sum_of_terms(text, decimal).map(|sum| sign * sum);
    }
    match text.rsplit_once(' ') {
        // pandas and Python give only the days a sign.
        Some((days, clock)) => {
            let days = sum_of_terms(days.trim_end_matches(','), decimal)?;
            Some(sign * days + of_clock(clock.trim_start_matches('+'), decimal)?)
        }
        None => of_clock(text, decimal).map(|seconds| sign * seconds),
    }
}

fn sum_of_terms(mut rest: &str, decimal: Decimal) -> Option<f64> {
    let mut sum = None;
    while !rest.is_empty() {
        let (count, later) = rest.split_at(rest.find(char::is_alphabetic)?);
        let end = later.find(|c: char| !c.is_alphabetic()).unwrap_or(later.len());
        let term = number::parse(count.trim(), decimal)? * seconds_in(&later[..end])?;
        sum = Some(sum.unwrap_or(0.0) + term);
        rest = later[end..].trim_start_matches([' ', ',']);
    }
    sum
}
