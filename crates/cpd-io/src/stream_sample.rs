//! What the first lines of a stream show: its layout, and its columns.

use crate::columns::Columns;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::groups::Groups;
use crate::layout::{Kind, Layout, Role};
use crate::names::is_time_name;
use crate::options::Options;
use crate::order;
use crate::record::Record;
use crate::roles::Roles;
use crate::split::{Splitter, Syntax};
use crate::times::Times;

pub(crate) struct Sample {
    pub(crate) splitter: Splitter,
    pub(crate) layout: Layout,
    pub(crate) roles: Roles,
    pub(crate) columns: Columns,
    /// Whether more lines could hardly tell otherwise.
    pub(crate) is_plain: bool,
    /// The lines that could be split.
    records: Vec<Record>,
}

impl Sample {
    /// From lines with their numbers. The columns are those that are `known` from an earlier input, or else those of
    /// these `names` if there is a header.
    pub(crate) fn of(
        lines: &[(usize, String)],
        options: &Options,
        known: Option<&Columns>,
        names: &[String],
    ) -> Result<Self, Error> {
        let (mut options, mut record) = (options.clone(), Record::default());
        let mut splitter = Splitter::for_lines(lines, &options)?;
        splitter.spans_lines = false;
        let split = |(number, line): &(usize, String)| {
            splitter.push(*number, line, &mut record).ok().map(|_| record.clone())
        };
        let records: Vec<Record> = lines.iter().filter_map(split).collect();
        let mut layout = Layout::of_text(&records, &splitter.syntax, &options)?;
        let has_header = layout.header.is_some();
        let is_keyed = matches!(&splitter.syntax, Syntax::Json(keys) if !keys.is_empty());
        if let Some(known) = known {
            known.check(&layout.names, has_header, is_keyed)?;
            if !has_header {
                layout.names.clone_from(&known.names);
            }
            known.select(&mut options, &layout.names);
        } else if has_header && !names.is_empty() {
            options.columns = names.into();
        }
        // Bad lines are reported when their turn comes.
        let is_row = |record: &&Record| layout.role(record).is_ok_and(|role| role != Role::Footer);
        let rows: Vec<&Record> = records[layout.first..].iter().filter(is_row).collect();
        let mut grid = Grid::new(layout, &options);
        rows.iter().try_for_each(|record| grid.push(record))?;
        let groups = Groups::of(&grid, &options)?.rows;
        let roles = Roles::choose(&grid, &groups, &options)?;
        let times = Times::of(&mut grid, &roles, &groups, options.date_order);
        let is_ambiguous =
            times.as_ref().map_or(true, |times| times.iter().any(|times| times.note.is_some()));
        let times = times.ok().flatten();
        let hint = times.as_ref().map(|times| check_order(times, &groups)).transpose()?.flatten();

        let layout = grid.layout;
        let doubt = roles.signals.iter().find_map(|&column| layout.doubts[column].clone());
        // Numbers may look like times, or like none, for a while; and objects may bring more keys.
        let is_time_plain = roles.time.is_none_or(|time| {
            options.time.is_some()
                || layout.kinds[time] == Kind::Date
                || is_time_name(&layout.names[time])
        });
        let is_plain = is_time_plain
            && !(is_keyed || is_ambiguous || roles.has_skipped)
            && doubt.is_none()
            && 2 * rows.len() > lines.len()
            && roles.signals.iter().all(|&column| layout.kinds[column] == Kind::Number);
        let notes = [roles.note.clone()].into_iter().chain(layout.notes.clone());
        let columns = Columns {
            names: layout.names.clone(),
            signals: roles.signals.clone(),
            time: roles.time,
            group: roles.group,
            decimal: layout.decimal(&roles.signals),
            date_order: known
                .and_then(|known| known.date_order)
                .or(times.and_then(|times| times.order)),
            notes: notes.chain(doubt).chain(hint).collect(),
        };
        Ok(Self { splitter, layout, roles, columns, is_plain, records })
    }

    /// Whether the line of this number comes after the preamble and the header.
    pub(crate) fn is_row(&self, line: usize) -> bool {
        let start = self.records.get(self.layout.first).map_or(usize::MAX, |record| record.line);
        let after_header = self.layout.header.as_ref().map_or(start, |header| header.line + 1);
        // A line that could not be split has no record.
        line >= start
            || (line >= after_header && self.records.iter().all(|record| record.line != line))
    }
}

/// Refuses times that fall, and gives a hint if many repeat.
fn check_order(times: &Times, groups: &[Vec<u32>]) -> Result<Option<String>, Error> {
    let pairs = groups.iter().flat_map(|rows| rows.windows(2));
    let steps = pairs.map(|pair| (times.values[pair[0] as usize], times.values[pair[1] as usize]));
    let falls = steps.clone().filter(|(from, to)| to < from).count();
    if falls >= 3 && 2 * falls > steps.clone().count() {
        let message = "the newest row is first, but a stream must start with the oldest";
        return Err(Error::new(ErrorKind::Layout, None, message));
    }
    let repeats = steps.filter(|(from, to)| to == from).count();
    let hint =
        "many rows repeat the time before them; if the input holds several series, give --group";
    Ok(order::are_too_many(repeats, times.values.len()).then(|| hint.into()))
}
