use std::ops::RangeInclusive;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Poisson, StandardNormal, StudentT};

/// One of the 2⁶⁴ independent random streams of a seed.
///
/// Giving each run a stream of its own makes results independent of the order of the runs, and so
/// of the number of threads.
#[derive(Debug, Clone)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The stream numbered `index` of a seed.
    pub fn new(seed: u64, index: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(index);
        Self(rng)
    }

    /// One of the numbers in a range, all equally likely. An empty range gives its start.
    pub fn pick(&mut self, range: RangeInclusive<usize>) -> usize {
        // 64 bits on every platform, so that all of them draw the same numbers.
        let (start, end) = (*range.start() as u64, *range.end() as u64);
        self.0.gen_range(start..=end.max(start)) as usize
    }

    /// True with this probability.
    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.0.gen_bool(probability)
    }

    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Student's t with a variance of 1.
    pub(crate) fn student(&mut self, freedom: f64) -> f64 {
        self.plain_student(freedom) * (1.0 - 2.0 / freedom).sqrt()
    }

    pub(crate) fn plain_student(&mut self, freedom: f64) -> f64 {
        StudentT::new(freedom).map_or(0.0, |law| self.0.sample(law))
    }

    pub(crate) fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    pub(crate) fn poisson(&mut self, mean: f64) -> f64 {
        Poisson::new(mean).map_or(0.0, |law| self.0.sample(law))
    }

    pub(crate) fn uniform(&mut self, range: RangeInclusive<f64>) -> f64 {
        self.0.gen_range(range)
    }
}
