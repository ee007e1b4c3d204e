//! A column's place and noise, estimated so that its changes do not matter.

use cpd_core::{Error, Result, Series, Value};

/// Quantiles are taken among about this many evenly spaced values.
const SAMPLE: usize = 4096;

/// With fewer moves than this straight after another, a column is clean steps, and its moves are not noise.
const FEW_MOVES: usize = 10;

/// The median size of a standard Gaussian.
pub(crate) const QUARTILE: f64 = 0.674_489_75;

/// Approximate on long input, and 0 on none.
pub(crate) fn quantile(values: &[f64], share: f64) -> f64 {
    // Each value is taken from a different place in its stretch, lest the stride match a season.
    let stride = values.len().div_ceil(SAMPLE).max(1);
    let pick = |(index, stretch): (usize, &[f64])| stretch[index * 7919 % 10_007 % stretch.len()];
    let mut sample: Vec<f64> = values.chunks(stride).enumerate().map(pick).collect();
    match sample.len() {
        0 => 0.0,
        len => {
            *sample
                .select_nth_unstable_by(
                    ((len as f64 * share) as usize).min(len - 1),
                    f64::total_cmp,
                )
                .1
        }
    }
}

/// How far each value is from the one before, beyond the usual step.
pub(crate) fn moves(values: &[f64]) -> Vec<f64> {
    let mut moves: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    // The median of an even number of steps up and down is not one of either.
    let (low, high) = (quantile(&moves, 0.25), quantile(&moves, 0.75));
    let usual = if low > 0.0 || high < 0.0 { quantile(&moves, 0.5) } else { 0.0 };
    moves.iter_mut().for_each(|step| *step = (*step - usual).abs());
    moves
}

/// The deviation of independent noise, from the clipped squares of the moves. Rows that do not move are left
/// out, as a stuck sensor says nothing of the noise. Always positive.
pub(crate) fn deviation(values: &[f64]) -> f64 {
    let mut moves = moves(values);
    let restless = moves.windows(2).filter(|pair| pair[0] > 0.0 && pair[1] > 0.0);
    if restless.take(FEW_MOVES).count() == FEW_MOVES && moves.contains(&0.0) {
        moves.retain(|&size| size > 0.0);
    }
    let limit = match quantile(&moves, 0.5) {
        0.0 => moves.iter().copied().fold(0.0, f64::max),
        median => 4.0 * median / QUARTILE,
    };
    if limit == 0.0 {
        return rounding(values).max(1e-140);
    }
    let squares: f64 = moves.iter().map(|size| (size.min(limit) / limit).powi(2)).sum();
    (limit * (squares / (2 * moves.len()) as f64).sqrt()).max(rounding(values)).max(1e-140)
}

/// The noise that rounding errors can imitate, in the values and in a sum of their squares.
pub(crate) fn rounding(values: &[f64]) -> f64 {
    let (low, high) = (quantile(values, 0.05), quantile(values, 0.95));
    (1e-8 * (values.len() as f64).sqrt() * (high - low)).max(1e-15 * high.max(-low))
}

/// The variance of rounding to the grid on which the values lie, such as whole numbers.
pub(crate) fn grid_variance(values: &[f64]) -> f64 {
    let moves = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let (still, finest) = moves.fold((0, f64::INFINITY), |(still, finest), size| match size {
        0.0 => (still + 1, finest),
        _ => (still, finest.min(size)),
    });
    if still > 0 && values.len() > still + FEW_MOVES / 2 { finest * finest / 12.0 } else { 0.0 }
}

/// Each row's time since the first.
pub(crate) fn elapsed(series: &Series) -> Vec<f64> {
    let first = series.time(0).unwrap_or_default();
    (0..series.len()).map(|row| series.time(row).unwrap_or_default() - first).collect()
}

/// Each column's estimated deviation.
pub(crate) fn deviations(series: &Series) -> Vec<f64> {
    (0..series.columns())
        .map(|column| deviation(&series.column(column).collect::<Vec<_>>()))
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
            (if centred { quantile(&sample, 0.5) } else { 0.0 }, deviation.recip());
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

/// Refuses a setting that is given and out of range.
pub(crate) fn check_range(key: &str, value: Option<f64>, low: f64, high: f64) -> Result<()> {
    match value.filter(|value| !(low..=high).contains(value)) {
        Some(value) => Err(Error::invalid(
            key,
            Value::from(value),
            format!("from {} to {}", Value::from(low), Value::from(high)),
        )),
        None => Ok(()),
    }
}

/// Refuses a `min_size` that is given and below `least`.
pub(crate) fn check_min_size(min_size: Option<usize>, least: usize) -> Result<()> {
    check_range("min_size", min_size.map(|size| size as f64), least as f64, 1e9)
}
