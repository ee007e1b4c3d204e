//! Parquet files. A row's line is its number, counted from 1.

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::Offset;
use parquet::basic::LogicalType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::layout::Layout;
use crate::limits::SAMPLE_ROWS;
use crate::options::Options;
use crate::record::Record;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Encoding,
        None,
        format!("this is no Parquet file that can be read: {error}"),
    )
}

pub(crate) fn read(bytes: Vec<u8>, options: &Options) -> Result<Grid, Error> {
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    let (mut names, mut types) = (Record::default(), Vec::new());
    for field in file.metadata().file_metadata().schema().get_fields() {
        names.push(field.name());
        types.push(field.get_basic_info().logical_type_ref());
    }
    let mut records = (1..).zip(file.get_row_iter(None).map_err(damaged)?).map(|(line, row)| {
        let mut record = Record::default();
        record.start(line);
        for ((_, field), &logical) in row.map_err(damaged)?.get_column_iter().zip(&types) {
            record.push(&text(field, logical));
        }
        Ok(record)
    });
    let sample: Vec<Record> = records.by_ref().take(SAMPLE_ROWS).collect::<Result<_, Error>>()?;
    let layout = Layout::new(&sample, None, Some(names), options)?;
    let mut grid = Grid::with_records(layout, &sample, options)?;
    records.try_for_each(|record| grid.push(&record?)).map(|()| grid)
}

fn text(field: &Field, logical: Option<&LogicalType>) -> String {
    let is_zoned =
        matches!(logical, Some(LogicalType::Timestamp(stamp)) if stamp.is_adjusted_to_u_t_c);
    let civil = |count: i64, nanos: i64| {
        let time = Timestamp::from_nanosecond(i128::from(count) * i128::from(nanos));
        time.map(|time| Offset::UTC.to_datetime(time))
    };
    let time = |count: i64, nanos: i64| match civil(count, nanos) {
        Ok(time) if is_zoned => format!("{} {}Z", time.date(), time.time()),
        Ok(time) if time.time() == Time::midnight() => time.date().to_string(),
        Ok(time) => format!("{} {}", time.date(), time.time()),
        Err(_) => format!("a time out of range: {count}"),
    };
    match (field, logical) {
        (Field::Null, _) => "null".into(),
        (Field::Str(text), _) => text.clone(),
        (Field::Float(number), _) => format!("{:?}", f64::from(*number)),
        (Field::Double(number), _) => format!("{number:?}"),
        (Field::Date(days), _) => time(i64::from(*days), 86_400_000_000_000),
        (Field::TimestampMillis(count), _) => time(*count, 1_000_000),
        (Field::TimestampMicros(count), _) => time(*count, 1000),
        // The row reader gives nanoseconds as plain numbers.
        (Field::Long(count), Some(LogicalType::Timestamp(_))) => time(*count, 1),
        (Field::Long(count), Some(LogicalType::Time(_))) => {
            civil(*count, 1).map_or_else(|error| error.to_string(), |time| time.time().to_string())
        }
        _ => field.to_string(),
    }
}
