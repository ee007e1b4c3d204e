//! The bandwidth of mb-cusum, and how it is chosen from data.

use cpd_numeric::MedianDistance;

use crate::settings::BANDWIDTH;

/// Half the median distance.
///
/// On one Gaussian column that is Silverman's rule for 50 samples. Unlike that rule it grows with the
/// number of columns, as distances do, so that a typical pair always has a weight of e⁻².
pub(crate) fn from_median(median: MedianDistance) -> f64 {
    let range = BANDWIDTH.range();
    (median.squared.sqrt() / 2.0).clamp(*range.start(), *range.end())
}
