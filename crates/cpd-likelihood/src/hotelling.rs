//! hotelling: for windows of M₁ and M₂ rows, M in all, with a pooled covariance S of rank n,
//!
//! F = M₁M₂(M − n − 1) / (n(M − 2)M) · (μ₁ − μ₂)ᵀ S⁺ (μ₁ − μ₂),
//!
//! which has n and M − n − 1 degrees of freedom.

use cpd_core::{Comparison, Error, Method, Result, Series, SettingInfo, Settings, WindowTest};
use cpd_numeric::linalg::{FLOOR, Moments, Whitener, dot, small_distance};
use cpd_stats::rows::{Rows, check_windows};
use cpd_stats::two_window::{self, AGAINST, MinRows, Motion, Side, TwoWindowTest, WINDOW};

use crate::fisher::ln_tail;
use crate::limits::check_matrices;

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
    pub const METHOD: Method = two_window::method::<Sums>().with_window_test(|settings| {
        two_window::forbid_sliding(settings)?;
        Ok(Box::new(Self::new()))
    });

    /// The test. It has no settings.
    pub const fn new() -> Self {
        Self {}
    }

    /// F, and the logarithm of its p-value.
    fn test(before: &Series, after: &Series) -> Result<(f64, f64)> {
        check_windows(before, after, [1, 1])?;
        let columns = before.columns();
        let rows = before.len() + after.len();
        let mut sums = Sums::with_columns(columns)?;
        sums.refill(before.into(), after.into());
        // Rows that span all the room they have leave nothing to judge the gap by.
        if rows < columns + 2 && (rows < 3 || spans_all(before, after)) {
            return Err(Error::too_few_rows_because(
                columns + 2,
                rows,
                "the two windows need two more rows than columns",
            ));
        }
        let (f, rank) = sums.f_and_rank();
        Ok((f, ln_tail(f, rank, rows - rank - 1)))
    }
}

fn spans_all(before: &Series, after: &Series) -> bool {
    let columns = before.columns();
    let pooled = [before.as_row_major(), after.as_row_major()].concat();
    let mut moments = Moments::new(columns);
    moments.refill(pooled.chunks_exact(columns));
    let mut whitener = Whitener::new(columns);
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
    before: Moments,
    after: Moments,
    whitener: Whitener,
    scratch: [Vec<f64>; 2],
}

impl TwoWindowTest for Sums {
    const NAME: &str = "hotelling";
    const PURPOSE: &str =
        "A change of mean in correlated columns, by Hotelling's test between two windows";
    const SETTINGS: &[SettingInfo] = &[WINDOW.info(), AGAINST.info()];

    fn new(_: &Settings, _: u64, columns: usize) -> Result<Self> {
        Self::with_columns(columns)
    }

    fn min_rows(&self) -> MinRows {
        let columns = self.scratch[0].len();
        let rows = columns.div_ceil(2) + 1;
        MinRows { before: rows, after: rows, reason: format!("for {columns} columns") }
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        self.refill(before, after);
        self.f_and_rank().0
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        follow(&mut self.before, before);
        follow(&mut self.after, after);
        self.f_and_rank().0
    }
}

fn follow(moments: &mut Moments, side: Side<'_>) {
    match side.motion {
        Motion::Fixed => return,
        Motion::Fresh | Motion::Renewed(_) => {}
        Motion::Slid(left) => {
            moments.replace(left, side.rows.last());
            if !moments.is_worn() {
                return;
            }
        }
    }
    moments.refill(side.rows.iter());
}

impl Sums {
    const MATRICES: usize = 4;

    fn with_columns(columns: usize) -> Result<Self> {
        check_matrices(Self::MATRICES, columns)?;
        Ok(Self {
            before: Moments::new(columns),
            after: Moments::new(columns),
            whitener: Whitener::new(columns),
            scratch: [vec![0.0; columns], vec![0.0; columns]],
        })
    }

    fn refill(&mut self, before: Rows<'_>, after: Rows<'_>) {
        self.before.refill(before.iter());
        self.after.refill(after.iter());
    }

    fn f_and_rank(&mut self) -> (f64, usize) {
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
