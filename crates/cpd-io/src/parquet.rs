//! Parquet files. A row's line is its number, counted from 1.

use jiff::Timestamp;
use jiff::tz::Offset;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use crate::grid::Grid;
use crate::layout::Layout;
use crate::reader::SAMPLE_ROWS;
use crate::split::Record;
use crate::{Error, ErrorKind, Reader};

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Encoding,
        None,
        format!("this is no Parquet file that can be read: {error}"),
    )
}

pub(crate) fn read(bytes: Vec<u8>, reader: &Reader) -> Result<Grid, Error> {
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    let (mut names, mut is_nanos) = (Record::default(), Vec::new());
    for field in file.metadata().file_metadata().schema().get_fields() {
        names.push(field.name());
        // The row reader gives these as plain numbers.
        let logical = field.get_basic_info().logical_type_ref();
        is_nanos.push(
            matches!(logical, Some(LogicalType::Timestamp(own)) if own.unit == TimeUnit::NANOS),
        );
    }
    let mut records = (1..).zip(file.get_row_iter(None).map_err(damaged)?).map(|(line, row)| {
        let mut record = Record::default();
        record.start(line);
        for ((_, field), &is_nanos) in row.map_err(damaged)?.get_column_iter().zip(&is_nanos) {
            record.push(&text(field, is_nanos));
        }
        Ok(record)
    });
    let sample: Vec<Record> = records.by_ref().take(SAMPLE_ROWS).collect::<Result<_, Error>>()?;
    let mut grid = reader.grid(Layout::new(&sample, None, Some(names), reader)?, &sample)?;
    records.try_for_each(|record| grid.push(&record?)).map(|()| grid)
}

fn text(field: &Field, is_nanos: bool) -> String {
    let time = |count: i64, nanos: i64| match Timestamp::from_nanosecond(
        i128::from(count) * i128::from(nanos),
    ) {
        Ok(time) => Offset::UTC
            .to_datetime(time)
            .to_string()
            .replace("T00:00:00", "T")
            .replace("T.", "T00:00:00.")
            .trim_end_matches('T')
            .replace('T', " "),
        Err(_) => format!("a time out of range: {count}"),
    };
    match field {
        Field::Null => "null".into(),
        Field::Str(text) => text.clone(),
        Field::Float(number) => format!("{:?}", f64::from(*number)),
        Field::Double(number) => format!("{number:?}"),
        Field::Date(days) => time(i64::from(*days), 86_400_000_000_000),
        Field::TimestampMillis(count) => time(*count, 1_000_000),
        Field::TimestampMicros(count) => time(*count, 1000),
        Field::Long(count) if is_nanos => time(*count, 1),
        _ => field.to_string(),
    }
}
