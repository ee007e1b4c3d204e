//! Arrow's files, which are Feather's too, and its streams.

use std::collections::HashMap;
use std::io::Cursor;

use arrow_array::cast::AsArray;
use arrow_array::types as t;
use arrow_array::{Array, ArrowPrimitiveType, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Fields, TimeUnit};

use super::pandas;
use crate::error::Error;
use crate::grid::Grid;
use crate::limits::check_values;
use crate::options::Options;
use crate::stamps::{Origin, Stamps};
use crate::typed::{Batches, Cells};

const CONTINUATION: [u8; 4] = [0xff; 4];

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("Arrow file", cause)
}

/// The length of the message at the start, with its body, and how many values it claims; `None` if it is damaged.
fn measure_message(bytes: &[u8]) -> Option<(usize, u64)> {
    let (len, rest) = bytes.strip_prefix(&CONTINUATION).unwrap_or(bytes).split_first_chunk()?;
    let (head, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    if head.is_empty() {
        return Some((bytes.len(), 0));
    }
    let message = arrow_ipc::root_as_message(head).ok()?;
    let (body, rest) = rest.split_at_checked(message.bodyLength().try_into().ok()?)?;
    let batch =
        message.header_as_record_batch().or_else(|| message.header_as_dictionary_batch()?.data());
    let (mut cells, mut unpacked) = (0_u64, 0_u64);
    if let Some(batch) = batch {
        let nodes = batch.nodes().into_iter().flatten();
        cells = nodes.fold(0, |sum, node| sum.saturating_add(node.length().unsigned_abs()));
        for buffer in batch
            .buffers()
            .into_iter()
            .flatten()
            .filter(|buffer| buffer.length() > 0 && batch.compression().is_some())
        {
            let len = body.get(buffer.offset().try_into().ok()?..)?.first_chunk()?;
            unpacked = unpacked.saturating_add(i64::from_le_bytes(*len).unsigned_abs());
        }
    }
    Some((bytes.len() - rest.len(), cells.max(unpacked / 8)))
}

/// The values that it claims. The library sets aside room for whatever is claimed.
fn measure(bytes: &[u8], is_file: bool) -> Option<u64> {
    let (mut start, mut values) = (0, 0_u64);
    if is_file {
        let (rest, &[a, b, c, d, ..]) = bytes.split_last_chunk::<10>()?;
        let footer =
            rest.get(rest.len().checked_sub(u32::from_le_bytes([a, b, c, d]) as usize)?..)?;
        let footer = arrow_ipc::root_as_footer(footer).ok()?;
        for block in footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten() {
            let len = usize::try_from(block.bodyLength())
                .ok()?
                .checked_add(block.metaDataLength().try_into().ok()?)?;
            let message = bytes.get(block.offset().try_into().ok()?..)?.get(..len)?;
            values = values.saturating_add(measure_message(message)?.1);
        }
    }
    while !is_file && start < bytes.len() {
        let (len, more) = measure_message(&bytes[start..])?;
        (start, values) = (start + len, values.saturating_add(more));
    }
    Some(values)
}

pub(super) fn read(bytes: &[u8], options: &Options) -> Result<Grid, Error> {
    let is_file = !bytes.starts_with(&CONTINUATION);
    check_values(
        bytes.len() as u64,
        measure(bytes, is_file).ok_or_else(|| damaged("it is damaged or cut short"))?,
    )?;
    let reader: Box<dyn RecordBatchReader> = match is_file {
        true => Box::new(FileReader::try_new(Cursor::new(bytes), None).map_err(damaged)?),
        false => Box::new(StreamReader::try_new(bytes, None).map_err(damaged)?),
    };
    let (schema, mut names) = (reader.schema(), Vec::new());
    let types = pandas::types(schema.metadata().get(pandas::KEY).map(String::as_str));
    name_leaves("", schema.fields(), &mut names);
    let mut batches = Batches::new(&names, 0, options);
    for batch in reader {
        let mut columns = Vec::new();
        for array in batch.map_err(damaged)?.columns() {
            add_leaves(array, &|_| true, (&names, &types), &mut columns);
        }
        batches.push(columns)?;
    }
    batches.finish()
}

/// A struct's fields are columns, under names that are joined by dots.
fn name_leaves(path: &str, fields: &Fields, names: &mut Vec<String>) {
    for field in fields {
        let name = format!("{path}{}", field.name());
        match field.data_type() {
            DataType::Struct(inner) => name_leaves(&format!("{name}."), inner, names),
            _ => names.push(name),
        }
    }
}

fn add_leaves(
    array: &dyn Array,
    has_parent: &dyn Fn(usize) -> bool,
    (names, types): (&[String], &HashMap<String, String>),
    columns: &mut Vec<Cells>,
) {
    let is_present = |row: usize| has_parent(row) && array.is_valid(row);
    match array.as_struct_opt() {
        Some(record) => record
            .columns()
            .iter()
            .for_each(|inner| add_leaves(inner, &is_present, (names, types), columns)),
        None => {
            let rows: Vec<Option<usize>> =
                (0..array.len()).map(|row| is_present(row).then_some(row)).collect();
            columns.push(cells(
                array,
                &rows,
                names.get(columns.len()).and_then(|name| types.get(name)),
            ));
        }
    }
}

fn counts<T: ArrowPrimitiveType<Native: Into<i64>>>(
    array: &dyn Array,
    rows: &[Option<usize>],
) -> Vec<i64> {
    let values = array.as_primitive::<T>().values();
    rows.iter().map(|row| row.map_or(Stamps::MISSING, |row| values[row].into())).collect()
}

fn numbers<T: ArrowPrimitiveType>(
    array: &dyn Array,
    rows: &[Option<usize>],
    of: impl Fn(T::Native) -> f64,
) -> Cells {
    let values = array.as_primitive::<T>().values();
    Cells::Numbers(rows.iter().map(|row| row.map_or(f64::NAN, |row| of(values[row]))).collect())
}

fn nanoseconds(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => Stamps::SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

/// These rows of an array, with `None` for a missing value.
fn cells(array: &dyn Array, rows: &[Option<usize>], numpy_type: Option<&String>) -> Cells {
    let texts = |text: &dyn Fn(usize) -> String| {
        Cells::Texts(rows.iter().map(|row| row.map(text).unwrap_or_default()).collect())
    };
    let stamps = |unit: i64, origin: Origin| {
        let (data, width) = (array.to_data(), array.data_type().primitive_width());
        let count = |row: usize| {
            if width == Some(4) {
                data.buffer::<i32>(0)[row].into()
            } else {
                data.buffer::<i64>(0)[row]
            }
        };
        let counts = rows.iter().map(|row| row.map_or(Stamps::MISSING, count)).collect();
        Cells::Stamps(Stamps { counts, unit, origin })
    };
    match *array.data_type() {
        DataType::Null => Cells::Numbers(vec![f64::NAN; rows.len()]),
        DataType::Boolean => texts(&|row| array.as_boolean().value(row).to_string()),
        DataType::Int8 => numbers::<t::Int8Type>(array, rows, f64::from),
        DataType::Int16 => numbers::<t::Int16Type>(array, rows, f64::from),
        DataType::Int32 => numbers::<t::Int32Type>(array, rows, f64::from),
        DataType::Int64 => pandas::cells(counts::<t::Int64Type>(array, rows), numpy_type),
        DataType::UInt8 => numbers::<t::UInt8Type>(array, rows, f64::from),
        DataType::UInt16 => numbers::<t::UInt16Type>(array, rows, f64::from),
        DataType::UInt32 => numbers::<t::UInt32Type>(array, rows, f64::from),
        DataType::UInt64 => {
            texts(&|row| array.as_primitive::<t::UInt64Type>().value(row).to_string())
        }
        DataType::Float16 => numbers::<t::Float16Type>(array, rows, f64::from),
        DataType::Float32 => numbers::<t::Float32Type>(array, rows, f64::from),
        DataType::Float64 => numbers::<t::Float64Type>(array, rows, f64::from),
        DataType::Decimal32(..) => {
            texts(&|row| array.as_primitive::<t::Decimal32Type>().value_as_string(row))
        }
        DataType::Decimal64(..) => {
            texts(&|row| array.as_primitive::<t::Decimal64Type>().value_as_string(row))
        }
        DataType::Decimal128(..) => {
            texts(&|row| array.as_primitive::<t::Decimal128Type>().value_as_string(row))
        }
        DataType::Decimal256(..) => {
            texts(&|row| array.as_primitive::<t::Decimal256Type>().value_as_string(row))
        }
        DataType::Timestamp(unit, None) => stamps(nanoseconds(unit), Origin::Local),
        DataType::Timestamp(unit, Some(_)) => stamps(nanoseconds(unit), Origin::Utc),
        DataType::Date32 => stamps(Stamps::DAY, Origin::Local),
        DataType::Date64 => stamps(nanoseconds(TimeUnit::Millisecond), Origin::Local),
        DataType::Time32(unit) | DataType::Time64(unit) | DataType::Duration(unit) => {
            stamps(nanoseconds(unit), Origin::Zero)
        }
        DataType::Utf8 => texts(&|row| array.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => texts(&|row| array.as_string::<i64>().value(row).into()),
        DataType::Utf8View => texts(&|row| array.as_string_view().value(row).into()),
        DataType::Binary => {
            texts(&|row| Cells::text_of(array.as_binary::<i32>().value(row)).into())
        }
        DataType::LargeBinary => {
            texts(&|row| Cells::text_of(array.as_binary::<i64>().value(row)).into())
        }
        DataType::BinaryView => {
            texts(&|row| Cells::text_of(array.as_binary_view().value(row)).into())
        }
        DataType::FixedSizeBinary(_) => {
            texts(&|row| Cells::text_of(array.as_fixed_size_binary().value(row)).into())
        }
        DataType::Dictionary(..) => {
            let (dictionary, values) =
                (array.as_any_dictionary(), array.as_any_dictionary().values());
            let keys = if values.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
            let place = |row: &Option<usize>| {
                keys.get((*row)?).copied().filter(|&key| values.is_valid(key))
            };
            cells(values, &rows.iter().map(place).collect::<Vec<_>>(), None)
        }
        _ => Cells::Unread,
    }
}
