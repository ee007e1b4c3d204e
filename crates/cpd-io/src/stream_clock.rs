//! From the text of a stream's times to numbers, a row at a time.

use crate::date::{self, DateOrder};
use crate::epoch;

/// A row's place in time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Moment {
    /// In seconds since 1970 for a date, in seconds for a time of day, and otherwise in the file's own unit.
    pub value: f64,
    /// Whether it is a date. Epoch times are, in any unit.
    pub is_date: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct StreamClock {
    order: DateOrder,
    /// Whether the order may give way to another that can read a date which it cannot.
    is_guess: bool,
    /// For times that lack their day or their year, the latest, and the laps that they have made.
    latest: f64,
    laps: f64,
}

impl Moment {
    /// Of a time that is written as a number.
    pub fn of_number(number: f64) -> Self {
        let seconds = epoch::units_per_second(number, number).map(|unit| number / unit);
        let date = seconds.or_else(|| date::of_digits(number));
        Self { value: date.unwrap_or(number), is_date: date.is_some() }
    }
}

impl StreamClock {
    pub(crate) fn new(given: Option<DateOrder>, likely: Option<DateOrder>) -> Self {
        let order = given.or(likely).unwrap_or(DateOrder::NAMED[0].1);
        Self { order, is_guess: given.is_none(), latest: f64::NAN, laps: 0.0 }
    }

    pub(crate) fn read(&mut self, text: &str) -> Option<Moment> {
        let stamp = date::parse(text, self.order).or_else(|| {
            let others = DateOrder::NAMED.into_iter().filter(|_| self.is_guess);
            let (order, stamp) = others
                .into_iter()
                .find_map(|(_, order)| Some((order, date::parse(text, order)?)))?;
            self.order = order;
            Some(stamp)
        })?;
        if let Some(cycle) = stamp.cycle {
            self.laps += if stamp.seconds < self.latest - cycle / 2.0 { cycle } else { 0.0 };
            self.latest = stamp.seconds;
        }
        let value = stamp.seconds + stamp.cycle.map_or(0.0, |_| self.laps);
        Some(Moment { value, is_date: stamp.cycle != Some(date::DAY) })
    }
}
