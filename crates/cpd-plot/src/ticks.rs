//! Round places on an axis, and their labels. page/script.js makes the same ones as a plot is zoomed.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use crate::spans::{DAY, YEAR};

/// A place on the axis, and its label.
pub(crate) type Tick = (f64, String);

/// The steps of a clock and of a week, in seconds.
const STEPS: [f64; 21] = [
    1.0,
    2.0,
    5.0,
    10.0,
    15.0,
    30.0,
    60.0,
    120.0,
    300.0,
    600.0,
    900.0,
    1800.0,
    3600.0,
    7200.0,
    10_800.0,
    21_600.0,
    43_200.0,
    DAY,
    2.0 * DAY,
    7.0 * DAY,
    14.0 * DAY,
];
/// 1970-01-05, in seconds.
const FIRST_MONDAY: f64 = 4.0 * DAY;

/// The least of 1, 2 or 5 times a power of ten that is no smaller.
fn round_step(rough: f64) -> f64 {
    let decade = 10_f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= rough).unwrap_or(10.0) * decade
}

fn multiples(low: f64, high: f64, step: f64, origin: f64) -> impl Iterator<Item = f64> {
    let first = ((low - origin) / step).ceil();
    let places = (0..50).map(move |count| origin + (first + f64::from(count)) * step);
    places.take_while(move |&place| place <= high)
}

/// A number, to the digit of `step`.
pub(crate) fn number(value: f64, step: f64) -> String {
    let decade = |value: f64| (value.abs().log10() + 1e-9).floor();
    match value.abs() {
        size if size < step / 2.0 => "0".into(),
        size if size < 1e10 && (9e-7..1e6).contains(&step) => {
            format!("{value:.*}", (-decade(step)).max(0.0) as usize)
        }
        _ => format!("{value:.*e}", (decade(value) - decade(step)).clamp(0.0, 15.0) as usize),
    }
}

/// At most about `count` round numbers, at least `least_step` apart.
pub(crate) fn numbers(low: f64, high: f64, count: usize, least_step: f64) -> Vec<Tick> {
    let step = round_step(((high - low) / count as f64).max(least_step));
    multiples(low, high, step, 0.0).map(|place| (place, number(place, step))).collect()
}

fn civil(seconds: f64) -> Option<DateTime> {
    let milliseconds = (1e3 * seconds).round() as i64;
    Some(Offset::UTC.to_datetime(Timestamp::from_millisecond(milliseconds).ok()?))
}

/// At most about `count` round dates, between two times in seconds since 1970.
pub(crate) fn dates(low: f64, high: f64, count: usize) -> Vec<Tick> {
    let rough = (high - low) / count as f64;
    let step = if rough < 0.5 {
        Some(round_step(rough.max(1e-3)))
    } else {
        STEPS.into_iter().find(|&step| step >= rough)
    };
    let Some(step) = step else { return months(low, high, rough).unwrap_or_default() };
    let label = |place: f64| {
        let pattern = match step {
            _ if place.rem_euclid(DAY) == 0.0 => "%b %-d",
            60.0.. => "%H:%M",
            1.0.. => "%H:%M:%S",
            _ => "%H:%M:%S%.3f",
        };
        Some((place, civil(place)?.strftime(pattern).to_string()))
    };
    multiples(low, high, step, FIRST_MONDAY).filter_map(label).collect()
}

fn months(low: f64, high: f64, rough: f64) -> Option<Vec<Tick>> {
    let step = [1.0, 2.0, 3.0, 6.0].into_iter().find(|months| months * YEAR / 12.0 >= rough);
    let step = step.unwrap_or_else(|| 12.0 * round_step((rough / YEAR).max(1.0)));
    let count = |date: DateTime| 12.0 * f64::from(date.year()) + f64::from(date.month() - 1);
    let tick = |months: f64| {
        let month = months.rem_euclid(12.0) as i8 + 1;
        let date = Date::new((months / 12.0).floor() as i16, month, 1).ok()?;
        let place = date.duration_since(Date::constant(1970, 1, 1)).as_secs() as f64;
        let label = date.strftime(if month == 1 { "%Y" } else { "%b" }).to_string();
        (place >= low).then_some((place, label))
    };
    Some(multiples(count(civil(low)?), count(civil(high)?), step, 0.0).filter_map(tick).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> String {
        ticks.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn dates_fall_on_the_calendar() {
        // 2014-04-13 11:29, a Sunday.
        let start = 1_397_388_540.0;
        for (span, expected) in [
            (1.0, "11:29:00.000|11:29:00.500|11:29:01.000"),
            (3600.0, "11:30|11:45|12:00|12:15"),
            (DAY, "12:00|18:00|Apr 14|06:00"),
            (21.0 * DAY, "Apr 14|Apr 21|Apr 28"),
            (YEAR, "Jul|Oct|2015|Apr"),
            (30.0 * YEAR, "2020|2030|2040"),
        ] {
            assert_eq!(labels(dates(start, start + span, 4)), expected);
        }
    }

    #[test]
    fn numbers_are_round_at_any_scale() {
        assert_eq!(labels(numbers(-0.25, 0.45, 4, 0.0)), "-0.2|0|0.2|0.4");
        assert_eq!(labels(numbers(0.0, 2.0, 8, 1.0)), "0|1|2");
        assert_eq!(labels(numbers(0.5e-170, 3.5e-170, 4, 0.0)), "1e-170|2e-170|3e-170");
    }
}
