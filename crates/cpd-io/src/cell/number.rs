//! From one cell's text to a number.

use cpd_core::MAX_MAGNITUDE;

/// The mark before a number's fraction. The other of the two may then separate its thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in 1,234.5.
    Point,
    /// As in 1.234,5.
    Comma,
}

impl Decimal {
    /// Each, under its name on the command line and in a saved state.
    pub const NAMED: [(&str, Self); 2] = [("point", Self::Point), ("comma", Self::Comma)];
}

const MISSING: [&str; 17] = [
    "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "nil", "\\n",
    "-", "--", "?", ".",
];

/// These are missing too, but say more than an empty cell does, and so get a note.
const MARKS: [&str; 15] = [
    "..",
    "...",
    "…",
    ":",
    "nd",
    "n.d.",
    "n/d",
    "missing",
    "no data",
    "undefined",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "#null!",
];

pub(crate) fn is_missing(text: &str) -> bool {
    let is_word = || MISSING.iter().any(|word| text.eq_ignore_ascii_case(word));
    !text.starts_with(|c: char| c.is_ascii_digit())
        && (is_word() || matches!(text, "–" | "—") || is_mark(text))
}

pub(crate) fn is_mark(text: &str) -> bool {
    let is_all = |mark: u8| text.bytes().all(|byte| byte == mark);
    !text.is_empty()
        && (is_all(b'*')
            || (text.len() > 2 && is_all(b'#'))
            || MARKS.iter().any(|mark| text.eq_ignore_ascii_case(mark)))
}

const LIMIT_SIGNS: [char; 4] = ['<', '>', '≤', '≥'];

/// Such as `<1`, which is read as 1.
pub(crate) fn is_limit(text: &str) -> bool {
    text.starts_with(LIMIT_SIGNS)
}

/// A number in range, under one convention.
#[inline]
pub(crate) fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let plain = (decimal == Decimal::Point).then(|| fast_float2::parse(text).ok()).flatten();
    plain
        .or_else(|| parse_spelled(text, decimal))
        .filter(|number: &f64| number.abs() <= MAX_MAGNITUDE)
}

/// Under either convention, with a point first.
pub(crate) fn parse_any(text: &str) -> Option<f64> {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma))
}

/// With thousands, a currency or percent sign, the sign of a limit, or a minus as typographers and accountants write it.
fn parse_spelled(text: &str, decimal: Decimal) -> Option<f64> {
    let is_sign = |c: char| matches!(c, '$' | '€' | '£' | '¥' | '₹' | '%') || c.is_whitespace();
    let text = text.strip_prefix(LIMIT_SIGNS).map_or(text, |rest| rest.trim_start_matches('='));
    let text = text.trim_matches(is_sign);
    let negative = (text.strip_prefix(['-', '−', '–']).or_else(|| text.strip_suffix('-')))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    let text = negative.unwrap_or(text.strip_prefix('+').unwrap_or(text)).trim_matches(is_sign);
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (mut plain, mut len) = ([0; 400], 0);
    // The digits since the last separator, and before the first.
    let (mut group, mut first_group, mut is_whole) = (0, None, true);
    for c in text.chars() {
        let c = match c {
            '０'..='９' | '．' | '，' => char::from_u32(c as u32 - 0xfee0)?,
            '−' => '-',
            _ => c,
        };
        match c {
            '0'..='9' => group += usize::from(is_whole),
            _ if is_whole
                && (c == other
                    || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')) =>
            {
                // Indian numbers have groups of two before the last.
                let fits = if first_group.is_none() {
                    (1..=3).contains(&group) && plain[0] != b'0'
                } else {
                    (2..=3).contains(&group)
                };
                first_group = Some(fits.then_some(group)?);
                group = 0;
                continue;
            }
            'e' | 'E' => is_whole = false,
            '+' | '-' if len > 0 => {}
            _ if c == mark => is_whole = false,
            _ => return None,
        }
        *plain.get_mut(len)? = if c == mark { b'.' } else { c as u8 };
        len += 1;
    }
    let number: f64 =
        fast_float2::parse(&plain[..len]).ok().filter(|_| first_group.is_none() || group == 3)?;
    Some(if negative.is_some() { -number } else { number })
}

/// What some cells say of their convention.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Votes {
    points: usize,
    commas: usize,
    /// Cells such as 1.234 and 1,234, which mean one number or another.
    pub(crate) either: [usize; 2],
    /// Whole numbers of three digits, as lie just below one thousand.
    pub(crate) hundreds: usize,
}

impl Votes {
    pub(crate) fn with(mut self, text: &str) -> Self {
        let text = super::unit::split(text).map_or(text, |(number, _)| number);
        match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
            (Some(_), None) => self.points += 1,
            (None, Some(_)) => self.commas += 1,
            (Some(a), Some(b)) if a != b => self.either[usize::from(text.contains(','))] += 1,
            (Some(a), _) => self.hundreds += usize::from((100.0..1000.0).contains(&a.abs())),
            (None, None) => {}
        }
        self
    }

    pub(crate) fn winner(&self) -> Option<Decimal> {
        (self.points + self.commas > 0).then_some(if self.commas > self.points {
            Decimal::Comma
        } else {
            Decimal::Point
        })
    }
}
