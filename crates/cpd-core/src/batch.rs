//! Offline methods, which see all their data at once.

use std::fmt::Debug;

use crate::{Context, Result, Segmentation, Series};

/// A two-sample test: it asks whether two windows come from one distribution.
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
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

/// An offline method: it finds all the change points in a whole time series.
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
