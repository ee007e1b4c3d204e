//! Long format: several series in one table, which a column tells apart.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::Roles;
use crate::cell::notation::Kind;
use crate::error::Error;
use crate::grid::Grid;
use crate::groups::Groups;
use crate::names::{is_among, quoted};
use crate::options::Options;

/// A series has at least so many rows, on average.
const LEAST_ROWS: usize = 4;
/// The rows that tell whether series take turns.
const SAMPLE: usize = 20_000;
const SERIES_NAMES: &str = "metric series sensor device host instance variable measurement field _field channel station tag name";

/// What the table is taken to hold.
pub(crate) struct Arrangement {
    pub(crate) groups: Groups,
    pub(crate) roles: Roles,
    /// On the columns that tell series apart, or seem to.
    pub(crate) note: Option<String>,
}

/// For each row, a number that is the same where the time is, or with no time the label.
fn time_hashes(grid: &Grid, roles: &Roles) -> Vec<u64> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let of_cell = |row: usize, column: usize| match (
        &grid.columns[column].texts,
        &grid.columns[column].stamps,
    ) {
        (Some(texts), _) => hasher.hash_one(texts.get(row)),
        (_, Some(stamps)) => stamps.counts[row] as u64,
        _ => grid.number(row as u32, column).to_bits(),
    };
    let mix = |hash: u64, part: u64| (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ part;
    let columns = || roles.time_columns().chain(roles.label.filter(|_| roles.time.is_none()));
    (0..grid.lines.len())
        .map(|row| columns().map(|column| of_cell(row, column)).fold(0, mix))
        .collect()
}

/// The rows whose time an earlier row of their group has.
fn repeats(times: &[u64], groups: &Groups) -> usize {
    let in_group = |rows: &Vec<u32>| {
        let mut times: Vec<u64> = rows.iter().map(|&row| times[row as usize]).collect();
        times.sort_unstable();
        times.windows(2).filter(|pair| pair[0] == pair[1]).count()
    };
    groups.rows.iter().map(in_group).sum()
}

/// The fewest of the `keys` under which the times hardly repeat, if they do repeat without.
fn separate(grid: &Grid, roles: &Roles, whole: &Groups, keys: &[usize]) -> Option<Groups> {
    let times = time_hashes(grid, roles);
    let pooled = repeats(&times, whole);
    let (mut chosen, mut left) = (Vec::new(), pooled);
    while 10 * pooled >= times.len() {
        let with = |&key: &usize| Groups::by(grid, [&chosen[..], &[key]].concat());
        let tried = keys.iter().filter(|key| !chosen.contains(key)).map(with);
        let tried = tried.filter(|groups| LEAST_ROWS * groups.rows.len() <= times.len());
        let (count, groups) =
            tried.map(|groups| (repeats(&times, &groups), groups)).min_by_key(|tried| tried.0)?;
        if 50 * count <= pooled {
            return Some(groups);
        } else if count >= left {
            break;
        }
        (chosen, left) = (groups.columns, count);
    }
    None
}

/// Whether the values of a column keep taking turns, and either its name says that they are series or they account for
/// most of a signal's variance.
fn is_likely(grid: &Grid, roles: &Roles, key: usize) -> bool {
    let Some(keys) = &grid.columns[key].keys else { return false };
    let of_row = &keys.of_row[..keys.of_row.len().min(SAMPLE)];
    let count = of_row.iter().max().map_or(0, |&last| last as usize + 1);
    let turns = of_row.windows(2).filter(|pair| pair[0] != pair[1]).count();
    let explains = |&signal: &usize| {
        let mut sums = vec![(0.0, 0.0); count];
        let values = || {
            (0..)
                .zip(of_row)
                .map(|(row, &key)| (key as usize, grid.number(row, signal)))
                .filter(|(_, value)| value.is_finite())
        };
        values().for_each(|(key, value)| sums[key] = (sums[key].0 + value, sums[key].1 + 1.0));
        let mean = values().map(|(_, value)| value).sum::<f64>() / values().count() as f64;
        let within: f64 =
            values().map(|(key, value)| (value - sums[key].0 / sums[key].1).powi(2)).sum();
        2.0 * within < values().map(|(_, value)| (value - mean).powi(2)).sum()
    };
    let name = grid.layout.names[key].trim_end_matches("_id");
    let is_named = is_among(name, SERIES_NAMES);
    (2..=of_row.len() / (2 * LEAST_ROWS)).contains(&count)
        && ((is_named && turns >= count)
            || (turns > 4 * count && roles.signals.iter().take(8).any(explains)))
}

