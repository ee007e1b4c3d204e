//! Which column is the time, which tell series apart, and which are signals.

pub(crate) mod calendar;
pub(crate) mod long;
mod signals;
mod steps;
mod time;

use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::groups::Groups;
use crate::names::{find, list, quoted};
use crate::options::Options;

#[derive(Debug, Clone, Default)]
pub(crate) struct Roles {
    pub(crate) time: Option<usize>,
    /// The time of day, if it has a column of its own.
    pub(crate) clock: Option<usize>,
    /// The year, which is then the time's column, and the month and so on, if each has a column of its own.
    pub(crate) calendar: Vec<usize>,
    pub(crate) group: Vec<usize>,
    pub(crate) label: Option<usize>,
    pub(crate) signals: Vec<usize>,
    /// The other columns, each with the reason.
    pub(crate) skipped: Vec<(usize, Reason)>,
}

/// Why a column is no signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    Empty,
    MostlyEmpty,
    Text,
    NotTheTime,
    Index,
    Counter,
    PartOfDate,
    OfGroup,
}

impl Reason {
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::MostlyEmpty => "mostly empty",
            Self::Text => "text",
            Self::NotTheTime => "not the time",
            Self::Index => "a data frame's index",
            Self::Counter => "a row counter",
            Self::PartOfDate => "a part of the date",
            Self::OfGroup => "the same throughout each group",
        }
    }
}

impl Roles {
    pub(crate) fn choose(grid: &Grid, groups: &Groups, options: &Options) -> Result<Self, Error> {
        let names = &grid.layout.names;
        let named =
            |name: &Option<String>| name.as_deref().map(|name| find(names, name)).transpose();
        let mut roles = Self {
            time: named(&options.time)?,
            group: groups.columns.clone(),
            label: named(&options.label)?,
            ..Self::default()
        };
        for name in &options.columns {
            let column = find(names, name)?;
            if roles.is_taken(column) {
                let message = format!("column {:?} is named twice", names[column]);
                return Err(Error::new(ErrorKind::Column, None, message));
            }
            roles.signals.push(column);
        }
        if !options.has_no_time {
            roles.choose_time(grid, &groups.rows);
        }
        if options.columns.is_empty() {
            roles.choose_signals(grid, groups, options)?;
        }
        if roles.signals.is_empty() && !options.keeps_categories {
            let message =
                format!("there is no column of numbers, only {}", quoted(names, 0..names.len()));
            return Err(Error::new(ErrorKind::Column, None, message));
        }
        Ok(roles)
    }

    /// The columns that hold the time, from the largest part down.
    pub(crate) fn time_columns(&self) -> impl Iterator<Item = usize> {
        self.time.into_iter().chain(self.calendar.iter().copied().skip(1)).chain(self.clock)
    }

    /// What was used, and what was skipped.
    pub(crate) fn note(&self, names: &[String]) -> String {
        let mut note = format!("using {}", quoted(names, self.signals.iter().copied()));
        note += &match self.time {
            Some(_) => format!("; the time is {}", quoted(names, self.time_columns())),
            None => "; there is no time column".into(),
        };
        if !self.skipped.is_empty() {
            let with_reason = |&(column, reason): &(usize, Reason)| {
                format!("{:?} ({})", names[column], reason.words())
            };
            note += &format!("; skipped {}", list(self.skipped.iter().map(with_reason)));
        }
        note
    }

    /// The skipped columns in which something may have changed.
    pub(crate) fn unsearched(&self, names: &[String]) -> Vec<String> {
        let may_hold_change = |skipped: &&(usize, Reason)| {
            matches!(skipped.1, Reason::Text | Reason::MostlyEmpty | Reason::NotTheTime)
        };
        self.skipped
            .iter()
            .filter(may_hold_change)
            .map(|&(column, _)| names[column].clone())
            .collect()
    }

    fn is_taken(&self, column: usize) -> bool {
        [self.time, self.clock, self.label].contains(&Some(column))
            || [&self.group, &self.calendar, &self.signals].iter().any(|all| all.contains(&column))
    }

    /// The free columns that are mostly numbers, or durations.
    fn numeric(&self, grid: &Grid) -> Vec<usize> {
        let is_numeric = |&column: &usize| {
            let counts = grid.counts(column);
            !self.is_taken(column) && counts.good > 0 && counts.good >= counts.bad
        };
        (0..grid.columns.len()).filter(is_numeric).collect()
    }
}
