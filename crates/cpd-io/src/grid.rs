//! A file's rows, gathered column by column.

use std::collections::BTreeMap;

use crate::cell::notation::{Kind, Notation};
use crate::codes::{Codes, in_all};
use crate::column::{Column, MAX_BAD, Sightings};
use crate::error::Error;
use crate::layout::{Layout, Role, lines_note};
use crate::limits::SAMPLE_ROWS;
use crate::names::{find, is_time_name, list};
use crate::options::Options;
use crate::record::Record;
use crate::transpose;

/// At most so many columns of text are tried for telling series apart.
const MAX_CANDIDATES: usize = 8;

/// How many of a column's cells hold a number, and how many hold something else. The rest are missing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) good: usize,
    pub(crate) bad: usize,
}

#[derive(Debug)]
pub(crate) struct Grid {
    pub(crate) layout: Layout,
    pub(crate) columns: Vec<Column>,
    /// Row after row: NaN where missing, and infinite where bad. Until it is finished, there may be room for more.
    pub(crate) values: Vec<f64>,
    /// The values in a row.
    pub(crate) stride: usize,
    pub(crate) lines: Vec<u32>,
    /// The bytes of plain rows since the last that was not.
    pub(crate) plain_run: usize,
    /// The rows with nothing in them.
    pub(crate) gaps: Vec<usize>,
    /// The lines of such rows since the last with data.
    pending_gaps: Vec<usize>,
    footer: Vec<Record>,
    comments: Vec<usize>,
    /// With groups, the rows of the wrong width. Each fails only its own group.
    pub(crate) misfits: Option<BTreeMap<u32, Error>>,
    /// The column that the format itself tells series apart by.
    pub(crate) series_column: Option<usize>,
    pub(crate) is_turned: bool,
    /// As in its options. Its durations are then no times of day.
    pub(crate) is_frame: bool,
    /// The column, the code and the count of each code that was taken as missing.
    codes: Vec<(usize, f64, usize)>,
}

impl Grid {
    pub(crate) fn new(layout: Layout, options: &Options) -> Self {
        let names = &layout.names;
        let places = |named: &[String]| -> Vec<usize> {
            named.iter().filter_map(|name| find(names, name).ok()).collect()
        };
        let (signals, time) = (places(&options.columns), places(options.time.as_slice()));
        let (groups, needed) =
            (options.group_columns(names).unwrap_or_default(), options.needs_numbers(names));
        let (mut stride, mut candidates) = (0, 0);
        let column = |(index, (name, &kind)): (usize, (&String, &Kind))| {
            let is_clock =
                matches!(layout.notations[index], Notation::Duration | Notation::DottedClock);
            let may_be_time = !options.has_no_time
                && match kind {
                    Kind::Date => time.is_empty() || is_clock,
                    _ => kind == Kind::Number && time.is_empty() && is_time_name(name),
                };
            let is_date =
                options.keeps_categories && kind == Kind::Date && !is_clock && needed[index];
            let is_text =
                may_be_time || is_date || time.contains(&index) || options.is_label(names, index);
            let has_numbers = matches!(kind, Kind::Number | Kind::Empty)
                || layout.notations[index] == Notation::Duration;
            let is_category = options.keeps_categories
                && matches!(kind, Kind::Text | Kind::Empty)
                && needed[index];
            let is_number = (has_numbers && needed[index])
                || (signals.contains(&index) && !is_category && !is_date);
            let is_candidate = kind == Kind::Text
                && groups.is_empty()
                && !is_number
                && candidates < MAX_CANDIDATES;
            stride += usize::from(is_number);
            candidates += usize::from(is_candidate);
            Column {
                slot: is_number.then(|| stride - 1),
                texts: is_text.then(Default::default),
                keys: (is_candidate || is_category || groups.contains(&index))
                    .then(Default::default),
                is_named_group: groups.contains(&index),
                ..Column::default()
            }
        };
        let columns = layout.names.iter().zip(&layout.kinds).enumerate().map(column).collect();
        Self {
            layout,
            columns,
            values: Vec::new(),
            stride,
            lines: Vec::new(),
            plain_run: 0,
            gaps: Vec::new(),
            pending_gaps: Vec::new(),
            footer: Vec::new(),
            comments: Vec::new(),
            misfits: options.group.as_ref().map(|_| BTreeMap::new()),
            series_column: None,
            is_turned: false,
            is_frame: options.is_frame,
            codes: Vec::new(),
        }
    }

