//! The bookkeeping round the statistic: samples, `gamma`, and saved state.

use cpd_core::{
    Error, Result, Score, Scorer, Series, Settings, State, check_columns, check_sample,
};
use cpd_numeric::{MedianDistance, Width, squared_distance};

use crate::Builder;
use crate::builder::GAMMAS;
use crate::windows::Windows;

/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 22;

/// Kernel change detection on a stream. The onset is the start of the later window.
///
/// Its memory depends on the window and the number of columns alone.
#[derive(Debug, Clone)]
pub struct Kcd {
    settings: Builder,
    columns: usize,
    windows: Windows,
    gamma: Width,
    /// At least the last three windows of samples, oldest first.
    recent: Vec<f64>,
    seen: u64,
    scratch: Vec<f64>,
}

/// 1 over the median squared distance, and whether it is firm.
pub(crate) fn choose_gamma(
    rows: &[f64],
    columns: usize,
    scratch: &mut Vec<f64>,
) -> Option<(f64, bool)> {
    let row = |index: usize| &rows[index * columns..][..columns];
    let median =
        MedianDistance::of(rows.len() / columns, |a, b| squared_distance(row(a), row(b)), scratch)?;
    Some((median.squared.recip().clamp(*GAMMAS.start(), *GAMMAS.end()), median.is_firm))
}

impl Kcd {
    pub(crate) fn new(settings: Builder, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let window = settings.window;
        if window * columns > MAX_VALUES {
            return Err(Error::invalid(
                "window",
                window,
                format!("at most {} for {columns} columns", MAX_VALUES / columns),
            ));
        }
        Ok(Self {
            columns,
            windows: Windows::new(window, settings.nu, settings.tolerance),
            gamma: settings.gamma.map_or(Width::Pending, Width::Set),
            recent: Vec::with_capacity(4 * window * columns),
            seen: 0,
            scratch: MedianDistance::scratch(window),
            settings,
        })
    }

    /// The `gamma` in use, or `None` while it is still to be chosen.
    pub fn gamma(&self) -> Option<f64> {
        self.gamma.value()
    }

    /// The samples on which the next scores depend: two laps of the slots, and the lap under way.
    fn rows_to_keep(&self, seen: u64) -> usize {
        let window = self.settings.window as u64;
        seen.min(2 * window + seen % window) as usize
    }

    fn step(&mut self, rows: std::ops::Range<usize>, count: u64) -> Option<f64> {
        let (gamma, rows) =
            (self.gamma()?, &self.recent[rows.start * self.columns..rows.end * self.columns]);
        self.windows.step(rows, self.columns, count, self.settings.kernel.as_ref(), gamma)
    }

    fn replay(&mut self) -> Option<f64> {
        let kept = self.rows_to_keep(self.seen);
        let start = self.recent.len() / self.columns - kept;
        (1..=kept).fold(None, |_, count| self.step(start..start + count, count as u64))
    }

    fn choose(&mut self) -> Option<f64> {
        let window = self.settings.window;
        let start = self.recent.len().checked_sub(window * self.columns)?;
        let choice = choose_gamma(&self.recent[start..], self.columns, &mut self.scratch);
        self.gamma.choose(choice, window);
        match self.gamma {
            Width::Pending => (self.seen >= 2 * window as u64).then_some(0.0),
            _ => self.replay(),
        }
    }

    fn origin(&self) -> Settings {
        self.settings.settings(self.settings.gamma).with("kernel", self.settings.kernel.name())
    }
}

impl Scorer for Kcd {
    fn columns(&self) -> usize {
        self.columns
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns, self.seen)?;
        let size = self.settings.window * self.columns;
        if self.recent.len() == 4 * size {
            self.recent.drain(..size);
        }
        self.recent.extend_from_slice(sample);
        self.seen += 1;
        let value = match self.gamma.is_due() {
            true => self.choose(),
            false => self.step(0..self.recent.len() / self.columns, self.seen),
        };
        Ok(value.map(|value| Score::new(value, self.seen - self.settings.window as u64)))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns)?;
        if self.settings.gamma.is_none() {
            if reference.len() < 2 {
                return Err(Error::too_few_rows(2, reference.len()));
            }
            let rows: Vec<f64> = reference.iter().flatten().copied().collect();
            let choice = choose_gamma(&rows, self.columns, &mut self.scratch);
            self.gamma = choice.map_or(Width::Pending, |(value, _)| Width::Learned(value));
        }
        self.reset();
        Ok(())
    }

    fn reset(&mut self) {
        self.seen = 0;
        self.recent.clear();
        self.gamma.reset();
    }

    fn settings(&self) -> Settings {
        self.settings.settings(self.gamma())
    }

    fn save(&self) -> State {
        let start = self.recent.len() - self.rows_to_keep(self.seen) * self.columns;
        let state = State::new(Self::METHOD.name(), self.origin(), self.columns, self.seen)
            .with("samples", self.recent[start..].to_vec());
        self.gamma
            .stored("gamma")
            .into_iter()
            .fold(state, |state, (name, own)| state.with(&name, own))
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(Self::METHOD.name(), &self.origin(), self.columns)?;
        let samples = state.rows("samples", |rows| rows == self.rows_to_keep(state.seen()))?;
        let gamma =
            self.gamma.restored("gamma", |name| state.get(name), GAMMAS, self.settings.window);
        self.gamma = gamma.ok_or_else(|| Error::bad_state("its gamma is damaged"))?;
        self.seen = state.seen();
        self.recent.clear();
        self.recent.extend_from_slice(samples);
        self.replay();
        Ok(())
    }
}
