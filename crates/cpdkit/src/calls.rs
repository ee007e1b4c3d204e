//! The whole jobs that every front end offers, so that all give the same results.

use cpd_core::{Comparison, Context, Error, Result, Score, Segmentation, Series, Settings};
use cpd_monitor::Sample;
use cpd_monitor::settings::{FALSE_ALARM_EVERY, THRESHOLD, TRAIN};

use crate::{method, monitor, scorer, segmenter, window_test};

/// A long series is scored so many rows at a time, between reports of progress.
const ROWS_AT_ONCE: usize = 256;

/// Finds the changes in a series with any method, and describes both sides of each.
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
    Ok(found)
}

/// Compares two windows with the method of this name, and says which it was.
///
/// With no name, it runs hotelling, for the mean, and spll both ways, for all else. The result is that of the lower
/// p-value, doubled.
///
/// # Errors
/// As [`window_test`] and [`compare`](crate::WindowTest::compare), or if there are settings but no name.
pub fn compare(
    name: Option<&str>,
    settings: &Settings,
    before: &Series,
    after: &Series,
) -> Result<(&'static str, Comparison)> {
    let run = |name: &str, settings: &Settings| -> Result<_> {
        Ok((method(name)?.name(), window_test(name, settings)?.compare(before, after)?))
    };
    if let Some(name) = name {
        return run(name, settings);
    }
    if let Some((key, value)) = settings.iter().find(|(key, _)| *key != "seed") {
        return Err(Error::invalid(key, value, "left out unless a method is named"));
    }
    let p_value = |result: &(&str, Comparison)| result.1.p_value.unwrap_or(1.0);
    // The shuffles are slow, and cannot give less than 0.001.
    let mut best = match run("hotelling", settings) {
        Ok(means) if p_value(&means) <= 0.001 => means,
        means => match (means, run("spll", &settings.clone().with("symmetric", true))) {
            (Ok(means), Ok(rest)) if p_value(&rest) < p_value(&means) => rest,
            (means, rest) => means.or(rest)?,
        },
    };
    best.1.p_value = Some((2.0 * p_value(&best)).min(1.0));
    Ok(best)
}

/// The score after each row, by its [original number](Series::row_number), in which onsets count too.
///
/// With a `reference`, or `train` among the settings, it is the score of a monitor, and the name may be left out.
/// That monitor never restarts, and so counts as one with a fixed threshold, unless it has a `threshold` or a `false_alarm_every`.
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
