//! Whole text files: delimited, separated by white space, or JSON Lines.

use std::io::Read;

use crate::error::Error;
use crate::grid::Grid;
use crate::layout::Layout;
use crate::limits::SAMPLE_ROWS;
use crate::lines::{Lines, Next};
use crate::options::Options;
use crate::record::Record;
use crate::split::{Splitter, Syntax};
use crate::transpose;

/// The layout is inferred from fewer than [`SAMPLE_ROWS`] rows if they hold so many bytes.
const SAMPLE_BYTES: usize = 1 << 20;

/// `size` is the input's, in bytes, if that is known.
pub(super) fn read(input: impl Read, size: Option<u64>, options: &Options) -> Result<Grid, Error> {
    let mut lines = Lines::new(input, options.encoding.clone());
    let mut line = String::new();
    let mut first = Vec::new();
    let mut bytes = 0;
    let next = |lines: &mut Lines<_>, line: &mut String| match lines.next(line)? {
        Next::Idle => Err(Error::unreadable(std::io::ErrorKind::WouldBlock.into())),
        next => Ok((next == Next::Line).then_some(lines.number)),
    };
    while (first.len() < 20 || (first.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES))
        && let Some(number) = next(&mut lines, &mut line)?
    {
        bytes += line.len();
        first.push((number, line.clone()));
    }
    let mut splitter = Splitter::for_lines(&first, options)?;
    let mut record = Record::default();
    let mut sample = Vec::new();
    for (number, line) in &first {
        sample.extend(splitter.push(*number, line, &mut record)?.then(|| record.clone()));
    }
    let is_turned = transpose::is_wanted(&sample, options)
        && !matches!(&splitter.syntax, Syntax::Json(keys) if !keys.is_empty());
    while is_turned && let Some(number) = next(&mut lines, &mut line)? {
        if splitter.push(number, &line, &mut record)? {
            transpose::push(&mut sample, record.clone())?;
        }
    }
    let layout = (!is_turned).then(|| Layout::of_text(&sample, &splitter.syntax, options));
    let mut grid = match layout {
        None => transpose::turn(&sample, Some(&splitter.syntax), options)?,
        Some(Ok(layout)) => Grid::with_records(layout, &sample, options)?,
        Some(Err(error)) => return splitter.finish().and(Err(error)),
    };
    if let Some(size) = size.filter(|_| !is_turned) {
        // A row has a byte for each cell, and later lines may be a little shorter than the first.
        let row_bytes = (0.9 * (bytes + first.len()) as f64 / first.len() as f64)
            .max(2.0 * grid.columns.len() as f64);
        grid.expect_rows((size as f64 / row_bytes) as usize);
    }
    let delimiter = match splitter.syntax {
        Syntax::Delimited(byte) if !byte.is_ascii_alphanumeric() && !b"+-.".contains(&byte) => {
            Some(byte)
        }
        Syntax::OneColumn => Some(b'\n'),
        _ => None,
    };
    let delimiter = delimiter.filter(|_| grid.stride > 0);
    while let Some(number) = next(&mut lines, &mut line)? {
        if splitter.push(number, &line, &mut record)? {
            grid.push(&record)?;
            if let Some(delimiter) = delimiter.filter(|_| grid.is_amid_data()) {
                lines.offer(|bytes, line| grid.push_plain(bytes, delimiter, line, options));
            }
        }
    }
    splitter.finish()?;
    let notes = &mut grid.layout.notes;
    notes.extend(lines.code_page.map(|encoding| {
        format!(
            "the text is not UTF-8, and is read as {}; if that is wrong, give --encoding",
            encoding.name()
        )
    }));
    notes.extend(splitter.late_key.map(|(line, key)| {
        format!("skipped {key:?}, which first appears on line {line}, and any other new key")
    }));
    Ok(grid)
}
