//! Which column is the time, and which are signals.

use crate::calendar;
use crate::date::{self, DateOrder};
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::layout::Kind;
use crate::names::{find, is_time_name, list};
use crate::options::Options;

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
}

/// How a column of numbers moves from row to row, within each group.
#[derive(Default)]
struct Course {
    steps: usize,
    /// The steps of exactly 1 and of −1, of 0, and of the same size as the first.
    units: [usize; 2],
    still: usize,
    even: usize,
    /// The rows below an earlier one, and those above one.
    behind: [usize; 2],
    low: f64,
    high: f64,
    is_whole: bool,
}

impl Course {
    fn of(grid: &Grid, column: usize, groups: &[Vec<u32>]) -> Self {
        let (mut own, mut first_step) =
            (Self { low: f64::MAX, high: f64::MIN, is_whole: true, ..Self::default() }, None);
        for rows in groups {
            let mut values =
                rows.iter().map(|&row| grid.number(row, column)).filter(|value| value.is_finite());
            let Some(mut last) = values.next() else { continue };
            let (mut low, mut high) = (last, last);
            for value in values {
                let step = value - last;
                let first: f64 = *first_step.get_or_insert(step);
                own.steps += 1;
                own.units = [
                    own.units[0] + usize::from(step == 1.0),
                    own.units[1] + usize::from(step == -1.0),
                ];
                own.still += usize::from(step == 0.0);
                own.even += usize::from(step != 0.0 && (step - first).abs() <= 1e-3 * first.abs());
                own.behind = [
                    own.behind[0] + usize::from(value < high),
                    own.behind[1] + usize::from(value > low),
                ];
                own.is_whole &= value == (value as i64) as f64;
                (last, low, high) = (value, low.min(value), high.max(value));
                // It is plainly a signal.
                if own.steps > 500
                    && 2 * (own.units[0] + own.units[1]) < own.steps
                    && 2 * own.behind[0].min(own.behind[1]) > own.steps
                {
                    return own;
                }
            }
            (own.low, own.high) = (own.low.min(low), own.high.max(high));
        }
        own
    }

    fn is_ordered(&self) -> bool {
        self.still < self.steps.max(1) && 20 * self.behind[0].min(self.behind[1]) <= self.steps
    }

    fn is_counter(&self) -> bool {
        self.is_whole && self.steps >= 2 && 10 * self.units[0].max(self.units[1]) >= 9 * self.steps
    }

