//! The whole jobs that every front end offers, so that all give the same results.

use cpd_core::{
    Comparison, Context, Drift, Error, PenaltyPath, Result, Score, Segmentation, Series, Settings,
    Variable,
};
use cpd_monitor::Sample;
use cpd_monitor::settings::{FALSE_ALARM_EVERY, THRESHOLD, TRAIN};
use cpd_segment::Crops;

use crate::{method, monitor, scorer, segmenter, window_test};

/// A long series is scored so many rows at a time, between reports of progress.
const ROWS_AT_ONCE: usize = 256;
/// spll's shuffles are slow, and cannot give a lower p-value. They are spared once another test has.
const LEAST_BY_SHUFFLES: f64 = 0.001;
/// Each shuffle takes time with the cube of the columns, so a test of drift in more leaves spll out.
const MAX_SHUFFLED_COLUMNS: usize = 100;

/// Finds the changes in a series with any method, and gives each its two sides, its sizes and its rank.
///
/// ```
/// use cpdkit::{ChangeKind, Context, Series, Settings};
///
/// let values: Vec<f64> = (0..100).map(|t| f64::from(t * t).sin() + if t < 60 { 10.0 } else { 15.0 }).collect();
/// let found = cpdkit::detect("auto", &Settings::new(), &Series::from_slice(&values)?, &Context::new())?;
/// assert_eq!(found.indices(), [60]);
/// assert_eq!(found.changes[0].kinds, [ChangeKind::Level]);
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`segmenter`] and [`segment_with`](crate::Segmenter::segment_with).
pub fn detect(
    name: &str,
    settings: &Settings,
    series: &Series,
    context: &Context<'_>,
) -> Result<Segmentation> {
    let mut found = segmenter(name, settings)?.segment_with(series, context)?;
    found.fill_regimes(series);
    if found.changes.iter().any(|change| change.rank.is_none()) {
        found.fill_effects(series);
    }
    Ok(found)
}

/// Every segmentation that pelt finds between the penalties `low` and `high`. Its other settings are pelt's.
///
/// ```
/// use cpdkit::{Context, Series, Settings};
///
/// let values: Vec<f64> = (0..100).map(|t| f64::from(t * t).sin() + if t < 60 { 0.0 } else { 5.0 }).collect();
/// let path = cpdkit::path(&Settings::new(), &Series::from_slice(&values)?, &Context::new())?;
/// assert_eq!(path.at(path.default_penalty).unwrap().indices, [60]);
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`Crops::from_settings`] and [`Crops::path_with`].
pub fn path(settings: &Settings, series: &Series, context: &Context<'_>) -> Result<PenaltyPath> {
    Crops::from_settings(settings)?.path_with(series, context)
}

/// Compares two windows with the method of this name, and says which it was.
///
/// With no name, it runs hotelling, for the mean, and spll both ways, for all else. The result is that of the lower
/// p-value, doubled.
///
/// ```
/// use cpdkit::{Series, Settings};
///
/// let before = Series::from_slice(&[1.0, 2.0, 3.0, 2.0])?;
/// let after = Series::from_slice(&[21.0, 22.0, 23.0, 22.0])?;
/// let (method, comparison) = cpdkit::compare(None, &Settings::new(), &before, &after)?;
/// assert_eq!(method, "hotelling");
/// assert!(comparison.p_value.is_some_and(|p_value| p_value < 0.001));
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`window_test`] and [`compare`](crate::WindowTest::compare), or if there are settings but no name.
pub fn compare(
    name: Option<&str>,
    settings: &Settings,
    before: &Series,
    after: &Series,
) -> Result<(&'static str, Comparison)> {
    if let Some(name) = name {
        return run_test(name, settings, [before, after]);
    }
    check_only_seed(settings)?;
    hotelling_or_spll(settings, Some(settings.clone()), [before, after])
}

fn run_test(
    name: &str,
    settings: &Settings,
    [before, after]: [&Series; 2],
) -> Result<(&'static str, Comparison)> {
    Ok((method(name)?.name(), window_test(name, settings)?.compare(before, after)?))
}

/// The result with the lower p-value, doubled. With no settings for spll, only hotelling runs.
fn hotelling_or_spll(
    settings: &Settings,
    for_spll: Option<Settings>,
    windows: [&Series; 2],
) -> Result<(&'static str, Comparison)> {
    let p_value = |result: &(&str, Comparison)| result.1.p_value.unwrap_or(1.0);
    let mut best = match (run_test("hotelling", settings, windows), for_spll) {
        (Ok(means), _) if p_value(&means) <= LEAST_BY_SHUFFLES => means,
        (means, None) => means?,
        (means, Some(settings)) => {
            match (means, run_test("spll", &settings.with("symmetric", true), windows)) {
                (Ok(means), Ok(rest)) if p_value(&rest) < p_value(&means) => rest,
                (means, rest) => means.or(rest)?,
            }
        }
    };
    best.1.p_value = Some((2.0 * p_value(&best)).min(1.0));
    Ok(best)
}

