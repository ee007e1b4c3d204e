//! What the first lines of a stream show: its layout, and its columns.

use crate::cell::notation::{Kind, Notation};
use crate::codes::{Codes, Range};
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::layout::{Layout, Role};
use crate::names::is_time_name;
use crate::options::Options;
use crate::order;
use crate::record::Record;
use crate::roles::Roles;
use crate::roles::long::Arrangement;
use crate::split::{Splitter, Syntax};
use crate::stream::columns::Columns;
use crate::times::Times;
use crate::transpose;

pub(crate) struct Sample {
    pub(crate) splitter: Splitter,
    pub(crate) layout: Layout,
    pub(crate) roles: Roles,
    pub(crate) columns: Columns,
    /// Whether more lines could hardly tell otherwise.
    pub(crate) is_plain: bool,
    /// By signal, the range of its values that are no codes.
    pub(crate) ranges: Vec<Range>,
    /// The lines that could be split.
    records: Vec<Record>,
    /// The last line that is part of a header over several.
    joined_until: usize,
}

/// A quoted name may run over so many lines.
const MAX_SPAN: usize = 20;

/// The records of some lines, and the last line that was joined to an earlier one. Only above the first number may a quote
/// stay open, as one stray quote must not swallow rows.
fn split(splitter: &mut Splitter, lines: &[(usize, String)]) -> (Vec<Record>, usize) {
    let (mut records, mut record, mut joined_until) = (Vec::<Record>::new(), Record::default(), 0);
    let has_values = |record: &Record| {
        record.iter().any(|cell| matches!(Kind::of(cell), Kind::Number | Kind::Date))
    };
    let (mut next, mut is_above_data) = (0, true);
    splitter.spans_lines = false;
    while let Some((number, line)) = lines.get(next) {
        let mut is_split = splitter.push(*number, line, &mut record).is_ok();
        if !is_split && is_above_data {
            let mut text = line.clone();
            let is_closed = |(_, more): &(usize, String)| {
                text += &format!("\n{more}");
                splitter.push(*number, &text, &mut record).is_ok()
            };
            let span = lines[next + 1..].iter().take(MAX_SPAN).position(is_closed);
            if let Some(span) = span.filter(|_| !has_values(&record)) {
                next += span + 1;
                (is_split, joined_until) = (true, lines[next].0);
            }
        }
        is_above_data &= !(is_split && has_values(&record));
        records.extend(is_split.then(|| record.clone()));
        next += 1;
    }
    (records, joined_until)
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
        let mut options = options.clone();
        options.units = known.map(|known| known.units.clone()).unwrap_or_default();
        let mut splitter = Splitter::for_lines(lines, &options)?;
        let (records, joined_until) = split(&mut splitter, lines);
        if known.is_none() && transpose::is_wanted(&records, &options) {
            let message = "the times run across the header, but a stream cannot be turned; `cpd detect` reads it";
            return Err(Error::new(ErrorKind::Layout, None, message));
        }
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
        grid.finish();
        let Arrangement { groups, roles, note: group_note } = Arrangement::of(&grid, &options)?;
        let (groups, codes) = (groups.rows, Codes::new(&options));
        let range = |&column: &usize| {
            let mut range = Range::EMPTY;
            (0..grid.lines.len() as u32)
                .for_each(|row| codes.widen(&mut range, grid.number(row, column)));
            range
        };
        let ranges = roles.signals.iter().map(range).collect();
        let cell_notes = grid.note_on_units(&roles.signals);
        let times = Times::of(&mut grid, &roles, &groups, options.date_order);
        let is_ambiguous =
            times.as_ref().map_or(true, |times| times.iter().any(|times| times.is_order_open));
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
            && !(is_keyed
                || is_ambiguous
                || !roles.skipped.is_empty()
                || !roles.group.is_empty() && options.group.is_none())
            && doubt.is_none()
            && 2 * rows.len() > lines.len()
            && roles.signals.iter().all(|&column| layout.kinds[column] == Kind::Number);
        let notes =
            [roles.note(&layout.names)].into_iter().chain(layout.notes.clone()).chain(cell_notes);
        let unit = |&column: &usize| match &layout.notations[column] {
            Notation::Quantity(unit) => Some((layout.names[column].clone(), unit.clone())),
            _ => None,
        };
        let columns = Columns {
            names: layout.names.clone(),
            signals: roles.signals.clone(),
            time: roles.time,
            group: roles.group.clone(),
            units: roles.signals.iter().filter_map(unit).collect(),
            skipped: roles.unsearched(&layout.names),
            decimal: layout.decimal(&roles.signals),
            date_order: known
                .and_then(|known| known.date_order)
                .or(times.and_then(|times| times.order)),
            notes: notes.chain(doubt).chain(group_note.or(hint)).collect(),
        };
        Ok(Self { splitter, layout, roles, columns, is_plain, ranges, records, joined_until })
    }

    /// Whether the line of this number comes after the preamble and the header.
    pub(crate) fn is_row(&self, line: usize) -> bool {
        let start = self.records.get(self.layout.first).map_or(usize::MAX, |record| record.line);
        let after_header = self
            .layout
            .header
            .as_ref()
            .map_or(start, |header| header.line.max(self.joined_until) + 1);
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
