use cpd_core::Result;

use crate::estimate::{Estimate, Group};
use crate::{check_some, spread_out};

/// A ROC or an AMOC curve: points joined by straight lines, from the highest threshold down.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    pub(crate) points: Vec<Point>,
    pub(crate) group: Group,
}

/// A point of a [`Curve`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The rate of false positives, or of false alarms.
    pub x: f64,
    /// The rate of true positives, or the delay.
    pub y: f64,
    /// The standard error of `y`, where it is a mean over runs.
    pub std_error: Option<f64>,
    /// The least score that raises an alarm here, where there is a single one.
    pub threshold: Option<f64>,
}

impl Point {
    pub(crate) fn new(x: f64, y: f64, threshold: Option<f64>) -> Self {
        Self { x, y, std_error: None, threshold }
    }

    pub(crate) fn estimated(x: f64, y: Estimate, threshold: Option<f64>) -> Self {
        Self { x, y: y.value, std_error: y.std_error, threshold }
    }
}

impl Curve {
    /// The points, in order of `x`.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The area under the curve.
    pub fn area(&self) -> f64 {
        self.points
            .windows(2)
            .map(|ends| (ends[1].x - ends[0].x) * (ends[0].y + ends[1].y) / 2.0)
            .sum()
    }

    /// The mean height of ROC curves, at `steps` + 1 evenly spaced rates from 0 to 1.
    ///
    /// Where a curve is vertical, its top counts.
    ///
    /// # Errors
    /// If there are no curves.
    pub fn average_vertically(curves: &[Self], steps: usize) -> Result<Self> {
        check_some(curves)?;
        let point = |step: usize| {
            let x = step as f64 / steps.max(1) as f64;
            Point::estimated(x, mean(curves, |curve| curve.height_at(x)), None)
        };
        Ok(Self { points: (0..=steps).map(point).collect(), group: None })
    }

    /// The mean point of ROC curves at each of up to `count` of their thresholds, from (0, 0) to (1, 1).
    ///
    /// # Errors
    /// If there are no curves.
    pub fn average_by_threshold(curves: &[Self], count: usize) -> Result<Self> {
        check_some(curves)?;
        let all = curves.iter().flat_map(|curve| &curve.points).filter_map(|point| point.threshold);
        let inner = spread_out(all.collect(), count).into_iter().map(|threshold| {
            let x = mean(curves, |curve| curve.point_at(threshold).x).value;
            Point::estimated(x, mean(curves, |curve| curve.point_at(threshold).y), Some(threshold))
        });
        Ok(Self::roc(inner, None))
    }

    /// A ROC curve through these points, from (0, 0) to (1, 1).
    pub(crate) fn roc(inner: impl Iterator<Item = Point>, group: Group) -> Self {
        let [start, end] = [0.0, 1.0].map(|rate| Point::new(rate, rate, None));
        Self { points: [start].into_iter().chain(inner).chain([end]).collect(), group }
    }

    fn height_at(&self, x: f64) -> f64 {
        let next = self.points.partition_point(|point| point.x <= x);
        match (self.points[..next].last(), self.points.get(next)) {
            (Some(a), Some(b)) => a.y + (b.y - a.y) * (x - a.x) / (b.x - a.x),
            (Some(end), None) | (None, Some(end)) => end.y,
            (None, None) => 0.0,
        }
    }

    fn point_at(&self, threshold: f64) -> Point {
        let reached = |point: &&Point| point.threshold.is_some_and(|level| level >= threshold);
        self.points.iter().rfind(reached).copied().unwrap_or(Point::new(0.0, 0.0, None))
    }
}

fn mean(curves: &[Curve], of: impl Fn(&Curve) -> f64) -> Estimate {
    Estimate::mean(&curves.iter().map(|curve| (of(curve), curve.group)).collect::<Vec<_>>())
}
