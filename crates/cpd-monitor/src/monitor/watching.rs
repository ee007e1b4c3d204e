//! A row's way through a monitor that has learned: prepare, score, judge, explain.

use cpd_core::{AlarmLevel, Direction, Result, Score};

use super::{Monitor, Phase};
use crate::detector::Detector;
use crate::explain::{Explanation, Witness};
use crate::learner::misses::Miss;
use crate::learner::seasons;
use crate::omnibus::{Aspect, Lesson};
use crate::outliers::Outlier;
use crate::prepare::filter::{CLIP, Filter};
use crate::prepare::{Cell, EXTREME, Event};
use crate::rows::Reading;
use crate::{Alarm, AlarmKind, Note};

/// Whether a change came at the same phase of earlier cycles.
#[derive(PartialEq)]
enum Novelty {
    New,
    Recurs,
}

impl Monitor {
    /// Whether the seasonal columns must wait, as the stream's phase is not known yet.
    #[inline]
    pub(super) fn is_aligning(&self) -> bool {
        self.learner.as_ref().is_some_and(|learner| learner.aligning_until.is_some())
    }

    #[inline(always)]
    pub(super) fn watch(&mut self, time: f64, values: &[f64]) -> Result<Option<Alarm>> {
        let shape_alarm = self.prepare(time, values);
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
        Ok(shape_alarm.map(|alarm| *alarm).or_else(|| self.warn(outliers)))
    }

    /// Fills in the row's cells. Gives an alarm if one of them shows a season's shape to have changed.
    #[inline(always)]
    fn prepare(&mut self, time: f64, values: &[f64]) -> Option<Box<Alarm>> {
        self.recent.start_row(self.seen);
        if self.columns.is_empty() {
            self.prepare_unwhitened(values);
            return None;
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
        if events.is_empty() { None } else { self.attend(events, time) }
    }

    fn prepare_unwhitened(&mut self, values: &[f64]) {
        let Detector::Wrapped(wrapped) = &mut self.detector else { return };
        for (column, (cell, &value)) in self.cells.iter_mut().zip(values).enumerate() {
            let (value, residual) =
                wrapped.shape.as_mut().map_or((value, value), |shape| shape.take(column, value));
            self.recent.push(residual);
            cell.value = value;
        }
    }

    #[cold]
    fn attend(&mut self, events: Vec<(usize, Event)>, time: f64) -> Option<Box<Alarm>> {
        let mut alarm = None;
        for (column, event) in events {
            let note = match event {
                Event::Missed(residual) => {
                    let miss = Miss { time, index: self.seen, column, residual };
                    alarm = alarm.or_else(|| self.judge_miss(miss).map(Box::new));
                    continue;
                }
                Event::Stopped(rows) => Note::ColumnStopped { index: self.seen, column, rows },
                Event::Resumed => Note::ColumnStarted { index: self.seen, column },
                Event::Learned(fitted) => {
                    self.outliers
                        .iter_mut()
                        .for_each(|outliers| outliers.learn(column, &fitted.cells));
                    let panel = self.detector.panel();
                    if let Some(learner) = &mut self.learner {
                        learner.welcome_column(panel.is_some(), &self.columns);
                    }
                    panel.into_iter().for_each(|panel| {
                        panel.learn_column(column, Lesson::new(Some(&fitted), 0, false))
                    });
                    Note::ColumnStarted { index: self.seen + 1, column }
                }
            };
            self.note(note);
        }
        alarm
    }

    fn judge_miss(&mut self, miss: Miss) -> Option<Alarm> {
        self.detector.panel()?;
        let season = self.columns[miss.column].season.as_deref()?;
        let first = self.learner.as_mut()?.take_miss(miss, season)?;
        Some(Alarm {
            index: miss.index,
            onset: first.index.min(miss.index),
            level: AlarmLevel::Change,
            score: miss.residual.abs(),
            threshold: EXTREME,
            direction: Direction::between(0.0, miss.residual),
            columns: vec![miss.column],
            kind: AlarmKind::Pattern,
        })
    }

    pub(super) fn onset(&self, regime_len: u64) -> u64 {
        self.recent.index_of(regime_len).max(self.regime_start)
    }

    fn witness(&self) -> Witness<'_> {
        let is_quiet =
            self.columns.iter().map(|column| column.filter.as_ref().is_none_or(Filter::is_quiet));
        Witness { recent: &self.recent, is_quiet: is_quiet.collect() }
    }

