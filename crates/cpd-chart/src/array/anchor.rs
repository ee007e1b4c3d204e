//! How the sensors stood to each other at one load, and how far they may stray from that at another.

use cpd_core::{Result, State};

/// Sensors differ in gain, so they may part by this share of the array's move.
pub(super) const GAIN_TOLERANCE: f64 = 0.05;

#[derive(Debug, Clone)]
pub(super) struct Anchor {
    /// How far each sensor read above the array.
    pub(super) offsets: Vec<f64>,
    /// The array's mean reading.
    pub(super) level: f64,
}

impl Anchor {
    pub(super) fn new(sensors: usize) -> Self {
        Self { offsets: vec![0.0; sensors], level: 0.0 }
    }

    /// Takes the means of some rows, and the array to be the sensors that `count`.
    pub(super) fn measure(&mut self, rows: &[f64], counts: impl Fn(usize) -> bool) {
        let (sensors, first) = (self.offsets.len(), rows[0]);
        for (sensor, mean) in self.offsets.iter_mut().enumerate() {
            let readings = rows[sensor..].iter().step_by(sensors).map(|value| value - first);
            *mean = readings.sum::<f64>() / (rows.len() / sensors) as f64;
        }
        let counted = (0..sensors).filter(|&sensor| counts(sensor));
        let middle = counted.clone().map(|sensor| self.offsets[sensor]).sum::<f64>()
            / counted.count() as f64;
        self.offsets.iter_mut().for_each(|mean| *mean -= middle);
        self.level = first + middle;
    }

    /// How far a sensor may stray when the others read this. Its offset may really be a gain.
    pub(super) fn allowance(&self, sensor: usize, reading: f64) -> f64 {
        let moved = (reading - self.level).abs();
        GAIN_TOLERANCE * moved + self.offsets[sensor].abs() * (moved / self.level.abs()).min(1.0)
    }

    pub(super) fn save(&self, state: State, name: &str) -> State {
        state.with(name, [&[self.level], &self.offsets[..]].concat())
    }

    pub(super) fn restored(state: &State, name: &str, sensors: usize) -> Result<Self> {
        let numbers = state.numbers(name, sensors + 1)?;
        Ok(Self { level: numbers[0], offsets: numbers[1..].into() })
    }
}
