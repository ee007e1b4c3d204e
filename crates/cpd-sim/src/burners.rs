use cpd_core::{Error, Result, Series};

use crate::{Generator, Run, Stream, check_length};

// Temperatures are in °C, and times in rows. The constants are plausible, and not fitted to measurements.
const SENSORS: usize = 6;
const COLD: f64 = 20.0;
const LOADS: std::ops::RangeInclusive<f64> = 500.0..=700.0;
const LOAD_SPELLS: std::ops::RangeInclusive<usize> = 150..=400;
/// The engine is off for the last rows of each cycle.
const CYCLE: usize = 1000;
const SHUTDOWN: usize = 150;
const LAG: f64 = 10.0;
const GAINS: [f64; SENSORS] = [1.0, 0.995, 1.004, 1.0, 0.998, 1.006];
const OFFSETS: [f64; SENSORS] = [0.0, 1.0, -1.0, -15.0, 0.5, 0.0];
/// Of each sensor's own AR(1) noise, and of the one that they share.
const AR_COEFFICIENT: f64 = 0.5;
const INNOVATION_SD: f64 = 2.0;
/// The failing burner loses this share of its heat, over so many rows.
const LOSS: f64 = 0.15;
const FAILING_ROWS: f64 = 100.0;

/// Six thermocouples on the burners of a gas turbine, of which the last starts to fail at a given row.
///
/// It stands in for the private data of Maleki, Bingham and Zhang. The load changes every few hundred rows, and the
/// engine is shut down for the last 150 rows of every 1,000. Neither counts as a change, and the twin has them too.
/// The fourth sensor reads 15 °C low throughout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Burners {
    failure: usize,
}

impl Burners {
    /// Burners of which one starts to fail at this row.
    ///
    /// # Errors
    /// If the row is 0.
    pub fn new(failure: usize) -> Result<Self> {
        match failure {
            0 => Err(Error::invalid("change_at", 0, "at least 1")),
            _ => Ok(Self { failure }),
        }
    }
}

fn simulate(len: usize, failure: usize, stream: &mut Stream) -> Result<Series> {
    let mut load = stream.uniform(LOADS);
    let (mut heat, mut next_load) = (load - COLD, stream.pick(LOAD_SPELLS));
    let (mut noise, mut values) = ([0.0; SENSORS + 1], Vec::with_capacity(len * SENSORS));
    for row in 0..len {
        if row == next_load {
            (load, next_load) = (stream.uniform(LOADS), row + stream.pick(LOAD_SPELLS));
        }
        let wanted = if row % CYCLE < CYCLE - SHUTDOWN { load - COLD } else { 0.0 };
        heat += (wanted - heat) / LAG;
        noise = noise.map(|previous| AR_COEFFICIENT * previous + INNOVATION_SD * stream.normal());
        let lost = LOSS * ((row + 1).saturating_sub(failure) as f64 / FAILING_ROWS).min(1.0);
        for sensor in 0..SENSORS {
            let gain = GAINS[sensor] - if sensor == SENSORS - 1 { lost } else { 0.0 };
            values.push(COLD + gain * heat + OFFSETS[sensor] + noise[sensor] + noise[SENSORS]);
        }
    }
    Series::from_row_major(values, SENSORS)
}

impl Generator for Burners {
    fn columns(&self) -> usize {
        SENSORS
    }

    fn generate(&self, len: usize, stream: &mut Stream) -> Result<Run> {
        check_length(len, SENSORS, self.failure)?;
        Ok(Run { series: simulate(len, self.failure, stream)?, changes: vec![self.failure] })
    }

    fn twin(&self, len: usize, stream: &mut Stream) -> Result<Series> {
        check_length(len, SENSORS, 0)?;
        simulate(len, len, stream)
    }
}
