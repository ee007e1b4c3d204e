//! kl: count each window's rows by bin, add 0.5 to every count, and take KL(P₂‖P₁) = Σ P₂ ln(P₂/P₁).
//!
//! The bins are the first window's clusters, to which rows go by Mahalanobis distance, or else the
//! distinct rows themselves. A bin that neither window uses does not exist.

use cpd_core::{Comparison, Error, Method, Result, Series, SettingInfo, Settings, WindowTest};

use crate::categories::{Categories, Counts};
use crate::mixture::{Clustering, Mixture};
use crate::permutation::{self, Permutations};
use crate::rows::{Pair, Rows};
use crate::sliding::{self, Test};
use crate::spll::CLUSTERS;
use crate::{Against, Sliding};

/// The Kullback–Leibler distance between the windows' shares of some clusters or categories.
///
/// The p-value is by permutation.
///
/// ```
/// use cpd_likelihood::{Kl, Series, WindowTest};
///
/// let before = Series::from_slice(&[[1.0; 20], [2.0; 20]].concat())?;
/// let after = Series::from_slice(&[2.0; 30])?;
/// let result = Kl::builder().categorical(true).build()?.compare(&before, &after)?;
/// assert_eq!(result.p_value, Some(0.001));
/// # Ok::<(), cpd_likelihood::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Kl {
    /// `None` for the categorical form.
    pub(crate) clustering: Option<Clustering>,
    permutations: Permutations,
}

/// The settings of [`Kl`]. They are checked by `build`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct KlBuilder {
    clusters: Option<usize>,
    categorical: bool,
    permutations: Option<usize>,
    seed: u64,
}

impl KlBuilder {
    /// How many clusters k-means finds: 3 unless set. The first window needs more rows than that.
    pub fn clusters(mut self, clusters: usize) -> Self {
        self.clusters = Some(clusters);
        self
    }

    /// Whether each distinct row is a category of its own, in place of clusters. Off unless set.
    pub fn categorical(mut self, categorical: bool) -> Self {
        self.categorical = categorical;
        self
    }

    /// The most shuffles behind a p-value: 999 unless set, so that the least p-value is 0.001.
    pub fn permutations(mut self, permutations: usize) -> Self {
        self.permutations = Some(permutations);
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
    /// Unless `clusters` is from 2 to 1,000, or left out for categories, and `permutations` is from 1
    /// to a million.
    pub fn build(&self) -> Result<Kl> {
        let clustering = match (self.categorical, self.clusters) {
            (true, Some(clusters)) => {
                return Err(Error::invalid("clusters", clusters, "left out for categories"));
            }
            (true, None) => None,
            (false, clusters) => Some(Clustering::new(
                clusters.unwrap_or(Clustering::DEFAULT_CLUSTERS),
                2,
                self.seed,
            )?),
        };
        let permutations =
            Permutations::new(self.permutations.unwrap_or(Permutations::DEFAULT), self.seed)?;
        Ok(Kl { clustering, permutations })
    }
}

impl Kl {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        "kl",
        "A change in the shares of clusters or categories, by the Kullback-Leibler distance",
        &[
            SettingInfo::new(
                "form",
                "clustered",
                "\"clustered\", or \"categorical\" for a bin per distinct row",
            ),
            CLUSTERS,
            permutation::SETTING,
            sliding::WINDOW,
            sliding::AGAINST,
        ],
        |settings, columns| {
            Sliding::from_settings(Test::Kl(Self::from_settings(settings)?), settings, columns)
        },
    )
    .with_window_test(|settings| {
        sliding::forbid_settings(settings)?;
        Ok(Box::new(Self::from_settings(settings)?))
    });

    /// The default settings, to change and build from.
    pub fn builder() -> KlBuilder {
        KlBuilder::default()
    }

    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// Unless the window has more rows than there are clusters.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        Sliding::new(Test::Kl(self.clone()), window, against, columns)
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        let builder = KlBuilder {
            clusters: settings.count(CLUSTERS.key)?,
            categorical: settings
                .choice("form", &[("clustered", false), ("categorical", true)])?
                .unwrap_or(false),
            permutations: settings.count(permutation::SETTING.key)?,
            seed: settings.seed()?,
        };
        builder.build()
    }

    fn prepare(
        &self,
        before: &Series,
        after: &Series,
    ) -> Result<(Pair, impl FnMut(Rows<'_>, Rows<'_>) -> f64)> {
        let pair = Pair::new(before, after, [self.clustering.map_or(1, Clustering::min_rows), 1])?;
        self.clustering.map(|clustering| clustering.check_columns(pair.columns)).transpose()?;
        let mut mixture = self.clustering.map(|clustering| Mixture::new(clustering, pair.columns));
        let statistic = move |before: Rows<'_>, after: Rows<'_>| {
            let Some(mixture) = &mut mixture else {
                return divergence(&Categories::of(before, after).counts);
            };
            mixture.fit(before);
            let mut counts = vec![[0, 0]; mixture.bins()];
            count(mixture, before, 0, &mut counts);
            count(mixture, after, 1, &mut counts);
            divergence(&counts)
        };
        Ok((pair, statistic))
    }
}

/// Counts one window afresh.
pub(crate) fn count(mixture: &mut Mixture, rows: Rows<'_>, side: usize, counts: &mut [Counts]) {
    counts.iter_mut().for_each(|counts| counts[side] = 0);
    rows.iter().for_each(|row| counts[mixture.bin(row)][side] += 1);
}

pub(crate) fn divergence(counts: &[Counts]) -> f64 {
    let bins =
        counts.iter().filter(|&&bin| bin != [0, 0]).map(|bin| bin.map(|count| count as f64 + 0.5));
    let [before, after] =
        bins.clone().fold([0.0; 2], |totals, bin| [totals[0] + bin[0], totals[1] + bin[1]]);
    bins.map(|[a, b]| b / after * ((b * before) / (a * after)).ln()).sum::<f64>().max(0.0)
}

impl WindowTest for Kl {
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        let (pair, statistic) = self.prepare(before, after)?;
        Ok(self.permutations.compare(pair, statistic))
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        let (pair, mut statistic) = self.prepare(before, after)?;
        Ok(statistic(pair.windows().0, pair.windows().1))
    }
}
