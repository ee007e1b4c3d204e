//! A column of flags, sparse counts or several modes: changes in its distribution.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::robust::sampled_quantile;
use cpd_stats::split::segments;

use super::frequencies::{self, STATES, comes_in_bursts, previous_states};
use super::sample::{Sample, Task, runs};
use super::symbols::Shape;
use crate::auto::finding::{ColumnFit, Test};
use crate::line::Line;

/// The level is named if the mean has moved by so many standard errors.
const NAMED: f64 = 3.0;
/// A value is an outlier if it is this many times as far from the usual one as nearly all the others.
const OUTLYING: f64 = 10.0;

/// Records the changes, and gives the segments. `effects` are those of the seasons, by row.
pub(super) fn split(
    sample: &Sample,
    shape: Shape,
    effects: Option<&[f64]>,
    task: &Task<'_>,
    fit: &mut ColumnFit,
) -> Result<Vec<Range<usize>>> {
    let symbols = shape.symbols(&task.values_at(&sample.indices));
    let mut contexts = match shape {
        Shape::Sparse(_) => previous_states(&symbols),
        Shape::Modes => vec![0; symbols.len()],
    };
    if let Some(effects) = effects {
        let cuts = [0.4, 0.8].map(|share| sampled_quantile(effects, share));
        let phase = |effect: f64| cuts.iter().filter(|&&cut| effect > cut).count() as u8;
        contexts
            .iter_mut()
            .zip(effects)
            .for_each(|(context, &effect)| *context += STATES * phase(effect));
    }
    let changes = frequencies::search(sample, &symbols, &contexts, task)?;
    let segments = segments(
        &changes.iter().map(|change| change.location.best).collect::<Vec<_>>(),
        sample.len(),
    );
    for (change, sides) in changes.iter().zip(segments.windows(2)) {
        let [before, after] = [0, 1].map(|side| {
            Line::through(sample.values[sides[side].clone()].iter().map(|&value| (0.0, value)))
        });
        let variance = |line: Line| line.flat_error() / (line.weight * line.weight);
        let has_moved = (after.value - before.value).powi(2)
            > NAMED * NAMED * (variance(before) + variance(after));
        let has_bursts = shape != Shape::Modes
            && sides.iter().any(|rows| comes_in_bursts(&symbols[rows.clone()]));
        let kinds = match (has_moved, has_bursts) {
            (true, true) => vec![ChangeKind::Level, ChangeKind::Pattern],
            (true, false) => vec![ChangeKind::Level],
            (false, true) => vec![ChangeKind::Pattern],
            (false, false) => vec![ChangeKind::Distribution],
        };
        fit.findings.push(sample.finding(Test::Frequencies, kinds, change));
    }
    Ok(segments)
}

/// Records some of the series' rows by their mean, without the odd wild value.
pub(super) fn record(indices: &[usize], task: &Task<'_>, fit: &mut ColumnFit) {
    if indices.is_empty() {
        return;
    }
    let mut sample = Sample::plain(indices, task);
    let usual = sampled_quantile(&sample.values, 0.5);
    let sizes: Vec<f64> = sample.values.iter().map(|value| (value - usual).abs()).collect();
    let away: Vec<f64> = sizes.iter().copied().filter(|&size| size > 0.0).collect();
    let limit = OUTLYING * sampled_quantile(&away, 0.9);
    let is_outlier: Vec<bool> = sizes.iter().map(|&size| size > limit).collect();
    fit.outliers.extend(runs(&is_outlier).into_iter().flatten().map(|row| sample.indices[row]));
    sample.remove(&is_outlier);
    sample.record(&sample.piece(0..sample.len(), false), &sample.values, fit);
}
