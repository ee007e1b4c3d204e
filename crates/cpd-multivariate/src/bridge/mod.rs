//! The two tests that need no model, as they whiten a cumulative sum by its long-run covariance: cov-aue and corr-cusum.

mod absolute_law;
mod aue;
mod correlation;
mod long_run;
#[cfg(test)]
mod tests;

pub use aue::{CovAue, CovAueBuilder};
pub use correlation::{CorrCusum, CorrCusumBuilder};
use cpd_core::{Change, Result, Segmentation, Series, Setting, SettingInfo, Settings};
use cpd_stats::rows::Rows;
use cpd_stats::split::{Split, segments};
use cpd_stats::whole_series::{ALPHA, MIN_SIZE, check_at_most};

use crate::describe::describe;

const LAGS: Setting<usize> = Setting::count(
    "lags",
    "floor(4 (m/100)^(2/9)) for m rows",
    "the lags of autocorrelation that the long-run covariance allows for; at most a tenth of a stretch",
)
.within(0, 10_000);
const SETTINGS: &[SettingInfo] = &[ALPHA.info(), MIN_SIZE.info(), LAGS.info()];

/// The long-run covariance has about k⁴/4 entries for k columns.
const MAX_COLUMNS: usize = 32;
/// With fewer rows than this for each moment and each row of the lag window, the covariance's own error hides most changes.
const ROWS_PER_MOMENT: usize = 3;

fn check_columns(series: &Series, method: &str) -> Result<()> {
    check_at_most(
        "columns",
        series.columns(),
        MAX_COLUMNS,
        &format!("for {method}; cov-lrt takes more"),
    )
}

/// `prepare` gives the values of a segment, whose second moments are those that changed. The test was of so many `moments`.
fn report(
    series: &Series,
    splits: &[Split],
    settings: &Settings,
    moments: usize,
    prepare: impl Fn(Rows<'_>) -> Vec<f64>,
) -> Result<Segmentation> {
    let change_points: Vec<usize> = splits.iter().map(|split| split.at).collect();
    let stretches = segments(&change_points, series.len());
    let change = |(split, sides): (&Split, &[std::ops::Range<usize>])| {
        let [before, after] =
            [0, 1].map(|side| prepare(Rows::from(series).slice(sides[side].clone())));
        let mut change = Change::at(series.row_number(split.at).unwrap_or_default());
        (change.covariance_change, change.columns, change.kinds) =
            describe(&before, &after, series.columns());
        (change.statistic, change.p_value) = (Some(split.statistic), Some(split.p_value));
        change
    };
    let changes = splits.iter().zip(stretches.windows(2)).map(change).collect();
    let mut found = Segmentation::new(changes, settings.clone());
    let lags = long_run::lags_for(series.len(), LAGS.given(settings)?);
    if series.len() < ROWS_PER_MOMENT * moments * (lags + 1) {
        found.notes.push(format!(
            "{} rows are few for a test with {moments} as its degrees of freedom and {lags} as its `lags`, so it can miss even a large change; choose fewer columns, or fewer `lags`",
            series.len()
        ));
    }
    Ok(found)
}

/// Each value less its column's mean, and if `is_scaled` over its standard deviation.
fn centred(rows: Rows<'_>, is_scaled: bool) -> Vec<f64> {
    let moments: Vec<(f64, f64)> =
        (0..rows.columns).map(|column| rows.mean_and_deviation(column)).collect();
    let each = rows.values.iter().zip(moments.iter().cycle());
    each.map(|(value, (mean, deviation))| (value - mean) / if is_scaled { *deviation } else { 1.0 })
        .collect()
}
