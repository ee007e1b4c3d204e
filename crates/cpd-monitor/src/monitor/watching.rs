//! A row's way through a monitor that has learned: prepare, score, judge, explain. And the pause after a change.

use cpd_core::{AlarmLevel, Direction, Result, Score};

use super::{Monitor, Phase};
use crate::detector::Detector;
use crate::explain::{Explanation, Witness};
use crate::learner::{FIRST_REVIEW, GROWTH, seasons};
use crate::omnibus::{Aspect, Lesson, Panel};
use crate::outliers::Outlier;
use crate::prepare::filter::{CLIP, Filter};
use crate::prepare::{Cell, Event, SETTLING};
use crate::rows::Reading;
use crate::{Alarm, AlarmKind, Note};

impl Monitor {
    /// Whether the seasonal columns must wait, as the stream's phase is not known yet.
    #[inline]
    pub(super) fn is_aligning(&self) -> bool {
        self.learner.as_ref().is_some_and(|learner| learner.aligning_until.is_some())
    }

    #[inline(always)]
    pub(super) fn watch(&mut self, time: f64, values: &[f64]) -> Result<Option<Alarm>> {
        self.prepare(time, values);
        self.scored += 1;
        let outliers = self
            .outliers
            .as_mut()
            .map(|outliers| outliers.take(&self.cells, self.recent.last_row()));
        // Only the value of omnibus's score is needed here. The rest is worked out when it is asked for.
        let (value, by_own_rule) = match &mut self.detector {
            Detector::Omnibus(panel) => {
                let value = panel.take(&self.cells);
                self.latest = Some(Score::new(value, 0));
                (value, None)
            }
            Detector::Wrapped(wrapped) => {
                self.latest = wrapped.score(&self.cells, self.seen)?;
                let Some(score) = self.latest else { return Ok(self.warn(outliers)) };
                (score.value, score.alarm)
            }
        };
        let is_over = self.threshold.is_some_and(|threshold| value > threshold);
        let verdict = if is_over { Some(AlarmLevel::Change) } else { by_own_rule };
        if verdict != self.verdict {
            let before = std::mem::replace(&mut self.verdict, verdict);
            if let (Some(level), Some(score), true) = (verdict, self.latest, verdict > before) {
                return Ok(self.raise(level, score, values));
            }
        }
        Ok(self.warn(outliers))
    }

    /// Fills in the row's cells.
    #[inline(always)]
    fn prepare(&mut self, time: f64, values: &[f64]) {
        self.recent.start_row(self.seen);
        if self.columns.is_empty() {
            for (cell, &value) in self.cells.iter_mut().zip(values) {
                self.recent.push(value);
                cell.value = value;
            }
            return;
        }
        let (treatment, is_aligning, mut events) =
            (self.treatment(), self.is_aligning(), Vec::new());
        for (index, (column, &value)) in self.columns.iter_mut().zip(values).enumerate() {
            let cell = match is_aligning && column.season.is_some() {
                true => Cell::NONE,
                false => column
                    .take(Reading { time, value }, treatment, |event| events.push((index, event))),
            };
            self.recent.push(cell.residual);
            self.cells[index] = Cell { residual: cell.residual.clamp(-CLIP, CLIP), ..cell };
        }
        if !events.is_empty() {
            self.attend(events);
        }
    }

    #[cold]
    fn attend(&mut self, events: Vec<(usize, Event)>) {
        for (column, event) in events {
            let note = match event {
                Event::Stopped(rows) => Note::ColumnStopped { index: self.seen, column, rows },
                Event::Resumed => Note::ColumnStarted { index: self.seen, column },
                Event::Learned(fitted) => {
                    let (cells, is_jumpy) = (fitted.cells, fitted.is_jumpy);
                    self.outliers.iter_mut().for_each(|outliers| outliers.learn(column, &cells));
                    if let Some(panel) = self.detector.panel() {
                        panel.learn_column(
                            column,
                            Lesson { cells, is_known: false, is_jumpy, has_season: false },
                        );
                    }
                    self.learner.iter_mut().for_each(|learner| learner.hasten_search());
                    Note::ColumnStarted { index: self.seen + 1, column }
                }
            };
            self.note(note);
        }
    }

    pub(super) fn onset(&self, regime_len: u64) -> u64 {
        self.recent.index_of(regime_len).max(self.regime_start)
    }

    fn explain(&self, score: Score, values: &[f64]) -> Explanation {
        let is_quiet =
            self.columns.iter().map(|column| column.filter.as_ref().is_none_or(Filter::is_quiet));
        let witness = Witness { recent: &self.recent, is_quiet: is_quiet.collect() };
        let len = self.scored.saturating_sub(score.onset);
        match &self.detector {
            Detector::Omnibus(panel) => witness.explain_omnibus(panel, values),
            Detector::Wrapped(wrapped) if wrapped.is_raw => {
                Explanation::by_shares(wrapped.scorer.as_ref(), score, len)
            }
            Detector::Wrapped(_) => witness.explain(len),
        }
    }

