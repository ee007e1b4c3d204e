use cpd_core::{Error, Result, Value};

use crate::Stream;
use crate::piecewise::Law;

/// Seconds between samples.
const STEP: f64 = 0.02;
const AMPLITUDE: f64 = 10.0;

/// The harmonic oscillator of Nikovski and Jain's Eq. 16, sampled at 50 Hz.
///
/// It starts at rest at x = 10. Each step is v ← v − ω²x·Δt, then x ← x + v·Δt + noise. A change of
/// frequency keeps the amplitude only where v is 0, which is after a whole number of half cycles.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Oscillator {
    frequency: f64,
    noise: f64,
}

impl Oscillator {
    /// `frequency` is ω in radians a second, so a cycle is 100π/ω samples. `noise` is the standard
    /// deviation of what each step adds to x; the paper uses 1.
    ///
    /// # Errors
    /// Unless the frequency is above 0 and below 100, where the steps diverge, and the noise is 0
    /// or more.
    pub fn new(frequency: f64, noise: f64) -> Result<Self> {
        if !(frequency > 0.0 && frequency < 2.0 / STEP) {
            return Err(Error::invalid(
                "frequency",
                Value::from(frequency),
                "above 0 and below 100",
            ));
        }
        if !(0.0..=1e80).contains(&noise) {
            return Err(Error::invalid("noise", Value::from(noise), "from 0 to 1e80"));
        }
        Ok(Self { frequency, noise })
    }
}

impl Law for Oscillator {
    type Memory = (f64, f64);

    fn columns(&self) -> usize {
        1
    }

    fn start(&self, _: &[Self], _: &mut Stream) -> Self::Memory {
        (AMPLITUDE, 0.0)
    }

    fn draw(
        &self,
        (position, velocity): &mut Self::Memory,
        stream: &mut Stream,
        sample: &mut [f64],
    ) {
        *velocity -= self.frequency * self.frequency * *position * STEP;
        *position += *velocity * STEP + self.noise * stream.normal();
        sample[0] = *position;
    }
}
