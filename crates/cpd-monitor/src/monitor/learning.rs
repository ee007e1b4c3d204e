//! How a monitor learns: from its reference, and again as its stream goes on.

use cpd_core::{Context, Error, Missing, Result, Series};
use cpd_stats::parallel::Workers;

use super::{Monitor, Phase};
use crate::clock::{Clock, Unit};
use crate::detector::{Detector, omnibus_threshold};
use crate::learner::seasons::{self, Choice, Search};
use crate::learner::{self, Learner, Task};
use crate::omnibus::Lesson;
use crate::outliers::Outliers;
use crate::plan::Goal;
use crate::prepare::season::periods_of;
use crate::prepare::{Cell, Column, Fitted, Treatment};
use crate::rows::{Reading, Rows};
use crate::settings::LEAST_ROWS;
use crate::{Note, Sample};

/// Fewer values than this are not worth starting a thread for.
const PARALLEL_VALUES: usize = 20_000;
/// A regime of so many rows is enough to learn from, when its seasons are fitted.
const GROWN: u64 = 256;
/// Innovations are expected up to the size that comes this many times less often than a false alarm.
const RARER: f64 = 2.0;

/// What one column has learned from some rows.
struct Study {
    choice: Option<Choice>,
    fitted: Option<Fitted>,
    /// Whether the column keeps its filter and its charts, which it learned from more rows.
    is_known: bool,
}

/// What is learned again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    /// The filters, and omnibus's charts.
    Review,
    /// Also the threshold and any other scorer, as the residuals are new.
    Afresh,
}

