//! The second stage: one column, from its values to its findings.
//!
//! This file chooses the account that suits a column, and the others each give one: seasons with levels, uneven
//! cycles, a few symbols, or levels and lines in a bell of noise.

mod blocks;
mod bursts;
mod cycles;
mod discrete;
mod flood;
mod frequencies;
mod last_rows;
mod levels;
mod possible;
mod ramps;
mod sample;
mod seasonal;
mod shape;
mod spikes;
mod spread;
mod stuck;
mod symbols;

use cpd_core::{ChangeKind, Result};
use cpd_stats::season::{Cycle, DAY, HOUR, Jump, Periods, Rhythms, WEEK, YEAR};
pub(super) use sample::Task;
pub(super) use spikes::despike;

use super::finding::{ColumnFit, Test};
use levels::Draft;
use sample::Sample;
use seasonal::{Seasonal, rhythms};
use symbols::{LONG_PLATEAU, Shape};

/// A pattern of steps with no calendar behind it is a season only beyond so many cycles,
const FEW_CYCLES: f64 = 10.5;
/// or if its steps come within so many rows of each other.
const SHORT_PLATEAU: usize = 20;
/// Seasons of fewer cycles than this are fitted again without the steps, up to so many times, until the steps move by
/// less than this share.
const MANY_CYCLES: f64 = 25.0;
const REFITS: usize = 3;
const SETTLED: f64 = 0.1;
/// How often a column is split into parts that each get an account of their own.
const MAX_DEPTH: usize = 8;

pub(super) fn fit(task: &Task<'_>) -> Result<ColumnFit> {
    let indices: Vec<usize> =
        (0..task.values.len()).filter(|&row| !task.values[row].is_nan()).collect();
    let mut fit =
        ColumnFit { residuals: vec![f64::NAN; task.values.len()], ..ColumnFit::default() };
    let periods = match (&task.options.periods, task.clock.has_dates) {
        (Some(periods), _) => Periods::Given(periods),
        (None, true) => Periods::CalendarFirst,
        (None, false) => Periods::Any,
    };
    Part {
        indices: &indices,
        periods: task.options.has_patterns.then_some(periods),
        depth: 0,
        task,
    }
    .fit(&mut fit)?;
    fit.stretches.sort_by_key(|stretch| stretch.rows.start);
    keep_lone_outliers(&mut fit.outliers);
    for row in 0..fit.seasonal.len() {
        if fit.seasonal[row].is_nan() {
            fit.seasonal[row] = fit.level_at(row, task.clock.steps(row));
        }
    }
    Ok(fit)
}

/// Sorts the outliers, and drops those that are too common round about to be any.
fn keep_lone_outliers(rows: &mut Vec<usize>) {
    const REACH: usize = 50;
    const MOST: usize = 12;
    rows.sort_unstable();
    let all = rows.clone();
    rows.retain(|&row| {
        all.partition_point(|&other| other <= row + REACH)
            - all.partition_point(|&other| other + REACH < row)
            <= MOST
    });
}

/// A better account than a season.
enum Alternative {
    Steps(Box<Draft>),
    /// Uneven ones, of about so many rows.
    Cycles(usize),
}

/// Rows that get one account.
#[derive(Clone, Copy)]
struct Part<'a> {
    indices: &'a [usize],
    /// `None` if nothing that recurs is looked for.
    periods: Option<Periods<'a>>,
    depth: usize,
    task: &'a Task<'a>,
}

