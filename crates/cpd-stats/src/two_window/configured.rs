//! A two-window test on two whole windows.

use std::marker::PhantomData;

use cpd_core::{Choice, Comparison, Result, Series, Settings, WindowTest};

use super::contract::{Permutations, TwoWindowTest, choose_in_range};
use super::settings::{AGAINST, Against, PERMUTATIONS, WINDOW};
use super::slider::Slider;
use crate::rows::{Rows, check_windows};

/// A test with its checked settings, ready for windows of any width.
#[derive(Debug, Clone)]
pub struct Configured<T> {
    settings: Settings,
    permutations: Permutations,
    test: PhantomData<fn() -> T>,
}

impl<T: TwoWindowTest> Configured<T> {
    /// Checks the settings.
    ///
    /// # Errors
    /// If a value is not allowed.
    pub fn new(given: &Settings, seed: u64) -> Result<Self> {
        let settings = T::resolve(given)?;
        let permutations = Permutations { most: PERMUTATIONS.get(&settings)?, seed };
        Ok(Self { settings, permutations, test: PhantomData })
    }

    /// The test as a scorer.
    ///
    /// # Errors
    /// As [`Slider::new`].
    pub fn sliding(&self, window: usize, against: Against, columns: usize) -> Result<Slider<T>> {
        let settings = self
            .settings
            .clone()
            .with(WINDOW.key(), window)
            .with(AGAINST.key(), against.spelling());
        Slider::new(&settings, self.permutations.seed, columns)
    }

    fn prepare(&self, before: &Series, after: &Series) -> Result<T> {
        let columns = before.columns();
        let mut test = T::new(&self.settings, self.permutations.seed, columns)?;
        let min_rows = test.min_rows();
        check_windows(before, after, [min_rows.before, min_rows.after])?;
        if let Some(setting) = T::CHOSEN {
            // No shuffle changes the pooled rows, so the p-value stays valid.
            let value = setting.given(&self.settings)?.or_else(|| {
                let values = &[before.as_row_major(), after.as_row_major()].concat();
                choose_in_range(&mut test, Rows { values, columns }).map(|(value, _)| value)
            });
            test.adopt(value.unwrap_or(1.0));
        }
        Ok(test)
    }
}

impl<T: TwoWindowTest> WindowTest for Configured<T> {
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        Ok(self.prepare(before, after)?.compare(before.into(), after.into(), self.permutations))
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        Ok(self.prepare(before, after)?.statistic(before.into(), after.into()))
    }
}
