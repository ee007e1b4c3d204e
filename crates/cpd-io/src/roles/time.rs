//! Which column is the time, and whether another holds its time of day.

use super::steps::Steps;
use super::{Roles, calendar};
use crate::cell::date::{self, DateOrder, Stamp};
use crate::cell::notation::{Kind, Notation};
use crate::grid::Grid;
use crate::names::{is_clock_name, is_counter_name, is_duration_name, is_time_name};

/// The order of dates is told from so many steps.
const STEPS: usize = 2000;
/// So many steps within a date show whether a column is its clock.
const TELLING: usize = 8;

/// What a column of dates holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DateForm {
    Date,
    DateAndTime,
    TimeOfDay,
}

fn any_stamp(grid: &Grid, row: usize, column: usize) -> Option<Stamp> {
    DateOrder::NAMED.iter().find_map(|&(_, order)| grid.columns[column].stamp(row, order))
}

impl DateForm {
    fn of(grid: &Grid, column: usize) -> Option<Self> {
        let rows = 0..grid.lines.len();
        let mut stamps = rows.filter_map(|row| any_stamp(grid, row, column)).take(100);
        let first = stamps.next()?;
        if first.cycle == Some(date::DAY) {
            return Some(Self::TimeOfDay);
        }
        // Midnight may be written as a bare date.
        let has_clock = first.has_clock || stamps.any(|stamp| stamp.has_clock);
        Some(if has_clock { Self::DateAndTime } else { Self::Date })
    }
}

/// How often a column of dates goes its usual way, and the other.
#[derive(Clone, Copy)]
struct Moves {
    usual: usize,
    against: usize,
}

impl Moves {
    /// Between these pairs of rows, under the best order of day and month. `None` unless most can be read.
    fn of<'a>(
        grid: &Grid,
        column: usize,
        pairs: impl Iterator<Item = &'a [u32]> + Clone,
    ) -> Option<Self> {
        let under = |(_, order): (&str, DateOrder)| {
            let step = |pair: &[u32]| {
                let stamp = |row: u32| grid.columns[column].stamp(row as usize, order);
                let (from, to) = (stamp(pair[0])?, stamp(pair[1])?);
                let step = to.seconds - from.seconds;
                // A time of day takes the short way, which may be through midnight.
                Some(step - to.cycle.map_or(0.0, |cycle| cycle * (step / cycle).round()))
            };
            let steps: Vec<f64> = pairs.clone().filter_map(step).collect();
            let [rises, falls] =
                [1.0, -1.0].map(|sign| steps.iter().filter(|&step| sign * step > 0.0).count());
            let moves = Self { usual: rises.max(falls), against: rises.min(falls) };
            (2 * steps.len() >= pairs.clone().count()).then_some(moves)
        };
        DateOrder::NAMED.into_iter().filter_map(under).min_by_key(|moves| moves.against)
    }

    fn are_in_order(self, odds: usize) -> bool {
        odds * self.against <= self.usual
    }
}

fn first_pairs(groups: &[Vec<u32>]) -> impl Iterator<Item = &[u32]> + Clone {
    groups.iter().flat_map(|rows| rows.windows(2)).take(STEPS)
}

/// Whether a column that could hold durations holds times of day, as its name or its order says.
pub(super) fn is_time_of_day(grid: &Grid, column: usize, groups: &[Vec<u32>]) -> bool {
    let name = &grid.layout.names[column];
    let is_in_order = |moves: Moves| moves.usual >= TELLING && moves.are_in_order(20);
    !is_duration_name(name)
        && ((is_clock_name(name) && !is_time_name(name))
            || Moves::of(grid, column, first_pairs(groups)).is_some_and(is_in_order))
}

/// Whether a column is the time of day of some dates, and no duration. The rows of one date tell, if there are enough; else
/// its name does.
fn is_clock_of(grid: &Grid, dates: usize, column: usize, groups: &[Vec<u32>]) -> bool {
    let name = &grid.layout.names[column];
    let date = |row: u32| any_stamp(grid, row as usize, dates).map(|stamp| stamp.seconds);
    let within: Vec<&[u32]> =
        first_pairs(groups).filter(|pair| date(pair[0]) == date(pair[1])).collect();
    let moves = Moves::of(grid, column, within.iter().copied());
    match moves.filter(|moves| moves.usual + moves.against >= TELLING) {
        _ if grid.layout.notations[column] != Notation::Duration => true,
        _ if is_duration_name(name) => false,
        Some(moves) if moves.are_in_order(4) => true,
        // Times within a day that come in any order span hours.
        Some(_) => {
            is_clock_name(name)
                && (0..grid.lines.len() as u32).any(|row| {
                    grid.number(row, column) > 3600.0
                        || grid.columns[column]
                            .text(row as usize)
                            .is_some_and(|text| text.len() <= 5)
                })
        }
        None => is_clock_name(name) || grid.layout.header.is_none(),
    }
}

