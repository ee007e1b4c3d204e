//! The reader's rules, for columns that another library holds.

use crate::codes::Codes;
use crate::error::Error;
use crate::groups::Groups;
use crate::names::is_among;
use crate::options::Options;
use crate::reader::Reader;
use crate::roles::Roles;
use crate::roles::long::Arrangement;
use crate::times::Times;
use crate::typed::Batches;
use crate::variables::Variables;

pub use crate::codes::SHARED;
pub use crate::stamps::{Origin, Stamps};
pub use crate::texts::Texts;
pub use crate::typed::Cells;

const PLAIN_TIMES: &str = "time t timestamp date datetime year";

/// What a frame holds, in the order of its rows. A line is a row's number, counted from 1.
#[derive(Debug)]
pub struct Chosen {
    /// Of the signals.
    pub names: Vec<String>,
    /// Row after row, with NaN where one is missing. Codes are left as they are.
    pub values: Vec<f64>,
    /// The place of the time's column, if it has just one.
    pub time_column: Option<usize>,
    /// Each row's time as text, if no one column of the frame has it.
    pub labels: Option<Vec<String>>,
    /// Whether the labels were made from the parts of a date.
    pub is_calendar: bool,
    /// NaN where one is missing.
    pub times: Option<Vec<f64>>,
    /// Whether the times are dates, in seconds since 1970.
    pub are_dates: bool,
    /// What was skipped or assumed.
    pub notes: Vec<String>,
}

impl Reader {
    /// Chooses the time and the signals among some columns. `groups` numbers each row's series from 0.
    ///
    /// # Errors
    /// If there is no signal, or one has a text that is no value.
    #[doc(hidden)]
    pub fn choose(
        &self,
        names: &[String],
        columns: Vec<Cells>,
        groups: Option<&[u32]>,
    ) -> Result<Chosen, Error> {
        let options = &Options { is_frame: true, ..self.options.clone() };
        let has_texts: Vec<bool> =
            columns.iter().map(|cells| matches!(cells, Cells::Texts(_))).collect();
        let mut batches = Batches::new(names, 0, options);
        batches.push(columns)?;
        let mut grid = batches.finish()?;
        grid.finish();
        let Arrangement { groups, roles, note } = match groups.filter(|_| !grid.is_turned) {
            Some(of_row) => {
                let groups = Groups::numbered(of_row.iter().copied().take(grid.lines.len()), &grid);
                let mut roles = Roles::choose(&grid, &groups, options)?;
                // The rows of a long table may be shuffled, so a plain name is enough.
                let is_time =
                    |name: &&String| is_among(name, PLAIN_TIMES) && !options.columns.contains(name);
                if let (None, false, Some(name)) =
                    (roles.time, options.has_no_time, names.iter().find(is_time))
                {
                    let named = Options { time: Some(name.clone()), ..options.clone() };
                    roles = Roles::choose(&grid, &groups, &named).unwrap_or(roles);
                }
                Arrangement { roles, groups, note: None }
            }
            None => Arrangement::of(&grid, options)?,
        };
        for &column in roles.signals.iter().filter(|&&column| grid.is_turned || has_texts[column]) {
            if let Some(&(row, _)) = grid.columns[column].bad.first() {
                return Err(grid.bad_cell(row, column));
            }
        }
        let names = grid.layout.names.clone();
        let skipped = roles.skipped.iter().map(|&(column, reason)| {
            format!("skipped '{}': it is {}", names[column], reason.words())
        });
        let mut notes: Vec<String> = skipped.chain(note).chain(grid.layout.notes.clone()).collect();
        notes.extend(grid.notes_on_cells(&roles.signals, &Codes::new(options)));
        notes.extend(roles.signals.iter().find_map(|&column| grid.layout.doubts[column].clone()));

        let is_calendar = !roles.calendar.is_empty();
        let times =
            Times::of(&mut grid, &roles, &groups.rows, options.date_order).and_then(|times| {
                times
                    .map(|times| {
                        times.check(&grid, &roles, 0..grid.lines.len() as u32).map(|()| times)
                    })
                    .transpose()
            });
        // Text that only looked like a time still labels the rows.
        let times = match times {
            Err(error) if options.time.is_none() && !is_calendar => {
                notes.push(format!("{}; so the rows keep their order", error.message()));
                None
            }
            times => times?,
        };
        notes.extend(times.as_ref().and_then(|times| times.note.clone()));
        let is_in_frame = roles.time_columns().count() == 1 && !grid.is_turned;
        let spell = |times: &Times| {
            (0..grid.lines.len()).map(|row| times.spellings.get(row).into()).collect()
        };
        let labels = times.as_ref().filter(|_| !is_in_frame).map(spell);
        let rows: Vec<u32> = (0..grid.lines.len() as u32).collect();
        Ok(Chosen {
            names: roles.signals.iter().map(|&column| names[column].clone()).collect(),
            values: grid.gather(&rows, &roles.signals, true),
            time_column: roles.time.filter(|_| is_in_frame),
            labels,
            is_calendar,
            are_dates: times.as_ref().is_some_and(|times| times.are_dates),
            times: times.map(|times| times.values),
            notes,
        })
    }

    /// Some columns, for a test of drift. Their units are those of an `earlier` table.
    ///
    /// # Errors
    /// If a column of numbers has a text that is no value.
    #[doc(hidden)]
    pub fn variables(
        &self,
        names: &[String],
        columns: Vec<Cells>,
        earlier: Option<&Variables>,
    ) -> Result<Variables, Error> {
        let options = &Options { is_frame: true, ..self.options_for_variables(earlier) };
        let mut batches = Batches::new(names, 0, options);
        batches.push(columns)?;
        Variables::new(batches.finish()?, options)
    }

    /// Takes a column with no value yet for a signal, as a monitor does.
    #[doc(hidden)]
    pub fn await_empty_columns(mut self) -> Self {
        self.options.awaits_empty_columns = true;
        self
    }

    /// Turns the codes for a missing value into NaN, in rows of columns of these names, and gives notes on them.
    #[doc(hidden)]
    pub fn mask_codes(&self, values: &mut [f64], names: &[String]) -> Vec<String> {
        let codes = Codes::new(&self.options);
        codes.notes(&codes.mask(values, &vec![true; names.len()]), names)
    }
}
