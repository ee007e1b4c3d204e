//! The fast path for ordinary rows: straight from the file's bytes to numbers. It stops at any row that the
//! general path might read otherwise.

use cpd_core::MAX_MAGNITUDE;
use rayon::prelude::*;

use crate::cell::notation::Kind;
use crate::cell::number;
use crate::column::Column;
use crate::grid::Grid;
use crate::layout::Layout;
use crate::options::Options;
use crate::texts::Texts;

/// The bytes that a thread takes at a time.
const SHARE: usize = 1 << 17;
const LEAST_REACH: usize = 1 << 10;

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

/// What is done with a column's cells.
#[derive(Clone, Copy)]
struct Step {
    has_slot: bool,
    /// Whether it has a slot, and nothing is needed but numbers as programs write them.
    is_plain: bool,
    keeps_text: bool,
}

/// What threads share while they read.
struct Plan<'a> {
    layout: &'a Layout,
    steps: Vec<Step>,
    stride: usize,
    delimiter: u8,
    /// By byte, whether a cell without quotes can go no further.
    stops: [bool; 256],
    options: &'a Options,
}

/// Some whole lines, read.
struct Part {
    /// By column.
    texts: Vec<Texts>,
    /// The column of each missing value.
    missing: Vec<u32>,
    rows: usize,
    bytes: usize,
}

/// Whether the bytes start with the end of a line or of a cell.
#[inline(always)]
fn is_end(bytes: Option<&u8>, delimiter: u8) -> bool {
    bytes.is_some_and(|&byte| byte == delimiter || byte == b'\n' || byte == b'\r')
}

impl<'a> Plan<'a> {
    fn new(layout: &'a Layout, columns: &[Column], delimiter: u8, options: &'a Options) -> Self {
        let step = |(index, column): (usize, &Column)| {
            let (has_slot, keeps_text) =
                (column.slot.is_some(), column.texts.is_some() || column.keys.is_some());
            Step {
                has_slot,
                keeps_text,
                is_plain: has_slot && !keeps_text && layout.is_plain(index),
            }
        };
        let steps: Vec<Step> = columns.iter().enumerate().map(step).collect();
        let stops = std::array::from_fn(|byte| {
            byte < 32 || [delimiter, b'"', b'\\'].contains(&(byte as u8))
        });
        let stride = steps.iter().filter(|step| step.has_slot).count();
        Self { layout, steps, stride, delimiter, stops, options }
    }

    /// Reads up to the first row that is not plain. There is room among the values for every line.
    fn read(&self, bytes: &[u8], values: &mut [f64]) -> Part {
        let texts = vec![Texts::default(); self.steps.len()];
        let mut part = Part { texts, missing: Vec::new(), rows: 0, bytes: 0 };
        for row in values.chunks_exact_mut(self.stride) {
            let missing = part.missing.len();
            let len = self.row(&bytes[part.bytes..], row, &mut part);
            // A row with no value may be a gap, or a line of words.
            let Some(len) = len.filter(|_| part.missing.len() - missing < self.stride) else {
                part.missing.truncate(missing);
                part.texts.iter_mut().for_each(|texts| texts.truncate(part.rows));
                break;
            };
            part.bytes += len;
            part.rows += 1;
        }
        part
    }

    /// Fills in the row's numbers, adds the texts to keep, and gives its length with its line end.
    #[inline(always)]
    fn row(&self, bytes: &[u8], values: &mut [f64], part: &mut Part) -> Option<usize> {
        let (mut start, mut slot) = (0, 0);
        for (index, step) in self.steps.iter().enumerate() {
            if index > 0 && bytes.get(start - 1) != Some(&self.delimiter) {
                return None;
            }
            let rest = bytes.get(start..)?;
            let (value, len) = match step.is_plain.then(|| self.plain_number(rest)).flatten() {
                Some(number) => number,
                None => self.cell(index, rest, part)?,
            };
            if step.has_slot {
                values[slot] = value;
                slot += 1;
            }
            start += len + 1;
        }
        match bytes.get(start - 1..)? {
            [b'\n', ..] => Some(start),
            [b'\r', b'\n', ..] => Some(start + 1),
            _ => None,
        }
    }

    /// The number that fills the cell at the start, and the cell's length.
    #[inline(always)]
    fn plain_number(&self, bytes: &[u8]) -> Option<(f64, usize)> {
        match *bytes.first()? {
            b'"' => {
                let (value, len) = number(&bytes[1..])?;
                (bytes.get(len + 1) == Some(&b'"')).then_some((value, len + 2))
            }
            first if first == self.delimiter => None,
            _ => number(bytes).filter(|&(_, len)| is_end(bytes.get(len), self.delimiter)),
        }
    }

