//! NumPy's arrays: one column, rows by columns, or records with named fields.

use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::limits::MAX_COLUMNS;
use crate::options::Options;
use crate::stamps::{Origin, Stamps, days_to_month};
use crate::typed::{Batches, Cells};

fn damaged(cause: &str) -> Error {
    Error::damaged("NumPy array", cause)
}

/// Such as `<f8` or `<M8[ns]`.
#[derive(Clone, Copy)]
struct Type<'a> {
    is_big_endian: bool,
    kind: u8,
    size: usize,
    unit: &'a str,
}

/// The number that an IEEE 754 half holds.
pub(super) fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let size = match exponent {
        0 => fraction * 2_f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}

impl<'a> Type<'a> {
    fn parse(text: &'a str) -> Result<Self, Error> {
        let (code, unit) = text.trim_end_matches(']').split_once('[').unwrap_or((text, ""));
        let count = code.get(2..).and_then(|digits| digits.parse::<u16>().ok()).map(usize::from);
        let (is_big_endian, kind) =
            (code.starts_with('>'), code.as_bytes().get(1).copied().unwrap_or(0));
        let size = match (kind, count) {
            (b'b' | b'i' | b'u', Some(size @ (1 | 2 | 4 | 8)))
            | (b'f', Some(size @ (2 | 4 | 8))) => size,
            (b'M' | b'm', Some(8)) => 8,
            (b'S' | b'V', Some(size @ 1..)) => size,
            (b'U', Some(characters @ 1..)) => 4 * characters,
            (b'O', _) => return Err(damaged("it holds Python objects, not numbers")),
            (b'c', _) => return Err(damaged("it holds complex numbers")),
            _ => return Err(damaged(&format!("its type is {text:?}"))),
        };
        Ok(Self { is_big_endian, kind, size, unit })
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let add = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, add) } else { bytes.iter().rev().fold(0, add) }
    }

    fn cells<'b>(&self, items: impl Iterator<Item = &'b [u8]>) -> Cells {
        let spare = 64_usize.saturating_sub(8 * self.size);
        let signed = |item: &[u8]| ((self.bits(item) << spare) as i64) >> spare;
        let number = |item: &[u8]| match (self.kind, self.size) {
            (b'f', 2) => half(self.bits(item) as u16),
            (b'f', 4) => f32::from_bits(self.bits(item) as u32).into(),
            (b'f', _) => f64::from_bits(self.bits(item)),
            _ => self.bits(item) as f64,
        };
        let characters = |item: &[u8]| -> String {
            let size = if self.kind == b'U' { 4 } else { 1 };
            let codes =
                item.chunks(size).map(|code| self.bits(code) as u32).take_while(|&code| code > 0);
            codes.filter_map(char::from_u32).collect()
        };
        match self.kind {
            b'i' => Cells::of_integers(&items.map(signed).collect::<Vec<_>>()),
            b'M' | b'm' => {
                let counts: Vec<i64> = items.map(signed).collect();
                let origin = if self.kind == b'M' { Origin::Local } else { Origin::Zero };
                let months = if self.unit == "Y" { 12 } else { 1 };
                match Stamps::unit_named(self.unit) {
                    Some(unit) => Cells::Stamps(Stamps { counts, unit, origin }),
                    None if origin == Origin::Local && matches!(self.unit, "Y" | "M") => {
                        Cells::Stamps(Stamps::of_days(&counts, |count| {
                            days_to_month(count.checked_mul(months)?)
                        }))
                    }
                    None => Cells::of_integers(&counts),
                }
            }
            b'S' | b'U' => Cells::Texts(items.map(characters).collect()),
            b'V' => Cells::Unread,
            _ => Cells::Numbers(items.map(number).collect()),
        }
    }
}

/// The header is a Python dictionary, whose keys NumPy writes in order.
struct Header<'a> {
    /// With no name, unless the items are records.
    fields: Vec<(&'a str, Type<'a>)>,
    is_by_columns: bool,
    shape: Vec<usize>,
}

