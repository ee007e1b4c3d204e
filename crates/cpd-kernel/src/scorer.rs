//! The bookkeeping round the statistic: samples, `gamma`, and saved state.

use std::sync::Arc;

use cpd_core::{
    Error, Result, Score, Scorer, Series, Settings, State, check_columns, check_sample,
};
use cpd_numeric::{MedianDistance, Width, squared_distance};
use cpd_stats::history::History;
use cpd_stats::rows::Rows;

use crate::kernel::Kernel;
use crate::settings::{self, GAMMA, NU, TOLERANCE, WINDOW};
use crate::windows::Windows;

pub(crate) const NAME: &str = "kcd";
/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 22;

/// Kernel change detection on a stream. The onset is the start of the later window.
///
/// Its memory depends on the window and the number of columns alone.
///
/// ```
/// use cpd_kernel::{Kcd, Scorer, Series};
///
/// let values: Vec<f64> = (0..120).map(|t| f64::from(t * t).sin() + if t < 90 { 0.0 } else { 5.0 }).collect();
/// let scores = Kcd::builder().window(30).build(1)?.update_all(&Series::from_slice(&values)?)?;
/// let (before, across) = (scores[89].unwrap(), scores[119].unwrap());
/// assert!(across.value > 2.0 * before.value && across.onset == 90);
/// # Ok::<(), cpd_kernel::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Kcd {
    /// Those that do not come from data.
    settings: Settings,
    kernel: Arc<dyn Kernel>,
    window: usize,
    columns: usize,
    windows: Windows,
    gamma: Width,
    history: History,
    seen: u64,
    scratch: Vec<f64>,
}

/// 1 over the median squared distance, and whether it is firm.
pub(crate) fn choose_gamma(rows: Rows<'_>, scratch: &mut Vec<f64>) -> Option<(f64, bool)> {
    let median =
        MedianDistance::of(rows.len(), |a, b| squared_distance(rows.row(a), rows.row(b)), scratch)?;
    let range = GAMMA.range();
    Some((median.squared.recip().clamp(*range.start(), *range.end()), median.is_firm))
}

impl Kcd {
    pub(crate) fn new(given: &Settings, kernel: Arc<dyn Kernel>, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let settings = given.resolve(settings::OF_SCORER)?;
        let window = WINDOW.get(&settings)?;
        if window * columns > MAX_VALUES {
            return Err(Error::invalid(
                WINDOW.key(),
                window,
                format!("at most {} for {columns} columns", MAX_VALUES / columns),
            ));
        }
        Ok(Self {
            columns,
            windows: Windows::new(window, NU.get(&settings)?, TOLERANCE.get(&settings)?),
            gamma: GAMMA.given(&settings)?.map_or(Width::Pending, Width::Set),
            history: History::new(window, 0, columns),
            seen: 0,
            scratch: MedianDistance::scratch(window),
            settings,
            kernel,
            window,
        })
    }

    /// The `gamma` in use, or `None` while it is still to be chosen.
    pub fn gamma(&self) -> Option<f64> {
        self.gamma.value()
    }

    /// The samples on which the next scores depend: two laps of the slots, and the lap under way.
    fn rows_to_keep(&self, seen: u64) -> usize {
        let window = self.window as u64;
        seen.min(2 * window + seen % window) as usize
    }

    fn step(&mut self, rows: std::ops::Range<usize>, count: u64) -> Option<f64> {
        let gamma = self.gamma()?;
        let rows = self.history.rows().slice(rows);
        self.windows.step(rows.values, self.columns, count, self.kernel.as_ref(), gamma)
    }

    fn replay(&mut self) -> Option<f64> {
        let kept = self.rows_to_keep(self.seen);
        let start = self.history.rows().len() - kept;
        (1..=kept).fold(None, |_, count| self.step(start..start + count, count as u64))
    }

    fn choose(&mut self) -> Option<f64> {
        let window = self.window;
        if self.history.rows().len() < window {
            return None;
        }
        let choice = choose_gamma(self.history.latest(window), &mut self.scratch);
        self.gamma.choose(choice, window);
        match self.gamma {
            Width::Pending => (self.seen >= 2 * window as u64).then_some(0.0),
            _ => self.replay(),
        }
    }

    fn origin(&self) -> Settings {
        self.settings.clone().with("kernel", self.kernel.name())
    }
}

impl Scorer for Kcd {
    fn columns(&self) -> usize {
        self.columns
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns, self.seen)?;
        self.history.push(sample);
        self.seen += 1;
        let value = match self.gamma.is_due() {
            true => self.choose(),
            false => self.step(0..self.history.rows().len(), self.seen),
        };
        Ok(value.map(|value| Score::new(value, self.seen - self.window as u64)))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns)?;
        if !GAMMA.is_set(&self.settings) {
            if reference.len() < 2 {
                return Err(Error::too_few_rows(2, reference.len()));
            }
            let choice = choose_gamma(reference.into(), &mut self.scratch);
            self.gamma = choice.map_or(Width::Pending, |(value, _)| Width::Learned(value));
        }
        self.reset();
        Ok(())
    }

    fn cost(&self) -> u64 {
        self.window as u64 * (self.window + 2 * self.columns) as u64
    }

    fn reset(&mut self) {
        self.seen = 0;
        self.history.clear();
        self.gamma.reset();
    }

    fn settings(&self) -> Settings {
        match self.gamma() {
            Some(gamma) => self.settings.clone().with(GAMMA.key(), gamma),
            None => self.settings.clone(),
        }
    }

    fn save(&self) -> State {
        let samples = self.history.latest(self.rows_to_keep(self.seen));
        let state = State::new(NAME, self.origin(), self.columns, self.seen)
            .with("samples", samples.values.to_vec());
        self.gamma
            .stored(GAMMA.key())
            .into_iter()
            .fold(state, |state, (name, numbers)| state.with(&name, numbers))
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(NAME, &self.origin(), self.columns)?;
        let samples = state.rows("samples", |rows| rows == self.rows_to_keep(state.seen()))?;
        let gamma =
            self.gamma.restored(GAMMA.key(), |name| state.get(name), GAMMA.range(), self.window);
        self.gamma = gamma.ok_or_else(|| Error::bad_state("its gamma is damaged"))?;
        self.seen = state.seen();
        self.history.restore(samples);
        self.replay();
        Ok(())
    }
}