impl Roles {
    pub(super) fn choose_time(&mut self, grid: &Grid, groups: &[Vec<u32>]) {
        let (names, is_named) = (&grid.layout.names, self.time.is_some());
        let is_date = |column: &usize| grid.layout.kinds[*column] == Kind::Date;
        let dates: Vec<usize> =
            (0..names.len()).filter(is_date).filter(|&column| !self.is_taken(column)).collect();
        let numeric = self.numeric(grid);
        self.time = self.time.or_else(|| self.find_time(grid, groups, &dates, &numeric));
        if self.time.is_none_or(|column| calendar::is_part(&names[column])) {
            let parts =
                calendar::find(grid, |column| self.time == Some(column) || !self.is_taken(column));
            let is_allowed = !is_named || self.time == parts.first().copied();
            let has_signal =
                !self.signals.is_empty() || numeric.iter().any(|column| !parts.contains(column));
            if !parts.is_empty() && is_allowed && has_signal {
                (self.time, self.calendar) = (Some(parts[0]), parts);
            }
        }
        if let Some(time) =
            self.time.filter(|&time| DateForm::of(grid, time) == Some(DateForm::Date))
        {
            let leaves_signal = |column: usize| {
                !self.signals.is_empty() || numeric.iter().any(|&other| other != column)
            };
            self.clock = dates.iter().copied().find(|&column| {
                DateForm::of(grid, column) == Some(DateForm::TimeOfDay)
                    && leaves_signal(column)
                    && is_clock_of(grid, time, column, groups)
            });
        }
    }

    fn find_time(
        &self,
        grid: &Grid,
        groups: &[Vec<u32>],
        dates: &[usize],
        numeric: &[usize],
    ) -> Option<usize> {
        let names = &grid.layout.names;
        let steps = |column: usize| Steps::of(grid, column, groups);
        let has_others = |column: &usize| {
            !self.signals.is_empty() || numeric.iter().any(|other| other != column)
        };
        let is_date = |column: &usize| {
            DateForm::of(grid, *column).is_some_and(|form| form != DateForm::TimeOfDay)
        };
        let with_moves =
            |&column: &usize| Some((column, Moves::of(grid, column, first_pairs(groups))?));
        let mut ordered: Vec<(usize, Moves)> = dates.iter().filter_map(with_moves).collect();
        ordered.retain(|(column, moves)| match is_date(column) {
            true => moves.are_in_order(2),
            false => {
                let is_doubtful = !is_clock_name(&names[*column]) && grid.layout.header.is_some();
                has_others(column) && moves.are_in_order(if is_doubtful { 20 } else { 2 })
            }
        });
        // A date comes before a time of day, and one that moves before one that stands still.
        let best = ordered.iter().min_by_key(|(column, moves)| {
            (!is_date(column), moves.usual == 0, !moves.are_in_order(20))
        });

        let is_number = |column: &usize| grid.layout.kinds[*column] != Kind::Date;
        let candidates = || numeric.iter().copied().filter(is_number).filter(has_others);
        let is_counted = |column: usize| is_counter_name(&names[column]);
        let is_named_time = |&column: &usize| {
            is_time_name(&names[column]) && !is_counted(column) && steps(column).is_ordered()
        };
        let looks_like_time = |&column: &usize| {
            let moves = steps(column);
            let is_total =
                is_counted(column) || (grid.layout.header.is_some() && moves.is_like_total());
            moves.is_in_time_range() && !is_total && (column == 0 || steps(0).is_counter())
        };
        let is_even = |&column: &usize| {
            column == 0 && !is_counted(0) && steps(0).is_evenly_spaced() && !steps(0).is_counter()
        };
        // Sorting by a duration or a version would hide every change, so the shuffled need a plain sign.
        let is_meant = |column: &usize| {
            is_time_name(&names[*column]) || (*column == 0 && grid.layout.header.is_none())
        };
        (best.map(|&(column, _)| column))
            .or_else(|| candidates().find(is_named_time))
            .or_else(|| candidates().take(2).find(looks_like_time))
            .or_else(|| candidates().next().filter(is_even))
            .or_else(|| dates.iter().copied().filter(is_date).find(is_meant))
    }
}
