//! The penalty path of pelt.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use cpd_core::{Context, Error, PathStep, PenaltyPath, Result, Series, SettingInfo, Settings};

use super::SearchBuilder;
use super::run::when_ready;
use super::settings::{CHANGES, HIGH, LOW, OF_PATH, Options, PENALTY};
use crate::describe::number;
use crate::doubts::swamped;
use crate::search::path::{all_between, crossing};
use crate::search::{Goal, Search};

/// The ends of the path, as multiples of pelt's default penalty.
const DEFAULT_RANGE: [f64; 2] = [0.5, 5.0];
/// A path may have as many segmentations as its first has changes, and so holds their square.
const MAX_CHANGES: usize = 5000;

/// CROPS (changepoints for a range of penalties): every segmentation that [`Pelt`](crate::Pelt) finds between two penalties, from
/// about one search for each.
///
/// ```
/// use cpd_segment::{Crops, Series};
///
/// let level = |t: i32| if t < 50 { 0.0 } else if t < 100 { 9.0 } else { 10.0 };
/// let values: Vec<f64> = (0..150).map(|t| level(t) + f64::from(t * t).sin()).collect();
/// let path = Crops::builder().low(10.0).high(100.0).build()?.path(&Series::from_slice(&values)?)?;
/// let counts: Vec<usize> = path.segmentations.iter().map(|step| step.indices.len()).collect();
/// assert_eq!(counts, [2, 1]);
/// assert_eq!(path.at(100.0).unwrap().indices, [50]);
/// # Ok::<(), cpd_segment::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Crops(Options);

impl SearchBuilder<Crops> {
    /// The lowest penalty: half of pelt's default unless set.
    pub fn low(self, low: f64) -> Self {
        self.with(LOW.key(), low)
    }

    /// The highest penalty: five times pelt's default unless set.
    pub fn high(self, high: f64) -> Self {
        self.with(HIGH.key(), high)
    }

    /// Builds the search.
    ///
    /// # Errors
    /// If a setting is out of range, or does not go with another, or if a `penalty` or `changes` is set.
    pub fn build(&self) -> Result<Crops> {
        self.settings
            .forbid(&[PENALTY.key(), CHANGES.key()], "of a path, which takes `low` and `high`")?;
        Options::new(&self.settings, &OF_PATH, self.cost.clone()).map(Crops)
    }
}

impl Crops {
    /// The settings that it takes by name.
    pub const SETTINGS: &[SettingInfo] = &OF_PATH;

    /// The default settings, to change and build from.
    pub fn builder() -> SearchBuilder<Self> {
        SearchBuilder::new(Settings::new())
    }

    /// Builds it from settings by name.
    ///
    /// # Errors
    /// If a key is unknown, or as the builder's `build`.
    pub fn from_settings(settings: &Settings) -> Result<Self> {
        let crops = SearchBuilder::<Self>::new(settings.clone()).build()?;
        settings.check_keys("path", Self::SETTINGS).map(|()| crops)
    }

    /// The path of a series.
    ///
    /// # Errors
    /// If the series has too few rows or does not suit the cost, or if the lowest penalty gives more than 5,000 changes.
    pub fn path(&self, series: &Series) -> Result<PenaltyPath> {
        self.path_with(series, &Context::new())
    }

    /// As [`path`](Self::path), reporting progress to `context` and stopping when it is cancelled.
    ///
    /// # Errors
    /// As [`path`](Self::path), or if the call is cancelled.
    pub fn path_with(&self, series: &Series, context: &Context<'_>) -> Result<PenaltyPath> {
        when_ready(&self.0, series, |ready| {
            let default_penalty = ready.description.default_penalty(series.len());
            let [low, high] = range(&ready.settings, default_penalty)?;
            // Progress is the searches done, of the most that there can be.
            let (done, total) = (AtomicU64::new(0), AtomicU64::new(u64::MAX));
            let observer = |_, _| match context
                .report(done.load(Ordering::Relaxed), total.load(Ordering::Relaxed))
            {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            };
            let solve = |penalty: f64| {
                let found = ready.solve(
                    Search::Exact,
                    Goal::Penalty(penalty),
                    &Context::new().on_progress(&observer),
                );
                total.fetch_max(done.fetch_add(1, Ordering::Relaxed) + 1, Ordering::Relaxed);
                found
            };
            let most = solve(low)?;
            let count = most.change_points.len();
            if count > MAX_CHANGES {
                let allowed = format!(
                    "higher, as it gives {count} changes, and a path may start from {MAX_CHANGES} at most"
                );
                return Err(Error::invalid(LOW.key(), low, allowed));
            }
            let fewest = solve(high)?;
            total.store(
                2 + count.saturating_sub(fewest.change_points.len()) as u64,
                Ordering::Relaxed,
            );
            let solutions = all_between(most, fewest, solve)?;

            let mut edges = vec![low];
            for pair in solutions.windows(2) {
                edges.push(crossing(&pair[0], &pair[1]).clamp(edges[edges.len() - 1], high));
            }
            edges.push(high);
            let steps = solutions.iter().zip(edges.windows(2)).map(|(solution, edges)| {
                let indices = solution.change_points.iter().map(|&row| number(series, row));
                PathStep::new(
                    indices.collect(),
                    solution.cost + ready.prepared.offset(),
                    edges[0]..=edges[1],
                )
            });
            let settings = ready.settings.clone().with(LOW.key(), low).with(HIGH.key(), high);
            let mut path = PenaltyPath::new(steps.collect(), default_penalty, settings);
            path.notes.extend(swamped(solutions[0].cost, low));
            Ok(path)
        })
    }
}

/// If the one end that is given lies beyond the default of the other, the range keeps its usual ratio.
fn range(settings: &Settings, default_penalty: f64) -> Result<[f64; 2]> {
    let [low, high] = DEFAULT_RANGE.map(|factor| factor * default_penalty);
    let ratio = DEFAULT_RANGE[1] / DEFAULT_RANGE[0];
    Ok(match (LOW.given(settings)?, HIGH.given(settings)?) {
        (Some(low), None) if low >= high => [low, (low * ratio).min(*HIGH.range().end())],
        (None, Some(high)) if high <= low => [(high / ratio).max(*LOW.range().start()), high],
        (given_low, given_high) => [given_low.unwrap_or(low), given_high.unwrap_or(high)],
    })
}
