//! What a segmenter finds.

use std::ops::{Range, RangeInclusive};

use crate::{Effect, Model, Series, Settings};

/// The result of a [`Segmenter`](crate::Segmenter). What a method cannot tell is `None` or empty.
///
/// ```
/// use cpd_core::{Change, Segmentation, Series, Settings};
///
/// let mut found = Segmentation::new(vec![Change::at(3)], Settings::new());
/// found.fill_regimes(&Series::from_slice(&[1.0, 1.0, 1.0, 5.0, 5.0, 5.0])?);
/// assert_eq!(found.indices(), [3]);
/// assert!((found.changes[0].after[0].level - 5.0).abs() < 1e-9);
/// # Ok::<(), cpd_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Segmentation {
    /// The changes, in order. The ends of the series are never among them.
    pub changes: Vec<Change>,
    /// The settings really used, with those chosen from the data filled in.
    pub settings: Settings,
    /// The stretches between the changes, with what was fitted to each.
    pub segments: Vec<Segment>,
    /// The sum of the segments' costs, without penalties.
    pub cost: Option<f64>,
    /// The seasons that were taken out ahead of the search. The segments' models leave them out too.
    pub seasons: Vec<Season>,
    /// Reasons to doubt the result, in words for the user.
    pub notes: Vec<String>,
    /// Turns that a person would point to, but that chance could explain. They are in order, and are no changes.
    pub possible: Vec<Change>,
    /// The spikes that were set aside, in order.
    pub outliers: Vec<Outlier>,
    /// The fit with its seasons, for each column that has any.
    pub seasonal_fits: Vec<SeasonalFit>,
    /// The changes that a [`Filter`](crate::Filter) has left out, in order.
    pub filtered_out: Vec<Change>,
}

impl Segmentation {
    /// Changes in order, and the settings that found them.
    pub const fn new(changes: Vec<Change>, settings: Settings) -> Self {
        Self {
            changes,
            settings,
            segments: Vec::new(),
            cost: None,
            seasons: Vec::new(),
            notes: Vec::new(),
            possible: Vec::new(),
            outliers: Vec::new(),
            seasonal_fits: Vec::new(),
            filtered_out: Vec::new(),
        }
    }

    /// Gives each change that has no `before` and `after` its columns' mean and standard deviation on either side, as
    /// far as the next change. In a series of one column, that column is the one that changed.
    pub fn fill_regimes(&mut self, series: &Series) {
        let places = self.changes.iter().map(|change| series.position(change.index));
        let edges: Vec<usize> = [0].into_iter().chain(places).chain([series.len()]).collect();
        let regime = |rows: Range<usize>, column: usize| {
            let known = rows.filter(|&row| !series.is_missing(row, column));
            let values = known.filter_map(|row| Some(series.row(row)?[column]));
            let count = values.clone().count().max(1) as f64;
            let mean = values.clone().sum::<f64>() / count;
            let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
            Regime::new(mean, 0.0, (squares / (count - 1.0).max(1.0)).sqrt())
        };
        for (change, edges) in self.changes.iter_mut().zip(edges.windows(3)) {
            if series.columns() == 1 {
                change.columns = vec![0];
            }
            if change.before.is_empty()
                && change.columns.iter().all(|&column| column < series.columns())
            {
                let side = |at: usize| {
                    change
                        .columns
                        .iter()
                        .map(|&column| regime(edges[at]..edges[at + 1], column))
                        .collect()
                };
                (change.before, change.after) = (side(0), side(1));
            }
        }
    }

    /// The index of each change.
    pub fn indices(&self) -> Vec<usize> {
        self.changes.iter().map(|change| change.index).collect()
    }
}

/// A stretch with no change.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Segment {
    /// Its rows, by their [original numbers](crate::Series::row_number).
    pub rows: Range<usize>,
    /// The curve fitted to each column.
    pub models: Vec<Model>,
}

impl Segment {
    /// Rows, and a model for each column.
    pub const fn new(rows: Range<usize>, models: Vec<Model>) -> Self {
        Self { rows, models }
    }
}

/// Seasonality: a pattern that repeats in one column.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Season {
    /// The column.
    pub column: usize,
    /// The length of one cycle, in the unit of [`Series::time`](crate::Series::time).
    pub period: f64,
    /// Whether it multiplies the level, and is not added to it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_proportional: bool,
}

