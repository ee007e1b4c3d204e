//! From a file's columns to its series, one for each group, in time order.

use std::path::Path;
use std::sync::Arc;

use cpd_core::{Missing, Series};

use crate::codes::Codes;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::options::Options;
use crate::order::TimeOrder;
use crate::roles::Roles;
use crate::roles::long::Arrangement;
use crate::since::{Timeline, find_label};
use crate::texts::Texts;
use crate::times::Times;

/// A file that has been read.
#[derive(Debug)]
pub struct Table {
    columns: Vec<String>,
    skipped: Vec<String>,
    notes: Vec<String>,
    groups: Vec<(Option<String>, Result<Readings, Error>)>,
}

/// One series of a file. An index counts its rows in time order, with those that were skipped.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Readings {
    /// The rows that were not skipped, under their indices, and with their times if they have distinct ones. Dates
    /// are in seconds since 1970, and [marked as such](Series::has_dates). Epoch times in a finer unit stay plain numbers.
    pub series: Series,
    /// What was done to its rows, in words for the user.
    pub notes: Vec<String>,
    /// By index, the row of the file.
    order: Vec<u32>,
    file: Arc<RowSources>,
}

/// By row of the file: its line, its time and its label.
#[derive(Debug)]
struct RowSources {
    lines: Vec<u32>,
    times: Option<Times>,
    labels: Option<Texts>,
}

impl Readings {
    /// The number of rows, with those that were skipped.
    pub fn rows(&self) -> usize {
        self.order.len()
    }

    /// The line of the file on which a row starts, counted from 1.
    pub fn line(&self, index: usize) -> Option<usize> {
        Some(self.file.lines[*self.order.get(index)? as usize] as usize)
    }

    /// A row's time as the file spells it, if it has a time column.
    pub fn time(&self, index: usize) -> Option<&str> {
        Some(self.file.times.as_ref()?.spellings.get(*self.order.get(index)? as usize))
    }

    /// A row's cell in the [label](crate::Reader::label) column.
    pub fn label(&self, index: usize) -> Option<&str> {
        Some(self.file.labels.as_ref()?.get(*self.order.get(index)? as usize))
    }

    /// The first index at or after a time or a label, which may be that of another group's row. With no times, a number is an index.
    ///
    /// # Errors
    /// If the text is none of those.
    #[doc(hidden)]
    pub fn first_since(&self, text: &str) -> Result<usize, Error> {
        let (file, len) = (&self.file, self.rows());
        let labelled = file.labels.as_ref().and_then(|all| find_label(all.iter(), text));
        let text = labelled.and_then(|row| Some(file.labels.as_ref()?.get(row))).unwrap_or(text);
        let own =
            (0..len).filter(|_| labelled.is_some()).find(|&index| self.label(index) == Some(text));
        let Some(times) = &file.times else {
            let after = |row: usize| self.order.partition_point(|&other| (other as usize) < row);
            return own.or(labelled.map(after)).or(text.parse().ok()).ok_or_else(|| {
                let message = format!("--since is {text:?}, but the rows have no times, so it must be an index or a --label");
                Error::new(ErrorKind::Cell, None, message)
            });
        };
        let timeline = Timeline {
            len,
            time: &|index| times.values[self.order[index] as usize],
            spelling: &|index| self.time(index).map(Into::into),
            are_dates: times.are_dates,
            order: times.order,
        };
        own.map_or_else(
            || timeline.first_since(labelled.map_or(text, |row| times.spellings.get(row))),
            Ok,
        )
    }
}

/// Makes the readings of each group from the grid.
struct SeriesBuilder<'a> {
    grid: Grid,
    /// Whether there is one series, which may take the grid's values without a copy.
    is_alone: bool,
    roles: &'a Roles,
    missing: Missing,
    /// Whether a note already says which column may tell series apart.
    has_advice: bool,
    file: Arc<RowSources>,
}

