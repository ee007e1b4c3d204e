//! The bandwidth of mb-cusum, and how it is chosen from data.

use std::ops::RangeInclusive;

use cpd_numeric::MedianDistance;

/// Within this range, 1/bandwidth² is neither zero nor infinite.
pub(crate) const ALLOWED: RangeInclusive<f64> = 1e-150..=1e150;

/// Half the median distance.
///
/// On one Gaussian column that is Silverman's rule for 50 samples. Unlike that rule it grows with the
/// number of columns, as distances do, so that a typical pair always has a weight of e⁻².
pub(crate) fn from_median(median: MedianDistance) -> f64 {
    (median.squared.sqrt() / 2.0).clamp(*ALLOWED.start(), *ALLOWED.end())
}
