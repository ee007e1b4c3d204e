//! The way from settings to an engine.

use std::marker::PhantomData;

use cpd_core::{Choice, Error, Result, Settings, Value, check_columns};
use cpd_numeric::Level;

use crate::engine::Engine;
use crate::kernel::Statistic;
use crate::search::{Search, Splits};
use crate::settings::{BANDWIDTH, FORM, KERNEL, MAX_WINDOW, MIN_SIZE, SPLITS, WINDOW};

/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 24;

/// The settings of the scorer `M`. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder<M> {
    statistic: Statistic,
    settings: Settings,
    scorer: PhantomData<M>,
}

impl<M> Builder<M> {
    /// How many of the latest samples are searched: 100 unless set, and at most 65,536.
    pub fn window(self, window: usize) -> Self {
        self.with(WINDOW.key(), window)
    }

    /// The fewest samples in either part: a fifth of the window, rounded up, unless set.
    pub fn min_size(self, min_size: usize) -> Self {
        self.with(MIN_SIZE.key(), min_size)
    }

    /// Which splits are tried: all, unless set.
    pub fn splits(self, splits: Splits) -> Self {
        self.with(SPLITS.key(), splits.spelling())
    }

    pub(crate) fn new(statistic: Statistic, settings: Settings) -> Self {
        Self { statistic, settings, scorer: PhantomData }
    }

    pub(crate) fn with(self, key: &str, value: impl Into<Value>) -> Self {
        Self { settings: self.settings.with(key, value), ..self }
    }

    pub(crate) fn engine(&self, columns: usize) -> Result<Engine> {
        let tables = self.statistic.tables_fit(WINDOW.get(&self.settings)?, columns);
        self.engine_on(columns, Level::new(), tables)
    }

    pub(crate) fn engine_on(&self, columns: usize, level: Level, tables: bool) -> Result<Engine> {
        check_columns(columns)?;
        let statistic = match self.statistic {
            Statistic::Cusum(..) => {
                Statistic::Cusum(FORM.get(&self.settings)?, KERNEL.get(&self.settings)?)
            }
            other => other,
        };
        let search = self.search(columns)?;
        Engine::new(statistic, search, BANDWIDTH.given(&self.settings)?, columns, level, tables)
    }

    fn search(&self, columns: usize) -> Result<Search> {
        let window = WINDOW.get(&self.settings)?;
        let splits = SPLITS.get(&self.settings)?;
        let min_total: usize = if self.statistic == Statistic::Tstat { 3 } else { 2 };
        let least = if splits == Splits::Equal { min_total.next_multiple_of(2) } else { min_total };
        let most = MAX_WINDOW.min(MAX_VALUES / columns);
        if !(least..=most).contains(&window) {
            let reason =
                if most < MAX_WINDOW { format!(" for {columns} columns") } else { "".into() };
            return Err(Error::invalid(
                WINDOW.key(),
                window,
                format!("from {least} to {most}{reason}"),
            ));
        }
        let min_size = MIN_SIZE.given(&self.settings)?.unwrap_or(window.div_ceil(5));
        if !(1..=window / 2).contains(&min_size) {
            let allowed = format!("from 1 to {}, half of the window of {window}", window / 2);
            return Err(Error::invalid(MIN_SIZE.key(), min_size, allowed));
        }
        Ok(Search { window, min_size, splits, min_total })
    }
}