impl Table {
    pub(crate) fn new(mut grid: Grid, options: &Options) -> Result<Self, Error> {
        grid.finish();
        let Arrangement { groups, roles, note } = Arrangement::of(&grid, options)?;
        let (names, groups, codes) = (groups.names(&grid), groups.rows, Codes::new(options));
        grid.mask_codes(&codes, &roles.signals);
        let times = Times::of(&mut grid, &roles, &groups, options.date_order)?;
        let (has_advice, skipped) = (note.is_some(), roles.unsearched(&grid.layout.names));
        let mut notes = vec![roles.note(&grid.layout.names)];
        notes.append(&mut grid.layout.notes);
        notes.extend(note);
        notes.extend(grid.notes_on_cells(&roles.signals, &codes));
        notes.extend(roles.signals.iter().find_map(|&column| grid.layout.doubts[column].clone()));
        notes.extend(times.as_ref().and_then(|times| times.note.clone()));
        let label = |column: usize| {
            (0..grid.lines.len()).filter_map(|row| grid.columns[column].text(row)).collect()
        };
        let labels =
            roles.label.map(label).filter(|labels: &Texts| labels.len() == grid.lines.len());
        let file = Arc::new(RowSources { lines: grid.lines.clone(), times, labels });
        let mut builder = SeriesBuilder {
            grid,
            is_alone: groups.len() == 1,
            roles: &roles,
            missing: options.missing,
            has_advice,
            file,
        };
        let columns = builder.names(&roles.signals);
        let groups =
            names.into_iter().zip(groups).map(|(name, rows)| (name, builder.readings(rows)));
        Ok(Self { columns, skipped, notes, groups: groups.collect() })
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        for error in self.groups.iter_mut().filter_map(|group| group.1.as_mut().err()) {
            *error = error.clone().in_file(Some(path));
        }
        self
    }

    /// The names of the columns used.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The names of the columns that were not used although they may hold a change: those of text, and the mostly empty.
    pub fn skipped(&self) -> &[String] {
        &self.skipped
    }

    /// Which columns were used, what was skipped and what was assumed, in words for the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The readings of each [group](crate::Reader::group) under its name, or why it has none. Without groups there is
    /// one, with no name.
    pub fn into_groups(self) -> Vec<(Option<String>, Result<Readings, Error>)> {
        self.groups
    }

    /// The readings of a file that has no groups, or else of its first.
    ///
    /// # Errors
    /// If a cell is bad.
    pub fn into_readings(self) -> Result<Readings, Error> {
        let first = self.groups.into_iter().next();
        first.map_or_else(|| Err(Error::no_rows()), |(_, readings)| readings)
    }
}

