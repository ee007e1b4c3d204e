//! One column of a row group, decoded a batch at a time.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int96};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;

use super::Source;
use crate::format::{npy, pandas};
use crate::stamps::{Origin, Stamps};
use crate::typed::Cells;

/// What a column's stored values stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Themselves,
    Unsigned,
    /// So many of the digits follow the point.
    Decimal(i32),
    Half,
    /// The nanoseconds in one count.
    Time(i64, Origin),
}

pub(super) enum Decoder {
    Stored {
        reader: Box<ColumnReader>,
        meaning: Meaning,
        present_level: i16,
        numpy_type: Option<String>,
    },
    Constant(String),
    Unread,
}

impl Meaning {
    fn of(leaf: &ColumnDescriptor) -> Self {
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (leaf.logical_type_ref(), leaf.converted_type()) {
            (Some(LogicalType::Timestamp(stamp)), _) => Self::Time(
                nanoseconds(&stamp.unit),
                if stamp.is_adjusted_to_u_t_c { Origin::Utc } else { Origin::Local },
            ),
            (Some(LogicalType::Time(time)), _) => Self::Time(nanoseconds(&time.unit), Origin::Zero),
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, ConvertedType::DATE) => Self::Time(Stamps::DAY, Origin::Local),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Time(1_000_000, Origin::Local),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Time(1000, Origin::Local),
            (_, ConvertedType::TIME_MILLIS) => Self::Time(1_000_000, Origin::Zero),
            (_, ConvertedType::TIME_MICROS) => Self::Time(1000, Origin::Zero),
            (_, ConvertedType::DECIMAL) => Self::Decimal(leaf.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Themselves,
        }
    }

    fn of_counts(self, counts: Vec<i64>, numpy_type: Option<&String>) -> Cells {
        let each = |value: &dyn Fn(i64) -> f64| {
            let value =
                |&count: &i64| if count == Stamps::MISSING { f64::NAN } else { value(count) };
            Cells::Numbers(counts.iter().map(value).collect())
        };
        match self {
            Self::Time(unit, origin) => Cells::Stamps(Stamps { counts, unit, origin }),
            Self::Decimal(scale) => each(&|count| count as f64 / 10_f64.powi(scale)),
            Self::Unsigned if counts.iter().any(|&count| count < 0 && count != Stamps::MISSING) => {
                let text = |&count: &i64| {
                    if count == Stamps::MISSING {
                        String::new()
                    } else {
                        (count as u64).to_string()
                    }
                };
                Cells::Texts(counts.iter().map(text).collect())
            }
            _ => pandas::cells(counts, numpy_type),
        }
    }

    fn of_bytes<'a>(self, items: impl Iterator<Item = Option<&'a [u8]>>) -> Cells {
        let number = |bytes: &[u8]| match (self, bytes) {
            (Self::Half, &[low, high]) => npy::half(u16::from_le_bytes([low, high])),
            // In two's complement, with the largest digit first.
            (Self::Decimal(scale), [first, rest @ ..]) => {
                let add = |sum: f64, &byte: &u8| 256.0 * sum + f64::from(byte);
                rest.iter().fold(f64::from(*first as i8), add) / 10_f64.powi(scale)
            }
            _ => f64::NAN,
        };
        match self {
            Self::Half | Self::Decimal(_) => {
                Cells::Numbers(items.map(|item| item.map_or(f64::NAN, number)).collect())
            }
            _ => Cells::Texts(
                items.map(|item| item.map(Cells::text_of).unwrap_or_default()).collect(),
            ),
        }
    }
}

/// The next rows of a column: those that have a value, and the level of each row.
struct Batch<T> {
    values: Vec<T>,
    levels: Vec<i16>,
    present_level: i16,
}

impl<T> Batch<T> {
    fn read<D: DataType<T = T>>(
        reader: &mut ColumnReaderImpl<D>,
        rows: usize,
        present_level: i16,
    ) -> Result<Self> {
        let (mut values, mut levels) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        if reader.read_records(rows, Some(&mut levels), None, &mut values)?.0 < rows {
            return Err(ParquetError::EOF("a column has too few rows".into()));
        }
        levels.resize(rows, present_level);
        Ok(Self { values, levels, present_level })
    }

