//! How a column writes its values, which one cell alone cannot tell: `5m` may be minutes or metres, and `y` a name.

use cpd_core::MAX_MAGNITUDE;

use super::number::{self, Decimal};
use super::unit::{self, Unit};
use super::{date, duration};

/// False, and then true.
const BOOLEANS: [&str; 2] = [
    "false no off falsch nein faux non falso onwaar nee",
    "true yes on wahr ja vrai oui verdadero vero sí si waar",
];
const LETTERS: [&str; 2] = ["f n", "t y"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Number,
    Date,
    Text,
    /// So far.
    Empty,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Notation {
    Plain,
    /// Numbers with units, which are given in this one.
    Quantity(String),
    /// Given as 0 and 1.
    Boolean {
        has_letters: bool,
    },
    /// Given in seconds. In a column of dates they may be times of day instead.
    Duration,
    /// Times of day such as 13.05.00, some of which would pass for dates.
    DottedClock,
}

impl Kind {
    /// Of a cell that is taken alone.
    pub(crate) fn of(cell: &str) -> Self {
        match cell {
            _ if number::is_missing(cell) => Self::Empty,
            _ if number::parse_any(cell).is_some() => Self::Number,
            _ if date::is_date(cell) => Self::Date,
            _ => Self::Text,
        }
    }
}

fn boolean(cell: &str, words: [&str; 2]) -> Option<f64> {
    let is_among = |words: &&str| words.split(' ').any(|word| cell.eq_ignore_ascii_case(word));
    words.iter().position(is_among).map(|place| place as f64)
}

/// 0 or 1, for a cell in a column that is known to be boolean.
pub(crate) fn truth(cell: &str) -> Option<f64> {
    boolean(cell, BOOLEANS).or_else(|| boolean(cell, LETTERS))
}

/// Whether it is plainly a value, though no plain number.
pub(crate) fn is_spelled_value(cell: &str) -> bool {
    let is_known =
        |(number, suffix)| Unit::of(suffix).is_known && number::parse_any(number).is_some();
    boolean(cell, BOOLEANS).is_some()
        || unit::split(cell).is_some_and(is_known)
        || Notation::Duration.reads(cell)
}

fn is_dotted_clock(cell: &str) -> bool {
    let fields: Vec<&str> = cell.split('.').collect();
    let is_below = |field: &str, limit: u8| field.parse::<u8>().is_ok_and(|value| value < limit);
    matches!(fields[..], [hours, minutes, seconds] if is_below(hours, 24)
        && [minutes, seconds].iter().all(|field| field.len() == 2 && is_below(field, 60)))
}

/// The unit that all have, or else the commonest without its prefix.
fn common_unit(cells: &[&str]) -> Option<String> {
    let suffixes: Vec<&str> = cells.iter().filter_map(|cell| Some(unit::split(cell)?.1)).collect();
    let mut bases: Vec<&str> = suffixes.iter().map(|suffix| Unit::of(suffix).base).collect();
    bases.sort_unstable();
    let base = bases.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?[0];
    let is_uniform =
        suffixes.len() == cells.len() && suffixes.iter().all(|suffix| *suffix == suffixes[0]);
    // A column of K alone may be in kelvins.
    let is_kept = is_uniform && (!base.is_empty() || suffixes[0] == "K");
    Some(if is_kept { suffixes[0] } else { base }.into())
}

/// The kind and the notation of a column that starts with these cells.
pub(crate) fn infer<'a>(cells: impl Iterator<Item = &'a str>) -> (Kind, Notation) {
    let cells: Vec<&str> = cells.filter(|cell| !number::is_missing(cell)).collect();
    let kinds: Vec<Kind> = cells.iter().map(|cell| Kind::of(cell)).collect();
    let count = |kind: &Kind| kinds.iter().filter(|other| *other == kind).count();
    let most = |test: &dyn Fn(&str) -> bool| {
        5 * cells.iter().filter(|cell| test(cell)).count() >= 4 * cells.len()
    };
    if cells.is_empty() {
        return (Kind::Empty, Notation::Plain);
    } else if count(&Kind::Number) == cells.len() {
        return (Kind::Number, Notation::Plain);
    } else if 10 * count(&Kind::Text) > cells.len()
        && cells.iter().all(|cell| is_dotted_clock(cell))
    {
        return (Kind::Date, Notation::DottedClock);
    }
    let kind = [Kind::Text, Kind::Date, Kind::Number].into_iter().max_by_key(count);
    let kind = kind.unwrap_or(Kind::Text);
    if kind == Kind::Date {
        let is_clock = most(&|cell| Notation::Duration.reads(cell));
        return (kind, if is_clock { Notation::Duration } else { Notation::Plain });
    }
    let has_letter = |truth: f64| cells.iter().any(|cell| boolean(cell, LETTERS) == Some(truth));
    // With no other unit beside it, `m` is more often a metre than a minute.
    let is_metres = |cell: &str| unit::split(cell).is_some_and(|(_, suffix)| suffix == "m");
    let is_length =
        cells.iter().all(|cell| is_metres(cell) || duration::parse(cell, Decimal::Point).is_none())
            && cells.iter().any(|cell| is_metres(cell));
    let candidates = [
        Some(Notation::Boolean { has_letters: has_letter(0.0) && has_letter(1.0) }),
        (!is_length).then_some(Notation::Duration),
        common_unit(&cells).map(Notation::Quantity),
    ];
    let is_needed = |notation: &Notation| {
        cells.iter().zip(&kinds).any(|(cell, &kind)| kind == Kind::Text && notation.reads(cell))
    };
    let fits = |notation: &Notation| most(&|cell| notation.reads(cell)) && is_needed(notation);
    let notation = candidates.into_iter().flatten().find(fits);
    notation.map_or((kind, Notation::Plain), |notation| (Kind::Number, notation))
}

