//! Tables whose times run across the header. Each of their rows becomes a column.

use std::collections::HashSet;

use crate::cell::date::{self, DateOrder};
use crate::cell::notation::Kind;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::layout::Layout;
use crate::limits::{MAX_COLUMNS, SAMPLE_ROWS};
use crate::names::{find, is_time_name};
use crate::options::Options;
use crate::record::Record;
use crate::split::{Syntax, usual};

/// The header is among so many of the first rows.
const FIRST_ROWS: usize = 30;

/// The row that holds the times, and the columns that do.
struct Across {
    header: usize,
    times: std::ops::Range<usize>,
}

/// Such as `2019`, or the World Bank's `2019 [YR2019]`.
fn year(cell: &str) -> Option<f64> {
    let digits = cell.split_once(" [").map_or(cell, |(digits, _)| digits);
    digits.parse::<u16>().ok().filter(|year| (1700..=2100).contains(year)).map(f64::from)
}

fn is_time(cell: &str) -> bool {
    year(cell).is_some() || Kind::of(cell) == Kind::Date
}

/// Whether they keep to one direction: as dates, or as years that are at most ten apart.
fn are_in_order(cells: &[&str]) -> bool {
    let steps = |time: &dyn Fn(&str) -> Option<f64>| -> Option<Vec<f64>> {
        cells.windows(2).map(|pair| Some(time(pair[1])? - time(pair[0])?)).collect()
    };
    let are_within = |steps: Vec<f64>, most: f64| {
        steps.iter().all(|step| step * steps[0] > 0.0 && step.abs() <= most)
    };
    let in_order = |&(_, order): &(&str, DateOrder)| {
        let steps = steps(&|cell| Some(date::parse(cell, order)?.seconds));
        steps.is_some_and(|steps| are_within(steps, f64::MAX))
    };
    (cells.len() > 3 && steps(&year).is_some_and(|steps| are_within(steps, 10.0)))
        || (cells.len() > 2 && DateOrder::NAMED.iter().any(in_order))
}

fn find_across(records: &[Record]) -> Option<Across> {
    let rows =
        || records.iter().enumerate().filter(|(_, row)| !row.is_comment && row.filled_len() > 0);
    let across = |(header, record): (usize, &Record)| {
        let cells: Vec<&str> = record.iter().take(record.filled_len()).collect();
        let start = cells.iter().position(|cell| is_time(cell))?;
        let times = start..start + cells[start..].iter().take_while(|cell| is_time(cell)).count();
        let below: Vec<&Record> =
            rows().filter(|row| row.0 > header).map(|row| row.1).take(5).collect();
        let is_row_of_values = |row: &&Record| {
            let has_time = row.iter().take(start).any(|cell| Kind::of(cell) == Kind::Date);
            !has_time && !times.clone().all(|column| is_time(row.get(column)))
        };
        let is_across = 2 * times.len() >= cells.len()
            && are_in_order(&cells[times.clone()])
            && cells[..start].iter().all(|cell| Kind::of(cell) != Kind::Number)
            && !below.is_empty()
            && below.iter().all(is_row_of_values);
        // Under such a name, numbers in order are the time, and the header's years only name the series.
        let runs_down = |column: usize| {
            is_time_name(cells[column])
                && below.iter().all(|row| Kind::of(row.get(column)) == Kind::Number)
        };
        (is_across && !(0..start).any(runs_down)).then_some(Across { header, times })
    };
    // The first row with several values is the header, or else is below it.
    let is_full = |(_, row): &(usize, &Record)| {
        row.iter()
            .filter(|cell| matches!(Kind::of(cell), Kind::Number | Kind::Date) || is_time(cell))
            .count()
            > 2
    };
    rows().take(FIRST_ROWS).find(is_full).and_then(across)
}

/// Whether a table that starts so is to be turned. It is not if the columns that were named are in its header.
pub(crate) fn is_wanted(records: &[Record], options: &Options) -> bool {
    let is_unclaimed = |across: Across| {
        let header: Vec<String> = records[across.header].iter().map(Into::into).collect();
        let mut named =
            options.columns.iter().chain(&options.time).chain(&options.group).peekable();
        named.peek().is_none() || !named.all(|name| find(&header, name).is_ok())
    };
    let may_guess = options.header != Some(false) && !options.has_no_time;
    options.transposes || (may_guess && find_across(records).is_some_and(is_unclaimed))
}

