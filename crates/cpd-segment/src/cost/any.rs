//! A cost of either trait, as one type.

use std::fmt::Debug;

use cpd_core::Result;

use super::properties::Properties;
use super::range::{RangeCost, Ranges};
use super::running::Cost;
use crate::search::{Problem, Solution};

/// All that a cost declares, for some number of columns.
pub(crate) struct Description {
    pub(crate) name: &'static str,
    pub(crate) parameters: usize,
    pub(crate) least_size: usize,
    pub(crate) properties: Properties,
}

pub(crate) trait AnyCost: Debug + Send + Sync {
    fn describe(&self, columns: usize) -> Description;

    fn run(&self, problem: &Problem<'_>) -> Result<Solution>;
}

impl<C: Cost> AnyCost for C {
    fn describe(&self, columns: usize) -> Description {
        Description {
            name: self.name(),
            parameters: self.parameters(columns),
            least_size: self.least_size(columns).max(1),
            properties: self.properties(columns),
        }
    }

    fn run(&self, problem: &Problem<'_>) -> Result<Solution> {
        self.solve(problem)
    }
}

/// Makes a [`RangeCost`] an [`AnyCost`].
#[derive(Debug)]
pub(crate) struct ByRange<C>(pub(crate) C);

impl<C: RangeCost> AnyCost for ByRange<C> {
    fn describe(&self, columns: usize) -> Description {
        Description {
            name: self.0.name(),
            parameters: self.0.parameters(columns),
            least_size: self.0.least_size(columns).max(1),
            properties: self.0.properties(columns),
        }
    }

    fn run(&self, problem: &Problem<'_>) -> Result<Solution> {
        problem.solve(&Ranges(self.0.prepare(problem.data)))
    }
}
