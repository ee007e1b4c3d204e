//! The four public scorers, each a name for the engine with one statistic.

use cpd_core::{
    Capabilities, Choice, Method, Placement, Result, Score, Scorer, Series, Settings, State,
};

use crate::builder::Builder;
use crate::engine::Engine;
use crate::kernel::Statistic;
use crate::search::Splits;
use crate::settings::{self, BANDWIDTH, FORM, Form, KERNEL, SPLITS};
use crate::weights::DensityKernel;

macro_rules! scorer {
    ($(#[$doc:meta])* $name:ident, $statistic:expr, $settings:expr, $purpose:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $name(Engine);

        impl $name {
            /// Its name and settings, for building it from text.
            pub const METHOD: Method =
                Method::of_scorer($statistic.name(), $purpose, $settings, |settings, columns| {
                    Ok(Box::new(Builder::<Self>::new($statistic, settings.clone()).build(columns)?))
                })
                .with_capabilities(|settings| capabilities($statistic, settings));

            /// The default settings, to change and build from.
            pub fn builder() -> Builder<Self> {
                Builder::new($statistic, Settings::new())
            }
        }

        impl Builder<$name> {
            /// Builds the scorer, for samples of `columns` values.
            ///
            /// # Errors
            /// If a setting is out of range, or the window cannot hold two parts of `min_size`.
            pub fn build(&self, columns: usize) -> Result<$name> {
                self.engine(columns).map($name)
            }
        }

        impl Scorer for $name {
            fn columns(&self) -> usize {
                self.0.columns()
            }

            fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
                self.0.update(sample)
            }

            fn learn(&mut self, reference: &Series) -> Result<()> {
                self.0.learn(reference)
            }

            fn cost(&self) -> u64 {
                self.0.cost()
            }

            fn reset(&mut self) {
                self.0.reset();
            }

            fn settings(&self) -> Settings {
                self.0.settings()
            }

            fn save(&self) -> State {
                self.0.save()
            }

            fn restore(&mut self, state: &State) -> Result<()> {
                self.0.restore(state)
            }
        }
    };
}

scorer! {
    /// mb-gt: the largest mean Euclidean distance between a left and a right sample.
    ///
    /// ```
    /// use cpd_memory::{MbGt, Score, Scorer};
    ///
    /// let mut scorer = MbGt::builder().min_size(1).build(2)?;
    /// assert_eq!(scorer.update(&[0.0, 0.0])?, None);
    /// assert_eq!(scorer.update(&[3.0, 4.0])?, Some(Score::new(5.0, 1)));
    /// # Ok::<(), cpd_memory::Error>(())
    /// ```
    MbGt,
    Statistic::Gt,
    settings::OF_ALL,
    "Changes of level or growing spread, by the mean distance between earlier and later samples"
}

scorer! {
    /// mb-cusum: the largest log-likelihood ratio between kernel density estimates of the two parts.
    ///
    /// ```
    /// use cpd_memory::{MbCusum, Scorer, Series};
    ///
    /// let mut scorer = MbCusum::builder().build(1)?;
    /// scorer.learn(&Series::from_slice(&[1.0, 2.0, 4.0])?)?;
    /// assert_eq!(scorer.bandwidth(), Some(1.0));
    /// # Ok::<(), cpd_memory::Error>(())
    /// ```
    MbCusum,
    Statistic::Cusum(Form::Recurrent, DensityKernel::Gaussian),
    settings::OF_CUSUM,
    "Any change of distribution, by a likelihood ratio of kernel density estimates"
}

scorer! {
    /// mb-tstat: the largest Euclidean norm, over columns, of the pooled two-sample t.
    ///
    /// A column's t is at most 10¹⁵, which is what two different constant parts score.
    ///
    /// ```
    /// use cpd_memory::{MbTstat, Scorer, Series};
    ///
    /// let series = Series::from_slice(&[0.1, 0.0, 0.2, 9.0, 9.2, 9.1])?;
    /// let scores = MbTstat::builder().min_size(2).build(1)?.update_all(&series)?;
    /// assert_eq!(scores[5].map(|score| score.onset), Some(3));
    /// # Ok::<(), cpd_memory::Error>(())
    /// ```
    MbTstat,
    Statistic::Tstat,
    settings::OF_ALL,
    "Changes of level, by Student's t between earlier and later samples"
}

scorer! {
    /// mb-ks: the largest Kolmogorov–Smirnov distance between the parts in any column, times
    /// √(n₁n₂/(n₁ + n₂)).
    ///
    /// ```
    /// use cpd_memory::{MbKs, Score, Scorer, Series};
    ///
    /// let series = Series::from_slice(&[1.0, 2.0, 30.0, 40.0])?;
    /// let scores = MbKs::builder().min_size(2).build(1)?.update_all(&series)?;
    /// assert_eq!(scores, [None, None, None, Some(Score::new(1.0, 2))]);
    /// # Ok::<(), cpd_memory::Error>(())
    /// ```
    MbKs,
    Statistic::Ks,
    settings::OF_ALL,
    "Any change in a column's distribution, by the Kolmogorov-Smirnov distance"
}

impl MbCusum {
    /// The bandwidth in use, or `None` while it is still to be chosen.
    pub fn bandwidth(&self) -> Option<f64> {
        self.0.bandwidth()
    }
}

impl Builder<MbCusum> {
    /// Which statistic to compute: the recurrent one, unless set. The exact one takes a window of at
    /// most 2,048.
    pub fn form(self, form: Form) -> Self {
        self.with(FORM.key(), form.spelling())
    }

    /// The kernel of the density estimates: the Gaussian, unless set.
    pub fn kernel(self, kernel: DensityKernel) -> Self {
        self.with(KERNEL.key(), kernel.spelling())
    }

    /// The width of the kernel, in the data's units.
    ///
    /// Unless set, it is half the median distance between differing samples of the reference, or else of
    /// the first full window, before which there is no score.
    pub fn bandwidth(self, bandwidth: f64) -> Self {
        self.with(BANDWIDTH.key(), bandwidth)
    }
}

fn capabilities(statistic: Statistic, settings: &Settings) -> Capabilities {
    let placement = match FORM.get(settings) {
        // Eq. 6 gains from any left part that is far from the new samples, even one that ends early.
        Ok(Form::Exact) => Placement::WithoutNoise,
        // A sample of noise beyond the reach of all others scores as high as a change.
        _ if KERNEL.get(settings) != Ok(DensityKernel::Gaussian) => Placement::WithoutNoise,
        _ => Placement::Within(0),
    };
    // mb-cusum waits for a full window, in which equal parts cannot meet before the middle.
    let has_two_windows =
        matches!(statistic, Statistic::Cusum(..)) && SPLITS.get(settings) == Ok(Splits::Equal);
    Capabilities { placement, has_two_windows, ..Capabilities::DEFAULT }
}
