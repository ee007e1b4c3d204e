//! The fast path for ordinary rows: straight from the file's bytes to numbers. It stops at any row that the
//! general path might read otherwise.

use cpd_core::MAX_MAGNITUDE;
use rayon::prelude::*;

use crate::grid::{Column, Grid};
use crate::layout::Kind;

/// The fewest bytes that are worth a thread.
const SHARE: usize = 1 << 17;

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
    let [even, odd] = [pairs, pairs >> 16].map(|word| word & 0x0000_00ff_0000_00ff);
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
    fast_float2::parse_partial::<f64, _>(bytes)
        .ok()
        .filter(|(value, _)| value.abs() <= MAX_MAGNITUDE)
}

/// Some whole lines, read.
#[derive(Debug, Default)]
struct Part<'a> {
    values: Vec<f64>,
    /// The texts to keep, with their columns.
    cells: Vec<(usize, &'a str)>,
    rows: usize,
    bytes: usize,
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
        let (mut start, mut taken) = (0, 0);
        // There are fewer lines than bytes. The general path refuses those past the limit.
        if u32::try_from(line + bytes.len()).is_err() {
            return (0, 0);
        }
        loop {
            // Work past a row that is not plain is lost, so it reaches no further than it has come without one.
            let reach = (bytes.len() - start).min(self.plain_run.max(SHARE));
            let threads = match reach / SHARE {
                0 | 1 => 1,
                shares => shares.min(rayon::current_num_threads()),
            };
            let end = |part: usize| {
                let least = start + reach * part / threads;
                memchr::memchr(b'\n', &bytes[least..]).map_or(bytes.len(), |at| least + at + 1)
            };
            let ends: Vec<usize> = [start].into_iter().chain((1..=threads).map(end)).collect();
            let mut parts: Vec<Part<'_>> = (0..threads).map(|_| Part::default()).collect();
            // The first part is read straight into place.
            parts[0].values = std::mem::take(&mut self.values);
            let read = |(part, ends): (&mut _, &[usize])| {
                self.read_part(&bytes[ends[0]..ends[1]], delimiter, part)
            };
            match threads {
                1 => read((&mut parts[0], &ends)),
                _ => parts.par_iter_mut().zip(ends.par_windows(2)).for_each(read),
            }
            self.values = std::mem::take(&mut parts[0].values);
            for (part, &end) in parts.iter().zip(&ends[1..]) {
                self.values.extend_from_slice(&part.values);
                for &(column, text) in &part.cells {
                    self.columns[column].texts.iter_mut().for_each(|texts| texts.push(text));
                }
                self.lines.extend((1..=part.rows).map(|row| (line + taken + row) as u32));
                (start, taken) = (start + part.bytes, taken + part.rows);
                self.plain_run += part.bytes;
                if start < end || end == bytes.len() {
                    // A line that is merely cut off by the end of the bytes does not end the run.
                    self.plain_run *= usize::from(memchr::memchr(b'\n', &bytes[start..]).is_none());
                    return (start, taken);
                }
            }
        }
    }

    /// Reads up to the first row that is not plain.
    fn read_part<'a>(&self, bytes: &'a [u8], delimiter: u8, part: &mut Part<'a>) {
        // Threads that wrote to neighbouring parts would fight over a cache line.
        let mut local = std::mem::take(part);
        loop {
            let values = local.values.len();
            let cells = local.cells.len();
            let Some(size) = self.plain_row(&bytes[local.bytes..], delimiter, &mut local) else {
                local.values.truncate(values);
                local.cells.truncate(cells);
                return *part = local;
            };
            local.bytes += size;
            local.rows += 1;
        }
    }

    /// Adds the row's numbers, lists the texts to keep, and gives its length with its line end.
    #[inline(always)]
    fn plain_row<'a>(
        &self,
        bytes: &'a [u8],
        delimiter: u8,
        Part { values, cells, .. }: &mut Part<'a>,
    ) -> Option<usize> {
        let mut start = 0;
        for (index, Column { slot, texts, .. }) in self.columns.iter().enumerate() {
            let rest = bytes.get(start..)?;
            let len = match slot {
                Some(_) => number(rest).map(|(value, len)| {
                    values.push(value);
                    len
                })?,
                None => {
                    let len = rest.iter().position(|&byte| {
                        byte == delimiter || !(b' '..=b'~').contains(&byte) || byte == b'"'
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
