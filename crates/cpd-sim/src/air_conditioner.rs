use cpd_core::{Error, Result, Series};

use crate::{Generator, Run, Stream, check_length};

// Temperatures are in °C, and times in seconds. The constants are plausible for a small window unit,
// and give on and off spells of five to fifteen minutes. They are not fitted to measurements.
const DEAD_BAND: f64 = 0.5;
const ROOM_LAG: f64 = 3000.0;
/// The time in which the room would close its gap to the coil's temperature.
const EXCHANGE_LAG: f64 = 2200.0;
const COIL_DROP: f64 = 12.0;
const COIL_LAG_ON: f64 = 40.0;
const COIL_LAG_OFF: f64 = 90.0;
/// How far the vent air is from the room's temperature towards the coil's.
const COIL_SHARE: f64 = 0.8;
const SENSOR_LAG: f64 = 8.0;
const SENSOR_NOISE: f64 = 0.05;
const SENSOR_STEP: f64 = 0.1;
const WARM_UP_SWITCHES: usize = 4;

/// The air temperature at the vent of a thermostat-driven air conditioner, once a second.
///
/// It stands in for the private recording of Nikovski and Jain's section 5.2. The room warms towards
/// the outside, and is cooled by a coil that the compressor chills. The thermostat switches the
/// compressor half a degree either side of the set point. The reading is the mean of two noisy
/// sensors that step by 0.1 °C. Each series draws a set point from 19 to 22 °C, and an outside
/// temperature 6 to 8 °C above it.
///
/// Every switch is a change. The compressor is off at row 0 and first starts at a given row, held
/// back by its restart timer if need be; from then on the thermostat decides, so a longer series has
/// more changes. In the twin it never starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct AirConditioner {
    first_change: usize,
}

impl AirConditioner {
    /// An air conditioner whose compressor first starts at this row.
    ///
    /// # Errors
    /// If the row is 0.
    pub fn new(first_change: usize) -> Result<Self> {
        if first_change == 0 {
            return Err(Error::invalid("change_at", 0, "at least 1"));
        }
        Ok(Self { first_change })
    }

    /// The compressor stays off until row `release`.
    fn simulate(self, len: usize, release: usize, stream: &mut Stream) -> Result<Run> {
        let mut plant = Plant::warmed_up(stream);
        let mut trial = plant;
        let natural_spell =
            std::iter::repeat_with(|| trial.step(false)).take_while(|&on| !on).count();
        for _ in self.first_change..natural_spell {
            plant.step(false);
        }
        let (mut values, mut changes) = (Vec::with_capacity(len), Vec::new());
        for row in 0..len {
            let was_on = plant.on;
            if plant.step(row < release) != was_on {
                changes.push(row);
            }
            let mut sensor =
                || ((plant.sensed + SENSOR_NOISE * stream.normal()) / SENSOR_STEP).round();
            values.push((sensor() + sensor()) * SENSOR_STEP / 2.0);
        }
        Ok(Run { series: Series::from_row_major(values, 1)?, changes })
    }
}

impl Generator for AirConditioner {
    fn columns(&self) -> usize {
        1
    }

    fn generate(&self, len: usize, stream: &mut Stream) -> Result<Run> {
        check_length(len, 1, self.first_change)?;
        self.simulate(len, self.first_change, stream)
    }

    fn twin(&self, len: usize, stream: &mut Stream) -> Result<Series> {
        check_length(len, 1, 0)?;
        Ok(self.simulate(len, len, stream)?.series)
    }
}

#[derive(Clone, Copy)]
struct Plant {
    set_point: f64,
    outside: f64,
    room: f64,
    coil: f64,
    sensed: f64,
    on: bool,
}

impl Plant {
    /// A plant in its steady cycle, just after the compressor has stopped.
    fn warmed_up(stream: &mut Stream) -> Self {
        let room = stream.uniform(19.0..=22.0);
        let outside = room + stream.uniform(6.0..=8.0);
        let mut plant =
            Self { set_point: room, outside, room, coil: room, sensed: room, on: false };
        for _ in 0..WARM_UP_SWITCHES {
            let was_on = plant.on;
            while plant.step(false) == was_on {}
        }
        plant
    }

    /// Moves on a second, and says whether the compressor ran.
    fn step(&mut self, held_off: bool) -> bool {
        let limit = self.set_point + if self.on { -DEAD_BAND } else { DEAD_BAND };
        self.on = self.room > limit && !held_off;
        let (drop, lag) = if self.on { (COIL_DROP, COIL_LAG_ON) } else { (0.0, COIL_LAG_OFF) };
        self.coil += (self.room - drop - self.coil) / lag;
        self.room += (self.outside - self.room) / ROOM_LAG + (self.coil - self.room) / EXCHANGE_LAG;
        let vent = self.room + COIL_SHARE * (self.coil - self.room);
        self.sensed += (vent - self.sensed) / SENSOR_LAG;
        self.on
    }
}