    #[cold]
    fn raise(&mut self, level: AlarmLevel, score: Score, values: &[f64]) -> Option<Alarm> {
        let Explanation { kind, direction, columns, len } = self.explain(score, values);
        let (index, onset, threshold) =
            (self.seen, self.onset(len), self.threshold().unwrap_or(0.0));
        if let Some(panel) = self.detector.panel() {
            let mut explained = Score::new(score.value, self.scored.saturating_sub(len));
            explained.direction = direction;
            self.latest = Some(explained);
            let finding = panel.finding();
            for (index, column) in self.columns.iter_mut().enumerate() {
                column.is_blamed = finding.columns.is_empty() || columns.contains(&index);
            }
            if finding.aspect == Aspect::Repeats {
                for &column in &columns {
                    self.columns[column].is_stuck ^= true;
                    panel.set_stuck(column, self.columns[column].is_stuck);
                }
            }
        }
        // A scorer of raw values carries on in its own way.
        if level == AlarmLevel::Change && !self.columns.is_empty() {
            self.phase = Phase::Pausing;
            if let Some(learner) = &mut self.learner {
                let season = self.columns[columns[0]].season.as_deref();
                let period = season.and_then(|season| learner.echoed_period(len, season));
                let is_told = learner.has_echoed;
                learner.has_echoed |= period.is_some();
                learner.record(len);
                if let Some(period) = period {
                    let length = seasons::in_words(period, &learner.clock);
                    if !is_told {
                        self.note(Note::ChangeRecurs { index, length, column: columns[0] });
                    }
                    return None;
                }
            }
        }
        Some(Alarm { index, onset, level, score: score.value, threshold, direction, columns, kind })
    }

    #[inline(always)]
    fn warn(&self, outliers: Option<Vec<Outlier>>) -> Option<Alarm> {
        let outliers = outliers?;
        let first = outliers.first()?;
        Some(Alarm {
            index: self.seen,
            onset: self.seen,
            level: AlarmLevel::Warning,
            score: first.residual.abs(),
            threshold: first.limit,
            direction: Direction::between(0.0, first.residual),
            columns: outliers.iter().map(|outlier| outlier.column).collect(),
            kind: AlarmKind::Outlier,
        })
    }

    pub(super) fn pause(&mut self, time: f64, values: &[f64]) {
        self.held.push(time, values);
        self.outliers.iter_mut().for_each(|outliers| outliers.pass(values));
        if self.held.len() < SETTLING {
            return;
        }
        let (treatment, is_aligning, mut restarted) =
            (self.treatment(), self.is_aligning(), Vec::new());
        let is_omnibus = self.detector.panel().is_some();
        let incident = self.learner.as_ref().and_then(|learner| learner.incident());
        for (index, column) in self.columns.iter_mut().enumerate() {
            let readings = self.held.readings(index);
            // A sensor that has jumped and then stuck has changed once.
            if let (Some(panel), Some(threshold), true) =
                (self.detector.panel(), self.threshold, column.is_live())
                && readings.iter().all(|reading| {
                    reading.value
                        == column.season.as_ref().map_or(readings[0].value, |season| {
                            season.unless_at_rest(readings[0].value)
                        })
                })
                && panel.evidence_of_repeats(index, readings.len().saturating_sub(1))
                    > threshold.max(0.0)
            {
                column.is_stuck = true;
                panel.set_latest(index, readings[0].value);
                panel.set_stuck(index, true);
            }
            // Under omnibus, a column that the change has left alone keeps all that it has learned, as does one that is back.
            let is_blamed = std::mem::take(&mut column.is_blamed);
            // One that keeps jumping is always soon back.
            let may_be_back =
                is_blamed && self.detector.panel().is_some_and(|panel| !panel.is_jumpy(index));
            let is_back = incident.as_ref().is_some_and(|(rows, onset)| {
                may_be_back && column.has_returned(rows, index, *onset)
            });
            let is_spared = is_omnibus && (is_back || !is_blamed);
            if !(is_aligning && column.season.is_some()
                || is_spared && column.carry_on(&readings, is_back, treatment))
            {
                column.restart(readings);
                column.is_young = is_omnibus;
                restarted.push(index);
            }
        }
        self.held.truncate(0);
        self.recent.clear();
        self.detector.restart(&restarted);
        if let Some(learner) = &mut self.learner {
            let first_review =
                |panel: &mut Panel| match restarted.iter().all(|&column| panel.is_jumpy(column)) {
                    true => GROWTH * FIRST_REVIEW,
                    false => FIRST_REVIEW,
                };
            learner.resume(
                !restarted.is_empty(),
                self.detector.panel().map(first_review),
                &self.columns,
            );
        }
        (self.phase, self.scored, self.verdict) = (Phase::Watching, 0, None);
        self.regime_start = self.seen + 1;
    }
}
