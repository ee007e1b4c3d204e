//! What follows an alarm of a scorer of shape or of counts. The `shape` module gives the rules.

use cpd_core::{AlarmLevel, Context, Result};

use super::Monitor;
use crate::detector::Detector;
use crate::shape::{Due, MOST_LAGS, Shape};

impl Monitor {
    /// Does what is due before the next row. If it fails, it is still due.
    #[inline(never)]
    pub(super) fn follow_regime(&mut self, context: &Context<'_>) -> Result<()> {
        let Detector::Wrapped(wrapped) = &mut self.detector else { return Ok(()) };
        if self.verdict == Some(AlarmLevel::Change) {
            wrapped.scorer.reset();
            wrapped.shape.iter_mut().for_each(|shape| shape.start_pause());
            self.start_regime(0);
            return Ok(());
        }
        let Some(shape) = &wrapped.shape else { return Ok(()) };
        // Until now, a stream that does not follow on from the reference was predicted from the reference's last rows.
        if self.seen == MOST_LAGS as u64 && self.regime_start == 0 && self.scored == self.seen {
            self.recent.clear();
        }
        let Some(due) = shape.due() else { return Ok(()) };
        let rows = shape.rows_for(due)?;
        if due == Due::Resume {
            let standardised = shape.standardised(&rows)?;
            let fits = shape.fits(&standardised);
            wrapped.scorer.reset();
            let scores = wrapped.scorer.update_all(&standardised)?;
            let is_calm = scores.iter().flatten().all(|score| Some(score.value) <= self.threshold);
            if fits && is_calm {
                wrapped.shape.iter_mut().for_each(|shape| shape.end_pause());
                self.start_regime(rows.len() as u64);
                return Ok(());
            }
            // The old model may not show what has changed. But one score above the threshold is often chance.
            if fits && wrapped.shape.as_mut().is_some_and(Shape::repeat_pause) {
                return Ok(());
            }
        }
        let goal = self.plan.goal;
        let learned =
            wrapped.or_as_before(self.threshold, |it| it.learn_shape(&rows, goal, context))?;
        wrapped.shape.iter_mut().for_each(|shape| shape.plan_review(&rows, self.plan.train));
        (self.threshold, self.scored) = (learned.threshold, learned.lead_in);
        if due == Due::Resume {
            self.start_regime(learned.lead_in);
        }
        Ok(())
    }

    /// The scorer has had so many samples.
    fn start_regime(&mut self, scored: u64) {
        self.recent.clear();
        (self.scored, self.verdict, self.regime_start) = (scored, None, self.seen);
    }
}
