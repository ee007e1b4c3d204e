//! Methods that see all their data at once.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use crate::{Context, Result, Series, Settings};

/// A method that asks whether two windows come from one distribution.
pub trait WindowTest: Debug + Send + Sync {
    /// Compares two windows, which may differ in length.
    ///
    /// # Errors
    /// If their widths differ, or one has too few rows.
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison>;

    /// A number by which to rank pairs of windows, higher for a likelier change. It is the statistic
    /// unless the method says otherwise, and never waits for a costly p-value.
    ///
    /// # Errors
    /// As [`compare`](Self::compare).
    fn evidence(&self, before: &Series, after: &Series) -> Result<f64>;
}

/// The result of a [`WindowTest`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// How much the windows differ; higher means more. Always finite.
    pub statistic: f64,
    /// The chance of so large a statistic with no change, where the method can tell.
    pub p_value: Option<f64>,
}

impl Comparison {
    /// A statistic and its p-value.
    pub const fn new(statistic: f64, p_value: Option<f64>) -> Self {
        Self { statistic, p_value }
    }
}

/// A method that finds all the changes in a whole series.
pub trait Segmenter: Debug + Send + Sync {
    /// Finds the changes, reporting progress to `context` and stopping when it is cancelled.
    ///
    /// # Errors
    /// If the series has too few rows, or the call is cancelled.
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation>;

    /// Finds the changes.
    ///
    /// # Errors
    /// If the series has too few rows.
    fn segment(&self, series: &Series) -> Result<Segmentation> {
        self.segment_with(series, &Context::new())
    }
}

/// The result of a [`Segmenter`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Segmentation {
    /// The changes, in order. The ends of the series are never among them.
    pub changes: Vec<Change>,
    /// The settings really used, with those chosen from the data filled in.
    pub settings: Settings,
}

impl Segmentation {
    /// Changes in order, and the settings that found them.
    pub const fn new(changes: Vec<Change>, settings: Settings) -> Self {
        Self { changes, settings }
    }
}

/// One change in a series. What a method cannot tell is `None` or empty.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The first row of the new regime, by its [original number](Series::row_number).
    pub index: usize,
    /// A confidence interval for the index.
    pub interval: Option<RangeInclusive<usize>>,
    /// The method's own measure of the evidence.
    pub statistic: Option<f64>,
    /// The chance of so strong a finding with no change.
    pub p_value: Option<f64>,
    /// The columns that changed, most affected first.
    pub columns: Vec<usize>,
    /// The size of a change of covariance: the matrix W, row after row, such that I + W maps the noise
    /// before to the noise after. It is lower triangular, and a doubled deviation is 1 on its diagonal.
    pub covariance_change: Option<Vec<f64>>,
}

impl Change {
    /// A change of which only the place is known.
    pub const fn at(index: usize) -> Self {
        Self {
            index,
            interval: None,
            statistic: None,
            p_value: None,
            columns: Vec::new(),
            covariance_change: None,
        }
    }
}
