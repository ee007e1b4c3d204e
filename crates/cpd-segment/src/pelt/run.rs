//! The way from settings and a series to a search, and from its change points to a result.

use std::borrow::Cow;

use cpd_core::{Context, Error, Result, Segmentation, Series, Settings};

use super::settings::{CHANGES, DEVIATION, MAX_COUNT, MIN_SIZE, Options, PENALTY};
use crate::cost::{COST, Description, Scaling};
use crate::describe::{describe, straight};
use crate::scale::{check_rows, deviations, elapsed, standardised};
use crate::search::{Data, Goal, Problem, Search, Solution};

/// pelt keeps a start for each row and each of the `changes`.
const MAX_STARTS: usize = 200_000_000;

pub(super) fn segment(
    options: &Options,
    search: Search,
    series: &Series,
    context: &Context<'_>,
) -> Result<Segmentation> {
    series.check_without_gaps("this search")?;
    let (given, columns) = (&options.settings, series.columns());
    let description = options.cost.describe(columns);
    let Description { name, least_size, properties, .. } = description;
    if columns > properties.max_columns {
        let allowed = format!("at most {} for the {name} cost", properties.max_columns);
        return Err(Error::invalid("columns", columns, allowed));
    }
    let min_size = MIN_SIZE.within(least_size, MAX_COUNT).given(given)?;
    let min_size = min_size.or(properties.default_min_size).unwrap_or(2 * least_size);
    check_rows(series, min_size)?;
    let goal = goal(given, &description, search, min_size, series.len())?;

    let mut settings = given.clone().with(COST.key(), name).with(MIN_SIZE.key(), min_size);
    if let Goal::Penalty(penalty) = goal {
        settings = settings.with(PENALTY.key(), penalty);
    }
    let values = match properties.scaling {
        Scaling::Raw => Cow::Borrowed(series.as_row_major()),
        Scaling::Standardised => {
            let deviations = match DEVIATION.each(given, columns)? {
                Some(deviations) => deviations,
                None if PENALTY.given(given)?.is_some() => vec![1.0; columns],
                None => deviations(series),
            };
            settings = settings.with(DEVIATION.key(), deviations.clone());
            Cow::Owned(standardised(series, &deviations, true))
        }
    };
    let times = if properties.uses_time { elapsed(series) } else { vec![0.0; series.len()] };
    let data = Data { series, values: &values, columns, times: &times };
    let Solution { change_points, cost } =
        options.cost.run(&Problem { data, min_size, least_size, goal, search, context })?;
    if !cost.is_finite() {
        let value = format!("{name:?}, which gives {cost}");
        return Err(Error::invalid(COST.key(), value, "finite on every segment"));
    }
    if let Goal::Changes(changes) = goal
        && changes > change_points.len()
    {
        let allowed =
            format!("at most {}, as no segment is then left to split", change_points.len());
        return Err(Error::invalid(CHANGES.key(), changes, allowed));
    }

    let mut result =
        describe(series, &change_points, settings, straight(series, properties.has_slope));
    result.cost = Some(cost);
    result.changes.iter_mut().for_each(|change| change.kinds.extend(properties.kinds));
    Ok(result)
}

/// The goal for `len` rows, if it can be reached.
fn goal(
    given: &Settings,
    cost: &Description,
    search: Search,
    min_size: usize,
    len: usize,
) -> Result<Goal> {
    let Some(changes) = CHANGES.given(given)? else {
        let default = (cost.parameters + 2) as f64 * (len as f64).ln();
        return Ok(Goal::Penalty(PENALTY.given(given)?.unwrap_or(default)));
    };
    if changes >= len / min_size {
        let reason = format!("{changes} changes need `min_size` rows in each segment");
        return Err(Error::too_few_rows_because(
            (changes + 1).saturating_mul(min_size),
            len,
            reason,
        ));
    }
    if search == Search::Exact && changes > MAX_STARTS / len {
        let allowed =
            format!("at most {} for {len} rows; give a `penalty`, or use binseg", MAX_STARTS / len);
        return Err(Error::invalid(CHANGES.key(), changes, allowed));
    }
    Ok(Goal::Changes(changes))
}
