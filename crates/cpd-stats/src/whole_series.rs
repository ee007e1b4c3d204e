//! What the tests of a whole series share: their limits, their recursion, and their public face.

use std::ops::Range;

use cpd_core::{
    Capabilities, Context, Error, Result, Segmentation, Series, Setting, SettingInfo, Settings,
};

use crate::laws::LEAST_P_VALUE;
use crate::rows::Rows;
use crate::split::{Split, binary_segmentation};

/// The most that a count of rows or of changes may be set to.
pub const MAX_COUNT: usize = 1_000_000_000;

/// The level of each test, which a p-value must be able to reach.
pub const ALPHA: Setting<f64> =
    Setting::number("alpha", "0.05", "the significance level of each test")
        .within(LEAST_P_VALUE, 0.5);
/// The minimum segment length.
pub const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "20", "the fewest rows in a segment").within(2, MAX_COUNT);
/// The number of changes.
pub const CHANGES: Setting<usize> =
    Setting::count("changes", "none", "the number of changes, in place of a test")
        .within(0, MAX_COUNT);

/// A segmenter that keeps nothing but its settings. [`segmenter_method!`](crate::segmenter_method) makes it public.
pub trait Definition {
    /// The method's name.
    const NAME: &str;
    /// What it is for, in one line.
    const PURPOSE: &str;
    /// Its settings, in the order of the help.
    const SETTINGS: &[SettingInfo];

    /// Checks the given settings, and fills in the defaults. A method overrides this if one setting rules out another.
    ///
    /// # Errors
    /// If a value is not allowed.
    fn resolve(given: &Settings) -> Result<Settings> {
        given.resolve(Self::SETTINGS)
    }

    /// What it can do under these settings.
    fn capabilities(given: &Settings) -> Capabilities;

