//! Chooses the account that suits some rows of a column, and has it fitted.

use cpd_core::{ChangeKind, Result};
use cpd_stats::season::{CALENDAR, Cycle, Jump, Periods};

use super::levels::Draft;
use super::sample::{Sample, Task};
use super::seasonal::{self, Seasonal};
use super::states::States;
use super::steps::{self, Alternative};
use super::symbols::Shape;
use super::{cycles, discrete, shape};
use crate::auto::finding::{ColumnFit, Finding, Test};

/// Seasons of fewer cycles than this are fitted again without the steps, up to so many times, until the steps move by
/// less than this share.
const MANY_CYCLES: f64 = 25.0;
const REFITS: usize = 3;
const SETTLED: f64 = 0.1;
/// How often a column is split, at a change of its season's shape or of its symbols, into parts that each get an
/// account of their own.
const SHAPE_DEPTH: usize = 8;
const SYMBOL_DEPTH: usize = 2;

/// Rows that get one account.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    indices: &'a [usize],
    /// `None` if no season or cycle is looked for.
    periods: Option<Periods<'a>>,
    depth: usize,
    task: &'a Task<'a>,
}

/// What recurs in a part, and what its noise is like without that.
struct Account {
    seasonal: Option<Seasonal>,
    /// The longest period that only the periodogram vouches for.
    inferred_period: Option<f64>,
    noise: Noise,
}

enum Noise {
    /// Too few rows, or all alike.
    None,
    Bell(Box<Draft>),
    Cycles(Cycle),
    Symbols(Shape),
}

impl<'a> Part<'a> {
    pub(super) fn whole(
        indices: &'a [usize],
        periods: Option<Periods<'a>>,
        task: &'a Task<'a>,
    ) -> Self {
        Self { indices, periods, depth: 0, task }
    }

    pub(super) fn fit(self, fit: &mut ColumnFit) -> Result<()> {
        let Self { indices, task, .. } = self;
        (task.tick)()?;
        // This comes first, as the periodogram would find peaks in such switches.
        let may_switch = matches!(self.periods, Some(Periods::Any | Periods::CalendarFirst));
        let states =
            may_switch.then(|| States::by_jumps(indices, &task.values_at(indices))).flatten();
        if let Some(states) = states.as_ref().filter(|states| !states.has_baseline()) {
            return states.fit(indices, task, fit);
        }
        let account = self.account(&[])?;
        // A step in a baseline is better placed by its rows, unless some bursts were too long to be set aside.
        if let (Some(states), Noise::Bell(draft)) = (&states, &account.noise)
            && draft.change_count() > 1
        {
            return states.fit(indices, task, fit);
        }
        if let (Some(period), Noise::Bell(seasonal)) = (account.inferred_period, &account.noise) {
            match steps::in_place_of_season(indices, period, seasonal, task)? {
                Some(Alternative::Steps(steps)) => return self.fit_steps(*steps, fit),
                Some(Alternative::Cycles(rows)) => {
                    return cycles::fit(Sample::plain(indices, task), rows, task, fit);
                }
                None => {}
            }
        }
        match self.without_leaks(account)? {
            Account { seasonal: Some(seasonal), noise, .. } => {
                self.fit_with_seasons(&seasonal, noise, fit)
            }
            Account { noise, .. } => self.fit_without_seasons(noise, fit),
        }
    }

    /// Whether some rows cannot hold a change.
    fn is_flat(&self, indices: &[usize]) -> bool {
        let values = self.task.values;
        indices.len() < 2 * self.task.options.min_size
            || indices.iter().all(|&row| values[row] == values[indices[0]])
    }

    /// `jumps` are the steps that are known.
    fn account(&self, jumps: &[Jump]) -> Result<Account> {
        let Self { indices, task, .. } = *self;
        let periods = self.periods.filter(|_| !self.is_flat(indices));
        let rhythms = periods
            .map(|periods| seasonal::rhythms(indices, periods, jumps, task))
            .unwrap_or_default();
        let seasonal = rhythms.model.map(|model| Seasonal::new(indices, model, jumps, task));
        let live = seasonal.as_ref().map_or(indices, |seasonal| &seasonal.live);
        // The modes of a column with seasons are its seasons.
        let shape = || {
            Shape::of(&task.values_at(live), task.options.has_patterns)
                .filter(|&shape| seasonal.is_none() || shape != Shape::Modes)
        };
        let noise = if self.is_flat(live) {
            Noise::None
        } else if let Some(cycle) = rhythms.cycle {
            Noise::Cycles(cycle)
        } else if let Some(shape) = shape() {
            Noise::Symbols(shape)
        } else {
            Noise::Bell(Box::new(match &seasonal {
                Some(seasonal) => {
                    Draft::new(seasonal.adjusted(task), seasonal.cycle_rows(task), task)?
                }
                None => Draft::new(Sample::plain(indices, task), None, task)?,
            }))
        };
        Ok(Account { seasonal, inferred_period: rhythms.inferred_period, noise })
    }

    /// Steps leak into a season and can hide one, so the search is made again without them.
    fn without_leaks(&self, mut account: Account) -> Result<Account> {
        let count = |account: &Account| {
            account.seasonal.as_ref().map_or(0, |seasonal| seasonal.model.seasons().len())
        };
        let mut known: Vec<Jump> = Vec::new();
        for _ in 0..REFITS {
            let Noise::Bell(draft) = &account.noise else { break };
            let (jumps, size) = (draft.main_jumps(), |jump: &Jump| jump.after - jump.before);
            let is_known = |jump: &Jump| {
                known.iter().any(|other| {
                    other.row.abs_diff(jump.row) <= 2
                        && (size(other) / size(jump) - 1.0).abs() < SETTLED
                })
            };
            if jumps.iter().all(is_known) || !self.may_leak(&account) {
                break;
            }
            let again = self.account(&jumps)?;
            if count(&again) < count(&account).max(1) || !matches!(again.noise, Noise::Bell(_)) {
                break;
            }
            (account, known) = (again, jumps);
        }
        Ok(account)
    }

