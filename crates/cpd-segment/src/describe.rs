//! From the places of changes to a result: each segment's models, and the columns that moved.

use std::ops::Range;
use std::sync::Arc;

use cpd_core::{Basis, Change, Model, Regime, Segment, Segmentation, Series, Settings};
use cpd_stats::split::segments;

use crate::Polynomial;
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

/// Fits a level, or if `sloped` a line.
pub(crate) fn straight(series: &Series, sloped: bool) -> impl FnMut(Range<usize>, usize) -> Model {
    let basis: Arc<dyn Basis> = Arc::new(Polynomial::up_to(1));
    move |rows, column| {
        let value = |row: usize| series.as_row_major()[row * series.columns() + column];
        let line = Line::through(
            rows.map(|row| (if sloped { time(series, row) } else { 0.0 }, value(row))),
        );
        let coefficients = [line.value, line.slope()][..1 + usize::from(sloped)].to_vec();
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
    mut fit: impl FnMut(Range<usize>, usize) -> Model,
) -> Segmentation {
    let (stretches, width) = (segments(places, series.len()), series.columns());
    let mut result = Segmentation::new(Vec::new(), settings);
    for rows in &stretches {
        let models = (0..width).map(|column| fit(rows.clone(), column)).collect();
        result.segments.push(segment(series, rows.clone(), models));
    }
    for (rows, sides) in stretches.windows(2).zip(result.segments.windows(2)) {
        let (left, right) = (&rows[0], &rows[1]);
        // The likelihood ratio of the column's two models against one.
        let evidence = |column: usize| {
            let whole = if width == 1 { 0.0 } else { fit(left.start..right.end, column).spread };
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
