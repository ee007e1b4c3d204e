//! The way from settings and a series to a search, and from its places to a result.

use std::any::TypeId;
use std::fmt::Debug;

use cpd_core::{ChangeKind, Context, Error, Result, Segmentation, Series, Settings};

use super::cost::Single;
use super::rows::Rows;
use super::{Cost, Gaussian, Goal, Mean, Options, Trend, binary, exact, functional, pruned};
use crate::describe::{describe, straight, stretches};
use crate::scale::{check_min_size, check_rows, deviations, elapsed, standardised};

/// pelt keeps a start for each row and each of the `changes`.
const MAX_STARTS: usize = 200_000_000;
const MAX_GAUSSIAN_COLUMNS: usize = 256;

/// A [`Cost`] without its type of summary.
pub(super) trait AnyCost: Debug + Send + Sync {
    fn is_squared_error(&self) -> bool;

    fn segment(
        &self,
        options: &Options,
        exact: bool,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation>;
}

fn is<A: 'static, B: 'static>() -> bool {
    TypeId::of::<A>() == TypeId::of::<B>()
}

impl<C: Cost> AnyCost for C {
    fn is_squared_error(&self) -> bool {
        is::<C, Mean>() || is::<C, Trend>()
    }

    fn segment(
        &self,
        options: &Options,
        exact: bool,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation> {
        let (len, columns) = (series.len(), series.columns());
        let (min_size, goal) = plan(self, options, exact, series)?;
        let mut settings = Settings::new().with("cost", self.name()).with("min_size", min_size);
        settings = match goal {
            Goal::Penalty(penalty) => settings.with("penalty", penalty),
            Goal::Changes(changes) => settings.with("changes", changes),
        };
        let mut values = series.as_row_major();
        let scaled;
        if self.is_squared_error() {
            let unless_given =
                || if options.penalty.is_some() { vec![1.0; columns] } else { deviations(series) };
            let deviations = options.given_deviations(columns)?.unwrap_or_else(unless_given);
            scaled = standardised(series, &deviations, true);
            (values, settings) = (&scaled, settings.with("deviation", deviations));
        }
        let times = if is::<C, Mean>() { vec![0.0; len] } else { elapsed(series) };
        let job = Job { series, values, times: &times, min_size, goal, exact, context };
        let (places, cost) = match columns {
            1 if is::<C, Mean>() => job.run(&Single::<false>),
            1 if is::<C, Trend>() => job.run(&Single::<true>),
            _ => job.run(self),
        }?;
        if !cost.is_finite() {
            return Err(Error::invalid(
                "cost",
                format!("{:?}, which gives {cost}", self.name()),
                "finite on every segment",
            ));
        }
        if let Some(changes) = options.changes.filter(|&changes| changes > places.len()) {
            let allowed = format!("at most {}, as no segment is then left to split", places.len());
            return Err(Error::invalid("changes", changes, allowed));
        }
        let mut result = describe(series, &places, settings, straight(series, is::<C, Trend>()));
        result.cost = Some(cost);
        if is::<C, Mean>() {
            result.changes.iter_mut().for_each(|change| change.kinds.push(ChangeKind::Level));
        }
        Ok(result)
    }
}

struct Job<'a> {
    series: &'a Series,
    values: &'a [f64],
    times: &'a [f64],
    min_size: usize,
    goal: Goal,
    exact: bool,
    context: &'a Context<'a>,
}

impl Job<'_> {
    /// The places of the changes, and the cost of the segments.
    fn run<C: Cost>(&self, cost: &C) -> Result<(Vec<usize>, f64)> {
        let &Self { series, values, times, min_size, goal, context, .. } = self;
        let (len, columns) = (series.len(), series.columns());
        let rows = Rows { cost, empty: cost.empty(series), values, columns, times, min_size };
        let places = match self.exact {
            false => return binary::search(&rows, goal, context),
            true if is::<C, Single<false>>() => {
                exact::search(len, goal, context, |entry, pass| {
                    functional::pass(values, min_size, entry, pass)
                })?
            }
            true => {
                exact::search(len, goal, context, |entry, pass| pruned::pass(&rows, entry, pass))?
            }
        };
        let total =
            stretches(&places, len).into_iter().map(|own| cost.cost(&rows.summary(own))).sum();
        Ok((places, total))
    }
}

/// The `min_size` and the goal for this series, if it can be searched.
fn plan<C: Cost>(
    cost: &C,
    options: &Options,
    exact: bool,
    series: &Series,
) -> Result<(usize, Goal)> {
    let (len, columns) = (series.len(), series.columns());
    if is::<C, Gaussian>() && columns > MAX_GAUSSIAN_COLUMNS {
        return Err(Error::invalid(
            "columns",
            columns,
            format!("at most {MAX_GAUSSIAN_COLUMNS} for the gaussian cost"),
        ));
    }
    let least = cost.least_size(columns).max(1);
    check_min_size(options.min_size, least)?;
    let min_size = options.min_size.unwrap_or(least * if is::<C, Gaussian>() { 4 } else { 2 });
    check_rows(series, min_size)?;
    let Some(changes) = options.changes else {
        let default = (cost.parameters(columns) + 2) as f64 * (len as f64).ln();
        return Ok((min_size, Goal::Penalty(options.penalty.unwrap_or(default))));
    };
    if changes >= len / min_size {
        let reason = format!("{changes} changes need `min_size` rows in each segment");
        return Err(Error::too_few_rows_because(
            (changes + 1).saturating_mul(min_size),
            len,
            reason,
        ));
    }
    if exact && changes > MAX_STARTS / len {
        let allowed =
            format!("at most {} for {len} rows; give a `penalty`, or use binseg", MAX_STARTS / len);
        return Err(Error::invalid("changes", changes, allowed));
    }
    Ok((min_size, Goal::Changes(changes)))
}