fn quantity(cell: &str, decimal: Decimal, wanted: &str) -> Option<f64> {
    let wanted = Unit::of(wanted);
    let (number, unit) = match unit::split(cell) {
        Some((number, suffix)) => (number::parse(number, decimal)?, Unit::of(suffix)),
        None => (number::parse(cell, decimal)?, Unit::of("")),
    };
    // Only 0 is the same with a unit and with none.
    let fits = unit.base == wanted.base || (number == 0.0 && unit.base.is_empty());
    fits.then(|| number * (unit.factor / wanted.factor))
}

impl Notation {
    #[inline]
    pub(crate) fn parse(&self, cell: &str, decimal: Decimal) -> Option<f64> {
        let plain =
            |allowed: &[f64]| number::parse(cell, decimal).filter(|value| allowed.contains(value));
        let value = match self {
            Self::Plain => number::parse(cell, decimal).or_else(|| quantity(cell, decimal, "")),
            Self::Quantity(unit) => quantity(cell, decimal, unit),
            Self::Boolean { has_letters } => boolean(cell, BOOLEANS)
                .or_else(|| boolean(cell, LETTERS).filter(|_| *has_letters))
                .or_else(|| plain(&[0.0, 1.0])),
            Self::Duration => duration::parse(cell, decimal).or_else(|| plain(&[0.0])),
            Self::DottedClock => None,
        };
        value.filter(|value| value.abs() <= MAX_MAGNITUDE)
    }

    /// Whether the cell is written in it, with either decimal mark.
    pub(crate) fn reads(&self, cell: &str) -> bool {
        match self {
            Self::DottedClock => is_dotted_clock(cell),
            _ => [Decimal::Point, Decimal::Comma]
                .iter()
                .any(|&mark| self.parse(cell, mark).is_some()),
        }
    }

    /// What its values are given in, for a note.
    pub(crate) fn describe(&self) -> Option<String> {
        match self {
            Self::Quantity(unit) if !unit.is_empty() => Some(format!("in {unit}")),
            Self::Boolean { .. } => Some("as 0 and 1".into()),
            Self::Duration => Some("in seconds".into()),
            _ => None,
        }
    }
}
