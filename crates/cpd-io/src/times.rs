//! From a column to each row's time.

use rayon::prelude::*;

use crate::cell::date::{self, DateOrder, Stamp, ZoneName};
use crate::cell::notation::Kind;
use crate::cell::number;
use crate::epoch;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::roles::{Roles, calendar};
use crate::spelling::{Source, Spellings};
use crate::stamps::Origin;
use crate::texts::Texts;

/// The dates that a thread reads at a time.
const SHARE: usize = 1 << 14;

/// Each row's time: NaN where it is missing, and infinite where it is bad.
#[derive(Debug)]
pub(crate) struct Times {
    pub(crate) values: Vec<f64>,
    /// Whether they are dates, in seconds since 1970.
    pub(crate) are_dates: bool,
    /// As the file spells them.
    pub(crate) spellings: Spellings,
    pub(crate) note: Option<String>,
    /// What a bad one should have been.
    wanted: String,
    /// The order of day and month, if it matters.
    pub(crate) order: Option<DateOrder>,
    /// Whether another order could read them all too.
    pub(crate) is_order_open: bool,
}

/// The times under one order of day and month.
struct ParsedDates {
    name: &'static str,
    values: Vec<f64>,
    used_order: bool,
    /// Whether any is a time of day or a duration, with no date.
    has_bare_clock: bool,
}

/// Each row's time, from the one or several columns that hold it.
fn source(grid: &mut Grid, roles: &Roles, column: usize) -> Source {
    let rows = 0..grid.lines.len() as u32;
    if !roles.calendar.is_empty() {
        let spell =
            |row| calendar::spell(roles.calendar.iter().map(|&part| grid.number(row, part)));
        return Source::Texts(rows.map(spell).collect());
    } else if let Some(clock) = roles.clock {
        let text = |row: u32, column: usize| {
            grid.columns[column].text(row as usize).filter(|text| !number::is_missing(text))
        };
        let join = |row: u32| {
            Some(format!(
                "{} {}",
                text(row, column)?.trim_end_matches(" 00:00:00Z"),
                text(row, clock)?
            ))
        };
        return Source::Texts(rows.map(|row| join(row).unwrap_or_default()).collect());
    }
    let kept = &mut grid.columns[column];
    (kept.texts.take().map(Source::Texts))
        .or(kept.stamps.take().map(Source::Stamps))
        .unwrap_or_else(|| Source::Numbers(rows.map(|row| grid.number(row, column)).collect()))
}

impl Times {
    fn new(values: Vec<f64>, are_dates: bool, source: Source, wanted: String) -> Self {
        let spellings = Spellings::new(source);
        Self { values, are_dates, spellings, note: None, wanted, order: None, is_order_open: false }
    }

    pub(crate) fn of(
        grid: &mut Grid,
        roles: &Roles,
        groups: &[Vec<u32>],
        order: Option<DateOrder>,
    ) -> Result<Option<Self>, Error> {
        let Some(column) = roles.time else { return Ok(None) };
        let rows = grid.lines.len();
        let are_numbers = roles.calendar.is_empty() && grid.layout.kinds[column] == Kind::Number;
        Ok(Some(match source(grid, roles, column) {
            Source::Texts(texts) if !are_numbers => {
                Self::of_texts(texts, &grid.layout.names[column], groups, order)?
            }
            Source::Stamps(stamps) => {
                let mut values: Vec<f64> = (0..rows).map(|row| stamps.seconds(row)).collect();
                let is_in_day = |time: &f64| time.is_nan() || (0.0..date::DAY).contains(time);
                if stamps.origin == Origin::Zero && values.iter().all(is_in_day) && !grid.is_frame {
                    groups.iter().for_each(|rows| {
                        let known = rows
                            .iter()
                            .map(|&row| row as usize)
                            .filter(|&row| !values[row].is_nan());
                        let known: Vec<usize> = known.collect();
                        unwrap_cycles(&mut values, &known, date::DAY);
                    });
                }
                Self::new(
                    values,
                    stamps.origin != Origin::Zero,
                    Source::Stamps(stamps),
                    "a time".into(),
                )
            }
            source => Self::of_numbers(
                (0..rows as u32).map(|row| grid.number(row, column)).collect(),
                source,
            ),
        }))
    }

