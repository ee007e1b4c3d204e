//! omnibus as a scorer like any other, and its saved state.

use cpd_core::{
    Capabilities, Error, Method, Result, Score, Scorer, Series, Settings, State, check_columns,
    check_sample,
};

use super::bank::Bank;
use super::joint::Joint;
use super::{Lesson, NAME, Panel};
use crate::prepare::Cell;
use crate::prepare::filter::CLIP;
use crate::relations::Relations;
use crate::rows::damaged;
use crate::settings::LEAST_ROWS;

/// omnibus: a change of level, spread, correlation or the rate of rare events, or a stuck value, in one column or in
/// many. It is the default [`Monitor`](crate::Monitor)'s method. Its score is a log-likelihood ratio.
///
/// On its own it takes each column to have the mean and standard deviation of a [reference](Scorer::learn), or else 0
/// and 1. It has no settings.
///
/// ```
/// use cpd_monitor::{Omnibus, Scorer};
///
/// let mut omnibus = Omnibus::new(1)?;
/// let scores = [0.3, -1.1, 0.6, 4.0, 5.0, 4.5].map(|value| omnibus.update(&[value]));
/// let last = scores[5].clone()?.unwrap();
/// assert!(last.value > 10.0 && last.onset == 3);
/// # Ok::<(), cpd_monitor::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Omnibus {
    panel: Panel,
    means: Vec<f64>,
    deviations: Vec<f64>,
    cells: Vec<Cell>,
}

impl Omnibus {
    /// Its name, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        NAME,
        "Level, spread, correlation, rare events or a stuck value; the monitor's default",
        &[],
        |_, columns| Ok(Box::new(Self::new(columns)?)),
    )
    .with_capabilities(|_| Capabilities {
        assumes_standard_noise: true,
        precision: 1e-4,
        takes_gaps: true,
        uses_dates: true,
        ..Capabilities::DEFAULT
    });

    /// For samples of `columns` values.
    ///
    /// # Errors
    /// If there are none, or too many.
    pub fn new(columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let (means, deviations) = (vec![0.0; columns], vec![1.0; columns]);
        Ok(Self { panel: Panel::new(columns), means, deviations, cells: vec![Cell::NONE; columns] })
    }
}

fn standardised(value: f64, mean: f64, deviation: f64) -> Cell {
    Cell { value, residual: ((value - mean) / deviation).clamp(-CLIP, CLIP) }
}

impl Scorer for Omnibus {
    fn columns(&self) -> usize {
        self.means.len()
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.panel.seen)?;
        for (column, (cell, &value)) in self.cells.iter_mut().zip(sample).enumerate() {
            *cell = standardised(value, self.means[column], self.deviations[column]);
        }
        let value = self.panel.take(&self.cells);
        let (age, direction) = self.panel.age_and_direction();
        let mut score = Score::new(value, self.panel.seen - age);
        score.direction = direction;
        Ok(Some(score))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns())?;
        reference.check_without_gaps(NAME)?;
        if reference.len() < LEAST_ROWS {
            return Err(Error::too_few_rows(LEAST_ROWS, reference.len()));
        }
        *self = Self::new(self.columns())?;
        let len = reference.len() as f64;
        let lesson = |column: usize| {
            let values: Vec<f64> = reference.column(column).collect();
            let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / len;
            let squares = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>();
            let deviation = (squares / (len - 1.0)).sqrt().max(1e-150);
            (self.means[column], self.deviations[column]) = (mean, deviation);
            let cells = values.iter().map(|&value| standardised(value, mean, deviation)).collect();
            Lesson::plain(cells)
        };
        let lessons = (0..reference.columns()).map(lesson).collect();
        self.panel.learn(lessons);
        Ok(())
    }

    fn reset(&mut self) {
        self.panel.reset();
        self.panel.banks.iter_mut().for_each(|bank| bank.set_latest(f64::NAN));
    }

    fn settings(&self) -> Settings {
        Settings::new()
    }

    fn save(&self) -> State {
        self.panel
            .save()
            .with("means", self.means.clone())
            .with("deviations", self.deviations.clone())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        let panel = Panel::restored(state, self.columns())?;
        let means = state.numbers("means", self.columns())?;
        let deviations = state.numbers("deviations", self.columns())?;
        if deviations.iter().any(|&deviation| deviation <= 0.0) {
            return Err(damaged("deviations"));
        }
        (self.panel, self.means, self.deviations) = (panel, means.into(), deviations.into());
        Ok(())
    }

    fn column_shares(&self) -> Option<Vec<f64>> {
        let evidence = self.panel.evidence();
        let total: f64 = evidence.iter().sum();
        (total > 0.0).then(|| evidence.iter().map(|of_column| of_column / total).collect())
    }
}

impl Panel {
    pub(crate) fn save(&self) -> State {
        let state = State::new(NAME, Settings::new(), self.columns(), self.seen)
            .with("known", vec![self.known as f64])
            .with("settled", vec![self.is_settled.into()])
            .with_part("charts", Bank::save(&self.banks));
        match &self.joint {
            Some(joint) => {
                state.with_part("joint", joint.save()).with_part("relations", self.relations.save())
            }
            None => state,
        }
    }

    pub(crate) fn restored(state: &State, columns: usize) -> Result<Self> {
        state.check_origin(NAME, &Settings::new(), columns)?;
        let mut panel = Self::new(columns);
        panel.banks = Bank::restored(state.part("charts")?, columns)?;
        if columns > 1 {
            panel.joint = Some(Joint::restored(state.part("joint")?, columns)?);
            panel.relations = Relations::restored(state.part("relations")?, columns)?;
        }
        panel.known = state.counts("known", 1, u64::MAX / 4)?[0];
        panel.is_settled = state.counts("settled", 1, 1)?[0] == 1;
        panel.seen = state.seen();
        Ok(panel)
    }
}
