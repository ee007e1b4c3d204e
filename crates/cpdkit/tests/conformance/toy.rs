//! A whole two-window test in one file: the gap between the windows' means, over a scale chosen from the data.
//!
//! One line lists it with the registry's methods, and the suites do the rest.

use cpd_core::Setting;
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{self, AGAINST, PERMUTATIONS, TwoWindowTest, WINDOW};
use cpdkit::{Method, Result, SettingInfo, Settings};

pub(crate) const METHOD: Method = two_window::method::<MeanGap>();

pub(crate) const SCALE: Setting<f64> =
    Setting::number("scale", "the farthest from the first row", "the unit of the gap")
        .within(1e-100, 1e101);

#[derive(Debug)]
struct MeanGap {
    scale: f64,
}

impl TwoWindowTest for MeanGap {
    const NAME: &str = "mean-gap";
    const PURPOSE: &str = "A change of mean";
    const SETTINGS: &[SettingInfo] =
        &[SCALE.info(), PERMUTATIONS.info(), WINDOW.with_default("20").info(), AGAINST.info()];
    const CHOSEN: Option<Setting<f64>> = Some(SCALE);

    fn new(_: &Settings, _seed: u64, _columns: usize) -> Result<Self> {
        Ok(Self { scale: 1.0 })
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        let gap = |column: usize| {
            let origin = before.row(0)[column];
            let mean = |rows: Rows<'_>| {
                rows.iter().map(|row| row[column] - origin).sum::<f64>() / rows.len() as f64
            };
            (mean(after) - mean(before)).abs()
        };
        (0..before.columns).map(gap).sum::<f64>() / self.scale
    }

    fn choose(&mut self, rows: Rows<'_>) -> Option<(f64, bool)> {
        let distances = rows
            .values
            .iter()
            .zip(rows.row(0).iter().cycle())
            .map(|(value, first)| (value - first).abs());
        let farthest = distances.clone().fold(0.0, f64::max);
        let is_firm = 2 * distances.filter(|&distance| distance > 0.0).count() >= rows.values.len();
        (farthest > 0.0).then_some((farthest, is_firm))
    }

    fn adopt(&mut self, scale: f64) {
        self.scale = scale;
    }
}
