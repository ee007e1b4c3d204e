//! hotelling: for windows of M₁ and M₂ rows, M in all, with a pooled covariance S of rank n,
//!
//! F = M₁M₂(M − n − 1) / (n(M − 2)M) · (μ₁ − μ₂)ᵀ S⁺ (μ₁ − μ₂),
//!
//! which has n and M − n − 1 degrees of freedom.

use cpd_core::{Comparison, Error, Method, Result, Series, WindowTest};
use cpd_numeric::linalg::{FLOOR, Moments, Whitener, dot, small_distance};

use crate::fisher::ln_tail;
use crate::rows::{Pair, check_matrices};
use crate::sliding::{self, Test};
use crate::{Against, Sliding};

/// Hotelling's T² test for a change of mean. Its statistic is T², scaled to follow Fisher's F.
///
/// Constant and linearly dependent columns are allowed for, and units do not matter. The p-value
/// assumes independent rows, and is exact if they are Gaussian.
///
/// ```
/// use cpd_likelihood::{Hotelling, Series, WindowTest};
///
/// let before = Series::from_slice(&[1.0, 2.0, 3.0])?;
/// let after = Series::from_slice(&[7.0, 8.0, 9.0])?;
/// let result = Hotelling::new().compare(&before, &after)?;
/// assert!((result.statistic - 54.0).abs() < 1e-9 && result.p_value < Some(0.002));
/// # Ok::<(), cpd_likelihood::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Hotelling {}

impl Hotelling {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        "hotelling",
        "A change of mean in correlated columns, by Hotelling's test between two windows",
        &[sliding::WINDOW, sliding::AGAINST],
        |settings, columns| Sliding::from_settings(Test::Hotelling, settings, columns),
    )
    .with_window_test(|settings| {
        sliding::forbid_settings(settings)?;
        Ok(Box::new(Self::new()))
    });

    /// The test. It has no settings.
    pub const fn new() -> Self {
        Self {}
    }

    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// Unless two windows hold at least `columns` + 2 rows.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        Sliding::new(Test::Hotelling, window, against, columns)
    }

    /// F, and the logarithm of its p-value.
    fn test(before: &Series, after: &Series) -> Result<(f64, f64)> {
        let pair = Pair::new(before, after, [1, 1])?;
        let (columns, rows) = (pair.columns, pair.both().len());
        check_matrices(Sums::MATRICES, columns)?;
        let mut sums = Sums::new(columns);
        sums.before.refill(pair.windows().0.iter());
        sums.after.refill(pair.windows().1.iter());
        // Rows that span all the room they have leave nothing to judge the gap by.
        if rows < columns + 2 && (rows < 3 || spans_all(&pair)) {
            return Err(Error::too_few_rows_because(
                columns + 2,
                rows,
                "the two windows need two more rows than columns",
            ));
        }
        let (f, rank) = sums.statistic();
        Ok((f, ln_tail(f, rank, rows - rank - 1)))
    }
}

fn spans_all(pair: &Pair) -> bool {
    let (mut moments, mut whitener) = (Moments::new(pair.columns), Whitener::new(pair.columns));
    moments.refill(pair.both().iter());
    whitener.fit([moments.scatter()], moments.count() - 1, |_| 0.0);
    whitener.rank() + 2 > moments.count()
}

impl WindowTest for Hotelling {
    /// Fails also if there are too few rows for the number of independent columns.
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        let (f, ln_p) = Self::test(before, after)?;
        Ok(Comparison::new(f, Some(ln_p.exp().max(f64::MIN_POSITIVE))))
    }

    /// Minus the logarithm of the p-value, which allows for the rank and does not underflow.
    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        Ok(-Self::test(before, after)?.1)
    }
}

/// All that the statistic needs of the two windows.
#[derive(Debug, Clone)]
pub(crate) struct Sums {
    pub(crate) before: Moments,
    pub(crate) after: Moments,
    whitener: Whitener,
    scratch: [Vec<f64>; 2],
}

impl Sums {
    pub(crate) const MATRICES: usize = 4;

    pub(crate) fn new(columns: usize) -> Self {
        Self {
            before: Moments::new(columns),
            after: Moments::new(columns),
            whitener: Whitener::new(columns),
            scratch: [vec![0.0; columns], vec![0.0; columns]],
        }
    }

    /// F, and the rank.
    pub(crate) fn statistic(&mut self) -> (f64, usize) {
        let rows = self.before.count() + self.after.count();
        let (distance, rank) = self.distance(rows - 2);
        let rank = rank.min(rows - 2);
        let counts = [self.before.count(), self.after.count(), rows, rank.max(1)];
        let [m1, m2, m, n] = counts.map(|count| count as f64);
        (m1 * m2 * (m - n - 1.0) / (n * (m - 2.0) * m) * distance, rank)
    }

    /// The squared Mahalanobis distance between the means, and the rank.
    fn distance(&mut self, freedom: usize) -> (f64, usize) {
        let Self { before, after, whitener, scratch: [scratch, gap] } = self;
        gap.iter_mut().zip(after.mean_less(before)).for_each(|(out, gap)| *out = gap);
        if let Some(distance) = small_distance(before.scatter(), after.scatter(), gap) {
            return (distance * freedom as f64, gap.len());
        }
        whitener.fit([before.scatter(), after.scatter()], freedom, |_| 0.0);
        // A column with one constant in each window gets a variance of FLOOR times its squared gap.
        let moved = whitener.moved_constants(gap.iter().copied());
        whitener.whiten(after.mean_less(before), scratch, gap);
        (dot(gap, gap) + moved as f64 / FLOOR, whitener.rank() + moved)
    }
}
