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

/// The layout is inferred from fewer than [`SAMPLE_ROWS`] rows if they hold so many bytes.
const SAMPLE_BYTES: usize = 1 << 20;

pub(crate) fn read(input: impl Read, options: &Options) -> Result<Grid, Error> {
    let mut lines = Lines::new(input);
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
    let mut grid = match Layout::of_text(&sample, &splitter.syntax, options) {
        Ok(layout) => Grid::with_records(layout, &sample, options)?,
        Err(error) => return splitter.finish().and(Err(error)),
    };
    let delimiter = match splitter.syntax {
        Syntax::Delimited(byte) if !byte.is_ascii_alphanumeric() && !b"+-.".contains(&byte) => {
            Some(byte)
        }
        Syntax::OneColumn => Some(b'\n'),
        _ => None,
    };
    let delimiter = delimiter.filter(|_| grid.stride > 0 && grid.layout.has_points());
    while let Some(number) = next(&mut lines, &mut line)? {
        if splitter.push(number, &line, &mut record)? {
            grid.push(&record)?;
            if let Some(delimiter) = delimiter.filter(|_| grid.is_amid_data()) {
                lines.offer(|bytes, line| grid.push_plain(bytes, delimiter, line));
            }
        }
    }
    splitter.finish()?;
    let notes = &mut grid.layout.notes;
    notes.extend(
        lines
            .code_page
            .map(|encoding| format!("the text is not UTF-8, and is read as {}", encoding.name())),
    );
    notes.extend(splitter.late_key.map(|(line, key)| {
        format!("skipped {key:?}, which first appears on line {line}, and any other new key")
    }));
    Ok(grid)
}
