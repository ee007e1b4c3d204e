//! kl: count each window's rows by bin, add 0.5 to every count, and take KL(P₂‖P₁) = Σ P₂ ln(P₂/P₁).
//!
//! The bins are the first window's clusters, to which rows go by Mahalanobis distance, or else the
//! distinct rows themselves. A bin that neither window uses does not exist.

use cpd_core::{
    Capabilities, Choice, Comparison, Method, Placement, Result, Series, Setting, SettingInfo,
    Settings, WindowTest,
};
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{
    self, AGAINST, Configured, MinRows, Motion, PERMUTATIONS, Side, TwoWindowTest, WINDOW,
};

use crate::categories::{Categories, Counts};
use crate::mixture::{self, MAX_CLUSTERS, Mixture};

const FORM: Setting<Form> = Setting::choice(
    "form",
    "clustered",
    "\"clustered\", or \"categorical\" for a bin per distinct row",
);
const CLUSTERS: Setting<usize> = mixture::CLUSTERS.within(2, MAX_CLUSTERS);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Clustered,
    Categorical,
}

impl Choice for Form {
    const NAMED: &[(&str, Self)] =
        &[("clustered", Self::Clustered), ("categorical", Self::Categorical)];
}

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
pub struct Kl(pub(crate) Configured<Divergence>);

/// The settings of [`Kl`]. They are checked by `build`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct KlBuilder {
    settings: Settings,
    seed: u64,
}

impl KlBuilder {
    /// How many clusters k-means finds: 3 unless set. The first window needs more rows than that.
    pub fn clusters(mut self, clusters: usize) -> Self {
        self.settings = self.settings.with(CLUSTERS.key(), clusters);
        self
    }

    /// Whether each distinct row is a category of its own, in place of clusters. Off unless set.
    pub fn categorical(mut self, categorical: bool) -> Self {
        let form = if categorical { Form::Categorical } else { Form::Clustered };
        self.settings = self.settings.with(FORM.key(), form.spelling());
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
    /// Unless `clusters` is from 2 to 1,000, or left out for categories, and `permutations` is from 1
    /// to a million.
    pub fn build(&self) -> Result<Kl> {
        Configured::new(&self.settings, self.seed).map(Kl)
    }
}

impl Kl {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = two_window::method::<Divergence>();

    /// The default settings, to change and build from.
    pub fn builder() -> KlBuilder {
        KlBuilder::default()
    }
}

impl WindowTest for Kl {
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        self.0.compare(before, after)
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        self.0.evidence(before, after)
    }
}

/// Both windows' counts by bin.
#[derive(Debug, Clone)]
pub(crate) enum Divergence {
    Clustered { mixture: Box<Mixture>, counts: Vec<Counts> },
    Categorical(Categories),
}

impl TwoWindowTest for Divergence {
    const NAME: &str = "kl";
    const PURPOSE: &str =
        "A change in the shares of clusters or categories, by the Kullback-Leibler distance";
    const SETTINGS: &[SettingInfo] =
        &[FORM.info(), CLUSTERS.info(), PERMUTATIONS.info(), WINDOW.info(), AGAINST.info()];

    fn resolve(given: &Settings) -> Result<Settings> {
        let settings = given.resolve(Self::SETTINGS)?;
        if FORM.get(given)? == Form::Clustered {
            return Ok(settings);
        }
        given.forbid(&[CLUSTERS.key()], "for categories")?;
        Ok(settings.without(CLUSTERS.key()))
    }

    fn capabilities(settings: &Settings) -> Capabilities {
        match FORM.get(settings) {
            // In continuous noise every row is a category. The first score makes room for them.
            Ok(Form::Categorical) => Capabilities {
                placement: Placement::WithoutNoise,
                allocates: true,
                ..Capabilities::DEFAULT
            },
            // It sees only counts, whose gap depends also on how large the clusters happen to be.
            _ => Capabilities { placement: Placement::Within(5), ..mixture::CAPABILITIES },
        }
    }

    fn new(settings: &Settings, seed: u64, columns: usize) -> Result<Self> {
        if FORM.get(settings)? == Form::Categorical {
            return Ok(Self::Categorical(Categories::new(columns)));
        }
        let mixture = Box::new(Mixture::new(CLUSTERS.get(settings)?, seed, columns)?);
        Ok(Self::Clustered { counts: vec![[0, 0]; mixture.bins()], mixture })
    }

    fn min_rows(&self) -> MinRows {
        match self {
            Self::Clustered { mixture, .. } => mixture.min_rows(),
            Self::Categorical(_) => {
                MinRows { before: 1, after: 1, reason: "for categories".into() }
            }
        }
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        let Self::Clustered { mixture, counts } = self else {
            return divergence(&Categories::of(before, after).counts);
        };
        mixture.fit(before);
        count(mixture, before, 0, counts);
        count(mixture, after, 1, counts);
        divergence(counts)
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        match self {
            Self::Clustered { mixture, counts } => {
                mixture.follow(before);
                if let (Motion::Fixed, Motion::Slid(left) | Motion::Renewed(left)) =
                    (before.motion, after.motion)
                {
                    counts[mixture.bin(left)][1] -= 1;
                    counts[mixture.bin(after.rows.last())][1] += 1;
                } else {
                    count(mixture, before.rows, 0, counts);
                    count(mixture, after.rows, 1, counts);
                }
                divergence(counts)
            }
            Self::Categorical(categories) => {
                if after.motion == Motion::Fresh {
                    *categories = Categories::of(before.rows, after.rows);
                    categories.reserve(2 * after.rows.len());
                }
                for (index, side) in [before, after].into_iter().enumerate() {
                    if let Motion::Slid(left) | Motion::Renewed(left) = side.motion {
                        categories.remove(left, index);
                        categories.add(side.rows.last(), index);
                    }
                }
                divergence(&categories.counts)
            }
        }
    }
}

/// Counts one window afresh.
fn count(mixture: &mut Mixture, rows: Rows<'_>, side: usize, counts: &mut [Counts]) {
    counts.iter_mut().for_each(|counts| counts[side] = 0);
    rows.iter().for_each(|row| counts[mixture.bin(row)][side] += 1);
}

fn divergence(counts: &[Counts]) -> f64 {
    let bins =
        counts.iter().filter(|&&bin| bin != [0, 0]).map(|bin| bin.map(|count| count as f64 + 0.5));
    let [before, after] =
        bins.clone().fold([0.0; 2], |totals, bin| [totals[0] + bin[0], totals[1] + bin[1]]);
    bins.map(|[a, b]| b / after * ((b * before) / (a * after)).ln()).sum::<f64>().max(0.0)
}
