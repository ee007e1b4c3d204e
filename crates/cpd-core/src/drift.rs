//! Two tables of mixed columns, and how one has drifted from the other.

use crate::Comparison;

/// One column of a table whose rows are independent.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// The name by which two tables' columns are matched.
    pub name: String,
    /// A value for each row.
    pub values: Values,
}

/// The cells of a [`Variable`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// NaN where one is missing.
    Numbers(Vec<f64>),
    /// Texts, which have no order.
    #[non_exhaustive]
    Categories {
        /// The distinct texts.
        names: Vec<String>,
        /// Each row's place among them, or `None` where it is missing.
        of_row: Vec<Option<u32>>,
    },
}

impl Variable {
    /// A column of numbers, in which NaN marks those that are missing.
    pub fn numbers(name: &str, values: impl Into<Vec<f64>>) -> Self {
        Self { name: name.into(), values: Values::Numbers(values.into()) }
    }

    /// A column of categories, in which `None` marks those that are missing.
    pub fn categories<'a>(name: &str, cells: impl IntoIterator<Item = Option<&'a str>>) -> Self {
        let (mut names, mut places) = (Vec::new(), std::collections::HashMap::new());
        let mut place = |text: &'a str| {
            *places.entry(text).or_insert_with(|| {
                names.push(text.to_owned());
                names.len() as u32 - 1
            })
        };
        let of_row = cells.into_iter().map(|cell| cell.map(&mut place)).collect();
        Self { name: name.into(), values: Values::Categories { names, of_row } }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match &self.values {
            Values::Numbers(numbers) => numbers.len(),
            Values::Categories { of_row, .. } => of_row.len(),
        }
    }

    /// The number of rows with no value.
    pub fn missing(&self) -> usize {
        match &self.values {
            Values::Numbers(numbers) => numbers.iter().filter(|number| number.is_nan()).count(),
            Values::Categories { of_row, .. } => of_row.iter().filter(|key| key.is_none()).count(),
        }
    }
}

/// Whether a later table comes from the distribution of an earlier one. Each pair is of the earlier, then the later.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Drift {
    /// The chance of so strong a finding with no drift, corrected for all the tests together.
    pub p_value: f64,
    /// The numbers of rows.
    pub rows: [usize; 2],
    /// Those that drifted, worst first, and then the others.
    pub columns: Vec<ColumnDrift>,
    /// The method and the result of the test of all the numeric columns together, if it could be made. Its p-value has the same correction.
    pub joint: Option<(&'static str, Comparison)>,
    /// If there is drift: the two columns whose rank correlation moved most, and that correlation, unless chance could explain the move.
    pub correlation: Option<([String; 2], [f64; 2])>,
    /// What was left out, in words for the user.
    pub notes: Vec<String>,
}

impl Drift {
    /// A p-value of at most this counts as drift.
    pub const ALPHA: f64 = 0.05;

    /// Whether any test found drift.
    pub fn is_found(&self) -> bool {
        self.p_value <= Self::ALPHA
    }

    /// The columns that drifted, worst first.
    pub fn drifted(&self) -> impl Iterator<Item = &ColumnDrift> {
        self.columns.iter().filter(|column| column.has_drifted())
    }
}

/// One column of a [`Drift`]. Its p-values are corrected as the whole's is.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ColumnDrift {
    /// Its name.
    pub name: String,
    /// From 0 to 1, the largest difference in the share of some set of rows: the missing ones, those up to some number (Kolmogorov's
    /// distance), or those of some categories (the total variation distance).
    pub distance: f64,
    /// The p-value of the values that are there, if they were tested.
    pub values_p_value: Option<f64>,
    /// The p-value of the share of missing values, if there are any.
    pub missing_p_value: Option<f64>,
    /// That share.
    pub missing: [f64; 2],
    /// For numbers: the lower quartile, the median and the upper quartile.
    pub quartiles: Option<[[f64; 3]; 2]>,
    /// Whether it holds numbers, and not categories.
    pub is_numeric: bool,
    /// A histogram of the values that are there. Its bins are ranges in order, or else categories, those that moved most first.
    pub bins: Vec<Bin>,
}

impl ColumnDrift {
    /// The lower of its p-values, or 1.
    pub fn p_value(&self) -> f64 {
        self.values_p_value.into_iter().chain(self.missing_p_value).fold(1.0, f64::min)
    }

    /// Whether its values drifted, or its share of missing ones.
    pub fn has_drifted(&self) -> bool {
        self.p_value() <= Drift::ALPHA
    }
}

/// One bar of two histograms.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// What it holds.
    pub content: BinContent,
    /// Its share of the values in each table.
    pub shares: [f64; 2],
}

impl Bin {
    /// A bin from its parts.
    pub const fn new(content: BinContent, shares: [f64; 2]) -> Self {
        Self { content, shares }
    }
}

/// What a [`Bin`] holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum BinContent {
    /// The numbers from the first up to the second, either of which may be infinite.
    Range(f64, f64),
    /// One of a column's few distinct numbers.
    Number(f64),
    /// One category.
    Category(String),
    /// All the categories that have no bin of their own.
    Others,
}