    /// A grid that holds the rows among a file's first records.
    pub(crate) fn with_records(
        layout: Layout,
        records: &[Record],
        options: &Options,
    ) -> Result<Self, Error> {
        let rows = &records[layout.first..];
        let mut grid = Self::new(layout, options);
        rows.iter().try_for_each(|record| grid.push(record))?;
        Ok(grid)
    }

    /// From all the rows of a format that has cells, with its header if it has one. The table is turned if need be.
    pub(crate) fn of_records(
        header: Option<Record>,
        rows: impl IntoIterator<Item = Record>,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut rows = rows.into_iter();
        let mut first: Vec<Record> =
            header.iter().cloned().chain(rows.by_ref().take(SAMPLE_ROWS)).collect();
        if transpose::is_wanted(&first, options) {
            rows.try_for_each(|row| transpose::push(&mut first, row))?;
            return transpose::turn(&first, None, options);
        }
        let first = &first[usize::from(header.is_some())..];
        let mut grid =
            Self::with_records(Layout::new(first, None, header, options)?, first, options)?;
        rows.try_for_each(|row| grid.push(&row)).map(|()| grid)
    }

    pub(crate) fn push(&mut self, record: &Record) -> Result<(), Error> {
        let role = match (self.layout.role(record), &mut self.misfits) {
            (Err(error), Some(misfits)) if misfits.len() < MAX_BAD => {
                misfits.insert(self.lines.len() as u32, error);
                return self.add(record.line, record);
            }
            (role, _) => role?,
        };
        match role {
            Role::Nothing
                if record.is_comment
                    && record.len() == self.columns.len()
                    && record.filled_len() > 0 =>
            {
                self.comments.push(record.line)
            }
            Role::Nothing => {}
            Role::Gap => self.pending_gaps.push(record.line),
            Role::Footer => self.footer.push(record.clone()),
            Role::Data => {
                if let Some(words) = std::mem::take(&mut self.footer).first() {
                    return Err(self.layout.misfit(words));
                }
                for line in std::mem::take(&mut self.pending_gaps) {
                    self.gaps.push(self.lines.len());
                    self.add(line, &Record::default())?;
                }
                self.add(record.line, record)?;
            }
        }
        Ok(())
    }

    /// Sets aside room for so many rows in all. Pages of zeros cost nothing until they are written, which threads then share.
    pub(crate) fn expect_rows(&mut self, rows: usize) {
        let len = rows.saturating_mul(self.stride);
        if len > self.values.len() && Vec::<f64>::new().try_reserve_exact(len).is_ok() {
            let mut values = vec![0.0; len];
            values[..self.values.len()].copy_from_slice(&self.values);
            self.values = values;
        }
    }

    /// The place for the values of so many more rows. They count once their lines are added.
    pub(crate) fn room(&mut self, rows: usize) -> &mut [f64] {
        let (start, len) = (self.lines.len() * self.stride, rows * self.stride);
        if self.values.len() < start + len {
            self.values.resize(start + len, 0.0);
        }
        &mut self.values[start..start + len]
    }

