//! Tables as columns of numbers and of categories, for a test of drift between two.

use std::collections::{HashMap, HashSet};

use cpd_core::{Missing, Values, Variable};

use crate::cell::notation::{self, Kind, Notation};
use crate::cell::number;
use crate::codes::Codes;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::groups::Groups;
use crate::names::list;
use crate::options::Options;
use crate::roles::{Reason, Roles};

/// So few whole numbers may well be distinct without being identifiers.
const LEAST_IDENTIFIERS: usize = 10;

/// Among more distinct numbers, a tie that rounding has broken does no harm.
const MAX_ROUNDED: usize = 10_000;

/// A table's columns, with their missing values.
#[derive(Debug)]
pub struct Variables {
    /// Each column's name, and its cells or why it is left out.
    columns: Vec<(String, Result<Variable, &'static str>)>,
    /// Whether the user chose the columns, and so their order.
    are_named: bool,
    pub(crate) units: Vec<(String, String)>,
    /// What was assumed.
    pub notes: Vec<String>,
}

/// The columns that two tables share.
#[derive(Debug)]
pub struct Matched {
    /// In one order, and under the earlier table's names.
    pub tables: [Vec<Variable>; 2],
    /// The columns that were left out although they may have drifted.
    pub skipped: Vec<String>,
    /// Which were used, and which were not.
    pub note: String,
}

impl Variables {
    pub(crate) fn new(mut grid: Grid, options: &Options) -> Result<Self, Error> {
        grid.finish();
        let (roles, codes) =
            (Roles::choose(&grid, &Groups::by(&grid, Vec::new()), options)?, Codes::new(options));
        let skipped_for = |reasons: &[Reason]| {
            let skipped = roles.skipped.iter().filter(|(_, reason)| reasons.contains(reason));
            skipped.map(|&(column, _)| column).collect::<Vec<_>>()
        };
        let mut numeric = roles.signals.clone();
        numeric.retain(|&column| grid.columns[column].slot.is_some());
        numeric.extend(skipped_for(&[Reason::Empty]));
        grid.mask_codes(&codes, &numeric);
        let mut notes = std::mem::take(&mut grid.layout.notes);
        notes.extend(grid.notes_on_cells(&numeric, &codes));
        notes.extend(numeric.iter().find_map(|&column| grid.layout.doubts[column].clone()));

        let (names, are_named) = (&grid.layout.names, !options.columns.is_empty());
        // A blank line is a missing value only where it could be nothing else.
        let is_row = |row: &usize| names.len() == 1 || grid.gaps.binary_search(row).is_err();
        let mut rows: Vec<usize> = (0..grid.lines.len()).filter(is_row).collect();
        let mut numbers = numbers(&grid, &numeric, &mut rows, options.missing, &mut notes)?;
        let mut columns = Vec::new();
        let mut places = roles.signals.clone();
        if !are_named {
            places
                .extend(roles.time_columns().chain(roles.skipped.iter().map(|skipped| skipped.0)));
            places.sort_unstable();
        }
        for column in places {
            let name = &names[column];
            let reason = roles.skipped.iter().find(|skipped| skipped.0 == column);
            let cells = match (numbers.remove(&column), reason.map(|skipped| skipped.1)) {
                (Some(values), _) if !are_named && are_identifiers(name, &values) => {
                    Err("identifiers")
                }
                (Some(values), _) => Ok(Variable::numbers(name, values)),
                _ if grid.layout.kinds[column] == Kind::Date => {
                    presence(&grid, column, &rows).ok_or(DATES)
                }
                _ if roles.time_columns().any(|time| time == column) => {
                    Err("a time or a row counter")
                }
                (_, None | Some(Reason::Text | Reason::MostlyEmpty)) => {
                    categories(&grid, column, &rows, options).ok_or(UNREAD)
                }
                (_, Some(reason)) => Err(reason.words()),
            };
            columns.push((name.clone(), cells));
        }
        let unit = |&column: &usize| match &grid.layout.notations[column] {
            Notation::Quantity(unit) => Some((names[column].clone(), unit.clone())),
            _ => None,
        };
        Ok(Self { columns, are_named, units: numeric.iter().filter_map(unit).collect(), notes })
    }

