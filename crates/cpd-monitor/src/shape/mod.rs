//! What a monitor keeps for a scorer of shape, which gets values that are standardised but not whitened.
//!
//! The law of such a score depends on the shape, so a threshold holds for one regime. After an alarm the monitor gathers the rows that
//! the scorer needs to fill its windows anyway. If the old autoregression still predicts them, it keeps its threshold. If not, it
//! learns from them, and again each time that the regime has grown fourfold, until that is as long as its training.

mod autoregression;
mod sinusoids;
mod surrogate;

pub(crate) use autoregression::MOST_LAGS;
use autoregression::{Autoregression, LEAST_VARIANCE, optimism};
use cpd_core::{Result, Ring, Series, State};
use cpd_stats::rows::Rows;
use cpd_stats::running::LARGEST;
pub(crate) use surrogate::Surrogate;

use crate::rows::{damaged, part};

/// The fewest rows that are gathered after an alarm.
pub(crate) const LEAST_PAUSE: usize = 2 * MOST_LAGS;
/// Only so many of a reference's last rows are modelled.
const MOST_ROWS: usize = 4096;
/// A regime is learned again when it is so many times longer.
const GROWTH: usize = 4;
/// The lead in the BIC from which new rows have a model of their own. Kass and Raftery call it strong evidence.
const STRONG: f64 = 6.0;

#[derive(Debug, Clone)]
struct Column {
    mean: f64,
    deviation: f64,
    /// Of the standardised values. Its errors place an alarm and name its columns.
    predictor: Autoregression,
    past: Ring<f64>,
}

impl Column {
    #[inline]
    fn standardise(&self, value: f64) -> f64 {
        ((value - self.mean) / self.deviation).clamp(-LARGEST, LARGEST)
    }

    /// How much lower the BIC of these standardised values is under a model of their own.
    fn misfit(&self, values: &[f64]) -> f64 {
        let own = Autoregression::fit(values);
        let first = own.coefficients.len().max(self.predictor.coefficients.len());
        let deviance = |model: &Autoregression| -> f64 {
            let errors = model.errors(values, first);
            errors.map(|error| error * error / model.variance + model.variance.ln()).sum()
        };
        let penalty = (own.coefficients.len() + 2) as f64 * (values.len() as f64).ln();
        deviance(&self.predictor) - deviance(&own) - penalty
    }
}

/// What the monitor must do before the next row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Due {
    /// Judge the rows of the pause, and go on.
    Resume,
    /// Learn from the rows of a regime that has grown.
    Review,
}

#[derive(Debug, Clone)]
pub(crate) struct Shape {
    columns: Vec<Column>,
    /// The rows that are gathered after an alarm.
    pub(crate) pause: usize,
    /// The rows of the pause that are yet to come.
    awaited: Option<usize>,
    /// Whether this pause follows one that ended above the threshold.
    is_repeated: bool,
    /// The length of the regime at which it learns again; 0 if it has learned enough.
    review_at: usize,
    /// The rows of the pause, after those of the regime if a review is to come.
    held: Vec<f64>,
}

impl Shape {
    /// Also gives the rows that it has modelled, standardised.
    pub(crate) fn learn(reference: &Series) -> Result<(Self, Series)> {
        let reference = reference.slice(reference.len().saturating_sub(MOST_ROWS)..reference.len());
        let learn = |index: usize| {
            let (mean, deviation) = Rows::from(&reference).mean_and_deviation(index);
            let values: Vec<f64> =
                reference.column(index).map(|value| (value - mean) / deviation).collect();
            let mut predictor = Autoregression::fit(&values);
            predictor.variance *= optimism(values.len(), 1 + predictor.coefficients.len());
            let mut past = Ring::new(MOST_LAGS, 0.0);
            values.iter().for_each(|&value| past.push(value));
            Column { mean, deviation, predictor, past }
        };
        let columns = (0..reference.columns()).map(learn).collect();
        let shape = Self {
            columns,
            pause: LEAST_PAUSE,
            awaited: None,
            is_repeated: false,
            review_at: 0,
            held: Vec::new(),
        };
        let standardised = shape.standardised(&reference)?;
        Ok((shape, standardised))
    }

    pub(crate) fn standardised(&self, rows: &Series) -> Result<Series> {
        let cells = rows.as_row_major().iter().zip(self.columns.iter().cycle());
        let values: Vec<f64> = cells.map(|(&value, column)| column.standardise(value)).collect();
        Series::from_row_major(values, self.columns.len())
    }

    /// Takes a column's value. Gives it standardised, and its standardised prediction error.
    #[inline]
    pub(crate) fn take(&mut self, column: usize, value: f64) -> (f64, f64) {
        if self.awaited.is_some() || self.review_at > 0 {
            self.held.push(value);
        }
        if let (0, Some(awaited)) = (column, &mut self.awaited) {
            *awaited = awaited.saturating_sub(1);
        }
        let column = &mut self.columns[column];
        let standardised = column.standardise(value);
        let error = standardised - column.predictor.predict(column.past.as_slice().iter());
        column.past.push(standardised);
        (standardised, (error / column.predictor.variance.sqrt()).clamp(-1e4, 1e4))
    }

