//! From one cell's text to a time.

use jiff::civil::{Date, ISOWeekDate, Weekday};

/// The order of a date that is all numbers, and does not start with a year of four digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// As in 31/01/2024.
    DayFirst,
    /// As in 01/31/2024.
    MonthFirst,
    /// As in 24/01/31.
    YearFirst,
}

impl DateOrder {
    /// Each, under its name on the command line.
    pub const NAMED: [(&str, Self); 3] =
        [("dmy", Self::DayFirst), ("mdy", Self::MonthFirst), ("ymd", Self::YearFirst)];
}

pub(crate) const DAY: f64 = 86_400.0;
pub(crate) const LEAP_YEAR: f64 = 366.0 * DAY;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Stamp {
    /// Since 1970. A time with no offset is taken as UTC.
    pub(crate) seconds: f64,
    /// After so many seconds it comes round again, if it lacks the date or the year.
    pub(crate) cycle: Option<f64>,
    pub(crate) has_clock: bool,
    /// Whether its year has two digits, and is taken to be from 1969 to 2068.
    pub(crate) has_short_year: bool,
    /// Whether the order of its numbers had to be told.
    pub(crate) used_order: bool,
    pub(crate) zone: Option<ZoneName>,
}

/// What the short name of a zone says. Its offset is not certain, but a later kind is an hour ahead of an earlier one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ZoneName {
    Standard,
    /// IST is summer time in Ireland, and standard time in Israel.
    Either,
    Summer,
}

impl ZoneName {
    fn of(name: &str) -> Self {
        const SUMMER: [&str; 10] =
            ["CEST", "EEST", "WEST", "BST", "MESZ", "MEST", "OESZ", "MSD", "BRST", "CLST"];
        match name {
            "IST" => Self::Either,
            _ if name.ends_with("DT") || SUMMER.contains(&name) => Self::Summer,
            _ => Self::Standard,
        }
    }
}

