//! C(h) = (A(h) − h·A(n)/n)/√(2kn), where A sums eᵀS⁻¹e.

use cpd_numeric::linalg::dot;
use cpd_stats::laws::OVERSHOOT;
use cpd_stats::split::Split;

use crate::lrt::larger;
use crate::residuals::Whitened;

/// C(h) for each h from `min_size` to n − `min_size`.
pub(crate) fn curve(whitened: &Whitened, min_size: usize) -> Vec<f64> {
    let n = whitened.len();
    let (mean, scale) = (
        dot(&whitened.values, &whitened.values) / n as f64,
        ((2 * whitened.values.len()) as f64).sqrt(),
    );
    let sums = whitened.rows().scan(0.0, |sum, row| {
        *sum += dot(row, row) - mean;
        Some(*sum / scale)
    });
    sums.take(n - min_size).skip(min_size - 1).collect()
}

pub(crate) fn best_split(whitened: &Whitened, min_size: usize) -> Split {
    let sizes = curve(whitened, min_size).into_iter().map(f64::abs);
    let (at, statistic) = (min_size..).zip(sizes).fold((min_size, 0.0), larger);
    Split {
        at,
        statistic,
        p_value: bridge_tail(statistic + OVERSHOOT / (whitened.len() as f64).sqrt()),
    }
}

/// The chance that a Brownian bridge leaves ±x.
pub(crate) fn bridge_tail(x: f64) -> f64 {
    let term = |j: i32| -2.0 * (-1_f64).powi(j) * (-2.0 * (f64::from(j) * x).powi(2)).exp();
    if x < 0.2 { 1.0 } else { (1..=30).map(term).sum::<f64>().clamp(f64::MIN_POSITIVE, 1.0) }
}
