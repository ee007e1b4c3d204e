//! The quick way through ordinary rows: straight from the file's bytes to numbers. It stops at any row that the
//! general way might read otherwise.

use cpd_core::MAX_MAGNITUDE;

use crate::grid::{Column, Grid};
use crate::layout::Kind;

const POWERS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];

/// The leading digits of eight bytes: their value and their count.
#[inline(always)]
fn digits(bytes: &[u8; 8]) -> (u64, usize) {
    let word = u64::from_le_bytes(*bytes) ^ 0x3030_3030_3030_3030;
    let count = ((word.wrapping_add(0x7676_7676_7676_7676) | word) & 0x8080_8080_8080_8080)
        .trailing_zeros()
        / 8;
    // Neighbouring digits are joined into pairs, and then the four pairs at once.
    let word = word.checked_shl(64 - 8 * count).unwrap_or(0);
    let pairs = word.wrapping_mul(10).wrapping_add(word >> 8);
    let [even, odd] = [pairs, pairs >> 16].map(|own| own & 0x0000_00ff_0000_00ff);
    let joined = even
        .wrapping_mul(100 + (1_000_000 << 32))
        .wrapping_add(odd.wrapping_mul(1 + (10_000 << 32)));
    (joined >> 32, count as usize)
}

/// The number at the start, and its length.
#[inline(always)]
fn number(bytes: &[u8]) -> Option<(f64, usize)> {
    // Up to seven digits on each side of the point are a whole number that a float holds, so one division
    // rounds rightly.
    if let Some(head) = bytes.first_chunk::<24>() {
        let start = usize::from(head[0] == b'-');
        let (whole, before) = digits(head[start..].first_chunk()?);
        let point = start + before;
        let (fraction, after) = digits(head[point + 1..].first_chunk()?);
        let end = point + 1 + after;
        if head[point] == b'.' && (1..8).contains(&before) && after < 8 && head[end] | 0x20 != b'e'
        {
            let size =
                (whole as i64 as f64 * POWERS[after] + fraction as i64 as f64) / POWERS[after];
            return Some((f64::from_bits(size.to_bits() | (start as u64) << 63), end));
        }
    }
    fast_float2::parse_partial::<f64, _>(bytes).ok().filter(|own| own.0.abs() <= MAX_MAGNITUDE)
}

impl Grid {
    /// Takes whole lines from the start of the bytes, of which the first follows `line`. Gives the bytes and the
    /// lines taken.
    pub(crate) fn push_plain(
        &mut self,
        bytes: &[u8],
        delimiter: u8,
        line: usize,
    ) -> (usize, usize) {
        let (mut start, mut taken, mut cells) = (0, 0, Vec::new());
        while let Ok(number) = u32::try_from(line + taken + 1) {
            let len = self.values.len();
            let Some(size) = self.plain_row(&bytes[start..], delimiter, &mut cells) else {
                self.values.truncate(len);
                break;
            };
            for &(column, text) in &cells {
                self.columns[column].texts.iter_mut().for_each(|texts| texts.push(text));
            }
            self.lines.push(number);
            (start, taken) = (start + size, taken + 1);
        }
        (start, taken)
    }

    /// Adds the row's numbers, lists the texts to keep, and gives its length with its line end.
    #[inline(always)]
    fn plain_row<'a>(
        &mut self,
        bytes: &'a [u8],
        delimiter: u8,
        cells: &mut Vec<(usize, &'a str)>,
    ) -> Option<usize> {
        cells.clear();
        let mut start = 0;
        for (index, Column { slot, texts, .. }) in self.columns.iter().enumerate() {
            let rest = bytes.get(start..)?;
            let len = match slot {
                Some(_) => number(rest).map(|(value, len)| {
                    self.values.push(value);
                    len
                })?,
                None => {
                    let len = rest.iter().position(|&own| {
                        own == delimiter || !(b' '..=b'~').contains(&own) || own == b'"'
                    })?;
                    let is_bare = rest[0] != b' ' && rest[len.max(1) - 1] != b' ';
                    // A comment or a total starts otherwise.
                    let starts_row = rest[0].is_ascii_digit()
                        || (rest[0].is_ascii_alphabetic()
                            && (self.layout.kinds[0] == Kind::Text || len > 12));
                    (is_bare && (index > 0 || starts_row)).then_some(len)?
                }
            };
            if texts.is_some() {
                cells.push((index, str::from_utf8(&rest[..len]).ok()?));
            }
            start += len + 1;
            if index + 1 < self.columns.len() && rest.get(len) != Some(&delimiter) {
                return None;
            }
        }
        match bytes.get(start - 1..)? {
            [b'\n', ..] => Some(start),
            [b'\r', b'\n', ..] => Some(start + 1),
            _ => None,
        }
    }
}