impl SeriesBuilder<'_> {
    fn names(&self, columns: &[usize]) -> Vec<String> {
        columns.iter().map(|&column| self.grid.layout.names[column].clone()).collect()
    }

    fn line(&self, row: u32) -> usize {
        self.grid.lines[row as usize] as usize
    }

    fn readings(&mut self, mut order: Vec<u32>) -> Result<Readings, Error> {
        if let Some(misfit) =
            self.grid.misfits.iter().find_map(|all| order.iter().find_map(|row| all.get(row)))
        {
            return Err(misfit.clone());
        }
        // A group need not have every column.
        let has_any =
            |&column: &usize| order.iter().any(|&row| !self.grid.number(row, column).is_nan());
        let (mut signals, absent): (Vec<usize>, Vec<usize>) =
            self.roles.signals.iter().copied().partition(has_any);
        let mut notes = Vec::new();
        let may_lack_columns = match self.missing {
            Missing::PerColumn => true,
            Missing::Error => false,
            _ => !self.roles.group.is_empty(),
        };
        if signals.is_empty() || !may_lack_columns {
            signals.clone_from(&self.roles.signals);
        } else {
            notes.extend(
                self.names(&absent)
                    .iter()
                    .map(|name| format!("skipped {name:?}, which is empty here")),
            );
        }
        let times = self
            .file
            .times
            .as_ref()
            .map(|times| self.put_in_order(times, &mut order, &mut notes))
            .transpose()?;
        let (mut incomplete, mut timeless) = (Vec::new(), Vec::new());
        let is_clean = signals.iter().all(|&column| {
            let column = &self.grid.columns[column];
            column.missing_count + column.bad_count == 0
        });
        let has_all_times = || {
            self.file
                .times
                .as_ref()
                .is_none_or(|times| !times.values.iter().any(|time| time.is_nan()))
        };
        let doubted = if is_clean && self.is_alone && has_all_times() { &[][..] } else { &order };
        for (index, &row) in doubted.iter().enumerate() {
            let has_time =
                self.file.times.as_ref().is_none_or(|times| !times.values[row as usize].is_nan());
            let all_values =
                &self.grid.values[row as usize * self.grid.stride..][..self.grid.stride];
            if has_time
                && (is_clean || all_values.iter().fold(true, |all, value| all & value.is_finite()))
            {
                continue;
            }
            let find = |test: fn(f64) -> bool| {
                signals.iter().copied().find(|&column| test(self.grid.number(row, column)))
            };
            if let Some(column) = find(f64::is_infinite) {
                return Err(self.grid.bad_cell(row as usize, column));
            }
            if let Some(column) = find(f64::is_nan).or(self.roles.time.filter(|_| !has_time)) {
                if self.missing == Missing::Error {
                    return Err(self.grid.layout.no_value(self.line(row), column));
                }
                incomplete.push(row);
            }
            timeless.extend((!has_time).then_some(index));
        }
        let mut values = self.grid.gather(&order, &signals, self.is_alone);
        timeless
            .into_iter()
            .for_each(|index| values[index * signals.len()..][..signals.len()].fill(f64::NAN));
        let series = self.series(values, times.flatten(), &signals, incomplete.is_empty());
        let series =
            series.map_err(|error| Error::new(ErrorKind::Cell, None, error.to_string()))?;
        notes.extend(self.note_on_missing(&series, &order, &incomplete));
        Ok(Readings { series, notes, order, file: self.file.clone() })
    }

    fn series(
        &self,
        values: Vec<f64>,
        times: Option<Vec<f64>>,
        signals: &[usize],
        is_whole: bool,
    ) -> cpd_core::Result<Series> {
        let are_dates = self.file.times.as_ref().is_some_and(|times| times.are_dates);
        // With nothing missing, nothing need be looked for or copied.
        let (series, times) = match is_whole {
            true => (Series::from_row_major(values, signals.len())?, times),
            false => {
                let series = self.missing.series(values, signals.len(), times)?;
                let kept = series.times().map(<[f64]>::to_vec);
                (series, kept)
            }
        };
        let with_times = if are_dates { Series::with_dates } else { Series::with_times };
        times.into_iter().try_fold(series, with_times)?.with_names(self.names(signals))
    }

    /// What became of the rows that lack a value or a time.
    fn note_on_missing(
        &self,
        series: &Series,
        order: &[u32],
        incomplete: &[u32],
    ) -> Option<String> {
        let first = self.line(*incomplete.iter().min()?);
        let skipped = order.len() - series.len();
        let kept = incomplete.len() - skipped;
        let rows = |count: usize| if count == 1 { "1 row".into() } else { format!("{count} rows") };
        let [kept_rows, skipped_rows]: [String; 2] = [kept, skipped].map(rows);
        Some(match (kept, skipped, self.missing) {
            (0, ..) => {
                format!("skipped {skipped_rows} with a missing value, the first on line {first}")
            }
            (_, 0, Missing::PerColumn) => format!(
                "left out the missing values of {kept_rows}, the first on line {first}, and used the other columns there"
            ),
            (.., Missing::PerColumn) => format!(
                "left out the missing values of {kept_rows}, and used the other columns there; skipped {skipped_rows} with no value or no time"
            ),
            (_, 0, _) => {
                format!("filled in the missing values of {kept_rows}, the first on line {first}")
            }
            _ => format!(
                "filled in the missing values of {kept_rows}, and skipped {skipped_rows} at the ends"
            ),
        })
    }

    /// Gives their times, unless too many are equal to space the rows by.
    fn put_in_order(
        &self,
        times: &Times,
        order: &mut Vec<u32>,
        notes: &mut Vec<String>,
    ) -> Result<Option<Vec<f64>>, Error> {
        // A row with no time and no values is a spreadsheet's blank line.
        if !self.grid.gaps.is_empty() {
            order.retain(|&row| self.grid.gaps.binary_search(&(row as usize)).is_err());
        }
        times.check(&self.grid, self.roles, order.iter().copied())?;
        let TimeOrder { rows, times, is_reversed, goes_back, repeats } =
            TimeOrder::new(std::mem::take(order), |row| times.values[row as usize]);
        notes.extend(
            (is_reversed && goes_back.is_none())
                .then(|| "the newest row is first, so the rows are taken in reverse".into()),
        );
        notes.extend(goes_back.map(|row| {
            format!("the time is out of order on line {}, so the rows are sorted by it; --no-time keeps the file's order", self.line(row))
        }));
        if times.is_none() {
            let advice = if self.has_advice {
                ""
            } else {
                "; if the file holds several series, give --group"
            };
            notes.push(format!("{repeats} rows repeat the time before them{advice}"));
        }
        *order = rows;
        Ok(times)
    }
}