/// A signal of whole numbers, such as an identifier, that would tell apart the rows of each time.
fn numbered_series(grid: &Grid, roles: &Roles) -> Option<usize> {
    let rows = 0..grid.lines.len().min(SAMPLE) as u32;
    let is_numbering =
        |column: &usize| rows.clone().all(|row| grid.number(row, *column).fract() == 0.0);
    let mut candidates = roles.signals.iter().copied().take(4).filter(is_numbering).peekable();
    candidates.peek().filter(|_| roles.signals.len() > 1 && roles.time.is_some())?;
    let times = time_hashes(grid, roles);
    let distinct = |of: &dyn Fn(u32) -> (u64, u64)| {
        rows.clone().map(of).collect::<std::collections::HashSet<_>>().len()
    };
    let is_pooled = 3 * distinct(&|row| (times[row as usize], 0)) <= 2 * rows.len();
    candidates.find(|&column| {
        let number = |row: u32| grid.number(row, column).to_bits();
        is_pooled
            && LEAST_ROWS * distinct(&|row| (0, number(row))) <= rows.len()
            && distinct(&|row| (times[row as usize], number(row))) == rows.len()
    })
}

fn advice(grid: &Grid, columns: &[usize], is_sure: bool) -> String {
    let names: Vec<&str> =
        columns.iter().map(|&column| grid.layout.names[column].as_str()).collect();
    let (flag, columns) = (names.join(","), quoted(&grid.layout.names, columns.iter().copied()));
    let is_bare = flag.chars().all(|c| c.is_alphanumeric() || "_,.-".contains(c));
    let flag = if is_bare { flag } else { format!("{flag:?}") };
    match is_sure {
        true => format!(
            "the rows are of several series, told apart by {columns}, but are taken as one; give --group {flag}"
        ),
        false => format!(
            "the rows may be of several series, told apart by {columns}; if so, give --group {flag}"
        ),
    }
}

impl Arrangement {
    pub(crate) fn of(grid: &Grid, options: &Options) -> Result<Self, Error> {
        let groups = Groups::by(grid, options.group_columns(&grid.layout.names)?);
        let roles = Roles::choose(grid, &groups, options)?;
        if options.group.is_some() {
            return Ok(Self { groups, roles, note: None });
        }
        let varies = |column: &usize| {
            let keys = grid.columns[*column].keys.as_ref().map_or(0, |keys| keys.names.len());
            (2..=grid.lines.len() / LEAST_ROWS).contains(&keys)
                && grid.layout.kinds[*column] == Kind::Text
                && !roles.is_taken(*column)
        };
        let keys: Vec<usize> = (0..grid.columns.len()).filter(varies).collect();
        let found = match grid.series_column.filter(|column| keys.contains(column)) {
            Some(column) => Some(Groups::by(grid, vec![column])),
            None if keys.is_empty() || (options.has_no_time && roles.label.is_none()) => None,
            None if roles.time.or(roles.label).is_some() => separate(grid, &roles, &groups, &keys),
            // Times that start again with each series are in no order as a whole.
            None => keys.iter().map(|&key| vec![key]).chain([keys.clone()]).find_map(|columns| {
                let within = Roles::choose(grid, &Groups::by(grid, columns), options).ok()?;
                within.time.and_then(|_| separate(grid, &within, &groups, &keys))
            }),
        };
        let note = match found {
            Some(found) if options.finds_groups => {
                let groups = Groups { are_found: true, ..found };
                let note = format!(
                    "the rows are of {} series, so they are grouped by {}; --no-group takes them as one",
                    groups.rows.len(),
                    quoted(&grid.layout.names, groups.columns.iter().copied())
                );
                return Ok(Self {
                    roles: Roles::choose(grid, &groups, options)?,
                    groups,
                    note: Some(note),
                });
            }
            Some(found) => Some(advice(grid, &found.columns, true)),
            None => (keys.iter().copied().find(|&key| is_likely(grid, &roles, key)))
                .or_else(|| numbered_series(grid, &roles))
                .map(|key| advice(grid, &[key], false)),
        };
        Ok(Self { groups, roles, note })
    }
}