/// In English, German, French and Spanish. A word may be cut to three letters.
const MONTHS: [&str; 12] = [
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: [&str; 12] = ["t", "at", "of", "de", "st", "nd", "rd", "th", "m", "年", "月", "日"];

#[derive(Clone, Copy, Default)]
struct Number {
    value: i64,
    digits: usize,
    /// The character before it.
    after: char,
}

#[derive(Default)]
struct Parts {
    numbers: [Number; 3],
    count: usize,
    month: Option<i8>,
    /// 'q' or 'w', before the number of a quarter or a week.
    period: Option<char>,
    clock: Option<f64>,
    offset: Option<f64>,
    zone: Option<ZoneName>,
}

pub(crate) fn is_date(text: &str) -> bool {
    parse_any(text).is_some()
}

pub(crate) fn parse_any(text: &str) -> Option<Stamp> {
    DateOrder::NAMED.iter().find_map(|&(_, order)| parse(text, order))
}

#[inline]
pub(crate) fn parse(text: &str, order: DateOrder) -> Option<Stamp> {
    super::iso::parse(text.as_bytes()).or_else(|| parse_in_general(text, order))
}

pub(super) fn parse_in_general(text: &str, order: DateOrder) -> Option<Stamp> {
    let parts = Some(text).filter(|text| text.len() <= 80).and_then(Parts::of)?;
    let (date, cycle, used_order) = parts.date(order)?;
    let days = date.duration_since(Date::constant(1970, 1, 1)).as_secs() as f64;
    let seconds = days + parts.clock.unwrap_or(0.0) - parts.offset.unwrap_or(0.0);
    let has_short_year = cycle.is_none() && parts.numbers.iter().all(|number| number.digits <= 2);
    Some(Stamp {
        seconds,
        cycle,
        has_clock: parts.clock.is_some(),
        has_short_year,
        used_order,
        zone: parts.zone.filter(|_| parts.offset.is_none()),
    })
}

/// A whole number such as 20240131.
pub(crate) fn of_digits(number: f64) -> Option<f64> {
    let is_likely = number.fract() == 0.0 && (18_000_101.0..22_000_000.0).contains(&number);
    is_likely
        .then(|| parse(&format!("{number}T00:00"), DateOrder::YearFirst))
        .flatten()
        .map(|stamp| stamp.seconds)
}

fn take_number(rest: &mut &str) -> Option<(i64, usize)> {
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    let value = rest[..digits].parse().ok()?;
    *rest = &rest[digits..];
    Some((value, digits))
}

fn is_cut_from(word: &str, names: &str) -> bool {
    word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

impl Parts {
    fn of(text: &str) -> Option<Self> {
        // A zone's name in brackets only repeats the offset, unless it is an offset itself.
        let text = text.trim_matches(['[', ']']);
        let (stamp, zone) = text.split_once(['[', '(']).unwrap_or((text, ""));
        let mut parts = Self::default();
        parts.take(stamp)?;
        match zone.strip_prefix("UTC").or(zone.strip_prefix("GMT")) {
            Some(offset) if offset.starts_with(['+', '-']) => {
                parts.take(offset.split(')').next()?).map(|()| parts)
            }
            _ => Some(parts),
        }
    }

    fn take(&mut self, mut rest: &str) -> Option<()> {
        let mut last = ' ';
        while let Some(c) = rest.chars().next() {
            if c.is_ascii_digit() {
                let (value, digits) = take_number(&mut rest)?;
                self.number(Number { value, digits, after: last }, &mut rest)?;
                last = '0';
            } else if c.is_alphabetic() {
                let (word, later) =
                    rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
                (rest, last) = (later, if word == "T" { 'T' } else { ' ' });
                self.word(word)?;
            } else {
                (rest, last) = (
                    &rest[c.len_utf8()..],
                    Some(c).filter(|c| c.is_whitespace() || "-+/.,:_'".contains(*c))?,
                );
            }
        }
        Some(())
    }

    fn number(&mut self, number: Number, rest: &mut &str) -> Option<()> {
        let Number { value, digits, after } = number;
        // After a whole date, a file's name may have dots or dashes for colons.
        let is_dated = self.count + usize::from(self.month.is_some()) == 3;
        let word = rest.trim_start().get(..2).unwrap_or_default();
        let is_hour =
            self.count > 0 && ["am", "pm"].iter().any(|suffix| word.eq_ignore_ascii_case(suffix));
        let mark = rest
            .chars()
            .next()
            .filter(|&c| is_dated && self.clock.is_none() && matches!(c, '.' | '-'))
            .unwrap_or(':');
        let mut field = || {
            *rest = rest.strip_prefix(mark)?;
            take_number(rest)
                .filter(|&(value, digits)| digits <= 2 && value <= 60)
                .map(|(value, _)| value)
        };
        if self.clock.is_some()
            && matches!(after, '+' | '-')
            && (self.count == 3
                || self.count == 0
                || self.month.is_some() && self.count == 2
                || self.numbers[0].digits == 8)
        {
            let minutes = if digits == 4 {
                value / 100 * 60 + value % 100
            } else {
                Some(value).filter(|_| digits <= 2)? * 60 + field().unwrap_or(0)
            };
            self.offset = Some(60.0 * minutes as f64 * if after == '-' { -1.0 } else { 1.0 });
            return Some(());
        }
        let is_compact = digits == 6 && self.count == 1 && self.numbers[0].digits == 8;
        let clock = match (self.clock, digits) {
            (None, _) if is_compact => Some((value / 10_000, value / 100 % 100, value % 100)),
            (None, ..=2) if is_hour => Some((value, 0, 0)),
            (None, ..=2) => field().map(|minutes| (value, minutes, field().unwrap_or(0))),
            _ => None,
        };
        let Some((hours, minutes, seconds)) = clock else {
            *self.numbers.get_mut(self.count)? = number;
            self.count += 1;
            return Some(());
        };
        let mut fraction = 0.0;
        if let Some(later) = rest
            .strip_prefix(['.', ','])
            .filter(|later| later.starts_with(|c: char| c.is_ascii_digit()))
        {
            *rest = later;
            fraction = take_number(rest)
                .map(|(value, digits)| value as f64 / 10_f64.powi(digits as i32))?;
        }
        // Time since a start may run past a day.
        self.clock = Some((3600 * hours + 60 * minutes + seconds) as f64 + fraction);
        (hours <= 24 || self.count == 0).then_some(())
    }

    fn word(&mut self, word: &str) -> Option<()> {
        if matches!(word, "T" | "Z") {
            return Some(());
        }
        let lower = word.to_lowercase();
        let month = MONTHS.iter().position(|names| is_cut_from(&lower, names));
        match (lower.as_str(), self.clock) {
            ("am" | "pm", Some(clock)) => {
                self.clock = Some(clock % (DAY / 2.0) + if lower == "pm" { DAY / 2.0 } else { 0.0 })
            }
            ("q" | "w", _) => self.period = lower.chars().next(),
            _ if month.is_some() && self.month.is_none() => {
                self.month = month.map(|index| index as i8 + 1)
            }
            _ if FILLERS.contains(&lower.as_str()) || is_cut_from(&lower, WEEKDAYS) => {}
            (_, Some(_))
                if word.len() <= 5 && word.bytes().all(|letter| letter.is_ascii_uppercase()) =>
            {
                self.zone = Some(ZoneName::of(word))
            }
            _ => return None,
        }
        Some(())
    }

    /// The date, its cycle, and whether `order` was needed.
    fn date(&self, order: DateOrder) -> Option<(Date, Option<f64>, bool)> {
        let year = |number: Number| match number.digits {
            4 => Some(number.value as i16),
            2 => Some(number.value as i16 + if number.value < 69 { 2000 } else { 1900 }),
            _ => None,
        };
        let small = |number: Number| (number.digits <= 2).then_some(number.value as i8);
        let ymd = |y: Number, m: i8, d: i8| Date::new(year(y)?, m, d).ok();
        let date = match (&self.numbers[..self.count], self.month, self.period) {
            ([], None, None) => {
                return self.clock.map(|_| (Date::constant(1970, 1, 1), Some(DAY), false));
            }
            (&[a, b], None, Some(period)) => {
                let (y, part) = if a.digits == 4 { (a, small(b)?) } else { (b, small(a)?) };
                match period {
                    'q' => ymd(y, part.checked_mul(3)? - 2, 1),
                    _ => ISOWeekDate::new(year(y)?, part, Weekday::Monday)
                        .ok()
                        .map(|week| week.date()),
                }
            }
            (_, _, Some(_)) => None,
            (&[y], Some(m), _) if y.digits == 4 || (y.after == '-' && self.clock.is_none()) => {
                ymd(y, m, 1)
            }
            (&[d], Some(m), _) => {
                return Some((Date::new(2000, m, small(d)?).ok()?, Some(LEAP_YEAR), false));
            }
            (&[y, d], Some(m), _) if y.digits == 4 => ymd(y, m, small(d)?),
            (&[d, y], Some(m), _) => ymd(y, m, small(d)?),
            (&[number], None, _) if number.digits == 8 && self.clock.is_some() => Date::new(
                (number.value / 10_000) as i16,
                (number.value / 100 % 100) as i8,
                (number.value % 100) as i8,
            )
            .ok(),
            (&[y, m], None, _) if y.digits == 4 && m.after != '.' && m.after != ',' => {
                ymd(y, small(m)?, 1)
            }
            (&[m, y], None, _) if y.digits == 4 && matches!(y.after, '/' | '-') => {
                ymd(y, small(m)?, 1)
            }
            (&[_, b, c], None, _) if b.after == ',' || c.after == ',' => None,
            (&[y, m, d], None, _) if y.digits == 4 => ymd(y, small(m)?, small(d)?),
            (&[a, b, c], None, _) if b.after == c.after && b.after != ' ' => {
                let date = match order {
                    DateOrder::DayFirst => ymd(c, small(b)?, small(a)?),
                    DateOrder::MonthFirst => ymd(c, small(a)?, small(b)?),
                    DateOrder::YearFirst => ymd(a, small(b)?, small(c)?),
                };
                return Some((date?, None, true));
            }
            _ => None,
        };
        Some((date?, None, false))
    }
}
