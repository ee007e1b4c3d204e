//! Splits a series into sinusoids and an autoregression, by Kavalieris and Hannan's criterion.
//!
//! An autoregression alone can predict a sinusoid, but a simulation of it lets the amplitude wander down to nothing.

use std::f64::consts::TAU;

use cpd_stats::fourier::Fourier;

use super::autoregression::Autoregression;

const MOST_SINUSOIDS: usize = 24;
/// A sinusoid costs as much as so many lags: its frequency is fitted far more closely than a coefficient is.
const LAGS_PER_SINUSOID: f64 = 5.0;
/// One harmonic of many may not pay for itself, so the search goes on for so many that do not.
const PATIENCE: usize = 2;
/// Anything slower is left to the autoregression, as nothing shows that it repeats.
const FEWEST_CYCLES: usize = 2;
const OVERSAMPLING: usize = 4;
/// Each round of parabolic interpolation looks this much more closely.
const ZOOM: f64 = 8.0;
const ROUNDS: usize = 3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Sinusoid {
    /// In radians a row.
    frequency: f64,
    cosine: f64,
    sine: f64,
}

/// The cosine and the sine of each multiple of an angle, from the `first` on.
fn turning(angle: f64, first: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
    let ((step_sine, step_cosine), (sine, cosine)) = (angle.sin_cos(), (angle * first).sin_cos());
    std::iter::successors(Some((cosine, sine)), move |&(cosine, sine)| {
        Some((cosine * step_cosine - sine * step_sine, sine * step_cosine + cosine * step_sine))
    })
}

impl Sinusoid {
    /// The least-squares fit at this frequency, and the sum of squares that it explains.
    fn at(frequency: f64, values: &[f64]) -> (Self, f64) {
        let (mut cc, mut cs, mut ss, mut cx, mut sx) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for (value, (c, s)) in values.iter().zip(turning(frequency, 0.0)) {
            (cc, cs, ss) = (cc + c * c, cs + c * s, ss + s * s);
            (cx, sx) = (cx + c * value, sx + s * value);
        }
        // At a period of two rows the sine vanishes.
        ss += 1e-9 * cc;
        let determinant = cc * ss - cs * cs;
        let (cosine, sine) = ((cx * ss - sx * cs) / determinant, (sx * cc - cx * cs) / determinant);
        (Self { frequency, cosine, sine }, cosine * cx + sine * sx)
    }

    /// The best fit near this frequency.
    fn near(mut frequency: f64, values: &[f64]) -> Self {
        let mut step = TAU / (OVERSAMPLING * values.len()) as f64;
        for _ in 0..ROUNDS {
            let [low, middle, high] =
                [-step, 0.0, step].map(|by| Self::at(frequency + by, values).1);
            let curvature = 2.0 * middle - low - high;
            if curvature > 0.0 {
                frequency += step * ((high - low) / (2.0 * curvature)).clamp(-1.0, 1.0);
            }
            step /= ZOOM;
        }
        Self::at(frequency, values).0
    }

    /// Its values from this row on.
    pub(super) fn values(self, first: f64) -> impl Iterator<Item = f64> + Clone {
        turning(self.frequency, first).map(move |(c, s)| self.cosine * c + self.sine * s)
    }

    fn add_to(self, values: &mut [f64], sign: f64) {
        values.iter_mut().zip(self.values(0.0)).for_each(|(value, wave)| *value += sign * wave);
    }
}

#[derive(Debug, Clone)]
pub(super) struct Decomposition {
    pub(super) sinusoids: Vec<Sinusoid>,
    /// What they leave, and its model.
    pub(super) rest: Vec<f64>,
    pub(super) noise: Autoregression,
}

