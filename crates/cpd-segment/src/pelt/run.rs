//! The way from settings and a series to a search, and from its change points to a result.

use std::borrow::Cow;

use cpd_core::{Context, Error, Result, Segmentation, Series, Settings};
use cpd_stats::whole_series::{MAX_COUNT, check_at_most, check_changes, check_reached, check_rows};

use super::settings::{CHANGES, DEVIATION, MIN_SIZE, Options, PENALTY};
use crate::cost::{COST, Description, Prepared, Scaling};
use crate::describe::{describe_by_cost, modeller, tell_level_from};
use crate::doubts::swamped;
use crate::scale::{elapsed, standardised};
use crate::search::{Data, Goal, Problem, Search, Solution, path};

/// pelt keeps a start for each row and each of the `changes`.
const MAX_STARTS: usize = 200_000_000;
/// seeded takes the best of many more splits than pelt, and needs so many times its penalty.
const SEEDED_PENALTY: f64 = 4.0 / 3.0;
/// Below so many rows, a pass for each change is quicker than a search for the penalty that gives their number.
const LONG: usize = 1000;

/// A series and its cost, ready for any number of searches.
pub(super) struct Ready<'a> {
    pub(super) prepared: &'a dyn Prepared,
    pub(super) description: Description,
    len: usize,
    min_size: usize,
    /// With those chosen from the data.
    pub(super) settings: Settings,
}

impl Ready<'_> {
    pub(super) fn solve(
        &self,
        search: Search,
        goal: Goal,
        context: &Context<'_>,
    ) -> Result<Solution> {
        let Self { len, min_size, description: Description { name, least_size, .. }, .. } = *self;
        let solution =
            self.prepared.solve(&Problem { len, min_size, least_size, goal, search, context })?;
        if !solution.cost.is_finite() {
            let value = format!("{name:?}, which gives {}", solution.cost);
            return Err(Error::invalid(COST.key(), value, "finite on every segment"));
        }
        Ok(solution)
    }

    fn with_changes(
        &self,
        search: Search,
        changes: usize,
        context: &Context<'_>,
    ) -> Result<Solution> {
        if search == Search::Exact {
            let reason = format!("for {} rows; give a `penalty`, or use binseg", self.len);
            check_at_most(CHANGES.key(), changes, MAX_STARTS / self.len, &reason)?;
            let solve = |penalty| self.solve(search, Goal::Penalty(penalty), context);
            if self.len >= LONG
                && let Some(found) =
                    path::with_count(changes, self.description.default_penalty(self.len), solve)?
            {
                return Ok(found);
            }
        }
        let solution = self.solve(search, Goal::Changes(changes), context)?;
        check_reached(changes, solution.change_points.len()).map(|()| solution)
    }
}

/// Checks a series against the options, and prepares its cost for `work`.
pub(super) fn when_ready<T>(
    options: &Options,
    series: &Series,
    work: impl FnOnce(Ready<'_>) -> Result<T>,
) -> Result<T> {
    series.check_without_gaps("this search")?;
    let (given, columns) = (&options.settings, series.columns());
    let description = options.cost.describe(columns, given);
    let Description { name, least_size, properties, .. } = description;
    check_at_most("columns", columns, properties.max_columns, &format!("for the {name} cost"))?;
    let min_size = MIN_SIZE.within(least_size, MAX_COUNT).given(given)?;
    let min_size = min_size.or(properties.default_min_size).unwrap_or(2 * least_size);
    check_rows(series, min_size)?;
    if let Some(changes) = CHANGES.given(given)? {
        check_changes(series, changes, min_size)?;
    }

    let mut settings = given.clone().with(COST.key(), name).with(MIN_SIZE.key(), min_size);
    let values = match properties.scaling {
        Scaling::Raw => Cow::Borrowed(series.as_row_major()),
        Scaling::Standardised => {
            let deviations = match DEVIATION.each(given, columns)? {
                Some(deviations) => deviations,
                None if PENALTY.is_set(given) => vec![1.0; columns],
                None => options.cost.deviations(series, given),
            };
            settings = settings.with(DEVIATION.key(), deviations.clone());
            Cow::Owned(standardised(series, &deviations, true))
        }
    };
    let times = if properties.uses_time { elapsed(series) } else { vec![0.0; series.len()] };
    let data = Data { series, values: &values, columns, times: &times };
    let prepared = options.cost.prepare(data, &mut settings)?;
    work(Ready { prepared: prepared.as_ref(), description, len: series.len(), min_size, settings })
}

pub(super) fn segment(
    options: &Options,
    search: Search,
    series: &Series,
    context: &Context<'_>,
) -> Result<Segmentation> {
    when_ready(options, series, |ready| {
        let (mut settings, properties) = (ready.settings.clone(), ready.description.properties);
        let solution = match CHANGES.given(&settings)? {
            Some(changes) => ready.with_changes(search, changes, context)?,
            None => {
                let factor = if search == Search::Seeded { SEEDED_PENALTY } else { 1.0 };
                let default = factor * ready.description.default_penalty(series.len());
                let penalty = PENALTY.given(&settings)?.unwrap_or(default);
                settings = settings.with(PENALTY.key(), penalty);
                ready.solve(search, Goal::Penalty(penalty), context)?
            }
        };
        let column_cost = |rows, column| ready.prepared.column_cost(rows, column);
        let fit = modeller(series, properties.fit);
        let mut result =
            describe_by_cost(series, &solution.change_points, settings, fit, column_cost);
        result.cost = Some(solution.cost + ready.prepared.offset());
        result.changes.iter_mut().for_each(|change| change.kinds.extend(properties.kinds));
        if let Some(kind) = properties.else_kind {
            tell_level_from(kind, &mut result.changes);
        }
        result.notes.extend(ready.prepared.doubt(&result));
        if search == Search::Exact {
            let penalty = PENALTY
                .given(&result.settings)?
                .unwrap_or(ready.description.default_penalty(series.len()));
            result.notes.extend(swamped(solution.cost, penalty));
        }
        Ok(result)
    })
}
