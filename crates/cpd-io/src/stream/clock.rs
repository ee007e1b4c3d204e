//! From the text of a stream's times to numbers, a row at a time.

use crate::cell::date::{self, DateOrder};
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

#[derive(Debug, Clone)]
pub(crate) struct StreamClock {
    order: DateOrder,
    /// Whether the order may give way to another that can read a date which it cannot, or that spaces the dates better.
    is_guess: bool,
    /// The latest time whose order had to be told.
    previous: String,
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
        Self {
            order,
            is_guess: given.is_none(),
            previous: String::new(),
            latest: f64::NAN,
            laps: 0.0,
        }
    }

    /// From 03/04 to 03/05 is a day in one order, and a month in the other.
    fn reconsider(&mut self, text: &str) {
        let step = |order| {
            Some(date::parse(text, order)?.seconds - date::parse(&self.previous, order)?.seconds)
        };
        // Monthly dates are a day apart in the wrong order, but their steps are whole days.
        let has_leapt = step(self.order).is_some_and(|step| step.abs() > 20.0 * date::DAY);
        let is_short =
            |order: &DateOrder| step(*order).is_some_and(|step| step > 0.0 && step < date::DAY);
        if has_leapt {
            self.order = DateOrder::NAMED
                .map(|(_, order)| order)
                .into_iter()
                .find(is_short)
                .unwrap_or(self.order);
        }
        text.clone_into(&mut self.previous);
    }

    pub(crate) fn read(&mut self, text: &str) -> Option<Moment> {
        if self.is_guess && date::parse(text, self.order).is_some_and(|stamp| stamp.used_order) {
            self.reconsider(text);
        }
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