impl Decomposition {
    pub(super) fn fit(values: &[f64]) -> Self {
        let mut planner = Fourier::default();
        let mut latest = Self::new(Vec::new(), values.into());
        let mut best = latest.clone();
        let most = MOST_SINUSOIDS.min(values.len() / 12);
        while latest.sinusoids.len() < most.min(best.sinusoids.len() + PATIENCE + 1) {
            let trials = latest.peaks(&mut planner).map(|frequency| latest.with(frequency));
            let Some(next) = trials.min_by(|a, b| a.criterion().total_cmp(&b.criterion())) else {
                break;
            };
            latest = next;
            if latest.criterion() < best.criterion() {
                best = latest.clone();
            }
        }
        best
    }

    fn new(sinusoids: Vec<Sinusoid>, rest: Vec<f64>) -> Self {
        Self { sinusoids, noise: Autoregression::fit(&rest), rest }
    }

    fn criterion(&self) -> f64 {
        let len = self.rest.len();
        self.noise.criterion(len)
            + LAGS_PER_SINUSOID * self.sinusoids.len() as f64 * (len as f64).ln()
    }

    /// With one more sinusoid. Each of the others is then fitted again, free of its leakage.
    fn with(&self, frequency: f64) -> Self {
        let mut rest: Vec<f64> = self.rest.iter().map(|value| value - self.noise.mean).collect();
        let mut sinusoids = self.sinusoids.clone();
        sinusoids.push(Sinusoid { frequency, cosine: 0.0, sine: 0.0 });
        for sinusoid in sinusoids.iter_mut().rev() {
            sinusoid.add_to(&mut rest, 1.0);
            *sinusoid = Sinusoid::near(sinusoid.frequency, &rest);
            sinusoid.add_to(&mut rest, -1.0);
        }
        rest.iter_mut().for_each(|value| *value += self.noise.mean);
        Self::new(sinusoids, rest)
    }

    /// The frequency of the highest peak in the periodogram of the rest. And that of its differences, in which slow wandering does
    /// not hide a weak sinusoid.
    fn peaks(&self, planner: &mut Fourier) -> impl Iterator<Item = f64> + use<> {
        let size = (OVERSAMPLING * self.rest.len()).next_power_of_two();
        let mut input = vec![0.0; size];
        input
            .iter_mut()
            .zip(&self.rest)
            .for_each(|(input, value)| *input = value - self.noise.mean);
        let spectrum = planner.powers(input);
        let frequency = move |bin: usize| TAU * bin as f64 / size as f64;
        let highest = |tilt: &dyn Fn(usize) -> f64| {
            let bins = FEWEST_CYCLES * size / self.rest.len()..spectrum.len();
            let powers = bins.map(|bin| (bin, spectrum[bin] * tilt(bin)));
            powers.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(bin, _)| bin)
        };
        let (plain, tilted) = (highest(&|_| 1.0), highest(&|bin| 1.0 - frequency(bin).cos()));
        plain.into_iter().chain(tilted.filter(|&bin| Some(bin) != plain)).map(frequency)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    fn series(wave: impl Fn(f64) -> f64, coefficient: f64) -> Vec<f64> {
        let (mut rng, mut noise) = (crate::threshold::generator(1, 0), 0.0);
        let value = |row: i32| {
            noise = coefficient * noise + rng.gen_range(-0.5..0.5);
            wave(row.into()) + noise
        };
        (0..500).map(value).collect()
    }

    #[test]
    fn sinusoids_are_told_from_autocorrelation() {
        for coefficient in [0.0, 0.9] {
            let plain = Decomposition::fit(&series(|_| 3.0, coefficient));
            assert!(plain.sinusoids.is_empty());
            assert!((plain.noise.coefficients.iter().sum::<f64>() - coefficient).abs() < 0.05);

            let two = series(|t| 2.0 * (0.31 * t).sin() + 0.3 * (2.2 * t).cos(), coefficient);
            let found = Decomposition::fit(&two);
            let frequencies: Vec<f64> = found.sinusoids.iter().map(|wave| wave.frequency).collect();
            assert!(
                matches!(frequencies[..], [a, b] if (a - 0.31).abs() < 1e-3 && (b - 2.2).abs() < 1e-3),
                "{frequencies:?}"
            );
            assert!((12.0 * found.noise.variance - 1.0).abs() < 0.15);
        }
    }
}
