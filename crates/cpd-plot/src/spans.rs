//! Spans of time in the user's terms.

use cpd_core::Series;

pub(crate) const DAY: f64 = 86_400.0;
pub(crate) const YEAR: f64 = 365.25 * DAY;

/// Longest first, in seconds.
const UNITS: [(&str, f64); 8] = [
    ("year", YEAR),
    ("month", YEAR / 12.0),
    ("week", 7.0 * DAY),
    ("day", DAY),
    ("hour", 3600.0),
    ("minute", 60.0),
    ("second", 1.0),
    ("millisecond", 1e-3),
];

/// The usual time from one row to the next: the mean of the steps near the median, so that months count alike and
/// holes do not count.
pub(crate) fn usual_step(series: &Series) -> f64 {
    let step = |row: usize| {
        let rows = series.row_number(row)? - series.row_number(row - 1)?;
        Some((series.time(row)? - series.time(row - 1)?) / rows as f64).filter(|&step| step > 0.0)
    };
    let mut steps: Vec<f64> = (1..series.len()).filter_map(step).collect();
    if steps.is_empty() {
        return 1.0;
    }
    let middle = steps.len() / 2;
    let median = *steps.select_nth_unstable_by(middle, f64::total_cmp).1;
    steps.retain(|step| (step / median - 1.0).abs() < 0.25);
    steps.iter().sum::<f64>() / steps.len() as f64
}

/// Such as "1 week" or "12.4 hours", or with no dates "24 rows".
pub(crate) fn length(rows: f64, seconds: Option<f64>) -> String {
    let (unit, count) = seconds.and_then(in_best_unit).unwrap_or(("row", rows));
    let count = (10.0 * count).round() / 10.0;
    format!("{count} {unit}{}", if count == 1.0 { "" } else { "s" })
}

/// The longest unit that goes into it a small whole number of times, or else the longest plain one that fits.
fn in_best_unit(seconds: f64) -> Option<(&'static str, f64)> {
    let counts = UNITS.map(|(unit, size)| (unit, seconds / size));
    let is_whole = |count: f64| count < 100.0 && (count - count.round()).abs() < 0.002 * count;
    let whole = counts.into_iter().find(|&(_, count)| is_whole(count));
    let is_plain =
        |&(unit, count): &(&str, f64)| count >= 1.0 && !["month", "week"].contains(&unit);
    whole.map(|(unit, count)| (unit, count.round())).or_else(|| counts.into_iter().find(is_plain))
}

/// The span, in seconds, that a slope is given for in a series that lasts so long and has so many rows, and its words.
pub(crate) fn rate_unit(duration: f64, rows: usize) -> (f64, &'static str) {
    let units = [(YEAR, " a year"), (DAY, " a day"), (3600.0, " an hour"), (60.0, " a minute")];
    let fits = |&(unit, _): &(f64, &str)| 2.0 * unit <= duration || unit <= duration / rows as f64;
    units.into_iter().find(fits).unwrap_or((1.0, " a second"))
}

/// So many seconds before and after some time, such as "-10 to +5 min" or "±2 days".
pub(crate) fn about(before: f64, after: f64) -> String {
    let units = [("years", YEAR), ("days", DAY), ("h", 3600.0), ("min", 60.0), ("s", 1.0)];
    let longest = before.abs().max(after.abs());
    let fits = |&(_, size): &(&str, f64)| {
        longest >= 2.0 * size || [before, after].iter().all(|span| span % size == 0.0)
    };
    let (unit, size) = units.into_iter().find(fits).unwrap_or(("ms", 1e-3));
    // Rounded outwards, so that the interval keeps its confidence.
    let [before, after] = [before, after].map(|span| (span.abs() / size - 0.01).ceil().abs());
    let unit =
        if before.max(after) == 1.0 && unit.len() > 3 { unit.trim_end_matches('s') } else { unit };
    match (before, after) {
        _ if before == after => format!("±{after} {unit}"),
        (0.0, _) => format!("0 to +{after} {unit}"),
        (_, 0.0) => format!("-{before} to 0 {unit}"),
        _ => format!("-{before} to +{after} {unit}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_in_the_unit_that_a_person_would_use() {
        for (seconds, expected) in [
            (900.0, "15 minutes"),
            (DAY / 2.0, "12 hours"),
            (44_714.0, "12.4 hours"),
            (DAY, "1 day"),
            (7.0 * DAY, "1 week"),
            (29.53 * DAY, "29.5 days"),
            (YEAR / 2.0, "6 months"),
            (365.2425 * DAY, "1 year"),
            (1e-5, "24 rows"),
        ] {
            assert_eq!(length(24.0, Some(seconds)), expected);
        }
        assert_eq!(length(18.85, None), "18.9 rows");
    }

    #[test]
    fn an_interval_is_rounded_outwards() {
        assert_eq!(about(-600.0, 300.0), "-10 to +5 min");
        assert_eq!(about(-DAY, DAY), "±1 day");
        assert_eq!(about(-7500.0, 0.0), "-3 to 0 h");
    }

    #[test]
    fn holes_do_not_lengthen_the_usual_step() {
        let series = Series::from_slice(&[0.0; 6]).unwrap();
        assert_eq!(usual_step(&series.with_times([0.0, 2.0, 4.0, 90.0, 92.0, 94.0]).unwrap()), 2.0);
    }
}
