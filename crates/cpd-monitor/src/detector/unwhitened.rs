//! How a scorer learns that takes no residuals: one of shape, or one of counts.

use cpd_core::{Context, Result, Series};

use super::calibration::{Calibration, ENOUGH, block_length};
use super::least_in_nats;
use super::wrapped::{Learned, Wrapped};
use crate::plan::Goal;
use crate::shape::{LEAST_PAUSE, Shape, Surrogate};

impl Wrapped {
    pub(crate) fn learn_shape(
        &mut self,
        reference: &Series,
        goal: Goal,
        context: &Context<'_>,
    ) -> Result<Learned> {
        let (mut shape, reference) = Shape::learn(reference)?;
        self.scorer.learn(&reference)?;
        let filling = self.filling(&reference, context)?;
        shape.pause = (filling + 1).max(LEAST_PAUSE);
        let threshold = goal.threshold(|run_length| {
            let surrogate = Surrogate::fit(&reference, self.seed);
            let calibration = Calibration {
                scorer: self.scorer.as_mut(),
                recipe: self.recipe.as_ref(),
                seed: self.seed,
                rows: surrogate.len(),
                blocks: &[block_length(surrogate.len())],
                pause: (shape.pause - filling) as u64,
            };
            let simulated =
                calibration.threshold(run_length, context, |_, _, rng| Ok(surrogate.start(rng)))?;
            // On a waveform with no noise, an iterative solver's error is all that moves the score.
            let tolerance = self.scorer.settings().number("tolerance").ok().flatten();
            Ok(simulated + tolerance.unwrap_or(0.0))
        })?;
        // It sees the whole reference, as one that learns from the stream is less steady at first.
        self.scorer.reset();
        let scores = self.scorer.update_all(&reference)?.into_iter().flatten();
        let threshold = match goal {
            // The model may have missed some of the shape. A reference that should seldom hold a false alarm must not.
            Goal::RunLength(samples) if samples >= ENOUGH * reference.len() as u64 => threshold
                .map(|simulated| scores.fold(simulated, |highest, score| highest.max(score.value))),
            _ => threshold,
        };
        let lead_in = reference.len() as u64;
        self.shape = Some(shape);
        Ok(Learned { threshold, lead_in })
    }

    /// The samples before the scorer's first score.
    fn filling(&mut self, reference: &Series, context: &Context<'_>) -> Result<usize> {
        /// A scorer that is silent for longer is refused by the simulation.
        const LONGEST: usize = 1 << 26;
        self.scorer.reset();
        for (filling, row) in (0..LONGEST).map(|index| index % reference.len()).enumerate() {
            if row == 0 {
                context.report(0, 1)?;
            }
            let row = &reference.as_row_major()[row * reference.columns()..][..reference.columns()];
            if self.scorer.update(row)?.is_some() {
                return Ok(filling);
            }
        }
        Ok(LONGEST)
    }

    /// Its score is a log-likelihood ratio. It estimates the rate before a change from the stream, so it is shown the whole reference,
    /// but for any part before an alarm.
    pub(crate) fn learn_counts(
        &mut self,
        reference: &Series,
        goal: Goal,
        context: &Context<'_>,
    ) -> Result<Learned> {
        self.scorer.learn(reference)?;
        let (rows, columns) = (reference.len(), reference.columns());
        let threshold = goal.threshold(|run_length| {
            let calibration = Calibration {
                scorer: self.scorer.as_mut(),
                recipe: self.recipe.as_ref(),
                seed: self.seed,
                rows,
                blocks: &[1, block_length(rows)],
                pause: 0,
            };
            let draw = |row: usize, sample: &mut [f64]| {
                sample.copy_from_slice(&reference.as_row_major()[row * columns..][..columns]);
            };
            let simulated = calibration.threshold(run_length, context, |_, _, _| Ok(draw))?;
            Ok(simulated.max(least_in_nats(run_length)))
        })?;
        self.scorer.reset();
        let mut lead_in = 0;
        for row in reference.iter() {
            lead_in += 1;
            if self
                .scorer
                .update(row)?
                .zip(threshold)
                .is_some_and(|(score, most)| score.value > most)
            {
                self.scorer.reset();
                lead_in = 0;
            }
        }
        Ok(Learned { threshold, lead_in })
    }
}
