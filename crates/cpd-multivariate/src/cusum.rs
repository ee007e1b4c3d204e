//! C(h) = (A(h) − h·A(n)/n)/√(2kn), where A sums eᵀS⁻¹e, and Galeano and Peña's search with it.

use std::ops::Range;

use cpd_core::Result;
use cpd_numeric::linalg::dot;

use crate::lrt::larger;
use crate::residuals::{Split, White};

/// The mean amount by which a Gaussian random walk's maximum falls short of Brownian motion's.
const OVERSHOOT: f64 = 0.5826;

/// C(h) for each h from `min_size` to n − `min_size`.
pub(crate) fn curve(white: &White, min_size: usize) -> Vec<f64> {
    let n = white.len();
    let (mean, scale) =
        (dot(&white.values, &white.values) / n as f64, ((2 * white.values.len()) as f64).sqrt());
    let sums = white.rows().scan(0.0, |sum, row| {
        *sum += dot(row, row) - mean;
        Some(*sum / scale)
    });
    sums.take(n - min_size).skip(min_size - 1).collect()
}

pub(crate) fn best_split(white: &White, min_size: usize) -> Split {
    let sizes = curve(white, min_size).into_iter().map(f64::abs);
    let (at, statistic) = (min_size..).zip(sizes).fold((min_size, 0.0), larger);
    Split {
        at,
        statistic,
        p_value: bridge_tail(statistic + OVERSHOOT / (white.len() as f64).sqrt()),
    }
}

/// The chance that a Brownian bridge leaves ±x.
pub(crate) fn bridge_tail(x: f64) -> f64 {
    let term = |j: i32| -2.0 * (-1_f64).powi(j) * (-2.0 * (f64::from(j) * x).powi(2)).exp();
    if x < 0.2 { 1.0 } else { (1..=30).map(term).sum::<f64>().clamp(f64::MIN_POSITIVE, 1.0) }
}

/// Algorithm 1 over the residuals 0 to `len`. `test` gives the significant split of a stretch, if it has one,
/// counted from residual 0.
pub(crate) fn search(
    len: usize,
    min_size: usize,
    test: impl Fn(Range<usize>) -> Result<Option<Split>>,
) -> Result<Vec<Split>> {
    let (mut open, mut candidates) = (0..len, Vec::new());
    while let Some(middle) = test(open.clone())? {
        let (mut first, mut last) = (middle, middle);
        while let Some(earlier) = test(open.start..first.at)? {
            first = earlier;
        }
        while let Some(later) = test(last.at..open.end)? {
            last = later;
        }
        if last.at - first.at < min_size {
            candidates.push(middle);
            break;
        }
        candidates.extend([first, last]);
        open = first.at..last.at;
    }
    candidates.sort_by_key(|split| split.at);

    // Each candidate must be borne out between its neighbours, and takes its figures from there.
    loop {
        let (before, mut index) = (candidates.len(), 0_usize);
        while index < candidates.len() {
            let start = index.checked_sub(1).map_or(0, |previous| candidates[previous].at);
            match test(start..candidates.get(index + 1).map_or(len, |next| next.at))? {
                Some(split) => {
                    candidates[index] = Split { at: candidates[index].at, ..split };
                    index += 1;
                }
                None => drop(candidates.remove(index)),
            }
        }
        if candidates.len() == before {
            return Ok(candidates);
        }
    }
}
