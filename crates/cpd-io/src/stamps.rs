//! Times that a format stores as counts.

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::Offset;

use crate::cell::date::{DAY, Stamp};

/// What a column's counts are counted from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The start of 1970, on a local clock.
    Local,
    /// The start of 1970, in UTC.
    Utc,
    /// Midnight, or the start of a duration.
    Zero,
}

/// A column of times.
#[derive(Debug, Clone)]
pub struct Stamps {
    /// [`MISSING`](Self::MISSING) where there is none.
    pub counts: Vec<i64>,
    /// The nanoseconds in one count.
    pub unit: i64,
    /// What 0 is.
    pub origin: Origin,
}

impl Stamps {
    /// As NumPy's NaT.
    pub const MISSING: i64 = i64::MIN;
    pub(crate) const SECOND: i64 = 1_000_000_000;
    pub(crate) const DAY: i64 = 86_400 * Self::SECOND;

    /// The nanoseconds in a unit that NumPy or pandas calls so.
    pub(crate) fn unit_named(name: &str) -> Option<i64> {
        Some(match name {
            "ns" | "N" => 1,
            "us" | "U" => 1000,
            "ms" | "L" => 1_000_000,
            "s" | "S" => Self::SECOND,
            "m" | "min" | "T" => 60 * Self::SECOND,
            "h" | "H" => 3600 * Self::SECOND,
            "D" => Self::DAY,
            "W" => 7 * Self::DAY,
            _ => return None,
        })
    }

    /// From counts of periods, whose first days are so many days after 1970 began.
    pub(crate) fn of_days(counts: &[i64], first_day: impl Fn(i64) -> Option<i64>) -> Self {
        let day = |&count: &i64| {
            if count == Self::MISSING { count } else { first_day(count).unwrap_or(i64::MAX) }
        };
        Self { counts: counts.iter().map(day).collect(), unit: Self::DAY, origin: Origin::Local }
    }

    /// NaN if it is missing.
    #[inline]
    pub(crate) fn seconds(&self, row: usize) -> f64 {
        match (self.counts[row], Self::SECOND / self.unit) {
            (Self::MISSING, _) => f64::NAN,
            (count, 0) => count as f64 * (self.unit / Self::SECOND) as f64,
            (count, per_second) if count.unsigned_abs() < 1 << 53 => {
                count as f64 / per_second as f64
            }
            (count, per_second) => {
                (count / per_second) as f64 + (count % per_second) as f64 / per_second as f64
            }
        }
    }

    pub(crate) fn stamp(&self, row: usize) -> Option<Stamp> {
        let seconds = Some(self.seconds(row)).filter(|seconds| !seconds.is_nan())?;
        let cycle = (self.origin == Origin::Zero).then_some(DAY);
        Some(Stamp { seconds, cycle, has_clock: seconds % DAY != 0.0, ..Stamp::default() })
    }

    pub(crate) fn text(&self, row: usize) -> String {
        let count = self.counts[row];
        let time = Timestamp::from_nanosecond(i128::from(count) * i128::from(self.unit));
        match (time.map(|time| Offset::UTC.to_datetime(time)), self.origin) {
            _ if count == Self::MISSING => String::new(),
            (Ok(time), Origin::Zero) if (0.0..DAY).contains(&self.seconds(row)) => {
                time.time().to_string()
            }
            (_, Origin::Zero) => format!("{} s", self.seconds(row)),
            (Ok(time), Origin::Utc) => format!("{} {}Z", time.date(), time.time()),
            (Ok(time), _) if time.time() == Time::midnight() => time.date().to_string(),
            (Ok(time), _) => format!("{} {}", time.date(), time.time()),
            (Err(_), _) => format!("a time out of range: {count}"),
        }
    }
}

/// The days from 1970 to the start of the month so many months later.
pub(crate) fn days_to_month(months: i64) -> Option<i64> {
    let year = i16::try_from(months.div_euclid(12).checked_add(1970)?).ok()?;
    let date = jiff::civil::Date::new(year, months.rem_euclid(12) as i8 + 1, 1).ok()?;
    Some(date.duration_since(jiff::civil::Date::constant(1970, 1, 1)).as_hours() / 24)
}
