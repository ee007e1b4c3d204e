//! A check on Excel's older workbooks, whose library fills in every cell of a sheet's range.

use std::io::{Cursor, Read};

use super::sheet::check_range;
use crate::error::Error;

const START_OF_SHEET: u16 = 0x0809;
const DIMENSIONS: u16 = 0x0200;
/// The records that start with a cell's row and column.
const CELLS: [u16; 8] = [0x0006, 0x00bd, 0x00d6, 0x00fd, 0x0203, 0x0204, 0x0205, 0x027e];
const SEVERAL_CELLS: u16 = 0x00bd;

/// Refuses a workbook with a sheet whose range is vast, and all but empty.
pub(super) fn check(bytes: &[u8]) -> Result<(), Error> {
    let mut stream = Vec::new();
    // What cannot be opened is left for the workbook's own reader to name.
    let Ok(mut file) = cfb::CompoundFile::open(Cursor::new(bytes)) else { return Ok(()) };
    let Ok(book) = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")) else {
        return Ok(());
    };
    book.take(bytes.len() as u64)
        .read_to_end(&mut stream)
        .map_err(|cause| Error::damaged("workbook", cause))?;

    let (mut rest, mut rows, mut columns, mut cells) = (&stream[..], 0, 0, 0);
    while let Some((&[kind_low, kind_high, len_low, len_high], later)) = rest.split_first_chunk() {
        let len = usize::from(u16::from_le_bytes([len_low, len_high]));
        let Some((body, later)) = later.split_at_checked(len) else { break };
        let word = |at: usize| {
            body.get(at..at + 2).map_or(0, |two| usize::from(u16::from_le_bytes([two[0], two[1]])))
        };
        match u16::from_le_bytes([kind_low, kind_high]) {
            START_OF_SHEET => {
                check_range(rows, columns, cells)?;
                (rows, columns, cells) = (0, 0, 0);
            }
            DIMENSIONS if len == 14 && word(6) > 1 => {
                return Err(Error::damaged("workbook", "a sheet has too many rows"));
            }
            kind if CELLS.contains(&kind) => {
                let count = if kind == SEVERAL_CELLS { len / 6 } else { 1 };
                (rows, columns, cells) =
                    (rows.max(word(0) + 1), columns.max(word(2) + count), cells + count);
            }
            _ => {}
        }
        rest = later;
    }
    check_range(rows, columns, cells)
}
