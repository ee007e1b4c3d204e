//! From the places of changes to a result: each segment's models, and the columns that moved.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::Arc;

use cpd_core::{Basis, Change, ChangeKind, Model, Regime, Segment, Segmentation, Series, Settings};
use cpd_stats::robust::{QUARTILE, interpolated_quantile};
use cpd_stats::split::{Split, segments};

use crate::Polynomial;
use crate::cost::Fit;
use crate::doubts::dependent_rows;
use crate::line::Line;

/// A column is named if its evidence is at least this share of the largest.
const INVOLVED: f64 = 0.25;

#[inline]
pub(crate) fn time(series: &Series, row: usize) -> f64 {
    series.time(row).unwrap_or_default()
}

pub(crate) fn number(series: &Series, row: usize) -> usize {
    series.row_number(row).unwrap_or_default()
}

pub(crate) fn segment(series: &Series, rows: Range<usize>, models: Vec<Model>) -> Segment {
    let end = series.row_number(rows.end).unwrap_or_else(|| number(series, rows.end - 1) + 1);
    Segment::new(number(series, rows.start)..end, models)
}

/// Fits some rows of a column.
pub(crate) fn modeller(series: &Series, fit: Fit) -> impl FnMut(Range<usize>, usize) -> Model {
    let basis: Arc<dyn Basis> = Arc::new(Polynomial::up_to(1));
    let is_sloped = fit == Fit::Line;
    move |rows, column| {
        let value = |row: usize| series.as_row_major()[row * series.columns() + column];
        if fit == Fit::Median {
            let (median, spread) = median_and_spread(rows.map(value).collect());
            return Model::new(basis.clone(), 0.0, 1.0, vec![median], spread);
        }
        let line = Line::through(
            rows.map(|row| (if is_sloped { time(series, row) } else { 0.0 }, value(row))),
        );
        let coefficients = [line.value, line.slope()][..1 + usize::from(is_sloped)].to_vec();
        let freedom = (line.weight - coefficients.len() as f64).max(1.0);
        Model::new(
            basis.clone(),
            line.time,
            1.0,
            coefficients,
            (line.sloped_error() / freedom).sqrt(),
        )
    }
}

/// The spread is the standard deviation of a Gaussian with the same median absolute deviation. If most values are equal, it goes by
/// the mean absolute deviation.
fn median_and_spread(mut values: Vec<f64>) -> (f64, f64) {
    let median = interpolated_quantile(&mut values, 0.5);
    values.iter_mut().for_each(|value| *value = (*value - median).abs());
    match interpolated_quantile(&mut values, 0.5) {
        0.0 => (median, FRAC_PI_2.sqrt() * values.iter().sum::<f64>() / values.len() as f64),
        deviation => (median, deviation / QUARTILE),
    }
}

/// The model at the row `at`, with its slope towards the row `inward`.
fn regime(series: &Series, model: &Model, at: usize, inward: usize) -> Regime {
    let (now, then) = (time(series, at), time(series, inward));
    let slope = if now == then { 0.0 } else { (model.at(then) - model.at(now)) / (then - now) };
    Regime::new(model.at(now), slope, model.spread)
}

/// `fit` gives the model of some rows of a column.
pub(crate) fn describe(
    series: &Series,
    places: &[usize],
    settings: Settings,
    fit: impl FnMut(Range<usize>, usize) -> Model,
) -> Segmentation {
    describe_by_cost(series, places, settings, fit, |_, _| None)
}

/// The result of a test for changes of one kind.
pub(crate) fn describe_splits(
    series: &Series,
    splits: &[Split],
    settings: Settings,
    fit: Fit,
    kind: ChangeKind,
) -> Segmentation {
    let places: Vec<usize> = splits.iter().map(|split| split.at).collect();
    let mut result = describe(series, &places, settings, modeller(series, fit));
    for (change, split) in result.changes.iter_mut().zip(splits) {
        change.kinds.push(kind);
        (change.statistic, change.p_value) = (Some(split.statistic), Some(split.p_value));
    }
    result.notes.extend(dependent_rows(series, &places));
    result
}

/// As [`describe`], but the columns are named by the fall in their `cost`, if they have one.
pub(crate) fn describe_by_cost(
    series: &Series,
    places: &[usize],
    settings: Settings,
    mut fit: impl FnMut(Range<usize>, usize) -> Model,
    cost: impl Fn(Range<usize>, usize) -> Option<f64>,
) -> Segmentation {
    let (stretches, width) = (segments(places, series.len()), series.columns());
    let mut result = Segmentation::new(Vec::new(), settings);
    for rows in &stretches {
        let models = (0..width).map(|column| fit(rows.clone(), column)).collect();
        result.segments.push(segment(series, rows.clone(), models));
    }
    for (rows, sides) in stretches.windows(2).zip(result.segments.windows(2)) {
        let (left, right) = (&rows[0], &rows[1]);
        let fall = |column: usize| {
            let of = |rows: &Range<usize>| cost(rows.clone(), column);
            Some((of(&(left.start..right.end))? - of(left)? - of(right)?).max(0.0))
        };
        let evidence = |column: usize| {
            if let Some(fall) = if width == 1 { Some(0.0) } else { fall(column) } {
                return fall;
            }
            // The likelihood ratio of the column's two models against one.
            let whole = fit(left.start..right.end, column).spread;
            let side = |side: usize| {
                let share = sides[side].models[column].spread / whole;
                -(rows[side].len() as f64) * share.max(1e-6).ln()
            };
            if whole > 0.0 { (side(0) + side(1)).max(0.0) } else { 0.0 }
        };
        let evidence: Vec<f64> = (0..width).map(evidence).collect();
        let largest = evidence.iter().copied().fold(0.0, f64::max);
        let mut change = Change::at(number(series, right.start));
        change.columns =
            (0..width).filter(|&column| evidence[column] >= INVOLVED * largest).collect();
        change.columns.sort_by(|&a, &b| evidence[b].total_cmp(&evidence[a]));
        for &column in &change.columns {
            let (last, first) = (left.end - 1, right.start);
            change.before.push(regime(
                series,
                &sides[0].models[column],
                last,
                last.saturating_sub(1).max(left.start),
            ));
            change.after.push(regime(
                series,
                &sides[1].models[column],
                first,
                (first + 1).min(right.end - 1),
            ));
        }
        result.changes.push(change);
    }
    result
}

/// Gives each change the kind `otherwise`, unless its first column's level moved by more than its noise.
pub(crate) fn tell_level_from(otherwise: ChangeKind, changes: &mut [Change]) {
    for change in changes {
        let mut sides = change.before.iter().zip(&change.after).take(1);
        let has_moved = sides.any(|(a, b)| (b.level - a.level).abs() > a.spread.midpoint(b.spread));
        change.kinds.push(if has_moved { ChangeKind::Level } else { otherwise });
    }
}
