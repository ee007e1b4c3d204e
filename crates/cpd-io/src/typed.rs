//! From columns that have types, a batch at a time, to a grid. A row's line is its number, counted from 1.

use cpd_core::MAX_MAGNITUDE;
use rayon::prelude::*;

use crate::cell::notation::{Kind, Notation};
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::layout::Layout;
use crate::limits::SAMPLE_ROWS;
use crate::options::Options;
use crate::record::Record;
use crate::stamps::{Origin, Stamps};
use crate::texts::Texts;
use crate::{spelling, transpose};

/// The values that one thread puts in place at a time.
const SHARE: usize = 1 << 14;

/// Some rows of one column.
#[derive(Debug, Clone)]
pub enum Cells {
    /// NaN where missing.
    Numbers(Vec<f64>),
    /// Dates, times of day or durations.
    Stamps(Stamps),
    /// These are read as a text file's cells are.
    Texts(Texts),
    /// Lists, say, or a column that is not wanted.
    Unread,
}

impl Cells {
    /// From whole numbers, with [`Stamps::MISSING`] in the gaps. Those that a float would round may be identifiers, and so
    /// become texts.
    pub(crate) fn of_integers(integers: &[i64]) -> Self {
        let present = |&integer: &i64| (integer != Stamps::MISSING).then_some(integer);
        let all = integers.iter().map(present);
        match all.clone().flatten().all(|integer| integer.unsigned_abs() <= 1 << 53) {
            true => Self::Numbers(
                all.map(|integer| integer.map_or(f64::NAN, |integer| integer as f64)).collect(),
            ),
            false => Self::Texts(
                all.map(|integer| integer.map(|integer| integer.to_string()).unwrap_or_default())
                    .collect(),
            ),
        }
    }

    /// Bytes that are no text are given in hexadecimal.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(crate) fn text_of(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
        match str::from_utf8(bytes) {
            Ok(text) if !text.contains(|c: char| c.is_control() && !c.is_whitespace()) => {
                text.into()
            }
            _ => bytes
                .iter()
                .fold("0x".to_owned(), |text, byte| text + &format!("{byte:02x}"))
                .into(),
        }
    }

    fn len(&self) -> Option<usize> {
        match self {
            Self::Numbers(numbers) => Some(numbers.len()),
            Self::Stamps(stamps) => Some(stamps.counts.len()),
            Self::Texts(texts) => Some(texts.len()),
            Self::Unread => None,
        }
    }

    fn text(&self, row: usize) -> String {
        match self {
            Self::Numbers(numbers) => spelling::of_number(numbers[row]),
            Self::Stamps(stamps) => stamps.text(row),
            Self::Texts(texts) => texts.get(row).into(),
            Self::Unread => String::new(),
        }
    }

    /// `None` if only its texts can tell.
    fn kind(&self) -> Option<(Kind, Notation)> {
        match self {
            Self::Numbers(_) => Some((Kind::Number, Notation::Plain)),
            Self::Stamps(Stamps { origin: Origin::Zero, .. }) => {
                Some((Kind::Date, Notation::Duration))
            }
            Self::Stamps(_) => Some((Kind::Date, Notation::Plain)),
            Self::Texts(_) => None,
            Self::Unread => Some((Kind::Text, Notation::Plain)),
        }
    }
}

/// Gathers batches, each of which has the same columns.
pub(crate) struct Batches<'a> {
    names: Record,
    options: &'a Options,
    expected_rows: usize,
    grid: Option<Grid>,
    /// The header and the rows of a table that is to be turned.
    turned: Option<Vec<Record>>,
}

fn record_of(
    batch: &[Cells],
    row: usize,
    line: usize,
    text: impl Fn(&Cells, usize) -> String,
) -> Record {
    let mut record = Record::default();
    record.start(line);
    batch.iter().for_each(|cells| record.push(&text(cells, row)));
    record
}

impl<'a> Batches<'a> {
    pub(crate) fn new(names: &[String], expected_rows: usize, options: &'a Options) -> Self {
        Self { names: names.iter().collect(), options, expected_rows, grid: None, turned: None }
    }

    pub(crate) fn push(&mut self, batch: Vec<Cells>) -> Result<(), Error> {
        let rows = batch.iter().find_map(Cells::len).unwrap_or(0);
        if batch.len() != self.names.len()
            || batch.iter().filter_map(Cells::len).any(|len| len != rows)
        {
            return Err(Error::new(ErrorKind::Layout, None, "the columns are not of one length"));
        } else if rows == 0 {
            return Ok(());
        } else if self.grid.is_none() && self.turned.is_none() {
            self.begin(&batch, rows)?;
        }
        if let Some(records) = &mut self.turned {
            for row in 0..rows {
                transpose::push(records, record_of(&batch, row, records.len(), Cells::text))?;
            }
        }
        self.grid.as_mut().map_or(Ok(()), |grid| grid.push_batch(batch, rows, self.options))
    }

