//! The bandwidth of mb-cusum, and how it is chosen from data.

use std::ops::RangeInclusive;

/// Within this range, 1/bandwidth² is neither zero nor infinite.
pub(crate) const ALLOWED: RangeInclusive<f64> = 1e-150..=1e150;

/// The median is taken among this many evenly spaced rows at most.
const MAX_ROWS: usize = 256;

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

pub(crate) struct Choice {
    pub(crate) value: f64,
    /// Whether at least half of the pairs differ. If not, a single sample may have set the value.
    pub(crate) is_firm: bool,
}

/// Room for [`choose`] to work on `rows` rows without allocating.
pub(crate) fn scratch(rows: usize) -> Vec<f64> {
    vec![0.0; rows.min(MAX_ROWS).pow(2) / 2]
}

/// Half the median of the distances between rows that differ, or `None` if none do.
///
/// On one Gaussian column that is Silverman's rule for 50 samples. Unlike that rule it grows with the
/// number of columns, as distances do, so that a typical pair always has a weight of e⁻². Leaving out the zeros keeps it sound on counts and on mostly constant data.
pub(crate) fn choose(
    rows: usize,
    squared_distance: impl Fn(usize, usize) -> f64,
    scratch: &mut Vec<f64>,
) -> Option<Choice> {
    let any = (1..rows).map(|row| squared_distance(0, row)).find(|&square| square > 0.0)?;
    let taken = rows.min(MAX_ROWS);
    let row = |index: usize| index * rows / taken;
    scratch.clear();
    for a in 0..taken {
        let squares = (0..a).map(|b| squared_distance(row(a), row(b)));
        scratch.extend(squares.filter(|&square| square > 0.0));
    }
    let middle = scratch.len() / 2;
    let square = match scratch.is_empty() {
        true => any,
        false => *scratch.select_nth_unstable_by(middle, f64::total_cmp).1,
    };
    let value = (square.sqrt() / 2.0).clamp(*ALLOWED.start(), *ALLOWED.end());
    Some(Choice { value, is_firm: 4 * scratch.len() >= taken * (taken - 1) })
}