    /// Refuses the first of these rows whose time is bad.
    pub(crate) fn check(
        &self,
        grid: &Grid,
        roles: &Roles,
        mut rows: impl Iterator<Item = u32>,
    ) -> Result<(), Error> {
        let Some(row) = rows.find(|&row| self.values[row as usize].is_infinite()) else {
            return Ok(());
        };
        let text: String = self.spellings.get(row as usize).chars().take(60).collect();
        let name = roles.time.map_or("", |column| &grid.layout.names[column]);
        let message = format!("column {name:?} holds {text:?}, which is not {}", self.wanted);
        Err(Error::new(ErrorKind::Cell, Some(grid.lines[row as usize] as usize), message))
    }

    fn of_numbers(numbers: Vec<f64>, source: Source) -> Self {
        let as_date =
            |&number: &f64| if number.is_finite() { date::of_digits(number) } else { Some(number) };
        let dated: Option<Vec<f64>> = numbers.iter().map(as_date).collect();
        let is_epoch_second = |&number: &f64| {
            !number.is_finite() || epoch::units_per_second(number, number) == Some(1.0)
        };
        let are_dates = dated.is_some() || numbers.iter().all(is_epoch_second);
        Self::new(
            dated.unwrap_or(numbers),
            are_dates,
            source,
            "a number, as the other times are".into(),
        )
    }

    fn of_texts(
        texts: Texts,
        name: &str,
        groups: &[Vec<u32>],
        order: Option<DateOrder>,
    ) -> Result<Self, Error> {
        let mut parses: Vec<ParsedDates> = Vec::new();
        for (name, candidate) in DateOrder::NAMED
            .into_iter()
            .filter(|&(_, candidate)| order.is_none_or(|order| order == candidate))
        {
            if parses.first().is_none_or(|first| first.used_order || first.bad() > 0) {
                parses.push(ParsedDates::new(name, candidate, &texts, groups));
            }
        }
        let example = texts.iter().find(|text| date::is_date(text)).unwrap_or_default();
        let fewest = parses.iter().map(ParsedDates::bad).min().unwrap_or(0);
        parses.retain(|parsed| parsed.bad() == fewest);
        // Nobody puts the month first between dots.
        let is_dotted =
            example.split(' ').next().is_some_and(|date| date.matches('.').count() == 2)
                && parses[0].name == "dmy";
        let is_settled = is_dotted
            || parses.iter().all(|parsed| {
                parsed.values.iter().zip(&parses[0].values).all(|(a, b)| a.total_cmp(b).is_eq())
            });
        let mut note = None;
        if !is_settled {
            parses.sort_by(|a, b| a.unevenness(groups).total_cmp(&b.unevenness(groups)));
            let choices: Vec<String> =
                parses.iter().map(|parsed| format!("--date-order {}", parsed.name)).collect();
            if parses[1].unevenness(groups) < 3.0 * parses[0].unevenness(groups) {
                let message = format!(
                    "dates such as {example:?} in {name:?} can be read in more than one order; give {}",
                    choices.join(" or ")
                );
                return Err(Error::new(ErrorKind::Ambiguous, None, message));
            }
            note = Some(format!(
                "dates such as {example:?} are read as {}, which spaces them most evenly; if that is wrong, give {}",
                parses[0].name, choices[1]
            ));
        }
        let wanted = if example.is_empty() {
            "a date or a number".into()
        } else {
            format!("a date such as {example:?}")
        };
        let is_order_open = parses.len() > 1 && !is_dotted;
        let ParsedDates { name, values, used_order, has_bare_clock } = parses.swap_remove(0);
        let order = DateOrder::NAMED.into_iter().find(|named| used_order && named.0 == name);
        let order = order.map(|(_, order)| order);
        Ok(Self {
            note,
            order,
            is_order_open,
            ..Self::new(values, !has_bare_clock, Source::Texts(texts), wanted)
        })
    }
}

/// Times that lack their day or year start a new one whenever they plainly go against their usual direction.
fn unwrap_cycles(values: &mut [f64], rows: &[usize], cycle: f64) {
    let steps: Vec<f64> = rows.windows(2).map(|pair| values[pair[1]] - values[pair[0]]).collect();
    let lead: f64 = steps.iter().filter(|&&step| step != 0.0).map(|step| step.signum()).sum();
    let (sign, mut laps) = (if lead < 0.0 { -1.0 } else { 1.0 }, 0.0);
    for (&row, step) in rows.iter().skip(1).zip(steps) {
        laps += f64::from(sign * step < -cycle / 1000.0);
        values[row] += sign * laps * cycle;
    }
}

