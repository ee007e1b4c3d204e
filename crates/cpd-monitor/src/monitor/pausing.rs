//! The pause after a change: rows are held until the new regime has settled, and then each column carries on or starts afresh.

use super::{Monitor, Phase};
use crate::learner::{FIRST_REVIEW, GROWTH};
use crate::omnibus::Panel;
use crate::prepare::SETTLING;
use crate::rows::Reading;

impl Monitor {
    pub(super) fn pause(&mut self, time: f64, values: &[f64]) {
        self.held.push(time, values);
        self.outliers.iter_mut().for_each(|outliers| outliers.pass(values));
        if self.held.len() >= SETTLING {
            let restarted = self.settle_columns();
            self.resume(&restarted);
        }
    }

    /// Gives the columns that have started afresh.
    fn settle_columns(&mut self) -> Vec<usize> {
        let (treatment, is_aligning) = (self.treatment(), self.is_aligning());
        let is_omnibus = self.detector.panel().is_some();
        let incident = self.learner.as_ref().and_then(|learner| learner.incident());
        let mut restarted = Vec::new();
        for index in 0..self.columns.len() {
            let readings = self.held.readings(index);
            self.mark_if_stuck(index, &readings);
            let column = &mut self.columns[index];
            let is_blamed = std::mem::take(&mut column.is_blamed);
            // One that keeps jumping is always soon back.
            let may_be_back =
                is_blamed && self.detector.panel().is_some_and(|panel| !panel.is_jumpy(index));
            let is_back = incident.as_ref().is_some_and(|(rows, onset)| {
                may_be_back && column.has_returned(rows, index, *onset)
            });
            // Under omnibus, a column that the change has left alone keeps all that it has learned, as does one that is back.
            let is_spared = is_omnibus && (is_back || !is_blamed);
            let is_waiting = is_aligning && column.season.is_some();
            if is_waiting || is_spared && column.carry_on(&readings, is_back, treatment) {
                continue;
            }
            column.restart(readings);
            column.is_young = is_omnibus;
            restarted.push(index);
        }
        restarted
    }

    /// A sensor that has jumped and then stuck has changed once.
    fn mark_if_stuck(&mut self, index: usize, readings: &[Reading]) {
        let column = &mut self.columns[index];
        let (Some(panel), Some(threshold), Some(first)) =
            (self.detector.panel(), self.threshold, readings.first())
        else {
            return;
        };
        let value =
            column.season.as_ref().map_or(first.value, |season| season.unless_at_rest(first.value));
        if column.is_live()
            && readings.iter().all(|reading| reading.value == value)
            && panel.evidence_of_repeats(index, readings.len() - 1) > threshold.max(0.0)
        {
            column.is_stuck = true;
            panel.set_latest(index, first.value);
            panel.set_stuck(index, true);
        }
    }

    fn resume(&mut self, restarted: &[usize]) {
        self.held.truncate(0);
        self.recent.clear();
        self.detector.restart(restarted);
        if let Some(learner) = &mut self.learner {
            let first_review = |panel: &mut Panel| {
                let is_jumpy = restarted.iter().all(|&column| panel.is_jumpy(column));
                if is_jumpy { GROWTH * FIRST_REVIEW } else { FIRST_REVIEW }
            };
            let first_review = self.detector.panel().map(first_review);
            learner.resume(!restarted.is_empty(), first_review, &self.columns);
        }
        (self.phase, self.scored, self.verdict) = (Phase::Watching, 0, None);
        self.regime_start = self.seen + 1;
    }
}
