//! The likelihood ratio LR(h) = n·ln|S| − h·ln|S₁| − (n − h)·ln|S₂|, with uncentred second moments, and the
//! chance of its maximum over h.

use cpd_numeric::linalg::FLOOR;
use cpd_stats::split::Split;
use statrs::distribution::{ChiSquared, Continuous, ContinuousCDF, Normal};

use crate::residuals::Whitened;

/// LR(h) for each h from `min_size` to n − `min_size`.
pub(crate) fn curve(whitened: &Whitened, min_size: usize) -> Vec<f64> {
    let n = whitened.len();
    let (before, after) = (
        volumes(whitened.rows(), whitened.columns),
        volumes(whitened.rows().rev(), whitened.columns),
    );
    (min_size..=n - min_size).map(|h| before[n] - before[h] - after[n - h]).collect()
}

pub(crate) fn best_split(whitened: &Whitened, min_size: usize) -> Split {
    let (at, statistic) = (min_size..).zip(curve(whitened, min_size)).fold((min_size, 0.0), larger);
    Split { at, statistic, p_value: p_value(statistic, whitened.len(), whitened.columns, min_size) }
}

pub(crate) fn larger(best: (usize, f64), next: (usize, f64)) -> (usize, f64) {
    if next.1 > best.1 { next } else { best }
}

/// h·ln|S| of the first h rows, for every h.
///
/// The sums are held as L·D·Lᵀ, which a row updates in O(k²), and their determinant grows by the factor
/// that the update leaves. They start at a floor, so that constant rows score high but finite.
fn volumes<'a>(rows: impl Iterator<Item = &'a [f64]>, columns: usize) -> Vec<f64> {
    let (mut lower, mut diagonal) = (vec![0.0; columns * columns], vec![FLOOR; columns]);
    let (mut rest, mut ln_determinant, mut volumes) =
        (vec![0.0; columns], columns as f64 * FLOOR.ln(), vec![0.0]);
    for (count, row) in (1_u32..).map(f64::from).zip(rows) {
        rest.copy_from_slice(row);
        let mut growth = 1.0;
        for (column, below) in lower.chunks_exact_mut(columns).enumerate() {
            let (component, pivot) = (rest[column], diagonal[column]);
            let grown = growth + component * component / pivot;
            diagonal[column] = pivot * grown / growth;
            let (kept, gain) = (growth / grown, component / (pivot * grown));
            for (entry, rest) in below[column + 1..].iter_mut().zip(&mut rest[column + 1..]) {
                (*entry, *rest) = (*entry * kept + gain * *rest, *rest - component * *entry);
            }
            growth = grown;
        }
        ln_determinant += growth.ln();
        volumes.push(count * (ln_determinant - columns as f64 * count.ln()));
    }
    volumes
}

/// The chance that the largest LR(h) of n Gaussian rows reaches `statistic`.
///
/// Times Box's factor, LR(h) is chi-square with f = k(k + 1)/2. In the time u = ln(h/(n − h)) it is the
/// squared length of an Ornstein–Uhlenbeck process, which crosses a level x at the rate
/// density(x)·(x − f − dx/du). Siegmund's factor ν allows for seeing it only at whole h. The crossings,
/// counted from both ends inwards, are rare and so nearly Poisson.
pub(crate) fn p_value(statistic: f64, n: usize, columns: usize, min_size: usize) -> f64 {
    let (n, k, first) = (n as f64, columns as f64, min_size as f64);
    let freedom = k * (k + 1.0) / 2.0;
    let Ok(chi_square) = ChiSquared::new(freedom) else { return 1.0 };
    let level = |h: f64| {
        statistic
            * (1.0
                - (2.0 * k * k + 3.0 * k - 1.0) / (6.0 * (k + 1.0))
                    * (1.0 / h + 1.0 / (n - h) - 1.0 / n))
    };
    if level(first) <= freedom {
        return 1.0;
    }
    const CELLS: u32 = 40;
    let (start, normal) = ((first / (n - first)).ln(), Normal::standard());
    let (width, place) = (-start / f64::from(CELLS), |u: f64| n / (1.0 + (-u).exp()));
    let crossings = (0..CELLS).map(|cell| {
        let [low, h, high] =
            [0.0, 0.5, 1.0].map(|part| place(start + (f64::from(cell) + part) * width));
        let x = level(h);
        let half = ((x - freedom) / x.sqrt() * (n / (h * (n - h))).sqrt() / 2.0).max(1e-6);
        let nu = (normal.cdf(half) - 0.5) / half / (half * normal.cdf(half) + normal.pdf(half));
        chi_square.ln_pdf(x).exp()
            * ((x - freedom) * width - (level(high) - level(low))).max(0.0)
            * nu
    });
    // The two ends count once when they are the same place, and twice when far apart.
    let at_ends = chi_square.sf(level(first)) * (1.0 + (1.0 - (2.0 * start).exp()).sqrt());
    (-(-at_ends - 2.0 * crossings.sum::<f64>()).exp_m1())
        .max(chi_square.sf(level(first)))
        .max(f64::MIN_POSITIVE)
}
