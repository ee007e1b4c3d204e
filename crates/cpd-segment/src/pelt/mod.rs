//! The searches under a cost: their builder, and their entries in the registry.

mod crops;
mod run;
mod settings;

use std::marker::PhantomData;
use std::sync::Arc;

use cpd_core::{Context, Method, Result, Segmentation, Segmenter, Series, Settings, Value};

use crate::cost::{AnyCost, CLIP, GAMMA, ORDER};
use crate::search::Search;
pub use crops::Crops;
use settings::{CHANGES, DEVIATION, MIN_SIZE, OF_SEEDED, Options, PENALTY, SETTINGS};

/// The settings of [`Pelt`], [`Binseg`], [`Seeded`] or [`Crops`]. They are checked by `build`.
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
    pub fn cost(self, cost: impl AnyCost) -> Self {
        Self { cost: Some(Arc::new(cost)), ..self }
    }

    /// What a change must save in cost. The values are then taken as they are, unless
    /// [`deviation`](Self::deviation) is set too. Unless set, it is
    /// ([`Cost::parameters`](crate::Cost::parameters) + 2)·ln n for most costs, and 4/3 of that for [`Seeded`].
    pub fn penalty(self, penalty: f64) -> Self {
        self.with(PENALTY.key(), penalty)
    }

    /// The number of changes, in place of a penalty.
    pub fn changes(self, changes: usize) -> Self {
        self.with(CHANGES.key(), changes)
    }

    /// The fewest rows in a segment. Unless set, it is twice [`Cost::least_size`](crate::Cost::least_size), or for
    /// a cost that fits a variance or a regression four times.
    pub fn min_size(self, min_size: usize) -> Self {
        self.with(MIN_SIZE.key(), min_size)
    }

    /// The standard deviation of each column's noise, by which the costs that measure an error, such as
    /// [`Mean`](crate::Mean), divide it. It is estimated unless this or a penalty is set.
    pub fn deviation(self, deviations: &[f64]) -> Self {
        self.with(DEVIATION.key(), deviations.to_vec())
    }

    /// For [`Biweight`](crate::Biweight): the distance, in units of the deviation, beyond which an outlier costs no more. 3 unless set.
    pub fn clip(self, clip: f64) -> Self {
        self.with(CLIP.key(), clip)
    }

    /// For [`Rbf`](crate::Rbf): the kernel is exp(−`gamma`·‖x − y‖²). Unless set, it is 1 over the median of the squared distances
    /// that are not 0.
    pub fn gamma(self, gamma: f64) -> Self {
        self.with(GAMMA.key(), gamma)
    }

    /// For [`Autoregressive`](crate::Autoregressive): the number of lags. 2 unless set.
    pub fn order(self, order: usize) -> Self {
        self.with(ORDER.key(), order)
    }

    fn new(settings: Settings) -> Self {
        Self { settings, cost: None, method: PhantomData }
    }

    fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }
}

macro_rules! segmenter {
    ($(#[$doc:meta])* $type:ident, $name:literal, $purpose:literal, $settings:ident, $search:expr) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $type(Options);

        impl $type {
            /// Its name and settings, for building it from text.
            pub const METHOD: Method = Method::of_segmenter($name, $purpose, &$settings, |settings| {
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
                Options::new(&self.settings, &$settings, self.cost.clone()).map($type)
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
    ///
    /// ```
    /// use cpd_segment::{Pelt, Segmenter, Series};
    ///
    /// let series = Series::from_slice(&[0.0, 0.1, 0.0, 5.0, 5.1, 5.0, 2.0, 2.1, 2.0])?;
    /// assert_eq!(Pelt::builder().changes(2).build()?.segment(&series)?.indices(), [3, 6]);
    /// # Ok::<(), cpd_segment::Error>(())
    /// ```
    Pelt, "pelt", "The exact best segmentation under a cost and a penalty", SETTINGS, Search::Exact
}

segmenter! {
    /// binseg (binary segmentation): makes the best single split, again and again. It is greedy, and may miss a short segment.
    Binseg, "binseg", "A quick segmentation under a cost and a penalty, by splitting in two", SETTINGS, Search::Binary
}

segmenter! {
    /// seeded (seeded binary segmentation): takes the best splits of fixed intervals of every scale, and so sees the short segments that
    /// [`Binseg`] misses.
    Seeded, "seeded", "A quick segmentation under a cost and a penalty, which also sees short segments", OF_SEEDED, Search::Seeded
}
