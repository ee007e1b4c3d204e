//! The bookkeeping of the charts that keep a few running sums.

use std::fmt::Debug;

use cpd_core::{Direction, Error, Result, Score, Scorer, Series, Settings, State, check_sample};

use crate::ChartBuilder;
use crate::baseline::Baseline;
use crate::parameters::BEFORE;

/// A running sum, and how many of the latest samples it has been away from 0.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sum {
    pub(crate) value: f64,
    pub(crate) run: u64,
}

impl Sum {
    /// Page's step: S ← max(0, S + gain).
    #[inline]
    pub(crate) fn gain(&mut self, gain: f64) {
        self.value = (self.value + gain).max(0.0);
        self.run = if self.value > 0.0 { self.run + 1 } else { 0 };
    }
}

/// What a chart makes of its sums.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub(crate) value: f64,
    pub(crate) run: u64,
    pub(crate) direction: Option<Direction>,
}

impl Reading {
    /// Of the highest among sums that look up and down in turn.
    pub(crate) fn of_highest(sums: &[Sum]) -> Self {
        let higher =
            |best: usize, at: usize| if sums[at].value > sums[best].value { at } else { best };
        let at = (1..sums.len()).fold(0, higher);
        let direction = [Direction::Up, Direction::Down][at % 2];
        let Sum { value, run } = sums[at];
        Self { value, run, direction: (run > 0).then_some(direction) }
    }
}

/// One chart's statistic. It is public only as the bound of [`Chart`], and cannot be named.
pub trait Statistic: Debug + Clone + Send + 'static {
    /// The method's name.
    const NAME: &str;
    /// Whether it allows for the correlation of the columns.
    const IS_JOINT: bool;

    /// Checks the chart's own settings.
    fn new(settings: &Settings, baseline: &Baseline) -> Result<Self>;

    /// Those settings, with the defaults filled in.
    fn settings(&self) -> Settings;

    /// How many sums it keeps.
    fn sums(&self, columns: usize) -> usize;

    /// Takes a sample's gaps from the mean, in deviations, and may overwrite them.
    fn step(&self, baseline: &Baseline, gaps: &mut [f64], sums: &mut [Sum]) -> Reading;

    /// Whether each column has a stretch of the sums to itself.
    fn is_by_column(&self) -> bool {
        true
    }
}

/// A chart of running sums: [`TwoSidedCusum`](crate::TwoSidedCusum), [`MultiCusum`](crate::MultiCusum),
/// [`Mcusum`](crate::Mcusum), [`Ewma`](crate::Ewma) or [`Mewma`](crate::Mewma).
///
/// Its mean and spread before the change are as set, or else those of a [reference](Scorer::learn), or else 0 and 1.
#[derive(Debug, Clone)]
pub struct Chart<S> {
    statistic: S,
    baseline: Baseline,
    sums: Vec<Sum>,
    gaps: Vec<f64>,
    seen: u64,
}

impl<S: Statistic> Chart<S> {
    /// The default settings, to change and build from.
    pub fn builder() -> ChartBuilder<Self> {
        ChartBuilder::new()
    }

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let baseline = Baseline::new(settings, columns, S::IS_JOINT)?;
        let statistic = S::new(settings, &baseline)?;
        let sums = vec![Sum::default(); statistic.sums(columns)];
        Ok(Self { statistic, baseline, sums, gaps: vec![0.0; columns], seen: 0 })
    }

    pub(crate) fn boxed(settings: &Settings, columns: usize) -> Result<Box<dyn Scorer>> {
        Ok(Box::new(Self::new(settings, columns)?))
    }

    fn origin(&self) -> Settings {
        self.baseline.write_given(self.statistic.settings())
    }

    fn rebase(&mut self, baseline: Baseline) -> Result<()> {
        self.statistic = S::new(&self.statistic.settings(), &baseline)?;
        self.baseline = baseline;
        Ok(())
    }
}

impl<S: Statistic> ChartBuilder<Chart<S>> {
    /// Each column's mean before the change.
    pub fn mean_before(self, means: &[f64]) -> Self {
        self.with(BEFORE.mean.key(), means.to_vec())
    }

    /// Each column's deviation before the change.
    pub fn deviation_before(self, deviations: &[f64]) -> Self {
        self.with(BEFORE.deviation.key(), deviations.to_vec())
    }

    pub(crate) fn with_covariance(self, rows: &[impl AsRef<[f64]>]) -> Self {
        let rows: Vec<Vec<f64>> = rows.iter().map(|row| row.as_ref().to_vec()).collect();
        self.with(BEFORE.covariance.key(), rows)
    }

    /// Builds the chart, for samples of `columns` values.
    ///
    /// # Errors
    /// If a setting is out of range, or does not go with another or with the columns.
    pub fn build(&self, columns: usize) -> Result<Chart<S>> {
        Chart::new(&self.settings, columns)
    }
}

impl<S: Statistic> Scorer for Chart<S> {
    fn columns(&self) -> usize {
        self.gaps.len()
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        self.baseline.standardise(sample, &mut self.gaps);
        let reading = self.statistic.step(&self.baseline, &mut self.gaps, &mut self.sums);
        self.seen += 1;
        // `min` also turns NaN into the bound.
        let mut score = Score::new(reading.value.min(f64::MAX), self.seen - reading.run.max(1));
        score.direction = reading.direction;
        Ok(Some(score))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        self.rebase(self.baseline.learned_from(reference)?).map(|()| self.reset())
    }

    fn reset(&mut self) {
        self.sums.fill(Sum::default());
        self.seen = 0;
    }

    fn settings(&self) -> Settings {
        self.baseline.write(self.statistic.settings())
    }

    fn save(&self) -> State {
        self.baseline
            .save(State::new(S::NAME, self.origin(), self.columns(), self.seen))
            .with("sums", self.sums.iter().map(|sum| sum.value).collect())
            .with("runs", self.sums.iter().map(|sum| sum.run as f64).collect())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(S::NAME, &self.origin(), self.columns())?;
        let values = state.numbers("sums", self.sums.len())?;
        let runs = state.counts("runs", self.sums.len(), state.seen())?;
        self.rebase(self.baseline.restored(state)?)
            .map_err(|_| Error::bad_state("its `mean` is damaged"))?;
        self.sums = values.iter().zip(runs).map(|(&value, run)| Sum { value, run }).collect();
        self.seen = state.seen();
        Ok(())
    }

    fn column_shares(&self) -> Option<Vec<f64>> {
        let highest = |sums: &[Sum]| sums.iter().map(|sum| sum.value.abs()).fold(0.0, f64::max);
        let each = self.statistic.is_by_column().then(|| self.sums.len() / self.columns())?;
        shares(self.sums.chunks(each).map(highest).collect())
    }
}

/// Each part over their sum, unless that is 0.
pub(crate) fn shares(mut parts: Vec<f64>) -> Option<Vec<f64>> {
    let total: f64 = parts.iter().sum();
    parts.iter_mut().for_each(|part| *part /= total);
    (total > 0.0).then_some(parts)
}
