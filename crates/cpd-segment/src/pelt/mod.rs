//! pelt and binseg: their builder, and their entries in the registry.

mod run;
mod settings;

use std::marker::PhantomData;
use std::sync::Arc;

use cpd_core::{Context, Method, Result, Segmentation, Segmenter, Series, Settings, Value};

use crate::cost::{AnyCost, ByRange, Cost, RangeCost};
use crate::search::Search;
use settings::{CHANGES, DEVIATION, MIN_SIZE, Options, PENALTY, SETTINGS};

/// The settings of [`Pelt`] or [`Binseg`]. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct SearchBuilder<M> {
    settings: Settings,
    /// In place of the one that the settings name.
    cost: Option<Arc<dyn AnyCost>>,
    method: PhantomData<M>,
}

impl<M> SearchBuilder<M> {
    /// What a segment costs: [`Mean`](crate::Mean) unless set.
    pub fn cost(self, cost: impl Cost) -> Self {
        Self { cost: Some(Arc::new(cost)), ..self }
    }

    /// As [`cost`](Self::cost), for one that is no running summary.
    #[doc(hidden)]
    pub fn range_cost(self, cost: impl RangeCost) -> Self {
        Self { cost: Some(Arc::new(ByRange(cost))), ..self }
    }

    /// What a change must save in cost. The values are then taken as they are, unless
    /// [`deviation`](Self::deviation) is set too. Unless set, it is ([`Cost::parameters`] + 2)·ln n.
    pub fn penalty(self, penalty: f64) -> Self {
        self.with(PENALTY.key(), penalty)
    }

    /// The number of changes, in place of a penalty.
    pub fn changes(self, changes: usize) -> Self {
        self.with(CHANGES.key(), changes)
    }

    /// The fewest rows in a segment. Unless set, it is twice [`Cost::least_size`], or for
    /// [`Gaussian`](crate::Gaussian) four times.
    pub fn min_size(self, min_size: usize) -> Self {
        self.with(MIN_SIZE.key(), min_size)
    }

    /// The standard deviation of each column's noise, by which [`Mean`](crate::Mean) and [`Trend`](crate::Trend)
    /// divide it. It is estimated unless this or a penalty is set.
    pub fn deviation(self, deviations: &[f64]) -> Self {
        self.with(DEVIATION.key(), deviations.to_vec())
    }

    fn new(settings: Settings) -> Self {
        Self { settings, cost: None, method: PhantomData }
    }

    fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }
}

macro_rules! segmenter {
    ($(#[$doc:meta])* $type:ident, $name:literal, $purpose:literal, $search:expr) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $type(Options);

        impl $type {
            /// Its name and settings, for building it from text.
            pub const METHOD: Method = Method::of_segmenter($name, $purpose, &SETTINGS, |settings| {
                Ok(Box::new(SearchBuilder::<Self>::new(settings.clone()).build()?))
            })
            .with_capabilities(settings::capabilities);

            /// The default settings, to change and build from.
            pub fn builder() -> SearchBuilder<Self> {
                SearchBuilder::new(Settings::new())
            }
        }

        impl SearchBuilder<$type> {
            /// Builds the segmenter.
            ///
            /// # Errors
            /// If a setting is out of range, or does not go with another.
            pub fn build(&self) -> Result<$type> {
                Options::new(&self.settings, self.cost.clone()).map($type)
            }
        }

        impl Segmenter for $type {
            fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
                run::segment(&self.0, $search, series, context)
            }
        }
    };
}

segmenter! {
    /// pelt (pruned exact linear time): the segmentation with the lowest cost plus penalties, or the cheapest with a given number of changes.
    Pelt, "pelt", "The exact best segmentation under a cost and a penalty", Search::Exact
}

segmenter! {
    /// binseg (binary segmentation): makes the best single split, again and again. It is greedy, and may miss a short segment.
    Binseg, "binseg", "A quick segmentation under a cost and a penalty, by splitting in two", Search::Binary
}