    /// Finds the changes in a series with no gaps, under resolved settings.
    ///
    /// # Errors
    /// If the series does not suit the method, or the call is cancelled.
    fn segment(
        settings: &Settings,
        seed: u64,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation>;
}

/// Resolves the settings of a method whose `changes` takes the place of those of its test.
///
/// # Errors
/// If both are given, or a value is not allowed.
pub fn resolve_test_or_changes(
    given: &Settings,
    declared: &[SettingInfo],
    of_test: &[&str],
) -> Result<Settings> {
    let settings = given.resolve(declared)?;
    if !CHANGES.is_set(given) {
        return Ok(settings);
    }
    given.forbid(of_test, "when `changes` is given, as nothing is then tested")?;
    Ok(of_test.iter().fold(settings, |settings, key| settings.without(key)))
}

/// Refuses a series with fewer rows than two segments need.
///
/// # Errors
/// If it has.
pub fn check_rows(series: &Series, min_size: usize) -> Result<()> {
    match series.len() / 2 < min_size {
        true => Err(Error::too_few_rows_because(
            2 * min_size,
            series.len(),
            format!("two segments need {min_size} rows each, which is the `min_size` in use"),
        )),
        false => Ok(()),
    }
}

/// Refuses a series with fewer rows than so many changes need.
///
/// # Errors
/// If it has.
pub fn check_changes(series: &Series, changes: usize, min_size: usize) -> Result<()> {
    if changes < series.len() / min_size {
        return Ok(());
    }
    let reason = format!("{changes} changes need `min_size` rows in each segment");
    Err(Error::too_few_rows_because((changes + 1).saturating_mul(min_size), series.len(), reason))
}

/// Refuses a number of changes that a greedy search has fallen short of.
///
/// # Errors
/// If it has.
pub fn check_reached(changes: usize, found: usize) -> Result<()> {
    if found >= changes {
        return Ok(());
    }
    let allowed = format!("at most {found}, as no segment is then left to split");
    Err(Error::invalid(CHANGES.key(), changes, allowed))
}

/// Refuses more than `most` of the `rows` or the `columns`. `reason` completes the phrase "it must be at most so many".
///
/// # Errors
/// If there are more.
pub fn check_at_most(what: &str, count: usize, most: usize, reason: &str) -> Result<()> {
    match count > most {
        true => Err(Error::invalid(what, count, format!("at most {most} {reason}"))),
        false => Ok(()),
    }
}

/// Binary segmentation by a test that takes each stretch afresh, with the `alpha` and `min_size` of resolved settings.
/// `test` gives a stretch's best split, counted from its first row, or `None` if it has nothing to test.
///
/// # Errors
/// If the series is too short, the test fails, or the call is cancelled.
pub fn split_recursively(
    settings: &Settings,
    series: &Series,
    context: &Context<'_>,
    mut test: impl FnMut(Rows<'_>, usize) -> Result<Option<Split>>,
) -> Result<Vec<Split>> {
    let (alpha, min_size) = (ALPHA.get(settings)?, MIN_SIZE.get(settings)?);
    check_rows(series, min_size)?;
    let mut work = 0;
    binary_segmentation(series.len(), |stretch: Range<usize>| {
        // The total is not known in advance, so it stays one pass ahead.
        context.report(work, work + series.len() as u64)?;
        work += stretch.len() as u64;
        if stretch.len() < 2 * min_size {
            return Ok(None);
        }
        let split = test(Rows::from(series).slice(stretch.clone()), min_size)?;
        let significant = split.filter(|split| split.p_value <= alpha);
        Ok(significant.map(|split| Split { at: stretch.start + split.at, ..split }))
    })
}

/// Defines a segmenter's type round a [`Definition`], and its builder with these setters. `seed` gives the builder a seed, and
/// `window_test` says how the method is built as one. The crate must use cpd-core.
#[macro_export]
macro_rules! segmenter_method {
    (
        $(#[$doc:meta])*
        pub struct $name:ident($definition:ty);
        pub struct $builder:ident { $($(#[$setter_doc:meta])* $setter:ident: $type:ty = $setting:expr,)* }
        $(seed = $seed_doc:literal;)?
        $(window_test = $window_test:expr;)?
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $name($builder);

        #[doc = concat!("The settings of [`", stringify!($name), "`]. They are checked by `build`.")]
        #[derive(Debug, Clone, Default)]
        #[must_use]
        pub struct $builder {
            settings: cpd_core::Settings,
            seed: u64,
        }

        impl $name {
            /// Its name and settings, for building it from text.
            pub const METHOD: cpd_core::Method = cpd_core::Method::of_segmenter(
                <$definition as $crate::whole_series::Definition>::NAME,
                <$definition as $crate::whole_series::Definition>::PURPOSE,
                <$definition as $crate::whole_series::Definition>::SETTINGS,
                |given| Ok(Box::new($builder { settings: given.clone(), seed: given.seed()? }.build()?)),
            )
            $(.with_window_test($window_test))?
            .with_capabilities(<$definition as $crate::whole_series::Definition>::capabilities);

            /// The default settings, to change and build from.
            pub fn builder() -> $builder {
                $builder::default()
            }
        }

        impl $builder {
            $($(#[$setter_doc])*
            pub fn $setter(self, $setter: $type) -> Self {
                Self { settings: self.settings.with($setting.key(), $setter), ..self }
            })*

            $(#[doc = $seed_doc]
            pub fn seed(self, seed: u64) -> Self {
                Self { seed, ..self }
            })?

            /// Builds the segmenter.
            ///
            /// # Errors
            /// If a setting is out of range, or does not go with another.
            pub fn build(&self) -> cpd_core::Result<$name> {
                let settings = <$definition as $crate::whole_series::Definition>::resolve(&self.settings)?;
                Ok($name(Self { settings, seed: self.seed }))
            }
        }

        impl cpd_core::Segmenter for $name {
            fn segment_with(
                &self,
                series: &cpd_core::Series,
                context: &cpd_core::Context<'_>,
            ) -> cpd_core::Result<cpd_core::Segmentation> {
                use $crate::whole_series::Definition;
                series.check_without_gaps(<$definition>::NAME)?;
                <$definition>::segment(&self.0.settings, self.0.seed, series, context)
            }
        }
    };
}
