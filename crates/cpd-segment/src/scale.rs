//! A series' times and values, in the units in which they are searched.

use cpd_core::Series;
use cpd_stats::robust::{SAMPLE, noise_deviation, rounding_deviation, sampled_quantile};

use crate::search::Data;

/// Each row's time since the first.
pub(crate) fn elapsed(series: &Series) -> Vec<f64> {
    let first = series.time(0).unwrap_or_default();
    (0..series.len()).map(|row| series.time(row).unwrap_or_default() - first).collect()
}

/// Each column's estimated deviation.
pub(crate) fn deviations(series: &Series) -> Vec<f64> {
    (0..series.columns())
        .map(|column| noise_deviation(&series.column(column).collect::<Vec<_>>()))
        .collect()
}

/// The values, row after row, divided by their column's deviation, and if `centred` less its median.
pub(crate) fn standardised(series: &Series, deviations: &[f64], centred: bool) -> Vec<f64> {
    let mut values = series.as_row_major().to_vec();
    let stride = series.len().div_ceil(SAMPLE).max(1);
    for (column, deviation) in deviations.iter().enumerate() {
        let sample: Vec<f64> =
            values.iter().skip(column).step_by(stride * deviations.len()).copied().collect();
        let (median, factor) =
            (if centred { sampled_quantile(&sample, 0.5) } else { 0.0 }, deviation.recip());
        for row in values.chunks_exact_mut(deviations.len()) {
            row[column] = ((row[column] - median) * factor).clamp(-1e120, 1e120);
        }
    }
    values
}

/// Each column's deviation under a model. `estimate` gives it in the units of data that are standardised by [`deviations`], in which
/// a model's sums neither overflow nor cancel.
pub(crate) fn refined_deviations(
    series: &Series,
    estimate: impl Fn(Data<'_>, usize) -> f64,
) -> Vec<f64> {
    let rough = deviations(series);
    let values = standardised(series, &rough, true);
    let data = Data { series, values: &values, columns: series.columns(), times: &[] };
    let refine = |(column, rough): (usize, &f64)| {
        let least = rounding_deviation(&series.column(column).collect::<Vec<_>>()).max(1e-140);
        (rough * estimate(data, column)).max(least).min(1e101)
    };
    rough.iter().enumerate().map(refine).collect()
}
