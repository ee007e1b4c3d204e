//! The settings that describe the data before and after a change.

use cpd_core::{MAX_MAGNITUDE, Matrix, PerColumn, Setting};
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE};

/// The settings of one density.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Parameters {
    pub(crate) mean: Setting<PerColumn>,
    pub(crate) deviation: Setting<PerColumn>,
    pub(crate) covariance: Setting<Matrix>,
}

const IN_PLACE: &str = "a matrix, in place of the standard deviation";

pub(crate) const BEFORE: Parameters = Parameters {
    mean: MEAN_BEFORE,
    deviation: DEVIATION_BEFORE,
    covariance: Setting::matrix("covariance_before", "the reference's", IN_PLACE),
};

pub(crate) const AFTER: Parameters = Parameters {
    mean: mean("mean_after", "as before", "the mean after, for a chart of that one change"),
    deviation: deviation("deviation_after", "as before", "the standard deviation after"),
    covariance: Setting::matrix("covariance_after", "as before", IN_PLACE),
};

/// The arguments of a density's constructors, which have the same ranges.
pub(crate) const ARGUMENTS: Parameters = Parameters {
    mean: mean("mean", "", ""),
    deviation: deviation("deviation", "", ""),
    covariance: Setting::matrix("covariance", "", ""),
};

type Text = &'static str;

const fn mean(key: Text, default: Text, meaning: Text) -> Setting<PerColumn> {
    Setting::per_column(key, default, meaning).within(-MAX_MAGNITUDE, MAX_MAGNITUDE)
}

/// Within its range, a variance is neither zero nor infinite.
const fn deviation(key: Text, default: Text, meaning: Text) -> Setting<PerColumn> {
    Setting::per_column(key, default, meaning).within(1e-150, 1e150)
}
