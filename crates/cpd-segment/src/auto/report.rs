//! From the columns' fits to changes and segments, in the series' own units.

use std::ops::Range;
use std::sync::Arc;

use cpd_core::{Basis, Change, Model, Regime, Segment, Series};

use super::column::Column;
use super::evidence::Bar;
use super::merge::clusters;
use super::whitened::Curve;
use crate::Polynomial;
use crate::describe::{number, segment, time};
use cpd_stats::split::segments;

pub(super) struct Report<'a> {
    pub(super) series: &'a Series,
    pub(super) columns: &'a [Column],
    /// In units of `step`, since the first row.
    pub(super) times: &'a [f64],
    pub(super) step: f64,
}

impl Report<'_> {
    pub(super) fn changes_and_segments(
        &self,
        bar: Bar,
        min_size: usize,
    ) -> (Vec<Change>, Vec<Segment>) {
        let (series, basis) = (self.series, Arc::new(Polynomial::up_to(1)) as Arc<dyn Basis>);
        let findings = self
            .columns
            .iter()
            .enumerate()
            .flat_map(|(index, column)| column.findings.iter().map(move |own| (index, own)));
        let clusters = clusters(findings.collect(), min_size);
        let stretches = segments(&clusters.keys().copied().collect::<Vec<_>>(), series.len());
        let describe = |rows: &Range<usize>| {
            segment(
                series,
                rows.clone(),
                self.columns
                    .iter()
                    .map(|column| self.model(column, rows.clone(), &basis))
                    .collect(),
            )
        };
        let segments: Vec<Segment> = stretches.iter().map(describe).collect();
        let mut changes = Vec::new();
        for ((&place, cluster), sides) in clusters.iter().zip(segments.windows(2)) {
            let (mut change, gain) = (Change::at(number(series, place)), cluster.members[0].1.gain);
            let (low, high) = cluster.profile.interval().into_inner();
            // A change after skipped rows may have come at any of them.
            change.interval = Some(number(series, low - 1) + 1..=number(series, high));
            (change.statistic, change.p_value) = (Some(gain), Some(bar.p_value(gain)));
            for &(column, finding) in &cluster.members {
                change.kinds.extend(&finding.kinds);
                if !change.columns.contains(&column) {
                    change.columns.push(column);
                    change.before.push(regime(&sides[0].models[column], time(series, place - 1)));
                    change.after.push(regime(&sides[1].models[column], time(series, place)));
                }
            }
            change.kinds.sort_unstable();
            change.kinds.dedup();
            changes.push(change);
        }
        (changes, segments)
    }

    /// The column's own curve that covers the middle of these rows, and the deviation about it there.
    fn model(&self, column: &Column, rows: Range<usize>, basis: &Arc<dyn Basis>) -> Model {
        let (pieces, middle) = (&column.trend.pieces, rows.start + rows.len() / 2);
        let piece = &pieces[pieces.partition_point(|piece| piece.rows.end <= middle)];
        let (curve, shared): (&Curve, _) =
            (&piece.curve, rows.start.max(piece.rows.start)..rows.end.min(piece.rows.end));
        let squares: f64 = shared
            .clone()
            .map(|row| (column.values[row] - curve.at(self.times[row])).powi(2))
            .sum();
        let mut coefficients = vec![column.centre + column.unit * curve.at(self.times[middle])];
        coefficients.extend(curve.is_sloped.then(|| column.unit * curve.slope() / self.step));
        let spread = column.unit
            * (squares / shared.len().saturating_sub(coefficients.len()).max(1) as f64).sqrt();
        Model::new(basis.clone(), time(self.series, middle), 1.0, coefficients, spread)
    }
}

fn regime(model: &Model, time: f64) -> Regime {
    Regime::new(model.at(time), model.coefficients.get(1).copied().unwrap_or(0.0), model.spread)
}