impl<'a> Header<'a> {
    fn parse(text: &'a str) -> Result<Self, Error> {
        let after = |key: &str| {
            text.rsplit_once(key)
                .map(|(_, rest)| rest.trim_start())
                .ok_or_else(|| damaged("its header is damaged"))
        };
        let lengths =
            after("'shape':")?.trim_start_matches('(').split(')').next().unwrap_or_default();
        let lengths = lengths
            .split(',')
            .map(|length| length.trim_matches([' ', 'L']))
            .filter(|length| !length.is_empty());
        let shape = lengths
            .map(str::parse)
            .collect::<Result<_, _>>()
            .map_err(|_| damaged("its shape is damaged"))?;
        let description = after("'descr':")?.split("'fortran_order'").next().unwrap_or_default();
        let quoted: Vec<&str> = description.split('\'').skip(1).step_by(2).collect();
        let fields = match quoted[..] {
            [only, ..] if description.starts_with('\'') => vec![("", Type::parse(only)?)],
            _ if description.contains("))") || description.matches("[(").count() != 1 => {
                return Err(damaged("its fields are nested"));
            }
            _ => quoted
                .as_chunks()
                .0
                .iter()
                .map(|&[name, code]| Ok((name, Type::parse(code)?)))
                .collect::<Result<_, Error>>()?,
        };
        Ok(Self { fields, is_by_columns: after("'fortran_order':")?.starts_with("True"), shape })
    }
}

pub(super) fn read(bytes: &[u8], options: &Options) -> Result<Grid, Error> {
    let (len, rest) = match bytes.get(6..) {
        Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        Some([2 | 3, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err(damaged("its version is unknown")),
    };
    let (text, data) =
        rest.split_at_checked(len as usize).ok_or_else(|| damaged("it is cut short"))?;
    let text = String::from_utf8_lossy(text);
    let Header { fields, is_by_columns, shape } = Header::parse(&text)?;
    let (mut rows, mut width) = match shape[..] {
        [rows] | [1, rows] => (rows, 1),
        [rows, width] if fields.len() == 1 => (rows, width),
        _ => {
            return Err(damaged(&format!(
                "it has {} dimensions, but needs rows, or rows by columns",
                shape.len()
            )));
        }
    };
    let item: usize = fields.iter().map(|(_, field)| field.size).sum();
    if rows
        .checked_mul(width)
        .and_then(|count| count.checked_mul(item))
        .is_none_or(|len| len > data.len())
    {
        return Err(damaged("it is cut short"));
    } else if rows == 0 || width == 0 {
        return Err(Error::no_rows());
    }
    let is_turned = options.transposes && fields.len() == 1;
    if is_turned {
        (rows, width) = (width, rows);
    }
    if width > MAX_COLUMNS {
        let message = format!(
            "there are more columns than the limit of {MAX_COLUMNS}; if each row is a series, give --transpose"
        );
        return Err(Error::new(ErrorKind::Limit, None, message));
    }
    let (row_step, column_step) =
        if is_by_columns != is_turned { (item, rows * item) } else { (width * item, item) };
    let (mut names, mut batch) = (Vec::new(), Vec::new());
    for column in 0..width {
        let mut start = column * column_step;
        for (name, field) in &fields {
            names.push(name.to_string());
            batch.push(
                field.cells((0..rows).map(|row| &data[start + row * row_step..][..field.size])),
            );
            start += field.size;
        }
    }
    let options = Options { transposes: options.transposes && !is_turned, ..options.clone() };
    let mut batches = Batches::new(&names, rows, &options);
    batches.push(batch)?;
    let mut grid = batches.finish()?;
    // With no names, the first column is judged as a text file's would be.
    grid.layout.header.take_if(|header| header.filled_len() == 0);
    Ok(grid)
}