/// Keeps one more row of a table that is to be turned.
pub(crate) fn push(records: &mut Vec<Record>, record: Record) -> Result<(), Error> {
    if records.len() > MAX_COLUMNS + FIRST_ROWS {
        let message = format!(
            "the times run across the header, but the rows are too many to become columns, as the limit is {MAX_COLUMNS}"
        );
        return Err(Error::new(ErrorKind::Limit, Some(record.line), message));
    }
    records.push(record);
    Ok(())
}

/// The first row of the usual width is the header, and a first column that holds words names the rows.
fn forced(records: &[Record]) -> Across {
    let rows = || records.iter().filter(|row| !row.is_comment && row.filled_len() > 0);
    let width = usual(rows().map(Record::len));
    let header = records.iter().position(|row| !row.is_comment && row.len() == width).unwrap_or(0);
    let has_words = |column: &usize| {
        rows().filter(|row| row.len() == width).any(|row| Kind::of(row.get(*column)) == Kind::Text)
            && rows().next_back().is_some_and(|row| Kind::of(row.get(*column)) != Kind::Number)
    };
    Across { header, times: (0..width).take_while(has_words).count()..width }
}

/// From the first column that tells the rows apart, or else from all that vary.
fn names_of(rows: &[&Record], labels: usize) -> Vec<String> {
    let distinct =
        |column: usize| rows.iter().map(|row| row.get(column)).collect::<HashSet<_>>().len();
    let columns: Vec<usize> = match (0..labels).find(|&column| distinct(column) == rows.len()) {
        Some(column) => vec![column],
        None => (0..labels).filter(|&column| distinct(column) > 1).collect(),
    };
    let name = |row: &&Record| match columns.is_empty() {
        true => format!("line {}", row.line),
        false => columns.iter().map(|&column| row.get(column)).collect::<Vec<_>>().join(" / "),
    };
    rows.iter().map(name).collect()
}

pub(crate) fn turn(
    records: &[Record],
    syntax: Option<&Syntax>,
    options: &Options,
) -> Result<Grid, Error> {
    let found = find_across(records);
    let has_times = found.is_some();
    let Across { header, times } = found.unwrap_or_else(|| forced(records));
    let header_row = records.get(header).ok_or_else(Error::no_rows)?;
    let is_row = |row: &&Record| !row.is_comment && row.filled_len() > 0;
    let (rows, notes): (Vec<&Record>, Vec<&Record>) =
        records[header + 1..].iter().filter(is_row).partition(|row| row.len() > times.start.max(1));
    if let Some(row) = rows.iter().find(|row| row.filled_len() > header_row.len()) {
        let message = format!("cells: {} here, but {} in the header", row.len(), header_row.len());
        return Err(Error::new(ErrorKind::Layout, Some(row.line), message));
    }
    let all: Vec<&Record> = [header_row].into_iter().chain(rows).collect();
    let mut names = names_of(&all[usize::from(has_times)..], times.start);
    if has_times {
        names.insert(0, "time".into());
    }
    let record = |column: usize| {
        let cell = |(at, row): (usize, &&Record)| match (at, year(row.get(column))) {
            (0, Some(year)) if has_times => year.to_string(),
            _ => row.get(column).into(),
        };
        let mut record: Record = all.iter().enumerate().map(cell).collect();
        record.line = header_row.line.max(1);
        record
    };
    let turned: Vec<Record> = times.clone().map(record).collect();
    let sample = &turned[..turned.len().min(SAMPLE_ROWS)];
    let mut layout = Layout::new(sample, syntax, Some(names.iter().collect()), options)?;
    let why = if has_times { "the times run across the header, so " } else { "" };
    layout.notes.push(format!("{why}the table is turned: each of its rows is a column"));
    let lines: Vec<usize> = notes.iter().map(|row| row.line).collect();
    layout.notes.extend(crate::layout::lines_note(&lines, "with no values"));
    let others = header_row.iter().skip(times.end).filter(|name| !name.is_empty());
    layout.notes.extend(others.map(|name| format!("skipped {name:?}, which is no time")));
    let mut grid = Grid::with_records(layout, &turned, options)?;
    grid.is_turned = true;
    Ok(grid)
}
