//! The bandwidth of mb-cusum, and how it is chosen from data.

use std::ops::RangeInclusive;

use cpd_numeric::MedianDistance;

/// Within this range, 1/bandwidth² is neither zero nor infinite.
pub(crate) const ALLOWED: RangeInclusive<f64> = 1e-150..=1e150;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Bandwidth {
    /// The statistic has none.
    Unused,
    /// To be chosen from the first full window that is not constant.
    Pending,
    Set(f64),
    Learned(f64),
    FromStream(f64),
    /// From a mostly constant window, and to be chosen once more after so many samples.
    Provisional(f64, usize),
}

impl Bandwidth {
    pub(crate) fn value(self) -> Option<f64> {
        match self {
            Self::Unused | Self::Pending => None,
            Self::Set(value)
            | Self::Learned(value)
            | Self::FromStream(value)
            | Self::Provisional(value, _) => Some(value),
        }
    }
}

/// Half the median distance.
///
/// On one Gaussian column that is Silverman's rule for 50 samples. Unlike that rule it grows with the
/// number of columns, as distances do, so that a typical pair always has a weight of e⁻².
pub(crate) fn from_median(median: MedianDistance) -> f64 {
    (median.squared.sqrt() / 2.0).clamp(*ALLOWED.start(), *ALLOWED.end())
}
