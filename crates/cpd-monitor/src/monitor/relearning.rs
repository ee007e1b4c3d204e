//! How a monitor learns again as its stream goes on, when its learner says that it is time.

use cpd_core::{Context, Result};

use super::Monitor;
use super::learning::{Depth, Study, for_each_column, season_notes};
use crate::learner::seasons::{self, Choice, Search};
use crate::learner::{Learner, Task};
use crate::prepare::{Column, Fitted, Treatment};
use crate::rows::Rows;
use crate::settings::LEAST_ROWS;

/// A regime of so many rows is enough to learn from, when its seasons are fitted.
const GROWN: u64 = 256;

impl Monitor {
    /// Does what is due. If it fails, the monitor is as it was.
    #[cold]
    pub(super) fn keep_learning(&mut self, task: Task, context: &Context<'_>) -> Result<()> {
        let Some(mut learner) = self.learner.take() else { return Ok(()) };
        let treatment = Treatment { bridges_gaps: true, ..self.treatment() };
        let done = match task {
            Task::Align => {
                self.align(&mut learner);
                Ok(())
            }
            Task::Search => self.search(&mut learner, treatment, context),
            Task::Review => self.review(&mut learner, treatment, context),
        };
        self.learner = Some(learner);
        done
    }

    fn align(&mut self, learner: &mut Learner) {
        let seasons = self.columns.iter().enumerate();
        let seasons: Vec<_> =
            seasons.filter_map(|(at, column)| Some((at, column.season.as_deref()?))).collect();
        learner.shift(seasons::phase(&learner.history.evenly(), &seasons));
        learner.aligning_until = None;
    }

    fn review(
        &mut self,
        learner: &mut Learner,
        treatment: Treatment,
        context: &Context<'_>,
    ) -> Result<()> {
        let rows =
            learner.history.latest(learner.history.window().min(learner.regime_rows as usize));
        if rows.len() >= LEAST_ROWS {
            let knew_more =
                self.detector.panel().is_some_and(|panel| panel.knows_more_than(rows.len()));
            let (columns, treatment) =
                (&self.columns, Treatment { is_provisional: knew_more, ..treatment });
            let studies = for_each_column(&rows, context, |at| Study {
                choice: None,
                is_known: knew_more && !columns[at].is_young,
                fitted: refit(&columns[at], &rows, at, None, &[], treatment),
            })?;
            self.teach(&rows, &studies, None, Depth::Review, context)?;
            self.adopt(studies, learner.clock.latest);
            self.columns.iter_mut().for_each(|column| column.is_young &= knew_more);
        }
        learner.plan_review(
            learner.regime_rows,
            self.detector.panel().is_some_and(|panel| panel.is_plain()),
        );
        Ok(())
    }

    fn search(
        &mut self,
        learner: &mut Learner,
        treatment: Treatment,
        context: &Context<'_>,
    ) -> Result<()> {
        let Some(mut search) = Search::new(&self.plan, &learner.clock)? else { return Ok(()) };
        let (all, stride) = (learner.history.evenly(), learner.history.stride());
        search.coarseness = if stride > 1 { stride as f64 * learner.clock.step } else { 0.0 };
        search.shape_start = learner.shape_start;
        let columns = &self.columns;
        let choices = for_each_column(&all, context, |at| {
            let column = Some(&columns[at]).filter(|column| column.is_live())?;
            search.choose(&all.readings(at), column.season.as_deref())
        })?;
        if choices.iter().any(Option::is_some) {
            let is_new = choices.iter().flatten().any(|choice| choice.is_new);
            // A young regime, or one that only an unknown season has cut short, needs the rows before it too.
            let mut len = learner.history.window();
            if !is_new && learner.regime_rows >= GROWN {
                len = len.min(learner.regime_rows as usize);
            }
            let rows = learner.history.latest(len);
            let fits = for_each_column(&rows, context, |at| {
                let (choice, breaks) = (choices[at].as_ref(), &learner.breaks);
                let since = choice.filter(|choice| !choice.is_new).map_or(f64::MIN, |choice| {
                    choice.fit.holds_since(&rows.readings(at), breaks, learner.shape_start)
                });
                refit(&columns[at], &rows.column_since(at, since), 0, choice, breaks, treatment)
            })?;
            let studies: Vec<Study> = choices
                .into_iter()
                .zip(fits)
                .map(|(choice, fitted)| Study { choice, fitted, is_known: false })
                .collect();
            self.teach(
                &rows,
                &studies,
                None,
                if is_new { Depth::Afresh } else { Depth::Review },
                context,
            )?;
            season_notes(&studies, Some(self.seen), &learner.clock)
                .into_iter()
                .for_each(|note| self.note(note));
            self.adopt(studies, learner.clock.latest);
            learner.settle(is_new);
            learner.cancel_review();
        }
        learner.plan_search(&search, &self.columns);
        Ok(())
    }
}

/// A column's fit to some rows, unless it is stuck or has yet to start.
fn refit(
    column: &Column,
    rows: &Rows,
    index: usize,
    choice: Option<&Choice>,
    breaks: &[f64],
    treatment: Treatment,
) -> Option<Fitted> {
    let fresh = choice.map(|choice| &choice.fit);
    column.is_live().then(|| column.fit(rows, index, fresh, breaks, treatment)).flatten()
}
