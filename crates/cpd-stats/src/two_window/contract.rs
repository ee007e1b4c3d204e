//! What a test gives the driver, and what it gets.

use std::fmt::Debug;

use cpd_core::{Capabilities, Comparison, Preparation, Result, Setting, SettingInfo, Settings};

use super::settings::Against;
use crate::resample::{Shuffler, permutation_p_value};
use crate::rows::Rows;

/// A statistic of two windows, with the working space that it needs.
///
/// Only the first three constants, [`new`](Self::new) and [`statistic`](Self::statistic) are required.
pub trait TwoWindowTest: Debug + Send + Sized + 'static {
    /// The method's name.
    const NAME: &str;
    /// What it is for, in one line.
    const PURPOSE: &str;
    /// Its settings in the order of the help, with the driver's `permutations`, `window` and `against`. Their
    /// defaults are those listed here.
    const SETTINGS: &[SettingInfo];
    /// A setting that is [chosen](Self::choose) from the data unless given, such as a kernel's bandwidth.
    const CHOSEN: Option<Setting<f64>> = None;

    /// Settings whose defaults are others when it slides.
    const WHEN_SLIDING: &[(&str, f64)] = &[];
    /// The keys of the settings that are only for two whole windows, besides `permutations`.
    const NOT_WHEN_SLIDING: &[&str] = &[];

    /// Checks the given settings, and fills in the defaults. A test overrides this if one setting rules out another.
    ///
    /// # Errors
    /// If a value is not allowed.
    fn resolve(given: &Settings) -> Result<Settings> {
        given.resolve(Self::SETTINGS)
    }

    /// What the statistic can do under resolved settings. If it is seeded, a saved state holds the seed.
    fn capabilities(_settings: &Settings) -> Capabilities {
        Capabilities::DEFAULT
    }

    /// Makes the working space for resolved settings, and rows of `columns` values.
    ///
    /// # Errors
    /// If the settings do not suit so many columns.
    fn new(settings: &Settings, seed: u64, columns: usize) -> Result<Self>;

    /// The fewest rows in each window.
    fn min_rows(&self) -> MinRows {
        MinRows { before: 1, after: 1, reason: "for these columns".into() }
    }

    /// How many earlier rows a sliding window comes with: L − 1, for a test of subsequences of L rows.
    fn lead_in(&self) -> usize {
        0
    }

    /// Makes room to slide a window of this length.
    ///
    /// # Errors
    /// If that would take too much.
    fn reserve(&mut self, _window: usize, _against: Against) -> Result<()> {
        Ok(())
    }

    /// Roughly the nanoseconds that an [`update`](Self::update) takes.
    fn cost(&self, window: usize, _against: Against, columns: usize) -> u64 {
        100 * window as u64 * columns as u64
    }

    /// What a monitor must give it.
    fn preparation(&self) -> Preparation {
        if self.lead_in() > 0 { Preparation::Standardised } else { Preparation::Whitened }
    }

    /// The statistic, which is finite, and higher for a likelier change. It must start from scratch, or the p-value
    /// is too small.
    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64;

    /// The statistic after the windows have moved by a row, for a test that has a quicker way than from scratch.
    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        self.statistic(before.rows, after.rows)
    }

    /// The statistic and its p-value, which is by permutation unless the test has another way.
    fn compare(
        &mut self,
        before: Rows<'_>,
        after: Rows<'_>,
        permutations: Permutations,
    ) -> Comparison {
        permutations.compare(before, after, |before, after| self.statistic(before, after))
    }

    /// The value of [`CHOSEN`](Self::CHOSEN) that these rows suggest, and whether it is firm. One that is not is
    /// chosen once more, a window later. `None` if the rows say nothing of it, as when they are all equal.
    ///
    /// The rows are a reference, or the first full window, or both windows of a comparison.
    fn choose(&mut self, _rows: Rows<'_>) -> Option<(f64, bool)> {
        None
    }

    /// Takes the value of [`CHOSEN`](Self::CHOSEN), be it given, chosen or restored. It is 1 while there is none.
    /// The next [`update`](Self::update) is [fresh](Motion::Fresh).
    fn adopt(&mut self, _value: f64) {}
}

/// The fewest rows that a statistic needs. A sliding window needs the larger number.
#[derive(Debug, Clone)]
pub struct MinRows {
    /// In the first window.
    pub before: usize,
    /// In the second.
    pub after: usize,
    /// Why, such as "for 3 clusters".
    pub reason: String,
}

/// A window, and what has become of it since the last sample.
#[derive(Debug, Clone, Copy)]
pub struct Side<'a> {
    /// Its rows now.
    pub rows: Rows<'a>,
    /// How they differ from those before. If one side is fresh, so is the other.
    pub motion: Motion<'a>,
}

/// What has become of a window.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Motion<'a> {
    /// It is a reference that the test has seen.
    Fixed,
    /// The test has not seen it, or must forget what it has seen.
    Fresh,
    /// It has lost this row, and gained its last. From here on the test must give the same bits as if it were fresh,
    /// since a restored test starts here.
    Renewed(&'a [f64]),
    /// It has lost this row, and gained its last.
    Slid(&'a [f64]),
}

/// The draws behind a p-value.
#[derive(Debug, Clone, Copy)]
pub struct Permutations {
    /// The most that are made.
    pub most: usize,
    /// Their seed.
    pub seed: u64,
}

impl Permutations {
    /// The statistic, and its p-value from shuffling the rows between the windows.
    pub fn compare(
        self,
        before: Rows<'_>,
        after: Rows<'_>,
        mut statistic: impl FnMut(Rows<'_>, Rows<'_>) -> f64,
    ) -> Comparison {
        let observed = statistic(before, after);
        let mut pooled = [before.values, after.values].concat();
        // Stream 0 is left to the statistic.
        let null =
            Shuffler::new(self.seed, 1).null_statistics(&mut pooled, before.columns, |values| {
                let (first, second) = Rows { values, ..before }.split_at(before.len());
                statistic(first, second)
            });
        Comparison::new(observed, Some(permutation_p_value(observed, null, self.most)))
    }
}

/// The test's choice from some rows, kept within the setting's range.
pub(super) fn choose_in_range<T: TwoWindowTest>(
    test: &mut T,
    rows: Rows<'_>,
) -> Option<(f64, bool)> {
    let range = T::CHOSEN?.range();
    let (value, is_firm) = test.choose(rows)?;
    Some((value.clamp(*range.start(), *range.end()), is_firm))
}
