//! density-test: every other row of the first window is a centre of a kernel density estimate f, and the h others are held out. With ℓ
//! and s² for the mean and the variance of ln f on those, δ = Σ (ln f − ℓ) over the M rows of the second window. The statistic is
//!
//! ```text
//! −δ / √(s²·(M + M²/h))
//! ```
//!
//! δ is Kuncheva's Eq. 5. The rest is recalled from Song and others, and was not checked against their paper. The split and the
//! regulariser are this project's own.

mod estimate;

use cpd_core::{Capabilities, Comparison, Placement, Result, Ring, Setting, SettingInfo, Settings};
use cpd_stats::resample::{Shuffler, permutation_p_value};
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{
    AGAINST, Against, MinRows, Motion, PERMUTATIONS, Permutations, Side, TwoWindowTest, WINDOW,
};
use estimate::Estimate;

use crate::limits::check_matrices;

/// Fitting takes time with the square of the centres. A longer window holds out more of its rows.
const MOST_CENTRES: usize = 256;
/// The least s², for a first window that is constant.
const FLOOR: f64 = 1e-12;

const ITERATIONS: Setting<usize> = Setting::count(
    "iterations",
    "5",
    "the rounds of expectation-maximisation for each kernel's covariance",
)
.within(0, 1000);
const SYMMETRIC: Setting<bool> = Setting::flag(
    "symmetric",
    "true",
    "whether it also tests the first window under the second; not for sliding",
);

cpd_stats::two_window_method! {
    /// density-test: how much less likely the second window is than the first, under a kernel density estimate of the first. The
    /// p-value is by permutation.
    ///
    /// ```
    /// use cpd_likelihood::{DensityTest, Series, WindowTest};
    ///
    /// let row = |t: f64, sign: f64| [t.sin(), sign * t.sin() + 0.2 * (3.1 * t).cos()];
    /// let window = |sign| Series::from_rows(&(0..100).map(|t| row(f64::from(t), sign)).collect::<Vec<_>>());
    /// assert!(DensityTest::builder().build()?.compare(&window(1.0)?, &window(-1.0)?)?.p_value < Some(0.01));
    /// # Ok::<(), cpd_likelihood::Error>(())
    /// ```
    pub struct DensityTest(LogDensities);
    pub struct DensityTestBuilder {
        /// The rounds of expectation-maximisation for each kernel's covariance: 5 unless set. With 0, all follow Scott's rule.
        iterations: usize = ITERATIONS,
        /// Whether two whole windows are tested both ways, which also finds a fall in variance. On unless set. Sliding goes one way.
        symmetric: bool = SYMMETRIC,
    }
}

#[derive(Debug, Clone)]
pub(crate) struct LogDensities {
    iterations: usize,
    is_symmetric: bool,
    estimate: Estimate,
    /// ln f − ℓ on the held-out rows, and then on any whole second window.
    gaps: Vec<f64>,
    held_out: usize,
    mean: f64,
    variance: f64,
    /// The same on a sliding second window.
    recent: Ring<f64>,
}

impl LogDensities {
    fn fit(&mut self, rows: Rows<'_>) {
        let step = rows.len().div_ceil(MOST_CENTRES).max(2);
        self.estimate.fit(rows, step, self.iterations);
        let others = rows.iter().enumerate().filter(|(index, _)| index % step != 0);
        self.gaps.clear();
        self.gaps.extend(others.map(|(_, row)| self.estimate.log_density(row)));
        self.held_out = self.gaps.len();
        let first = self.gaps[0];
        self.mean =
            first + self.gaps.iter().map(|log| log - first).sum::<f64>() / self.held_out as f64;
        self.gaps.iter_mut().for_each(|log| *log -= self.mean);
        let squares: f64 = self.gaps.iter().map(|gap| gap * gap).sum();
        self.variance = (squares / (self.held_out - 1) as f64).max(FLOOR);
    }

    fn gap(&mut self, row: &[f64]) -> f64 {
        self.estimate.log_density(row) - self.mean
    }