/// A year of two digits that leaps by most of a century has gone on into the next one, or back into the last.
fn join_centuries(values: &mut [f64], rows: &[usize]) {
    const CENTURY: f64 = 36_525.0 * date::DAY;
    for pair in rows.windows(2) {
        let leap = (values[pair[1]] - values[pair[0]]) / CENTURY;
        if (leap - leap.round()).abs() < 0.25 {
            values[pair[1]] -= leap.round() * CENTURY;
        }
    }
}

/// What a date leaves open, which the other rows may settle.
#[derive(Clone, Copy, Default, PartialEq)]
struct Traits {
    has_cycle: bool,
    is_bare_clock: bool,
    has_short_year: bool,
    used_order: bool,
    zone: Option<ZoneName>,
}

impl Traits {
    fn of(stamp: Stamp) -> Self {
        let Stamp { cycle, has_short_year, used_order, zone, .. } = stamp;
        Self {
            has_cycle: cycle.is_some(),
            is_bare_clock: cycle == Some(date::DAY),
            has_short_year,
            used_order,
            zone,
        }
    }
}

/// Where the names of summer and of standard time both appear, all are put on standard time.
fn settle_zones(values: &mut [f64], traits: &[Traits]) {
    let zones = || traits.iter().filter_map(|traits| traits.zone);
    let summer = zones().max().filter(|&latest| zones().any(|zone| zone < latest));
    for (value, _) in values
        .iter_mut()
        .zip(traits)
        .filter(|(_, traits)| summer.is_some() && traits.zone == summer)
    {
        *value -= 3600.0;
    }
}

impl ParsedDates {
    fn new(name: &'static str, order: DateOrder, texts: &Texts, groups: &[Vec<u32>]) -> Self {
        let (mut values, mut traits) =
            (vec![0.0; texts.len()], vec![Traits::default(); texts.len()]);
        let read = |(part, (values, traits)): (usize, (&mut [f64], &mut [Traits]))| {
            for (row, (value, traits)) in (part * SHARE..).zip(values.iter_mut().zip(traits)) {
                (*value, *traits) = match date::parse(texts.get(row), order) {
                    Some(stamp) => (stamp.seconds, Traits::of(stamp)),
                    None if number::is_missing(texts.get(row)) => (f64::NAN, Traits::default()),
                    None => (f64::INFINITY, Traits::default()),
                };
            }
        };
        match texts.len() {
            ..=SHARE => read((0, (&mut values, &mut traits))),
            _ => values
                .par_chunks_mut(SHARE)
                .zip(traits.par_chunks_mut(SHARE))
                .enumerate()
                .for_each(read),
        }
        let any = |test: fn(&Traits) -> bool| traits.iter().any(test);
        if !any(|traits| *traits != Traits::default()) {
            return Self { name, values, used_order: false, has_bare_clock: false };
        }
        settle_zones(&mut values, &traits);
        let has_bare_clock = any(|traits| traits.is_bare_clock);
        for rows in groups {
            let those = |test: fn(&Traits) -> bool| -> Vec<usize> {
                rows.iter().map(|&row| row as usize).filter(|&row| test(&traits[row])).collect()
            };
            let cycle = if has_bare_clock { date::DAY } else { date::LEAP_YEAR };
            unwrap_cycles(&mut values, &those(|traits| traits.has_cycle), cycle);
            join_centuries(&mut values, &those(|traits| traits.has_short_year));
        }
        Self { name, values, used_order: any(|traits| traits.used_order), has_bare_clock }
    }

    fn bad(&self) -> usize {
        self.values.iter().filter(|time| time.is_infinite()).count()
    }

    /// The largest step over the smallest, made far worse if they go both ways.
    fn unevenness(&self, groups: &[Vec<u32>]) -> f64 {
        let steps = groups
            .iter()
            .flat_map(|rows| rows.windows(2))
            .map(|pair| self.values[pair[1] as usize] - self.values[pair[0] as usize]);
        let steps = steps.filter(|step| step.is_finite() && *step != 0.0);
        let goes_both_ways =
            steps.clone().any(|step| step < 0.0) && steps.clone().any(|step| step > 0.0);
        let (least, most) = steps
            .map(f64::abs)
            .fold((f64::MAX, 0.0_f64), |(least, most), step| (least.min(step), most.max(step)));
        (most / least).max(1.0) * if goes_both_ways { 1e6 } else { 1.0 }
    }
}
