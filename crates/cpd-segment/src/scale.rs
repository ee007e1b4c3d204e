//! A series' times and values, in the units in which they are searched.

use cpd_core::{Error, Result, Series};
use cpd_stats::robust::{SAMPLE, noise_deviation, sampled_quantile};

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

/// Refuses a series with fewer rows than two segments need.
pub(crate) fn check_rows(series: &Series, min_size: usize) -> Result<()> {
    match series.len() / 2 < min_size {
        true => Err(Error::too_few_rows_because(
            2 * min_size,
            series.len(),
            format!("two segments need {min_size} rows each, which is the `min_size` in use"),
        )),
        false => Ok(()),
    }
}
