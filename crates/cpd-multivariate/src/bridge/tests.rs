//! The answers of offline.json, which come from plain definitions.

use cpd_core::{Context, Segmenter};
use cpd_stats::columns::independent_scores;
use cpd_stats::laws::bridge_p_value;
use serde_json::Value;

use super::long_run::{Moments, lags_for, pairs};
use super::*;
use crate::tests::flatten;

fn reference() -> Value {
    serde_json::from_str(include_str!("offline.json")).unwrap()
}

fn series_of(case: &Value) -> Series {
    let rows = &reference()["series"][case["series"].as_str().unwrap()];
    let columns =
        case["columns"].as_u64().map_or(flatten(&rows[0]).len(), |columns| columns as usize);
    let rows = rows.as_array().unwrap().iter().map(|row| flatten(row)[..columns].to_vec());
    Series::from_rows(&rows.collect::<Vec<_>>()).unwrap()
}

#[track_caller]
fn assert_close(found: impl IntoIterator<Item = f64>, expected: &Value) {
    let (found, expected) = (Vec::from_iter(found), flatten(expected));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-8 * expected.abs(), "{found}, not {expected}");
    }
}

/// The first split is among the changes, with its statistic.
fn assert_changes(method: &dyn Segmenter, case: &Value) {
    let changes = method.segment(&series_of(case)).unwrap().changes;
    assert_close(changes.iter().map(|change| change.index as f64), &case["changes"]);
    assert_close(
        changes.iter().find(|change| change.index == case["index"]).unwrap().statistic,
        &case["statistic"],
    );
}

#[test]
fn cov_aue_matches() {
    for case in reference()["cov_aue"].as_array().unwrap() {
        let series = series_of(case);
        let lags = (case["lags_set"] == true).then(|| flatten(&case["lags"])[0] as usize);
        assert_eq!(case["lags"], lags_for(series.len(), lags));
        let (curve, degrees) = aue::curve((&series).into(), 20, lags, &|| Ok(())).unwrap().unwrap();
        assert_close(curve, &case["curve"]);
        assert_eq!(case["degrees"], degrees);
        let p_value = bridge_p_value(flatten(&case["statistic"])[0], degrees, series.len());
        assert!((p_value - flatten(&case["p_value"])[0]).abs() < 1e-10);
        assert_changes(
            &lags.into_iter().fold(CovAue::builder(), CovAueBuilder::lags).build().unwrap(),
            case,
        );
    }
}

#[test]
fn corr_cusum_matches() {
    for case in reference()["corr_cusum"].as_array().unwrap() {
        let series = series_of(case);
        let columns = independent_scores((&series).into());
        let covariance =
            correlation::Influences(pairs(&columns, 1)).long_run_covariance(5, &|| Ok(()));
        assert_close(covariance.unwrap(), &case["long_run"]);
        let curves = correlation::curves((&series).into(), 20, None, &|| Ok(())).unwrap().unwrap();
        assert_close(curves.whitened, &case["curve"]);
        assert_eq!(case["degrees"], curves.degrees);
        assert_changes(&CorrCusum::builder().build().unwrap(), case);
    }
}

#[test]
fn the_simulated_quantiles_are_near_those_of_the_reference() {
    for (degrees, expected) in
        reference()["laws"]["sum_of_absolutes_simulated_to_0.05"].as_object().unwrap()
    {
        let draws = absolute_law::draws(degrees.parse().unwrap(), 0, &Context::new()).unwrap();
        // The reference's own error, and two standard errors of these draws at the most degrees.
        for ((place, error), expected) in
            [(9000, 0.04), (9500, 0.05), (9900, 0.1)].into_iter().zip(flatten(expected))
        {
            assert!(
                (draws[place] - expected).abs() < 0.05 + error,
                "{degrees}: {}, not {expected}",
                draws[place]
            );
        }
    }
}
