//! spll: cluster the first window by k-means, and pool the covariance within the K clusters, over
//! M₁ − K. The statistic is the mean, over the second window, of the squared Mahalanobis distance to
//! the nearest centre.

use cpd_core::{
    Capabilities, Comparison, Method, Result, Series, Setting, SettingInfo, Settings, WindowTest,
};
use cpd_numeric::linalg::WEAR;
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{
    self, AGAINST, Configured, MinRows, Motion, PERMUTATIONS, Side, TwoWindowTest, WINDOW,
};

use crate::mixture::{self, CLUSTERS, Mixture};

const SYMMETRIC: Setting<bool> =
    Setting::flag("symmetric", "false", "whether to take the larger of both directions");

/// Kuncheva's semiparametric log-likelihood test, for samples that do not fit the first window.
///
/// A column that is constant in the first window and moves in the second scores high but finite. The
/// p-value is by permutation.
///
/// ```
/// use cpd_likelihood::{Series, Spll, WindowTest};
///
/// let before = Series::from_slice(&[-1.0, 1.0, 99.0, 101.0])?;
/// let after = Series::from_slice(&[4.0, 100.0])?;
/// let statistic = Spll::builder().clusters(2).build()?.evidence(&before, &after)?;
/// assert!((statistic - 4.0).abs() < 1e-9);
/// # Ok::<(), cpd_likelihood::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Spll(pub(crate) Configured<MeanDistance>);

/// The settings of [`Spll`]. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct SpllBuilder {
    settings: Settings,
    seed: u64,
}

impl SpllBuilder {
    /// How many clusters k-means finds: 3 unless set. The first window needs more rows than that.
    pub fn clusters(mut self, clusters: usize) -> Self {
        self.settings = self.settings.with(CLUSTERS.key(), clusters);
        self
    }

    /// Whether to take the larger of both directions, which also sees a shrinking spread. Off unless set.
    pub fn symmetric(mut self, symmetric: bool) -> Self {
        self.settings = self.settings.with(SYMMETRIC.key(), symmetric);
        self
    }

    /// The most shuffles behind a p-value: 999 unless set, so that the least p-value is 0.001.
    pub fn permutations(mut self, permutations: usize) -> Self {
        self.settings = self.settings.with(PERMUTATIONS.key(), permutations);
        self
    }

    /// The seed of k-means and of the shuffles: 0 unless set.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Builds the test.
    ///
    /// # Errors
    /// Unless `clusters` is from 1 to 1,000, and `permutations` from 1 to a million.
    pub fn build(&self) -> Result<Spll> {
        Configured::new(&self.settings, self.seed).map(Spll)
    }
}

impl Spll {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = two_window::method::<MeanDistance>();

    /// The default settings, to change and build from.
    pub fn builder() -> SpllBuilder {
        SpllBuilder { settings: Settings::new(), seed: 0 }
    }
}

impl WindowTest for Spll {
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        self.0.compare(before, after)
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        self.0.evidence(before, after)
    }
}

/// The statistic, one way round or both.
#[derive(Debug, Clone)]
pub(crate) struct MeanDistance {
    forward: OneWay,
    backward: Option<OneWay>,
}

impl TwoWindowTest for MeanDistance {
    const NAME: &str = "spll";
    const PURPOSE: &str =
        "Samples that do not fit an earlier window: a change of mean, spread or correlation";
    const SETTINGS: &[SettingInfo] =
        &[CLUSTERS.info(), SYMMETRIC.info(), PERMUTATIONS.info(), WINDOW.info(), AGAINST.info()];

    fn capabilities(_: &Settings) -> Capabilities {
        mixture::CAPABILITIES
    }

    fn new(settings: &Settings, seed: u64, columns: usize) -> Result<Self> {
        let mixture = Mixture::new(CLUSTERS.get(settings)?, seed, columns)?;
        let forward = OneWay { mixture, total: 0.0, peak: 0.0 };
        Ok(Self { backward: SYMMETRIC.get(settings)?.then(|| forward.clone()), forward })
    }

    fn min_rows(&self) -> MinRows {
        let one_way = self.forward.mixture.min_rows();
        if self.backward.is_some() { MinRows { after: one_way.before, ..one_way } } else { one_way }
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        let fresh = |rows| Side { rows, motion: Motion::Fresh };
        self.update(fresh(before), fresh(after))
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        let backward =
            self.backward.as_mut().map_or(0.0, |backward| backward.update(after, before));
        self.forward.update(before, after).max(backward)
    }
}

/// The clusters of one window, and the distances to them of the other's rows.
#[derive(Debug, Clone)]
struct OneWay {
    mixture: Mixture,
    total: f64,
    /// The highest total since it was summed afresh, which bounds its rounding error.
    peak: f64,
}

impl OneWay {
    fn update(&mut self, model: Side<'_>, probe: Side<'_>) -> f64 {
        self.mixture.follow(model);
        let mut is_current = false;
        if let (Motion::Fixed, Motion::Slid(left)) = (model.motion, probe.motion) {
            self.total += self.mixture.place(probe.rows.last()).distance;
            self.peak = self.peak.max(self.total);
            self.total -= self.mixture.place(left).distance;
            is_current = self.total >= WEAR * self.peak;
        }
        if !is_current {
            self.total = probe.rows.iter().map(|row| self.mixture.place(row).distance).sum();
            self.peak = 0.0;
        }
        self.total / probe.rows.len() as f64
    }
}
