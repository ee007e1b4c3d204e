//! Which column is the time, and which are signals.

use cpd_core::Missing;

use crate::calendar;
use crate::date::{self, DateOrder};
use crate::error::{Error, ErrorKind};
use crate::grid::{Counts, Grid};
use crate::layout::Kind;
use crate::names::{find, is_time_name, list};
use crate::options::Options;
use crate::steps::Steps;

#[derive(Debug, Clone, Default)]
pub(crate) struct Roles {
    pub(crate) time: Option<usize>,
    /// The time of day, if it has a column of its own.
    pub(crate) clock: Option<usize>,
    /// The year, which is then the time's column, and the month and so on, if each has a column of its own.
    pub(crate) calendar: Vec<usize>,
    pub(crate) group: Option<usize>,
    pub(crate) label: Option<usize>,
    pub(crate) signals: Vec<usize>,
    /// What was used, and what was skipped.
    pub(crate) note: String,
    pub(crate) has_skipped: bool,
}

/// What a column of dates holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DateForm {
    Date,
    DateAndTime,
    TimeOfDay,
}

impl DateForm {
    fn of(grid: &Grid, column: usize) -> Option<Self> {
        let texts = grid.columns[column].texts.as_ref()?;
        let rows = 0..grid.lines.len();
        let mut stamps = rows.filter_map(|row| date::parse_any(texts.get(row))).take(100);
        let first = stamps.next()?;
        if first.cycle == Some(date::DAY) {
            return Some(Self::TimeOfDay);
        }
        // Midnight may be written as a bare date.
        let has_clock = first.has_clock || stamps.any(|stamp| stamp.has_clock);
        Some(if has_clock { Self::DateAndTime } else { Self::Date })
    }
}

/// Whether a column of dates keeps to one direction in its first rows, by at least these odds.
fn is_in_order(grid: &Grid, column: usize, groups: &[Vec<u32>], odds: usize) -> bool {
    let Some(texts) = &grid.columns[column].texts else { return false };
    DateOrder::NAMED.into_iter().any(|(_, order)| {
        let step = |pair: &[u32]| {
            let stamp = |row: u32| date::parse(texts.get(row as usize), order);
            let (from, to) = (stamp(pair[0])?, stamp(pair[1])?);
            let step = to.seconds - from.seconds;
            // A time of day takes the short way, which may be through midnight.
            Some(step - to.cycle.map_or(0.0, |cycle| cycle * (step / cycle).round()))
        };
        let pairs = groups.iter().flat_map(|rows| rows.windows(2)).take(2000);
        let steps: Vec<f64> = pairs.clone().filter_map(step).collect();
        let [rises, falls] =
            [1.0, -1.0].map(|sign| steps.iter().filter(|&step| sign * step > 0.0).count());
        2 * steps.len() >= pairs.count() && odds * rises.min(falls) <= rises.max(falls)
    })
}

