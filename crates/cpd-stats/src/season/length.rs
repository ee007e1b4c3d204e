//! The settings by which users turn seasons off or give their lengths.

use cpd_core::{Error, Result, Setting, Settings, Value};

use super::spacing::{DAY, HOUR, WEEK, YEAR};

const MAX_SEASONS: usize = 8;

/// Whether seasons are looked for.
pub const SEASONS: Setting<bool> = Setting::flag(
    "seasons",
    "true",
    "whether what keeps recurring is taken for a pattern; false gives its every step",
);

/// The lengths of the seasons, which [`Length::given`] reads.
pub const SEASON_LENGTH: Setting<Value> = Setting::any(
    "season_length",
    "found from the data",
    "a season's length, in rows or as 1h, 1d, 1w or 1y; a list for several",
);

/// Each may be cut short.
const UNITS: [(&str, f64); 6] = [
    ("seconds", 1.0),
    ("minutes", 60.0),
    ("hours", HOUR),
    ("days", DAY),
    ("weeks", WEEK),
    ("years", YEAR),
];

/// A season's length, as it was given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Length {
    /// So many of the usual steps from row to row.
    Rows(f64),
    /// A time, for rows that have dates.
    Seconds(f64),
}

impl Length {
    /// Those of [`SEASON_LENGTH`], if it is set.
    ///
    /// # Errors
    /// If one is no length, or [`SEASONS`] is false.
    pub fn given(settings: &Settings) -> Result<Option<Vec<Self>>> {
        if !SEASONS.get(settings)? {
            settings.forbid(&[SEASON_LENGTH.key()], "when `seasons` is false")?;
        }
        let Some(value) = SEASON_LENGTH.given(settings)? else { return Ok(None) };
        let is_sound = |length: &Self| match *length {
            Self::Rows(rows) => (2.0..=1e12).contains(&rows),
            Self::Seconds(seconds) => (1e-9..=1e15).contains(&seconds),
        };
        let lengths = Self::all(&value)
            .filter(|all| (1..=MAX_SEASONS).contains(&all.len()) && all.iter().all(is_sound));
        let allowed = format!(
            "2 rows or more, or a time such as 30min, 1h, 1d, 1w or 1y, or a list of up to {MAX_SEASONS} such"
        );
        lengths.map(Some).ok_or_else(|| Error::invalid(SEASON_LENGTH.key(), value, allowed))
    }

    /// The period in the unit of the times, for rows that are a `step` apart.
    ///
    /// # Errors
    /// With what the length must be instead.
    pub fn period(self, step: f64, has_dates: bool) -> Result<f64, &'static str> {
        let period = match self {
            Self::Rows(rows) => rows * step,
            Self::Seconds(seconds) if has_dates => seconds,
            Self::Seconds(_) => return Err("in rows, as the series has no dates"),
        };
        if period < 1.9 * step {
            return Err("at least two of the steps from one row to the next");
        }
        Ok(period)
    }

    fn parse(text: &str) -> Option<Self> {
        let (count, unit) = text.split_at(
            text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic() || letter == ' ')
                .len(),
        );
        let (count, unit) = (count.trim().parse::<f64>().ok()?, unit.trim());
        if "rows".starts_with(unit) {
            return Some(Self::Rows(count));
        }
        UNITS
            .into_iter()
            .find(|(name, _)| name.starts_with(unit))
            .map(|(_, seconds)| Self::Seconds(count * seconds))
    }

    fn all(value: &Value) -> Option<Vec<Self>> {
        match value {
            Value::Number(rows) => Some(vec![Self::Rows(*rows)]),
            Value::Text(text) => text.split(',').map(Self::parse).collect(),
            Value::List(items) => {
                Some(items.iter().map(Self::all).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
}