/// Tests whether a table has drifted from an earlier one: each column by its type and its share of missing values, and the numeric
/// ones together by hotelling, and by spll with one cluster. [`cpd_drift`] gives the tests. The only setting is `seed`.
///
/// ```
/// use cpdkit::{Settings, Variable};
///
/// let plans = |free: usize| {
///     let cells = (0..100).map(|row| Some(if row < free { "free" } else { "pro" }));
///     [Variable::categories("plan", cells)]
/// };
/// let drift = cpdkit::drift(&plans(90), &plans(20), &Settings::new())?;
/// assert!(drift.is_found() && (drift.columns[0].distance - 0.7).abs() < 1e-9);
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`cpd_drift::compare`], or if there is another setting.
pub fn drift(before: &[Variable], after: &[Variable], settings: &Settings) -> Result<Drift> {
    check_only_seed(settings)?;
    cpd_drift::compare(before, after, |before, after, of_columns| {
        // The columns' own tests see several modes, and k-means would be nearly all the cost of a shuffle.
        let is_worthwhile =
            of_columns > LEAST_BY_SHUFFLES && before.columns() <= MAX_SHUFFLED_COLUMNS;
        let for_spll = is_worthwhile.then(|| settings.clone().with("clusters", 1_usize));
        hotelling_or_spll(settings, for_spll, [before, after])
    })
}

fn check_only_seed(settings: &Settings) -> Result<()> {
    match settings.iter().find(|(key, _)| *key != "seed") {
        Some((key, value)) => Err(Error::invalid(key, value, "left out unless a method is named")),
        None => Ok(()),
    }
}

/// The score after each row, by its [original number](Series::row_number), in which onsets count too.
///
/// With a `reference`, or `train` among the settings, it is the score of a monitor, and the name may be left out.
/// That monitor never restarts, and so counts as one with a fixed threshold, unless it has a `threshold` or a `false_alarm_every`.
///
/// ```
/// use cpdkit::{Context, Series, Settings};
///
/// let series = Series::from_slice(&[5.0, 5.0, 5.0, 5.0, 2.0, 2.0])?;
/// let scores = cpdkit::score(Some("glr"), &Settings::new(), &series, None, &Context::new())?;
/// assert_eq!(scores[5].map(|score| score.onset), Some(4));
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`scorer`] and [`monitor()`], if a series [has gaps](Series::has_gaps), or if it is cancelled.
pub fn score(
    name: Option<&str>,
    settings: &Settings,
    series: &Series,
    reference: Option<&Series>,
    context: &Context<'_>,
) -> Result<Vec<Option<Score>>> {
    [series].into_iter().chain(reference).try_for_each(|rows| rows.check_without_gaps("score"))?;
    let (len, number) = (series.len(), |row: usize| series.row_number(row).unwrap_or(row));
    let mut scores = vec![None; len.checked_sub(1).map_or(0, |last| number(last) + 1)];
    if reference.is_none() && !TRAIN.is_set(settings) {
        let name =
            name.ok_or_else(|| Error::missing("a score with no `train` or reference", "method"))?;
        let mut scorer = scorer(name, settings, series.columns())?;
        for start in (0..len).step_by(ROWS_AT_ONCE) {
            context.report(start as u64, len as u64)?;
            for (row, mut score) in
                (start..).zip(scorer.update_all(&series.slice(start..start + ROWS_AT_ONCE))?)
            {
                score
                    .iter_mut()
                    .for_each(|score| score.onset = number(score.onset as usize) as u64);
                scores[number(row)] = score;
            }
        }
        return Ok(scores);
    }
    let has_alarms = THRESHOLD.is_set(settings) || FALSE_ALARM_EVERY.is_set(settings);
    let settings = if has_alarms {
        settings.clone()
    } else {
        settings.clone().with(THRESHOLD.key(), f64::MAX)
    };
    let mut monitor = monitor(name, &settings, series.columns())?;
    reference.into_iter().try_for_each(|reference| monitor.learn_with(reference, context))?;
    let mut buffer = Vec::new();
    for row in 0..len {
        if row % ROWS_AT_ONCE == 0 {
            context.report(row as u64, len as u64)?;
        }
        monitor.skip(number(row) as u64 - monitor.seen());
        monitor.observe_with(Sample::of_row(series, row, &mut buffer), context)?;
        scores[number(row)] = monitor.score();
    }
    Ok(scores)
}