    /// The statistic of a second window with these gaps.
    fn standardised(&self, gaps: &[f64]) -> f64 {
        let len = gaps.len() as f64;
        let variance = self.variance * (len + len * len / self.held_out as f64);
        0.0 - gaps.iter().sum::<f64>() / variance.sqrt()
    }

    fn one_way(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        self.fit(before);
        for row in after.iter() {
            let gap = self.gap(row);
            self.gaps.push(gap);
        }
        self.standardised(&self.gaps[self.held_out..])
    }

    /// Of the latest [`one_way`](Self::one_way), by shuffling the gaps. Nothing is fitted again.
    fn p_value(&mut self, draws: Permutations, stream: u64) -> f64 {
        let held_out = self.held_out;
        let shortfall = |gaps: &[f64]| -gaps[held_out..].iter().sum::<f64>();
        let observed = shortfall(&self.gaps);
        let null = Shuffler::new(draws.seed, stream).null_statistics(&mut self.gaps, 1, shortfall);
        permutation_p_value(observed, null, draws.most)
    }
}

impl TwoWindowTest for LogDensities {
    const NAME: &str = "density-test";
    const PURPOSE: &str =
        "Rows that are unlikely under a kernel density estimate of the earlier ones";
    const SETTINGS: &[SettingInfo] = &[
        ITERATIONS.info(),
        SYMMETRIC.info(),
        PERMUTATIONS.info(),
        WINDOW.info(),
        AGAINST.with_default("reference").info(),
    ];
    const NOT_WHEN_SLIDING: &[&str] = &[SYMMETRIC.key()];

    fn capabilities(_: &Settings) -> Capabilities {
        Capabilities {
            // The score is divided by a spread that one stray row of the first window inflates.
            placement: Placement::Unspecified,
            allocates: true,
            quick_settings: &[("window", 24.0), ("iterations", 1.0)],
            ..Capabilities::DEFAULT
        }
    }

    fn new(settings: &Settings, _: u64, columns: usize) -> Result<Self> {
        check_matrices(MOST_CENTRES, columns)?;
        Ok(Self {
            iterations: ITERATIONS.get(settings)?,
            is_symmetric: SYMMETRIC.get(settings)?,
            estimate: Estimate::default(),
            gaps: Vec::new(),
            held_out: 0,
            mean: 0.0,
            variance: 0.0,
            recent: Ring::new(0, 0.0),
        })
    }

    fn min_rows(&self) -> MinRows {
        let after = if self.is_symmetric { 4 } else { 1 };
        MinRows { before: 4, after, reason: "for two centres and two rows held out".into() }
    }

    fn reserve(&mut self, window: usize, _: Against) -> Result<()> {
        self.recent = Ring::new(window, 0.0);
        Ok(())
    }

    fn cost(&self, window: usize, against: Against, columns: usize) -> u64 {
        let centres = if against == Against::Reference { MOST_CENTRES } else { window / 2 };
        let of_row = centres.min(MOST_CENTRES) * (8 + columns * columns) / 4;
        let rows = if against == Against::Reference { 1 } else { window * (2 + self.iterations) };
        (of_row * rows) as u64
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        let forwards = self.one_way(before, after);
        if self.is_symmetric { forwards.max(self.one_way(after, before)) } else { forwards }
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        let mut unseen = 1;
        if before.motion != Motion::Fixed {
            self.fit(before.rows);
            unseen = after.rows.len();
        }
        for row in after.rows.iter().skip(after.rows.len() - unseen) {
            let gap = self.gap(row);
            self.recent.push(gap);
        }
        self.standardised(self.recent.as_slice())
    }

    fn compare(&mut self, before: Rows<'_>, after: Rows<'_>, draws: Permutations) -> Comparison {
        let (mut statistic, mut p_value) = (self.one_way(before, after), self.p_value(draws, 1));
        if self.is_symmetric {
            statistic = statistic.max(self.one_way(after, before));
            p_value = (2.0 * p_value.min(self.p_value(draws, 2))).min(1.0);
        }
        Comparison::new(statistic, Some(p_value))
    }
}