impl Part<'_> {
    fn fit(self, fit: &mut ColumnFit) -> Result<()> {
        let Self { indices, task, .. } = self;
        (task.tick)()?;
        if self.record_if_flat(indices, fit) {
            return Ok(());
        }
        let Some(periods) = self.periods else {
            return self.fit_without_seasons(Rhythms::default(), None, fit);
        };
        let found = rhythms(indices, periods, &[], task);
        let is_given = matches!(periods, Periods::Given(_));
        let draft =
            |rhythms: &Rhythms, jumps: &[Jump]| -> Result<(Option<Seasonal>, Option<Draft>)> {
                let seasonal =
                    rhythms.model.clone().map(|model| Seasonal::new(indices, model, jumps, task));
                let live = seasonal.as_ref().map_or(indices, |seasonal| &seasonal.live);
                if rhythms.cycle.is_some() || !self.is_bell(live, seasonal.as_ref()) {
                    return Ok((seasonal, None));
                }
                let draft = match &seasonal {
                    Some(seasonal) => {
                        Draft::new(seasonal.adjusted(task), seasonal.cycle_rows(task), task)?
                    }
                    None => Draft::new(Sample::plain(indices, task), None, task)?,
                };
                Ok((seasonal, Some(draft)))
            };
        let (mut seasonal, mut first) = draft(&found, &[])?;
        if let (Some(period), Some(seasonal_draft), false) =
            (found.inferred_period, &first, is_given)
        {
            match self.account_in_place_of(period, seasonal_draft)? {
                Some(Alternative::Steps(steps)) => return steps.finish(task, fit),
                Some(Alternative::Cycles(rows)) => {
                    return cycles::fit(Sample::plain(indices, task), rows, task, fit);
                }
                None => {}
            }
        }

        // Steps leak into a season and can hide one, so the search is made again without them.
        let mut found = found;
        let count =
            |rhythms: &Rhythms| rhythms.model.as_ref().map_or(0, |model| model.seasons().len());
        let mut known: Vec<Jump> = Vec::new();
        for _ in 0..REFITS {
            let jumps = first.as_ref().map(Draft::main_jumps).unwrap_or_default();
            let is_known = |jump: &Jump| {
                let size = |jump: &Jump| jump.after - jump.before;
                known.iter().any(|other| {
                    other.row.abs_diff(jump.row) <= 2
                        && (size(other) / size(jump) - 1.0).abs() < SETTLED
                })
            };
            if jumps.iter().all(is_known) || !self.may_leak(seasonal.as_ref()) {
                break;
            }
            let again = rhythms(indices, periods, &jumps, task);
            if count(&again) < count(&found).max(1) || again.cycle.is_some() {
                break;
            }
            (seasonal, first) = draft(&again, &jumps)?;
            (found, known) = (again, jumps);
        }
        match seasonal {
            Some(seasonal) => self.fit_with_seasons(&seasonal, found.cycle, first, fit),
            None => self.fit_without_seasons(found, first, fit),
        }
    }

    /// Whether a step could spoil a season, or hide one. Among many cycles it is an outlier, and does neither.
    fn may_leak(&self, seasonal: Option<&Seasonal>) -> bool {
        let (indices, clock) = (self.indices, self.task.clock);
        let span = clock.elapsed[indices[indices.len() - 1]] - clock.elapsed[indices[0]];
        let calendar = [HOUR, DAY, WEEK, YEAR].into_iter().filter(|_| clock.has_dates);
        let mut periods = calendar.chain(seasonal.into_iter().flat_map(Seasonal::periods));
        periods.any(|period| (2.0..MANY_CYCLES).contains(&(span / period)))
    }

    /// Records rows that cannot hold a change, and says whether these are such.
    fn record_if_flat(&self, indices: &[usize], fit: &mut ColumnFit) -> bool {
        let values = self.task.values;
        let is_flat = indices.len() < 2 * self.task.options.min_size
            || indices.iter().all(|&row| values[row] == values[indices[0]]);
        if is_flat && !indices.is_empty() {
            let sample = Sample::plain(indices, self.task);
            sample.record(&sample.piece(0..sample.len(), false), &sample.values, fit);
        }
        is_flat
    }

    /// The modes of a column with seasons are its seasons.
    fn shape(&self, indices: &[usize], seasonal: Option<&Seasonal>) -> Option<Shape> {
        let shape = Shape::of(&self.task.values_at(indices), self.task.options.has_patterns);
        shape.filter(|&shape| seasonal.is_none() || shape != Shape::Modes)
    }

    fn is_bell(&self, indices: &[usize], seasonal: Option<&Seasonal>) -> bool {
        indices.len() >= 2 * self.task.options.min_size && self.shape(indices, seasonal).is_none()
    }

    /// The fit without a season that only the periodogram vouches for, if plain steps are the better account.
    fn account_in_place_of(&self, period: f64, seasonal: &Draft) -> Result<Option<Alternative>> {
        let (indices, elapsed) = (self.indices, &self.task.clock.elapsed);
        let cycles = (elapsed[indices[indices.len() - 1]] - elapsed[indices[0]]) / period;
        if (indices.len() as f64) < cycles * SHORT_PLATEAU as f64 / 2.0 {
            return Ok(None);
        }
        // Stairs never come back, and a season that leaves a change in every cycle has explained nothing.
        let values = self.task.values_at(indices);
        let rows = (indices.len() as f64 / cycles) as usize;
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let rise = (mean(&values[values.len().saturating_sub(rows)..])
            - mean(&values[..rows.min(values.len())]))
            / cycles;
        let is_stairs = rise.abs() > 2.0 * cpd_stats::robust::noise_deviation(&values);
        // The peak may be a harmonic of steps whose own was too slow to be seen.
        let may_be_few = cycles <= 5.0 * FEW_CYCLES;
        if !(may_be_few || is_stairs || seasonal.change_count() as f64 > cycles / 2.0) {
            return Ok(None);
        }
        let plain = Draft::new(Sample::plain(indices, self.task), None, self.task)?;
        let lasts =
            plain.change_count() > 0 && indices.len() >= SHORT_PLATEAU * (plain.change_count() + 1);
        let returns =
            plain.jumps().iter().any(|jump| (jump.after - jump.before) * rise < -0.5 * rise * rise);
        let has_few_steps = plain.change_count() as f64 <= 2.0 * FEW_CYCLES;
        let is_pattern = !has_few_steps
            && (returns || !is_stairs)
            && (seasonal.change_count() as f64) < cycles / 2.0;
        let is_better = plain.misfit()
            < if plain.is_steps() || plain.is_flat() { 1.3 } else { 1.03 } * seasonal.misfit();
        let is_whole = 10 * plain.len() > 9 * indices.len();
        if !(lasts && is_whole && is_better) || is_pattern {
            return Ok(None);
        }
        // Many ramps that each start over are a saw-tooth.
        Ok(Some(if has_few_steps || plain.is_flat() {
            Alternative::Steps(Box::new(plain))
        } else {
            Alternative::Cycles(rows)
        }))
    }

    fn fit_with_seasons(
        self,
        seasonal: &Seasonal,
        cycle: Option<Cycle>,
        draft: Option<Draft>,
        fit: &mut ColumnFit,
    ) -> Result<()> {
        let Self { indices, task, .. } = self;
        let live = &seasonal.live;
        if self.record_if_flat(live, fit) {
        } else if let Some(shape) = self.shape(live, Some(seasonal)) {
            let effects: Vec<f64> =
                live.iter().map(|&row| seasonal.model.effect(task.clock.elapsed[row])).collect();
            let sample = Sample::plain(live, task);
            for rows in discrete::split(&sample, shape, Some(&effects), task, fit)? {
                discrete::record(Sample::plain(&live[rows], task), fit);
            }
        } else {
            let sample = seasonal.adjusted(task);
            let times = seasonal::times(live, task);
            let changed = seasonal.model.seasons().find_map(|season| {
                shape::find(
                    &sample,
                    &times,
                    season,
                    seasonal.deviation(task) / sample.units.unit,
                    task.budget,
                )
            });
            if let Some(change) = changed.filter(|_| self.depth < MAX_DEPTH) {
                let significance = task.budget.among(live.len());
                let mut finding = sample.finding(
                    Test::Rhythm,
                    vec![ChangeKind::Pattern],
                    change.gain,
                    &change.location,
                    significance,
                );
                finding.p_value = finding.p_value.min(task.budget.alpha);
                let (before, after) =
                    indices.split_at(indices.partition_point(|&row| row < finding.location.best));
                fit.findings.push(finding);
                return [before, after].into_iter().try_for_each(|indices| {
                    Part { indices, depth: self.depth + 1, ..self }.fit(fit)
                });
            }
            match (draft, cycle) {
                (Some(draft), _) => draft.finish(task, fit)?,
                (None, Some(cycle)) => {
                    cycles::fit(sample, cycle_rows(live.len(), cycle), task, fit)?
                }
                (None, None) => {
                    Draft::new(sample, seasonal.cycle_rows(task), task)?.finish(task, fit)?
                }
            }
        }
        seasonal.record(indices[0]..indices[indices.len() - 1] + 1, task, fit);
        Ok(())
    }

    fn fit_without_seasons(
        self,
        rhythms: Rhythms,
        draft: Option<Draft>,
        fit: &mut ColumnFit,
    ) -> Result<()> {
        let Self { indices, task, .. } = self;
        match draft.map(|draft| (draft.tooth(), draft)) {
            // Teeth too uneven for the periodogram.
            Some((Some(rows), _)) => {
                return cycles::fit(Sample::plain(indices, task), rows, task, fit);
            }
            Some((None, draft)) => return draft.finish(task, fit),
            None => {}
        }
        let sample = Sample::plain(indices, task);
        let shape = self.shape(indices, None);
        if let Some(cycle) = rhythms.cycle {
            let period = cycle_rows(indices.len(), cycle);
            if period >= 2 * LONG_PLATEAU {
                let steps = Draft::new(sample.clone(), None, task)?;
                if steps.is_steps()
                    && indices.len() >= LONG_PLATEAU * (steps.change_count() + 1)
                    && steps.is_flat()
                {
                    return steps.finish(task, fit);
                }
            }
            return cycles::fit(sample, period, task, fit);
        }
        let Some(shape) = shape else { return Draft::new(sample, None, task)?.finish(task, fit) };
        let segments = discrete::split(&sample, shape, None, task, fit)?;
        if segments.len() == 1 {
            discrete::record(sample, fit);
            return Ok(());
        }
        // A part may have another shape, or modes that the first symbols were too coarse for.
        for part in segments.into_iter().map(|rows| Part {
            indices: &indices[rows],
            periods: None,
            depth: self.depth + 1,
            ..self
        }) {
            let counts =
                (fit.findings.len(), fit.stretches.len(), fit.outliers.len(), fit.possible.len());
            if self.depth < 2 && !matches!(part.shape(part.indices, None), Some(Shape::Sparse(_))) {
                part.fit(fit)?;
            }
            // Unless it holds more changes, it is described as its neighbours are, by its mean.
            if fit.findings.len() == counts.0 {
                fit.stretches.truncate(counts.1);
                fit.outliers.truncate(counts.2);
                fit.possible.truncate(counts.3);
                discrete::record(Sample::plain(part.indices, task), fit);
            }
        }
        Ok(())
    }
}

fn cycle_rows(len: usize, cycle: Cycle) -> usize {
    (len as f64 / cycle.count).round() as usize
}
