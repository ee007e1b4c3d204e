//! How a monitor learns from its reference, be that the start of its stream or a series of its own.

use cpd_core::{Context, Error, Missing, Result, Series};

use super::learning::{Depth, Study, for_each_column, season_notes};
use super::{Monitor, Phase};
use crate::clock::{Clock, Unit};
use crate::detector::Detector;
use crate::learner::seasons::{self, Search};
use crate::learner::{self, Learner};
use crate::outliers::Outliers;
use crate::plan::Goal;
use crate::prepare::Column;
use crate::rows::{Reading, Rows};
use crate::settings::LEAST_ROWS;
use crate::{Note, Sample};

impl Monitor {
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
                if let Some(wrapped) = self.detector.unwhitened() {
                    wrapped.scorer.check_values(
                        sample.values,
                        reference.row_number(row).unwrap_or(row) as u64,
                    )?;
                }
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

        let (reference, is_raw) =
            (as_series(&rows, indices, clock.unit)?, self.detector.needs_raw_values());
        // Changes of load are normal to an array of sensors.
        let change = if is_raw { None } else { Note::change(&reference, context)? };
        let mut notes: Vec<Note> = change.into_iter().collect();
        if let Goal::RunLength(samples) = self.plan.goal {
            notes.extend(Note::short(rows.len() as u64, samples));
        }
        notes.extend(awaited(&studies, search.as_ref(), &clock));
        notes.extend(season_notes(&studies, None, &clock));

        if let Some(panel) = self.detector.panel() {
            *panel = crate::omnibus::Panel::new(rows.columns);
        }
        self.teach(&rows, &studies, is_raw.then_some(&reference), Depth::Afresh, context)?;
        self.notes.retain(|note| is_of_stream && matches!(note, Note::TrainingAgain { .. }));
        self.notes.extend(notes);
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
        // The stream's phase need not be the reference's, and their join would be a change of shape.
        if let Detector::Wrapped(wrapped) = &mut self.detector
            && wrapped
                .shape
                .as_ref()
                .is_some_and(|shape| (0..sample.values.len()).any(|at| shape.has_pattern(at)))
        {
            wrapped.scorer.reset();
            self.scored = 0;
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

/// Rows of these indices, with their gaps and any times.
fn as_series(rows: &Rows, indices: Vec<usize>, unit: Unit) -> Result<Series> {
    let series = Missing::PerColumn
        .series(rows.values.clone(), rows.columns, None)?
        .with_row_numbers(indices)?;
    match unit {
        Unit::Rows => Ok(series),
        Unit::Numbers => series.with_times(rows.times.clone()),
        Unit::Dates => series.with_dates(rows.times.clone()),
    }
}

/// Notes on the columns, and on the seasons given, that a reference had too little of.
fn awaited(studies: &[Study], search: Option<&Search>, clock: &Clock) -> Vec<Note> {
    let columns = (0..studies.len()).filter(|&column| studies[column].fitted.is_none());
    let choices = studies.iter().filter_map(|study| study.choice.as_ref());
    let longest = choices.map(|choice| choice.fit.season.longest()).fold(0.0, f64::max);
    let given = search.filter(|search| search.is_given()).map_or(&[][..], Search::awaited);
    let unseen = given.iter().filter(|&&period| period > longest);
    let of_seasons =
        unseen.map(|&period| Note::SeasonAwaited { length: seasons::in_words(period, clock) });
    Note::waiting(columns.collect()).into_iter().chain(of_seasons).collect()
}
