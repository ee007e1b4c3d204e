//! Series that follow the calendar.

use std::f64::consts::TAU;

use super::Everyday;
use super::draft::{DAY, Draft, HOUR, MINUTE, Onset, ar_noise, rise_or_fall};
use crate::Stream;

const FIVE_MINUTES: usize = 5 * MINUTE;
const DAYS_IN_YEAR: f64 = 365.25;

pub(super) const OFFICE_HOURS: Everyday = Everyday {
    name: "office-hours",
    columns: 1,
    tolerance: 12,
    deadline: Some(24),
    draw: office_hours,
};

/// A server that is busy in working hours, with noise in proportion to its load.
fn office_hours(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(12..=21) * DAY / FIVE_MINUTES;
    let open_hours = stream.pick(7..=9)..stream.pick(16..=19);
    let busy_load = stream.uniform(50.0..=90.0);
    let onset = Onset::draw(stream, rows, has_change);
    let factor = rise_or_fall(stream, 1.2..=1.5);
    let load = |row: usize| {
        let hour = row * FIVE_MINUTES % DAY / HOUR;
        let usual = if open_hours.contains(&hour) { busy_load } else { 20.0 };
        usual * onset.choose(row, 1.0, factor) * (1.0 + 0.05 * stream.normal())
    };
    Draft::new((0..rows).map(load), &[onset.row]).every(FIVE_MINUTES)
}

pub(super) const WEB_TRAFFIC: Everyday = Everyday {
    name: "web-traffic",
    columns: 1,
    tolerance: 12,
    deadline: Some(24),
    draw: web_traffic,
};

/// Requests in each hour. Saturday and Sunday are quieter, and peak about two hours later.
fn web_traffic(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(9..=13) * 7 * 24;
    let first_harmonic = stream.uniform(0.5..=1.2);
    let second_harmonic = stream.uniform(0.1..=0.4);
    let weekend_drop = stream.uniform(0.2..=0.7);
    let ar_coefficient = stream.uniform(0.2..=0.7);
    let noise = ar_noise(stream, ar_coefficient, rows);
    let onset = Onset::draw(stream, rows, has_change);
    let factor = rise_or_fall(stream, 1.4..=2.0);
    let requests = |hour: usize| {
        let weekend = f64::from(hour / 24 % 7 >= 5);
        let angle = TAU * ((hour % 24) as f64 / 24.0 - 0.08 * weekend);
        let daily = second_harmonic * (2.0 * angle).sin() - first_harmonic * (angle - 0.7).cos();
        let rate = 800.0 * (daily - weekend_drop * weekend + 0.06 * noise[hour]).exp();
        stream.poisson(rate * onset.choose(hour, 1.0, factor))
    };
    Draft::new((0..rows).map(requests), &[onset.row]).every(HOUR)
}

pub(super) const DAILY_SALES: Everyday =
    Everyday { name: "daily-sales", columns: 1, tolerance: 7, deadline: None, draw: daily_sales };

/// The product of a weekly season, a yearly one and exponential growth.
fn daily_sales(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(1100..=1799);
    let weekly = [(); 7].map(|()| 0.25 * stream.normal());
    let yearly_amplitude = stream.uniform(0.1..=0.3);
    let yearly_phase = stream.uniform(0.0..=TAU);
    let daily_growth = stream.uniform(0.0..=0.3) / 365.0;
    let noise = ar_noise(stream, 0.3, rows);
    let onset = Onset::draw(stream, rows, has_change);
    let factor = rise_or_fall(stream, 1.35..=1.8);
    let sales = |day: usize| {
        let yearly = yearly_amplitude * (TAU * day as f64 / DAYS_IN_YEAR + yearly_phase).sin();
        let log = weekly[day % 7] + yearly + daily_growth * day as f64 + 0.07 * noise[day];
        500.0 * log.exp() * onset.choose(day, 1.0, factor)
    };
    Draft::new((0..rows).map(sales), &[onset.row]).every(DAY)
}

pub(super) const MONTHLY_GROWTH: Everyday = Everyday {
    name: "monthly-growth",
    columns: 1,
    tolerance: 2,
    deadline: None,
    draw: monthly_growth,
};

/// Monthly totals: exponential growth, times a factor for each month of the year.
fn monthly_growth(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(10..=15) * 12;
    let yearly = [(); 12].map(|()| 0.15 * stream.normal());
    let growth = stream.uniform(0.005..=0.012);
    let noise = ar_noise(stream, 0.3, rows);
    let onset = Onset::draw(stream, rows, has_change);
    let factor = rise_or_fall(stream, 1.2..=1.5);
    let total = |month: usize| {
        let log = yearly[month % 12] + growth * month as f64 + 0.025 * noise[month];
        100.0 * log.exp() * onset.choose(month, 1.0, factor)
    };
    let first_day = |month: usize| (0..month).map(days_in_month).sum::<usize>() * DAY;
    Draft::new((0..rows).map(total), &[onset.row]).dated((0..rows).map(first_day))
}

/// Of so many months after January 2024. It holds until 2100.
fn days_in_month(month: usize) -> usize {
    let is_leap_february = month % 48 == 1;
    [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month % 12] + usize::from(is_leap_february)
}

pub(super) const NIGHTLY_JOB: Everyday = Everyday {
    name: "nightly-job",
    columns: 1,
    tolerance: 12,
    deadline: Some(24),
    draw: nightly_job,
};

/// An idle machine that works for 20 to 90 minutes each night. The change is small beside that work.
fn nightly_job(stream: &mut Stream, has_change: bool) -> Draft {
    let rows = stream.pick(12..=21) * DAY / FIVE_MINUTES;
    let start = stream.pick(0..=4) * HOUR;
    let working = start..start + stream.pick(4..=18) * FIVE_MINUTES;
    let onset = Onset::draw(stream, rows, has_change);
    let load = |row: usize| {
        let is_working = working.contains(&(row * FIVE_MINUTES % DAY));
        let job = if is_working { 60.0 + 4.0 * stream.normal() } else { 0.0 };
        onset.choose(row, 10.0, 13.0) + job + stream.normal()
    };
    Draft::new((0..rows).map(load), &[onset.row]).every(FIVE_MINUTES)
}

pub(super) const UNEVEN_VISITS: Everyday = Everyday {
    name: "uneven-visits",
    columns: 1,
    tolerance: 3,
    deadline: None,
    draw: uneven_visits,
};

/// A yearly sine, measured on random days of eight years.
fn uneven_visits(stream: &mut Stream, has_change: bool) -> Draft {
    const SPAN: usize = 8 * 365;
    let rows = stream.pick(130..=249);
    // Selection sampling, which gives distinct days in order.
    let mut days = Vec::with_capacity(rows);
    for day in 0..SPAN {
        if stream.pick(1..=SPAN - day) <= rows - days.len() {
            days.push(day);
        }
    }
    let amplitude = stream.uniform(6.0..=15.0);
    let onset = Onset::draw(stream, rows, has_change);
    let reading = |row: usize| {
        let yearly = amplitude * (TAU * days[row] as f64 / DAYS_IN_YEAR).sin();
        onset.choose(row, 50.0, 45.0) + yearly + stream.normal()
    };
    Draft::new((0..rows).map(reading), &[onset.row]).dated(days.iter().map(|day| day * DAY))
}
