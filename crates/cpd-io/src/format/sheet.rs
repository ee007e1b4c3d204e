//! Workbooks.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{Data, ExcelDateTime, Reader as _, SheetType, SheetVisible, Sheets};

use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::limits::{MAX_COLUMNS, check_unpacked};
use crate::options::Options;
use crate::record::Record;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;
/// A cell's row and column.
type Place = (u32, u32);

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::damaged("workbook", error)
}

/// Refuses a sheet whose range is vast, and all but empty.
pub(super) fn check_range(rows: usize, columns: usize, cells: usize) -> Result<(), Error> {
    if rows.saturating_mul(columns) <= (100 * cells).max(1 << 22) {
        return Ok(());
    }
    let message = format!(
        "a sheet has only {cells} cells, but reaches row {rows} and spans {columns} columns, which is past the limit; clear the stray cell, or save the table as CSV"
    );
    Err(Error::new(ErrorKind::Limit, None, message))
}

/// The newer workbooks are zip archives. What they claim to hold is not trusted.
fn check_size(bytes: &[u8]) -> Result<(), Error> {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else {
        return super::xls::check(bytes);
    };
    let (mut unpacked, mut buffer) = (0, vec![0; 1 << 16]);
    for place in 0..archive.len() {
        let mut file = archive.by_index(place).map_err(damaged)?;
        while let len @ 1.. = file.read(&mut buffer).map_err(damaged)? {
            unpacked += len as u64;
            check_unpacked(bytes.len() as u64, unpacked)?;
        }
    }
    Ok(())
}

pub(super) fn read(bytes: &[u8], options: &Options) -> Result<Grid, Error> {
    check_size(bytes)?;
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let mut all = book.sheets_metadata().to_vec();
    all.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    all.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let names: Vec<String> = all.into_iter().map(|sheet| sheet.name).collect();
    let sheets =
        names.iter().filter(|name| options.sheet.as_ref().is_none_or(|wanted| wanted == *name));
    let mut failure = None;
    for name in sheets {
        match Grid::of_records(None, records(&mut book, name, options)?, options) {
            Ok(mut grid) => {
                if names.len() > 1 && options.sheet.is_none() {
                    let note = format!(
                        "reading the sheet {name:?}, of {names:?}; --sheet chooses another"
                    );
                    grid.layout.notes.push(note);
                }
                return Ok(grid);
            }
            // A bad row is a fault of the table, and no sign that it is on another sheet.
            Err(error) if error.line().is_some() && !error.message().contains("--no-header") => {
                return Err(error);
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

fn records(
    book: &mut Book<'_>,
    name: &str,
    options: &Options,
) -> Result<impl Iterator<Item = Record>, Error> {
    let cells = cells(book, name)?;
    // Columns with nothing in them are left out.
    let columns = std::collections::BTreeSet::from_iter(cells.iter().map(|cell| cell.0.1));
    let rows = cells.last().map_or(0, |cell| cell.0.0 as usize + 1);
    check_range(rows, columns.len(), cells.len())?;
    if columns.len() > 2 * MAX_COLUMNS {
        return Err(damaged("a sheet has too many columns"));
    }
    let mut cells = cells.into_iter().peekable();
    let record = move |row: usize| {
        let mut record = Record::default();
        record.start(row + 1);
        for &column in &columns {
            record
                .push(&cells.next_if(|cell| cell.0 == (row as u32, column)).unwrap_or_default().1);
        }
        record.mask(&options.missing_values);
        record.is_comment = record.filled_len() == 1 && record.get(0).starts_with("# ");
        record
    };
    Ok((0..rows).map(record))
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