    /// Pairs its columns with a later table's: by name, or in order if they were chosen.
    ///
    /// # Errors
    /// If only one table has some column of numbers, or no column is left.
    pub fn matched(self, later: Self, titles: [&str; 2]) -> Result<Matched, Error> {
        let refusal = |message: String| Err(Error::new(ErrorKind::Column, None, message));
        let lone = |name: &str, side: usize| {
            let (owner, other) = (titles[side], titles[1 - side]);
            refusal(format!(
                "{owner} has the column {name:?}, but {other} has not; choose with --columns, which takes places too"
            ))
        };
        let has_numbers = |column: &Variable| {
            matches!(column.values, Values::Numbers(_)) && column.missing() < column.rows()
        };
        let mut left: Vec<_> = later.columns.into_iter().map(Some).collect();
        let mut pairs = Vec::new();
        for (place, (name, cells)) in self.columns.into_iter().enumerate() {
            let partner = match self.are_named {
                true => left.get_mut(place),
                false => left.iter_mut().find(|other| other.as_ref().is_some_and(|o| o.0 == name)),
            };
            pairs.push((name, Some(cells), partner.and_then(Option::take).map(|other| other.1)));
        }
        pairs.extend(left.into_iter().flatten().map(|(name, cells)| (name, None, Some(cells))));

        let (mut tables, mut skipped, mut reasons) =
            ([Vec::new(), Vec::new()], Vec::new(), Vec::new());
        for (name, earlier, later) in pairs {
            let reason = match (earlier, later) {
                (Some(Ok(earlier)), Some(Ok(later)))
                    if [&earlier, &later].map(are_all_dates) == [true; 2] =>
                {
                    DATES
                }
                (Some(Ok(mut earlier)), Some(Ok(mut later))) => {
                    reconcile([&mut earlier.values, &mut later.values]);
                    later.name.clone_from(&earlier.name);
                    tables[0].push(earlier);
                    tables[1].push(later);
                    continue;
                }
                (Some(Err(reason)), _) | (_, Some(Err(reason))) => reason,
                (Some(Ok(alone)), None) if has_numbers(&alone) => return lone(&name, 0),
                (None, Some(Ok(alone))) if has_numbers(&alone) => return lone(&name, 1),
                _ => ONE_TABLE,
            };
            reasons.push(format!("{name:?} ({reason})"));
            skipped.extend([UNREAD, ONE_TABLE].contains(&reason).then_some(name));
        }
        let reasons =
            (!reasons.is_empty()).then(|| format!("; skipped {}", list(reasons.into_iter())));
        let reasons = reasons.unwrap_or_default();
        if tables[0].is_empty() {
            return refusal(format!("the tables have no column to compare{reasons}"));
        }
        let used = list(tables[0].iter().map(|column| format!("{:?}", column.name)));
        Ok(Matched { tables, skipped, note: format!("using {used}{reasons}") })
    }
}

const UNREAD: &str = "too many distinct texts";
const DATES: &str = "dates";
/// The one category of a column of dates.
const ANY_DATE: &str = "any date";
const ONE_TABLE: &str = "in one table only";

/// The values of these columns, by column. The rows at the ends that cannot be filled in are taken out of `rows`.
fn numbers(
    grid: &Grid,
    columns: &[usize],
    rows: &mut Vec<usize>,
    missing: Missing,
    notes: &mut Vec<String>,
) -> Result<HashMap<usize, Vec<f64>>, Error> {
    let cells = || rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
    let value = |(row, column): (usize, usize)| grid.number(row as u32, column);
    if let Some((row, column)) = cells().find(|&cell| value(cell).is_infinite()) {
        return Err(grid.bad_cell(row, column));
    }
    let gap = cells().find(|&cell| missing != Missing::PerColumn && value(cell).is_nan());
    let Some((row, column)) = gap else {
        let whole =
            |&column: &usize| (column, rows.iter().map(|&row| value((row, column))).collect());
        return Ok(columns.iter().map(whole).collect());
    };
    let line = grid.lines[row] as usize;
    if missing == Missing::Error {
        return Err(grid.layout.no_value(line, column));
    }
    let series = missing.series(cells().map(value).collect(), columns.len(), None);
    let series = series.map_err(|error| Error::new(ErrorKind::Cell, None, error.to_string()))?;
    notes.push(format!("filled in the missing numbers, the first on line {line}"));
    *rows = (0..series.len()).filter_map(|row| series.row_number(row)).map(|at| rows[at]).collect();
    Ok((columns.iter().enumerate())
        .map(|(place, &column)| (column, series.column(place).collect()))
        .collect())
}

fn categories(grid: &Grid, column: usize, rows: &[usize], options: &Options) -> Option<Variable> {
    let keys = grid.columns[column].keys.as_ref()?;
    // Among categories, "none" is most often one of them.
    let is_missing = |text: &str| {
        (number::is_missing(text) && !text.eq_ignore_ascii_case("none"))
            || options.is_missing_value(text)
    };
    let cells = rows.iter().map(|&row| Some(keys.get(row)).filter(|text| !is_missing(text)));
    Some(Variable::categories(&grid.layout.names[column], cells))
}

/// New rows have new dates, so all that is kept is whether each has one.
fn presence(grid: &Grid, column: usize, rows: &[usize]) -> Option<Variable> {
    let cells = &grid.columns[column];
    let has_date = |row: usize| match (&cells.stamps, &cells.texts) {
        (Some(stamps), _) => Some(!stamps.seconds(row).is_nan()),
        (_, texts) => Some(!number::is_missing(texts.as_ref()?.get(row))),
    };
    let dates: Option<Vec<_>> =
        rows.iter().map(|&row| Some(has_date(row)?.then_some(ANY_DATE))).collect();
    Some(Variable::categories(&grid.layout.names[column], dates?))
}

fn are_all_dates(column: &Variable) -> bool {
    matches!(&column.values, Values::Categories { names, .. } if names == &[ANY_DATE])
        && column.missing() == 0
}

/// Takes out what differs only by how two tables were written.
fn reconcile(mut pair: [&mut Values; 2]) {
    // A column of `f` alone shows no sign of being boolean.
    let has_numbers = pair.iter().any(|values| matches!(values, Values::Numbers(_)));
    for values in pair.iter_mut().filter(|_| has_numbers) {
        if let Values::Categories { names, of_row, .. } = values
            && let Some(truths) =
                names.iter().map(|name| notation::truth(name)).collect::<Option<Vec<f64>>>()
        {
            let truth = |key: &Option<u32>| key.map_or(f64::NAN, |key| truths[key as usize]);
            **values = Values::Numbers(of_row.iter().map(truth).collect());
        }
    }
    // 0.19 in single precision, or as 190 ms, is not quite 0.19. That matters only among numbers that repeat.
    let [Values::Numbers(earlier), Values::Numbers(later)] = pair else { return };
    let is_single = |numbers: &[f64]| {
        let known = || numbers.iter().filter(|number| !number.is_nan());
        known().all(|&number| f64::from(number as f32) == number)
            && known().any(|number| (1024.0 * number).fract() != 0.0)
    };
    let decimals = if is_single(earlier) || is_single(later) { 6 } else { 14 };
    let mut rounded: HashMap<u64, f64> = HashMap::new();
    for &number in earlier.iter().chain(later.iter()) {
        rounded
            .entry(number.to_bits())
            .or_insert_with(|| format!("{number:.decimals$e}").parse().unwrap_or(number));
        if rounded.len() > MAX_ROUNDED {
            return;
        }
    }
    earlier.iter_mut().chain(later).for_each(|number| *number = rounded[&number.to_bits()]);
}

/// Whether the name says so, and they are whole and distinct. New rows have new ones, which is no drift.
fn are_identifiers(name: &str, values: &[f64]) -> bool {
    let last_word = name.rsplit(['_', ' ', '.', '-']).next().unwrap_or(name);
    let mut seen = HashSet::new();
    (last_word.eq_ignore_ascii_case("id") || name.ends_with("Id") || name.ends_with("ID"))
        && values.len() >= LEAST_IDENTIFIERS
        && values.iter().all(|value| value.fract() == 0.0 && seen.insert(value.to_bits()))
}
