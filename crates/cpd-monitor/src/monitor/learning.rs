//! What a monitor's first learning shares with all that follows: each column studies some rows, and the detector learns
//! from them all.

use cpd_core::{Context, Result, Series};
use cpd_stats::parallel::Workers;

use super::{Monitor, Phase};
use crate::Note;
use crate::clock::Clock;
use crate::detector::{Detector, omnibus_threshold};
use crate::learner::seasons::{self, Choice};
use crate::omnibus::Lesson;
use crate::plan::Goal;
use crate::prepare::season::periods_of;
use crate::prepare::{Fitted, Treatment};
use crate::rows::Rows;

/// Fewer values than this are not worth starting a thread for.
const PARALLEL_VALUES: usize = 20_000;
/// Innovations are expected up to the size that comes this many times less often than a false alarm.
const RARER: f64 = 2.0;

/// What one column has learned from some rows.
pub(super) struct Study {
    pub(super) choice: Option<Choice>,
    pub(super) fitted: Option<Fitted>,
    /// Whether the column keeps its filter and its charts, which it learned from more rows.
    pub(super) is_known: bool,
}

/// What is learned again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// The filters, and omnibus's charts.
    Review,
    /// Also the threshold and any other scorer, as the residuals are new.
    Afresh,
}

pub(super) fn for_each_column<T: Send>(
    rows: &Rows,
    context: &Context<'_>,
    work: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>> {
    let is_large = rows.columns > 1 && rows.values.len() >= PARALLEL_VALUES;
    let workers = Workers::new(context, rows.columns as u64, is_large);
    workers.map(rows.columns, |column| {
        workers.tick()?;
        let done = work(column);
        workers.count(1);
        Ok(done)
    })
}

impl Monitor {
    #[inline]
    pub(super) fn treatment(&self) -> Treatment {
        let is_omnibus = matches!(self.detector, Detector::Omnibus(_));
        Treatment {
            rarity: is_omnibus.then(|| RARER * self.plan.run_length()),
            is_provisional: false,
            bridges_gaps: self.learner.is_some(),
        }
    }

    /// Has the detector learn from the columns' residuals. If it fails, a detector that was watching is as it was.
    pub(super) fn teach(
        &mut self,
        rows: &Rows,
        studies: &[Study],
        raw: Option<&Series>,
        depth: Depth,
        context: &Context<'_>,
    ) -> Result<()> {
        let lessons = studies
            .iter()
            .map(|study| Lesson::new(study.fitted.as_ref(), rows.len(), study.is_known));
        match &mut self.detector {
            Detector::Omnibus(panel) => {
                let mut taught = panel.as_ref().clone();
                if depth == Depth::Afresh {
                    taught.forget();
                }
                let pool = taught.learn(lessons.collect());
                self.threshold = match self.plan.goal {
                    Goal::Threshold(threshold) => Some(threshold),
                    Goal::RunLength(samples)
                        if depth == Depth::Afresh || taught.differs_in_form(panel) =>
                    {
                        Some(omnibus_threshold(&taught, pool, samples, self.plan.seed, context)?)
                    }
                    _ => self.threshold,
                };
                **panel = taught;
                if self.phase == Phase::Training {
                    (self.scored, self.verdict) = (0, None);
                }
            }
            Detector::Wrapped(wrapped) if depth == Depth::Afresh => {
                let filters: Vec<_> = studies
                    .iter()
                    .filter_map(|study| study.fitted.as_ref())
                    .map(|fitted| fitted.filter().clone())
                    .collect();
                let raw = raw.map(|values| (values, &filters[..]));
                let residuals =
                    lessons.map(|lesson| lesson.cells.iter().map(|cell| cell.residual).collect());
                let learned = wrapped.or_as_before(self.threshold, |wrapped| {
                    wrapped.learn(residuals.collect(), raw, self.plan.goal, context)
                })?;
                (self.threshold, self.scored, self.verdict) =
                    (learned.threshold, learned.lead_in, None);
            }
            Detector::Wrapped(_) => {}
        }
        Ok(())
    }

    /// Gives the columns what they have learned from rows that end at this time.
    pub(super) fn adopt(&mut self, studies: Vec<Study>, time: f64) {
        for (column, study) in self.columns.iter_mut().zip(studies) {
            let Some(fitted) = study.fitted.filter(|_| !study.is_known) else { continue };
            column.adopt(&fitted, time);
            if let Some(choice) = study.choice {
                column.season = Some(Box::new(choice.fit.season));
            }
        }
    }
}

/// A note for each set of columns that have taken on the same new seasons.
pub(super) fn season_notes(studies: &[Study], index: Option<u64>, clock: &Clock) -> Vec<Note> {
    let mut groups: Vec<(Vec<String>, Vec<usize>)> = Vec::new();
    for (column, study) in studies.iter().enumerate().filter(|(_, study)| study.fitted.is_some()) {
        let Some(choice) = study.choice.as_ref().filter(|choice| choice.is_new) else { continue };
        let periods = periods_of(choice.fit.season.model());
        let mut lengths: Vec<String> =
            periods.iter().map(|&period| seasons::in_words(period, clock)).collect();
        lengths.dedup();
        match groups.iter_mut().find(|(known, _)| *known == lengths) {
            Some((_, columns)) => columns.push(column),
            None => groups.push((lengths, vec![column])),
        }
    }
    groups.into_iter().map(|(lengths, columns)| Note::Season { index, lengths, columns }).collect()
}
