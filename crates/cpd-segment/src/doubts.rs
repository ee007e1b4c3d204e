//! Notes for the user, where a series is not what a method assumes.

use cpd_core::Series;
use cpd_stats::columns::{centred_ranks, mean_product};
use cpd_stats::robust::{SAMPLE, sampled_quantile};
use cpd_stats::split::segments;

/// A column whose values range over less than this share of another's is drowned by it in a distance.
const DROWNED: f64 = 0.1;
/// From this lag-1 autocorrelation on, a test of independent rows has several times its level of false alarms.
const AUTOCORRELATED: f64 = 0.2;

pub(crate) fn column_name(series: &Series, column: usize) -> String {
    match series.names() {
        Some(names) => format!("column {:?}", names[column]),
        None => format!("column {column}"),
    }
}

/// For an exact search, which adds each penalty to a running total of the costs.
pub(crate) fn swamped(cost: f64, penalty: f64) -> Option<String> {
    (cost.abs() * f64::EPSILON > 0.01 * penalty).then(|| {
        format!("the cost is {cost:.1e}, whose rounding swamps the penalty, so the changes after an extreme value may be wrong; remove that value, or use the cost biweight or rank")
    })
}

/// For a method that takes distances between rows as they are.
pub(crate) fn unlike_scales(series: &Series, method: &str) -> Option<String> {
    let range = |column: usize| {
        let values: Vec<f64> = series.column(column).collect();
        (column, sampled_quantile(&values, 0.95) - sampled_quantile(&values, 0.05))
    };
    let mut ranges: Vec<_> =
        (0..series.columns()).map(range).filter(|&(_, range)| range > 0.0).collect();
    ranges.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (narrowest, widest) = (ranges.first()?, ranges.last()?);
    (narrowest.1 < DROWNED * widest.1).then(|| {
        let [narrowest, widest] = [narrowest.0, widest.0].map(|column| column_name(series, column));
        format!("{method} takes the columns in their own units, so {widest} hides changes in {narrowest}; give them like scales first")
    })
}

/// For a test of independent rows that has found these change points. It goes by the ranks within each segment, which no
/// outlier sways.
pub(crate) fn dependent_rows(series: &Series, change_points: &[usize]) -> Option<String> {
    let stretches = segments(change_points, series.len());
    let autocorrelation = |column: usize| {
        let values: Vec<f64> = series.column(column).collect();
        let (mut weighted, mut rows) = (0.0, 0.0);
        for stretch in &stretches {
            let ranks =
                centred_ranks(&values[stretch.start..stretch.end.min(stretch.start + SAMPLE)]);
            let variance = mean_product(&ranks, &ranks);
            if variance > 0.0 {
                weighted += ranks.len() as f64 * mean_product(&ranks[1..], &ranks) / variance;
                rows += ranks.len() as f64;
            }
        }
        let correlation = weighted / rows;
        (correlation > AUTOCORRELATED.max(3.0 / rows.sqrt())).then_some((column, correlation))
    };
    let (column, correlation) =
        (0..series.columns()).filter(|_| !change_points.is_empty()).find_map(autocorrelation)?;
    Some(format!(
        "{} is autocorrelated ({correlation:.2} at lag 1), which this method does not allow for, so some of these changes may be noise; auto allows for it",
        column_name(series, column)
    ))
}