impl Season {
    /// A column, and the period of a season that is added to its level.
    pub const fn new(column: usize, period: f64) -> Self {
        Self { column, period, is_proportional: false }
    }
}

/// What was fitted to a column, seasons and all.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SeasonalFit {
    /// The column.
    pub column: usize,
    /// One for each row of the [`Series`], in its order.
    pub values: Vec<f64>,
}

impl SeasonalFit {
    /// A column, and its fitted values.
    pub const fn new(column: usize, values: Vec<f64>) -> Self {
        Self { column, values }
    }
}

/// A value far from its neighbours, in an excursion too short to be a segment.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Outlier {
    /// Its row, by its [original number](Series::row_number).
    pub index: usize,
    /// Its column.
    pub column: usize,
    /// The value.
    pub value: f64,
    /// What would have been usual there.
    pub expected: f64,
}

impl Outlier {
    /// An outlier from its parts.
    pub const fn new(index: usize, column: usize, value: f64, expected: f64) -> Self {
        Self { index, column, value, expected }
    }
}

/// What changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ChangeKind {
    /// The values jumped.
    Level,
    /// Their trend turned.
    Slope,
    /// Their variance grew or shrank.
    Spread,
    /// The columns came to move together differently.
    Correlation,
    /// Something did, and the method cannot tell what.
    Distribution,
    /// The rhythm or shape of a recurring pattern changed.
    Pattern,
}

impl ChangeKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Level,
        Self::Slope,
        Self::Spread,
        Self::Correlation,
        Self::Distribution,
        Self::Pattern,
    ];

    /// Its name in lower case, as in the output of every front end.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Level => "level",
            Self::Slope => "slope",
            Self::Spread => "spread",
            Self::Correlation => "correlation",
            Self::Distribution => "distribution",
            Self::Pattern => "pattern",
        }
    }
}

/// One column on one side of a change.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Regime {
    /// The fitted value next to the change.
    pub level: f64,
    /// The fitted rise per unit of [`Series::time`](crate::Series::time) there; 0 for a flat fit.
    pub slope: f64,
    /// The standard deviation of the values about the fit.
    pub spread: f64,
}

impl Regime {
    /// A level, a slope and a standard deviation.
    pub const fn new(level: f64, slope: f64, spread: f64) -> Self {
        Self { level, slope, spread }
    }
}

/// One change point in a time series. What a method cannot tell is `None` or empty.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Change {
    /// The first row of the new regime, by its [original number](Series::row_number).
    pub index: usize,
    /// A confidence interval for the index.
    pub interval: Option<RangeInclusive<usize>>,
    /// The method's test statistic.
    pub statistic: Option<f64>,
    /// The chance of so strong a finding with no change.
    pub p_value: Option<f64>,
    /// The columns that changed, most affected first.
    #[cfg_attr(feature = "serde", serde(default))]
    pub columns: Vec<usize>,
    /// What changed.
    #[cfg_attr(feature = "serde", serde(default))]
    pub kinds: Vec<ChangeKind>,
    /// Each of `columns` before the change.
    #[cfg_attr(feature = "serde", serde(default))]
    pub before: Vec<Regime>,
    /// Each of `columns` after it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub after: Vec<Regime>,
    /// For an online method, the row at which it reported the change.
    pub reported_at: Option<usize>,
    /// The size of a change of covariance: the matrix W, row after row, such that I + W maps the noise
    /// before to the noise after. It is lower triangular, and a doubled standard deviation is 1 on its
    /// diagonal.
    pub covariance_change: Option<Vec<f64>>,
    /// For a change that took several rows, the first settled one, by its original number.
    pub end: Option<usize>,
    /// What it did to each of `columns`, and how much. Of a column's effects, the main one is first.
    #[cfg_attr(feature = "serde", serde(default))]
    pub effects: Vec<Effect>,
    /// 1 for the change that [matters most](Segmentation::fill_effects) in its series.
    pub rank: Option<usize>,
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
            kinds: Vec::new(),
            before: Vec::new(),
            after: Vec::new(),
            reported_at: None,
            covariance_change: None,
            end: None,
            effects: Vec::new(),
            rank: None,
        }
    }
}
