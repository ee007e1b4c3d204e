use std::collections::VecDeque;

use cpd_core::{Error, Result, Value};
use cpd_numeric::linalg::{dot, is_stable};

use crate::piecewise::Law;
use crate::{Gaussian, Stream};

/// Samples drawn and dropped before the first, so that a series does not start at its mean.
const BURN_IN: usize = 1000;

/// The largest companion matrix: columns × lags.
const MAX_STATE: usize = 1024;

/// A vector autoregression with moving-average terms.
///
/// A sample is μ + yₜ, where yₜ = A₁yₜ₋₁ + … + Aₚyₜ₋ₚ + eₜ + M₁eₜ₋₁ + … + M_q eₜ₋q. The past of y
/// and e carries across a change, and a change of μ shows at once.
#[derive(Debug, Clone, PartialEq)]
pub struct Varma {
    noise: Gaussian,
    ar: Vec<Vec<f64>>,
    ma: Vec<Vec<f64>>,
    freedom: Option<f64>,
}

/// The latest y and e, newest first.
#[derive(Debug)]
pub struct Past {
    centred: VecDeque<Vec<f64>>,
    innovations: VecDeque<Vec<f64>>,
}

impl Varma {
    /// `noise` gives μ and the covariance of e. `ar` and `ma` hold a matrix for each lag, row after row.
    ///
    /// # Errors
    /// If a matrix is not finite or has the wrong size, if the process is not stationary, or if
    /// columns × lags is above 1,024.
    pub fn new(noise: Gaussian, ar: Vec<Vec<f64>>, ma: Vec<Vec<f64>>) -> Result<Self> {
        let size = noise.columns();
        for (key, lags) in [("ar", &ar), ("ma", &ma)] {
            let sound =
                |lag: &Vec<f64>| lag.len() == size * size && lag.iter().all(|x| x.is_finite());
            if !lags.iter().all(sound) || lags.len() * size > MAX_STATE {
                let allowed =
                    format!("at most {} finite matrices of {size} by {size}", MAX_STATE / size);
                return Err(Error::invalid(key, Value::from(lags.clone()), allowed));
            }
        }
        if !is_stable(&companion(&ar, size), ar.len() * size) {
            return Err(Error::invalid(
                "ar",
                Value::from(ar),
                "small enough for a stationary process",
            ));
        }
        Ok(Self { noise, ar, ma, freedom: None })
    }

    /// Makes e from independent Student's t variables, with the same covariance.
    ///
    /// # Errors
    /// Unless the degrees of freedom are above 2.
    pub fn with_heavy_tails(self, freedom: f64) -> Result<Self> {
        match freedom > 2.0 && freedom.is_finite() {
            true => Ok(Self { freedom: Some(freedom), ..self }),
            false => Err(Error::invalid("freedom", Value::from(freedom), "above 2")),
        }
    }
}

/// The matrix that takes the last p values of y one step on.
fn companion(ar: &[Vec<f64>], size: usize) -> Vec<f64> {
    let order = ar.len() * size;
    let entry = |row: usize, column: usize| match row < size {
        true => ar[column / size][row * size + column % size],
        false => f64::from(row == column + size),
    };
    (0..order * order).map(|at| entry(at / order, at % order)).collect()
}

impl Law for Varma {
    type Memory = Past;

    fn columns(&self) -> usize {
        self.noise.columns()
    }

    fn start(&self, later: &[Self], stream: &mut Stream) -> Past {
        let lags = |regime: &Self| regime.ar.len().max(regime.ma.len());
        let depth = later.iter().map(lags).fold(lags(self).max(1), usize::max);
        let mut sample = vec![0.0; self.columns()];
        let zeros = VecDeque::from(vec![sample.clone(); depth]);
        let mut past = Past { centred: zeros.clone(), innovations: zeros };
        for _ in 0..BURN_IN {
            self.draw(&mut past, stream, &mut sample);
        }
        past
    }

    fn draw(&self, past: &mut Past, stream: &mut Stream, sample: &mut [f64]) {
        self.noise.draw_centred(stream, self.freedom, sample);
        let innovation = sample.to_vec();
        let terms = self.ar.iter().zip(&past.centred).chain(self.ma.iter().zip(&past.innovations));
        for (matrix, lagged) in terms {
            for (value, row) in sample.iter_mut().zip(matrix.chunks_exact(lagged.len())) {
                *value += dot(row, lagged);
            }
        }
        for (history, newest) in
            [(&mut past.centred, sample.to_vec()), (&mut past.innovations, innovation)]
        {
            history.pop_back();
            history.push_front(newest);
        }
        self.noise.add_mean(sample);
    }
}