    fn begin(&mut self, batch: &[Cells], rows: usize) -> Result<(), Error> {
        let first = (0..rows.min(5)).map(|row| record_of(batch, row, row + 1, Cells::text));
        let first: Vec<Record> = [self.names.clone()].into_iter().chain(first).collect();
        if transpose::is_wanted(&first, self.options) {
            self.turned = Some(vec![self.names.clone()]);
            return Ok(());
        }
        let text = |cells: &Cells, row: usize| match cells {
            Cells::Texts(texts) if !self.options.is_missing_value(texts.get(row)) => {
                cells.text(row)
            }
            _ => String::new(),
        };
        let has_texts = batch.iter().any(|cells| matches!(cells, Cells::Texts(_)));
        let sampled = if has_texts { rows.min(SAMPLE_ROWS) } else { 0 };
        let sample: Vec<Record> =
            (0..sampled).map(|row| record_of(batch, row, row + 1, text)).collect();
        let kinds = batch.iter().map(Cells::kind);
        let layout = Layout::of_columns(self.names.clone(), kinds, &sample, self.options)?;
        let mut grid = Grid::new(layout, self.options);
        grid.expect_rows(self.expected_rows);
        self.grid = Some(grid);
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Grid, Error> {
        match self.turned {
            Some(records) => transpose::turn(&records, None, self.options),
            None => self.grid.ok_or_else(Error::no_rows),
        }
    }
}

impl Grid {
    fn push_batch(
        &mut self,
        batch: Vec<Cells>,
        rows: usize,
        options: &Options,
    ) -> Result<(), Error> {
        let start = self.lines.len();
        let last = u32::try_from(start + rows).map_err(|_| Error::too_many_lines(start + rows))?;
        let numbers = batch
            .into_iter()
            .enumerate()
            .map(|(index, cells)| self.take(index, cells, rows, options));
        let numbers: Vec<Vec<f64>> =
            numbers.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        let stride = self.stride.max(1);
        let share = SHARE.div_ceil(stride);
        let interleave = |(part, values): (usize, &mut [f64])| {
            for (slot, numbers) in numbers.iter().enumerate() {
                let places = values.chunks_exact_mut(stride).zip(&numbers[part * share..]);
                places.for_each(|(row, &number)| row[slot] = number);
            }
        };
        match self.room(rows) {
            room if rows <= share => interleave((0, room)),
            room => room.par_chunks_mut(share * stride).enumerate().for_each(interleave),
        }
        self.lines.extend(start as u32 + 1..=last);
        Ok(())
    }

    /// Keeps what is wanted of a column's cells, and gives their numbers if it has a slot.
    fn take(
        &mut self,
        index: usize,
        cells: Cells,
        rows: usize,
        options: &Options,
    ) -> Result<Option<Vec<f64>>, Error> {
        let (start, layout, column) = (self.lines.len(), &self.layout, &mut self.columns[index]);
        match &cells {
            Cells::Stamps(stamps) if start == 0 && column.texts.is_some() => {
                (column.texts, column.stamps) = (None, Some(stamps.clone()));
            }
            Cells::Numbers(_) if start == 0 && !options.is_label(&layout.names, index) => {
                column.texts = None
            }
            _ => {}
        }
        match (&mut column.stamps, &cells) {
            (Some(all), Cells::Stamps(more))
                if (all.unit, all.origin) == (more.unit, more.origin) =>
            {
                all.counts.extend_from_slice(if start == 0 { &[] } else { &more.counts });
            }
            (Some(_), _) => {
                let message = format!("column {:?} changes its type here", layout.names[index]);
                return Err(Error::new(ErrorKind::Layout, Some(start + 1), message));
            }
            (None, _) => {}
        }
        for row in 0..rows {
            if column.texts.is_none() && column.keys.is_none() {
                break;
            }
            let spelt;
            let text = match &cells {
                Cells::Texts(texts) => texts.get(row),
                other => {
                    spelt = other.text(row);
                    &spelt
                }
            };
            column.texts.iter_mut().for_each(|texts| texts.push(&layout.time_text(index, text)));
            column.push_key(text);
        }
        if column.slot.is_none() {
            return Ok(None);
        }
        let mut numbers = match cells {
            Cells::Numbers(numbers) => numbers,
            Cells::Stamps(stamps) => (0..rows).map(|row| stamps.seconds(row)).collect(),
            Cells::Texts(texts) => {
                let read = |(row, cell): (usize, &str)| {
                    let cell = if options.is_missing_value(cell) { "" } else { cell };
                    let value = layout.number(index, cell).unwrap_or(f64::INFINITY);
                    column.count(row, cell, value);
                    value
                };
                return Ok(Some((start..).zip(texts.iter()).map(read).collect()));
            }
            Cells::Unread => {
                let message = format!("column {:?} holds no numbers", layout.names[index]);
                return Err(Error::new(ErrorKind::Column, None, message));
            }
        };
        // Written without an early exit, so that it runs on vectors.
        if !numbers.iter().fold(true, |all, number| all & (number.abs() <= MAX_MAGNITUDE)) {
            for (row, number) in (start..).zip(&mut numbers) {
                if number.abs() > MAX_MAGNITUDE {
                    column.count(row, &format!("{number:e}"), f64::INFINITY);
                    *number = f64::INFINITY.copysign(*number);
                }
                column.missing_count += usize::from(number.is_nan());
            }
        }
        Ok(Some(numbers))
    }
}
