//! Numbers that stand for a missing value, such as -9999.

use rayon::prelude::*;

use crate::names::quoted;
use crate::options::Options;

/// Those that loggers and archives use.
const USUAL: [f32; 22] = [
    -99.0, -99.9, -99.99, -99.999, -999.0, -999.9, -999.99, -999.999, -9999.0, -9999.9, -9999.99,
    -99999.0, -999999.0, -6999.0, -7999.0, -8888.0, -32768.0, 999.9, 9999.0, 9999.9, 99999.0,
    999999.0,
];
/// No usual code lies among these.
const ORDINARY: std::ops::RangeInclusive<f64> = -98.0..=999.0;
/// So many values that are not negative show that a column has no such values.
const ENOUGH: usize = 10;

/// Values are scanned so many at a time.
const BLOCK: usize = 1 << 12;
/// So many values are worth sharing among the cores.
pub const SHARED: usize = 1 << 20;

/// The codes that were named, and whether the usual ones are guessed at.
#[derive(Debug, Clone)]
pub(crate) struct Codes {
    named: Vec<f64>,
    guesses: bool,
}

/// The range of a column's values that can be no code.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Range {
    low: f64,
    high: f64,
    count: usize,
}

/// A single-precision column has the nearest that it can hold.
fn is_usual(value: f64) -> bool {
    !ORDINARY.contains(&value) && USUAL.contains(&(value as f32))
}

/// What follows a note on a cell, if there are several `such`.
pub(crate) fn in_all(count: usize, such: &str) -> String {
    if count == 1 { String::new() } else { format!(" ({count} {such}cells in all)") }
}

impl Range {
    pub(crate) const EMPTY: Self = Self { low: f64::MAX, high: f64::MIN, count: 0 };

    /// Whether a value is further out than half its width, or is negative where no other is.
    fn is_far_from(&self, value: f64) -> bool {
        let distance = (self.low - value).max(value - self.high);
        self.count == 0
            || distance > (self.high - self.low) / 2.0
            || (value < 0.0 && self.low >= 0.0 && self.count >= ENOUGH)
    }
}

impl Codes {
    pub(crate) fn new(options: &Options) -> Self {
        Self { named: options.missing_codes.clone(), guesses: !options.keeps_usual_codes }
    }

    fn is_named(&self, value: f64) -> bool {
        self.named.iter().any(|&code| value == code || value == f64::from(code as f32))
    }

    pub(crate) fn widen(&self, range: &mut Range, value: f64) {
        if value.is_finite() && !is_usual(value) && !self.is_named(value) {
            range.low = range.low.min(value);
            range.high = range.high.max(value);
            range.count += 1;
        }
    }

    pub(crate) fn is_code(&self, value: f64, range: &Range) -> bool {
        self.is_named(value) || (self.guesses && is_usual(value) && range.is_far_from(value))
    }

    pub(crate) fn note(&self, code: f64, columns: &str, how_often: &str) -> String {
        let note = format!("{} in {columns} is taken as missing{how_often}", code as f32);
        match self.is_named(code) {
            true => note,
            false => note + ", as it is far from the other values; --missing-value none keeps it",
        }
    }

    /// A note for each code that [`mask`](Self::mask) found, in columns of these names.
    pub(crate) fn notes(&self, found: &[(usize, f64, usize)], names: &[String]) -> Vec<String> {
        let mut codes: Vec<f64> = found.iter().map(|&(_, code, _)| code).collect();
        codes.sort_by(f64::total_cmp);
        codes.dedup();
        let note = |code: f64| {
            let places = found.iter().filter(|found| found.1 == code);
            let count = places.clone().map(|found| found.2).sum();
            self.note(code, &quoted(names, places.map(|found| found.0)), &in_all(count, ""))
        };
        codes.into_iter().map(note).collect()
    }

    /// Turns codes into NaN, at each place in a row of values that `is_wanted`. Gives the place, the code and the count of
    /// each.
    pub(crate) fn mask(&self, values: &mut [f64], is_wanted: &[bool]) -> Vec<(usize, f64, usize)> {
        let stride = is_wanted.len();
        // Written without an early exit, so that it runs on vectors.
        let may_have = |block: &[f64]| {
            let is_odd = |value: f64| (value < *ORDINARY.start()) | (value > *ORDINARY.end());
            block.iter().fold(false, |any, &value| any | is_odd(value))
                && block.iter().fold(false, |any, &value| {
                    USUAL.iter().fold(any, |any, &code| any | (value as f32 == code))
                })
        };
        let may_have = || match values.len() {
            ..SHARED => values.chunks(BLOCK).any(may_have),
            _ => values.par_chunks(BLOCK).any(may_have),
        };
        if self.named.is_empty() && !(self.guesses && may_have()) {
            return Vec::new();
        }
        let mut ranges = vec![Range::EMPTY; stride];
        for row in values.chunks_exact(stride.max(1)) {
            ranges.iter_mut().zip(row).for_each(|(range, &value)| self.widen(range, value));
        }
        let mut found = vec![Vec::<(f64, usize)>::new(); stride];
        for (value, place) in values.iter_mut().zip((0..stride).cycle()) {
            if is_wanted[place] && self.is_code(*value, &ranges[place]) {
                let code = std::mem::replace(value, f64::NAN);
                match found[place].iter_mut().find(|(known, _)| *known == code) {
                    Some((_, count)) => *count += 1,
                    None => found[place].push((code, 1)),
                }
            }
        }
        let of_place = |(place, codes): (usize, Vec<(f64, usize)>)| {
            codes.into_iter().map(move |(code, count)| (place, code, count))
        };
        found.into_iter().enumerate().flat_map(of_place).collect()
    }
}