    /// Whether it is in years, or since 1970 in seconds or their thousandths, millionths or billionths.
    fn is_in_time_range(&self) -> bool {
        let is_in = |low: f64, high: f64| self.low >= low && self.high <= high;
        let is_years = self.is_whole
            && is_in(1500.0, 2200.0)
            && 2 * self.units[0].max(self.units[1]) > self.steps;
        let is_epoch = [1.0, 1e3, 1e6, 1e9].iter().any(|unit| is_in(6e8 * unit, 4e9 * unit));
        self.is_ordered()
            && 2 * self.still < self.steps
            && (is_years
                || is_epoch
                || [self.low, self.high].map(date::of_digits).iter().all(Option::is_some))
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

        let counts: Vec<(usize, usize)> =
            (0..names.len()).map(|column| grid.counts(column)).collect();
        let numeric: Vec<usize> = (0..names.len())
            .filter(|&own| {
                !roles.is_taken(own) && counts[own].0 > 0 && counts[own].0 >= counts[own].1
            })
            .collect();
        let course = |column: usize| Course::of(grid, column, groups);
        let has_others = |count: usize| count > 1 || !options.columns.is_empty();
        // A date comes before a time of day.
        let is_clock = |column: usize| {
            let texts = grid.columns[column].texts.as_ref()?;
            let mut stamps = (0..rows).filter_map(|row| date::parse_any(texts.get(row))).take(100);
            let first = stamps.next()?;
            // Midnight may be written as a bare date.
            let has_clock = first.has_clock || stamps.any(|own| own.has_clock);
            Some((first.cycle == Some(date::DAY), has_clock))
        };
        let dates: Vec<usize> = (0..names.len())
            .filter(|&own| kinds[own] == Kind::Date && !roles.is_taken(own))
            .collect();
        if roles.time.is_none() && !options.has_no_time {
            let candidates = || numeric.iter().copied().filter(|_| has_others(numeric.len()));
            let is_even =
                |own: Course| own.steps >= 2 && own.even == own.steps && !own.is_counter();
            let is_date = |own: &usize| is_clock(*own).is_some_and(|own| !own.0);
            let in_order = |odds| {
                dates.iter().copied().filter(move |&own| is_in_order(grid, own, groups, odds))
            };
            let ordered: Vec<usize> = in_order(20).chain(in_order(2)).collect();
            // Sorting by a duration or a version would hide every change, so the shuffled need a plain sign.
            let is_meant = |own: &usize| {
                is_time_name(&names[*own]) || (*own == 0 && grid.layout.header.is_none())
            };
            roles.time = (ordered.iter().copied().find(is_date).or(ordered.first().copied()))
                .or_else(|| {
                    candidates().find(|&own| is_time_name(&names[own]) && course(own).is_ordered())
                })
                .or_else(|| {
                    candidates().take(2).find(|&own| {
                        course(own).is_in_time_range() && (own == 0 || course(0).is_counter())
                    })
                })
                .or_else(|| candidates().next().filter(|&own| own == 0 && is_even(course(own))))
                .or_else(|| dates.iter().copied().filter(is_date).find(is_meant));
        }
        if !options.has_no_time && roles.time.is_none_or(|own| calendar::is_part(&names[own])) {
            let is_free = |own| roles.time == Some(own) || !roles.is_taken(own);
            let parts = calendar::find(grid, is_free);
            let is_allowed = options.time.is_none() || roles.time == parts.first().copied();
            let has_signal =
                !roles.signals.is_empty() || numeric.iter().any(|own| !parts.contains(own));
            if !parts.is_empty() && is_allowed && has_signal {
                (roles.time, roles.calendar) = (Some(parts[0]), parts);
            }
        }
        if roles.time.and_then(is_clock) == Some((false, false)) {
            roles.clock = dates.iter().copied().find(|&own| is_clock(own) == Some((true, true)));
        }

        let mut skipped = Vec::new();
        if options.columns.is_empty() {
            let mut reasons: Vec<Option<&str>> = vec![None; names.len()];
            let free: Vec<usize> = (0..names.len()).filter(|&own| !roles.is_taken(own)).collect();
            for &column in free.iter().filter(|own| !numeric.contains(own)) {
                let is_empty = kinds[column] == Kind::Empty && counts[column] == (0, 0);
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
            let is_counter = |own: usize| {
                // A data frame's index has gaps once rows are dropped.
                let is_index =
                    own == 0
                        && grid.layout.header.as_ref().is_some_and(|header| {
                            ["", "index", "Unnamed: 0"].contains(&header.get(0))
                        });
                let course = Some(course(own))
                    .filter(Course::is_counter)
                    .unwrap_or_else(|| Course::of(grid, own, &whole_file));
                course.is_counter()
                    || (is_index && course.is_whole && course.still == 0 && course.is_ordered())
            };
            let tests: [Test<'_>; 4] = [
                ("a data frame's index", &|own| names[own].starts_with("__index_level_")),
                ("a row counter", &is_counter),
                ("a part of the date", &|own| {
                    calendar::is_part(&names[own]) && course(own).is_whole
                }),
                ("mostly empty", &|own| 2 * counts[own].0 < rows - grid.gaps.len()),
            ];
            for (reason, test) in tests {
                let (failed, passed): (Vec<usize>, Vec<usize>) =
                    free.iter().filter(|&&own| reasons[own].is_none()).partition(|&&own| test(own));
                failed
                    .into_iter()
                    .filter(|_| !passed.is_empty())
                    .for_each(|own| reasons[own] = Some(reason));
            }
            roles.signals = free.iter().copied().filter(|&own| reasons[own].is_none()).collect();
            if let (&[only], Some(text)) =
                (&roles.signals[..], free.iter().find(|&&own| reasons[own] == Some("text")))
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
            let is_meant = |own: &&usize| {
                reasons[**own] != Some("empty")
                    || grid
                        .layout
                        .header
                        .as_ref()
                        .is_some_and(|header| !header.get(**own).is_empty())
            };
            skipped.extend(
                free.iter()
                    .filter(is_meant)
                    .filter_map(|&own| Some(format!("{:?} ({})", names[own], reasons[own]?))),
            );
        }
        if roles.signals.is_empty() {
            let message = format!(
                "there is no column of numbers, only {}",
                list(names.iter().map(|name| format!("{name:?}")))
            );
            return Err(Error::new(ErrorKind::Column, None, message));
        }
        let quoted =
            |columns: Vec<usize>| list(columns.into_iter().map(|own| format!("{:?}", names[own])));
        roles.note = format!("using {}", quoted(roles.signals.clone()));
        roles.note += &match roles.time {
            Some(time) => {
                let rest = roles.calendar.iter().copied().skip(1).chain(roles.clock);
                format!("; the time is {}", quoted([time].into_iter().chain(rest).collect()))
            }
            None => "; there is no time column".into(),
        };
        if !skipped.is_empty() {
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
