//! What a method declares that it can do. The conformance suites hold it to that.

use crate::ChangeKind;

/// What a method can do under some settings. It states only where it departs from [`DEFAULT`](Self::DEFAULT):
///
/// ```
/// use cpd_core::Capabilities;
///
/// let for_arrays = Capabilities { min_columns: 2, ..Capabilities::DEFAULT };
/// assert!(for_arrays.is_unit_free);
/// ```
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Capabilities {
    /// The fewest columns that it takes.
    pub min_columns: usize,
    /// The most columns that it takes, where that is fewer than a test may try.
    pub max_columns: usize,
    /// Whether, as a segmenter, it takes only counts.
    pub needs_counts: bool,
    /// The plainest kind of change that it finds: of level, or else of spread, correlation or pattern.
    pub finds: ChangeKind,
    /// How well it places a plain change of that kind.
    pub placement: Placement,
    /// Whether it compares two whole windows, and so cannot place a change within a window of either end.
    pub has_two_windows: bool,
    /// Whether it places a change alike at any offset and scale of the data.
    pub is_unit_free: bool,
    /// Whether it takes the mean to be 0 and the standard deviation 1, until it is told or learns others.
    pub assumes_standard_noise: bool,
    /// The relative error of its statistic, which an iterative solver may leave far above rounding.
    pub precision: f64,
    /// How far from 0 its statistic may be on a constant. A ridge keeps it from being 0.
    pub on_constant: f64,
    /// Whether its definition takes the columns in their order.
    pub depends_on_column_order: bool,
    /// Whether it starts afresh after an alarm of its own, and so has no score for a while.
    pub restarts: bool,
    /// Whether it may allocate as it takes a sample.
    pub allocates: bool,
    /// Whether `seed` can change its result.
    pub is_seeded: bool,
    /// Whether, as a segmenter, it leaves out the values that [are missing](crate::Series::is_missing).
    pub takes_gaps: bool,
    /// Whether it makes use of [dates](crate::Series::with_dates), and has no setting in the unit of the times.
    pub uses_dates: bool,
    /// Settings each of which leads to other code, although it is no choice or flag. A setting that the method parses
    /// itself needs one, as nothing else tells a test what it takes.
    pub variants: &'static [(&'static str, f64)],
    /// Settings under which it is quick enough for a test to calibrate a monitor round it.
    pub quick_settings: &'static [(&'static str, f64)],
}

/// How well a method places a plain change. For a scorer, the place is the onset of its highest score.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    /// Within so many rows.
    Within(usize),
    /// Exactly for a step between two constants, with no promise in noise.
    WithoutNoise,
    /// With no promise, as when a score stays up after a change.
    Unspecified,
}

/// What a monitor must give a scorer.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Preparation {
    /// Residuals that are independent and of unit variance, unless it [needs raw values](crate::Scorer::needs_raw_values).
    Whitened,
    /// Values that are only standardised, as it looks for the shape that whitening takes out.
    Standardised,
    /// Counts or flags, as they come.
    Counts,
}

impl Capabilities {
    /// The most that is asked of a method.
    pub const DEFAULT: Self = Self {
        min_columns: 1,
        max_columns: usize::MAX,
        needs_counts: false,
        finds: ChangeKind::Level,
        placement: Placement::Within(0),
        has_two_windows: false,
        is_unit_free: true,
        assumes_standard_noise: false,
        precision: 1e-9,
        on_constant: 1e-12,
        depends_on_column_order: false,
        restarts: false,
        allocates: false,
        is_seeded: false,
        takes_gaps: false,
        uses_dates: false,
        variants: &[],
        quick_settings: &[],
    };
}
