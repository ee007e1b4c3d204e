//! What the stages hand on: each column's findings and its fit.

use std::ops::Range;

use cpd_core::{ChangeKind, Regime};
use cpd_stats::robust::median;
use cpd_stats::season::Transform;

use super::location::Location;
use super::piecewise::Curve;

/// Which test made a finding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Level,
    Spread,
    Rhythm,
    Frequencies,
    Stuck,
    Correlation,
    ManyColumns,
}

/// A change that one test has found. Its rows are the series'.
#[derive(Debug, Clone)]
pub(super) struct Finding {
    pub(super) test: Test,
    pub(super) kinds: Vec<ChangeKind>,
    /// In deviance, as of one parameter.
    pub(super) gain: f64,
    pub(super) p_value: f64,
    pub(super) location: Location,
    /// The first settled row, if the change took several.
    pub(super) end: Option<usize>,
}

/// How the values that are searched stand for a column's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Units {
    pub(super) transform: Transform,
    pub(super) centre: f64,
    pub(super) unit: f64,
}

impl Units {
    pub(super) const PLAIN: Self = Self { transform: Transform::Identity, centre: 0.0, unit: 1.0 };

    /// On the transformed scale.
    #[inline]
    pub(super) fn unscaled(&self, value: f64) -> f64 {
        self.centre + self.unit * value
    }

    #[inline]
    pub(super) fn to_data(self, value: f64) -> f64 {
        self.transform.invert(self.unscaled(value))
    }

    /// A curve's rise per step at a time, in the data's units.
    pub(super) fn slope(&self, curve: &Curve, time: f64) -> f64 {
        let factor = match self.transform {
            Transform::Identity => 1.0,
            Transform::Log { offset } => self.to_data(curve.at(time)) + offset,
        };
        factor * self.unit * curve.slope()
    }
}

/// A level or a line over some of the series' rows, without seasons.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    pub(super) rows: Range<usize>,
    pub(super) curve: Curve,
    pub(super) units: Units,
}

/// A turn that chance could explain.
#[derive(Debug, Clone)]
pub(super) struct Turn {
    pub(super) finding: Finding,
    /// With their slopes per step.
    pub(super) before: Regime,
    pub(super) after: Regime,
}

/// A season, in the unit of the series' times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct FoundSeason {
    pub(super) period: f64,
    pub(super) is_proportional: bool,
}

/// All that is found in one column. Its rows are the series', and its values the prepared column's.
#[derive(Debug, Clone, Default)]
pub(super) struct ColumnFit {
    pub(super) findings: Vec<Finding>,
    pub(super) possible: Vec<Turn>,
    /// In order. Each stands for the rows up to the next.
    pub(super) stretches: Vec<Stretch>,
    /// Runs of one value, which stand in front of the stretches.
    pub(super) stuck: Vec<Stretch>,
    /// By row, the value less its seasons and its stretch. NaN where it is missing or was set aside.
    pub(super) residuals: Vec<f64>,
    /// The rows of the spikes that were set aside.
    pub(super) outliers: Vec<usize>,
    pub(super) seasons: Vec<FoundSeason>,
    /// By row, the fit with its seasons. Empty if there are none.
    pub(super) seasonal: Vec<f64>,
    /// The length in rows of an uneven cycle that was taken for a pattern.
    pub(super) cycle: Option<usize>,
    /// The number of states whose switches were taken for a pattern.
    pub(super) states: Option<usize>,
}

impl ColumnFit {
    /// The stretch that stands for a row.
    pub(super) fn stretch_at(&self, row: usize) -> Option<&Stretch> {
        let stuck = self.stuck.iter().find(|stretch| stretch.rows.contains(&row));
        let started = self.stretches.partition_point(|stretch| stretch.rows.start <= row);
        stuck.or(self.stretches.get(started.saturating_sub(1))).or(self.stuck.first())
    }

    /// The fitted value at a row and its time, without seasons.
    pub(super) fn level_at(&self, row: usize, time: f64) -> f64 {
        self.stretch_at(row).map_or(0.0, |stretch| stretch.units.to_data(stretch.curve.at(time)))
    }

    /// What would have been usual at a row and its time: the fit, moved as far as the residuals round it are.
    pub(super) fn expected_at(&self, row: usize, time: f64) -> f64 {
        const REACH: usize = 8;
        let near =
            &self.residuals[row.saturating_sub(REACH)..self.residuals.len().min(row + REACH + 1)];
        let shift = median(
            &mut near.iter().copied().filter(|residual| !residual.is_nan()).collect::<Vec<_>>(),
        );
        let level = self.level_at(row, time);
        let fitted = self.seasonal.get(row).copied().unwrap_or(level);
        match self.stretch_at(row).map(|stretch| stretch.units.transform) {
            Some(Transform::Log { .. }) if level > 0.0 => fitted * (1.0 + shift / level),
            _ => fitted + shift,
        }
    }
}