fn for_each_column<T: Send>(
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

    pub(super) fn train(&mut self, sample: Sample<'_>, context: &Context<'_>) -> Result<()> {
        let (len, had_dates) = (self.held.len(), self.held_has_dates);
        let time = if self.learner.is_some() { sample.time } else { f64::NAN };
        if !time.is_nan() && self.held.times.iter().all(|time| time.is_nan()) {
            self.held_has_dates = sample.is_date;
        }
        self.held.push(
            if sample.is_date == self.held_has_dates { time } else { f64::NAN },
            sample.values,
        );
        self.held_indices.push(usize::try_from(self.seen).unwrap_or(usize::MAX));
        if len + 1 < self.plan.train {
            return Ok(());
        }
        let (rows, indices) = (self.held.clone(), self.held_indices.clone());
        if let Err(error) = self.fit(rows, indices, self.held_has_dates, true, context) {
            self.held.truncate(len);
            self.held_indices.pop();
            self.held_has_dates = had_dates;
            return Err(error);
        }
        (self.held, self.held_indices) = (Rows::new(self.columns()), Vec::new());
        (self.phase, self.regime_start, self.held_has_dates) =
            (Phase::Watching, self.seen + 1, false);
        Ok(())
    }

    pub(super) fn fit_series(&mut self, reference: &Series, context: &Context<'_>) -> Result<()> {
        reference.check_width(self.columns())?;
        let (mut rows, mut indices, mut buffer) =
            (Rows::new(self.columns()), Vec::new(), Vec::new());
        for row in 0..reference.len() {
            let sample = Sample::of_row(reference, row, &mut buffer);
            if self.can_take(&sample) {
                rows.push(sample.time, sample.values);
                indices.extend(reference.row_number(row));
            }
        }
        self.fit(rows, indices, reference.has_dates(), false, context)
    }

    /// Learns from a reference, which the stream goes on from or not.
    fn fit(
        &mut self,
        mut rows: Rows,
        indices: Vec<usize>,
        has_dates: bool,
        is_of_stream: bool,
        context: &Context<'_>,
    ) -> Result<()> {
        if rows.len() < LEAST_ROWS {
            let reason = "a monitor learns from healthy rows";
            return Err(Error::too_few_rows_because(LEAST_ROWS, rows.len(), reason));
        }
        let clock = Clock::learn(&mut rows.times, &indices, has_dates);
        let search = if self.learner.is_some() { Search::new(&self.plan, &clock)? } else { None };
        let (fresh, treatment) = (Column::default(), self.treatment());
        let studies = for_each_column(&rows, context, |column| {
            let choice =
                search.as_ref().and_then(|search| search.choose(&rows.readings(column), None));
            let fitted =
                fresh.fit(&rows, column, choice.as_ref().map(|choice| &choice.fit), &[], treatment);
            Study { choice, fitted, is_known: false }
        })?;

        let mut reference = Missing::PerColumn
            .series(
                rows.values.clone(),
                rows.columns,
                (clock.unit == Unit::Numbers).then(|| rows.times.clone()),
            )?
            .with_row_numbers(indices)?;
        if clock.unit == Unit::Dates {
            reference = reference.with_dates(rows.times.clone())?;
        }
        let is_raw = self.detector.needs_raw_values();
        // Changes of load are normal to an array of sensors.
        let mut notes: Vec<Note> =
            if is_raw { None } else { Note::change(&reference, context)? }.into_iter().collect();
        if let Goal::RunLength(samples) = self.plan.goal {
            notes.extend(Note::short(rows.len() as u64, samples));
        }
        let waiting = (0..rows.columns).filter(|&column| studies[column].fitted.is_none());
        notes.extend(Note::waiting(waiting.collect()));
        let unseen = search.iter().filter(|search| search.is_given()).flat_map(Search::awaited);
        let longest =
            studies.iter().filter_map(|study| Some(study.choice.as_ref()?.fit.season.longest()));
        let longest = longest.fold(0.0, f64::max);
        let unseen = unseen.filter(|&&period| period > longest);
        notes.extend(
            unseen.map(|&period| Note::SeasonAwaited { length: seasons::in_words(period, &clock) }),
        );
        notes.extend(season_notes(&studies, None, &clock));

        if let Some(panel) = self.detector.panel() {
            *panel = crate::omnibus::Panel::new(rows.columns);
        }
        self.teach(&rows, &studies, is_raw.then_some(&reference), Depth::Afresh, context)?;
        self.notes = notes;
        self.outliers =
            self.plan.has_outliers.then(|| Outliers::new(rows.columns, self.plan.run_length()));
        if let Some(outliers) = &mut self.outliers {
            for (column, fitted) in studies
                .iter()
                .enumerate()
                .filter_map(|(at, study)| Some((at, study.fitted.as_ref()?)))
            {
                outliers.learn(column, &fitted.cells);
            }
        }
        let columns = (0..rows.columns).filter(|_| !is_raw);
        self.columns = columns.map(|column| Column::of_reference(&rows, column)).collect();
        self.adopt(studies, clock.latest);
        self.recent.clear();

        let is_plain = self.detector.panel().is_some_and(|panel| panel.is_plain());
        let is_reviewed =
            self.detector.panel().is_some() && learner::periods(&self.columns).is_none();
        if let Some(learner) = &mut self.learner {
            **learner = Learner::new(rows.columns, clock);
            if is_of_stream {
                learner.keep_all(&rows, &self.columns);
            }
            if is_reviewed {
                learner.plan_review(rows.len() as u64, is_plain);
            }
            search.inspect(|search| learner.plan_search(search, &self.columns));
        }
        Ok(())
    }

    /// Has the detector learn from the columns' residuals. If it fails, a detector that was watching is as it was.
    fn teach(
        &mut self,
        rows: &Rows,
        studies: &[Study],
        raw: Option<&Series>,
        depth: Depth,
        context: &Context<'_>,
    ) -> Result<()> {
        let lesson = |study: &Study| Lesson {
            cells: study
                .fitted
                .as_ref()
                .map_or_else(|| vec![Cell::NONE; rows.len()], |fitted| fitted.cells.clone()),
            has_season: study.fitted.as_ref().is_some_and(|fitted| fitted.has_season),
            is_known: study.is_known,
            is_jumpy: study.fitted.as_ref().is_some_and(|fitted| fitted.is_jumpy),
        };
        let lessons = studies.iter().map(lesson);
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
                let before = wrapped.scorer.save();
                let raw = raw.map(|values| (values, &filters[..]));
                let residuals =
                    lessons.map(|lesson| lesson.cells.iter().map(|cell| cell.residual).collect());
                let learned = wrapped.learn(residuals.collect(), raw, self.plan.goal, context);
                if learned.is_err() {
                    wrapped.scorer.restore(&before)?;
                    self.threshold
                        .into_iter()
                        .for_each(|threshold| wrapped.scorer.overrule(threshold));
                }
                let learned = learned?;
                (self.threshold, self.scored, self.verdict) =
                    (learned.threshold, learned.lead_in, None);
            }
            Detector::Wrapped(_) => {}
        }
        Ok(())
    }

    /// Gives the columns what they have learned from rows that end at this time.
    fn adopt(&mut self, studies: Vec<Study>, time: f64) {
        for (column, study) in self.columns.iter_mut().zip(studies) {
            let Some(fitted) = study.fitted.filter(|_| !study.is_known) else { continue };
            column.adopt(&fitted, time);
            if let Some(choice) = study.choice {
                column.season = Some(Box::new(choice.fit.season));
            }
        }
    }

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
                refit(&columns[at], &rows, at, choices[at].as_ref(), &learner.breaks, treatment)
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

    /// Takes the first row of a stream that does not follow on from the reference.
    pub(super) fn join(&mut self, sample: &Sample<'_>) {
        let mut time = 0.0;
        if let Some(learner) = &mut self.learner {
            let is_in_phase = learner.clock.join(sample, self.seen);
            time = { learner.clock }.tick(sample, self.seen);
            let longest = learner::periods(&self.columns).map(|(_, longest)| longest);
            learner.aligning_until = longest.filter(|_| !is_in_phase).map(|period| time + period);
            learner.expect_stream_at(time);
        }
        let is_aligning = self.is_aligning();
        for (column, &value) in self.columns.iter_mut().zip(sample.values) {
            if !is_aligning || column.season.is_none() {
                column.join(Reading { time, value });
            }
        }
        self.phase = Phase::Watching;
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

/// A note for each set of columns that have taken on the same new seasons.
fn season_notes(studies: &[Study], index: Option<u64>, clock: &Clock) -> Vec<Note> {
    let mut groups: Vec<(Vec<String>, Vec<usize>)> = Vec::new();
    for (column, study) in studies.iter().enumerate().filter(|(_, study)| study.fitted.is_some()) {
        let Some(choice) = study.choice.as_ref().filter(|choice| choice.is_new) else { continue };
        let periods = periods_of(choice.fit.season.model());
        let lengths: Vec<String> =
            periods.iter().map(|&period| seasons::in_words(period, clock)).collect();
        match groups.iter_mut().find(|(known, _)| *known == lengths) {
            Some((_, columns)) => columns.push(column),
            None => groups.push((lengths, vec![column])),
        }
    }
    groups.into_iter().map(|(lengths, columns)| Note::Season { index, lengths, columns }).collect()
}
