//! mmd: the unbiased squared maximum mean discrepancy. It is the mean kernel over distinct pairs within the first window, plus
//! that within the second, less twice the mean across. The kernel is exp(−gamma·‖x − y‖²).

mod blocks;
mod sliding;

use blocks::Blocks;
use cpd_core::{
    Capabilities, Comparison, Error, Placement, Result, Scorer, Setting, SettingInfo, Settings,
};
use cpd_numeric::{MedianDistance, squared_distance};
use cpd_stats::resample::{Shuffler, permutation_p_value};
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{
    AGAINST, Against, MinRows, PERMUTATIONS, Permutations, Side, TwoWindowTest, WINDOW,
};
use sliding::Sums;

use crate::settings::GAMMA;

cpd_stats::two_window_method! {
    /// mmd: Gretton's kernel two-sample test, for any change of distribution. The p-value is by permutation.
    ///
    /// ```
    /// use cpd_kernel::{Mmd, Series, WindowTest};
    ///
    /// let window = |scale: f64| Series::from_slice(&(0..60).map(|t| scale * f64::from(t * t).sin()).collect::<Vec<_>>());
    /// let result = Mmd::builder().build()?.compare(&window(1.0)?, &window(4.0)?)?;
    /// assert_eq!(result.p_value, Some(0.001));
    /// # Ok::<(), cpd_kernel::Error>(())
    /// ```
    pub struct Mmd(Discrepancy);
    pub struct MmdBuilder {
        /// The kernel is exp(−`gamma`·distance²). Unless set, it is 1 over the median squared distance.
        gamma: f64 = GAMMA,
    }
}

impl Mmd {
    /// The test as a scorer that compares the latest `window` samples of `columns` values with those just before.
    ///
    /// # Errors
    /// Unless the window has at least 2 samples.
    pub fn sliding(&self, window: usize, columns: usize) -> Result<impl Scorer + Clone + use<>> {
        self.0.sliding(window, Against::Previous, columns)
    }

    /// The same, but it compares them with the reference given to [`Scorer::learn`], or else with the first window.
    ///
    /// # Errors
    /// As [`sliding`](Self::sliding).
    pub fn sliding_against_reference(
        &self,
        window: usize,
        columns: usize,
    ) -> Result<impl Scorer + Clone + use<>> {
        self.0.sliding(window, Against::Reference, columns)
    }
}

/// A sliding step takes time with the window, and a fresh start with its square.
const LONGEST_WINDOW: usize = 16_384;

/// The statistic, from the sums of the kernel over the pairs within each window, and across.
fn discrepancy(within: [f64; 2], across: f64, lens: [usize; 2]) -> f64 {
    let mean_within = |side: usize| 2.0 * within[side] / (lens[side] * (lens[side] - 1)) as f64;
    mean_within(0) + mean_within(1) - 2.0 * across / (lens[0] * lens[1]) as f64
}

#[derive(Debug, Clone)]
pub(crate) struct Discrepancy {
    gamma: f64,
    columns: usize,
    sums: Option<Sums>,
    distances: Vec<f64>,
}

impl TwoWindowTest for Discrepancy {
    const NAME: &str = "mmd";
    const PURPOSE: &str = "Any change of distribution, by the maximum mean discrepancy";
    const SETTINGS: &[SettingInfo] =
        &[GAMMA.info(), PERMUTATIONS.info(), WINDOW.info(), AGAINST.info()];
    const CHOSEN: Option<Setting<f64>> = Some(GAMMA);

    fn capabilities(settings: &Settings) -> Capabilities {
        Capabilities {
            placement: Placement::Within(1),
            is_unit_free: !GAMMA.is_set(settings),
            ..Capabilities::DEFAULT
        }
    }

    fn new(_: &Settings, _: u64, columns: usize) -> Result<Self> {
        Ok(Self { gamma: 1.0, columns, sums: None, distances: Vec::new() })
    }

    fn min_rows(&self) -> MinRows {
        MinRows { before: 2, after: 2, reason: "to make a pair".into() }
    }

    fn reserve(&mut self, window: usize, against: Against) -> Result<()> {
        if window > LONGEST_WINDOW {
            return Err(Error::invalid(WINDOW.key(), window, format!("at most {LONGEST_WINDOW}")));
        }
        self.sums = Some(Sums::new(window, against, self.columns));
        self.distances = MedianDistance::scratch(window);
        Ok(())
    }

    fn cost(&self, window: usize, against: Against, columns: usize) -> u64 {
        let others = if against == Against::Reference { sliding::MOST_FIXED } else { window };
        ((window + others) * (4 + columns) / 2) as u64
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        Blocks::new(before, after, self.gamma).statistic()
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        match &mut self.sums {
            Some(sums) => sums.update(before, after, self.gamma),
            None => self.statistic(before.rows, after.rows),
        }
    }

    fn compare(&mut self, before: Rows<'_>, after: Rows<'_>, draws: Permutations) -> Comparison {
        let mut blocks = Blocks::new(before, after, self.gamma);
        let (observed, mut shuffler) = (blocks.statistic(), Shuffler::new(draws.seed, 1));
        let null = std::iter::repeat_with(|| blocks.shuffle(&mut shuffler).statistic());
        // The statistic is a difference of terms near 1, so a tie may differ by their rounding.
        Comparison::new(observed, Some(permutation_p_value(observed - 1e-12, null, draws.most)))
    }

    fn choose(&mut self, rows: Rows<'_>) -> Option<(f64, bool)> {
        let distance = |a, b| squared_distance(rows.row(a), rows.row(b));
        let median = MedianDistance::of(rows.len(), distance, &mut self.distances)?;
        Some((median.squared.recip(), median.is_firm))
    }

    fn adopt(&mut self, gamma: f64) {
        self.gamma = gamma;
    }
}
