//! A file's rows, gathered column by column.

use std::collections::BTreeMap;

use crate::error::{Error, ErrorKind};
use crate::layout::{Kind, Layout, Role, lines_note};
use crate::names::{find, is_time_name};
use crate::options::Options;
use crate::record::Record;

/// The texts of so many bad cells are kept in each column.
const MAX_BAD: usize = 10_000;

/// Many short texts in one allocation.
#[derive(Debug, Clone, Default)]
pub(crate) struct Texts {
    all: String,
    ends: Vec<usize>,
}

impl Texts {
    pub(crate) fn push(&mut self, text: &str) {
        self.all.push_str(text);
        self.ends.push(self.all.len());
    }

    pub(crate) fn get(&self, row: usize) -> &str {
        &self.all[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

impl FromIterator<String> for Texts {
    fn from_iter<I: IntoIterator<Item = String>>(texts: I) -> Self {
        let mut joined = Self::default();
        texts.into_iter().for_each(|text| joined.push(&text));
        joined
    }
}

#[derive(Debug, Default)]
pub(crate) struct Column {
    /// Its place in a row of values. A column of words or dates has none.
    pub(crate) slot: Option<usize>,
    pub(crate) missing_count: usize,
    pub(crate) bad_count: usize,
    /// Only if it may be the time, the group or a label.
    pub(crate) texts: Option<Texts>,
    /// The row and the text of its first bad cells.
    pub(crate) bad: Vec<(usize, String)>,
}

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
    /// Row after row: NaN where missing, and infinite where bad.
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
}

impl Grid {
    pub(crate) fn new(layout: Layout, options: &Options) -> Self {
        let mut stride = 0;
        let column = |(index, (name, kind)): (usize, (&String, &Kind))| {
            let is_in = |names: &[String]| {
                names.iter().any(|wanted| find(&layout.names, wanted) == Ok(index))
            };
            let is_text = *kind == Kind::Date
                || [options.time.as_slice(), options.group.as_slice(), options.label.as_slice()]
                    .into_iter()
                    .any(is_in)
                || (*kind == Kind::Number && is_time_name(name));
            let is_number = matches!(kind, Kind::Number | Kind::Empty) || is_in(&options.columns);
            stride += usize::from(is_number);
            Column {
                slot: is_number.then(|| stride - 1),
                missing_count: 0,
                bad_count: 0,
                texts: is_text.then(Texts::default),
                bad: Vec::new(),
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

    fn add(&mut self, line: usize, record: &Record) -> Result<(), Error> {
        let row = self.lines.len();
        let too_many = |_| {
            Error::new(
                ErrorKind::Limit,
                Some(line),
                format!("there are more lines than the limit of {}", u32::MAX),
            )
        };
        self.lines.push(u32::try_from(line).map_err(too_many)?);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let cell = record.get(index);
            column.texts.iter_mut().for_each(|texts| texts.push(cell));
            if column.slot.is_some() {
                let value = self.layout.number(index, cell).unwrap_or(f64::INFINITY);
                if !value.is_finite() {
                    column.missing_count += usize::from(value.is_nan());
                    column.bad_count += usize::from(value.is_infinite());
                }
                if value.is_infinite() && column.bad.len() < MAX_BAD {
                    column.bad.push((row, cell.chars().take(60).collect()));
                }
                self.values.push(value);
            }
        }
        Ok(())
    }

    pub(crate) fn finish(&mut self) {
        let lines: Vec<usize> = self.footer.iter().map(|record| record.line).collect();
        self.layout.notes.extend(lines_note(&lines, "below the data"));
        self.layout.notes.extend(lines_note(&self.comments, "commented out"));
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
