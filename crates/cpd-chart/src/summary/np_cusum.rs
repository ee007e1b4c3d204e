//! np-cusum: for each column and sign, W ← max(0, W + θ·(u − θ/2)), where u is ±z or ±(z² − 1)/√2. θ is `shift`, or the mean u of
//! the excursion's earlier samples if that is larger. The increment is recalled, and was not checked against the paper.

use std::f64::consts::FRAC_1_SQRT_2;

use cpd_core::{Choice, Result, Score, Setting, SettingInfo, Settings, State};
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE, Summary};

use super::{DIRECTIONS, SIGNS, directed};

/// What a state holds for a column that is not constant.
const MOVED: f64 = 1e300;

const SHIFT: Setting<f64> = crate::shifts::SHIFT
    .with_meaning("the least shift of the feature that is looked for, in standard deviations");
const ADAPTIVE: Setting<bool> =
    Setting::flag("adaptive", "true", "whether the shift grows to that of the excursion so far");
const FEATURE: Setting<Feature> = Setting::choice("feature", "level", "\"level\" or \"spread\"");
const COMBINE: Setting<Combine> =
    Setting::choice("combine", "max", "\"max\" or \"sum\" of the columns' scores");

/// What [`NpCusum`] watches.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// The standardised value z.
    #[default]
    Level,
    /// (z² − 1)/√2.
    Spread,
}

impl Choice for Feature {
    const NAMED: &[(&str, Self)] = &[("level", Self::Level), ("spread", Self::Spread)];
}

/// How [`NpCusum`] makes one score of its columns'.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combine {
    /// The highest, for a change in one column.
    #[default]
    Max,
    /// Their sum, for a change in many.
    Sum,
}

impl Choice for Combine {
    const NAMED: &[(&str, Self)] = &[("max", Self::Max), ("sum", Self::Sum)];
}

cpd_stats::running_method! {
    /// np-cusum: Tartakovsky's nonparametric CUSUM, which estimates the size of the shift as it goes.
    ///
    /// ```
    /// use cpd_chart::{Feature, NpCusum, Scorer, Series};
    ///
    /// let series = Series::from_slice(&[1.0, -1.0, 1.0, -1.0, 3.0, -3.0, 3.0])?;
    /// let mut chart = NpCusum::builder().feature(Feature::Spread).build(1)?;
    /// let last = chart.update_all(&series)?[6].unwrap();
    /// assert!(last.value > 30.0 && last.onset == 4);
    /// # Ok::<(), cpd_chart::Error>(())
    /// ```
    pub struct NpCusum(Charts);
    pub struct NpCusumBuilder {
        /// The least shift of the feature that is looked for, in standard deviations: 1 unless set.
        shift: f64 = SHIFT,
        /// Whether the shift grows to the mean of the excursion so far. On unless set.
        adaptive: bool = ADAPTIVE,
    }
}

impl NpCusumBuilder {
    /// What it watches: the level unless set.
    pub fn feature(self, feature: Feature) -> Self {
        Self(self.0.with(FEATURE.key(), feature.spelling()))
    }

    /// How the columns' scores are combined: by their maximum unless set.
    pub fn combine(self, combine: Combine) -> Self {
        Self(self.0.with(COMBINE.key(), combine.spelling()))
    }
}

/// One chart since it last left 0.
#[derive(Debug, Clone, Copy, Default)]
struct Excursion {
    height: f64,
    /// Of the feature, and of the samples.
    sum: f64,
    count: u64,
}

#[derive(Debug, Clone)]
struct Charts {
    shift: f64,
    is_adaptive: bool,
    feature: Feature,
    combine: Combine,
    columns: Vec<[Excursion; 2]>,
    /// The one value of each column that has not moved yet. Such a column has no variance that could fall.
    constants: Vec<Option<f64>>,
}

impl Charts {
    fn heights(&self) -> impl Iterator<Item = f64> {
        self.columns.iter().map(|[up, down]| up.height.max(down.height))
    }
}

impl Summary for Charts {
    const NAME: &str = "np-cusum";
    const PURPOSE: &str = "A shift of the mean or the variance, of a size that it estimates";
    const SETTINGS: &[SettingInfo] = &[
        SHIFT.info(),
        ADAPTIVE.info(),
        FEATURE.info(),
        COMBINE.info(),
        MEAN_BEFORE.info(),
        DEVIATION_BEFORE.info(),
    ];

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        Ok(Self {
            shift: SHIFT.get(settings)?,
            is_adaptive: ADAPTIVE.get(settings)?,
            feature: FEATURE.get(settings)?,
            combine: COMBINE.get(settings)?,
            columns: vec![Default::default(); columns],
            constants: vec![None; columns],
        })
    }

    #[inline]
    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        let (mut highest, mut direction) = (Excursion::default(), None);
        for ((charts, constant), &z) in self.columns.iter_mut().zip(&mut self.constants).zip(sample)
        {
            let feature = match self.feature {
                Feature::Level => z,
                Feature::Spread => {
                    let is_constant = *constant == Some(z);
                    *constant = (index == 0 || is_constant).then_some(z);
                    ((z * z).max(is_constant.into()) - 1.0) * FRAC_1_SQRT_2
                }
            };
            for (side, chart) in charts.iter_mut().enumerate() {
                let u = SIGNS[side] * feature;
                // With the present sample in it, the estimate would inflate the chart.
                let estimate = chart.sum / chart.count.max(1) as f64;
                let shift = if self.is_adaptive { self.shift.max(estimate) } else { self.shift };
                let height = chart.height + shift * (u - shift / 2.0);
                let longer = Excursion { height, sum: chart.sum + u, count: chart.count + 1 };
                *chart = if height > 0.0 { longer } else { Excursion::default() };
                if chart.height > highest.height {
                    (highest, direction) = (*chart, Some(DIRECTIONS[side]));
                }
            }
        }
        let value = match self.combine {
            Combine::Max => highest.height,
            Combine::Sum => self.heights().sum(),
        };
        let direction = direction.filter(|_| self.feature == Feature::Level);
        Some(directed(value, index + 1 - highest.count.max(1), direction))
    }

    fn clear(&mut self) {
        self.columns.fill(Default::default());
        self.constants.fill(None);
    }

    fn save(&self, state: State) -> State {
        let charts = || self.columns.as_flattened().iter();
        state
            .with("heights", charts().map(|chart| chart.height).collect())
            .with("constants", self.constants.iter().map(|value| value.unwrap_or(MOVED)).collect())
            .with("sums", charts().map(|chart| chart.sum).collect())
            .with("counts", charts().map(|chart| chart.count as f64).collect())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        let constants = state.numbers("constants", self.columns.len())?.iter();
        self.constants = constants.map(|&value| (value != MOVED).then_some(value)).collect();
        let charts = self.columns.as_flattened_mut();
        let heights = state.numbers("heights", charts.len())?;
        let sums = state.numbers("sums", charts.len())?;
        let counts = state.counts("counts", charts.len(), state.seen())?;
        for (at, chart) in charts.iter_mut().enumerate() {
            *chart = Excursion { height: heights[at], sum: sums[at], count: counts[at] };
        }
        Ok(())
    }

    fn column_scores(&self) -> Option<Vec<f64>> {
        Some(self.heights().collect())
    }
}
