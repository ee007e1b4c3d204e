//! The tests as scorers of one type.

use cpd_core::{Result, Score, Scorer, Series, Settings, State};
use cpd_stats::two_window::{self, Configured, Slider};

use crate::density::{DensityTest, LogDensities};
use crate::hotelling::{Hotelling, Sums};
use crate::kdq::{Kdq, Leaves};
use crate::kl::{Divergence, Kl};
use crate::spll::{MeanDistance, Spll};

/// What a [`Sliding`] test compares the latest window with.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Against {
    /// The window just before it. The score peaks after a change, and falls again.
    #[default]
    Previous,
    /// The reference given to [`Scorer::learn`], or else the first window. The score stays up after a change.
    Reference,
}

impl Against {
    fn for_driver(self) -> two_window::Against {
        match self {
            Self::Previous => two_window::Against::Previous,
            Self::Reference => two_window::Against::Reference,
        }
    }
}

/// A window test that slides along a stream. Its score is the test's statistic, and its onset is the
/// start of the latest window.
///
/// Moving clusters are carried from sample to sample, so between renewals they may settle elsewhere
/// than a fresh k-means would. It allocates only to fit clusters, a tree or a density, and for linearly
/// dependent columns.
///
/// ```
/// use cpd_likelihood::{Against, Hotelling, Scorer, Series};
///
/// let series = Series::from_slice(&[1.0, 2.0, 3.0, 7.0, 8.0, 9.0])?;
/// let scores = Hotelling::new().sliding(3, Against::Previous, 1)?.update_all(&series)?;
/// assert!(scores[4].is_none() && scores[5].is_some_and(|score| score.onset == 3));
/// # Ok::<(), cpd_likelihood::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sliding(AnySlider);

#[derive(Debug, Clone)]
enum AnySlider {
    Hotelling(Box<Slider<Sums>>),
    Kl(Box<Slider<Divergence>>),
    Spll(Box<Slider<MeanDistance>>),
    Kdq(Box<Slider<Leaves>>),
    Density(Box<Slider<LogDensities>>),
}

impl Hotelling {
    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// Unless two windows hold at least `columns` + 2 rows.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        let test = Configured::new(&Settings::new(), 0)?;
        let slider = test.sliding(window, against.for_driver(), columns)?;
        Ok(Sliding(AnySlider::Hotelling(Box::new(slider))))
    }
}

impl Kl {
    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// Unless the window has more rows than there are clusters.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        let slider = self.0.sliding(window, against.for_driver(), columns)?;
        Ok(Sliding(AnySlider::Kl(Box::new(slider))))
    }
}

impl Spll {
    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// Unless the window has more rows than there are clusters.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        let slider = self.0.sliding(window, against.for_driver(), columns)?;
        Ok(Sliding(AnySlider::Spll(Box::new(slider))))
    }
}

impl Kdq {
    /// The test as a scorer over the latest `window` samples of `columns` values.
    ///
    /// # Errors
    /// If the window is 0, or too long for the columns.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        let slider = self.0.sliding(window, against.for_driver(), columns)?;
        Ok(Sliding(AnySlider::Kdq(Box::new(slider))))
    }
}

impl DensityTest {
    /// The test as a scorer over the latest `window` samples of `columns` values. It goes one way.
    ///
    /// # Errors
    /// Unless the window has at least 4 rows.
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Sliding> {
        let slider = self.0.sliding(window, against.for_driver(), columns)?;
        Ok(Sliding(AnySlider::Density(Box::new(slider))))
    }
}

/// Calls a method of whichever slider it is, with no dynamic dispatch.
macro_rules! delegate {
    ($slider:expr, $($call:tt)*) => {
        match $slider {
            AnySlider::Hotelling(slider) => slider.$($call)*,
            AnySlider::Kl(slider) => slider.$($call)*,
            AnySlider::Spll(slider) => slider.$($call)*,
            AnySlider::Kdq(slider) => slider.$($call)*,
            AnySlider::Density(slider) => slider.$($call)*,
        }
    };
}

impl Scorer for Sliding {
    fn columns(&self) -> usize {
        delegate!(&self.0, columns())
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        delegate!(&mut self.0, update(sample))
    }

    /// Only a test [against a reference](Against::Reference) has a use for one.
    fn learn(&mut self, reference: &Series) -> Result<()> {
        delegate!(&mut self.0, learn(reference))
    }

    fn cost(&self) -> u64 {
        delegate!(&self.0, cost())
    }

    fn keeps_reference(&self) -> bool {
        delegate!(&self.0, keeps_reference())
    }

    fn reset(&mut self) {
        delegate!(&mut self.0, reset());
    }

    fn settings(&self) -> Settings {
        delegate!(&self.0, settings())
    }

    fn save(&self) -> State {
        delegate!(&self.0, save())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        delegate!(&mut self.0, restore(state))
    }
}
