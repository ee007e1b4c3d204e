//! The charts on rows that are drawn at random from a reference, for their threshold.

use cpd_core::Result;
use cpd_numeric::dispatch;
use rand::Rng;
use rand_distr::StandardNormal;

use super::Panel;
use super::bank::Bank;
use super::charts::Features;
use super::joint::Joint;
use super::tuning;
use crate::prepare::filter::CLIP;
use crate::threshold::{self, Simulated};

/// The features of a reference's rows, to be drawn at random.
pub(crate) struct Pool {
    pub(super) features: Vec<Features>,
    pub(super) columns: usize,
}

/// A panel that is not tempered, on rows of a pool.
#[derive(Clone)]
pub(crate) struct Rehearsal<'a> {
    panel: Panel,
    pool: &'a Pool,
}

impl Pool {
    /// Adds the Gaussian rows that the charts' prior stands for, and Gaussian noise in the columns that have no rows.
    pub(crate) fn complete(&mut self, seed: u64) {
        let (mut rng, columns) = (threshold::generator(seed, 0), self.columns);
        let mut noise = || {
            let residual = rng.sample::<f64, _>(StandardNormal).clamp(-CLIP, CLIP) as f32;
            Features { repeat: 0.0, ..Features::of_residual(residual) }
        };
        for column in 0..columns {
            if self.features[column..].iter().step_by(columns).all(|cell| cell.residual.is_nan()) {
                self.features[column..]
                    .iter_mut()
                    .step_by(columns)
                    .for_each(|cell| *cell = noise());
            }
        }
        self.features.extend(std::iter::repeat_with(noise).take(tuning::PRIOR as usize * columns));
    }

    pub(crate) fn len(&self) -> usize {
        self.features.len() / self.columns
    }
}

impl Simulated for Rehearsal<'_> {
    fn reset(&mut self) {
        self.panel.reset();
    }

    #[inline]
    fn step(&mut self, row: usize) -> Result<Option<f64>> {
        let columns = self.pool.columns;
        let features = &self.pool.features[row * columns..][..columns];
        Ok(Some(dispatch!(self.panel.level, simd => self.panel.advance(simd, features))))
    }
}

impl Panel {
    /// A copy to simulate. Drawing rows at random makes them independent, so it must not be tempered.
    pub(crate) fn rehearsal<'a>(&self, pool: &'a Pool) -> Rehearsal<'a> {
        let mut panel = self.clone();
        panel.banks.iter_mut().for_each(Bank::untemper);
        panel.joint.iter_mut().for_each(Joint::untemper);
        Rehearsal { panel, pool }
    }
}
