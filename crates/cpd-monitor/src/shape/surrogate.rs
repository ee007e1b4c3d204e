//! New series with the shape of a reference: its sinusoids, plus its autoregression on its resampled innovations. That is the sieve
//! bootstrap. Resampling the rows themselves would destroy the shape, and each join of two blocks would be a change in it.

use cpd_core::{Ring, Series};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::autoregression::{Autoregression, LEAST_VARIANCE, MOST_LAGS, optimism};
use super::sinusoids::Decomposition;
use crate::threshold::generator;

/// A run starts at any row up to this one, so that the sinusoids meet at any phases.
const LATEST_START: u64 = 1 << 20;
const BURN_IN: usize = 4 * MOST_LAGS;

#[derive(Debug)]
struct Column {
    model: Decomposition,
    /// Centred, for the rows that have a past in every column.
    innovations: Vec<f64>,
}

#[derive(Debug)]
pub(crate) struct Surrogate(Vec<Column>);

/// One column's autoregression as it runs.
struct Process<'a> {
    model: Autoregression,
    innovations: &'a [f64],
    scale: f64,
    past: Ring<f64>,
}

impl<'a> Process<'a> {
    fn new(
        model: Autoregression,
        innovations: &'a [f64],
        scale: f64,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut process =
            Self { past: Ring::new(MOST_LAGS, model.mean), model, innovations, scale };
        (0..BURN_IN).for_each(|_| _ = process.draw(rng));
        process
    }

    fn step(&mut self, row: usize) -> f64 {
        let value =
            self.model.predict(self.past.as_slice().iter()) + self.scale * self.innovations[row];
        self.past.push(value);
        value
    }

    fn draw(&mut self, rng: &mut ChaCha8Rng) -> f64 {
        self.step(rng.gen_range(0..self.innovations.len() as u64) as usize)
    }
}

impl Column {
    /// The reference gave only an estimate of its model. So each run follows another: that of a simulated reference as long.
    fn process(&self, rng: &mut ChaCha8Rng) -> Process<'_> {
        let Decomposition { noise, rest, .. } = &self.model;
        let mut fitted = Process::new(noise.clone(), &self.innovations, 1.0, rng);
        let simulated: Vec<f64> = rest.iter().map(|_| fitted.draw(rng)).collect();
        let model = Autoregression::fit(&simulated);
        let scale = (model.variance / noise.variance).sqrt();
        Process::new(model, &self.innovations, scale, rng)
    }
}

impl Surrogate {
    /// The reference is standardised.
    pub(crate) fn fit(reference: &Series, seed: u64) -> Self {
        let columns = (0..reference.columns()).map(|at| reference.column(at).collect::<Vec<f64>>());
        let models: Vec<Decomposition> =
            columns.map(|values| Decomposition::fit(&values)).collect();
        let first = models.iter().map(|model| model.noise.coefficients.len()).max().unwrap_or(0);
        let mut rng = generator(seed, 0);
        let column = |model: Decomposition| {
            let errors: Vec<f64> = model.noise.errors(&model.rest, first).collect();
            let mean = errors.iter().sum::<f64>() / errors.len() as f64;
            let parameters = 1 + model.noise.coefficients.len() + 3 * model.sinusoids.len();
            let scale = optimism(reference.len(), parameters).sqrt();
            // A constant stays one, as a scorer takes its standard deviation to be next to nothing.
            let is_constant = model.rest.iter().all(|&value| value == 0.0);
            let dither = (3.0 * LEAST_VARIANCE).sqrt();
            let innovation = |error: &f64| {
                scale * (error - mean)
                    + if is_constant { 0.0 } else { rng.gen_range(-dither..dither) }
            };
            Column { innovations: errors.iter().map(innovation).collect(), model }
        };
        Self(models.into_iter().map(column).collect())
    }

    /// The rows of innovations. The columns share them, which keeps their correlation.
    pub(crate) fn len(&self) -> usize {
        self.0[0].innovations.len()
    }

    /// A new series, which writes its next sample from the innovations of a row.
    pub(crate) fn start(&self, mut rng: ChaCha8Rng) -> impl FnMut(usize, &mut [f64]) {
        let first = rng.gen_range(0..LATEST_START) as f64;
        let mut processes: Vec<_> = self.0.iter().map(|column| column.process(&mut rng)).collect();
        let of_column = |column: &Column| -> Vec<_> {
            column.model.sinusoids.iter().map(|sinusoid| sinusoid.values(first)).collect()
        };
        let mut waves: Vec<_> = self.0.iter().map(of_column).collect();
        move |row, sample| {
            for (value, (process, waves)) in
                sample.iter_mut().zip(processes.iter_mut().zip(&mut waves))
            {
                *value =
                    process.step(row) + waves.iter_mut().filter_map(Iterator::next).sum::<f64>();
            }
        }
    }
}
