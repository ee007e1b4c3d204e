use cpd_core::{Error, MAX_COLUMNS, Result, Series, Value};

/// The covariances of larger values could pass the largest that a series holds.
const MAX_SQUARABLE: f64 = 1e49;

/// A run counts as constant below this share of its column's largest squared value.
const CONSTANT: f64 = 1e-30;

/// The covariance matrix of each run of `rows` rows, as a series in which kcd can find changes of covariance.
///
/// A row holds the matrix's lower triangle, row by row. It has the row number of its run's last row, so a
/// change shows about `rows`/2 late.
///
/// ```
/// use cpd_kernel::{Series, rolling_covariance};
///
/// let series = Series::from_rows(&[[0.0, 0.0], [2.0, -4.0], [2.0, -4.0]])?;
/// let rolled = rolling_covariance(&series, 2)?;
/// assert_eq!((rolled.row(0), rolled.row_number(0)), (Some(&[2.0, -4.0, 8.0][..]), Some(1)));
/// # Ok::<(), cpd_kernel::Error>(())
/// ```
///
/// # Errors
/// If `rows` is below 2 or above the series' length, or the result has too many columns or too large a value.
pub fn rolling_covariance(series: &Series, rows: usize) -> Result<Series> {
    check_squarable(series)?;
    let columns = series.columns();
    let width = columns * (columns + 1) / 2;
    if rows < 2 {
        return Err(Error::invalid("rows", rows, "at least 2"));
    }
    if series.len() < rows {
        return Err(Error::too_few_rows(rows, series.len()));
    }
    if width > MAX_COLUMNS {
        return Err(Error::invalid("columns", columns, "at most 446 for a rolling covariance"));
    }
    let by_column: Vec<Vec<f64>> =
        (0..columns).map(|column| series.column(column).collect()).collect();
    let (mut values, mut gaps) = (Vec::new(), vec![vec![0.0; rows]; columns]);
    for start in 0..=series.len() - rows {
        for (gaps, column) in gaps.iter_mut().zip(&by_column) {
            let run = &column[start..start + rows];
            let mean = run.iter().map(|value| value - run[0]).sum::<f64>() / rows as f64;
            gaps.iter_mut().zip(run).for_each(|(gap, value)| *gap = (value - run[0]) - mean);
        }
        for (a, b) in (0..columns).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            values.push(
                gaps[a].iter().zip(&gaps[b]).map(|(x, y)| x * y).sum::<f64>() / (rows - 1) as f64,
            );
        }
    }
    let numbers: Vec<usize> =
        (rows - 1..series.len()).filter_map(|row| series.row_number(row)).collect();
    Series::from_row_major(values, width)?.with_row_numbers(numbers)
}

fn check_squarable(series: &Series) -> Result<()> {
    match series.as_row_major().iter().position(|value| value.abs() > MAX_SQUARABLE) {
        None => Ok(()),
        Some(at) => {
            let row = series.row_number(at / series.columns()).unwrap_or_default();
            let allowed = format!("within ±1e49 for a rolling covariance, at row {row}");
            Err(Error::invalid("value", Value::from(series.as_row_major()[at]), allowed))
        }
    }
}

/// As [`rolling_covariance`], but with log variances and Fisher's transforms of the correlations. Their noise
/// is the same whatever the spread, so that one `gamma` suits every regime and column.
pub(crate) fn rolling_shape(series: &Series, rows: usize) -> Result<Series> {
    let columns = series.columns();
    let largest = |column| series.column(column).map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
    let units: Vec<f64> = (0..columns).map(largest).collect();
    let scaled = series.iter().flat_map(|row| row.iter().zip(&units).map(|(x, unit)| x / unit));
    let rolled =
        rolling_covariance(&Series::from_row_major(scaled.collect::<Vec<_>>(), columns)?, rows)?;
    let mut values = Vec::new();
    for triangle in rolled.iter() {
        let variance = |a: usize| triangle[a * (a + 3) / 2].max(CONSTANT);
        let pairs = (0..columns).flat_map(|a| (0..=a).map(move |b| (a, b)));
        values.extend(pairs.zip(triangle).map(|((a, b), covariance)| match a == b {
            true => variance(a).ln() / std::f64::consts::SQRT_2,
            false => (covariance / (variance(a) * variance(b)).sqrt()).clamp(-0.999, 0.999).atanh(),
        }));
    }
    Series::from_row_major(values, rolled.columns())
}
