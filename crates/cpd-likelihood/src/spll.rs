//! spll: cluster the first window by k-means, and pool the covariance within the K clusters, over
//! M₁ − K. The statistic is the mean, over the second window, of the squared Mahalanobis distance to
//! the nearest centre.

use cpd_core::{Comparison, Method, Result, Series, SettingInfo, Settings, WindowTest};

use crate::mixture::{Clustering, Mixture};
use crate::permutation::{self, Permutations};
use crate::rows::{Pair, Rows};
use crate::sliding::{self, Test};
use crate::{Against, Sliding};

pub(crate) const CLUSTERS: SettingInfo =
    SettingInfo::new("clusters", "3", "how many clusters k-means finds in the first window");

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
pub struct Spll {
    pub(crate) clustering: Clustering,
    pub(crate) symmetric: bool,
    permutations: Permutations,
}

/// The settings of [`Spll`]. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct SpllBuilder {
    clusters: usize,
    symmetric: bool,
    permutations: usize,
    seed: u64,
}

impl SpllBuilder {
    /// How many clusters k-means finds: 3 unless set. The first window needs more rows than that.
    pub fn clusters(mut self, clusters: usize) -> Self {
        self.clusters = clusters;
        self
    }

    /// Whether to take the larger of both directions, which also sees a shrinking spread. Off unless set.
    pub fn symmetric(mut self, symmetric: bool) -> Self {
        self.symmetric = symmetric;
        self
    }

    /// The most shuffles behind a p-value: 999 unless set, so that the least p-value is 0.001.
    pub fn permutations(mut self, permutations: usize) -> Self {
        self.permutations = permutations;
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
        Ok(Spll {
            clustering: Clustering::new(self.clusters, 1, self.seed)?,
            symmetric: self.symmetric,
            permutations: Permutations::new(self.permutations, self.seed)?,
        })
    }
}

impl Spll {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        "spll",
        "Samples that do not fit an earlier window: a change of mean, spread or correlation",
        &[
            CLUSTERS,
            SettingInfo::new("symmetric", "false", "whether to take the larger of both directions"),
            permutation::SETTING,
            sliding::WINDOW,
            sliding::AGAINST,
        ],
        |settings, columns| {
            Sliding::from_settings(Test::Spll(Self::from_settings(settings)?), settings, columns)
        },
    )
    .with_window_test(|settings| {
        sliding::forbid_settings(settings)?;
        Ok(Box::new(Self::from_settings(settings)?))
    });

    /// The default settings, to change and build from.
    pub fn builder() -> SpllBuilder {
        let (clusters, permutations) = (Clustering::DEFAULT_CLUSTERS, Permutations::DEFAULT);
        SpllBuilder { clusters, symmetric: false, permutations, seed: 0 }
    }

    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// Unless the window has more rows than there are clusters.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        Sliding::new(Test::Spll(self.clone()), window, against, columns)
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        Self::builder()
            .seed(settings.seed()?)
            .clusters(settings.count(CLUSTERS.key)?.unwrap_or(Clustering::DEFAULT_CLUSTERS))
            .symmetric(settings.flag("symmetric")?.unwrap_or(false))
            .permutations(
                settings.count(permutation::SETTING.key)?.unwrap_or(Permutations::DEFAULT),
            )
            .build()
    }

    fn prepare(
        &self,
        before: &Series,
        after: &Series,
    ) -> Result<(Pair, impl FnMut(Rows<'_>, Rows<'_>) -> f64)> {
        let least = self.clustering.min_rows();
        let pair = Pair::new(before, after, [least, if self.symmetric { least } else { 1 }])?;
        self.clustering.check_columns(pair.columns)?;
        let mut mixture = Mixture::new(self.clustering, pair.columns);
        let statistic = move |before: Rows<'_>, after: Rows<'_>| {
            let mut one_way = |model: Rows<'_>, probe: Rows<'_>| {
                mixture.fit(model);
                total_distance(&mut mixture, probe) / probe.len() as f64
            };
            let forward = one_way(before, after);
            if self.symmetric { forward.max(one_way(after, before)) } else { forward }
        };
        Ok((pair, statistic))
    }
}

pub(crate) fn total_distance(mixture: &mut Mixture, rows: Rows<'_>) -> f64 {
    rows.iter().map(|row| mixture.place(row).distance).sum()
}

impl WindowTest for Spll {
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        let (pair, statistic) = self.prepare(before, after)?;
        Ok(self.permutations.compare(pair, statistic))
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        let (pair, mut statistic) = self.prepare(before, after)?;
        Ok(statistic(pair.windows().0, pair.windows().1))
    }
}