    fn rows(&self) -> impl Iterator<Item = Option<&T>> {
        let mut values = self.values.iter();
        self.levels
            .iter()
            .map(move |&level| if level == self.present_level { values.next() } else { None })
    }

    fn filled<U: Copy>(&self, missing: U, value: impl Fn(&T) -> U) -> Vec<U> {
        self.rows().map(|row| row.map_or(missing, &value)).collect()
    }
}

impl Decoder {
    /// A column of numbers is not read unless it `is_needed`, and a list never is.
    pub(super) fn new(
        source: &Arc<Source>,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        numpy_type: Option<&String>,
        is_needed: bool,
    ) -> Result<Self> {
        let (leaf, meaning) = (chunk.column_descr(), Meaning::of(chunk.column_descr()));
        let is_number = matches!(leaf.physical_type(), Type::FLOAT | Type::DOUBLE);
        if leaf.max_rep_level() > 0 || (is_number && !is_needed) {
            return Ok(Self::Unread);
        }
        // Some writers give an offset of 0 for a dictionary that is not there.
        let offset = chunk.dictionary_page_offset().filter(|&offset| offset > 0);
        let mended = chunk.clone().into_builder().set_dictionary_page_offset(offset).build()?;
        let pages = SerializedPageReader::new(source.clone(), &mended, rows, None)?;
        let reader = Box::new(get_column_reader(chunk.column_descr_ptr(), Box::new(pages)));
        Ok(Self::Stored {
            reader,
            meaning,
            present_level: leaf.max_def_level(),
            numpy_type: numpy_type.cloned(),
        })
    }

    pub(super) fn next(&mut self, rows: usize) -> Result<Cells> {
        let (reader, meaning, level, numpy_type) = match self {
            Self::Unread => return Ok(Cells::Unread),
            Self::Constant(text) => {
                return Ok(Cells::Texts(std::iter::repeat_n(&*text, rows).collect()));
            }
            Self::Stored { reader, meaning, present_level, numpy_type } => {
                (reader, *meaning, *present_level, numpy_type.as_ref())
            }
        };
        Ok(match &mut **reader {
            ColumnReader::DoubleColumnReader(reader) => match Batch::read(reader, rows, level)? {
                batch if batch.values.len() == rows => Cells::Numbers(batch.values),
                batch => Cells::Numbers(batch.filled(f64::NAN, |&value| value)),
            },
            ColumnReader::FloatColumnReader(reader) => Cells::Numbers(
                Batch::read(reader, rows, level)?.filled(f64::NAN, |&value| value.into()),
            ),
            ColumnReader::BoolColumnReader(reader) => {
                let word = |&truth: &bool| if truth { "true" } else { "false" };
                Cells::Texts(
                    Batch::read(reader, rows, level)?.filled("", word).into_iter().collect(),
                )
            }
            ColumnReader::Int32ColumnReader(reader) => {
                let wide = |&count: &i32| {
                    if meaning == Meaning::Unsigned {
                        i64::from(count as u32)
                    } else {
                        count.into()
                    }
                };
                meaning.of_counts(
                    Batch::read(reader, rows, level)?.filled(Stamps::MISSING, wide),
                    numpy_type,
                )
            }
            ColumnReader::Int64ColumnReader(reader) => meaning.of_counts(
                Batch::read(reader, rows, level)?.filled(Stamps::MISSING, |&count| count),
                numpy_type,
            ),
            ColumnReader::Int96ColumnReader(reader) => {
                let counts =
                    Batch::read(reader, rows, level)?.filled(Stamps::MISSING, Int96::to_micros);
                Cells::Stamps(Stamps { counts, unit: 1000, origin: Origin::Local })
            }
            ColumnReader::ByteArrayColumnReader(reader) => meaning.of_bytes(
                Batch::read(reader, rows, level)?.rows().map(|row| row.map(|item| item.data())),
            ),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => meaning.of_bytes(
                Batch::read(reader, rows, level)?.rows().map(|row| row.map(|item| item.data())),
            ),
        })
    }
}
