//! Every cost as one type, be it a running summary or not.

use std::fmt::Debug;
use std::ops::Range;

use cpd_core::{Result, Segmentation, Series, Settings};

use super::properties::Properties;
use super::running::Cost;
use crate::scale::deviations;
use crate::search::{Data, Problem, Solution};

/// Any cost that a search takes: a [`Cost`], or one of this crate's that are no running summary, such as
/// [`Median`](crate::Median). It cannot be implemented elsewhere, except by implementing [`Cost`].
pub trait AnyCost: Debug + Send + Sync + 'static {
    /// What it declares, under settings that have been checked.
    #[doc(hidden)]
    fn describe(&self, columns: usize, settings: &Settings) -> Description;

    /// The standard deviation of each column's noise, for a cost that works in those units.
    #[doc(hidden)]
    fn deviations(&self, series: &Series, _settings: &Settings) -> Vec<f64> {
        deviations(series)
    }

    /// Does the work that all the searches of a series share. It adds to `settings` those of its own that it has used.
    #[doc(hidden)]
    fn prepare<'a>(
        &'a self,
        data: Data<'a>,
        settings: &mut Settings,
    ) -> Result<Box<dyn Prepared + 'a>>;
}

/// All that a cost declares, for some number of columns. It is public only for [`AnyCost`], and cannot be named.
#[derive(Debug, Clone, Copy)]
pub struct Description {
    pub(crate) name: &'static str,
    pub(crate) parameters: usize,
    pub(crate) least_size: usize,
    pub(crate) properties: Properties,
}

impl Description {
    /// pelt's default penalty for so many rows.
    pub(crate) fn default_penalty(&self, len: usize) -> f64 {
        let factor = self.properties.penalty_factor.unwrap_or((self.parameters + 2) as f64);
        factor * (len as f64).ln()
    }
}

/// A cost, ready for any search of one series. It is public only as [`Description`] is.
pub trait Prepared {
    /// Runs a search.
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution>;

    /// What the searches leave out of every segmentation's cost, so as to keep its digits.
    fn offset(&self) -> f64 {
        0.0
    }

    /// One column's part in the cost of some rows, where its level and its variance would not show that it changed.
    fn column_cost(&self, _rows: Range<usize>, _column: usize) -> Option<f64> {
        None
    }

    /// A reason to doubt a result, in words for the user.
    fn doubt(&self, _found: &Segmentation) -> Option<String> {
        None
    }
}

impl<F: Fn(&Problem<'_>) -> Result<Solution>> Prepared for F {
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        self(problem)
    }
}

impl<C: Cost> AnyCost for C {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        Description {
            name: self.name(),
            parameters: self.parameters(columns),
            least_size: self.least_size(columns).max(1),
            properties: self.properties(columns),
        }
    }

    fn prepare<'a>(&'a self, data: Data<'a>, _: &mut Settings) -> Result<Box<dyn Prepared + 'a>> {
        Ok(Box::new(move |problem: &Problem<'_>| self.solve(data, problem)))
    }
}