    /// Takes any other cell, and gives its value and its length.
    #[inline(never)]
    fn cell(&self, index: usize, bytes: &[u8], part: &mut Part) -> Option<(f64, usize)> {
        let (text, len) = match bytes.strip_prefix(b"\"") {
            Some(inside) => {
                let len =
                    inside.iter().position(|&byte| byte < b' ' || byte == b'"' || byte == b'\\')?;
                (inside[len] == b'"').then_some((&inside[..len], len + 2))?
            }
            None => {
                let len = bytes.iter().position(|&byte| self.stops[usize::from(byte)])?;
                (&bytes[..len], len)
            }
        };
        // A comment or a total starts otherwise.
        let starts_row = match text {
            [] | [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => true,
            [first, ..] => {
                first.is_ascii_alphabetic()
                    && (self.layout.kinds[0] == Kind::Text || text.len() > 12)
            }
        };
        let step = self.steps[index];
        if index == 0 && !starts_row {
            return None;
        } else if !step.has_slot && !step.keeps_text {
            return Some((f64::NAN, len));
        }
        let text = str::from_utf8(text).ok()?.trim();
        let text = if self.options.is_missing_value(text) { "NA" } else { text };
        if step.keeps_text {
            part.texts[index].push(&self.layout.time_text(index, text));
        }
        if !step.has_slot {
            return Some((f64::NAN, len));
        }
        let value = if text.is_empty() { f64::NAN } else { self.layout.number(index, text)? };
        if value.is_nan() {
            part.missing.push(index as u32);
        }
        let needs_note = number::is_limit(text) || (value.is_nan() && number::is_mark(text));
        (!needs_note).then_some((value, len))
    }
}

impl Grid {
    /// Takes whole lines from the start of the bytes, of which the first follows `line`. Gives the bytes and the
    /// lines taken.
    pub(crate) fn push_plain(
        &mut self,
        bytes: &[u8],
        delimiter: u8,
        line: usize,
        options: &Options,
    ) -> (usize, usize) {
        let (mut start, mut taken) = (0, 0);
        // There are fewer lines than bytes. The general path refuses those past the limit.
        if u32::try_from(line + bytes.len()).is_err() {
            return (0, 0);
        }
        loop {
            // Work past a row that is not plain is lost, so it reaches no further than it has come without one.
            let reach = (bytes.len() - start).min(self.plain_run.max(LEAST_REACH));
            let count = (reach / SHARE).max(1);
            let end = |part: usize| {
                let least = start + reach * part / count;
                memchr::memchr(b'\n', &bytes[least..]).map_or(bytes.len(), |at| least + at + 1)
            };
            let ends: Vec<usize> = [start].into_iter().chain((1..=count).map(end)).collect();
            let pieces: Vec<&[u8]> = ends.windows(2).map(|pair| &bytes[pair[0]..pair[1]]).collect();
            for (part, &end) in self.read_pieces(&pieces, delimiter, options).iter().zip(&ends[1..])
            {
                self.adopt(part, line + taken);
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

    /// Each piece's values go straight to where they belong, if all the pieces before it are plain.
    fn read_pieces(&mut self, pieces: &[&[u8]], delimiter: u8, options: &Options) -> Vec<Part> {
        // A row has a byte for each cell.
        let rows_in = |piece: &&[u8]| {
            memchr::memchr_iter(b'\n', piece).count().min(piece.len() / self.columns.len())
        };
        let rows: Vec<usize> = pieces.iter().map(rows_in).collect();
        let filled = self.lines.len() * self.stride;
        self.room(rows.iter().sum());
        let plan = Plan::new(&self.layout, &self.columns, delimiter, options);
        let mut room = &mut self.values[filled..];
        let place = |rows: usize| room.split_off_mut(..rows * plan.stride).unwrap_or_default();
        let mut places: Vec<&mut [f64]> = rows.into_iter().map(place).collect();
        match pieces {
            [piece] => vec![plan.read(piece, places[0])],
            _ => pieces
                .par_iter()
                .zip(&mut places)
                .map(|(piece, place)| plan.read(piece, place))
                .collect(),
        }
    }

    /// Takes a part whose values are in place, and whose first row follows this line.
    fn adopt(&mut self, part: &Part, line: usize) {
        for (column, texts) in self.columns.iter_mut().zip(&part.texts) {
            column.texts.iter_mut().for_each(|all| all.append(texts));
            if column.keys.is_some() {
                texts.iter().for_each(|text| column.push_key(text));
            }
        }
        part.missing.iter().for_each(|&column| self.columns[column as usize].missing_count += 1);
        self.lines.extend(line as u32 + 1..(line + part.rows) as u32 + 1);
    }
}
