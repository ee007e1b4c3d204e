//! From a column to each row's time.

use crate::date::{self, DateOrder};
use crate::error::{Error, ErrorKind};
use crate::grid::{Grid, Texts};
use crate::layout::Kind;
use crate::roles::Roles;
use crate::{calendar, epoch, number};

/// Each row's time: NaN where it is missing, and infinite where it is bad.
pub(crate) struct Times {
    pub(crate) values: Vec<f64>,
    /// Whether they are dates, in seconds since 1970.
    pub(crate) are_dates: bool,
    /// As the file spells them.
    pub(crate) texts: Texts,
    pub(crate) note: Option<String>,
    /// What a bad one should have been.
    pub(crate) wanted: String,
    /// The order of day and month, if it matters.
    pub(crate) order: Option<DateOrder>,
}

/// The times under one order of day and month.
struct ParsedDates {
    name: &'static str,
    values: Vec<f64>,
    used_order: bool,
    /// Whether any is a time of day or a duration, with no date.
    has_bare_clock: bool,
}

/// Each row's time as text, from the one or several columns that hold it.
fn spellings(grid: &mut Grid, roles: &Roles, column: usize) -> Texts {
    let rows = 0..grid.lines.len() as u32;
    if !roles.calendar.is_empty() {
        let spell =
            |row| calendar::spell(roles.calendar.iter().map(|&part| grid.number(row, part)));
        return rows.map(spell).collect();
    }
    let dates = grid.columns[column].texts.take().unwrap_or_else(|| {
        let text =
            |number: f64| if number.is_finite() { number.to_string() } else { String::new() };
        rows.clone().map(|row| text(grid.number(row, column))).collect()
    });
    let Some(clocks) = roles.clock.and_then(|clock| grid.columns[clock].texts.take()) else {
        return dates;
    };
    let join = |row: u32| {
        let (date, clock) = (dates.get(row as usize), clocks.get(row as usize));
        let is_whole = !number::is_missing(date) && !number::is_missing(clock);
        if is_whole { format!("{date} {clock}") } else { String::new() }
    };
    rows.map(join).collect()
}

impl Times {
    pub(crate) fn of(
        grid: &mut Grid,
        roles: &Roles,
        groups: &[Vec<u32>],
        order: Option<DateOrder>,
    ) -> Result<Option<Self>, Error> {
        let Some(column) = roles.time else { return Ok(None) };
        let rows = grid.lines.len();
        let texts = spellings(grid, roles, column);
        if roles.calendar.is_empty() && grid.layout.kinds[column] == Kind::Number {
            let numbers: Vec<f64> = (0..rows as u32).map(|row| grid.number(row, column)).collect();
            let dated = numbers.iter().map(|&number| {
                if number.is_finite() { date::of_digits(number) } else { Some(number) }
            });
            let dated: Option<Vec<f64>> = dated.collect();
            let is_epoch_second = |&number: &f64| {
                !number.is_finite() || epoch::units_per_second(number, number) == Some(1.0)
            };
            return Ok(Some(Self {
                are_dates: dated.is_some() || numbers.iter().all(is_epoch_second),
                values: dated.unwrap_or(numbers),
                texts,
                note: None,
                wanted: "a number, as the other times are".into(),
                order: None,
            }));
        }

        let mut parses: Vec<ParsedDates> = Vec::new();
        for (name, candidate) in DateOrder::NAMED
            .into_iter()
            .filter(|&(_, candidate)| order.is_none_or(|order| order == candidate))
        {
            if parses.first().is_none_or(|first| first.used_order || first.bad() > 0) {
                parses.push(ParsedDates::new(name, candidate, &texts, rows, groups));
            }
        }
        let example = (0..rows)
            .map(|row| texts.get(row))
            .find(|text| date::is_date(text))
            .unwrap_or_default();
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
            let name = &grid.layout.names[column];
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
        let ParsedDates { name, values, used_order, has_bare_clock } = parses.swap_remove(0);
        let order = DateOrder::NAMED.into_iter().find(|named| used_order && named.0 == name);
        let order = order.map(|(_, order)| order);
        Ok(Some(Self { values, are_dates: !has_bare_clock, texts, note, wanted, order }))
    }
}

/// Times that lack their day or year start a new one whenever they plainly go against their usual direction.
fn unwrap_cycles(values: &mut [f64], rows: &[usize], cycle: f64) {
    let steps: Vec<f64> = rows.windows(2).map(|pair| values[pair[1]] - values[pair[0]]).collect();
    let lead: f64 = steps.iter().filter(|&&step| step != 0.0).map(|step| step.signum()).sum();
    let (sign, mut laps) = (if lead < 0.0 { -1.0 } else { 1.0 }, 0.0);
    for (&row, step) in rows[1..].iter().zip(steps) {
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

impl ParsedDates {
    fn new(
        name: &'static str,
        order: DateOrder,
        texts: &Texts,
        rows: usize,
        groups: &[Vec<u32>],
    ) -> Self {
        let mut parsed =
            Self { name, values: vec![f64::NAN; rows], used_order: false, has_bare_clock: false };
        for rows in groups {
            let (mut cycle, mut known, mut short) = (None, Vec::new(), Vec::new());
            for row in rows
                .iter()
                .map(|&row| row as usize)
                .filter(|&row| !number::is_missing(texts.get(row)))
            {
                let stamp = date::parse(texts.get(row), order);
                parsed.values[row] = stamp.map_or(f64::INFINITY, |stamp| stamp.seconds);
                parsed.used_order |= stamp.is_some_and(|stamp| stamp.used_order);
                parsed.has_bare_clock |= stamp.is_some_and(|stamp| stamp.cycle == Some(date::DAY));
                short.extend(stamp.is_some_and(|stamp| stamp.has_short_year).then_some(row));
                if let Some(length) = stamp.and_then(|stamp| stamp.cycle) {
                    cycle = Some(length);
                    known.push(row);
                }
            }
            cycle.into_iter().for_each(|cycle| unwrap_cycles(&mut parsed.values, &known, cycle));
            join_centuries(&mut parsed.values, &short);
        }
        parsed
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
