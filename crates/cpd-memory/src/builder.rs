//! Settings, and their validation.

use std::marker::PhantomData;

use cpd_core::{Error, Result, SettingInfo, Settings, check_columns};
use cpd_numeric::Level;

use crate::MbCusum;
use crate::bandwidth;
use crate::engine::Engine;
use crate::kernel::Statistic;
use crate::search::{Search, Splits};

const DEFAULT_WINDOW: usize = 100;
/// mb-ks counts up to `window`²/4 in 32 bits.
const MAX_WINDOW: usize = 65_536;
/// The most values in a window: `window` × columns.
const MAX_VALUES: usize = 1 << 24;

pub(crate) const SPLITS: [(&str, Splits); 2] = [("all", Splits::All), ("equal", Splits::Equal)];
pub(crate) const FORMS: [(&str, Form); 2] =
    [("recurrent", Form::Recurrent), ("exact", Form::Exact)];

/// The settings of every scorer here, and then those of mb-cusum alone.
pub(crate) const SETTINGS: [SettingInfo; 5] = [
    SettingInfo::new("window", "100", "how many of the latest samples are searched"),
    SettingInfo::new("min_size", "a fifth of the window", "the fewest samples in either part"),
    SettingInfo::new("splits", "all", "\"all\", or \"equal\" for parts of one size"),
    SettingInfo::new("form", "recurrent", "\"recurrent\" (Eq. 8) or \"exact\" (Eq. 6)"),
    SettingInfo::new("bandwidth", "half the median distance between samples", "the kernel's width"),
];

/// Which of the paper's two statistics [`MbCusum`] computes.
///
/// The paper presents one as a rewriting of the other, but they differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Eq. 8 and Algorithm 2: each right sample is compared with the samples after it and before it.
    #[default]
    Recurrent,
    /// Eq. 6: each right sample is compared with the whole right part and the whole left part.
    Exact,
}

/// The settings of the scorer `M`. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder<M> {
    statistic: Statistic,
    window: usize,
    min_size: Option<usize>,
    splits: Splits,
    bandwidth: Option<f64>,
    scorer: PhantomData<M>,
}

impl<M> Builder<M> {
    /// How many of the latest samples are searched: 100 unless set, and at most 65,536.
    pub fn window(mut self, window: usize) -> Self {
        self.window = window;
        self
    }

    /// The fewest samples in either part: a fifth of the window, rounded up, unless set.
    pub fn min_size(mut self, min_size: usize) -> Self {
        self.min_size = Some(min_size);
        self
    }

    /// Which splits are tried: all, unless set.
    pub fn splits(mut self, splits: Splits) -> Self {
        self.splits = splits;
        self
    }

    pub(crate) fn new(statistic: Statistic) -> Self {
        Self {
            statistic,
            window: DEFAULT_WINDOW,
            min_size: None,
            splits: Splits::default(),
            bandwidth: None,
            scorer: PhantomData,
        }
    }

    pub(crate) fn with_settings(mut self, settings: &Settings) -> Result<Self> {
        self.window = settings.count("window")?.unwrap_or(self.window);
        self.min_size = settings.count("min_size")?;
        self.splits = settings.choice("splits", &SPLITS)?.unwrap_or_default();
        self.bandwidth = settings.number("bandwidth")?;
        self.statistic = settings.choice("form", &FORMS)?.map_or(self.statistic, Statistic::Cusum);
        Ok(self)
    }

    pub(crate) fn engine(&self, columns: usize) -> Result<Engine> {
        self.engine_on(columns, Level::new(), self.statistic.tables_fit(self.window, columns))
    }

    pub(crate) fn engine_on(&self, columns: usize, level: Level, tables: bool) -> Result<Engine> {
        check_columns(columns)?;
        let search = self.search(columns)?;
        if let Some(value) = self.bandwidth.filter(|own| !bandwidth::ALLOWED.contains(own)) {
            let value = cpd_core::Value::from(value);
            return Err(Error::invalid("bandwidth", value, "from 1e-150 to 1e150"));
        }
        Engine::new(self.statistic, search, self.bandwidth, columns, level, tables)
    }

    fn search(&self, columns: usize) -> Result<Search> {
        let Self { window, splits, .. } = *self;
        let min_total: usize = if self.statistic == Statistic::Tstat { 3 } else { 2 };
        let least = if splits == Splits::Equal { min_total.next_multiple_of(2) } else { min_total };
        let most = MAX_WINDOW.min(MAX_VALUES / columns);
        if !(least..=most).contains(&window) {
            let reason =
                if most < MAX_WINDOW { format!(" for {columns} columns") } else { "".into() };
            return Err(Error::invalid(
                "window",
                window,
                format!("from {least} to {most}{reason}"),
            ));
        }
        let min_size = self.min_size.unwrap_or(window.div_ceil(5));
        if !(1..=window / 2).contains(&min_size) {
            let allowed = format!("from 1 to {}, half of the window of {window}", window / 2);
            return Err(Error::invalid("min_size", min_size, allowed));
        }
        Ok(Search { window, min_size, splits, min_total })
    }
}

impl Builder<MbCusum> {
    /// Which statistic to compute: the recurrent one, unless set. The exact one takes a window of at
    /// most 2,048.
    pub fn form(mut self, form: Form) -> Self {
        self.statistic = Statistic::Cusum(form);
        self
    }

    /// The width of the Gaussian kernel, in the data's units.
    ///
    /// Unless set, it is half the median distance between differing samples of the reference, or else of
    /// the first full window, before which there is no score.
    pub fn bandwidth(mut self, bandwidth: f64) -> Self {
        self.bandwidth = Some(bandwidth);
        self
    }
}
