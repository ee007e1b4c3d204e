//! One driver for any scorer that keeps a running summary of standardised samples.
//!
//! A method implements [`Summary`], and [`running_method!`](crate::running_method) gives it its public type, its builder
//! and its entry in the registry.

mod public;
mod standardiser;

use std::fmt::Debug;

use cpd_core::{
    Capabilities, Method, Placement, Preparation, Result, Score, Scorer, Series, SettingInfo,
    Settings, State, check_columns, check_sample,
};
use standardiser::Standardiser;
pub use standardiser::{DEVIATION_BEFORE, LARGEST, MEAN_BEFORE};

/// What such a scorer can do, unless it says otherwise.
pub const CAPABILITIES: Capabilities =
    Capabilities { assumes_standard_noise: true, is_unit_free: false, ..Capabilities::DEFAULT };

/// The same, for one that promises no exact onset.
pub const fn placed_within(rows: usize) -> Capabilities {
    Capabilities { placement: Placement::Within(rows), ..CAPABILITIES }
}

/// What a method remembers of the stream, and how it scores it.
pub trait Summary: Debug + Clone + Send + 'static {
    /// The method's name.
    const NAME: &str;
    /// What it is for, in one line.
    const PURPOSE: &str;
    /// Its settings in the order of the help, with [`MEAN_BEFORE`] and [`DEVIATION_BEFORE`].
    const SETTINGS: &[SettingInfo];
    /// What it can do.
    const CAPABILITIES: Capabilities = CAPABILITIES;
    /// Whether it takes a mean that is neither set nor learned to be 0.
    const ASSUMES_MEAN: bool = true;

    /// An empty summary, for resolved settings.
    ///
    /// # Errors
    /// If the settings do not go together, or with so many columns.
    fn new(settings: &Settings, columns: usize) -> Result<Self>;

    /// Takes the standardised sample of this index, whose values are within ±[`LARGEST`].
    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score>;

    /// Forgets the stream.
    fn clear(&mut self);

    /// Adds what it needs to carry on.
    fn save(&self, state: State) -> State;

    /// The reverse, into a summary that has just been cleared.
    ///
    /// # Errors
    /// If the state is damaged.
    fn restore(&mut self, state: &State) -> Result<()>;

    /// As [`Scorer::cost`].
    fn cost(&self, columns: usize) -> u64 {
        50 * columns as u64
    }

    /// As [`Scorer::preparation`]. Counts are not standardised.
    fn preparation(&self) -> Preparation {
        Preparation::Whitened
    }

    /// As [`Scorer::check_values`].
    ///
    /// # Errors
    /// If the method cannot take one.
    #[inline]
    fn check_values(&self, _sample: &[f64], _row: u64) -> Result<()> {
        Ok(())
    }

    /// Hears whether the mean before the change is set or learned, just before it is cleared.
    fn know_mean(&mut self, _is_known: bool) {}

    /// Each column's part in the latest score, none negative, where it can tell.
    fn column_scores(&self) -> Option<Vec<f64>> {
        None
    }

    /// As [`Scorer::own_threshold`].
    fn own_threshold(&self) -> Option<f64> {
        None
    }

    /// As [`Scorer::overrule`].
    fn overrule(&mut self, _threshold: f64) {}
}

/// The registry's entry for a summary.
pub const fn method<S: Summary>() -> Method {
    Method::of_scorer(S::NAME, S::PURPOSE, S::SETTINGS, |given, columns| {
        Ok(Box::new(Running::<S>::new(given, columns)?))
    })
    .with_capabilities(|_| S::CAPABILITIES)
}

/// A summary as a scorer.
#[derive(Debug, Clone)]
pub struct Running<S> {
    summary: S,
    standardiser: Standardiser,
    /// The settings that do not come from data.
    origin: Settings,
    standardised: Vec<f64>,
    seen: u64,
}

impl<S: Summary> Running<S> {
    /// A scorer for samples of `columns` values.
    ///
    /// # Errors
    /// If a value is not allowed.
    pub fn new(given: &Settings, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let origin = given.resolve(S::SETTINGS)?;
        let summary = S::new(&origin, columns)?;
        let standardiser = match summary.preparation() {
            Preparation::Counts => Standardiser::new(&Settings::new(), columns)?,
            _ => Standardiser::new(&origin, columns)?,
        };
        let mut scorer =
            Self { summary, standardiser, origin, standardised: vec![0.0; columns], seen: 0 };
        scorer.reset();
        Ok(scorer)
    }

    /// Its summary.
    pub fn summary(&self) -> &S {
        &self.summary
    }
}

impl<S: Summary> Scorer for Running<S> {
    #[inline]
    fn columns(&self) -> usize {
        self.standardised.len()
    }

    #[inline]
    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        self.summary.check_values(sample, self.seen)?;
        self.standardiser.apply(sample, &mut self.standardised);
        let mut score = self.summary.step(&self.standardised, self.seen);
        self.seen += 1;
        if let Some(score) = score.as_mut().filter(|score| !score.value.is_finite()) {
            score.value = f64::MAX;
        }
        Ok(score)
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns())?;
        if self.preparation() != Preparation::Counts {
            self.standardiser.learn(reference, &self.origin)?;
        }
        self.reset();
        Ok(())
    }

    fn reset(&mut self) {
        self.summary.know_mean(self.standardiser.is_learned || MEAN_BEFORE.is_set(&self.origin));
        self.summary.clear();
        self.seen = 0;
    }

    fn settings(&self) -> Settings {
        let Standardiser { mean, deviation, is_learned } = &self.standardiser;
        if self.preparation() == Preparation::Counts {
            return self.origin.clone();
        }
        let settings = self.origin.clone().with(DEVIATION_BEFORE.key(), deviation.clone());
        match S::ASSUMES_MEAN || *is_learned {
            true => settings.with(MEAN_BEFORE.key(), mean.clone()),
            false => settings,
        }
    }

    fn save(&self) -> State {
        let state = State::new(S::NAME, self.origin.clone(), self.columns(), self.seen);
        self.summary.save(self.standardiser.save(state))
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(S::NAME, &self.origin, self.columns())?;
        let mut restored = Self { standardiser: Standardiser::restored(state)?, ..self.clone() };
        restored.reset();
        restored.summary.restore(state)?;
        *self = Self { seen: state.seen(), ..restored };
        Ok(())
    }

    fn column_shares(&self) -> Option<Vec<f64>> {
        let scores = self.summary.column_scores()?;
        let total: f64 = scores.iter().sum();
        (total > 0.0).then(|| scores.iter().map(|score| score / total).collect())
    }

    fn own_threshold(&self) -> Option<f64> {
        self.summary.own_threshold()
    }

    fn overrule(&mut self, threshold: f64) {
        self.summary.overrule(threshold);
    }

    fn cost(&self) -> u64 {
        self.summary.cost(self.columns())
    }

    fn preparation(&self) -> Preparation {
        self.summary.preparation()
    }

    fn check_values(&self, sample: &[f64], row: u64) -> Result<()> {
        self.summary.check_values(sample, row)
    }
}