    /// Whether a column has a shape to change: whether its past predicts it.
    pub(crate) fn has_pattern(&self, column: usize) -> bool {
        !self.columns[column].predictor.coefficients.is_empty()
    }

    /// Whether a column is predicted so well that its errors have less than unit variance.
    pub(crate) fn is_quiet(&self, column: usize) -> bool {
        self.columns[column].predictor.variance < 2.0 * LEAST_VARIANCE
    }

    pub(crate) fn is_pausing(&self) -> bool {
        self.awaited.is_some()
    }

    pub(crate) fn start_pause(&mut self) {
        self.awaited = Some(self.pause);
    }

    /// Starts a second pause, unless this one was a second. Says whether it did.
    pub(crate) fn repeat_pause(&mut self) -> bool {
        if !self.is_repeated {
            self.start_pause();
        }
        !std::mem::replace(&mut self.is_repeated, true)
    }

    pub(crate) fn end_pause(&mut self) {
        (self.awaited, self.is_repeated) = (None, false);
        if self.review_at == 0 {
            self.held.clear();
        }
    }

    fn held_rows(&self) -> usize {
        self.held.len() / self.columns.len()
    }

    pub(crate) fn due(&self) -> Option<Due> {
        match self.awaited {
            Some(awaited) => (awaited == 0).then_some(Due::Resume),
            None => {
                (self.review_at > 0 && self.held_rows() >= self.review_at).then_some(Due::Review)
            }
        }
    }

    /// The rows that this is due on.
    pub(crate) fn rows_for(&self, due: Due) -> Result<Series> {
        let len = if due == Due::Resume { self.pause } else { self.held_rows() };
        let values = &self.held[self.held.len() - len * self.columns.len()..];
        Series::from_row_major(values, self.columns.len())
    }

    /// Whether these standardised rows carry on the regime.
    pub(crate) fn fits(&self, rows: &Series) -> bool {
        let allowed = STRONG + 2.0 * (self.columns.len() as f64).ln();
        let fits = |(index, column): (usize, &Column)| {
            column.misfit(&rows.column(index).collect::<Vec<_>>()) < allowed
        };
        self.columns.iter().enumerate().all(fits)
    }

    /// Having learned from these rows, plans to learn again unless they are `enough`.
    pub(crate) fn plan_review(&mut self, rows: &Series, enough: usize) {
        let enough = enough.min(MOST_ROWS);
        if rows.len() < enough {
            let grown = GROWTH * rows.len();
            self.review_at = if 2 * grown > enough { enough } else { grown };
            self.held = rows.as_row_major().into();
        }
    }

    pub(crate) fn save(&self) -> State {
        let counters = [self.pause, self.awaited.map_or(0, |awaited| awaited + 1), self.review_at];
        let state = part("shape", self.columns.len())
            .with("counters", counters.map(|counter| counter as f64).into())
            .with("repeated", vec![self.is_repeated.into()])
            .with("held", self.held.clone());
        self.columns.iter().enumerate().fold(state, |state, (index, column)| {
            let Autoregression { mean, coefficients, variance } = &column.predictor;
            let scalars = [column.mean, column.deviation, *mean, *variance];
            let numbers = [&scalars, column.past.as_slice(), coefficients].concat();
            state.with(&format!("column {index}"), numbers)
        })
    }

    pub(crate) fn restored(state: &State, columns: usize) -> Result<Self> {
        let column = |index: usize| {
            let name = format!("column {index}");
            let len =
                state.get(&name).map_or(0, <[f64]>::len).clamp(4 + MOST_LAGS, 4 + 2 * MOST_LAGS);
            let (scalars, rest) = state.numbers(&name, len)?.split_at(4);
            let (latest, coefficients) = rest.split_at(MOST_LAGS);
            let predictor = Autoregression {
                mean: scalars[2],
                variance: scalars[3],
                coefficients: coefficients.into(),
            };
            if scalars[1] <= 0.0
                || predictor.variance <= 0.0
                || rest.iter().any(|number| number.abs() > LARGEST)
            {
                return Err(damaged(&name));
            }
            let mut past = Ring::new(MOST_LAGS, 0.0);
            past.as_mut_slice().copy_from_slice(latest);
            Ok(Column { mean: scalars[0], deviation: scalars[1], predictor, past })
        };
        let counters = state.counts("counters", 3, u32::MAX.into())?;
        let [pause, awaited, review_at] = [0, 1, 2].map(|at| counters[at] as usize);
        let awaited = awaited.checked_sub(1);
        let gathered = awaited.map_or(Some(0), |awaited| pause.checked_sub(awaited));
        if state.columns() != columns
            || pause < LEAST_PAUSE
            || (1..LEAST_PAUSE).contains(&review_at)
        {
            return Err(damaged("shape"));
        }
        let held =
            state.rows("held", |len| gathered.is_some_and(|gathered| len >= gathered))?.into();
        let columns = (0..columns).map(column).collect::<Result<_>>()?;
        let is_repeated = state.counts("repeated", 1, 1)?[0] == 1;
        Ok(Self { columns, pause, awaited, is_repeated, review_at, held })
    }
}