    fn add(&mut self, line: usize, record: &Record) -> Result<(), Error> {
        let row = self.lines.len();
        self.room(1);
        self.lines.push(u32::try_from(line).map_err(|_| Error::too_many_lines(line))?);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let cell = record.get(index);
            column
                .texts
                .iter_mut()
                .for_each(|texts| texts.push(&self.layout.time_text(index, cell)));
            column.push_key(cell);
            if let Some(slot) = column.slot {
                let value = self.layout.number(index, cell).unwrap_or(f64::INFINITY);
                column.count(row, cell, value);
                self.values[row * self.stride + slot] = value;
            }
        }
        Ok(())
    }

    /// Takes it that no more rows will come.
    pub(crate) fn finish(&mut self) {
        self.values.truncate(self.lines.len() * self.stride);
        let lines: Vec<usize> = self.footer.iter().map(|record| record.line).collect();
        self.layout.notes.extend(lines_note(&lines, "below the data"));
        self.layout.notes.extend(lines_note(&self.comments, "commented out"));
    }

    /// Takes the codes in these columns as missing.
    pub(crate) fn mask_codes(&mut self, codes: &Codes, columns: &[usize]) {
        let mut is_wanted = vec![false; self.stride];
        columns
            .iter()
            .filter_map(|&column| self.columns[column].slot)
            .for_each(|slot| is_wanted[slot] = true);
        for (slot, code, count) in codes.mask(&mut self.values, &is_wanted) {
            if let Some(column) = self.columns.iter().position(|column| column.slot == Some(slot)) {
                self.columns[column].missing_count += count;
                self.codes.push((column, code, count));
            }
        }
    }

    pub(crate) fn note_on_units(&self, columns: &[usize]) -> Option<String> {
        let Layout { names, notations, .. } = &self.layout;
        let unit = |&column: &usize| {
            Some(format!("{:?} {}", names[column], notations[column].describe()?))
        };
        let units: Vec<String> = columns.iter().filter_map(unit).collect();
        (!units.is_empty()).then(|| format!("read {}", list(units.into_iter())))
    }

    /// What was made of these columns' units, marks and codes.
    pub(crate) fn notes_on_cells(&self, columns: &[usize], codes: &Codes) -> Vec<String> {
        let names = &self.layout.names;
        let sighted = |of: fn(&Column) -> &Sightings, meaning: &str| {
            let column = *columns.iter().find(|&&column| of(&self.columns[column]).count > 0)?;
            let count: usize = columns.iter().map(|&column| of(&self.columns[column]).count).sum();
            let first = &of(&self.columns[column]).first;
            Some(format!(
                "{first:?} in {:?} is taken {meaning}{}",
                names[column],
                in_all(count, "such ")
            ))
        };
        let mut notes = Vec::from_iter(self.note_on_units(columns));
        notes.extend(sighted(|column| &column.marks, "as missing"));
        notes.extend(sighted(|column| &column.limits, "at its limit"));
        notes.extend(codes.notes(&self.codes, names));
        notes
    }

    /// NaN in a column that has no numbers.
    #[inline]
    pub(crate) fn number(&self, row: u32, column: usize) -> f64 {
        self.columns[column]
            .slot
            .map_or(f64::NAN, |slot| self.values[row as usize * self.stride + slot])
    }

    pub(crate) fn counts(&self, column: usize) -> Counts {
        let Column { slot, missing_count, bad_count, .. } = self.columns[column];
        match slot {
            Some(_) => {
                Counts { good: self.lines.len() - missing_count - bad_count, bad: bad_count }
            }
            None => Counts::default(),
        }
    }

    /// Some columns of some rows, row after row; in place, if the values `are_spare` from then on.
    pub(crate) fn gather(&mut self, rows: &[u32], columns: &[usize], are_spare: bool) -> Vec<f64> {
        let width = columns.len();
        let slots: Vec<usize> =
            columns.iter().filter_map(|&column| self.columns[column].slot).collect();
        if !(are_spare && rows.is_sorted() && slots.is_sorted() && slots.len() == width) {
            let cells =
                rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
            return cells.map(|(row, column)| self.number(row, column)).collect();
        }
        let mut values = std::mem::take(&mut self.values);
        if values.len() > rows.len() * width {
            for (index, &row) in rows.iter().enumerate() {
                for (place, slot) in slots.iter().enumerate() {
                    values[index * width + place] = values[row as usize * self.stride + slot];
                }
            }
            values.truncate(rows.len() * width);
        }
        values.shrink_to_fit();
        values
    }

    /// Whether the next row follows one with data.
    pub(crate) fn is_amid_data(&self) -> bool {
        self.pending_gaps.is_empty() && self.footer.is_empty()
    }

    pub(crate) fn bad_cell(&self, row: usize, column: usize) -> Error {
        let bad = &self.columns[column].bad;
        let text = bad.binary_search_by_key(&row, |&(row, _)| row).map_or("…", |at| &bad[at].1);
        self.layout.bad_cell(self.lines[row] as usize, column, text)
    }
}