    /// Whether a step could spoil a season, or hide one. Among many cycles it is an outlier, and does neither.
    fn may_leak(&self, account: &Account) -> bool {
        let calendar =
            CALENDAR.into_iter().filter(|_| matches!(self.periods, Some(Periods::CalendarFirst)));
        let mut periods = calendar.chain(account.seasonal.iter().flat_map(Seasonal::periods));
        periods.any(|period| (2.0..MANY_CYCLES).contains(&(self.task.span(self.indices) / period)))
    }

    fn fit_with_seasons(
        self,
        seasonal: &Seasonal,
        noise: Noise,
        fit: &mut ColumnFit,
    ) -> Result<()> {
        let (Self { indices, task, .. }, live) = (self, &seasonal.live);
        if matches!(noise, Noise::Bell(_))
            && let Some(finding) = self.change_of_shape(seasonal)
        {
            let (before, after) =
                indices.split_at(indices.partition_point(|&row| row < finding.location.best));
            fit.findings.push(finding);
            let part = |indices| Part { indices, depth: self.depth + 1, ..self };
            return [before, after].into_iter().try_for_each(|indices| part(indices).fit(fit));
        }
        match noise {
            Noise::None => discrete::record(live, task, fit),
            Noise::Bell(draft) => draft.finish(task, fit)?,
            Noise::Cycles(cycle) => {
                cycles::fit(seasonal.adjusted(task), rows_in(cycle, live), task, fit)?
            }
            Noise::Symbols(shape) => {
                let effects: Vec<f64> = live
                    .iter()
                    .map(|&row| seasonal.model.effect(task.clock.elapsed[row]))
                    .collect();
                for rows in
                    discrete::split(&Sample::plain(live, task), shape, Some(&effects), task, fit)?
                {
                    discrete::record(&live[rows], task, fit);
                }
            }
        }
        seasonal.record(indices[0]..indices[indices.len() - 1] + 1, task, fit);
        Ok(())
    }

    fn change_of_shape(&self, seasonal: &Seasonal) -> Option<Finding> {
        if self.depth >= SHAPE_DEPTH {
            return None;
        }
        let (sample, times) =
            (seasonal.adjusted(self.task), seasonal::times(&seasonal.live, self.task));
        let amplitude = seasonal.deviation(self.task) / sample.units.unit;
        let change = seasonal
            .model
            .seasons()
            .find_map(|season| shape::find(&sample, &times, season, amplitude, self.task.budget))?;
        Some(sample.finding(Test::Rhythm, vec![ChangeKind::Pattern], &change))
    }

    fn fit_without_seasons(self, noise: Noise, fit: &mut ColumnFit) -> Result<()> {
        let Self { indices, task, .. } = self;
        let sample = || Sample::plain(indices, task);
        match noise {
            Noise::None => discrete::record(indices, task, fit),
            Noise::Bell(draft) => match draft.tooth().filter(|_| task.options.has_patterns) {
                // Teeth too uneven for the periodogram.
                Some(rows) => cycles::fit(sample(), rows, task, fit)?,
                None => self.fit_steps(*draft, fit)?,
            },
            Noise::Cycles(cycle) => {
                match steps::in_place_of_cycles(&sample(), rows_in(cycle, indices), task)? {
                    Some(steps) => self.fit_steps(steps, fit)?,
                    None => cycles::fit(sample(), rows_in(cycle, indices), task, fit)?,
                }
            }
            Noise::Symbols(shape) => match &discrete::split(&sample(), shape, None, task, fit)?[..]
            {
                [_] => discrete::record(indices, task, fit),
                segments => {
                    segments.iter().try_for_each(|rows| self.refine(&indices[rows.clone()], fit))?
                }
            },
        }
        Ok(())
    }

    /// Each step is a change, unless they only switch among a few states, too close for each switch to stand out.
    fn fit_steps(self, steps: Draft, fit: &mut ColumnFit) -> Result<()> {
        match self.task.options.has_patterns.then(|| steps.states()).flatten() {
            Some(states) => states.fit(self.indices, self.task, fit),
            None => steps.finish(self.task, fit),
        }
    }

    /// A segment of symbols may have another shape, or modes that the first symbols were too coarse for.
    fn refine(&self, indices: &[usize], fit: &mut ColumnFit) -> Result<()> {
        let task = self.task;
        let (findings, stretches) = (fit.findings.len(), fit.stretches.len());
        let (outliers, possible) = (fit.outliers.len(), fit.possible.len());
        let is_sparse = matches!(
            Shape::of(&task.values_at(indices), task.options.has_patterns),
            Some(Shape::Sparse(_))
        );
        if self.depth < SYMBOL_DEPTH && !is_sparse {
            Part { indices, periods: None, depth: self.depth + 1, task }.fit(fit)?;
        }
        // Unless it holds more changes, it is described as its neighbours are, by its mean.
        if fit.findings.len() == findings {
            fit.stretches.truncate(stretches);
            fit.outliers.truncate(outliers);
            fit.possible.truncate(possible);
            discrete::record(indices, task, fit);
        }
        Ok(())
    }
}

fn rows_in(cycle: Cycle, indices: &[usize]) -> usize {
    (indices.len() as f64 / cycle.count).round() as usize
}
