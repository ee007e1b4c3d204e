//! The bookkeeping round a kernel: checking samples, counting, the bandwidth, and saved state.

use cpd_core::{Choice, Error, Result, Score, Series, Settings, State, check_sample};
use cpd_numeric::{Level, MedianDistance, Width, squared_distance};

use crate::bandwidth;
use crate::history::History;
use crate::kernel::{Kernel, Statistic};
use crate::search::{Best, Search};
use crate::settings::{BANDWIDTH, FORM, KERNEL, MIN_SIZE, SPLITS, WINDOW};
use crate::weights::{DensityKernel, Weights};

#[derive(Debug, Clone)]
pub(crate) struct Engine {
    statistic: Statistic,
    search: Search,
    /// Only mb-cusum has a use for it.
    bandwidth: Width,
    history: History,
    kernel: Kernel,
    level: Level,
    seen: u64,
    scratch: Vec<f64>,
}

impl Engine {
    pub(crate) fn new(
        statistic: Statistic,
        search: Search,
        bandwidth: Option<f64>,
        columns: usize,
        level: Level,
        tables: bool,
    ) -> Result<Self> {
        let pending = matches!(statistic, Statistic::Cusum(..)) && bandwidth.is_none();
        Ok(Self {
            statistic,
            search,
            bandwidth: if pending { Width::Pending } else { Width::Set(bandwidth.unwrap_or(1.0)) },
            kernel: Kernel::new(statistic, search, columns, tables)?,
            history: History::new(search.window, columns),
            level,
            seen: 0,
            scratch: MedianDistance::scratch(if pending { search.window } else { 0 }),
        })
    }

    /// See [`Scorer::cost`](cpd_core::Scorer::cost).
    pub(crate) fn cost(&self) -> u64 {
        let (window, columns) = (self.search.window as u64, self.columns() as u64);
        match self.statistic {
            Statistic::Ks => window * window * columns / 2,
            _ => window * (window / 10 + columns),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.history.now().width()
    }

    pub(crate) fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        self.history.push(sample);
        self.seen += 1;
        let best = if self.bandwidth.is_due() { self.choose_bandwidth() } else { self.step(0) };
        let onset = self.seen - best.right_len as u64;
        Ok((best.right_len > 0).then(|| Score::new(best.value, onset)))
    }

    fn step(&mut self, steps_ago: usize) -> Best {
        let kernel = match self.statistic {
            Statistic::Cusum(_, kernel) => kernel,
            _ => DensityKernel::default(),
        };
        let weights = Weights::new(kernel, self.bandwidth.value().unwrap_or(1.0));
        self.kernel.step(self.level, self.history.before(steps_ago), weights)
    }

    /// Shows the kernel the window's samples from the oldest on, as if it had seen no others.
    fn replay(&mut self) -> Best {
        (0..self.history.now().len).rev().fold(Best::NONE, |_, steps_ago| self.step(steps_ago))
    }

    fn choose_bandwidth(&mut self) -> Best {
        let window = self.history.now();
        if window.len < self.search.window {
            return Best::NONE;
        }
        let distance = |a, b| window.squared_distance(a, b);
        let choice = MedianDistance::of(window.len, distance, &mut self.scratch);
        let choice = choice.map(|median| (bandwidth::from_median(median), median.is_firm));
        self.bandwidth.choose(choice, window.len);
        match self.bandwidth {
            Width::Pending => Best { value: 0.0, right_len: self.search.min_size },
            _ => self.replay(),
        }
    }

    pub(crate) fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns())?;
        if !matches!(self.bandwidth, Width::Set(_)) {
            let rows: Vec<&[f64]> = reference.iter().collect();
            if rows.len() < 2 {
                return Err(Error::too_few_rows(2, rows.len()));
            }
            let distance = |a: usize, b: usize| squared_distance(rows[a], rows[b]);
            self.bandwidth = MedianDistance::of(rows.len(), distance, &mut Vec::new())
                .map_or(Width::Pending, |choice| Width::Learned(bandwidth::from_median(choice)));
        }
        self.reset();
        Ok(())
    }

    pub(crate) fn reset(&mut self) {
        self.history.clear();
        self.seen = 0;
        self.bandwidth.reset();
    }

    pub(crate) fn bandwidth(&self) -> Option<f64> {
        self.bandwidth.value().filter(|_| matches!(self.statistic, Statistic::Cusum(..)))
    }

    pub(crate) fn settings(&self) -> Settings {
        match self.bandwidth() {
            Some(value) => self.given_settings().with(BANDWIDTH.key(), value),
            None => self.given_settings(),
        }
    }

    /// The settings that do not come from data.
    fn given_settings(&self) -> Settings {
        let mut settings = Settings::new()
            .with(WINDOW.key(), self.search.window)
            .with(MIN_SIZE.key(), self.search.min_size)
            .with(SPLITS.key(), self.search.splits.spelling());
        if let Statistic::Cusum(form, kernel) = self.statistic {
            settings = settings.with(FORM.key(), form.spelling());
            // A state with no `kernel` is the Gaussian's.
            if kernel != DensityKernel::Gaussian {
                settings = settings.with(KERNEL.key(), kernel.spelling());
            }
            if let Width::Set(value) = self.bandwidth {
                settings = settings.with(BANDWIDTH.key(), value);
            }
        }
        settings
    }

    pub(crate) fn save(&self) -> State {
        let window = self.history.now();
        let samples = (0..window.len).rev().flat_map(|age| window.sample(age)).collect();
        let state =
            State::new(self.statistic.name(), self.given_settings(), self.columns(), self.seen)
                .with("samples", samples);
        let stored = self.bandwidth.stored(BANDWIDTH.key());
        stored.into_iter().fold(state, |state, (name, numbers)| state.with(&name, numbers))
    }

    pub(crate) fn restore(&mut self, state: &State) -> Result<()> {
        let columns = self.columns();
        state.check_origin(self.statistic.name(), &self.given_settings(), columns)?;
        let rows = state.seen().min(self.search.window as u64) as usize;
        let samples = state.rows("samples", |found| found == rows)?;
        let restored = self.bandwidth.restored(
            BANDWIDTH.key(),
            |name| state.get(name),
            BANDWIDTH.range(),
            rows,
        );
        self.bandwidth = restored.ok_or_else(|| Error::bad_state("its bandwidth is damaged"))?;
        self.history.clear();
        samples.chunks_exact(columns).for_each(|sample| self.history.push(sample));
        self.seen = state.seen();
        if self.bandwidth != Width::Pending {
            self.replay();
        }
        Ok(())
    }
}