    /// Whether the scorer's reference no longer holds, as after a change of correlation, which whitening leaves as it is. Then its
    /// very first window after a change is above the threshold again, although no column has changed.
    fn has_stale_reference(&self, score: Score) -> bool {
        let follows_change = self.seen + 1 >= self.regime_start + self.scored;
        matches!(&self.detector, Detector::Wrapped(wrapped) if wrapped.scorer.keeps_reference())
            && follows_change
            && score.onset == 0
            && !self.witness().shows_change()
    }

    fn explain(&self, score: Score, values: &[f64]) -> Explanation {
        let witness = self.witness();
        let len = self.scored.saturating_sub(score.onset);
        match &self.detector {
            Detector::Omnibus(panel) => witness.explain_omnibus(panel, values),
            Detector::Wrapped(wrapped) if let Some(shape) = &wrapped.shape => {
                let is_quiet = (0..values.len()).map(|column| shape.is_quiet(column)).collect();
                let mut explanation = Witness { is_quiet, ..witness }.explain(len);
                if explanation.direction.is_none() && shape.has_pattern(explanation.columns[0]) {
                    explanation.kind = AlarmKind::Pattern;
                }
                explanation
            }
            Detector::Wrapped(wrapped) if wrapped.is_raw => {
                Explanation::by_shares(wrapped.scorer.as_ref(), score, len)
            }
            Detector::Wrapped(wrapped) => {
                // A scorer that gives a direction has seen a level move.
                let relations = wrapped.relations.as_ref().filter(|_| score.direction.is_none());
                let of_relations = relations.and_then(|it| witness.explain_relations(it, len));
                of_relations.unwrap_or_else(|| witness.explain(len))
            }
        }
    }

    #[cold]
    fn raise(&mut self, level: AlarmLevel, score: Score, values: &[f64]) -> Option<Alarm> {
        if self.has_stale_reference(score) {
            self.note(Note::TrainingAgain { index: self.seen + 1, rows: self.plan.train as u64 });
            (self.phase, self.latest) = (Phase::Training, None);
            return None;
        }
        let Explanation { kind, direction, columns, len } = self.explain(score, values);
        let (index, onset, threshold) =
            (self.seen, self.onset(len), self.threshold().unwrap_or(0.0));
        if self.detector.panel().is_some() {
            let mut explained = Score::new(score.value, self.scored.saturating_sub(len));
            explained.direction = direction;
            self.latest = Some(explained);
            self.blame(&columns);
        }
        // A scorer of raw values carries on in its own way.
        if level == AlarmLevel::Change && !self.columns.is_empty() {
            self.phase = Phase::Pausing;
            if self.record_change(columns[0], len) == Novelty::Recurs {
                return None;
            }
        }
        Some(Alarm { index, onset, level, score: score.value, threshold, direction, columns, kind })
    }

    /// Marks the columns that must learn again, and those that have stuck or come free.
    fn blame(&mut self, columns: &[usize]) {
        let Some(panel) = self.detector.panel() else { return };
        let finding = panel.finding();
        for (index, column) in self.columns.iter_mut().enumerate() {
            column.is_blamed = finding.columns.is_empty() || columns.contains(&index);
        }
        if finding.aspect == Aspect::Repeats {
            for &column in columns {
                self.columns[column].is_stuck ^= true;
                panel.set_stuck(column, self.columns[column].is_stuck);
            }
        }
    }

    /// Tells the learner of a change that began `len` rows ago. The first that recurs gets a note.
    fn record_change(&mut self, column: usize, len: u64) -> Novelty {
        let Some(learner) = &mut self.learner else { return Novelty::New };
        let season = self.columns[column].season.as_deref();
        let period = season.and_then(|season| learner.echoed_period(len, season));
        learner.record(len);
        let Some(period) = period else { return Novelty::New };
        if !std::mem::replace(&mut learner.has_echoed, true) {
            let length = seasons::in_words(period, &learner.clock);
            self.note(Note::ChangeRecurs { index: self.seen, length, column });
        }
        Novelty::Recurs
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
}
