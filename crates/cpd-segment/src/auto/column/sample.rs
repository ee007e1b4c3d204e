//! Some rows of a column, and the setting in which they are fitted.

use std::mem::take;
use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::robust::{noise_deviation, rounding_deviation, sampled_quantile};
use cpd_stats::season::Transform;

use crate::auto::finding::{ColumnFit, Finding, Stretch, Test, Units};
use crate::auto::location::Location;
use crate::auto::piecewise::{Curve, Piece, Track};
use crate::auto::prepare::Clock;
use crate::auto::settings::Options;
use crate::auto::significance::{Budget, Significance};
use crate::line::Line;

/// What every test of a column needs.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    /// By row of the series.
    pub(crate) values: &'a [f64],
    pub(crate) clock: &'a Clock,
    pub(crate) options: &'a Options,
    pub(crate) budget: Budget,
    /// To be called now and then. It can cancel.
    pub(crate) tick: &'a dyn Fn() -> Result<()>,
}

impl Task<'_> {
    /// The time from the first of some of the series' rows to the last.
    pub(super) fn span(&self, indices: &[usize]) -> f64 {
        self.clock.elapsed[indices[indices.len() - 1]] - self.clock.elapsed[indices[0]]
    }

    /// The column's values at some of the series' rows.
    pub(super) fn values_at(&self, indices: &[usize]) -> Vec<f64> {
        indices.iter().map(|&row| self.values[row]).collect()
    }
}

/// A change that a test has admitted. Its location counts the rows of a sample.
pub(super) struct Tested {
    pub(super) gain: f64,
    pub(super) location: Location,
    pub(super) significance: Significance,
}

/// Rows that are searched together. Those that are missing or set aside are simply not there.
#[derive(Clone)]
pub(super) struct Sample {
    /// Each one's row in the series.
    pub(super) indices: Vec<usize>,
    /// In steps.
    pub(super) times: Vec<f64>,
    /// In `units`, and without seasons.
    pub(super) values: Vec<f64>,
    /// 1 over each row's relative variance.
    pub(super) weights: Vec<f64>,
    pub(super) units: Units,
    /// The variance that floating-point errors can imitate.
    pub(super) rounding: f64,
}

/// The items whose rows are not marked.
pub(super) fn without<T>(items: impl IntoIterator<Item = T>, marks: &[bool]) -> Vec<T> {
    items
        .into_iter()
        .zip(marks)
        .filter(|(_, is_marked)| !**is_marked)
        .map(|(item, _)| item)
        .collect()
}

/// Marks the rows of some runs.
pub(super) fn marks(len: usize, ranges: impl IntoIterator<Item = Range<usize>>) -> Vec<bool> {
    let mut marks = vec![false; len];
    ranges.into_iter().for_each(|rows| marks[rows].fill(true));
    marks
}

/// The runs of rows that are marked.
pub(super) fn runs(marks: &[bool]) -> Vec<Range<usize>> {
    let mut start = 0;
    let place = |run: &[bool]| {
        start += run.len();
        run[0].then_some(start - run.len()..start)
    };
    marks.chunk_by(|a, b| a == b).filter_map(place).collect()
}

impl Sample {
    /// Centres and scales some values, which are on the scale of `transform`.
    pub(super) fn new(
        indices: Vec<usize>,
        mut values: Vec<f64>,
        transform: Transform,
        clock: &Clock,
    ) -> Self {
        let centre = sampled_quantile(&values, 0.5);
        let range = sampled_quantile(&values, 0.95) - sampled_quantile(&values, 0.05);
        let unit = if range > 1e-140 { range } else { noise_deviation(&values) };
        let rounding = (rounding_deviation(&values) / unit).max(1e-7).powi(2);
        values.iter_mut().for_each(|value| *value = ((*value - centre) / unit).clamp(-1e50, 1e50));
        Self {
            times: indices.iter().map(|&row| clock.steps(row)).collect(),
            weights: vec![1.0; indices.len()],
            indices,
            values,
            units: Units { transform, centre, unit },
            rounding,
        }
    }

    /// Of the column as it is.
    pub(super) fn plain(indices: &[usize], task: &Task<'_>) -> Self {
        Self::new(indices.to_vec(), task.values_at(indices), Transform::Identity, task.clock)
    }

    pub(super) fn len(&self) -> usize {
        self.indices.len()
    }

    pub(super) fn remove(&mut self, marks: &[bool]) {
        self.indices = without(take(&mut self.indices), marks);
        self.times = without(take(&mut self.times), marks);
        self.values = without(take(&mut self.values), marks);
        self.weights = without(take(&mut self.weights), marks);
    }

    /// The track of some values, one for each row.
    pub(super) fn track<'a>(
        &'a self,
        values: &'a [f64],
        nugget: f64,
        min_size: usize,
    ) -> Track<'a> {
        Track { times: &self.times, values, weights: &self.weights, nugget, min_size }
    }

    /// The finding that a change among these rows is in the series.
    pub(super) fn finding(&self, test: Test, kinds: Vec<ChangeKind>, change: &Tested) -> Finding {
        let (gain, location) = (change.gain, change.location.among(&self.indices));
        Finding {
            test,
            kinds,
            gain,
            p_value: change.significance.p_value(gain),
            location,
            end: None,
        }
    }

    /// The mean, or the line, of some rows.
    pub(super) fn piece(&self, rows: Range<usize>, is_sloped: bool) -> Piece {
        let line = Line::through(rows.clone().map(|row| (self.times[row], self.values[row])));
        Piece { rows, curve: Curve { line, is_sloped } }
    }

    /// Records a piece, and the residuals of `values` about it.
    pub(super) fn record(&self, piece: &Piece, values: &[f64], fit: &mut ColumnFit) {
        let Piece { rows, curve } = piece;
        for row in rows.clone() {
            let fitted = curve.at(self.times[row]);
            fit.residuals[self.indices[row]] = match self.units.transform {
                Transform::Identity => self.units.unit * (values[row] - fitted),
                Transform::Log { .. } => {
                    self.units.to_data(values[row]) - self.units.to_data(fitted)
                }
            };
        }
        let rows = self.indices[rows.start]..self.indices[rows.end - 1] + 1;
        fit.stretches.push(Stretch { rows, curve: *curve, units: self.units });
    }
}
