//! Workbooks.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, ExcelDateTime, Reader as _, SheetType, SheetVisible, Sheets};

use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::layout::Layout;
use crate::limits::{MAX_COLUMNS, SAMPLE_ROWS};
use crate::options::Options;
use crate::record::Record;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;
/// A cell's row and column.
type Place = (u32, u32);

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Encoding, None, format!("this is no workbook that can be read: {error}"))
}

pub(crate) fn read(bytes: &[u8], options: &Options) -> Result<Grid, Error> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let mut all = book.sheets_metadata().to_vec();
    all.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    all.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let names: Vec<String> = all.into_iter().map(|sheet| sheet.name).collect();
    let sheets =
        names.iter().filter(|name| options.sheet.as_ref().is_none_or(|wanted| wanted == *name));
    let mut failure = None;
    for name in sheets {
        let records = records(&mut book, name)?;
        match Layout::new(&records[..records.len().min(SAMPLE_ROWS)], None, None, options) {
            Ok(mut layout) => {
                if names.len() > 1 && options.sheet.is_none() {
                    layout.notes.push(format!(
                        "reading the sheet {name:?}, of {names:?}; --sheet chooses another"
                    ));
                }
                return Grid::with_records(layout, &records, options);
            }
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    Err(failure.unwrap_or_else(|| {
        let wanted = options.sheet.as_deref().unwrap_or_default();
        Error::new(ErrorKind::Layout, None, format!("there is no sheet {wanted:?}, only {names:?}"))
    }))
}

/// Cell by cell where the format allows, as one stray cell far out would make the sheet's whole range huge.
fn cells(book: &mut Book<'_>, name: &str) -> Result<Vec<(Place, String)>, Error> {
    let mut cells: Vec<(Place, Data)> = Vec::new();
    if let Sheets::Xlsx(xlsx) = book {
        let mut reader = xlsx.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            cells.push((cell.get_position(), cell.get_value().clone().into()));
        }
    } else {
        let range = book.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        cells.extend(
            range.used_cells().map(|(row, column, data)| {
                ((top + row as u32, left + column as u32), data.clone())
            }),
        );
    }
    let mut spans: BTreeMap<u32, Span> = BTreeMap::new();
    for ((_, column), data) in &cells {
        if let Data::DateTime(time) = data {
            spans.entry(*column).or_insert(Span::NONE).add(time);
        }
    }
    let text = |(place, data): (Place, Data)| match (&data, spans.get(&place.1)) {
        (Data::DateTime(time), Some(span)) => (place, span.text(time)),
        _ => (place, data.to_string()),
    };
    let mut cells: Vec<_> = cells.into_iter().map(text).collect();
    cells.retain(|cell| !cell.1.is_empty());
    cells.sort_by_key(|cell| cell.0);
    cells.dedup_by_key(|cell| cell.0);
    Ok(cells)
}

fn records(book: &mut Book<'_>, name: &str) -> Result<Vec<Record>, Error> {
    let cells = cells(book, name)?;
    // Columns with nothing in them are left out.
    let columns = std::collections::BTreeSet::from_iter(cells.iter().map(|cell| cell.0.1));
    let rows = cells.last().map_or(0, |cell| cell.0.0 as usize + 1);
    if columns.len() > MAX_COLUMNS || rows > 1 << 20 || rows * columns.len() > 1 << 28 {
        return Err(Error::new(
            ErrorKind::Limit,
            None,
            format!(
                "the sheet {name:?} is beyond the limits of {MAX_COLUMNS} columns and 2^28 cells"
            ),
        ));
    }
    let mut cells = cells.into_iter().peekable();
    let record = |row: usize| {
        let mut record = Record::default();
        record.start(row + 1);
        for &column in &columns {
            record
                .push(&cells.next_if(|cell| cell.0 == (row as u32, column)).unwrap_or_default().1);
        }
        record.is_comment = record.filled_len() == 1 && record.get(0).starts_with("# ");
        record
    };
    Ok((0..rows).map(record).collect())
}

/// The range of a column's times, in days. A workbook stores dates, clocks and durations alike.
struct Span {
    low: f64,
    high: f64,
    has_duration: bool,
}

impl Span {
    const NONE: Self = Self { low: f64::MAX, high: f64::MIN, has_duration: false };

    fn add(&mut self, time: &ExcelDateTime) {
        (self.low, self.high) = (self.low.min(time.as_f64()), self.high.max(time.as_f64()));
        self.has_duration |= time.is_duration();
    }

    /// Durations that no clock of two-digit hours can show become seconds.
    fn text(&self, time: &ExcelDateTime) -> String {
        let clock = |millis: u64| {
            let (seconds, milli) = (millis / 1000, millis % 1000);
            let fraction = if milli > 0 { format!(".{milli:03}") } else { String::new() };
            format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        };
        // A clock that is filled down past midnight goes on counting days, though not for years.
        if self.has_duration || (self.low < 1.0 && self.high < 1000.0) {
            let millis = (time.as_f64() * 86_400_000.0).round();
            let fits = self.low >= 0.0 && 24.0 * self.high < 99.9;
            return if fits { clock(millis as u64) } else { (millis / 1000.0).to_string() };
        }
        let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
        let seconds = (u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second);
        match 1000 * seconds + u64::from(milli) {
            millis if time.as_f64() < 1.0 => clock(millis),
            0 => format!("{year:04}-{month:02}-{day:02}"),
            millis => format!("{year:04}-{month:02}-{day:02} {}", clock(millis)),
        }
    }
}
