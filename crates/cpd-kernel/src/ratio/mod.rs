//! The tests that estimate the ratio of two windows' densities directly, as a mixture of Gaussian kernels.
//!
//! A member of a window is a subsequence of `embedding` rows. One window is the numerator N, whose members are the kernels'
//! centres, and the other the denominator D.

mod kliep;
mod rulsif;
mod table;

use std::fmt::Debug;

use cpd_core::{Capabilities, Error, Placement, Result, Setting, SettingInfo, Settings};
use cpd_numeric::{MedianDistance, squared_distance};
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{self, Against, MinRows, Motion, Side, TwoWindowTest};
pub use kliep::{Kliep, KliepBuilder};
pub use rulsif::{Rulsif, RulsifBuilder};
use table::{Kernels, Members, Table};

const WINDOW: Setting<usize> = two_window::WINDOW
    .within(2, 1000)
    .with_meaning("the subsequences in each window, when sliding");
const EMBEDDING: Setting<usize> =
    Setting::count("embedding", "10 when sliding, or else 1", "the rows in a subsequence")
        .within(1, 1000);
const BANDWIDTH: Setting<f64> = Setting::number(
    "bandwidth",
    "half the median distance between subsequences",
    "the kernel's width",
)
.within(1e-150, 1e150);
const SYMMETRIC: Setting<bool> =
    Setting::flag("symmetric", "true", "whether the values of both directions are added");
/// The most values in the subsequences of a sliding window.
const MOST_VALUES: usize = 1 << 22;

/// One direction of a test.
pub(crate) trait Estimator: Debug + Clone + Send + 'static {
    const NAME: &str;
    const PURPOSE: &str;
    const SETTINGS: &[SettingInfo];
    const CAPABILITIES: Capabilities;

    /// With room for so many centres, and members of N.
    fn new(settings: &Settings, centres: usize, members: usize) -> Result<Self>;

    /// The value, from scratch.
    fn fit(&mut self, kernels: Kernels<'_>) -> f64;

    /// The value after the table has moved on. `half` is the window that is N.
    fn follow(&mut self, table: &Table, half: usize) -> f64;

    /// Roughly the nanoseconds that that takes.
    fn cost(window: u64) -> u64;
}

#[derive(Debug, Clone)]
pub(crate) struct Ratio<E> {
    settings: Settings,
    columns: usize,
    embedding: usize,
    /// 2 if it is symmetric, or else 1.
    directions: usize,
    /// 1/(2·bandwidth²).
    gamma: f64,
    sliding: Option<(Table, Vec<E>)>,
    distances: Vec<f64>,
}

impl<E> Ratio<E> {
    fn members<'a>(&self, rows: Rows<'a>) -> Members<'a> {
        Members { rows, embedding: self.embedding }
    }
}

impl<E: Estimator> TwoWindowTest for Ratio<E> {
    const NAME: &str = E::NAME;
    const PURPOSE: &str = E::PURPOSE;
    const SETTINGS: &[SettingInfo] = E::SETTINGS;
    const CHOSEN: Option<Setting<f64>> = Some(BANDWIDTH);
    const WHEN_SLIDING: &[(&str, f64)] = &[(EMBEDDING.key(), 10.0)];

    fn capabilities(settings: &Settings) -> Capabilities {
        Capabilities {
            // A subsequence that straddles a change is like neither side.
            placement: Placement::Within(5),
            is_unit_free: !BANDWIDTH.is_set(settings),
            quick_settings: &[("window", 16.0), ("embedding", 3.0)],
            ..E::CAPABILITIES
        }
    }

    fn new(settings: &Settings, _: u64, columns: usize) -> Result<Self> {
        Ok(Self {
            settings: settings.clone(),
            columns,
            embedding: EMBEDDING.given(settings)?.unwrap_or(1),
            directions: 1 + usize::from(SYMMETRIC.get(settings)?),
            gamma: 0.5,
            sliding: None,
            distances: Vec::new(),
        })
    }

    fn min_rows(&self) -> MinRows {
        let rows = self.embedding + 1;
        MinRows { before: rows, after: rows, reason: "for two subsequences".into() }
    }

    fn lead_in(&self) -> usize {
        self.embedding - 1
    }

    fn reserve(&mut self, window: usize, _: Against) -> Result<()> {
        let most = MOST_VALUES / (window * self.columns);
        if self.embedding > most {
            let allowed = format!("at most {most} for so many columns");
            return Err(Error::invalid(EMBEDDING.key(), self.embedding, allowed));
        }
        let estimators = vec![E::new(&self.settings, window, window)?; self.directions];
        self.sliding = Some((Table::new(window, self.embedding * self.columns), estimators));
        self.distances = MedianDistance::scratch(window);
        Ok(())
    }

    fn cost(&self, window: usize, _: Against, columns: usize) -> u64 {
        (window * self.embedding * columns) as u64 + self.directions as u64 * E::cost(window as u64)
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        let (before, after) = (self.members(before), self.members(after));
        let value = |&(numerator, denominator): &(Members<'_>, Members<'_>)| {
            table::with_kernels(numerator, denominator, self.gamma, |kernels| {
                let estimator = E::new(&self.settings, kernels.centres, kernels.lens[0]);
                estimator.map_or(0.0, |mut estimator| estimator.fit(kernels))
            })
        };
        [(before, after), (after, before)][..self.directions].iter().map(value).sum()
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        let windows = [self.members(before.rows), self.members(after.rows)];
        let Some((table, estimators)) = &mut self.sliding else {
            return self.statistic(before.rows, after.rows);
        };
        let estimators = estimators.iter_mut().enumerate();
        if let Motion::Slid(_) = after.motion {
            table.slide(windows[1].get(windows[1].len() - 1), self.gamma);
            return estimators.map(|(half, estimator)| estimator.follow(table, half)).sum();
        }
        table.fill(windows, self.gamma);
        estimators.map(|(half, estimator)| estimator.fit(table.kernels(half))).sum()
    }

    fn choose(&mut self, rows: Rows<'_>) -> Option<(f64, bool)> {
        let members = self.members(rows);
        let distance = |a, b| squared_distance(members.get(a), members.get(b));
        let median = MedianDistance::of(members.len(), distance, &mut self.distances)?;
        Some((median.squared.sqrt() / 2.0, median.is_firm))
    }

    fn adopt(&mut self, bandwidth: f64) {
        self.gamma = 0.5 / (bandwidth * bandwidth);
    }
}

/// Gives a test its `sliding`.
macro_rules! slides {
    ($name:ident) => {
        impl $name {
            /// The test as a scorer that compares the latest `window` subsequences, of samples of `columns` values, with those
            /// just before.
            ///
            /// # Errors
            /// Unless the window is from 2 to 1,000.
            pub fn sliding(
                &self,
                window: usize,
                columns: usize,
            ) -> Result<impl cpd_core::Scorer + Clone + use<>> {
                self.0.sliding(window, cpd_stats::two_window::Against::Previous, columns)
            }
        }
    };
}
use slides;