impl Roles {
    /// `groups` holds the rows of each group.
    pub(crate) fn choose(
        grid: &Grid,
        groups: &[Vec<u32>],
        options: &Options,
    ) -> Result<Self, Error> {
        let (names, kinds, rows) = (&grid.layout.names, &grid.layout.kinds, grid.lines.len());
        let named =
            |name: &Option<String>| name.as_deref().map(|name| find(names, name)).transpose();
        let mut roles = Self {
            time: named(&options.time)?,
            group: named(&options.group)?,
            label: named(&options.label)?,
            ..Self::default()
        };
        for name in &options.columns {
            let column = find(names, name)?;
            if roles.is_taken(column) {
                return Err(Error::new(
                    ErrorKind::Column,
                    None,
                    format!("column {:?} is named twice", names[column]),
                ));
            }
            roles.signals.push(column);
        }

        let counts: Vec<Counts> = (0..names.len()).map(|column| grid.counts(column)).collect();
        let numeric: Vec<usize> = (0..names.len())
            .filter(|&column| {
                !roles.is_taken(column)
                    && counts[column].good > 0
                    && counts[column].good >= counts[column].bad
            })
            .collect();
        let steps = |column: usize| Steps::of(grid, column, groups);
        let has_others = |count: usize| count > 1 || !options.columns.is_empty();
        let date_form = |column: usize| DateForm::of(grid, column);
        let dates: Vec<usize> = (0..names.len())
            .filter(|&column| kinds[column] == Kind::Date && !roles.is_taken(column))
            .collect();
        if roles.time.is_none() && !options.has_no_time {
            let candidates = || numeric.iter().copied().filter(|_| has_others(numeric.len()));
            let is_even = |steps: Steps| steps.is_evenly_spaced() && !steps.is_counter();
            // A date comes before a time of day.
            let is_date =
                |column: &usize| date_form(*column).is_some_and(|form| form != DateForm::TimeOfDay);
            let in_order = |odds| {
                dates.iter().copied().filter(move |&column| is_in_order(grid, column, groups, odds))
            };
            let ordered: Vec<usize> = in_order(20).chain(in_order(2)).collect();
            // Sorting by a duration or a version would hide every change, so the shuffled need a plain sign.
            let is_meant = |column: &usize| {
                is_time_name(&names[*column]) || (*column == 0 && grid.layout.header.is_none())
            };
            roles.time = (ordered.iter().copied().find(is_date).or(ordered.first().copied()))
                .or_else(|| {
                    candidates()
                        .find(|&column| is_time_name(&names[column]) && steps(column).is_ordered())
                })
                .or_else(|| {
                    candidates().take(2).find(|&column| {
                        steps(column).is_in_time_range() && (column == 0 || steps(0).is_counter())
                    })
                })
                .or_else(|| {
                    candidates().next().filter(|&column| column == 0 && is_even(steps(column)))
                })
                .or_else(|| dates.iter().copied().filter(is_date).find(is_meant));
        }
        if !options.has_no_time && roles.time.is_none_or(|column| calendar::is_part(&names[column]))
        {
            let is_free = |column| roles.time == Some(column) || !roles.is_taken(column);
            let parts = calendar::find(grid, is_free);
            let is_allowed = options.time.is_none() || roles.time == parts.first().copied();
            let has_signal =
                !roles.signals.is_empty() || numeric.iter().any(|column| !parts.contains(column));
            if !parts.is_empty() && is_allowed && has_signal {
                (roles.time, roles.calendar) = (Some(parts[0]), parts);
            }
        }
        if roles.time.and_then(date_form) == Some(DateForm::Date) {
            roles.clock = dates
                .iter()
                .copied()
                .find(|&column| date_form(column) == Some(DateForm::TimeOfDay));
        }

        let mut skipped = Vec::new();
        if options.columns.is_empty() {
            let mut reasons: Vec<Option<&str>> = vec![None; names.len()];
            let free: Vec<usize> =
                (0..names.len()).filter(|&column| !roles.is_taken(column)).collect();
            let is_named = |column: usize| {
                grid.layout.header.as_ref().is_some_and(|header| !header.get(column).is_empty())
            };
            for &column in free.iter().filter(|column| !numeric.contains(column)) {
                let is_empty = kinds[column] == Kind::Empty && counts[column] == Counts::default();
                if is_empty
                    && options.awaits_empty_columns
                    && is_named(column)
                    && !numeric.is_empty()
                {
                    continue;
                }
                reasons[column] = Some(if is_empty {
                    "empty"
                } else if kinds[column] == Kind::Date {
                    "not the time"
                } else {
                    "text"
                });
            }
            // Each of these gives way only while a better column is left.
            type Test<'a> = (&'a str, &'a dyn Fn(usize) -> bool);
            let whole_file = [(0..rows as u32).collect()];
            let is_counter = |column: usize| {
                // A data frame's index has gaps once rows are dropped.
                let is_index =
                    column == 0
                        && grid.layout.header.as_ref().is_some_and(|header| {
                            ["", "index", "Unnamed: 0"].contains(&header.get(0))
                        });
                let steps = Some(steps(column))
                    .filter(Steps::is_counter)
                    .unwrap_or_else(|| Steps::of(grid, column, &whole_file));
                steps.is_counter()
                    || (is_index && steps.is_whole && steps.zeros == 0 && steps.is_ordered())
            };
            // Text among a few numbers marks a column of remarks, which is no signal even where gaps do no harm.
            let is_too_empty = |column: usize| {
                2 * counts[column].good < rows - grid.gaps.len()
                    && (options.missing != Missing::PerColumn || counts[column].bad > 0)
            };
            let tests: [Test<'_>; 4] = [
                ("a data frame's index", &|column| names[column].starts_with("__index_level_")),
                ("a row counter", &is_counter),
                ("a part of the date", &|column| {
                    calendar::is_part(&names[column]) && steps(column).is_whole
                }),
                ("mostly empty", &is_too_empty),
            ];
            for (reason, test) in tests {
                let (failed, passed): (Vec<usize>, Vec<usize>) = free
                    .iter()
                    .filter(|&&column| reasons[column].is_none())
                    .partition(|&&column| test(column));
                failed
                    .into_iter()
                    .filter(|_| !passed.is_empty())
                    .for_each(|column| reasons[column] = Some(reason));
            }
            roles.signals =
                free.iter().copied().filter(|&column| reasons[column].is_none()).collect();
            if let (&[only], Some(text)) =
                (&roles.signals[..], free.iter().find(|&&column| reasons[column] == Some("text")))
                && rows > 10
                && is_counter(only)
            {
                let message = format!(
                    "{:?} only counts the rows, and {:?} holds text; --columns takes either as it is",
                    names[only], names[*text]
                );
                return Err(Error::new(ErrorKind::Column, None, message));
            }
            // A delimiter at the end of every line makes a column that nobody meant.
            let is_meant =
                |column: &&usize| reasons[**column] != Some("empty") || is_named(**column);
            skipped.extend(
                free.iter().filter(is_meant).filter_map(|&column| {
                    Some(format!("{:?} ({})", names[column], reasons[column]?))
                }),
            );
        }
        if roles.signals.is_empty() {
            let message = format!(
                "there is no column of numbers, only {}",
                list(names.iter().map(|name| format!("{name:?}")))
            );
            return Err(Error::new(ErrorKind::Column, None, message));
        }
        let quoted = |columns: Vec<usize>| {
            list(columns.into_iter().map(|column| format!("{:?}", names[column])))
        };
        roles.note = format!("using {}", quoted(roles.signals.clone()));
        roles.note += &match roles.time {
            Some(time) => {
                let rest = roles.calendar.iter().copied().skip(1).chain(roles.clock);
                format!("; the time is {}", quoted([time].into_iter().chain(rest).collect()))
            }
            None => "; there is no time column".into(),
        };
        roles.has_skipped = !skipped.is_empty();
        if roles.has_skipped {
            roles.note += &format!("; skipped {}", list(skipped.into_iter()));
        }
        Ok(roles)
    }

    fn is_taken(&self, column: usize) -> bool {
        [self.time, self.clock, self.group, self.label].contains(&Some(column))
            || self.calendar.contains(&column)
            || self.signals.contains(&column)
    }
}
