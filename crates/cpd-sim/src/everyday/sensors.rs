//! Single gauges that are read often.

use super::Everyday;
use super::draft::{Draft, MINUTE, Onset, ar_noise};
use crate::Stream;

pub(super) const THERMOSTAT: Everyday = Everyday {
    name: "thermostat",
    columns: 1,
    tolerance: 90,
    deadline: Some(180),
    draw: thermostat,
};

/// A fridge that warms slowly and cools quickly, at a wandering pace. The change doubles the pace.
fn thermostat(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 4500;
    const WARMING_SHARE: f64 = 0.7;
    let period = stream.uniform(30.0..=60.0);
    let pace_noise = ar_noise(stream, 0.95, ROWS);
    let onset = Onset::draw(stream, ROWS, has_change);
    let mut phase = 0.0;
    let temperature = |row: usize| {
        let pace = onset.choose(row, 1.0, 2.0) * (0.15 * pace_noise[row]).exp();
        phase = (phase + pace / period).fract();
        let warmth = (phase / WARMING_SHARE).min((1.0 - phase) / (1.0 - WARMING_SHARE));
        4.0 + 2.0 * warmth + 0.03 * stream.normal()
    };
    Draft::new((0..ROWS).map(temperature), &[onset.row]).every(MINUTE)
}

pub(super) const VIBRATION: Everyday =
    Everyday { name: "vibration", columns: 1, tolerance: 50, deadline: Some(150), draw: vibration };

/// An AR(2) process with a sharp spectral peak, whose frequency doubles.
fn vibration(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 3000;
    const POLE_RADIUS: f64 = 0.95;
    let first_frequency = stream.uniform(0.3..=0.7);
    let onset = Onset::draw(stream, ROWS, has_change);
    let (mut last, mut before_last) = (0.0, 0.0);
    let reading = |row: usize| {
        let frequency = first_frequency * onset.choose(row, 1.0, 2.0);
        let predicted = POLE_RADIUS * (2.0 * frequency.cos() * last - POLE_RADIUS * before_last);
        before_last = last;
        last = predicted + stream.normal();
        // The process's standard deviation goes nearly as 1/sin, and the change should leave it alone.
        last * frequency.sin()
    };
    Draft::new((0..ROWS).map(reading), &[onset.row])
}

pub(super) const ROLLOUT: Everyday =
    Everyday { name: "rollout", columns: 1, tolerance: 6, deadline: Some(10), draw: rollout };

/// A fall of 20 to 60 standard deviations, spread evenly over a few rows.
fn rollout(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 1800;
    let ramp_rows = stream.pick(2..=6) as f64;
    let fall = stream.uniform(20.0..=60.0);
    let noise = ar_noise(stream, 0.3, ROWS);
    let onset = Onset::draw(stream, ROWS, has_change);
    let reading = |row: usize| {
        let progress = ((row + 1).saturating_sub(onset.row) as f64 / ramp_rows).min(1.0);
        90.0 + noise[row] - onset.choose(row, 0.0, fall * progress)
    };
    Draft::new((0..ROWS).map(reading), &[onset.row]).every(MINUTE)
}

pub(super) const STUCK_SENSOR: Everyday = Everyday {
    name: "stuck-sensor",
    columns: 1,
    tolerance: 5,
    deadline: Some(60),
    draw: stuck_sensor,
};

/// A room's temperature to a tenth of a degree, until the sensor repeats one reading for ever.
fn stuck_sensor(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 2400;
    let ar_coefficient = stream.uniform(0.0..=0.8);
    let noise = ar_noise(stream, ar_coefficient, ROWS);
    let onset = Onset::draw(stream, ROWS, has_change);
    let reading = |row: usize| {
        let temperature = 21.0 + 0.5 * noise[onset.choose(row, row, onset.row)];
        (10.0 * temperature).round() / 10.0
    };
    Draft::new((0..ROWS).map(reading), &[onset.row]).every(MINUTE)
}
