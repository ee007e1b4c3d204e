//! Which columns are signals, when none were named.

use cpd_core::Missing;

use super::steps::Steps;
use super::time::is_time_of_day;
use super::{Reason, Roles, calendar};
use crate::cell::notation::Kind;
use crate::error::{Error, ErrorKind};
use crate::grid::{Counts, Grid};
use crate::groups::Groups;
use crate::options::Options;

fn header_cell(grid: &Grid, column: usize) -> Option<&str> {
    grid.layout.header.as_ref().map(|header| header.get(column))
}

fn is_counter(grid: &Grid, column: usize, groups: &[Vec<u32>], whole_file: &[Vec<u32>]) -> bool {
    // A data frame's index has gaps once rows are dropped.
    let is_index = column == 0 && matches!(header_cell(grid, 0), Some("" | "index" | "Unnamed: 0"));
    let steps = Some(Steps::of(grid, column, groups))
        .filter(Steps::is_counter)
        .unwrap_or_else(|| Steps::of(grid, column, whole_file));
    steps.is_counter() || (is_index && steps.is_whole && steps.zeros == 0 && steps.is_ordered())
}

impl Roles {
    pub(super) fn choose_signals(
        &mut self,
        grid: &Grid,
        groups: &Groups,
        options: &Options,
    ) -> Result<(), Error> {
        let (names, kinds, rows) = (&grid.layout.names, &grid.layout.kinds, grid.lines.len());
        let numeric = self.numeric(grid);
        let is_named =
            |column: usize| header_cell(grid, column).is_some_and(|name| !name.is_empty());
        let first_reason = |column: usize| match kinds[column] {
            _ if numeric.binary_search(&column).is_ok() => None,
            Kind::Empty | Kind::Number if grid.counts(column) == Counts::default() => {
                let is_awaited = options.awaits_empty_columns
                    && is_named(column)
                    && (grid.is_frame || !numeric.is_empty());
                (!is_awaited).then_some(Reason::Empty)
            }
            Kind::Date => Some(Reason::NotTheTime),
            _ => Some(Reason::Text),
        };
        let free = (0..names.len()).filter(|&column| !self.is_taken(column));
        let mut reasons: Vec<(usize, Option<Reason>)> =
            free.map(|column| (column, first_reason(column))).collect();

        let all_rows;
        let whole_file = match &groups.rows[..] {
            one @ [_] => one,
            _ => {
                all_rows = [(0..rows as u32).collect()];
                &all_rows
            }
        };
        let is_counter = |column: usize| {
            kinds[column] != Kind::Date && is_counter(grid, column, &groups.rows, whole_file)
        };
        let steps = |column: usize| Steps::of(grid, column, &groups.rows);
        let fails = |reason: Reason, column: usize| match reason {
            Reason::NotTheTime => {
                kinds[column] == Kind::Date && is_time_of_day(grid, column, &groups.rows)
            }
            Reason::Index => names[column].starts_with("__index_level_"),
            Reason::Counter => is_counter(column),
            Reason::PartOfDate => calendar::is_part(&names[column]) && steps(column).is_whole,
            Reason::OfGroup => groups.are_found && steps(column).is_constant(),
            // Text among a few numbers marks a column of remarks, which is no signal even where gaps do no harm.
            _ => {
                let Counts { good, bad } = grid.counts(column);
                2 * good < rows - grid.gaps.len()
                    && (options.missing != Missing::PerColumn || bad > 0)
            }
        };
        let has_categories = options.keeps_categories
            && reasons.iter().any(|&(_, reason)| reason == Some(Reason::Text));
        // Each of these gives way only while a better column is left.
        for reason in [
            Reason::NotTheTime,
            Reason::Index,
            Reason::Counter,
            Reason::PartOfDate,
            Reason::OfGroup,
            Reason::MostlyEmpty,
        ] {
            let left = reasons.iter_mut().filter(|(_, reason)| reason.is_none());
            let (failed, passed): (Vec<_>, Vec<_>) =
                left.partition(|(column, _)| fails(reason, *column));
            if !passed.is_empty() || has_categories {
                failed.into_iter().for_each(|failed| failed.1 = Some(reason));
            }
        }
        for (column, reason) in reasons {
            match reason {
                None => self.signals.push(column),
                // A delimiter at the end of every line makes a column that nobody meant.
                Some(Reason::Empty) if !is_named(column) => {}
                Some(reason) => self.skipped.push((column, reason)),
            }
        }
        let text = self.skipped.iter().find(|(_, reason)| *reason == Reason::Text);
        match (&self.signals[..], text) {
            (&[only], Some(&(text, _))) if rows > 10 && !grid.is_frame && is_counter(only) => {
                let message = format!(
                    "{:?} only counts the rows, and {:?} holds text; --columns takes either as it is",
                    names[only], names[text]
                );
                Err(Error::new(ErrorKind::Column, None, message))
            }
            _ => Ok(()),
        }
    }
}
