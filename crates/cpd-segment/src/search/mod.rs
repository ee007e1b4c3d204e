//! pelt and binseg: their settings.

mod binary;
mod cost;
mod exact;
mod functional;
mod pruned;
mod rows;
mod run;

use std::marker::PhantomData;
use std::sync::Arc;

pub(crate) use binary::Split;
pub use cost::{Cost, Gaussian, Mean, Trend};
use cpd_core::{
    Context, Error, Method, Result, Segmentation, Segmenter, Series, SettingInfo, Settings, Value,
};
use run::AnyCost;

use crate::scale::{check_min_size, check_range};

const SETTINGS: [SettingInfo; 5] = [
    SettingInfo::new("cost", "mean", "what a segment is fitted with: mean, trend or gaussian"),
    SettingInfo::new("penalty", "(parameters + 2) ln n", "what a change must save in cost"),
    SettingInfo::new("changes", "none", "the number of changes, in place of a penalty"),
    SettingInfo::new("min_size", "2, 4 or 4(k + 1), by cost", "the fewest rows in a segment"),
    SettingInfo::new(
        "deviation",
        "estimated; 1 if `penalty` is set",
        "each column's noise, by which mean and trend divide it",
    ),
];

#[derive(Debug, Clone, Copy)]
enum Goal {
    Penalty(f64),
    Changes(usize),
}

#[derive(Debug, Clone)]
struct Options {
    cost: Arc<dyn AnyCost>,
    penalty: Option<f64>,
    changes: Option<usize>,
    min_size: Option<usize>,
    /// One for all columns, or one for each.
    deviation: Option<Value>,
}

/// The settings of [`Pelt`] or [`Binseg`]. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct SearchBuilder<M>(Options, PhantomData<M>);

impl<M> SearchBuilder<M> {
    /// What a segment costs: [`Mean`] unless set.
    pub fn cost(mut self, cost: impl Cost) -> Self {
        self.0.cost = Arc::new(cost);
        self
    }

    /// What a change must save in cost. The values are then taken as they are, unless
    /// [`deviation`](Self::deviation) is set too. Unless set, it is ([`Cost::parameters`] + 2)·ln n.
    pub fn penalty(mut self, penalty: f64) -> Self {
        self.0.penalty = Some(penalty);
        self
    }

    /// The number of changes, in place of a penalty.
    pub fn changes(mut self, changes: usize) -> Self {
        self.0.changes = Some(changes);
        self
    }

    /// The fewest rows in a segment. Unless set, it is twice [`Cost::least_size`], or for [`Gaussian`] four times.
    pub fn min_size(mut self, min_size: usize) -> Self {
        self.0.min_size = Some(min_size);
        self
    }

    /// Each column's noise, by which [`Mean`] and [`Trend`] divide it. It is estimated unless this or a penalty is set.
    pub fn deviation(mut self, deviations: &[f64]) -> Self {
        self.0.deviation = Some(deviations.to_vec().into());
        self
    }

    fn new() -> Self {
        let cost = Arc::new(Mean);
        Self(
            Options { cost, penalty: None, changes: None, min_size: None, deviation: None },
            PhantomData,
        )
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        type Make = fn() -> Arc<dyn AnyCost>;
        let costs: [(&str, Make); 3] = [
            ("mean", || Arc::new(Mean)),
            ("trend", || Arc::new(Trend)),
            ("gaussian", || Arc::new(Gaussian)),
        ];
        let options = Options {
            cost: settings.choice("cost", &costs)?.unwrap_or(costs[0].1)(),
            penalty: settings.number("penalty")?,
            changes: settings.count("changes")?,
            min_size: settings.count("min_size")?,
            deviation: settings.get("deviation").cloned(),
        };
        Ok(Self(options, PhantomData))
    }

    fn checked(&self) -> Result<Options> {
        let options = &self.0;
        check_range("penalty", options.penalty, 1e-300, 1e300)?;
        check_range("changes", options.changes.map(|count| count as f64), 0.0, 1e9)?;
        check_min_size(options.min_size, 1)?;
        if let (Some(_), Some(changes)) = (options.penalty, options.changes) {
            return Err(Error::invalid("changes", changes, "left out when `penalty` is given"));
        }
        match &options.deviation {
            Some(value) if !options.cost.is_squared_error() => {
                return Err(Error::invalid(
                    "deviation",
                    value,
                    "left out, as only mean and trend use it",
                ));
            }
            Some(Value::List(each)) => options.given_deviations(each.len())?,
            _ => options.given_deviations(1)?,
        };
        Ok(options.clone())
    }
}

impl Options {
    fn given_deviations(&self, columns: usize) -> Result<Option<Vec<f64>>> {
        let Some(value) = &self.deviation else { return Ok(None) };
        let each =
            Settings::new().with("deviation", value.clone()).per_column("deviation", columns)?;
        each.iter()
            .flatten()
            .try_for_each(|&own| check_range("deviation", Some(own), 1e-140, 1e101))?;
        Ok(each)
    }
}

macro_rules! segmenter {
    ($(#[$doc:meta])* $type:ident, $name:literal, $purpose:literal, exact: $exact:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $type(Options);

        impl $type {
            /// Its name and settings, for building it from text.
            pub const METHOD: Method = Method::of_segmenter($name, $purpose, &SETTINGS, |settings| {
                Ok(Box::new(SearchBuilder::<Self>::from_settings(settings)?.build()?))
            });

            /// The default settings, to change and build from.
            pub fn builder() -> SearchBuilder<Self> {
                SearchBuilder::new()
            }
        }

        impl SearchBuilder<$type> {
            /// Builds the segmenter.
            ///
            /// # Errors
            /// If a setting is out of range, or does not go with another.
            pub fn build(&self) -> Result<$type> {
                self.checked().map($type)
            }
        }

        impl Segmenter for $type {
            fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
                self.0.cost.segment(&self.0, $exact, series, context)
            }
        }
    };
}

segmenter! {
    /// pelt: the segmentation with the lowest cost plus penalties, or the cheapest with a given number of changes.
    Pelt, "pelt", "The exact best segmentation under a cost and a penalty", exact: true
}

segmenter! {
    /// binseg: makes the best single split, again and again. It is greedy, and may miss a short segment.
    Binseg, "binseg", "A quick segmentation under a cost and a penalty, by splitting in two", exact: false
}
